"""Does the verdict hang on a tie? Of equally good actions, the first listed is taken."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmdp.arrays import Indices
from pmdp.audit.graph import Graph
from pmdp.audit.proofs.rate_proofs import RateProofs
from pmdp.audit.witness import Record, named, place
from pmdp.text.labels import label_text

_MOST_ORDERS = 12


def deciding_tie(graph: Graph) -> Record | None:
    """A tie that another order of the actions breaks differently, with another verdict."""
    problem, choice = graph.problem, graph.solution.choice
    met = np.array([graph.states_of(graph.met(k, k)) for k in range(len(choice))])
    usual = None
    for order, other in _other_orders(graph):
        changed = (other != choice) & met
        if not changed.any():
            continue
        rival = Graph(replace(graph.solution, choice=other), graph.likelihood)
        usual = usual or _verdict(RateProofs(graph))
        if (verdict := _verdict(RateProofs(rival))) == usual:
            continue
        # A tie that changes what is learned is the likeliest cause, and one at the start the first.
        telling = graph.informative[choice] != graph.informative[other]
        k, s = np.unravel_index(np.argmax(changed * (1 + 2 * telling + graph.start)), changed.shape)
        taken, left = (place(problem, each[k, s])["action"] for each in (choice, other))
        words = (
            f"The verdict hangs on a tie. Under {named(problem, int(k))}, actions "
            f"{label_text(taken)} and {label_text(left)} are equally good in state "
            f"{label_text(problem.states[s])}, and the first listed is taken. "
            f"With {order}, {verdict}."
        )
        where = {"theta": problem.thetas[k], "state": problem.states[s]}
        return {**where, "actions": [taken, left], "message": words}
    return None


def _other_orders(graph: Graph) -> Iterator[tuple[str, Indices]]:
    """The (K, S) optimal policies with one tied action listed first, and with the list reversed."""
    problem, choice = graph.problem, graph.solution.choice
    k, pair = np.nonzero((graph.solution.action_gap == 0) & ~graph.policy)
    state, action = problem.pair_state[pair], problem.pair_action[pair]
    tied = np.unique(action)
    for first in tied[:_MOST_ORDERS]:
        other, these = choice.copy(), action == first
        other[k[these], state[these]] = pair[these]
        yield f"{label_text(problem.actions[first])} listed first", other
    if len(tied) > 1:
        other = choice.copy()
        np.maximum.at(other, (k, state), pair)
        yield "the actions listed in reverse", other


def _verdict(outlook: RateProofs) -> str:
    if all(each.always_told for each in outlook.learning):
        return "every two parameters keep being told apart, as the certificate needs"
    error, regret = (outlook.holds[key] for key in ("exponential_error", "bounded_regret"))
    if error is False:
        cost = {True: ", with bounded regret", False: ", and regret grows without bound", None: ""}
        return f"there is no certificate and learning stalls{cost[regret]}"
    return "there is no certificate" + ", though the error falls exponentially" * bool(error)
