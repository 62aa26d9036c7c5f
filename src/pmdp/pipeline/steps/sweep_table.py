"""Tabulate regret against each swept setting."""

from pathlib import Path

from pmdp.report.sweep import notes, tables
from pmdp.results.sweep import open_sweeps
from pmdp.runtime.atomic import write_text
from pmdp.text.latex import escape, tabular


def run(results: Path, sweeps: list[str]) -> None:
    shown = open_sweeps(results, sweeps)
    blocks = [*map(tabular, tables(shown)), *(f"{escape(note)}\n" for note in notes(shown))]
    write_text(results / "tables" / "sweep.tex", "\n\\medskip\n".join(blocks))
