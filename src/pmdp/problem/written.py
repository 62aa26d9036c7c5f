"""Rewards with a density, as a log writes them. A rounded reward stands for an interval.

The edges of the usual bins would cut through those intervals, so that some bins got more rounded
values than their chance allows, and a right model looked wrong. So for such a log each edge moves
to the two nearest places where rounding changes the last digit. Every row then falls into one bin
for certain, and the bin's chance is exact.
"""

from dataclasses import dataclass

import numpy as np

from pmdp.arrays import Floats, Indices, Mask
from pmdp.errors import notify
from pmdp.problem.base import Problem
from pmdp.problem.density import BinnedLaw
from pmdp.problem.law import with_law
from pmdp.problem.observations import find_observations

_NEGLIGIBLE = 0.01  # the chance of one written value, times the root of the number of rows
_EXACT = 1e-12  # how far, relatively, a reward that is not rounded may be from the truth
_COINCIDENCE = np.log(1e6)  # against which a common factor of all rewards counts as rounding


@dataclass(frozen=True)
class Intervals:
    """For each of n rows, the values between which its reward lay."""

    low: Floats
    high: Floats

    def __getitem__(self, rows: Mask) -> "Intervals":
        return Intervals(self.low[rows], self.high[rows])


def as_written(
    problem: Problem, pair: Indices, after: Indices, reward: Floats, last_digit: Floats
) -> tuple[Problem, Indices, Intervals]:
    """The problem in bins that suit a log, each row's observation in it or -1, and its interval."""
    bins = problem.bins
    assert bins is not None
    unit = last_digit.copy()
    dense = (pair >= 0) & ~_is_number(problem, find_observations(problem, pair, after, reward))
    if not _on_grid(reward[dense], unit[dense]):
        unit[dense] = 0
    elif dense.any() and not bins.discrete:
        unit[np.isin(pair, pair[dense])] *= _common_factor(reward[dense], unit[dense])

    moved = {}
    for m in np.unique(pair[dense]).tolist():
        rows, where = pair == m, (int(problem.pair_state[m]), int(problem.pair_action[m]))
        if where in bins.bins and _rounding_matters(problem, bins, m, reward[rows], unit[rows]):
            own = np.arange(*problem.offsets[m : m + 2])
            marks = np.r_[bins.bins[where].edges, problem.reward[own[_is_number(problem, own)]]]
            moved[where] = _between_digits(marks, reward[rows], unit[rows])
    told = with_law(problem, bins.with_edges(moved)) if moved else problem

    seen = find_observations(told, pair, after, reward, unit)
    number = _is_number(told, seen)
    centre = np.where(number, told.reward[seen], reward)
    reach = np.maximum(unit / 2 * ~number, _EXACT * np.abs(centre) + 1e-150)
    return told, seen, Intervals(centre - reach, centre + reach)


def _is_number(problem: Problem, seen: Indices) -> Mask:
    """Whether each observation has a reward that the law gives as a number. -1 has not."""
    assert problem.bins is not None
    met, which = np.unique(seen, return_inverse=True)
    pair = problem.observation_pair[met]
    where = problem.pair_state[pair], problem.pair_action[pair]
    return (seen >= 0) & ~problem.bins.stands_for_bin(*where, problem.reward[met])[which]


def _on_grid(reward: Floats, unit: Floats) -> bool:
    """Whether the rewards are multiples of their last digit, as far as single precision allows."""
    steps = reward[unit > 0] / unit[unit > 0]
    return bool((np.abs(steps - np.rint(steps)) <= 0.05).all())


def _common_factor(reward: Floats, unit: Floats) -> int:
    """How many last digits the log was rounded to, as with halves or with tens."""
    if np.ptp(unit) or not (np.abs(reward) < 1e15 * unit).all():
        return 1
    steps = np.rint(reward / unit).astype(np.int64)
    factor = int(np.gcd.reduce(steps))
    if len(np.unique(steps)) < 3 or len(steps) * np.log(factor) < _COINCIDENCE:
        return 1
    notify(f"the log's rewards were read as rounded to multiples of {factor * unit[0]:.10g}")
    return factor


def _rounding_matters(
    problem: Problem, bins: BinnedLaw, m: int, reward: Floats, unit: Floats
) -> bool:
    """Whether one written value can hold enough of pair m's law for these rows to show it."""
    own = np.arange(*problem.offsets[m : m + 2])
    own = own[~_is_number(problem, own)]
    edges, values = bins.bins[problem.pair_state[m], problem.pair_action[m]].edges, problem.reward
    width = np.diff(edges, prepend=-np.inf, append=np.inf)[edges.searchsorted(values[own])]
    share = np.minimum(_unit_near(values[own], reward, unit) / width, 1)
    chance = problem.outline.table[:, own].max(axis=0) * share
    return bool(chance.max(initial=0) * np.sqrt(len(reward)) > _NEGLIGIBLE)


def _unit_near(values: Floats, reward: Floats, unit: Floats) -> Floats:
    """The last digit of each value, were it written. With significant digits, it goes by size."""
    sizes, first = np.unique(np.abs(reward), return_index=True)
    return unit[first][(sizes[1:] / 2 + sizes[:-1] / 2).searchsorted(np.abs(values))]


def _between_digits(marks: Floats, reward: Floats, unit: Floats) -> Floats:
    """Edges on either side of each mark, none of which cuts through the interval of a row."""
    step = _unit_near(marks, reward, unit)
    halves = np.round(marks / step - 0.5, 9)
    edges = np.unique((np.array([np.floor(halves), np.ceil(halves)]) + 0.5) * step)
    order = np.argsort(reward - 0.49 * unit)
    low, high = (reward - 0.49 * unit)[order], np.maximum.accumulate((reward + 0.49 * unit)[order])
    return edges[edges >= np.r_[-np.inf, high][low.searchsorted(edges)]]
