"""Play one good's demand through each agent, and test each law of demand against it."""

import warnings
from pathlib import Path

from pmdp.case_study.trials import fits, replays
from pmdp.errors import Notice
from pmdp.results.reading import read_recorded_demand
from pmdp.results.store import write_csv


def run(results: Path, folder: str, good: str, money: dict[str, float], seeds: list[int]) -> None:
    [demand] = read_recorded_demand(results, [good])
    with warnings.catch_warnings(action="ignore", category=Notice):  # fit.csv has advise's notes
        write_csv(results / folder / "replays.csv", replays(demand, money, seeds))
        write_csv(results / folder / "fit.csv", fits(demand, money))
