"""Does the verdict hang on a tie? Of equally good actions, the first listed is taken."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pmdp.arrays import Indices
from pmdp.audit.graph import Graph
from pmdp.audit.proofs.rate_proofs import RateProofs

_MOST_ORDERS = 12


@dataclass(frozen=True)
class Verdict:
    """What the graph proves, as far as a change in it is worth reporting."""

    always_told: bool  # every two parameters keep being told apart, as the certificate needs
    exponential: bool | None = None  # only if they do not
    bounded: bool | None = None  # only if the error is not exponential


@dataclass(frozen=True)
class Tie:
    """Two equally good pairs under a parameter, and the verdict with another order of actions."""

    theta: int
    taken: int
    left: int
    first_action: int | None  # the one that the other order lists first; None if it is the reverse
    verdict: Verdict


def deciding_tie(graph: Graph) -> Tie | None:
    """A tie that another order of the actions breaks differently, with another verdict."""
    choice = graph.solution.choice
    met = np.array([graph.states_of(graph.met(k, k)) for k in range(len(choice))])
    usual = None
    for first_action, other in _other_orders(graph):
        changed = (other != choice) & met
        if not changed.any():
            continue
        usual = usual or _verdict(graph)
        verdict = _verdict(Graph(replace(graph.solution, choice=other), graph.likelihood))
        if verdict == usual:
            continue
        # A tie that changes what is learned is the likeliest cause, and one at the start the first.
        telling = graph.informative[choice] != graph.informative[other]
        k, s = np.unravel_index(np.argmax(changed * (1 + 2 * telling + graph.start)), changed.shape)
        return Tie(int(k), int(choice[k, s]), int(other[k, s]), first_action, verdict)
    return None


def _other_orders(graph: Graph) -> Iterator[tuple[int | None, Indices]]:
    """The (K, S) optimal policies with one tied action listed first, and with the list reversed."""
    problem, choice = graph.problem, graph.solution.choice
    k, pair = np.nonzero((graph.solution.action_gap == 0) & ~graph.policy)
    state, action = problem.pair_state[pair], problem.pair_action[pair]
    tied = np.unique(action)
    for first in tied[:_MOST_ORDERS]:
        other, these = choice.copy(), action == first
        other[k[these], state[these]] = pair[these]
        yield int(first), other
    if len(tied) > 1:
        other = choice.copy()
        np.maximum.at(other, (k, state), pair)
        yield None, other


def _verdict(graph: Graph) -> Verdict:
    proofs = RateProofs(graph)
    if all(each.always_told for each in proofs.learning):
        return Verdict(always_told=True)
    exponential = proofs.holds["exponential_error"]
    if exponential is False:
        return Verdict(False, exponential, proofs.holds["bounded_regret"])
    return Verdict(False, exponential)
