"""Draw each agent's regret."""

from pathlib import Path

from pmdp.report import audit_figures
from pmdp.report.style import house_style, save
from pmdp.results.list_result import Result
from pmdp.results.range_result import RangeResult
from pmdp.results.reading import Described, open_ranges, open_results


@house_style()
def run(results: Path, cases: Described, ranges: Described, agents: list[str]) -> None:
    shown: list[Result | RangeResult] = [
        *open_results(results, cases),
        *open_ranges(results, ranges),
    ]
    save(audit_figures.agents(shown, agents), results / "figures" / "agents")
