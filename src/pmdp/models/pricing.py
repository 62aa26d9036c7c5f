"""Dynamic pricing (the paper's Example 3): post a price, and see only the customers who join."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

from pmdp.models.distributions import censored_poisson
from pmdp.problem import Problem


def pricing(
    *,
    value: float = 4,
    waiting_cost: float = 0.05,
    service_probability: float = 0.5,
    holding_cost: float = 0.01,
    prices: Iterable[float] = (0, 1, 2, 3, 4, 5),
    thetas: Iterable[Any] = (1, 2, 3, 4, 5),
    prior: Iterable[float] | None = None,
    initial_state: Any = None,
) -> Problem:
    """A queue that Poisson(θ) customers join while the wait is worth the price."""
    v, c, beta = (Fraction(str(each)) for each in (value, waiting_cost, service_probability))
    limit = {price: max(0, (v - Fraction(str(price))) * beta // c) for price in prices}

    def law(theta: float, n: int, price: float) -> Iterator[tuple[float, float, int]]:
        for joined, chance in enumerate(censored_poisson(theta, max(0, limit[price] - n))):
            reward = price * joined - holding_cost * (n + joined)
            leaves = service_probability if n + joined else 0
            yield chance * leaves, reward, n + joined - 1
            yield chance * (1 - leaves), reward, n + joined

    return Problem.from_function(
        law,
        thetas,
        range(max(limit.values()) + 1),
        prices,
        prior=prior,
        initial_state=initial_state,
    )
