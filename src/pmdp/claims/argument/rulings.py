"""The verdicts of `statements.csv` that follow from a run."""

from collections.abc import Callable, Sequence
from posixpath import normpath
from typing import NamedTuple

import numpy as np

from pmdp.audit.graph import Graph
from pmdp.claims.argument.counterexamples import ASSUMPTION_3, TOLLS, TWO_CLASSES
from pmdp.claims.argument.evidence import Evidence, LineFit
from pmdp.claims.remarks import named_policy
from pmdp.models.catalogue import PAPER_MODELS
from pmdp.results.claim import CONTRADICTED, SUPPORTED
from pmdp.results.list_result import Result
from pmdp.text.numerals import at_least, short

REPAIRED, NOT_CHECKED = "repaired", "not checked"
COMPUTATION, ARGUMENT = "computation", "written argument"
_LOOKS_STRAIGHT = 0.99  # an R² that passes the paper's test, which is by eye


class Ruling(NamedTuple):
    verdict: str
    evidence: str
    rests_on: tuple[str, ...] = ()  # relative to the results
    basis: str = ""


class Test(NamedTuple):
    """One statement, tried on one problem."""

    holds: bool | None
    words: str
    file: str = "assumptions.json"  # relative to the problem's folder


def on_examples(
    evidence: Evidence,
    test: Callable[[Result], Test],
    models: Sequence[str] = PAPER_MODELS,
    if_false: str = CONTRADICTED,
) -> Ruling:
    """One failure decides. Support needs every one of `models`."""
    present = [evidence.examples[model] for model in models if model in evidence.examples]
    tests = [test(result) for result in present]
    names_by_words: dict[str, list[str]] = {}
    for result, each in zip(present, tests, strict=True):
        names_by_words.setdefault(each.words, []).append(result.name)
    words = [f"On {', '.join(names)}: {text}" for text, names in names_by_words.items()]
    if lacking := [model for model in models if model not in evidence.examples]:
        words.insert(0, f"This run lacks {', '.join(lacking)} with the paper's settings.")
    verdict = SUPPORTED
    if any(each.holds is False for each in tests):
        verdict = if_false
    elif lacking or any(each.holds is None for each in tests):
        verdict = NOT_CHECKED
    files = (normpath(f"{x.folder.name}/{y.file}") for x, y in zip(present, tests, strict=True))
    basis = COMPUTATION if tests else ""
    return Ruling(verdict, " ".join(words), tuple(dict.fromkeys(files)), basis)


def from_claims(evidence: Evidence, key: str, *models: str) -> Ruling:
    """What `claims.csv` says under `key`, of `models` or else of all three."""

    def test(result: Result) -> Test:
        claim = evidence.claim(result, key)
        holds = {SUPPORTED: True, CONTRADICTED: False}.get(claim.verdict)
        return Test(holds, claim.evidence, claim.rests_on)

    return on_examples(evidence, test, models or PAPER_MODELS)


def some_policy_serves(result: Result) -> Test:
    found = result.audit["printed_assumption_3"]
    return Test(found["holds"], found["message"])


def named_policy_serves(result: Result) -> Test:
    named = named_policy(result)
    if named is None:
        return Test(False, "The empty state is not an s*.")
    return Test(named.holds, f"{named.message} We compare μ̄ with consistent policies only.")


def has_uninformative_actions(result: Result) -> Test:
    pairs = result.audit["pairs"]
    blind = [pair for pair in pairs if not pair["informative"]]
    words = f"The uninformative state-action pairs number {len(blind)} of {len(pairs)}"
    if blind and not any(pair["playable"] for pair in blind):
        words += ", though Thompson sampling never plays one"
    return Test(bool(blind), f"{words}.")


def opening_is_informative(result: Result) -> Test:
    full = result.solution.problem.states[-1]
    holds = all(
        pair["informative"] == (pair["action"] == "open" and pair["state"] != full)
        for pair in result.audit["pairs"]
    )
    if holds:
        return Test(True, "So it is, except that opening a full queue teaches nothing either.")
    return Test(False, "Other actions than these are informative.")


def product_is_bayes(result: Result) -> Test:
    if Graph(result.solution, "product").bayesian:
        return Test(True, "The product gives the exact posterior.", "solution.npz")
    words = (
        "Reward and next state are dependent, so the product of their laws counts evidence twice. "
        "Their joint law gives the exact posterior, and Theorem 2 holds with either."
    )
    return Test(False, words, "solution.npz")


def straight_in_the_limit(result: Result) -> Test:
    holds = result.audit["rates"]["bounded_regret"]["holds"]
    if not holds:
        return Test(holds, "Total regret is not proved to be bounded.")
    words = "Total regret rises to a finite limit R, so the inverse tends to the line of slope 1/R."
    return Test(True, words, "bounds.csv")


def fit_text(fit: LineFit) -> str:
    return f"{fit.r_squared:.4f} ({fit.problem}, θ = {fit.theta})"


def line_confirms_the_rate(evidence: Evidence) -> Ruling:
    """It cannot if a control with unbounded regret passes the same test."""
    control, worst = evidence.control_fit, evidence.worst_fit
    if not (control and worst):
        words = "This run has no control of unbounded regret to fit beside the paper's problems."
        return Ruling(NOT_CHECKED, words)
    words = (
        f"Over t = {control.first_t:,} to {control.last_t:,}, a line fits with R² = "
        f"{fit_text(control)} where regret is proved to be unbounded. The worst fit where it is "
        f"proved to be bounded has R² = {fit_text(worst)}. "
    )
    if control.r_squared >= _LOOKS_STRAIGHT:
        words += "So the plot does not tell a regret like log T from a bounded one."
        return Ruling(CONTRADICTED, words, ("line_fits.csv",), COMPUTATION)
    words += "At this horizon the control does not pass for straight, which settles nothing."
    return Ruling(NOT_CHECKED, words, ("line_fits.csv",), COMPUTATION)


def proof_gives_a_rate(evidence: Evidence) -> Ruling:
    if not evidence.rates:
        return Ruling(NOT_CHECKED, "This run has no problem with the paper's settings.")
    theirs, ours = np.array([(row.paper_b, row.b) for row in evidence.rates]).T
    words = (
        "The rate is positive, which is all that the paper says. With the μ̄ and s* that the "
        f"examples name, it is at most {short(theirs.min(), 2)} to {short(theirs.max(), 2)} on "
        f"{', '.join(dict.fromkeys(row.problem for row in evidence.rates))}, depending on θ. "
        f"Our certified rates there are {at_least(ours.min())} to {at_least(ours.max())}."
    )
    verdict = SUPPORTED if (theirs > 0).all() else NOT_CHECKED
    return Ruling(verdict, words, ("proof_rates.csv",), COMPUTATION)


def example_1_generalises(evidence: Evidence) -> Ruling:
    record = evidence.counterexample(TWO_CLASSES)
    if record is None or record["assumption_2"]["holds"]:
        return Ruling(NOT_CHECKED, "This run has no counterexample.")
    words = (
        "Not without a further condition. With two classes of customers that pay "
        f"{TOLLS[0]} and {TOLLS[1]}, βR ≥ h holds for both. Yet Assumption 2 fails. "
        f"{record['assumption_2']['message']} "
    )
    if record["stall"]:
        words += f"{record['stall']['message']} "
    words += "With other settings it does carry over, as config/extensions.yaml shows."
    files = ("assumptions.json", "policies.csv", "config.yaml")
    return Ruling(CONTRADICTED, words, tuple(f"{TWO_CLASSES}/{x}" for x in files), COMPUTATION)


def covers_informative_problems(evidence: Evidence) -> Ruling:
    record = evidence.counterexample(ASSUMPTION_3)
    if (
        record is None
        or record["printed_assumption_3"]["holds"] is not False
        or not all(pair["informative"] for pair in record["pairs"])
    ):
        return Ruling(NOT_CHECKED, "This run has no counterexample.")
    words = (
        "Assumption 3, as printed, fails on a problem of two states in which every action is "
        f"informative. {record['printed_assumption_3']['message']}"
    )
    if record["assumption_3"]["holds"]:
        words += " A positive rate of visits to s*, which is all that the proof needs, holds there."
    files = ("assumptions.json", "problem.csv", "config.yaml")
    return Ruling(CONTRADICTED, words, tuple(f"{ASSUMPTION_3}/{x}" for x in files), COMPUTATION)
