"""Draw the case study's profits."""

from pathlib import Path

from pmdp.case_study.figure import profit_figure
from pmdp.case_study.profits import Profits
from pmdp.report.style import house_style, save


@house_style()
def run(results: Path, goods: list[str]) -> None:
    save(profit_figure(Profits(results, goods)), results / "figures" / "profit")
