"""What the orders earned, beside the best in hindsight; and whether each law of demand fits."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pmdp.advice.advise import Advice, advise
from pmdp.advice.log_wording import capacity_reached
from pmdp.arrays import Indices
from pmdp.case_study.days import weekdays
from pmdp.case_study.records import BY_WEEKDAY, FIXED, Run
from pmdp.case_study.shop import LAWS, Money, capacity_for, good_of, shop
from pmdp.errors import Notice
from pmdp.models.distributions import LEAST, censored_negative_binomial
from pmdp.problem.good import Good
from pmdp.problem.range_problem import RangeProblem


def score_replays(demand: pd.Series, money: Money, orders: Mapping[Run, Indices]) -> pd.DataFrame:
    """A row for each replay and each benchmark, with its mean profit and order per day."""
    shops = {law: shop(law, capacity_for(demand), money) for law in LAWS}
    good = good_of(shops["poisson"])
    rows = []
    for run, placed in orders.items():
        log = _log(good, demand, placed)
        fits = None
        if run.agent == "thompson" and run.law:
            fits = _advice(shops[run.law], log).fits
        rows.append((*run, log["reward"].mean(), log["action"].mean(), fits))

    every_order = np.arange(demand.max() + 1)
    profits = good.reward(0, every_order, np.minimum(demand.to_numpy()[:, None], every_order))
    best = profits.mean(axis=0).argmax()
    rows.append((*Run(FIXED), profits[:, best].mean(), best, None))
    if (weekday := weekdays(demand.index)) is not None:
        by_weekday = pd.DataFrame(profits).groupby(weekday).sum()
        rows.append((*Run(BY_WEEKDAY), by_weekday.max(axis=1).sum() / len(demand), None, None))
    table = pd.DataFrame(rows, columns=["agent", "demand", "seed", "profit", "order", "fits"])
    return table.astype({"demand": "string", "seed": "Int64", "fits": "boolean"})


def fit_laws(demand: pd.Series, money: Money) -> pd.DataFrame:
    """For each law, the test of fit to the whole demand, as a shelf that never runs out sees it.

    The first test is of the law alone. The second, with the dates, also looks for a weekly pattern.
    """
    rows, shelf = [], int(demand.max()) + 1
    for law in LAWS:
        problem = shop(law, capacity_for(demand), money, [shelf])
        log = _log(good_of(problem), demand, np.full(len(demand), shelf))
        with_dates = None
        if weekdays(demand.index) is not None:
            with_dates = _advice(problem, log.assign(date=demand.index)).fits
        log.index = demand.index.astype(str).rename(None)  # so that findings name dates
        advice = _advice(problem, log)
        assert advice.estimate is not None
        mean, ratio = [*advice.estimate["mean"], 1][:2]
        on_the_order = capacity_reached(good_of(problem))  # but no order is advised here
        findings = [x for x in (*advice.findings, *advice.notes) if x != on_the_order]
        chances = np.array(censored_negative_binomial(mean, ratio, shelf))[demand]
        if lost := np.count_nonzero(chances <= LEAST):
            findings.append(
                f"On {lost:,} of the days, demand has a chance below 1e-300 under this law. That "
                "is as low as a chance can be here, so they count too little in its estimate."
            )
        rows.append((law, advice.fits, mean, ratio, " ".join(findings), with_dates))
    columns = ["demand", "fits", "mean", "variance_over_mean", "findings", "fits_with_dates"]
    return pd.DataFrame(rows, columns=columns).astype({"fits_with_dates": "boolean"})


def _log(good: Good, demand: pd.Series, orders: Indices) -> pd.DataFrame:
    """What an agent that placed these orders saw."""
    rewards = good.reward(0, orders, np.minimum(demand.to_numpy(), orders))
    return pd.DataFrame({"state": 0, "action": orders, "reward": rewards, "next_state": 0})


def _advice(problem: RangeProblem, log: pd.DataFrame) -> Advice:
    with warnings.catch_warnings(action="ignore", category=Notice):  # fit.csv has the notes
        return advise(problem, log)
