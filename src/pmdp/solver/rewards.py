"""Mean rewards for the solver, with a measure of which differences between them are real.

The solver takes values that agree to twelve digits to be tied. Rewards of 10¹¹ and 10¹¹ + 1 agree
nearly that far, yet differ as much as 0 and 1 do. So a constant that all rewards share is set
aside, and where large rewards are told apart by their last digits, ties are judged more finely.
"""

from dataclasses import dataclass

import numpy as np

from pmdp.arrays import Floats
from pmdp.problem.finite import FiniteProblem, expectation

_SHARED = 1e-3  # rewards that vary by less than this share of their size have a constant in common
_LAST_DIGITS = 5e-16  # the relative error of a number that took a few operations to make


@dataclass(frozen=True)
class Rewards:
    """The mean reward of each pair is `offset + mean`."""

    offset: float
    mean: Floats  # (K, M)
    size: Floats  # (K, M): the expected |reward − offset|, which sets the rounding error in `mean`
    matters: float  # a thousandth of the least difference between two rewards, and at least 1e-6

    @classmethod
    def of(cls, problem: FiniteProblem) -> "Rewards":
        given = problem.reward if problem.given_means is None else problem.given_means
        values = np.unique(given)
        offset = float(values[0]) if np.ptp(values) < _SHARED * abs(values[0]) else 0.0
        mean, size = given - offset, np.abs(given - offset)
        if problem.given_means is None:
            mean, size = (expectation(problem, x) for x in (mean, size))
        steps = np.diff(values)
        real = steps > _LAST_DIGITS * np.abs(values[1:])
        return cls(offset, mean, size, max(float(steps[real].min(initial=np.inf)) / 1000, 1e-6))

    @property
    def noise(self) -> float:
        """The error that rewards took on when they were written down with the offset in them."""
        return _LAST_DIGITS * abs(self.offset)
