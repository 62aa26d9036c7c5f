"""Run Thompson sampling on a range, under a few true values."""

from pathlib import Path
from typing import Any

import pandas as pd

from pmdp.pipeline.config.ranges import rebuild
from pmdp.results.store import write_csv
from pmdp.simulation.runs import simulate


def run(results: Path, folder: str, recipe: dict[str, Any], truths: list[Any], **size: Any) -> None:
    """`size` has the seed, likelihood, paths and horizon."""
    problem = rebuild(folder, recipe)
    frames = [simulate(problem, theta, **size) for theta in truths]
    write_csv(results / folder / "curves.csv", pd.concat(frames, ignore_index=True))
