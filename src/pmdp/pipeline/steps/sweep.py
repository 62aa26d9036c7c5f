"""Join what was found for each value of a swept setting."""

import json
from pathlib import Path

from pmdp.results.sweep import Point, Sweep, write_sweep


def run(
    results: Path,
    folder: str,
    name: str,
    setting: str,
    horizon: int,
    values: list[tuple[str, object]],
    lists: list[str],
    parts: list[str],
) -> None:
    """`values` has each one's folder and the value. Those in `lists` have an audit."""
    points = []
    for place, value in values:
        home = results / folder / "sweep" / place
        runs = [json.loads((home / f"{part}.json").read_bytes()) for part in parts]
        points.append(
            Point(
                value=value,
                regrets=[regret for each in runs for regret in each["regrets"]],
                audit=json.loads((home / "list.audit.json").read_bytes())
                if place in lists
                else None,
                notes=list(dict.fromkeys(note for each in runs for note in each["notes"])),
            )
        )
    write_sweep(results / folder, Sweep(name, setting, horizon, points))
