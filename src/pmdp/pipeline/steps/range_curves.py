"""Run Thompson sampling on a range, under a few true values."""

from pathlib import Path

import pandas as pd

from pmdp.pipeline.recipe import Recipe, rebuild
from pmdp.problem.range_problem import RangeProblem
from pmdp.results.store import write_csv
from pmdp.simulation.runs import simulate


def run(
    results: Path,
    folder: str,
    recipe: Recipe,
    truths: list[object],
    paths: int,
    horizon: int,
    seed: int,
    likelihood: str = "joint",
) -> None:
    problem = rebuild(RangeProblem, folder, recipe)
    frames = [
        simulate(problem, theta, paths=paths, horizon=horizon, seed=seed, likelihood=likelihood)
        for theta in truths
    ]
    write_csv(results / folder / "curves.csv", pd.concat(frames, ignore_index=True))
