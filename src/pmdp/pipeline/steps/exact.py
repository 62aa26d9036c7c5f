"""Run the exact recursion."""

from pathlib import Path

from pmdp.audit.exact.curves import exact_curves
from pmdp.results.store import load_solution, write_csv


def run(results: Path, folder: str, exact_horizon: int) -> None:
    solution = load_solution(results / folder / "solution.npz")
    write_csv(results / folder / "exact.csv", exact_curves(solution, exact_horizon))
