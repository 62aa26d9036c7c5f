"""Add up a problem's shards, always in the order of their paths, and write its curves."""

from pathlib import Path
from typing import Any

import pandas as pd

from pmdp.pipeline.store import load_shard, load_solution, write_csv
from pmdp.simulation.sums import to_curves


def curves(results: Path, folder: str, shards: list[tuple[str, dict[str, Any]]]) -> None:
    solution = load_solution(results / folder / "solution.npz")
    sums: Any = sum(load_shard(results / file, identity) for file, identity in shards)
    paths = sum(len(range(*identity["paths"])) for _, identity in shards)
    frames = [to_curves(solution, truth, each, paths) for truth, each in enumerate(sums)]
    write_csv(results / folder / "curves.csv", pd.concat(frames, ignore_index=True))
