"""Test each law of demand against the whole of one good's demand."""

from pathlib import Path

from pmdp.case_study.records import read_recorded_demand
from pmdp.case_study.scores import fit_laws
from pmdp.case_study.shop import Money
from pmdp.results.store import write_csv


def run(results: Path, folder: str, good: str, money: Money) -> None:
    [demand] = read_recorded_demand(results, [good])
    write_csv(results / folder / "fit.csv", fit_laws(demand, money))
