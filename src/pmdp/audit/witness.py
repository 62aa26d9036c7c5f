"""Why a check failed: a place where two parameters cannot be told apart."""

from dataclasses import dataclass

import numpy as np

from pmdp.audit.consistent import Consistent
from pmdp.audit.graph import Graph
from pmdp.solver.solution import Solution


@dataclass(frozen=True)
class Confusion:
    """Two parameters that have the same likelihood at a pair."""

    first: int
    second: int  # later in the list than `first`
    pair: int | None  # None if they differ everywhere, but by too little for double precision
    costs_reward: bool  # either one's optimal policy is worse under the other, in a reachable state


@dataclass(frozen=True)
class Refusal:
    """Why two parameters have no certificate."""

    confusion: Confusion
    own_policy: bool  # the optimal policy of one of the two keeps them alike for ever


def confusion(solution: Solution, pair: int | None, one: int, other: int) -> Confusion:
    """The confusion of two parameters at a pair, with whether it costs reward."""
    first, second = sorted((one, other))
    states = Consistent.shared(solution, first, second).states
    choices = solution.choice[[second, first]][:, states]
    costly = bool(solution.action_gap[[[first], [second]], choices].any())
    return Confusion(first, second, pair, costly)


def refusal(graph: Graph, truth: int, rival: int, pair: int | None = None) -> Refusal:
    """Why two parameters have no certificate. `pair` is a known place where they stay alike."""
    blind = graph.met(truth, rival) & graph.alike(truth)[rival]
    traps = [
        graph.lasting(graph.moves(truth, blind & played))
        for played in (graph.policy[truth], graph.policy[rival], graph.playable)
    ]
    if not traps[-1].any():
        return Refusal(confusion(graph.solution, None, truth, rival), own_policy=False)
    if pair is None:
        trap = next(each for each in traps if each.any())
        pair = int(np.argmax(trap * (1 + graph.start[graph.problem.pair_state])))
    own_policy = bool(np.any(traps[:2]))
    return Refusal(confusion(graph.solution, pair, truth, rival), own_policy)
