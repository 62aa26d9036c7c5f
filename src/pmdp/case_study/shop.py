"""The shop that the case study's agents believe in: one perishable good, with unknown demand.

The agents are told one thing about the record: its scale, through the largest order that the shop
can place. Their prior lets the mean demand be anything up to that.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypedDict

from pmdp.errors import InputError
from pmdp.models.inventory import inventory
from pmdp.problem.between import between
from pmdp.problem.good import Good
from pmdp.problem.range_problem import RangeProblem

if TYPE_CHECKING:
    import pandas as pd

LAWS = ("poisson", "negative_binomial")
_MOST_DEMAND = 2000  # in a day
_MOST_ORDERS = 100  # past this capacity, orders go in steps of a fiftieth of it


class Money(TypedDict):
    """For each unit of one good."""

    price: float
    unit_cost: float
    holding_cost: float  # of a unit that is thrown away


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


def shop(
    law: str, capacity: int, money: Money, orders: Sequence[int] | None = None
) -> RangeProblem:
    """The range problem that the agents believe. Its prior is uniform."""
    if law == "poisson":
        thetas = between(0, capacity)
    else:
        thetas = between([0, 1], [capacity, 5 + capacity / 5])
    if orders is None:
        orders = range(0, capacity + 1, 1 if capacity <= _MOST_ORDERS else capacity // 50)
    problem = inventory(
        capacity=max(orders), demand=law, thetas=thetas, orders=orders, perishable=True, **money
    )
    assert isinstance(problem, RangeProblem)
    return problem


def good_of(problem: RangeProblem) -> Good:
    """The costs and the shelf of a `shop`."""
    assert problem.good is not None
    return problem.good
