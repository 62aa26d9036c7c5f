"""Inventory (the paper's Example 2): wait or restock, where a stock-out hides the demand."""

from collections.abc import Iterable, Iterator
from typing import Any

from pmdp.models.distributions import censored_poisson
from pmdp.problem import Problem


def inventory(
    *,
    capacity: int = 30,
    unit_cost: float = 2,
    price: float = 2.8,
    holding_cost: float = 0.01,
    thetas: Iterable[Any] = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10),
    prior: Iterable[float] | None = None,
    initial_state: Any = None,
) -> Problem:
    """A shelf with Poisson(θ) demand, which may be filled to capacity before each period."""

    def law(theta: float, stock: int, action: str) -> Iterator[tuple[float, float, int]]:
        shelf = capacity if action == "restock" else stock
        for sales, chance in enumerate(censored_poisson(theta, shelf)):
            left = shelf - sales
            yield chance, price * sales - unit_cost * (shelf - stock) - holding_cost * left, left

    return Problem.from_function(
        law,
        thetas,
        range(capacity + 1),
        ("wait", "restock"),
        prior=prior,
        initial_state=initial_state,
    )
