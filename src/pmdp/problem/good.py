"""The costs and the shelf of one good: what a till's log and a replay need of an inventory."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pmdp.arrays import Floats
from pmdp.text.labels import Label


@dataclass(frozen=True)
class Good:
    """One good on its shelf."""

    capacity: int
    unit_cost: float
    price: float
    holding_cost: float
    order_cost: float
    demand: str
    actions: Sequence[Label]  # wait and restock, or quantities
    perishable: bool

    @property
    def states(self) -> range:
        return range(1 if self.perishable else self.capacity + 1)

    @property
    def shows_sales(self) -> bool:
        """Whether the reward and the next state tell how many were sold."""
        return not self.perishable or self.price + self.holding_cost > 0

    def shelf(self, stock: int, action: Label) -> int:
        """What is on offer after the order has come."""
        if isinstance(action, str):
            return self.capacity if action == "restock" else stock
        assert isinstance(action, int | np.integer)
        return stock + action

    def reward(self, stock: ArrayLike, shelf: ArrayLike, sold: ArrayLike) -> Floats:
        """The profit of filling `stock` up to `shelf`, and selling some. The three broadcast."""
        ordered, left = np.subtract(shelf, stock), np.subtract(shelf, sold)
        bought = self.unit_cost * ordered + self.order_cost * (ordered > 0)
        return self.price * np.asarray(sold) - bought - self.holding_cost * left

    def results(self, stock: int, action: Label) -> list[tuple[float, int]]:
        """The reward and the next state, for each number sold."""
        shelf = self.shelf(stock, action)
        rewards = self.reward(stock, shelf, np.arange(shelf + 1)).tolist()
        kept = [0] * (shelf + 1) if self.perishable else range(shelf, -1, -1)
        return list(zip(rewards, kept, strict=True))

    def outcomes(self) -> int:
        """How many outcomes the law lists for one θ."""
        if isinstance(self.actions[0], str):
            return len(self.states) * (2 * self.capacity + 3 + len(self.states)) // 2
        count = 0
        for action in self.actions:
            least = self.shelf(0, action)
            most = min(least + self.states[-1], self.capacity)
            count += (most - least + 1) * (most + least + 2) // 2
        return count
