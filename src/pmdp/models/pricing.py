"""Dynamic pricing (the paper's Example 3): post a price, and see only the customers who join."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

from pmdp.models.distributions import censored_poisson, demand_tables, probability
from pmdp.models.service import Geometric
from pmdp.problem.base import Problem
from pmdp.problem.between import checked_thetas
from pmdp.problem.law import tabulate_law
from pmdp.problem.limits import require_within
from pmdp.problem.range_problem import IndexedLaw
from pmdp.problem.values import listed, number, plain
from pmdp.text.labels import distinct_labels


def pricing(
    *,
    value: float = 4,
    waiting_cost: float = 0.05,
    service_probability: float = 0.5,
    holding_cost: float = 0.01,
    prices: Iterable[float] = (0, 1, 2, 3, 4, 5),
    thetas: Any = (1, 2, 3, 4, 5),
    prior: Any = None,
    initial_state: Any = None,
    rewards_seen: bool = True,
) -> Problem:
    """A queue that Poisson(θ) customers join for as long as the wait is worth the price."""
    value = number("value", value, 0)
    waiting_cost = number("waiting_cost", waiting_cost, 0, strict=True)
    service = Geometric(1, probability("service_probability", service_probability, strict=True))
    holding_cost = number("holding_cost", holding_cost, 0)
    prices = [plain(number("each of prices", each, 0)) for each in listed("prices", prices)]
    meant = dict(zip(prices, distinct_labels("prices", prices), strict=True))
    thetas, values = checked_thetas(
        thetas, lambda x: plain(number("each of thetas", x, 0, strict=True))
    )

    # In decimals as typed: the paper's values sit exactly on the boundary, where floats may not.
    v, c, beta = (Fraction(str(each)) for each in (value, waiting_cost, service.probability))
    limit = {price: max(0, (v - Fraction(str(meant[price]))) * beta // c) for price in prices}
    states = service.states(max(limit.values()))
    outcomes = sum(most * (most + 1) + 2 * len(states) for most in limit.values())
    require_within("table entries", len(values) * outcomes)

    def moves(n: int, price: float) -> Iterator[tuple[int, float, float, int]]:
        """The number who join, and given that, the chance of each reward and next state."""
        for joined in range(max(0, limit[price] - n) + 1):
            reward = price * joined - holding_cost * (n + joined)
            for after, share in service.serve(n, joined):
                yield joined, share, reward, after

    def law(theta: float, n: int, price: float) -> Iterator[tuple[float, float, int]]:
        chances = censored_poisson(theta, max(0, limit[price] - n))
        return ((chances[j] * share, reward, after) for j, share, reward, after in moves(n, price))

    def indexed(n: int, price: float) -> Iterator[Any]:
        return ((2 * j + (j >= limit[price] - n), *rest) for j, *rest in moves(n, price))

    return tabulate_law(
        IndexedLaw(law, lambda x: demand_tables(x, len(states)).reshape(len(x), -1), indexed),
        thetas,
        states,
        prices,
        prior=prior,
        initial_state=initial_state,
        rewards_seen=rewards_seen,
    )
