"""Draw each agent's regret."""

from pathlib import Path

from pmdp.report import audit_figures
from pmdp.report.style import house_style, save
from pmdp.results.reading import Described, open_results


@house_style()
def run(results: Path, cases: Described, agents: list[str]) -> None:
    save(audit_figures.agents(open_results(results, cases), agents), results / "figures" / "agents")
