"""Put the case study's demand into one plain table, from the restaurant's data or a user's file."""

import warnings
from pathlib import Path

from pmdp.case_study.demand import read_demand
from pmdp.case_study.download import restaurant_demand
from pmdp.case_study.records import write_recorded_demand
from pmdp.errors import Notice


def run(results: Path, file: str | None, goods: list[str]) -> None:
    with warnings.catch_warnings(action="ignore", category=Notice):  # given at the start
        demand = restaurant_demand(goods) if file is None else read_demand(file, goods)
    write_recorded_demand(results, demand)
