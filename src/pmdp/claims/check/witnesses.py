"""Parameters and places by their labels, and the sentences that say where two look alike."""

from pmdp.audit.witness import Confusion, Refusal
from pmdp.claims.check.schema import Place, Witness
from pmdp.problem.finite import FiniteProblem
from pmdp.text.labels import label_text


def named(problem: FiniteProblem, k: int) -> str:
    return f"θ = {label_text(problem.thetas[k])}"


def place(problem: FiniteProblem, pair: int) -> Place:
    """The labels of a pair."""
    state, action = problem.pair_state[pair], problem.pair_action[pair]
    return {"state": problem.states[state], "action": problem.actions[action]}


def place_text(problem: FiniteProblem, pair: int) -> tuple[str, str]:
    """The state and the action of a pair, in words."""
    where = place(problem, pair)
    return label_text(where["state"]), label_text(where["action"])


def confusion_record(problem: FiniteProblem, found: Confusion) -> Witness:
    """The witness that two parameters look alike, as data and in words."""
    thetas = [problem.thetas[found.first], problem.thetas[found.second]]
    first, second = named(problem, found.first), named(problem, found.second)
    if found.pair is None:
        return {
            "state": None,
            "action": None,
            "thetas": thetas,
            "costs_reward": found.costs_reward,
            "own_policy": False,
            "message": f"{first} and {second} can be told apart, "
            "but too slowly to certify in double precision.",
        }
    where, (state, action) = place(problem, found.pair), place_text(problem, found.pair)
    words = f"In state {state}, action {action} cannot tell {first} from {second}."
    if not found.costs_reward:
        words += " The two share an optimal policy, so this confusion costs no reward."
    return {
        "state": where["state"],
        "action": where["action"],
        "thetas": thetas,
        "costs_reward": found.costs_reward,
        "message": words,
    }


def refusal_record(problem: FiniteProblem, found: Refusal) -> Witness:
    """Why two parameters have no certificate."""
    witness = confusion_record(problem, found.confusion)
    witness["own_policy"] = found.own_policy
    if found.own_policy:
        witness["message"] += (
            " The optimal policy of one of the two never tells them apart from there on."
        )
    elif found.confusion.pair is not None:
        witness["message"] += (
            " Actions that Thompson sampling may take can keep them alike from there on."
        )
    return witness
