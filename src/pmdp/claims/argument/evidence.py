"""What one run shows about the paper's text.

The paper's statements are about its own settings. So a problem with other ones is no evidence here,
for or against, and has its verdicts in `claims.csv` alone.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pmdp.audit.line_fit import late, r_squared
from pmdp.audit.proof_rate import proof_rate
from pmdp.claims.check.schema import CheckRecord
from pmdp.claims.examples import is_example, stands_for_the_paper
from pmdp.claims.rates import stalling_parameter
from pmdp.claims.remarks import named_pairs, named_policy
from pmdp.claims.scope import has_papers_settings
from pmdp.models.catalogue import PAPER_MODELS
from pmdp.results.claim import Claim
from pmdp.results.list_result import Result

_MOST_STATES = 2000  # for the dense elimination that gives r


class RateRow(NamedTuple):
    """One row of `proof_rates.csv`."""

    problem: str
    theta: str
    paper_b: float
    b: float
    epsilon: float
    r: float
    c: float


class LineFit(NamedTuple):
    """One row of `line_fits.csv`."""

    problem: str
    theta: str
    first_t: int
    last_t: int
    r_squared: float


def proof_rates(result: Result) -> list[RateRow]:
    """The proof's rate beside ours. Empty unless the example's own μ̄ and s* serve the proof."""
    problem = result.solution.problem
    if not is_example(result.model, result.settings, problem) or len(problem.states) > _MOST_STATES:
        return []
    named = named_policy(result)
    if not (named and named.holds) or np.count_nonzero(problem.prior) < 2:
        return []
    rows, ours = [], result.bound("b")
    for k in np.flatnonzero(problem.prior > 0).tolist():
        rate = proof_rate(problem, k, named_pairs(result), result.likelihood)
        rows.append(
            RateRow(result.name, result.thetas[k], rate.b, ours[k], rate.epsilon, rate.r, rate.c)
        )
    return rows


def line_fits(result: Result) -> list[LineFit]:
    """How well a line fits the inverse of each parameter's average regret."""
    t, curves = result["curves"]["t"], result["curves"]["average_regret"]
    first, last = int(t[late(t)][0]), int(t[-1])
    return [
        LineFit(result.name, theta, first, last, r_squared(t, curve))
        for theta, curve in zip(result.thetas, curves, strict=True)
    ]


@dataclass(frozen=True)
class Evidence:
    """The results in `folder`, as far as they bear on the paper."""

    folder: Path
    results: Sequence[Result]
    claims: Sequence[Claim]

    @cached_property
    def examples(self) -> dict[str, Result]:
        """The run's first problem with the paper's settings, for each model that has one."""
        found: dict[str, Result] = {}
        for model in PAPER_MODELS:
            for result in self.of_the_paper:
                if result.model == model and has_papers_settings(result):
                    found.setdefault(model, result)
        return found

    @cached_property
    def of_the_paper(self) -> list[Result]:
        """The paper's problems, changed or not. Only a run with one audits the paper's text."""
        return [
            each
            for each in self.results
            if not each.control_for and stands_for_the_paper(each.name, each.model, each.settings)
        ]

    def claim(self, result: Result, key: str) -> Claim:
        return next(x for x in self.claims if (x.problem, x.key) == (result.name, key))

    def counterexample(self, name: str) -> CheckRecord | None:
        """What was proved of it, if the build made it."""
        if not self.of_the_paper:
            return None
        record: CheckRecord = json.loads((self.folder / name / "assumptions.json").read_bytes())
        return record

    @cached_property
    def rates(self) -> list[RateRow]:
        return [row for result in self.examples.values() for row in proof_rates(result)]

    @cached_property
    def control_fit(self) -> LineFit | None:
        """The fit of a control, under a parameter whose regret is proved to be unbounded."""
        for result in self.results:
            stall = result.audit["stall"]
            if result.control_for and stall and stall["costly"]:
                fit = line_fits(result)[stalling_parameter(result)]
                if np.isfinite(fit.r_squared):
                    return fit
        return None

    @cached_property
    def worst_fit(self) -> LineFit | None:
        """The worst fit among the paper's problems of bounded regret, over the control's times."""
        control = self.control_fit
        fits = [
            fit
            for result in self.examples.values()
            if result.audit["rates"]["bounded_regret"]["holds"]
            for fit in line_fits(result)
            if np.isfinite(fit.r_squared) and control and fit.last_t == control.last_t
        ]
        return min(fits, key=lambda fit: fit.r_squared, default=None)
