"""What was found of the paper's three assumptions, by label and in words."""

import math

from pmdp.arrays import Indices
from pmdp.audit.assumptions.checks import Assumptions, Chain, SpecialStates
from pmdp.audit.assumptions.pairs import Divergences, RulingOut
from pmdp.audit.assumptions.pathwise import FewerVisits, NotErgodic, PathComparison
from pmdp.audit.assumptions.visits import RateForm, VisitRates
from pmdp.audit.graph import Graph
from pmdp.claims.check import schema
from pmdp.claims.check.witnesses import confusion_record, named, place, place_text
from pmdp.problem.finite import FiniteProblem
from pmdp.text.labels import label_text
from pmdp.text.numerals import rounded
from pmdp.text.policies import policy_text

_MOST_NAMES = 5


def assumptions_record(graph: Graph, found: Assumptions) -> schema.AssumptionsRecord:
    """The part of `assumptions.json` that is about the assumptions."""
    problem = graph.problem
    return {
        "holds": found.holds,
        "special_states": [problem.states[s] for s in found.special.states],
        "assumption_1": _ergodicity(problem, found.chains),
        "assumption_2": _special_states(problem, found.special),
        "assumption_3": _rate_form(problem, found.rate_form),
        "printed_assumption_3": _printed_form(problem, found),
        "relaxed_assumption_3": _relaxed_form(problem, found),
        "absolute_continuity": _continuity(problem, found.ruling_out),
        "pairs": _pairs(graph, found.divergences),
    }


def path_comparison_text(problem: FiniteProblem, found: PathComparison) -> str:
    """Whether Assumption 3 holds as printed, for one s* and one μ̄."""
    actions = [problem.actions[a] for a in problem.pair_action[found.policy]]
    rule = policy_text(problem.states, actions)
    if len(set(actions)) == 1:
        rule = f"always action {label_text(actions[0])}"
    fault = found.fault
    if isinstance(fault, NotErgodic):
        trouble = "is periodic" if fault.periodic else "can stop visiting s*"
        words = f"under {named(problem, fault.truth)}, μ̄ {trouble}."
    elif isinstance(fault, FewerVisits):
        words = (
            f"under {named(problem, fault.truth)}, a consistent policy visits s* "
            f"{fault.least:.4g} times on average in {fault.steps} steps, and μ̄ "
            f"{fault.usual:.4g} times."
        )
    elif found.holds:
        words = (
            "μ̄ is ergodic, and with shared random numbers every consistent policy is in s* "
            "whenever μ̄ is."
        )
    else:
        words = (
            "not decided. We found no way to share random numbers under which every consistent "
            "policy visits s* as often as μ̄. Such a way would settle it."
        )
    return f"With s* = {label_text(problem.states[found.state])} and μ̄ = ({rule}): {words}"


def _ergodicity(problem: FiniteProblem, chains: list[Chain]) -> schema.FirstAssumption:
    faulty = [k for k, chain in enumerate(chains) if not chain.ergodic]
    words = "Each optimal policy gives one aperiodic recurrent class."
    if faulty:
        chain = chains[faulty[0]]
        first, *others = (label_text(problem.states[s]) for s in chain.recurrent_states)
        words = f"Under {named(problem, faulty[0])}, state {first}"
        if others:
            words += f" and state {others[0]} lie in separate recurrent classes."
        else:
            words += f" recurs with period {chain.period}."
    return {
        "holds": not faulty,
        "message": words,
        "chains": [
            {"theta": theta, "recurrent_classes": len(each.recurrent_states), "period": each.period}
            for theta, each in zip(problem.thetas, chains, strict=True)
        ],
    }


def _special_states(problem: FiniteProblem, special: SpecialStates) -> schema.SecondAssumption:
    if special.confusion:
        witness = confusion_record(problem, special.confusion)
        words = f"In every state some optimal action is uninformative. {witness['message']}"
        return {"holds": False, "message": words, "witness": witness}
    count = len(special.states)
    where = "states " if count > 1 else "state "
    where += ", ".join(label_text(problem.states[s]) for s in special.states[:_MOST_NAMES])
    if count > _MOST_NAMES:
        where += f" and {count - _MOST_NAMES} more"
    if not special.recurrent:
        where += ", to which no optimal policy keeps returning"
    return {"holds": True, "message": f"Every optimal action is informative in {where}."}


def _rate_form(problem: FiniteProblem, found: RateForm) -> schema.ThirdAssumption:
    rates = found.rates
    if rates is None:
        words = "There is no state s* to visit, because Assumption 2 fails."
        return {"holds": False, "message": words, "state": None, "least_rate": 0.0, "rates": []}
    words = _rates_text(problem, rates)
    if not found.holds:
        words = "Each s* can be avoided for ever by some consistent policy."
    if found.escape is not None:
        state, action = place_text(problem, found.escape)
        words += (
            f" Under {named(problem, rates.slowest)}, one that takes action {action} in state "
            f"{state} stops visiting state {label_text(problem.states[rates.state])}."
        )
    return {
        "holds": found.holds,
        "message": words,
        "state": problem.states[rates.state],
        "least_rate": rates.rates[rates.slowest],
        "rates": [
            {"theta": theta, "rate": rate, "policy": _policy(problem, pairs)}
            for theta, rate, pairs in zip(problem.thetas, rates.rates, rates.policies, strict=True)
        ],
    }


def _printed_form(problem: FiniteProblem, found: Assumptions) -> schema.PrintedThird:
    example, rates = found.pathwise.example, found.pathwise_rates
    if example and rates:
        words = path_comparison_text(problem, example)
        if rates is not found.rate_form.rates:  # it is about another state
            words += f" {_rates_text(problem, rates)}"
        return {
            "holds": True,
            "state": problem.states[example.state],
            "policy": _policy(problem, example.policy),
            "message": words,
            "least_rate": rates.rates[rates.slowest],
        }
    if not found.rate_form.holds:
        words = "It would imply that s* is visited at a positive rate, and that fails."
    elif found.pathwise.holds is False:
        words = (
            "For each s* and each stationary μ̄, either μ̄ is not ergodic or some consistent policy "
            "has fewer visits on average."
        )
    else:
        words = (
            "Not decided. It needs one fixed policy μ̄ such that, on the same random numbers, every "
            "consistent policy has always visited s* at least as often as μ̄. We tried some "
            "candidates and could show this for none. The paper's proof needs only the weaker rate "
            "form."
        )
    return {"holds": found.pathwise.holds, "state": None, "policy": None, "message": words}


def _relaxed_form(problem: FiniteProblem, found: Assumptions) -> schema.RelaxedThird:
    relaxed = found.relaxed_form
    if relaxed.home is None:
        return {"holds": False, "message": "No state is revisited by every consistent policy."}
    home = problem.states[relaxed.home]
    name = label_text(home)
    if not relaxed.holds:
        words = f"A consistent policy can keep returning to state {name} and never meet an s*."
        return {"holds": False, "message": words}
    words = f"Every consistent policy keeps returning to state {name}, "
    if relaxed.home in found.special.states:
        words += "which is itself an s*."
    else:
        words += f"and meets an s* between visits with a probability {_at_least(relaxed.chance)}."
    return {"holds": True, "message": words, "state": home, "probability": relaxed.chance}


def _continuity(problem: FiniteProblem, found: RulingOut | None) -> schema.Continuity:
    if found is None:
        return {"holds": True, "message": "No observation rules a parameter out."}
    state, action = place_text(problem, found.pair)
    thetas = [problem.thetas[found.allows], problem.thetas[found.forbids]]
    return {
        "holds": False,
        "witness": {**place(problem, found.pair), "thetas": thetas},
        "message": (
            f"In state {state}, action {action} has an outcome that {named(problem, found.allows)} "
            f"allows and that rules out {named(problem, found.forbids)}. The paper's proof "
            "excludes this; ours do not."
        ),
    }


def _pairs(graph: Graph, found: Divergences) -> list[schema.PairRecord]:
    return [
        {
            **place(graph.problem, m),
            "informative": bool(graph.informative[m]),
            "playable": bool(found.played[m]),
            "least_kl": _finite(found.least[m]),
            "greatest_kl": _finite(found.greatest[m]),
        }
        for m in range(len(found.played))
    ]


def _policy(problem: FiniteProblem, pairs: Indices) -> schema.Policy:
    places = zip(problem.pair_state[pairs], problem.pair_action[pairs], strict=True)
    return [[problem.states[s], problem.actions[a]] for s, a in places]


def _rates_text(problem: FiniteProblem, rates: VisitRates) -> str:
    return (
        f"Every consistent policy visits state {label_text(problem.states[rates.state])} at a "
        f"long-run rate {_at_least(rates.rates[rates.slowest])}. "
        f"The rate is least under {named(problem, rates.slowest)}."
    )


def _at_least(value: float | None) -> str:
    if value is None:
        return "above 0, of a size that could not be resolved"
    return f"of at least {rounded(value * (1 + 1e-12), up=False):g}"


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
