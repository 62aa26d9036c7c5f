"""Check a problem's assumptions, and compute its certificates."""

from pathlib import Path

from pmdp.claims.check.check import Check
from pmdp.results.store import load_solution, write_csv, write_json


def run(results: Path, folder: str, likelihood: str) -> None:
    check = Check(load_solution(results / folder / "solution.npz"), likelihood)
    write_json(results / folder / "assumptions.json", check.to_dict())
    write_csv(results / folder / "bounds.csv", check.bounds)
