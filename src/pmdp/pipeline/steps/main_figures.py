"""Draw the paper's Figure 2, and the figures that explain it."""

from dataclasses import replace
from pathlib import Path

from pmdp.claims.rates import stalling_parameter
from pmdp.report import figure2
from pmdp.report.style import grid, house_style, save
from pmdp.results.reading import Described, open_results


@house_style()
def run(results: Path, cases: Described, controls: Described) -> None:
    shown, folder = open_results(results, cases), results / "figures"
    stalled = [replace(x, highlight=stalling_parameter(x)) for x in open_results(results, controls)]
    save(figure2.figure2(shown, stalled), folder / "figure2")
    save(grid(shown, figure2.second_reading), folder / "figure2_second_reading")
    save(grid(shown, figure2.regret_definitions, height=2.1), folder / "regret_definitions")
    save(grid(shown, figure2.policies, height=2.3), folder / "policies")
