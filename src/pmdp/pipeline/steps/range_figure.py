"""Draw what happens between the listed values, and on each range."""

from pathlib import Path

from pmdp.report.ranges import figure
from pmdp.report.style import house_style, save
from pmdp.results.reading import Described, open_ranges


@house_style()
def run(results: Path, ranges: Described) -> None:
    save(figure(open_ranges(results, ranges)), results / "figures" / "range")
