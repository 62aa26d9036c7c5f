"""Tabulate, draw and write up the case study."""

from pathlib import Path

from pmdp.case_study.report import write_report
from pmdp.case_study.shop import Money


def run(
    results: Path, folders: list[str], money: list[tuple[str, Money]], file: str | None
) -> None:
    write_report(results, folders, dict(money), file)
