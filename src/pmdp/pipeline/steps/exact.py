"""Run the exact recursion."""

from pathlib import Path

from pmdp.audit.exact import exact_curves
from pmdp.pipeline.store import load_solution, write_csv


def curves(results: Path, name: str, horizon: int) -> None:
    solution = load_solution(results / name / "solution.npz")
    write_csv(results / name / "exact.csv", exact_curves(solution, horizon))
