"""The main findings of a run, a sentence each, for the console, the report and the article."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pmdp.claims.argument import rulings
from pmdp.claims.argument.evidence import Evidence
from pmdp.claims.comparison import Comparison
from pmdp.claims.ranges import range_answer
from pmdp.claims.rows import answer
from pmdp.claims.scope import Scope, listing
from pmdp.results.claim import CONTRADICTED, SUPPORTED, Claim
from pmdp.results.list_result import PRECISE, Result
from pmdp.results.range_result import RangeResult
from pmdp.text.numerals import at_least, interval, short


class Finding(NamedTuple):
    text: str
    rests_on: str  # a file, relative to the results


def answers(
    results: Sequence[Result], claims: Sequence[Claim], given: Sequence[RangeResult]
) -> dict[str, str]:
    """Whether Thompson sampling learns, for each list and each range that the config gives."""
    on_lists = {each.name: answer(each, claims) for each in results}
    return on_lists | {each.name: range_answer(each) for each in given}


def main_findings(
    folder: Path,
    results: Sequence[Result],
    claims: Sequence[Claim],
    ranges: Sequence[RangeResult],
    agents: Sequence[str] = (),
) -> list[Finding]:
    """What `answers` does not say. A study of one's own ends with the best of any `agents`."""
    evidence = Evidence(folder, results, claims)
    main = [result for result in results if not result.control_for]
    found: list[Finding] = []
    if evidence.of_the_paper:
        found += _on_the_paper(evidence)
    found += _likelihood(evidence, main)
    found += _off_the_list(evidence, ranges)
    given = [each for each in ranges if not each.listed]
    if agents and Scope.of([*results, *given]).own:
        found += _best_agents([*main, *given], agents)
    return found


def _best_agents(results: Sequence[Result | RangeResult], agents: Sequence[str]) -> list[Finding]:
    """Which of the `agents` has the least regret on each problem."""
    found = []
    for result in results:
        comparison = Comparison.of(result, agents)
        evidence = f"{result.folder.name}/agents.csv"
        if not comparison.average("regret")[0].any():
            found.append(Finding(f"On {result.name}, no agent had any regret.", evidence))
            continue
        best, *tied = comparison.winners()
        words = (
            f"On {result.name}, {best} has the least regret after {result.horizon:,} steps, "
            f"{comparison.regret_text(best)}"
        )
        if tied:
            words += f", but is not clearly better than {listing(tied)}"
        if best != "thompson":
            words += f". Thompson sampling has {comparison.regret_text('thompson')}"
        found.append(Finding(f"{words}.", evidence))
    return found


def _on_the_paper(evidence: Evidence) -> Iterator[Finding]:
    words = "The paper's theorems stand, but the step by Azuma's inequality needs a short repair."
    if evidence.rates:
        least = min(evidence.rates, key=lambda row: row.paper_b)
        words += (
            f" The proof's own rate can be as low as {short(least.paper_b, 1)}, where we certify "
            f"{at_least(least.b)}."
        )
    yield Finding(words, "statements.csv")

    fit = evidence.control_fit
    if fit and rulings.line_confirms_the_rate(evidence).verdict == CONTRADICTED:
        yield Finding(
            "The paper's Figure 2(d) cannot confirm its Theorem 3: a line also fits our control, "
            f"whose regret is unbounded (R² = {fit.r_squared:.4f}).",
            "line_fits.csv",
        )
    ruling = rulings.example_1_generalises(evidence)
    if ruling.verdict == CONTRADICTED:
        words = "Example 1 needs a further condition to carry over to two classes of customers."
        yield Finding(words, ruling.rests_on[0])
    ruling = rulings.covers_informative_problems(evidence)
    if ruling.verdict == CONTRADICTED:
        words = "Assumption 3, as printed, can fail even where every action is informative."
        yield Finding(words, ruling.rests_on[0])
    for result in evidence.examples.values():
        if evidence.claim(result, "uninformative_actions").verdict == CONTRADICTED:
            yield Finding(
                f"On {result.name}, Thompson sampling never takes an uninformative action, so that "
                "problem does not test the paper's point.",
                f"{result.folder.name}/assumptions.json",
            )


def _likelihood(evidence: Evidence, main: Sequence[Result]) -> Iterator[Finding]:
    """Whether the choice turns a verdict, and the problem whose regret it changes most."""
    verdicts = [evidence.claim(result, "likelihood").verdict for result in main]
    if CONTRADICTED in verdicts:
        name = main[verdicts.index(CONTRADICTED)].name
        words = f"On {name}, the verdicts under exact Bayes and the product likelihood differ."
        yield Finding(words, "claims.csv")
        return
    if not evidence.of_the_paper:
        return
    words = "The choice between exact Bayes and the paper's likelihood changes no "
    words += "verdict." if set(verdicts) == {SUPPORTED} else "verdict that we can prove."
    result = max(evidence.of_the_paper, key=_regret_change)
    if _regret_change(result):
        joint, product = long_run_regrets(result)
        words += (
            f" It changes regret most on {result.name}: {interval(*joint)} under the first, and "
            f"{interval(*product)} under the second."
        )
    yield Finding(words, f"{result.folder.name}/other_long.csv")


def long_run_regrets(result: Result) -> list[tuple[float, float]]:
    """Regret under the prior, with its standard error: by exact Bayes, then by the product."""
    tables = ["long", "other_long"] if result.likelihood == "joint" else ["other_long", "long"]
    return [result.prior_mean(table, "regret") for table in tables]


def _regret_change(result: Result) -> float:
    """As a share of the regret, or 0 if sampling has not resolved it."""
    (joint, joint_se), (product, product_se) = long_run_regrets(result)
    error, change = float(np.hypot(joint_se, product_se)), abs(product - joint)
    return change / joint if 0 < error <= PRECISE * joint and change > 3 * error else 0


def wrong_shares(evidence: Evidence, ranges: Sequence[RangeResult]) -> dict[str, float]:
    """By folder: the share of the truths between the paper's values that end on a wrong policy."""
    names = {result.name for result in evidence.examples.values()}
    return {
        each.folder.name: float((each.table("grid_loss")["least_loss"] > 0).mean())
        for each in ranges
        if each.listed and each.name in names
    }


def span_text(texts: Sequence[str]) -> str:
    """From the first to the last, unless they are the same."""
    return " to ".join(dict.fromkeys([texts[0], texts[-1]]))


def _off_the_list(evidence: Evidence, ranges: Sequence[RangeResult]) -> Iterator[Finding]:
    shares = wrong_shares(evidence, ranges)
    if any(shares.values()):
        share = span_text([f"{each:.0%}" for each in sorted(shares.values())])
        yield Finding(
            "Bounded regret needs the truth to be a listed value, as the paper assumes: between "
            f"its values, {share} of the truths end on a wrong policy for ever.",
            f"{max(shares, key=shares.__getitem__)}/grid_loss.csv",
        )
