"""Why a check failed: a place where two parameters cannot be told apart."""

from typing import Any

import numpy as np

from pmdp.audit.consistent import Consistent
from pmdp.audit.graph import Graph
from pmdp.problem.finite import FiniteProblem
from pmdp.solver.solution import Solution
from pmdp.text.labels import label_text

Record = dict[str, Any]


def named(problem: FiniteProblem, k: int) -> str:
    return f"θ = {label_text(problem.thetas[k])}"


def place(problem: FiniteProblem, pair: int) -> Record:
    """The labels of a pair."""
    state, action = problem.pair_state[pair], problem.pair_action[pair]
    return {"state": problem.states[state], "action": problem.actions[action]}


def costs_reward(solution: Solution, first: int, second: int) -> bool:
    """Whether either one's optimal policy is worse under the other, in a reachable state."""
    states = Consistent.shared(solution, first, second).states
    choices = solution.choice[[second, first]][:, states]
    return bool(solution.action_gap[[[first], [second]], choices].any())


def confusion(solution: Solution, pair: int, first: int, second: int) -> Record:
    """The witness that two parameters have the same likelihood at a pair, as data and in words."""
    problem, (first, second) = solution.problem, sorted((first, second))
    where, costly = place(problem, pair), costs_reward(solution, first, second)
    words = (
        f"In state {label_text(where['state'])}, action {label_text(where['action'])} cannot tell "
        f"{named(problem, first)} from {named(problem, second)}."
    )
    if not costly:
        words += " The two share an optimal policy, so this confusion costs no reward."
    thetas = [problem.thetas[first], problem.thetas[second]]
    return {**where, "thetas": thetas, "costs_reward": costly, "message": words}


def refusal(graph: Graph, truth: int, rival: int, pair: int | None = None) -> Record:
    """Why two parameters have no certificate. `pair` is a known place where they stay alike."""
    solution, problem = graph.solution, graph.problem
    blind = graph.met(truth, rival) & graph.alike(truth)[rival]
    traps = [
        graph.lasting(graph.moves(truth, blind & played))
        for played in (graph.policy[truth], graph.policy[rival], graph.playable)
    ]
    if not traps[-1].any():
        first, second = sorted((truth, rival))
        return {
            "state": None,
            "action": None,
            "thetas": [problem.thetas[first], problem.thetas[second]],
            "costs_reward": costs_reward(solution, first, second),
            "own_policy": False,
            "message": f"{named(problem, first)} and {named(problem, second)} can be told apart, "
            "but too slowly to certify in double precision.",
        }
    trap = next(each for each in traps if each.any())
    if pair is None:
        pair = int(np.argmax(trap * (1 + graph.start[problem.pair_state])))
    witness, own = confusion(solution, pair, truth, rival), bool(np.any(traps[:2]))
    witness["message"] += (
        " The optimal policy of one of the two never tells them apart from there on."
        if own
        else " Actions that Thompson sampling may take can keep them alike from there on."
    )
    return {**witness, "own_policy": own}
