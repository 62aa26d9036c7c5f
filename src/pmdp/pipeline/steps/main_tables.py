"""Tabulate the settings, the policies and the last values of the curves."""

from pathlib import Path

from pmdp.report import result_tables
from pmdp.results.reading import Described, open_results
from pmdp.runtime.atomic import write_text
from pmdp.text.latex import tabular


def run(results: Path, cases: Described) -> None:
    shown = open_results(results, cases)
    for build in (result_tables.settings, result_tables.policies, result_tables.final):
        write_text(results / "tables" / f"{build.__name__}.tex", tabular(build(shown)))
