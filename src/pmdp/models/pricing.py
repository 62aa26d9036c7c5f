"""Dynamic pricing (the paper's Example 3): post a price, and see only the customers who join."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from pmdp.models.distributions import censored_poisson, demand_tables, probability
from pmdp.models.pickling import picklable
from pmdp.models.service import Geometric
from pmdp.problem.base import Problem
from pmdp.problem.between import checked_thetas
from pmdp.problem.law import tabulate_law
from pmdp.problem.limits import require_within
from pmdp.problem.range_problem import IndexedLaw
from pmdp.problem.values import listed, number, plain
from pmdp.text.labels import distinct_labels


@picklable
def pricing(
    *,
    value: float = 4,
    waiting_cost: float = 0.05,
    service_probability: float = 0.5,
    holding_cost: float = 0.01,
    prices: Iterable[float] = (0, 1, 2, 3, 4, 5),
    thetas: object = (1, 2, 3, 4, 5),
    prior: object = None,
    initial_state: object = None,
    rewards_seen: bool = True,
) -> Problem:
    """A queue that Poisson(θ) customers join for as long as the wait is worth the price.

    Parameters
    ----------
    value, waiting_cost
        What the service is worth to a customer, and what each period of waiting costs them.
    service_probability
        The chance that the server finishes in a period.
    holding_cost
        What each customer who is present costs the seller in a period.
    prices
        The prices that can be posted, which are the actions.
    thetas
        The mean numbers of customers who come in a period, or a range from `pmdp.between`.
    prior, initial_state, rewards_seen
        As in `Problem.from_function`.

    Returns
    -------
    Problem
        A state is the number present, up to the longest queue that the lowest price attracts.

    Examples
    --------
    >>> import pmdp
    >>> len(pmdp.pricing(prices=[2, 3]).states)
    21
    """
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

    moves = partial(_moves, limit, service, holding_cost)  # no closure, so that a problem pickles

    def law(theta: float, n: int, price: float) -> Iterator[tuple[float, float, int]]:
        chances = censored_poisson(theta, max(0, limit[price] - n))
        return ((chances[j] * share, reward, after) for j, share, reward, after in moves(n, price))

    def indexed(n: int, price: float) -> Iterator[tuple[int, float, float, int]]:
        for joined, share, reward, after in moves(n, price):
            yield 2 * joined + (joined >= limit[price] - n), share, reward, after

    problem = tabulate_law(
        IndexedLaw(law, lambda x: demand_tables(x, len(states)).reshape(len(x), -1), indexed),
        thetas,
        states,
        prices,
        prior=prior,
        initial_state=initial_state,
        rewards_seen=rewards_seen,
    )
    return replace(problem, hidden_demand=moves)


def _moves(
    limit: dict[float, int], service: Geometric, holding_cost: float, n: int, price: float
) -> Iterator[tuple[int, float, float, int]]:
    """The number who join, and given that, the chance of each reward and next state."""
    for joined in range(max(0, limit[price] - n) + 1):
        reward = price * joined - holding_cost * (n + joined)
        for after, share in service.serve(n, joined):
            yield joined, share, reward, after
