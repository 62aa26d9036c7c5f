"""Draw the evidence on the rates."""

from pathlib import Path

from pmdp.report import audit_figures
from pmdp.report.style import house_style, save
from pmdp.results.reading import Described, open_results


@house_style()
def run(results: Path, cases: Described) -> None:
    shown, folder = open_results(results, cases), results / "figures"
    by_name = {result.name: result for result in shown}
    save(audit_figures.policy_classes(), folder / "figure1")
    save(audit_figures.rates(shown), folder / "rates")
    if exact := [result for result in shown if result.has_exact]:
        save(audit_figures.against_exact(exact), folder / "exact")
    if pairs := [(by_name[result.control_for], result) for result in shown if result.control_for]:
        save(audit_figures.control(pairs), folder / "control")
