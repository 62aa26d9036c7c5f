"""The two tables that pass between the case study's rules: the demand, and the orders placed."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pmdp.arrays import Indices
from pmdp.results.store import cell_text, write_csv
from pmdp.results.tables import read_table

# The ways of ordering, as the files name them.
LEARNERS = ("thompson", "least_gap")
WEEKLY = {agent: f"{agent}_by_weekday" for agent in LEARNERS}  # with a posterior for each weekday
MISTAKEN, BASELINE = "sales_as_demand", "first_week_mean"
FIXED, BY_WEEKDAY = "best_fixed", "best_by_weekday"


class Run(NamedTuple):
    """One replay. A rule that is no Bayesian agent has neither a law of demand nor a seed."""

    agent: str
    law: str | None = None
    seed: int | None = None


def write_recorded_demand(results: Path, demand: Iterable[pd.Series]) -> None:
    parts = [
        pd.DataFrame({"good": days.name, "date": _dates(days), "demand": days.to_numpy()})
        for days in demand
    ]
    write_csv(results / "demand.csv", pd.concat(parts))


def _dates(days: pd.Series) -> "pd.Index | str":
    return days.index.strftime("%Y-%m-%d") if isinstance(days.index, pd.DatetimeIndex) else ""


def read_recorded_demand(results: Path, goods: list[str]) -> list[pd.Series]:
    """The days of each good, by date if they have dates."""
    table = read_table(results / "demand.csv", text=["good", "date"])
    stored = table.groupby("good")
    found = []
    for good in goods:
        days = stored.get_group(cell_text(good))
        dates = pd.DatetimeIndex(days["date"]) if days["date"].iloc[0] else None
        found.append(pd.Series(days["demand"].to_numpy(), dates, name=good))
    return found


def write_orders(folder: Path, orders: Mapping[Run, Indices]) -> None:
    """A row for each day, and a column for each replay, such as `thompson poisson 1000`."""
    columns = {
        " ".join(str(part) for part in run if part is not None): placed
        for run, placed in orders.items()
    }
    write_csv(folder / "orders.csv", pd.DataFrame(columns))


def read_orders(folder: Path) -> dict[Run, Indices]:
    orders = {}
    for title, placed in read_table(folder / "orders.csv").items():
        agent, *rest = title.split()
        run = Run(agent, rest[0], int(rest[1])) if rest else Run(agent)
        orders[run] = placed.to_numpy()
    return orders
