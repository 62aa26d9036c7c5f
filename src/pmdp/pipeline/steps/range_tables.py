"""Tabulate regret on each range, and say what the runs show."""

from pathlib import Path

from pmdp.claims.ranges import LEFT_OUT, range_findings
from pmdp.report.ranges import intervals, slopes
from pmdp.results.reading import Described, open_ranges
from pmdp.runtime.atomic import write_text
from pmdp.text.latex import escape, items, tabular


def run(results: Path, ranges: Described) -> None:
    shown = open_ranges(results, ranges)
    given = [each for each in shown if not each.listed]
    findings = items({each.name: range_findings(each) for each in shown})
    files = {
        "range": tabular(slopes(shown)),
        "range_findings": f"\\begin{{itemize}}\n{findings}\\end{{itemize}}\n",
    }
    if given:
        files["range_findings"] += f"{escape(LEFT_OUT)}\n"
        files["range_policies"] = tabular(intervals(given))
    for name, text in files.items():
        write_text(results / "tables" / f"{name}.tex", text)
