"""The states that are cheapest to reach, to which the programs over beliefs confine themselves.

A program that counts no regret once a path leaves the region errs on the low side, because no gap
is negative.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from pmdp.arrays import Indices
from pmdp.solver.solution import Solution

_FEWEST_STATES = 200
_MOST_PAIRS = 40_000


@dataclass(frozen=True)
class Region:
    """Some states, their pairs, and the observations that stay among them. The start is state 0."""

    states: Indices  # (S′,) positions in the problem
    pairs: Indices  # (M′,) positions in the problem, state by state
    seen: Indices  # (N′,) positions in the problem, pair by pair
    first_pair: Indices  # (S′ + 1,)
    owner: Indices  # (N′,): each observation's pair, as a position in the region
    next_state: Indices  # (N′,) positions in the region

    @classmethod
    def of(cls, solution: Solution, states: Indices) -> "Region":
        problem = solution.problem
        place = np.full(len(problem.states), -1)
        place[states] = np.arange(len(states))
        pairs, first_pair = runs(problem.state_offsets, states)
        seen, offsets = runs(problem.offsets, pairs)
        owner = np.repeat(np.arange(len(pairs)), np.diff(offsets))
        target = place[problem.next_state[seen]]
        stays = target >= 0
        return cls(states, pairs, seen[stays], first_pair, owner[stays], target[stays])

    @classmethod
    def ample(cls, solution: Solution) -> "Region":
        """Twice the states that cost nothing to reach; in a small problem, every reachable one."""
        states, free = by_cost(solution)
        states = states[: max(2 * free, _FEWEST_STATES)]
        pairs = np.diff(solution.problem.state_offsets)[states].cumsum()
        return cls.of(solution, states[pairs <= _MOST_PAIRS])


def by_cost(solution: Solution) -> tuple[Indices, int]:
    """The reachable states, cheapest first, and how many of them cost nothing.

    A move costs its least gap under any parameter. Of equally cheap states the nearer comes first.
    """
    problem = solution.problem
    gap = solution.action_gap[problem.prior > 0].min(axis=0).clip(0)
    gap[solution.choice[problem.prior > 0]] = 0
    size, hop = len(problem.states), 1e-9
    cost = np.where(gap > 0, gap / (gap.max() or 1) + hop * size, hop)[problem.observation_pair]
    source = problem.pair_state[problem.observation_pair]
    # A sparse matrix would add up the moves that join the same two states.
    order = cost.argsort(kind="stable")
    cheapest = order[np.unique((source * size + problem.next_state)[order], return_index=True)[1]]
    ends = source[cheapest].astype(np.int32), problem.next_state[cheapest].astype(np.int32)
    total = dijkstra(sparse.csr_array((cost[cheapest], ends), (size, size)), indices=problem.start)
    reached = total.argsort(kind="stable")[: np.isfinite(total).sum()]
    return reached, int((total < hop * (size - 0.5)).sum())


def runs(offsets: Indices, owners: Indices) -> tuple[Indices, Indices]:
    """The positions that `owners` own under `offsets`, in their order, and the new offsets."""
    counts = np.diff(offsets)[owners]
    packed = np.r_[0, counts.cumsum()]
    return np.arange(packed[-1]) + np.repeat(offsets[owners] - packed[:-1], counts), packed
