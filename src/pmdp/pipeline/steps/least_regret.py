"""Bound the least regret that any agent can have."""

from pathlib import Path

from pmdp.audit.exact.least_regret import least_regret
from pmdp.results.store import load_solution, write_csv


def run(results: Path, folder: str, horizon: int, exact_horizon: int) -> None:
    solution = load_solution(results / folder / "solution.npz")
    write_csv(results / folder / "least_regret.csv", least_regret(solution, horizon, exact_horizon))
