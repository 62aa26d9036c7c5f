"""Inventory (the paper's Example 2): order for a shelf, where a stock-out hides the demand."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from operator import call
from typing import Any

from pmdp.arrays import Floats
from pmdp.errors import InputError
from pmdp.models.distributions import (
    censored_negative_binomial,
    censored_poisson,
    demand_tables,
    independent,
)
from pmdp.models.pickling import picklable
from pmdp.problem.base import Problem
from pmdp.problem.between import Between, as_range, checked_thetas
from pmdp.problem.good import Good
from pmdp.problem.law import tabulate_law
from pmdp.problem.limits import LIMITS, RANGE_AS_VALUES, require_within
from pmdp.problem.range_problem import IndexedLaw
from pmdp.problem.values import flag, is_list, listed, number, one_of, per_item, plain, whole
from pmdp.text.labels import Label

_MEANS = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10)
_RATIOS = (1, 1.5, 2, 3, 5)  # with the default means, for negative binomial demand


@picklable
def inventory(
    *,
    capacity: int | Sequence[int] = 30,
    unit_cost: float | Sequence[float] = 2,
    price: float | Sequence[float] = 2.8,
    holding_cost: float | Sequence[float] = 0.01,
    thetas: Iterable[object] | Between = _MEANS,
    demand: str = "poisson",
    orders: Sequence[int] | str | None = None,
    order_cost: float | Sequence[float] = 0,
    perishable: bool | Sequence[bool] = False,
    prior: object = None,
    initial_state: object = None,
    rewards_seen: bool = True,
) -> Problem:
    """A shelf with random demand, which may be refilled before each period.

    For several independent goods with Poisson demand, make each θ a list of their rates. Capacity,
    costs, price and `perishable` may then be lists too, and states and actions are tuples.

    Parameters
    ----------
    capacity
        The most that the shelf holds.
    unit_cost, price, holding_cost
        For each unit that is ordered, that is sold, and that is left at closing.
    thetas
        The values of the mean demand, or a range from `between`.
    demand
        "poisson", or "negative_binomial", for which θ is (mean, variance over mean).
    orders
        The quantities that can be ordered, or "any". By default the actions are "wait" and
        "restock", which fills the shelf.
    order_cost
        For each order that is not empty.
    perishable
        Whether what is left at closing is thrown away.
    prior, initial_state, rewards_seen
        As for `Problem.from_function`.

    Returns
    -------
    Problem
        Its state is the stock in the morning, before the order comes.

    Examples
    --------
    >>> import pmdp
    >>> bakery = pmdp.inventory(capacity=40, thetas=[10, 20], orders=[10, 20, 30], perishable=True)
    >>> pmdp.solve(bakery).to_frame()["action"].tolist()
    [10, 20]
    """
    spread = one_of("demand", demand, ("poisson", "negative_binomial")) != "poisson"
    span = as_range(thetas)
    if span:
        thetas, first = span, span.low
    else:
        thetas = listed("thetas", thetas)
        first = thetas[0]
        if spread and not is_list(first) and tuple(thetas) == _MEANS:
            thetas = list(product(_MEANS, _RATIOS))
    money = {"unit_cost": unit_cost, "price": price, "holding_cost": holding_cost}
    money["order_cost"] = order_cost
    lists: list[Any] = [capacity, perishable, *money.values()]
    if not spread:
        lists.append(first)
    count = max([1, *(len(each) for each in lists if is_list(each))])
    if spread and count > 1:
        raise InputError("demand: negative_binomial is for one good; give each its own problem")

    def amounts(key: str, value: object, strict: bool = False) -> list[float]:
        return [number(key, x, 0, strict=strict) for x in per_item(key, value, count, "goods")]

    def rate(theta: object) -> Label:
        each = tuple(map(plain, amounts("each of thetas", theta, strict=True)))
        return each if count > 1 else each[0]

    capacities = [whole("capacity", x, 1) for x in per_item("capacity", capacity, count, "goods")]
    perishes = [flag("perishable", x) for x in per_item("perishable", perishable, count, "goods")]
    require_within("states", math.prod(c + 1 for c in capacities))
    costs: Iterator[tuple[float, float, float, float]] = zip(
        *(amounts(*each) for each in money.items()), strict=True
    )
    goods = [
        Good(most, *cost, demand, _actions(orders, most, lost), lost)
        for most, cost, lost in zip(capacities, costs, perishes, strict=True)
    ]
    thetas, values = checked_thetas(thetas, _mean_and_ratio if spread else rate)
    outcomes = math.prod(good.outcomes() for good in goods)
    entries = outcomes * (RANGE_AS_VALUES if span else len(values))
    plain_sales = count == 1 and flag("rewards_seen", rewards_seen) and goods[0].shows_sales
    large = entries > LIMITS["table entries"]
    try:
        if plain_sales and large:
            require_within("outcomes", outcomes)
        else:
            require_within("table entries", entries)
    except InputError as error:
        remedy = "lower capacity, as by counting in boxes, or list fewer quantities as orders"
        raise InputError(f"{error}; {remedy}") from None

    tabulated = partial(
        tabulate_law, prior=prior, initial_state=initial_state, rewards_seen=rewards_seen
    )
    if count > 1:
        states, actions = product(*(x.states for x in goods)), product(*(x.actions for x in goods))
        return tabulated(partial(_law_of_several, goods), thetas, states, actions)
    [good] = goods
    # A list that fits is tabulated in full, since digests and random streams hold its last digits.
    law = replace(_law_of(good), copies=plain_sales and (large or bool(span)))
    problem = tabulated(law, thetas, good.states, good.actions)
    return replace(problem, good=good, hidden_demand=None if spread else partial(_demand_met, good))


def _demand_met(good: Good, stock: int, action: Label) -> Iterator[tuple[int, float, float, int]]:
    """The number sold settles the reward and the next state."""
    for sold, (reward, after) in enumerate(good.results(stock, action)):
        yield sold, 1.0, reward, after


def _law_of_several(
    goods: list[Good], theta: Label, state: tuple[int, ...], action: tuple[Label, ...]
) -> Iterator[tuple[float, float, Label]]:
    means = per_item("theta", theta, len(goods), "goods")
    laws = map(call, (_law_of(good) for good in goods), means, state, action)
    for each, chance in independent([((r, s), p) for p, r, s in one] for one in laws):
        rewards, left = zip(*each, strict=True)
        yield chance, sum(rewards), left


@dataclass(frozen=True)
class _Sales:
    """The three parts of the law that `selling` gives. As methods, they can be pickled."""

    good: Good
    most: int
    shelf_of: Callable[[int, Any], int]
    results: Callable[[int, Any], Sequence[tuple[float, int]]]

    def law(self, theta: Any, state: int, action: Label) -> Iterator[tuple[float, float, int]]:
        if (shelf := self.shelf_of(state, action)) > self.most:
            return
        if self.good.demand == "poisson":
            chances = censored_poisson(theta, shelf)
        else:
            chances = censored_negative_binomial(theta[0], theta[1], shelf)
        for p, (reward, after) in zip(chances, self.results(state, action), strict=True):
            yield p, reward, after

    def chances(self, points: Floats) -> Floats:
        """(K, V): P(D = d) at position 2d, and P(D ≥ d) at 2d + 1."""
        return demand_tables(points, self.most + 1).reshape(len(points), -1)

    def outcomes(self, state: int, action: Label) -> Iterator[tuple[int, float, float, int]]:
        if (shelf := self.shelf_of(state, action)) <= self.most:
            for sold, (reward, after) in enumerate(self.results(state, action)):
                yield 2 * sold + (sold == shelf), 1.0, reward, after


def selling(
    good: Good,
    most: int,
    shelf_of: Callable[[int, Any], int],
    results: Callable[[int, Any], Sequence[tuple[float, int]]],
) -> IndexedLaw:
    """The law of a shop with up to `most` on its shelf.

    A state and an action give the shelf, and the `results` of each number sold.
    """
    sales = _Sales(good, most, shelf_of, results)
    return IndexedLaw(sales.law, sales.chances, sales.outcomes, copies=True)


def _law_of(good: Good) -> IndexedLaw:
    return selling(good, good.capacity, good.shelf, good.results)


def _actions(orders: object, capacity: int, perishable: bool) -> Sequence[Label]:
    if orders is None:
        return "wait", "restock"
    if not is_list(orders):
        if orders != "any":
            raise InputError(f"orders must be a list of quantities, or any; got {orders!r}")
        require_within("actions", capacity + 1)
        return range(capacity + 1)
    quantities = [whole("each of orders", x) for x in listed("orders", orders)]
    if 0 not in quantities and not perishable:
        raise InputError("orders must include 0, since no other quantity fits on a full shelf")
    if not (fitting := [x for x in quantities if x <= capacity]):
        raise InputError(f"orders has no quantity that fits within capacity, {capacity}")
    return tuple(fitting)


def _mean_and_ratio(theta: Any) -> tuple[float, float]:
    if not is_list(theta) or len(theta) != 2:
        raise InputError(
            "with demand: negative_binomial, each of thetas is [mean, variance over mean], as in "
            f"thetas: {{between: [[1, 1], [10, 4]]}} or [[4, 1], [4, 2]]; got {theta!r}"
        )
    mean = number("the mean in each of thetas", theta[0], 0, strict=True)
    return plain(mean), plain(number("the variance over mean in each of thetas", theta[1], 1))
