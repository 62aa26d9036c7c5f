"""Tabulate regret against each swept setting."""

from pathlib import Path

from pmdp.report.sweep import notes, tables
from pmdp.results.sweep import open_sweeps
from pmdp.runtime.atomic import write_text
from pmdp.text.latex import with_notes


def run(results: Path, sweeps: list[str]) -> None:
    shown = open_sweeps(results, sweeps)
    write_text(results / "tables" / "sweep.tex", with_notes(tables(shown), notes(shown)))
