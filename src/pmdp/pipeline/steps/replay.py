"""Play one good's demand through each agent, and keep the orders that it placed."""

from pathlib import Path

from pmdp.case_study.records import read_recorded_demand, write_orders
from pmdp.case_study.shop import Money
from pmdp.case_study.trials import place_orders


def run(results: Path, folder: str, good: str, money: Money, seeds: list[int]) -> None:
    [demand] = read_recorded_demand(results, [good])
    write_orders(results / folder, place_orders(demand, money, seeds))
