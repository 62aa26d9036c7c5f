"""Assumption 3 as printed: on every path, each consistent policy visits s* as often as μ̄ does.

That compares two policies on one path, and the paper does not say how they share their random
numbers. So it holds if some coupling makes it true, and fails if none can. A coupling is found by
ranking the states, with s* lowest: if μ̄'s next rank is stochastically the higher whenever its rank
is, one uniform number keeps it the higher for ever. None exists if μ̄ has more visits on average.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from pmdp.arrays import Indices, Mask
from pmdp.audit.assumptions.visits import RateForm
from pmdp.audit.graph import SAME, Graph
from pmdp.problem.finite import FiniteProblem
from pmdp.solver.chains import pair_matrix, period

_MOST_CANDIDATES = 64
_MOST_CELLS = 3_000_000  # of (M, ranks)
_STEPS, _TRUTHS = 100, 5  # how far a refutation is looked for


@dataclass(frozen=True)
class NotErgodic:
    """Under `truth`, μ̄ can stop visiting s*, or else is periodic."""

    truth: int
    periodic: bool


@dataclass(frozen=True)
class FewerVisits:
    """Under `truth`, a consistent policy visits s* less often than μ̄, on average over `steps`."""

    truth: int
    steps: int
    least: float
    usual: float  # of μ̄


@dataclass(frozen=True)
class PathComparison:
    """The assumption for one s* and one μ̄. `holds` is None if it is not decided."""

    state: int
    policy: Indices  # (S,): the pairs that μ̄ takes
    holds: bool | None
    fault: NotErgodic | FewerVisits | None = None


@dataclass(frozen=True)
class Pathwise:
    """The assumption for any s* and μ̄. `holds` is None if it is not decided."""

    holds: bool | None
    example: PathComparison | None = None  # if it holds


def check_paths(graph: Graph, special: Indices, rate_form: RateForm) -> Pathwise:
    """Look for an s* and a μ̄. This form implies the rate form."""
    problem, rates = graph.problem, rate_form.rates
    if rates is None or not rate_form.holds:
        return Pathwise(False)
    worst = rates.policies[rates.slowest]
    slowest = problem.state_offsets[:-1].copy()
    slowest[problem.pair_state[worst]] = worst
    policies = [always(problem, a) for a in range(min(len(problem.actions), _MOST_CANDIDATES))]
    states = dict.fromkeys([int(special[0]), rates.state])
    candidates = list(product(states, [*policies, slowest]))
    options = [range(*ends) for ends in pairwise(problem.state_offsets)]
    few = np.log([len(special), *map(len, options)]).sum() <= np.log(_MOST_CANDIDATES)
    everything = list(product(special.tolist(), map(np.array, product(*options)))) if few else []
    for state, policy in candidates + everything:
        if not _not_ergodic(graph, state, policy) and _coupled(graph, state, policy):
            return Pathwise(True, PathComparison(state, policy, True))
    if few and all(compare_paths(graph, *each).holds is False for each in everything):
        return Pathwise(False)
    return Pathwise(None)


def always(problem: FiniteProblem, action: int) -> Indices:
    """(S,): the pairs of one action, or the first pair of a state that does not have it."""
    policy, pairs = problem.state_offsets[:-1].copy(), np.flatnonzero(problem.pair_action == action)
    policy[problem.pair_state[pairs]] = pairs
    return policy


def compare_paths(graph: Graph, state: int, policy: Indices) -> PathComparison:
    """The assumption for one s* and one μ̄, which is given as the (S,) pairs that it takes."""
    if fault := _not_ergodic(graph, state, policy):
        return PathComparison(state, policy, False, fault)
    if _coupled(graph, state, policy):
        return PathComparison(state, policy, True)
    if fewer := _fewer_visits(graph, state, policy):
        return PathComparison(state, policy, False, fewer)
    return PathComparison(state, policy, None)


def _played(graph: Graph, truth: int, policy: Indices) -> Mask:
    """The pairs of `policy` that it reaches from the start."""
    pairs = np.zeros(len(graph.playable), dtype=bool)
    pairs[policy] = True
    return pairs & graph.reach(graph.moves(truth, pairs), graph.start)[graph.problem.pair_state]


def _not_ergodic(graph: Graph, state: int, policy: Indices) -> NotErgodic | None:
    problem = graph.problem
    for k in graph.supports:
        moves = graph.moves(k, _played(graph, k, policy))
        recurrent = np.flatnonzero(graph.states_of(graph.lasting(moves)))
        if state not in recurrent or np.ptp(graph.components(moves)[recurrent]):
            return NotErgodic(k, periodic=False)
        chain = pair_matrix(problem, problem.probability[k])[policy[recurrent]]
        if period(chain[:, recurrent]) > 1:
            return NotErgodic(k, periodic=True)
    return None


def _rankings(graph: Graph, state: int) -> Iterator[Indices]:
    """s* below all the rest, and then the states as listed, upwards and downwards from s*."""
    position = np.arange(len(graph.start))
    yield (position != state).astype(np.int64)
    if len(graph.playable) * len(position) <= _MOST_CELLS:
        yield (position - state) % len(position)
        yield (state - position) % len(position)


def _coupled(graph: Graph, state: int, policy: Indices) -> bool:
    return any(
        all(_keeps_order(graph, k, rank, policy) for k in range(len(graph.table)))
        for rank in _rankings(graph, state)
    )


def _keeps_order(graph: Graph, truth: int, rank: Indices, policy: Indices) -> bool:
    problem, size = graph.problem, int(rank.max()) + 1
    cell = graph.pair * size + rank[graph.target]
    law = np.bincount(cell, problem.probability[truth], len(graph.playable) * size).reshape(
        -1, size
    )
    # Both tails, each summed from its own end, so that rare moves are compared in full precision.
    tails = np.hstack([-law.cumsum(axis=1), law[:, :0:-1].cumsum(axis=1)])
    ours, theirs, level = (
        graph.met(truth, truth),
        _played(graph, truth, policy),
        rank[problem.pair_state],
    )
    order = np.argsort(level[ours], kind="stable")
    highest = np.maximum.accumulate(tails[ours][order])
    last = np.searchsorted(level[ours][order], level[theirs], side="right") - 1
    limit = tails[theirs][last >= 0]
    return bool((highest[last[last >= 0]] <= limit + SAME * np.abs(limit)).all())


def _fewer_visits(graph: Graph, state: int, policy: Indices) -> FewerVisits | None:
    problem = graph.problem
    here = np.arange(len(problem.states)) == state
    for k in np.unique(np.linspace(0, len(graph.table) - 1, _TRUTHS).astype(int)):
        chain = pair_matrix(problem, problem.probability[k])
        least, usual = np.zeros((2, len(here)))
        for t in range(1, _STEPS + 1):
            onward = np.where(graph.playable, chain @ least, np.inf)
            least = here + np.minimum.reduceat(onward, problem.state_offsets[:-1])
            usual = here + (chain @ usual)[policy]
            if least[problem.start] < usual[problem.start] * (1 - 1e-9):
                return FewerVisits(int(k), t, least[problem.start], usual[problem.start])
    return None
