"""Draw regret against each swept setting."""

from pathlib import Path

from pmdp.report.style import house_style, save
from pmdp.report.sweep import figure
from pmdp.results.sweep import open_sweeps


@house_style()
def run(results: Path, sweeps: list[str]) -> None:
    save(figure(open_sweeps(results, sweeps)), results / "figures" / "sweep")
