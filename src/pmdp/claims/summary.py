"""Words that the report and the article share."""

from collections.abc import Sequence

import numpy as np

from pmdp.arrays import Indices
from pmdp.claims.comparison import Comparison
from pmdp.claims.examples import turns_away
from pmdp.results.claim import AUDIT, CONTRADICTED, INCONCLUSIVE, SUPPORTED, Claim
from pmdp.results.list_result import Result
from pmdp.text.labels import label_text

# The rows that check our own numbers. Our other rows ask a question about the problem.
SELF_TESTS = ("agreement", "under_certificates")
_PASSED = {SUPPORTED: "passed", CONTRADICTED: "failed", INCONCLUSIVE: "inconclusive"}
_FOUND = {SUPPORTED: "finding: yes", CONTRADICTED: "finding: no", INCONCLUSIVE: "finding: open"}


def verdict_text(claim: Claim) -> str:
    """The verdict for a reader, so that neither a control nor a finding reads as a fault."""
    if claim.expected:
        return "fails, as expected"
    if claim.source != AUDIT:
        return claim.verdict
    return (_PASSED if claim.key in SELF_TESTS else _FOUND)[claim.verdict]


def price(result: Result, agents: Sequence[str]) -> str:
    """How far Thompson sampling is from the best possible, and whether another agent helps."""
    comparison = Comparison.of(result, agents or ["thompson"])
    words = f"On “{result.name}”, Thompson sampling has regret {comparison.price_text('thompson')}."
    if len(agents) < 2:
        return words
    if not comparison.bracket.exact:
        words += f" {comparison.bracket_text()}"
    means = comparison.average("regret")[0][:, -1]
    stall = result.audit["stall"]
    advised = stall["agent"] if stall and stall["agent"] in agents else None
    other = advised or agents[1 + int(means[1:].argmin())]
    regret = comparison.regret_text(other)
    if comparison.beats(other, "thompson"):
        return f"{words} The agent {other} does better, with {regret}."
    if advised:
        return f"{words} The agent {other} is not clearly better, with {regret}."
    return f"{words} No other agent of this run is clearly better."


def named_actions(result: Result) -> tuple[list[str], Indices]:
    """The names of the actions, and (K, S): the position among them of each optimal action.

    In pricing, the prices that turn every customer away tie, and the lowest is taken. That one
    falls as the queue grows, which means nothing, so all of them get one name.
    """
    problem = result.solution.problem
    names, action = [label_text(each) for each in problem.actions], problem.pair_action
    if result.model == "pricing":
        names = [*(f"price {name}" for name in names), "turn customers away"]
        action = np.where(turns_away(problem), len(names) - 1, action)
    return names, action[result.solution.choice]
