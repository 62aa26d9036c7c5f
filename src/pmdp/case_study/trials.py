"""What each way of ordering would have ordered, day by day, on recorded demand."""

import numpy as np
import pandas as pd

from pmdp.arrays import Indices
from pmdp.case_study.days import weekdays
from pmdp.case_study.records import BASELINE, LEARNERS, MISTAKEN, WEEKLY, Run
from pmdp.case_study.replay import replay
from pmdp.case_study.shop import LAWS, Money, capacity_for, good_of, shop
from pmdp.problem.finite import mean_reward
from pmdp.problem.range_problem import RangeProblem
from pmdp.text.labels import Label

_FEW_SEEDS = 3  # for least_gap, where they only move the points that stand for the posterior


class SalesAsDemand:
    """Orders what would be best if demand were Poisson, with the average of its sales as mean."""

    def __init__(self, problem: RangeProblem, rng: np.random.Generator) -> None:
        self.problem = problem
        self.days = self.sold = 0

    def act(self, state: int) -> Label:
        if not self.days:
            return self.problem.actions[-1]
        return self.problem.actions[mean_reward(self.problem.at([self.sold / self.days])).argmax()]

    def observe(self, state: int, action: int, reward: float, next_state: int) -> None:
        self.days += 1
        self.sold += good_of(self.problem).results(state, action).index((reward, next_state))


def place_orders(demand: pd.Series, money: Money, seeds: list[int]) -> dict[Run, Indices]:
    """The order of each day, for each law, agent and seed, and for the two plain rules."""
    shops = {law: shop(law, capacity_for(demand), money) for law in LAWS}
    days, weekday = demand.to_numpy(), weekdays(demand.index)
    learners = [
        (agent, law, seed)
        for law in LAWS
        for agent in LEARNERS
        for seed in (seeds if agent == "thompson" else seeds[:_FEW_SEEDS])
    ]
    orders = {}
    for agent, law, seed in learners:
        orders[Run(agent, law, seed)] = replay(shops[law], days, agent, seed)["action"].to_numpy()
    if weekday is not None:
        for agent, law, seed in learners:
            orders[Run(WEEKLY[agent], law, seed)] = by_weekday(
                shops[law], days, weekday, agent, seed
            )
    orders[Run(MISTAKEN)] = replay(shops["poisson"], days, SalesAsDemand)["action"].to_numpy()
    orders[Run(BASELINE)] = np.full(len(days), round(days[:7].mean()))
    return orders


def by_weekday(
    problem: RangeProblem, demand: Indices, weekday: Indices, agent: str, seed: int
) -> Indices:
    """The orders of an agent with a posterior for each weekday, each with its own random numbers.

    Nothing is kept overnight, so the weekdays can be played one after another.
    """
    orders = np.zeros(len(demand), np.int64)
    for day in np.unique(weekday).tolist():
        log = replay(problem, demand[weekday == day], agent, 7 * seed + day)
        orders[weekday == day] = log["action"]
    return orders
