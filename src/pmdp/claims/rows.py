"""Every claim that is checked for a problem, and the answer that they add up to."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pmdp.claims.agreement import critical_value
from pmdp.claims.argument.counterexamples import ASSUMPTION_3, TWO_CLASSES
from pmdp.claims.examples import is_example, stands_for_the_paper
from pmdp.claims.rates import cross_checks, rate_claims
from pmdp.claims.remarks import named_policy, remark_claim
from pmdp.claims.summary import SELF_TESTS
from pmdp.models.catalogue import PAPER_MODELS
from pmdp.results.claim import AUDIT, CONTRADICTED, PAPER, Claim, verdict_of
from pmdp.results.list_result import Result

PAPER_SECONDS_PER_PATH = 1e-3
STEPS_IN_A_PATH = 1000  # the paper states no horizon
_LEAST_PATHS = 100  # for a normal test of a sum of many rewards
_ASSUMPTIONS = {
    "assumption_1": "Assumption 1: optimal policies are ergodic",
    "assumption_2": "Assumption 2: some state s* is always informative",
    "assumption_3": "Assumption 3 in a weaker form: s* is visited at a positive rate",
}
# Counterexamples that are problems of their own, and so have their verdicts in `statements.csv`.
_ELSEWHERE = {
    "assumption_3_printed": (
        f"It can fail where every action is informative: see the result folder {ASSUMPTION_3}."
    ),
    "empty_queue": f"With two classes, βR ≥ h is not enough: see the result folder {TWO_CLASSES}.",
}


def claims(result: Result, seconds_per_step: float, agents: Sequence[str] = ()) -> Iterator[Claim]:
    """The rows of `claims.csv` for one problem."""
    for row in _claims(result, seconds_per_step, agents):
        cites = stands_for_the_paper(result.name, result.model, result.settings)
        if cites and not result.control_for and row.key in _ELSEWHERE:
            yield replace(row, evidence=f"{row.evidence} {_ELSEWHERE[row.key]}")
        else:
            yield row


def _claims(result: Result, seconds_per_step: float, agents: Sequence[str]) -> Iterator[Claim]:
    excuse = "control" if result.control_for else "outside the assumptions"
    for row in (*_assumptions(result), *rate_claims(result, agents)):
        # The paper asserts the printed form for its own models, and for no others.
        unclaimed = row.key == "assumption_3_printed" and result.model not in PAPER_MODELS
        outside = unclaimed or not result.audit["holds"]
        yield replace(row, expected=excuse) if row.verdict == CONTRADICTED and outside else row
    yield from cross_checks(result)
    if result.control_for:
        return
    yield _uninformative_actions(result)
    if result.model in ("admission", "pricing"):
        yield _negative_gain_regret(result)
    if is_example(result.model, result.settings, result.solution.problem):
        yield remark_claim(result)
    yield _cost(result, seconds_per_step)


def answer(result: Result, rows: Sequence[Claim]) -> str:
    """What the audit found on one problem: a sentence, and one for each claim that fails."""
    audit = result.audit
    error, regret = (
        audit["rates"][key]["holds"] for key in ("exponential_error", "bounded_regret")
    )
    cost = {
        True: "its regret stays bounded",
        False: "its regret grows without bound",
        None: "whether its regret stays bounded is open",
    }[regret]
    if error:
        words = f"Thompson sampling is proved to learn exponentially fast, and {cost}"
        if not audit["holds"]:
            words += ", although the paper's assumptions fail"
    elif error is None:
        words = f"Neither exponential learning nor a stall is proved, and {cost}"
    else:
        words = f"Thompson sampling is proved to stall, {'but' if regret else 'and'} {cost}"
        words += (
            ", as this control was built to show"
            if result.control_for
            else ", on a problem outside the paper's assumptions"
        )
    if audit["tie"]:
        words += "; the verdict hangs on a tie between actions"
    failed = [x for x in rows if (x.problem, x.verdict) == (result.name, CONTRADICTED)]
    if any(row.key in SELF_TESTS for row in failed):
        words += "; but a check of our own numbers failed, so do not trust them"
    surprises = [row for row in failed if row.source == PAPER and not row.expected]
    if not stands_for_the_paper(result.name, result.model, result.settings):
        surprises = [row for row in surprises if not row.changed]  # those say nothing of this one
    return " ".join([f"{words}.", *map(_failure, surprises)])


def _failure(row: Claim) -> str:
    if row.changed:
        return f"“{row.claim}” fails, but only at changed settings ({row.changed})."
    return f"“{row.claim}” fails."


def _assumptions(result: Result) -> Iterator[Claim]:
    for key, claim in _ASSUMPTIONS.items():
        found = result.audit[key]
        yield Claim(result.name, key, claim, verdict_of(found["holds"]), found["message"])
    found = result.audit["printed_assumption_3"]
    holds, words = found["holds"], found["message"]
    if named := named_policy(result):  # where the example's policy will not serve, another may
        if named.holds in (True, holds):
            holds, words = named
        else:
            words = f"{named.message} {words}"
    claim = "Assumption 3 as printed: on every path, s* is visited as often as by a policy μ̄"
    yield Claim(result.name, "assumption_3_printed", claim, verdict_of(holds), words)


def _uninformative_actions(result: Result) -> Claim:
    playable = [pair for pair in result.audit["pairs"] if pair["playable"]]
    blind = sum(not pair["informative"] for pair in playable)
    share = 1 - result["curves"]["informative_fraction"][result.solution.problem.prior > 0, -1]
    holds: bool | None = bool(blind)
    if blind:
        verb, take = ("is", "It takes") if blind == 1 else ("are", "They take")
        words = (
            f"Of the {len(playable)} state-action pairs that it can reach, {blind} {verb} "
            f"uninformative. {take} up {share.min():.0%} to {share.max():.0%} of the simulated "
            "decisions, depending on θ."
        )
        if not share.max() > 0:
            holds = None
            words += " A longer run may meet one."
    else:
        words = (
            f"A finding, and no fault: all {len(playable)} state-action pairs that it can reach "
            "are informative, so this problem does not test the paper's point, that learning "
            "survives uninformative actions."
        )
    return Claim(
        result.name,
        "uninformative_actions",
        "Thompson sampling takes uninformative actions here",
        verdict_of(holds),
        words,
        AUDIT,  # the paper says that such actions exist, and not that they are taken
        rests_on="curves.csv" if blind else "assumptions.json",
    )


def _negative_gain_regret(result: Result) -> Claim:
    live, final = result.solution.problem.prior > 0, result["curves"]["gain_regret"][:, -1]
    value, error = final[live], result["curves"]["gain_regret_se"][live, -1]
    margin, tested = (
        critical_value(len(value)) * error,
        (error > 0) & (result.paths >= _LEAST_PATHS),
    )
    negative, positive = (tested & (value < -margin)).sum(), (tested & (value > margin)).sum()
    words = (
        f"After {result.horizon:,} steps, regret against the gain (t times the optimal gain, less "
        f"the reward earned) is significantly negative for {negative} of {len(value)} "
        "parameters."
    )
    holds = None
    if 2 * negative > len(value):
        holds = True
    elif 2 * positive >= len(value):
        holds = False
    else:
        words += " More paths may settle it."
    claim, key = "Regret against the gain is negative for most parameters", "negative_gain_regret"
    return Claim(result.name, key, claim, verdict_of(holds), words, AUDIT, rests_on="curves.csv")


def _cost(result: Result, seconds_per_step: float) -> Claim:
    # The time itself is left out, so that this file is the same from run to run. A slower machine
    # or a larger problem could not contradict the paper.
    fast = seconds_per_step * STEPS_IN_A_PATH <= PAPER_SECONDS_PER_PATH
    words = (
        f"A path of {STEPS_IN_A_PATH:,} steps took {'less' if fast else 'more'} than that here; "
        "cost.json has the time."
    )
    if not fast:
        words += " The paper's own machine would settle it."
    file = "../cost.json"
    claim = f"A path costs no more than the paper's {PAPER_SECONDS_PER_PATH * 1e3:g} ms"
    return Claim(result.name, "cost", claim, verdict_of(fast or None), words, rests_on=file)
