"""Assumption 3 as printed: on every path, each consistent policy visits s* as often as μ̄ does.

That compares two policies on one path, and the paper does not say how they share their random
numbers. So it holds if some coupling makes it true, and fails if none can. A coupling is found by
ranking the states, with s* lowest: if μ̄'s next rank is stochastically the higher whenever its rank
is, one uniform number keeps it the higher for ever. None exists if μ̄ has more visits on average.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from pmdp.arrays import Indices, Mask
from pmdp.audit.graph import SAME, Graph
from pmdp.audit.witness import Record, named
from pmdp.problem.finite import FiniteProblem
from pmdp.solver.chains import pair_matrix, period
from pmdp.text.labels import label_text, policy_text

_MOST_CANDIDATES = 64
_MOST_CELLS = 3_000_000  # of (M, ranks)
_STEPS, _TRUTHS = 100, 5  # how far a refutation is looked for


def check_paths(graph: Graph, special: Indices, visits: Record) -> Record:
    """Look for an s* and a μ̄. `visits` is the record of the rate form, which this one implies."""
    problem = graph.problem
    if not visits["holds"]:
        words = "It would imply that s* is visited at a positive rate, and that fails."
        return {"holds": False, "state": None, "policy": None, "message": words}
    worst = min(visits["rates"], key=lambda each: each["rate"] or 0)["policy"]
    slowest = problem.state_offsets[:-1].copy()
    chosen = dict(map(tuple, worst))
    for m, (s, a) in enumerate(zip(problem.pair_state, problem.pair_action, strict=True)):
        if chosen.get(problem.states[s]) == problem.actions[a]:
            slowest[s] = m
    policies = [always(problem, a) for a in range(min(len(problem.actions), _MOST_CANDIDATES))]
    states = dict.fromkeys([int(special[0]), problem.states.index(visits["state"])])
    candidates = list(product(states, [*policies, slowest]))
    options = [
        range(*ends) for ends in zip(problem.state_offsets, problem.state_offsets[1:], strict=False)
    ]
    few = np.log([len(special), *map(len, options)]).sum() <= np.log(_MOST_CANDIDATES)
    everything = list(product(special.tolist(), map(np.array, product(*options)))) if few else []
    for state, policy in candidates + everything:
        if not _not_ergodic(graph, state, policy) and _coupled(graph, state, policy):
            return compare_paths(graph, state, policy)
    if few and all(compare_paths(graph, *each)["holds"] is False for each in everything):
        words = (
            "For each s* and each stationary μ̄, either μ̄ is not ergodic or some consistent policy "
            "has fewer visits on average."
        )
        return {"holds": False, "state": None, "policy": None, "message": words}
    words = (
        "Not decided. It needs one fixed policy μ̄ such that, on the same random numbers, every "
        "consistent policy has always visited s* at least as often as μ̄. We tried some candidates "
        "and could show this for none. The paper's proof needs only the weaker rate form."
    )
    return {"holds": None, "state": None, "policy": None, "message": words}


def always(problem: FiniteProblem, action: int) -> Indices:
    """(S,): the pairs of one action, or the first pair of a state that does not have it."""
    policy, pairs = problem.state_offsets[:-1].copy(), np.flatnonzero(problem.pair_action == action)
    policy[problem.pair_state[pairs]] = pairs
    return policy


def compare_paths(graph: Graph, state: int, policy: Indices) -> Record:
    """The assumption for one s* and one μ̄, which is given as the (S,) pairs that it takes."""
    problem, holds = graph.problem, None
    actions = [problem.actions[a] for a in problem.pair_action[policy]]
    name, rule = label_text(problem.states[state]), policy_text(problem.states, actions)
    if len(set(actions)) == 1:
        rule = f"always action {label_text(actions[0])}"
    if fault := _not_ergodic(graph, state, policy):
        holds, words = False, fault
    elif _coupled(graph, state, policy):
        holds = True
        words = (
            "μ̄ is ergodic, and with shared random numbers every consistent policy is in s* "
            "whenever μ̄ is."
        )
    elif fault := _fewer_visits(graph, state, policy):
        holds, words = False, fault
    else:
        words = (
            "not decided. We found no way to share random numbers under which every consistent "
            "policy visits s* as often as μ̄. Such a way would settle it."
        )
    return {
        "holds": holds,
        "state": problem.states[state],
        "policy": [list(each) for each in zip(problem.states, actions, strict=True)],
        "message": f"With s* = {name} and μ̄ = ({rule}): {words}",
    }


def _played(graph: Graph, truth: int, policy: Indices) -> Mask:
    """The pairs of `policy` that it reaches from the start."""
    pairs = np.zeros(len(graph.playable), dtype=bool)
    pairs[policy] = True
    return pairs & graph.reach(graph.moves(truth, pairs), graph.start)[graph.problem.pair_state]


def _not_ergodic(graph: Graph, state: int, policy: Indices) -> str:
    problem = graph.problem
    for k in graph.supports:
        moves = graph.moves(k, _played(graph, k, policy))
        recurrent = np.flatnonzero(graph.states_of(graph.lasting(moves)))
        if state not in recurrent or np.ptp(graph.components(moves)[recurrent]):
            return f"under {named(problem, k)}, μ̄ can stop visiting s*."
        if (
            period(pair_matrix(problem, problem.probability[k])[policy[recurrent]][:, recurrent])
            > 1
        ):
            return f"under {named(problem, k)}, μ̄ is periodic."
    return ""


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


def _fewer_visits(graph: Graph, state: int, policy: Indices) -> str:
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
                return (
                    f"under {named(problem, k)}, a consistent policy visits s* "
                    f"{least[problem.start]:.4g} times on average in {t} steps, and μ̄ "
                    f"{usual[problem.start]:.4g} times."
                )
    return ""
