"""Verdicts on the paper's rates, and the cross-checks of our own numbers.

A rate is supported or contradicted only by a proof (`rate_proofs.py`). No curve's shape enters, and
an estimate that is over its certificate counts against us, not against the paper.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pmdp.audit.graph import Graph, live_part
from pmdp.audit.proofs.rate_proofs import RateProofs
from pmdp.claims.agreement import Agreement, bounds_agreement, simulation_agreement
from pmdp.claims.check.rates import RATES
from pmdp.claims.comparison import Comparison
from pmdp.results.claim import AUDIT, Claim, verdict_of
from pmdp.results.list_result import Result
from pmdp.text.labels import as_label, label_text
from pmdp.text.numerals import rounded

__all__ = ["RATES", "cross_checks", "rate_claims", "stalling_parameter"]


def rate_claims(result: Result, agents: Sequence[str] = ()) -> Iterator[Claim]:
    """The three rates, and the sense in which they are optimal."""
    constants = {"exponential_error": "b", "bounded_regret": "regret_bound"}
    live = result.solution.problem.prior > 0
    for key, claim in RATES.items():
        found = result.audit["rates"][key]
        numbers = key in constants and np.isfinite(result.bound(constants[key])[live]).all()
        words = found["message"]
        if not live.all():
            words += " Parameters of prior weight 0 are left out."
        file = "bounds.csv" if numbers else "assumptions.json"
        yield Claim(result.name, key, claim, verdict_of(found["holds"]), words, rests_on=file)
    yield _optimality(result, agents)


def cross_checks(result: Result) -> Iterator[Claim]:
    """The simulations against each other and the certificates, and the effect of the likelihood."""
    against = "the exact recursion" if result.has_exact else "importance sampling"
    found = simulation_agreement(result)
    words = _sentence(found)
    if result.has_exact:
        dropped = rounded(result["exact"]["dropped_mass"].max(), up=True)
        words += f" The recursion left out paths whose total probability is at most {dropped:g}."
    claim = f"The simulation agrees with {against}"
    file = "exact.csv" if result.has_exact else "tails.csv"
    yield Claim(result.name, "agreement", claim, _verdict(found), words, AUDIT, rests_on=file)

    if np.isfinite([result.bound("b"), result.bound("regret_bound")]).any():
        found = bounds_agreement(result)
        words = _sentence(found)
        if found.count and found.holds:
            words = (
                f"Of {found.count:,} estimates of regret and posterior error, none is above its "
                "proven bound by more than sampling error explains."
            )
        claim, key = "Every estimate lies under the certificates", "under_certificates"
        yield Claim(result.name, key, claim, _verdict(found), words, AUDIT, rests_on="bounds.csv")
    yield _likelihood(result)


def stalling_parameter(result: Result) -> int:
    """The position of the parameter whose stall matters most, or else of the highlighted one."""
    stall = result.audit["stall"]
    if stall is None:
        return result.highlight
    return result.thetas.index(label_text(as_label(stall["theta"])))


def _verdict(found: Agreement) -> str:
    return verdict_of(found.holds if found.count else None)


def _sentence(found: Agreement) -> str:
    if not found.count:
        return "No point is precise enough to compare. More paths would settle it."
    words = f"{str(found)[0].upper()}{str(found)[1:]}."
    return words if found.holds else f"{words} This is a fault of ours, and not of the paper."


def _optimality(result: Result, agents: Sequence[str]) -> Claim:
    """The paper's "asymptotically optimal" is about the order of the regret, not its size."""
    holds = result.audit["rates"]["bounded_regret"]["holds"]
    words = {
        True: "Total regret is bounded, so average regret falls like 1/T, and no agent that ever "
        "errs can do better than that order. This says nothing of the constant.",
        False: "The paper means an average regret of order 1/T, but total regret is unbounded.",
        None: "The paper means an average regret of order 1/T. Only a proof can settle it.",
    }[holds]
    measured = (result.folder / "least_regret.csv").exists()
    if measured:
        comparison = Comparison.of(result, agents)
        words += (
            f" After {result.horizon:,} steps, averaged over the prior, Thompson sampling has "
            f"regret {comparison.price_text('thompson')}."
        )
        if agents:
            words += f" {comparison.bracket_text()}"
    return Claim(
        result.name,
        "asymptotically_optimal",
        "Thompson sampling is asymptotically optimal, in the order of its regret",
        verdict_of(holds),
        words,
        rests_on="least_regret.csv" if measured else "assumptions.json",
    )


def _likelihood(result: Result) -> Claim:
    name = "product" if result.likelihood == "joint" else "joint"
    solution = live_part(result.solution)
    found = {key: result.audit["rates"][key]["holds"] for key in RATES}
    other = RateProofs(Graph(solution, name)).holds
    changed = [key for key in RATES if other[key] != found[key]]
    words = " ".join(
        f"{RATES[key]}: {verdict_of(other[key])} with the {name} likelihood." for key in changed
    )
    holds: bool | None = not any({found[key], other[key]} == {True, False} for key in RATES)
    if holds and None in (*found.values(), *other.values()):
        holds, words = None, f"{words} A proof of each open rate would settle it.".strip()
    return Claim(
        result.name,
        "likelihood",
        "The choice of likelihood changes no verdict",
        verdict_of(holds),
        words or f"With the {name} likelihood, proofs give the same verdicts on the three rates.",
        AUDIT,
    )
