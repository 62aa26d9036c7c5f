"""Bound the least regret that any agent can have."""

from dataclasses import replace
from pathlib import Path

from pmdp.audit.exact.least_regret import least_regret
from pmdp.pipeline.recipe import Recipe, rebuild
from pmdp.problem.finite import FiniteProblem
from pmdp.results.store import load_solution, write_csv


def run(
    results: Path, folder: str, horizon: int, exact_horizon: int, recipe: Recipe | None
) -> None:
    """A problem with a hidden demand has a `recipe`, since a stored solution lacks that law."""
    solution = load_solution(results / folder / "solution.npz")
    if recipe:
        solution = replace(solution, problem=rebuild(FiniteProblem, folder, recipe))
    write_csv(results / folder / "least_regret.csv", least_regret(solution, horizon, exact_horizon))
