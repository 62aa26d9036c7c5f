"""Admission control (the paper's Example 1): open or close a queue whose demand is unknown."""

from collections.abc import Iterable, Iterator
from typing import Any

from pmdp.problem import Problem


def admission(
    *,
    capacity: int = 40,
    toll: float = 10,
    holding_cost: float = 0.15,
    service_probability: float = 0.3,
    opening_cost: float = 0,
    thetas: Iterable[Any] = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9),
    prior: Iterable[float] | None = None,
    initial_state: Any = None,
) -> Problem:
    """A queue that admits one arrival, with probability θ, in each period that it is open."""

    def law(theta: float, n: int, action: str) -> Iterator[tuple[float, float, int]]:
        arrives = theta if action == "open" and n < capacity else 0
        for a, chance in ((0, 1 - arrives), (1, arrives)):
            reward = toll * a - holding_cost * (n + a) - opening_cost * (action == "open")
            leaves = service_probability if n + a else 0
            yield chance * leaves, reward, n + a - 1
            yield chance * (1 - leaves), reward, n + a

    return Problem.from_function(
        law,
        thetas,
        range(capacity + 1),
        ("close", "open"),
        prior=prior,
        initial_state=initial_state,
    )
