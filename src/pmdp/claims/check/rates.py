"""What is proved of the paper's three rates, and what a stall or a tie means, in words."""

from pmdp.audit.proofs.rate_proofs import RateProofs
from pmdp.audit.proofs.stalls import FLOOR, HARMONIC, SLOW, Stall
from pmdp.audit.proofs.ties import Tie, Verdict
from pmdp.claims.check.schema import RateRecord, StallRecord, TieRecord
from pmdp.claims.check.witnesses import named, place, place_text
from pmdp.problem.finite import FiniteProblem
from pmdp.text.labels import label_text
from pmdp.text.numerals import rounded

RATES = {
    "informative_steps": "Informative steps grow linearly, with high probability (Proposition 1)",
    "exponential_error": "Posterior error falls exponentially",
    "bounded_regret": "Average regret is O(1/T)",
}
_ERROR = {
    SLOW: "falls more slowly than any exponential",
    HARMONIC: "falls so slowly that its sum over all t is infinite, as that of 1/t is",
    FLOOR: "never falls below a positive constant",
}
_MOST_LOSERS = 3


def rate_records(proofs: RateProofs) -> dict[str, RateRecord]:
    """For each key of `RATES`, whether it holds, with the evidence."""
    holds = proofs.holds
    eta, steps = _informative_steps(proofs)
    return {
        "informative_steps": {"holds": holds["informative_steps"], "eta": eta, "message": steps},
        "exponential_error": {"holds": holds["exponential_error"], "message": _error(proofs)},
        "bounded_regret": {"holds": holds["bounded_regret"], "message": _regret(proofs)},
    }


def stall_record(proofs: RateProofs, stall: Stall, cured_by_joint: bool) -> StallRecord:
    """A stall, what it costs, and what to do about it."""
    problem, bounded = proofs.graph.problem, proofs.holds["bounded_regret"]
    cost = {
        True: "The stall costs nothing in the long run: regret stays bounded.",
        False: f"{_loss(problem, stall)}.",
        None: "Whether regret stays bounded is not proved either way.",
    }[bounded]
    words, agent = f"{_error_under(problem, stall)}. {cost}", None
    if not proofs.separable(stall):
        words += (
            " No action tells the two apart from there, so no agent that uses this likelihood can."
        )
    elif not bounded:
        agent = "lookahead"
        words += " Try the agent lookahead, which values what an action teaches."
    if cured_by_joint:
        words += " With likelihood: joint there is no stall."
    return {
        "theta": problem.thetas[stall.truth],
        "rival": problem.thetas[stall.rival],
        **place(problem, stall.pair),
        "kind": stall.kind,
        "costly": None if bounded is None else not bounded,
        "agent": agent,
        "message": words,
    }


def tie_record(problem: FiniteProblem, tie: Tie) -> TieRecord:
    """The tie on which the verdict hangs."""
    taken, left = place(problem, tie.taken), place(problem, tie.left)
    order = "the actions listed in reverse"
    if tie.first_action is not None:
        order = f"{label_text(problem.actions[tie.first_action])} listed first"
    return {
        "theta": problem.thetas[tie.theta],
        "state": taken["state"],
        "actions": [taken["action"], left["action"]],
        "message": (
            f"The verdict hangs on a tie. Under {named(problem, tie.theta)}, actions "
            f"{label_text(taken['action'])} and {label_text(left['action'])} are equally good in "
            f"state {label_text(taken['state'])}, and the first listed is taken. "
            f"With {order}, {_verdict(tie.verdict)}."
        ),
    }


def _verdict(verdict: Verdict) -> str:
    if verdict.always_told:
        return "every two parameters keep being told apart, as the certificate needs"
    if verdict.exponential:
        return "there is no certificate, though the error falls exponentially"
    if verdict.exponential is None:
        return "there is no certificate"
    cost = {True: ", with bounded regret", False: ", and regret grows without bound", None: ""}
    return f"there is no certificate and learning stalls{cost[verdict.bounded]}"


def _informative_steps(proofs: RateProofs) -> tuple[float | None, str]:
    """The constant η of Proposition 1, if one is known, and the evidence."""
    problem = proofs.graph.problem
    if proofs.dry:
        truth, pair = proofs.dry
        state, action = place_text(problem, pair)
        return None, (
            f"Proved false under {named(problem, truth)}: its optimal policy settles on "
            f"uninformative actions, such as {action} in state {state}. With positive "
            "probability the share of informative steps tends to 0."
        )
    if proofs.unproved_steps:
        needed = "a bound on the time spent on uninformative actions"
        return None, _open(problem, proofs.unproved_steps, needed)
    if proofs.wait is not None:
        eta = rounded(1 / (4 * proofs.wait), up=False)
        return eta, (
            "Proved: the chance of fewer than η·t informative steps among the "
            f"first t is at most 2·exp(-η·t), with η = {eta:g}."
        )
    reason = "the truth is learned, and its policy keeps taking informative actions"
    if proofs.always_informed:
        reason = "no consistent policy can keep to uninformative actions"
    return None, f"Proved, without its constants: {reason}."


def _error(proofs: RateProofs) -> str:
    problem = proofs.graph.problem
    if proofs.worst:
        return f"Proved false. {_error_under(problem, proofs.worst)}."
    if proofs.unproved_error:
        needed = "a bound on how far the posterior odds can drift"
        return _open(problem, proofs.unproved_error, needed)
    if len(problem.thetas) == 1:
        return "One parameter has all the weight, so the error is 0."
    if rates := _span([bound.b for bound in proofs.bounds or ()], up=False):
        return f"Proved: it is at most a·exp(-b·t), where b is {rates}."
    return (
        "Proved, without constants: Thompson sampling keeps a chance, bounded away from 0, of "
        "telling the truth from the most probable wrong parameter within a few steps."
    )


def _regret(proofs: RateProofs) -> str:
    problem = proofs.graph.problem
    if proofs.worst and proofs.holds["bounded_regret"] is False:
        return f"Proved false. {_loss(problem, proofs.worst)}."
    if proofs.unproved_regret:
        needed = "a bound on how often a wrong parameter is followed at a loss"
        return _open(problem, proofs.unproved_regret, needed)
    if ceilings := _span([bound.regret_bound for bound in proofs.bounds or ()], up=True):
        return f"Proved: total regret never passes a ceiling of {ceilings}."
    return (
        "Proved, without a ceiling: each wrong parameter either loses its weight "
        "exponentially fast, or is followed at a loss only finitely often on average."
    )


def _error_under(problem: FiniteProblem, stall: Stall) -> str:
    state, action = place_text(problem, stall.pair)
    return (
        f"Under {named(problem, stall.truth)}, posterior error {_ERROR[stall.kind]}: its own "
        f"policy settles on actions that cannot tell it from {named(problem, stall.rival)}, "
        f"such as {action} in state {state}"
    )


def _loss(problem: FiniteProblem, stall: Stall) -> str:
    names = [named(problem, k) for k in stall.losers[:_MOST_LOSERS]]
    if len(stall.losers) > _MOST_LOSERS:
        names.append("another")
    return (
        f"Regret grows without bound under {' or '.join(names)}, because a wrong parameter is "
        "never ruled out, and its policy keeps being followed at a loss"
    )


def _open(problem: FiniteProblem, truths: list[int], needed: str) -> str:
    under = named(problem, truths[0])
    if len(truths) > 1:
        under += f" and {len(truths) - 1} more"
    return f"Not proved either way under {under}. No finite run can settle it: that takes {needed}."


def _span(constants: list[float | None], up: bool) -> str:
    """The range of a certificate's constant over the parameters, or "" if one has none."""
    known = [each for each in constants if each is not None]
    if not known or len(known) < len(constants):
        return ""
    least, most = (f"{rounded(end, up=up):g}" for end in (min(known), max(known)))
    return least if least == most else f"{least} to {most}, depending on θ"
