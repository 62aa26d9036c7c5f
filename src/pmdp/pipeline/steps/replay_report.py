"""Write up the case study."""

from pathlib import Path

from pmdp.case_study.report import write_report
from pmdp.case_study.shop import Money


def run(
    results: Path, goods: list[tuple[str, str]], money: list[tuple[str, Money]], file: str | None
) -> None:
    """`goods` has each folder with its good."""
    write_report(results, dict(goods), dict(money), file)
