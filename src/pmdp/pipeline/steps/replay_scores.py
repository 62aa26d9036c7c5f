"""Work out what each replay of one good earned, and whether its law fits the sales that it saw."""

from pathlib import Path

from pmdp.case_study.records import read_orders, read_recorded_demand
from pmdp.case_study.scores import score_replays
from pmdp.case_study.shop import Money
from pmdp.results.store import write_csv


def run(results: Path, folder: str, good: str, money: Money) -> None:
    [demand] = read_recorded_demand(results, [good])
    orders = read_orders(results / folder)
    write_csv(results / folder / "replays.csv", score_replays(demand, money, orders))
