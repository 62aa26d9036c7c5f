"""Draw each panel of Figure 2 alone."""

from pathlib import Path

from pmdp.report import figure2
from pmdp.report.style import grid, house_style, save
from pmdp.results.reading import Described, open_results


@house_style()
def run(results: Path, cases: Described) -> None:
    for result in open_results(results, cases):
        for name, panel in figure2.PANELS.items():
            stem = results / "figures" / "panels" / f"{result.folder.name}_{name}"
            save(grid([result], panel, height=2.4), stem)
