"""Proofs that the paper's rates hold, where a certificate's constants may be missing.

`paper/stalls.tex` has the arguments. A pair is *blind* to a rival if the truth and the rival have
the same likelihood there. The certificate must allow for every consistent policy, but Thompson
sampling mostly follows its heaviest parameter, and that often suffices.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pmdp.arrays import Mask
from pmdp.audit.consistent import Consistent
from pmdp.audit.graph import SAME, Graph, groups, row_numbers
from pmdp.solver.chains import solve_linear

_LONGEST_WAIT = 1e12  # beyond this, rounding could hide the slack of 1 in u = 1 + P u


@dataclass(frozen=True)
class Learning:
    """What is proved under one truth. False means unproved."""

    always_told: bool  # no consistent policy can stay blind to a rival for ever
    exponential: bool
    bounded: bool
    informed: bool  # Proposition 1


def prove_learning(graph: Graph, truth: int) -> Learning:
    """The rates that the graph alone proves under `truth`."""
    if always_informed(graph, truth):
        return Learning(True, True, True, True)
    trapped, doubtful = _doubtful_rivals(graph, truth)
    exponential = not doubtful.any()
    return Learning(
        not trapped.any(),
        exponential,
        all(_costs_little(graph, truth, each[0]) for each in groups(graph.habit, doubtful)),
        exponential and all((each & graph.informative).any() for each in graph.classes(truth)),
    )


def always_informed(graph: Graph, truth: int) -> bool:
    """Whether no consistent policy can keep to uninformative pairs for ever."""
    return not graph.lasting(graph.moves(truth, graph.met(truth, truth) & ~graph.informative)).any()


def _doubtful_rivals(graph: Graph, truth: int) -> tuple[Mask, Mask]:
    """(K,): the rivals that a consistent policy can stay blind to, and those not proved to fade."""
    alike, count = graph.alike(truth) & graph.playable, len(graph.table)
    trapped, doubtful, rises = np.zeros((3, count), dtype=bool)
    traps = []
    for rivals in graph.rivals(truth, np.arange(count) != truth, alike):
        met = graph.met(truth, rivals[0])
        blind = met & alike[rivals[0]]
        trap = graph.lasting(graph.moves(truth, blind))
        if not trap.any():
            continue
        # Odds are bounded on one side unless an observation that can recur moves them that way.
        moves = graph.moves(truth, met) & graph.spares[rivals[0]]
        recurring = graph.on_cycles(moves)
        early = graph.leading_to(moves, graph.states_of(trap))[graph.source[recurring]]
        theirs, ours = graph.table[np.ix_(rivals, recurring)], graph.table[truth, recurring]
        up, down = theirs > ours * (1 + SAME), theirs < ours * (1 - SAME)
        own, other = graph.policy[truth], graph.policy[rivals[0]]
        low, high = (graph.stuck(truth, policy, blind).any() for policy in (own, other))
        between = low and high and graph.stuck(truth, own | other, blind).any()
        doubtful[rivals] = between | (down & low | up & high)[:, early].any(axis=1)
        rises[rivals] = up.any(axis=1)
        trapped[rivals] = True
        traps.append((rivals, blind))

    # A doubtful rival whose odds can grow may take over the posterior, and with it the policy.
    tried = np.zeros(count, dtype=bool)
    while (leaders := doubtful & rises & ~tried).any():
        tried |= leaders
        policies = [graph.policy[each[0]] for each in graph.rivals(truth, leaders)]
        for rivals, blind in traps:
            if not doubtful[rivals].all():
                doubtful[rivals] |= any(graph.stuck(truth, x, blind).any() for x in policies)
    return trapped, doubtful


def _costs_little(graph: Graph, truth: int, rival: int) -> bool:
    """Whether a rival is only followed at a loss finitely often, on average."""
    losing = graph.policy[rival] & (graph.solution.action_gap[truth] > 0)
    if not (losing & _recurring_with(graph, truth, rival)).any():
        return True
    # Under exact Bayes, θ follows γ in a state as often as γ follows θ there, up to the prior.
    mirrored = graph.policy[truth] & _recurring_with(graph, rival, truth)
    return graph.bayesian and not (graph.states_of(losing) & graph.states_of(mirrored)).any()


def _recurring_with(graph: Graph, truth: int, rival: int) -> Mask:
    """The pairs that can be played for ever with no risk of ruling `rival` out."""
    risky = graph.pairs_of(graph.possible[truth] & ~graph.spares[rival])
    return graph.lasting(graph.moves(truth, graph.met(truth, rival) & ~risky))


def longest_wait(graph: Graph) -> float | None:
    """A bound H on the mean number of steps to an informative one, from any state and history.

    Proposition 1 then holds with η = 1/(4H), δ = 2 and λ = η. None if no bound was found.
    """
    problem, longest = graph.problem, 1.0
    waiting = (graph.playable & ~graph.informative)[graph.pair]
    laws = np.hstack([problem.probability[:, waiting], graph.possible])
    for truth in np.unique(row_numbers(laws), return_index=True)[1]:
        if not always_informed(graph, truth):
            return None
        part = Consistent.of(graph.solution, problem.probability[truth])
        mdp, policy = part.mdp, part.mdp.first_pair
        onward = sparse.diags_array(1.0 - graph.informative[part.pairs]) @ mdp.transition
        for _ in range(100):
            wait = solve_linear(
                sparse.eye_array(len(policy)) - onward[policy], np.ones(len(policy))
            )
            if not (wait.min() > 0.5 and wait.max() < _LONGEST_WAIT):
                return None
            after = onward @ wait
            best = np.maximum.reduceat(after, mdp.first_pair)
            # The solve is not trusted: wait / slack is a bound whatever it returned.
            if (slack := (wait - best * (1 + 1e-13)).min()) > 0.85:
                break
            policy = mdp.first_best(best[mdp.pair_state] - after)
        else:
            return None
        longest = max(longest, wait.max() / slack)
    return float(longest)
