"""Check a problem's assumptions, and compute its certificates."""

from pathlib import Path

from pmdp.audit.verdict import Check
from pmdp.pipeline.store import load_solution, write_csv, write_json


def assumptions(results: Path, name: str, likelihood: str) -> None:
    check = Check(load_solution(results / name / "solution.npz"), likelihood)
    write_json(results / name / "assumptions.json", check.to_dict())
    write_csv(results / name / "bounds.csv", check.bounds)
