"""The likelihood of a log on a range, as V *terms*: things that were seen, each with its count."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.problem.base import sum_by_pair
from pmdp.problem.finite import FiniteProblem, likelihood_factors
from pmdp.problem.range_problem import RangeProblem

IMPOSSIBLE = -1e7  # stands for log 0, so that the values with the fewest impossible rows remain
_MOST_ENTRIES = 10**6  # of a table that is worked out at once


class Terms(Protocol):
    """All that a posterior on a range needs of a log."""

    @property
    def counts(self) -> Indices:
        """(V,): how often each term was seen."""

    @property
    def cost(self) -> int:
        """About how many outcomes the law must list for one point."""

    def logs(self, points: Floats) -> Floats:
        """(K, V): the log of each term's chance at (K, d) `points`, and at least `IMPOSSIBLE`."""

    def of_rows(self, seen: Indices) -> Indices:
        """The term of each row of the log, whose observations are `seen`."""


@dataclass(frozen=True)
class Observed:
    """The terms are those of a problem's observations that were seen at all."""

    problem: RangeProblem
    all_counts: Indices  # (N,)
    likelihood: str = "joint"

    @cached_property
    def seen(self) -> Indices:
        """(V,): the observation of each term."""
        return np.flatnonzero(self.all_counts)

    @cached_property
    def _pairs(self) -> Indices:
        return np.flatnonzero(sum_by_pair(self.problem, self.all_counts))

    @property
    def counts(self) -> Indices:
        return self.all_counts[self.seen]

    @property
    def cost(self) -> int:
        return min(int(np.diff(self.problem.offsets)[self._pairs].sum()), self.problem.width)

    def logs(self, points: Floats) -> Floats:
        if not len(self.seen):
            return np.zeros((len(points), 0))
        size = max(_MOST_ENTRIES // self.problem.width, 1)
        chunks = (points[first : first + size] for first in range(0, len(points), size))
        return np.vstack([self.logs_in(self.problem.at(x, pairs=self._pairs)) for x in chunks])

    def of_rows(self, seen: Indices) -> Indices:
        return self.seen.searchsorted(seen)

    def logs_in(self, finite: FiniteProblem) -> Floats:
        """`logs`, at the points of a finite problem."""
        with np.errstate(divide="ignore"):
            logs = np.log(likelihood_factors(finite, self.likelihood)[:, self.seen])
        return np.maximum(logs, IMPOSSIBLE)
