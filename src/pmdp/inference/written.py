"""The likelihood of rewards with a density, from the law itself and not from its bins.

Bins that are chosen before a log is seen cannot follow the end of a support that moves with θ. On a
list they need not, as each parameter's ends are edges. On a range, a log is read by these terms.
"""

from dataclasses import dataclass

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.inference.likelihood import IMPOSSIBLE
from pmdp.problem.bins import Density
from pmdp.problem.range_problem import RangeProblem
from pmdp.problem.written import Intervals
from pmdp.text.labels import find_label

_MOST_TERMS = 2000  # past which neighbouring rewards share an interval
_FEWEST_TERMS = 64  # that one move may have in any case
_COST_OF_A_CALL = 4000  # a law of SciPy takes as long as a plain one with so many outcomes


@dataclass(frozen=True)
class _PairTerms:
    """The terms of one pair."""

    pair: int
    next_state: Indices
    low: Floats
    high: Floats


class WrittenRewards:
    """`Terms`, each of which is a move whose reward lay in an interval."""

    def __init__(
        self, problem: RangeProblem, seen: Indices, rewards: Intervals, likelihood: str
    ) -> None:
        self._problem, self._joint = problem, likelihood == "joint"
        pair, after = problem.observation_pair[seen], problem.next_state[seen]
        move = pair * len(problem.states) + after
        order = np.lexsort((rewards.high, rewards.low, move))
        low, high, starts = rewards.low[order], rewards.high[order], []
        for rows in np.split(np.arange(len(order)), np.flatnonzero(np.diff(move[order])) + 1):
            most = max(_MOST_TERMS * len(rows) // len(order), _FEWEST_TERMS)
            starts.append(rows[0] + _run_starts(low[rows], high[rows], most))
        first = np.concatenate(starts)
        self.counts: Indices = np.diff(first, append=len(order))
        self._of_rows = np.empty(len(order), np.int64)
        self._of_rows[order] = np.repeat(np.arange(len(first)), self.counts)

        pair, after = pair[order][first], after[order][first]
        low, high = low[first], np.maximum.reduceat(high, first)
        self._pairs = [
            _PairTerms(m, after[pair == m], low[pair == m], high[pair == m])
            for m in np.unique(pair).tolist()
        ]
        self.cost = _COST_OF_A_CALL * len(self._pairs)

    def logs(self, points: Floats) -> Floats:
        span = self._problem.thetas
        rows = [
            np.concatenate([self._of_pair(span.label(point), terms) for terms in self._pairs])
            for point in span.inside(points)
        ]
        return np.maximum(rows, IMPOSSIBLE)

    def of_rows(self, seen: Indices) -> Indices:
        return self._of_rows

    def _of_pair(self, theta: object, terms: _PairTerms) -> Floats:
        problem = self._problem
        assert problem.bins is not None
        logs, moving = np.full(len(terms.low), -np.inf), np.zeros(len(terms.low))
        where = problem.pair_state[terms.pair], problem.pair_action[terms.pair]
        for chance, reward, target in problem.bins.outcomes(theta, *where):
            if chance <= 0:  # what rounding left of a subtraction
                continue
            here = terms.next_state == find_label("next state", target, problem.states)
            moving += chance * here
            counted = here if self._joint else np.ones(len(here), bool)
            low, high = terms.low[counted], terms.high[counted]
            if isinstance(reward, Density):
                inside = reward.log_masses(low, high)
            else:
                inside = np.where((low <= reward) & (reward <= high), 0, -np.inf)
            logs[counted] = np.logaddexp(logs[counted], np.log(chance) + inside)
        with np.errstate(divide="ignore"):
            return logs if self._joint else logs + np.log(moving)


def _run_starts(low: Floats, high: Floats, most: int) -> Indices:
    """Where each term starts among sorted intervals, for about `most` terms at most.

    Equal intervals are one term. If that leaves too many, runs of equal length are. But a common
    value stays alone, and so does one beside a wide gap or at an end, where a support may end.
    """
    distinct = np.flatnonzero(np.r_[True, (np.diff(low) != 0) | (np.diff(high) != 0)])
    if len(distinct) <= most:
        return distinct
    even = distinct.searchsorted(np.linspace(0, len(low), most // 2, endpoint=False))
    gaps = np.argsort(-np.diff(low[distinct]))[: most // 8]
    common = np.flatnonzero(np.diff(distinct, append=len(low)) > 2 * len(low) / most)
    alone = np.r_[0, len(distinct) - 1, gaps, gaps + 1, common]
    return distinct[np.unique(np.r_[even, alone, alone + 1].clip(max=len(distinct) - 1))]
