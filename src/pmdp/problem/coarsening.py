"""The same problem as someone sees it who cannot tell some of its rewards apart."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pmdp.arrays import Floats, Indices, Mask
from pmdp.problem.base import Problem, shared_fields
from pmdp.problem.finite import FiniteProblem, mean_reward
from pmdp.problem.range_problem import RangeProblem


def without_rewards(problem: Problem) -> Problem:
    """The problem in which only next states are seen."""
    if not problem.rewards_seen:
        return problem
    same_move = np.r_[False, np.diff(problem.observation_keys.real) == 0]
    return merged(problem, same_move, rewards_seen=False)


def merged(problem: Problem, alike: Mask, rewards_seen: bool = True) -> Problem:
    """Merge each observation that is marked in (N,) `alike` into the one before it."""
    outline = _merged_finite(problem.outline, alike, rewards_seen)
    if not isinstance(problem, RangeProblem):
        return outline
    return _MergedRange(
        **shared_fields(outline),
        thetas=problem.thetas,
        law=problem.law,
        arguments=problem.arguments,
        marginals=problem.marginals,
        outline_table=outline.table,
        outline_means=outline.given_means,
        whole=problem,
        alike=alike,
    )


def _merged_finite(problem: FiniteProblem, alike: Mask, rewards_seen: bool) -> FiniteProblem:
    starts = np.flatnonzero(~alike)
    return replace(
        problem,
        offsets=np.searchsorted(starts, problem.offsets),
        reward=problem.reward[starts] if rewards_seen else np.zeros(len(starts)),
        next_state=problem.next_state[starts],
        table=np.add.reduceat(problem.probability, starts, axis=1),
        given_means=problem.given_means if rewards_seen else mean_reward(problem),
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _MergedRange(RangeProblem):
    whole: RangeProblem
    alike: Mask

    def at(
        self, points: ArrayLike, weights: Floats | None = None, pairs: Indices | None = None
    ) -> FiniteProblem:
        return _merged_finite(self.whole.at(points, weights, pairs), self.alike, self.rewards_seen)
