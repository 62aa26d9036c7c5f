"""What each way of ordering would have earned on recorded demand, for a perishable good.

The agents are told one thing about the record: its scale, through the largest order that the shop
can place. Their prior lets the mean demand be anything up to that.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pmdp.advice.advise import advise
from pmdp.arrays import Floats
from pmdp.case_study.replay import replay
from pmdp.errors import InputError
from pmdp.models.inventory import inventory
from pmdp.problem.between import between
from pmdp.problem.finite import mean_reward
from pmdp.problem.good import Good

LAWS = ("poisson", "negative_binomial")
LEARNERS = ("thompson", "least_gap")
MISTAKEN, FIXED, BY_WEEKDAY = "sales_as_demand", "best_fixed", "best_by_weekday"
_MOST_DEMAND = 2000  # in a day
_MOST_ORDERS = 100  # past this capacity, orders go in steps of a fiftieth of it
_FEW_SEEDS = 3  # for least_gap, where they only move the points that stand for the posterior


def capacity_for(demand: pd.Series) -> int:
    """The largest order: enough for 99 days in 100, rounded up to a multiple of 10, or of 100."""
    if demand.max() > _MOST_DEMAND:
        raise InputError(
            f"demand for {demand.name} reaches {demand.max():,} in a day, and the limit is "
            f"{_MOST_DEMAND:,}; count it in larger units, such as dozens"
        )
    busy = demand.quantile(0.99, interpolation="higher")
    unit = 10 if busy < _MOST_ORDERS else 100
    return unit * int(busy // unit + 1)


def shop(law: str, capacity: int, money: Mapping[str, float], orders: Any = None) -> Any:
    """The range problem that the agents believe. Its prior is uniform."""
    ends: Any = (0, capacity) if law == "poisson" else ([0, 1], [capacity, 5 + capacity / 5])
    orders = orders or range(0, capacity + 1, 1 if capacity <= _MOST_ORDERS else capacity // 50)
    settings: dict[str, Any] = {"orders": orders, "perishable": True, **money}
    return inventory(capacity=max(orders), demand=law, thetas=between(*ends), **settings)


class SalesAsDemand:
    """Orders what would be best if demand were Poisson, with the average of its sales as mean."""

    def __init__(self, problem: Any, rng: np.random.Generator) -> None:
        self.problem, self.sales = problem, list[int]()

    def act(self, state: int) -> Any:
        if not self.sales:
            return self.problem.actions[-1]
        return self.problem.actions[mean_reward(self.problem.at([np.mean(self.sales)])).argmax()]

    def observe(self, state: int, action: int, reward: float, next_state: int) -> None:
        self.sales.append(self.problem.good.results(state, action).index((reward, next_state)))


def replays(demand: pd.Series, money: Mapping[str, float], seeds: list[int]) -> pd.DataFrame:
    """A row for each law, agent and seed, and for each benchmark, with its profit per day."""
    return pd.DataFrame(_rows(demand, money, seeds)).convert_dtypes(convert_floating=False)


def _rows(demand: pd.Series, money: Mapping[str, float], seeds: list[int]) -> Iterator[dict]:
    shops = {law: shop(law, capacity_for(demand), money) for law in LAWS}
    for law, problem in shops.items():
        for agent in LEARNERS:
            for seed in seeds if agent == "thompson" else seeds[:_FEW_SEEDS]:
                log = replay(problem, demand.to_numpy(), agent, seed)
                row = {"agent": agent, "demand": law, "seed": seed, **_outcome(log)}
                yield row | {"fits": advise(problem, log).fits if agent == "thompson" else None}
    yield {"agent": MISTAKEN, **_outcome(replay(shops["poisson"], demand, SalesAsDemand))}

    good = shops["poisson"].good
    profits = _profits(good, demand)
    best = profits.mean(axis=0).argmax()
    yield {"agent": FIXED, "profit": profits[:, best].mean(), "order": best}
    if isinstance(demand.index, pd.DatetimeIndex):
        by_weekday = pd.DataFrame(profits).groupby(demand.index.day_of_week).sum()
        yield {"agent": BY_WEEKDAY, "profit": by_weekday.max(axis=1).sum() / len(demand)}


def _outcome(log: pd.DataFrame) -> dict[str, float]:
    return {"profit": log["reward"].mean(), "order": log["action"].mean()}


def _profits(good: Good, demand: pd.Series) -> Floats:
    """(days, orders): what each order, from 0 to the highest demand, would have earned."""
    rewards = (np.array(good.results(0, order))[:, 0] for order in range(demand.max() + 1))
    return np.column_stack([each[demand.clip(upper=len(each) - 1)] for each in rewards])


def fits(demand: pd.Series, money: Mapping[str, float]) -> pd.DataFrame:
    """For each law, the test of fit to the whole demand, as a shelf that never runs out sees it."""
    rows, shelf = [], int(demand.max()) + 1
    for law in LAWS:
        problem = shop(law, capacity_for(demand), money, [shelf])
        rewards = np.array(problem.good.results(0, shelf))[demand, 0]
        log = pd.DataFrame({"state": 0, "action": shelf, "reward": rewards, "next_state": 0})
        log.index = demand.index.astype(str)  # so that findings name dates
        advice: Any = advise(problem, log)
        mean, ratio = [*advice.estimate["mean"], 1][:2]
        rows.append((law, advice.fits, mean, ratio, " ".join([*advice.findings, *advice.notes])))
    return pd.DataFrame(rows, columns=["demand", "fits", "mean", "variance_over_mean", "findings"])
