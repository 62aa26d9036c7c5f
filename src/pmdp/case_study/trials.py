"""What each way of ordering would have ordered, day by day, on recorded demand."""

import numpy as np
import pandas as pd

from pmdp.arrays import Indices
from pmdp.case_study.records import Run
from pmdp.case_study.replay import replay
from pmdp.case_study.shop import LAWS, Money, capacity_for, good_of, shop
from pmdp.problem.finite import mean_reward
from pmdp.problem.range_problem import RangeProblem
from pmdp.text.labels import Label

LEARNERS = ("thompson", "least_gap")
MISTAKEN = "sales_as_demand"
_FEW_SEEDS = 3  # for least_gap, where they only move the points that stand for the posterior


class SalesAsDemand:
    """Orders what would be best if demand were Poisson, with the average of its sales as mean."""

    def __init__(self, problem: RangeProblem, rng: np.random.Generator) -> None:
        self.problem, self.sales = problem, list[int]()

    def act(self, state: int) -> Label:
        if not self.sales:
            return self.problem.actions[-1]
        return self.problem.actions[mean_reward(self.problem.at([np.mean(self.sales)])).argmax()]

    def observe(self, state: int, action: int, reward: float, next_state: int) -> None:
        self.sales.append(good_of(self.problem).results(state, action).index((reward, next_state)))


def place_orders(demand: pd.Series, money: Money, seeds: list[int]) -> dict[Run, Indices]:
    """The order of each day, for each law, agent and seed, and for the mistaken rule."""
    shops = {law: shop(law, capacity_for(demand), money) for law in LAWS}
    orders = {}
    for law, problem in shops.items():
        for agent in LEARNERS:
            for seed in seeds if agent == "thompson" else seeds[:_FEW_SEEDS]:
                log = replay(problem, demand, agent, seed)
                orders[Run(agent, law, seed)] = log["action"].to_numpy()
    orders[Run(MISTAKEN)] = replay(shops["poisson"], demand, SalesAsDemand)["action"].to_numpy()
    return orders
