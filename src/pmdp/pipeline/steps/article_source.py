"""Put the article's source beside its figures and tables."""

from pathlib import Path

from pmdp.pipeline.bundle import ARTICLE
from pmdp.report.numbers import timing_macros
from pmdp.results.reading import read_cost
from pmdp.runtime.atomic import write_text


def run(results: Path) -> None:
    for file in ARTICLE.glob("*.tex"):
        write_text(results / "paper" / file.name, file.read_text(encoding="utf-8"))
    write_text(results / "paper" / "timing.tex", timing_macros(read_cost(results)))
