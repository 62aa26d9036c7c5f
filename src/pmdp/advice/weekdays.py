"""Does demand depend on the weekday?

The alternative to a demand that is the same on all days is a mixture, fixed before the log is seen,
in which weekdays have means of their own. `sales.least_evidence` makes of it a test that is valid
however the orders were chosen, and however often a growing log is tested.

Demand that only varies a lot must not be taken for a pattern. So even where the model is Poisson,
there must also be some evidence against every negative binomial demand.
"""

import math
from dataclasses import dataclass

import numpy as np

from pmdp.advice.sales import Sales, grid_means, least_evidence, on_grid
from pmdp.arrays import Floats, Indices
from pmdp.problem.good import Good

# The kinds of week: the chance that a weekday has a mean of its own, and the usual distance of that
# mean's log from the log of the common one.
_WEEKS = ((0.2, 0.5), (0.5, 0.3), (1.0, 0.1), (1.0, 0.3))
_ANYWHERE = 0.03  # the chance that a mean of its own is any at all, as when a shop is closed
_SUGGESTIVE = math.log(5)  # evidence
_PLAUSIBLE = 2.0  # how far below the top, in log-likelihood, a weekday's mean may still lie


@dataclass(frozen=True)
class Weekday:
    """One weekday's demand, as its own rows show it."""

    number: int  # Monday is 0
    mean: float
    always_sold_out: bool  # so that the mean is not known, and is at least what was sold


@dataclass(frozen=True)
class Pattern:
    """The weekdays that stand out most clearly."""

    busiest: Weekday
    quietest: Weekday
    certain: bool  # whether the test rejects the model. If not, the pattern is only suggested.


def weekday_pattern(sales: Sales, weekday: Indices, good: Good, level: float) -> Pattern | None:
    """How the days differ, if they do. `level` bounds the chance that it is wrongly `certain`."""
    numbers = np.unique(weekday[sales.shelf > 0]).tolist()
    if len(numbers) < 2:
        return None
    parts, means = [sales.only(weekday == number) for number in numbers], grid_means(good.capacity)
    logs = on_grid(parts, means)
    alike, mixtures = logs.sum(axis=2), [_mixture(logs, means, *week) for week in _WEEKS]
    apart = np.logaddexp.reduce(mixtures) - math.log(len(_WEEKS))
    if (evidence := least_evidence(sales, alike, apart, means)) < _SUGGESTIVE:
        return None
    if good.demand == "poisson":
        evidence = least_evidence(sales, alike, apart, means, poisson=True)

    own = logs[logs.max(axis=1).sum(axis=1).argmax()].T  # (P, M), under the likeliest ratio
    plausible = [means[each > each.max() - _PLAUSIBLE] for each in own]
    busiest = int(np.argmax([each[0] for each in plausible]))
    quietest = min(set(range(len(parts))) - {busiest}, key=lambda p: plausible[p][-1])

    def described(p: int) -> Weekday:
        if parts[p].sold_out.all():
            return Weekday(numbers[p], parts[p].sold.mean(), always_sold_out=True)
        mean = means[own[p].argmax()] if parts[p].sold.any() else 0
        return Weekday(numbers[p], mean, always_sold_out=False)

    return Pattern(described(busiest), described(quietest), evidence >= -math.log(level))


def _mixture(logs: Floats, means: Floats, differing: float, distance: float) -> Floats:
    """(R, M): the log-likelihood of a kind of week around each law, from the weekdays' `logs`."""
    near = np.exp(-np.abs(np.log(means[:, None] / means)) / distance)
    own = (1 - _ANYWHERE) * near / near.sum(axis=1, keepdims=True) + _ANYWHERE / len(means)
    given_common = (1 - differing) * np.eye(len(means)) + differing * own  # rows sum to 1
    top = logs.max(axis=1, keepdims=True)
    return (np.log(given_common @ np.exp(logs - top)) + top).sum(axis=2)
