"""Average the case study's profits over seeds."""

from pathlib import Path

from pmdp.case_study.profits import write_profits


def run(results: Path, goods: list[tuple[str, str]]) -> None:
    """`goods` has each folder with its good."""
    write_profits(results, dict(goods))
