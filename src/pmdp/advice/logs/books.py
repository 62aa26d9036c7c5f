"""A shop's books: what its counts of stock mean, judged by how the days add up."""

from dataclasses import dataclass, replace

import numpy as np

from pmdp.arrays import Floats, Indices, Mask

OPENING, CLOSING, DELIVERED = "at opening", "at closing", "after the day's delivery"


@dataclass(frozen=True)
class Books:
    """One way to read the columns of a till's log. Each has NaN where it is not known."""

    count: Floats  # of the stock
    delivered: Floats
    sold: Floats
    waste: Floats
    perishable: bool
    when: str  # the stock was counted

    @property
    def opening(self) -> Floats:
        """The stock before the day's delivery."""
        if self.when == CLOSING:
            return self.count - self.delivered + np.nan_to_num(self.sold) + self.waste
        return self.count - self.delivered if self.when == DELIVERED else self.count

    def breaks(self, first: Indices, second: Indices) -> Mask:
        """Whether each of the `second` rows opens with other stock than the `first` left."""
        left = self.opening + self.delivered - self.sold - self.waste
        return np.abs(left[first] - self.opening[second]) > 0

    def faults(self, first: Indices, second: Indices) -> int:
        """How many days do not add up, given the rows that follow one another."""
        if self.perishable:  # every day should open empty
            return int(np.count_nonzero(np.abs(self.opening) > 0))
        return int(np.count_nonzero(self.breaks(first, second)))

    def readings(self) -> list["Books"]:
        """This one first. Waste is left out of some, since its column may be a sum of money."""
        times = dict.fromkeys([self.when, OPENING, CLOSING, DELIVERED])
        wastes = [self.waste, 0 * self.waste] if self.waste.any() else [self.waste]
        return [replace(self, when=when, waste=waste) for when in times for waste in wastes]

    def joins(self, first: Indices, second: Indices) -> Mask:
        """Whether each of the `second` rows can follow the `first`, under any reading."""
        breaks = np.all([each.breaks(first, second) for each in self.readings()], axis=0)
        return ~breaks | self.perishable

    def balanced(self, first: Indices, second: Indices) -> "Books":
        """The reading that the headers suggest, unless the days add up far better under another."""
        faults = [(each.faults(first, second), each) for each in self.readings()]
        fewest, best = min(faults, key=lambda x: x[0])
        as_named, named = min((x for x in faults if x[1].when == self.when), key=lambda x: x[0])
        return best if as_named >= 2 and 4 * fewest < as_named else named
