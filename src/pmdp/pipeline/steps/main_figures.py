"""Draw the paper's Figure 2, and the figures that explain it."""

from pathlib import Path

from pmdp.report import figure2
from pmdp.report.style import grid, house_style, save
from pmdp.results.reading import Described, open_results


@house_style()
def run(results: Path, cases: Described) -> None:
    shown, folder = open_results(results, cases), results / "figures"
    save(figure2.figure2(shown), folder / "figure2")
    save(grid(shown, figure2.second_reading), folder / "figure2_second_reading")
    save(grid(shown, figure2.regret_definitions, height=2.1), folder / "regret_definitions")
    save(grid(shown, figure2.policies, height=2.3), folder / "policies")
