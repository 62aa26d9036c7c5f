"""Proofs that learning stalls, and that a stall makes regret grow without bound.

Each starts from a recurrent class of the truth's own policy that is blind to a rival: once the
agent believes the truth, it stops gathering evidence. `paper/stalls.tex` has the arguments.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pmdp.arrays import Indices, Mask
from pmdp.audit.graph import SAME, Graph

# What is proved of the error: it is not exponential; its sum over t is infinite; it stays above 0.
SLOW, HARMONIC, FLOOR = KINDS = ("slow", "harmonic", "floor")


@dataclass(frozen=True)
class Stall:
    """A proof that posterior error is not exponential under `truth`."""

    truth: int
    rival: int
    pair: int  # one of the class
    kind: str
    losers: tuple[int, ...]  # regret grows without bound under one of these, if there are any
    sharers: Indices  # the rivals under which the error is not exponential either


def find_stalls(graph: Graph, truth: int) -> Iterator[Stall]:
    """The stalls under `truth`: at most one for each class and each kind of rival."""
    classes, gapless = graph.classes(truth), graph.solution.action_gap[truth] == 0
    for home in (each for each in classes if not (each & graph.informative).any()):
        alike = graph.alike(truth)
        blind = _throughout(alike, home) & (np.arange(len(alike)) != truth)
        if not blind.any():
            continue
        states, region = graph.states_of(home), _region(graph, truth, home)
        ends = [each for each in classes if (each & region).any()]
        exploring = blind & ~_throughout(graph.policy, home)
        lasts = _throughout(graph.spares, graph.moves(truth, region))
        twins = _throughout(alike, region)
        harmonic = lasts & _throughout(alike, np.logical_or.reduce(ends))
        # No action that tells these rivals from the truth can be repeated for free.
        dear = harmonic & _throughout(alike, graph.lasting(graph.moves(truth, region & gapless)))
        mirrored = _mirrored_losers(graph, truth, ends, lasts)
        pair = int(graph.solution.choice[truth, np.argmax(states * (1 + graph.start))])

        for rivals in graph.rivals(truth, blind):
            if not (_surely_reached(graph, truth, rivals[0]) & states).any():
                continue
            both = graph.policy[truth] | graph.policy[rivals[0]]
            pays = not graph.stuck(truth, both, region & gapless).any()
            restless = exploring & ~_removable(graph, truth, rivals[0], states)
            floor = twins | (not restless.any())
            slow = _can_grow_sure(graph, truth, rivals[0], states, restless)
            loses = np.where(dear & pays, 2, harmonic & mirrored)[rivals]
            kind = np.where(floor, 2, np.where(harmonic, 1, slow - 1))[rivals]
            best = np.argmax(4 * loses + kind)
            if kind[best] >= 0:
                losers = ((), tuple(np.flatnonzero(mirrored).tolist()), (truth,))[loses[best]]
                sharers = rivals[(floor[rivals] | slow) & graph.bayesian]
                yield Stall(truth, int(rivals[best]), pair, KINDS[kind[best]], losers, sharers)


def dries_up(graph: Graph, truth: int) -> int | None:
    """A pair from which the share of informative steps tends to 0, which refutes Proposition 1."""
    classes = graph.classes(truth)
    informative = np.any(classes, axis=0) & graph.informative
    for home in classes:
        reached = home & graph.within(_surely_reached(graph, truth, truth))
        if reached.any() and not (_region(graph, truth, home) & informative).any():
            return int(np.argmax(reached))
    return None


def _region(graph: Graph, truth: int, home: Mask) -> Mask:
    """Every pair that may be played after those of `home`."""
    return graph.within(graph.reach(graph.moves(truth, graph.playable), graph.states_of(home)))


def _throughout(table: Mask, columns: Mask) -> Mask:
    """(K,): the parameters whose rows are true in all of `columns`."""
    return np.logical_and.reduce(table[:, columns], axis=1)


def _surely_reached(graph: Graph, truth: int, rival: int) -> Mask:
    """States that are reached with positive probability before `rival` is ruled out.

    A third parameter's actions are counted on only until something may have been ruled out.
    """
    moves = graph.moves(truth, graph.playable) & graph.spares[rival]
    early = graph.reach(moves & graph.spares.all(axis=0), graph.start)
    both = graph.policy[truth] | graph.policy[rival]
    return graph.reach(moves & (early[graph.source] | both[graph.pair]), graph.start)


def _removable(graph: Graph, truth: int, rival: int, home: Mask) -> Mask:
    """(K,): those that an action of their own can rule out, on a round trip that spares `rival`."""
    spared = graph.possible[truth] & graph.spares[rival]
    back = graph.leading_to(spared & graph.policy[truth, graph.pair], home)
    trips = np.flatnonzero(spared & home[graph.source] & back[graph.target])
    return ~np.logical_and.reduce(
        graph.spares[:, trips] | ~graph.policy[:, graph.pair[trips]], axis=1
    )


def _can_grow_sure(graph: Graph, truth: int, rival: int, home: Mask, restless: Mask) -> bool:
    """Whether a cycle through `home` lowers the odds of every `restless` rival, and spares one."""
    theirs, ours = graph.table[restless], graph.table[truth]
    moves = graph.moves(truth, graph.policy[truth] | graph.policy[rival]) & graph.spares[rival]
    moves &= (theirs <= ours * (1 + SAME)).all(axis=0)
    moves = graph.on_cycles(moves) & graph.reach(graph.on_cycles(moves), home)[graph.source]
    return bool((theirs[:, moves] < ours[moves] * (1 - SAME)).any(axis=1).all())


def _mirrored_losers(graph: Graph, truth: int, ends: list[Mask], lasts: Mask) -> Mask:
    """(K,): rivals that lose by following `truth` in its classes `ends`, or none at all.

    Under exact Bayes, γ follows θ as often as θ follows γ, up to the prior. No other rival may
    keep exploring, since that could do the learning for these.
    """
    alike, gap = graph.alike(truth), graph.solution.action_gap
    lingers = np.any([_throughout(alike, each) for each in ends], axis=0)
    loses = lingers & lasts & np.all([gap[:, each].any(axis=1) for each in ends], axis=0)
    explores = lingers & ~_throughout(graph.policy, np.logical_or.reduce(ends))
    return loses & (graph.bayesian and not (explores & ~loses).any())
