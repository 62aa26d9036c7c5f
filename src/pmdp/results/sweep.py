"""A sweep's files: `sweep.csv` for people, and `sweep.json` with all that was found."""

import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TypedDict

import pandas as pd

from pmdp.errors import InputError
from pmdp.results.names import folder_name
from pmdp.results.store import write_csv, write_json

_VERSION = 1


class Regret(TypedDict):
    """One agent's regret at the horizon, under the prior."""

    agent: str
    regret: float
    regret_se: float | None  # None for a single path
    lower_limit: bool  # whether that error is mostly our lower limit, and not measured


class Audit(TypedDict):
    """What is proved of a problem with a list of parameters."""

    floor: float
    certified: bool
    failing: list[int]  # which of the paper's assumptions do not hold


class Point(TypedDict):
    """One value of the setting."""

    value: object
    regrets: list[Regret]  # Thompson sampling first
    audit: Audit | None  # None on a range
    notes: list[str]  # the notices that its simulations gave


@dataclass(frozen=True)
class Sweep:
    """The values are in the config's order, and each has the same agents."""

    name: str
    setting: str
    horizon: int  # of the first value
    points: list[Point]

    @property
    def agents(self) -> list[str]:
        return [each["agent"] for each in self.points[0]["regrets"]]


def write_sweep(home: Path, sweep: Sweep) -> None:
    rows = []
    for point in sweep.points:
        value, audit = point["value"], point["audit"]
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            value = json.dumps(value, ensure_ascii=False)
        proved = (audit["floor"], str(audit["certified"])) if audit else (None, "")
        for each in point["regrets"]:
            found = each["agent"], each["regret"], each["regret_se"]
            rows.append((sweep.setting, value, *found, *proved))
    columns = ["setting", "value", "agent", "regret", "regret_se", "floor", "certified"]
    table = pd.DataFrame(rows, columns=columns, dtype=object)
    write_csv(home / "sweep.csv", table.astype(dict.fromkeys(columns[3:6], float)))
    write_json(home / "sweep.json", {"version": _VERSION, **vars(sweep)})


def read_sweep(path: Path) -> Sweep:
    try:
        record = json.loads(path.read_bytes())
        return Sweep(*(record[field.name] for field in fields(Sweep)))
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: is damaged") from None


def open_sweeps(results: Path, names: list[str]) -> list[Sweep]:
    return [read_sweep(results / folder_name(name) / "sweep.json") for name in names]
