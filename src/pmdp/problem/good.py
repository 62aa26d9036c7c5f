"""The costs and the shelf of one good: what a till's log and a replay need of an inventory."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Good:
    """One good on its shelf."""

    capacity: int
    unit_cost: float
    price: float
    holding_cost: float
    order_cost: float
    demand: str
    actions: Sequence[Any]  # wait and restock, or quantities
    perishable: bool

    @property
    def states(self) -> range:
        return range(1 if self.perishable else self.capacity + 1)

    def shelf(self, stock: int, action: Any) -> int:
        """What is on offer after the order has come."""
        if isinstance(action, str):
            return self.capacity if action == "restock" else stock
        return stock + action

    def results(self, stock: int, action: Any) -> list[tuple[float, int]]:
        """The reward and the next state, for each number sold."""
        shelf = self.shelf(stock, action)
        bought = self.unit_cost * (shelf - stock) + self.order_cost * (shelf > stock)
        return [
            (self.price * sold - bought - self.holding_cost * left, 0 if self.perishable else left)
            for sold, left in enumerate(range(shelf, -1, -1))
        ]

    def outcomes(self) -> int:
        """How many outcomes the law lists for one θ."""
        if isinstance(self.actions[0], str):
            return len(self.states) * (2 * self.capacity + 3 + len(self.states)) // 2
        fullest = [(q, min(q + self.states[-1], self.capacity)) for q in self.actions]
        return sum((most - least + 1) * (most + least + 2) // 2 for least, most in fullest)
