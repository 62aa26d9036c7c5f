"""The memory of large shops, and how the case study's costs grow with its goods and days.

python benchmarks/size.py

Each shop is built in a process of its own. It replays 100 days, and takes advice twice: from a
year of steps, and from a year of a till. Their orders are spread over the upper half of all, which
is more costly than what any shop would do.
"""

import multiprocessing
import resource
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pmdp
from pmdp.case_study.config import load_study
from pmdp.case_study.shop import shop
from pmdp.case_study.trials import SalesAsDemand

FRESH = {"capacity": 2000, "perishable": True}
SPREAD = {"demand": "negative_binomial", "thetas": pmdp.between([0, 1], [2000, 50])}
SHOPS = {
    "2,000, four orders, range": {
        **FRESH,
        "orders": [500, 1000, 1500, 2000],
        "thetas": pmdp.between(0, 2000),
    },
    "2,000, any order, range": {**FRESH, "orders": "any", "thetas": pmdp.between(0, 2000)},
    "2,000, any order, range, negative binomial": {**FRESH, "orders": "any", **SPREAD},
    "2,000, any order, 1,000 values": {**FRESH, "orders": "any", "thetas": range(2, 2001, 2)},
    # The largest list that is still written out in full.
    "2,000, any order, 2 values": {**FRESH, "orders": "any", "thetas": [1000, 1600]},
    "80, not perishable, any order, range": {
        "capacity": 80,
        "orders": "any",
        "thetas": pmdp.between(0, 80),
    },
}


def use(name):
    """Processor seconds, and the peak of memory in megabytes."""
    warnings.simplefilter("ignore")
    problem, random = pmdp.inventory(unit_cost=1, **SHOPS[name]), np.random.default_rng(1)
    good = problem.good
    demand = random.poisson(0.8 * good.capacity, 365)
    log = pmdp.replay(problem, demand[:100])
    orders = random.choice(problem.actions[len(problem.actions) // 2 :], len(demand))
    sold = np.minimum(demand, orders)
    if good.perishable:
        rewards = good.reward(0, orders, sold)
        log = pd.DataFrame({"state": 0, "action": orders, "reward": rewards, "next_state": 0})
    assert pmdp.advise(problem, log).fits
    till = pd.DataFrame({"stock": 0, "delivered": orders, "sold": sold})
    assert pmdp.advise(problem, till if good.perishable else log).fits
    return time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def seconds(work, *arguments):
    started = time.process_time()
    work(*arguments)
    return time.process_time() - started


def reading(goods, folder):
    dates = pd.date_range("2020-01-01", periods=1000, name="date")
    demand = np.random.default_rng(1).poisson(40, (len(dates), goods))
    pd.DataFrame(demand, dates).add_prefix("cake ").to_csv(path := Path(folder, "demand.csv"))
    return seconds(load_study, {"file": path}, 1)


def mistaken(days):
    problem = shop("poisson", 20, {"price": 2.8, "unit_cost": 1, "holding_cost": 0})
    return seconds(pmdp.replay, problem, np.random.default_rng(1).poisson(8, days), SalesAsDemand)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        reading(2, folder)  # which imports what it needs
        print(f"reading 100 goods, against 10: {reading(100, folder) / reading(10, folder):.1f}")
    mistaken(10)
    print(f"sales_as_demand on 20,000 days, against 2,000: {mistaken(20000) / mistaken(2000):.1f}")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name, (spent, peak) in zip(SHOPS, pool.imap(use, SHOPS), strict=True):
            print(f"{name}: {peak:.0f} MB, {spent:.0f} processor seconds", flush=True)
