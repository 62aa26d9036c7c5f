"""`pmdp.check`: will Thompson sampling learn this problem?"""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING

from pmdp.audit.findings import audit
from pmdp.claims.check.on_range import RangeCheck
from pmdp.claims.check.record import check_record
from pmdp.claims.check.schema import CheckRecord
from pmdp.claims.check.summary import sections, summary
from pmdp.problem.base import Problem
from pmdp.problem.finite import LIKELIHOODS
from pmdp.problem.values import one_of
from pmdp.solver.cuts import RangeSolution
from pmdp.solver.solution import Solution
from pmdp.solver.solve import solve
from pmdp.text.display import list_html, list_text, sections_html, sections_text
from pmdp.text.labels import Label

if TYPE_CHECKING:
    import pandas as pd


def check(problem: Problem, *, likelihood: str = "joint") -> Check | RangeCheck:
    """Check the paper's assumptions, and prove or refute its rates. Nothing is simulated.

    Parameters
    ----------
    problem
        The answer is about its parameters of positive prior weight.
    likelihood
        "joint" for exact Bayes, or "product" for the paper's product of two marginal laws.

    Returns
    -------
    Check
        Print it to read it. On a range it is a `RangeCheck`, which says where learning can stall
        and how regret grows, and is computed, not proved.

    Examples
    --------
    >>> import pmdp
    >>> answer = pmdp.check(pmdp.admission(capacity=5, thetas=[0.2, 0.8]))
    >>> answer.certified, answer.holds
    (True, True)
    >>> list(answer.bounds.columns)
    ['theta', 'a', 'b', 'regret_bound']
    """
    one_of("likelihood", likelihood, LIKELIHOODS)
    solution = solve(problem)
    if isinstance(solution, RangeSolution):
        return RangeCheck(solution, likelihood)
    return Check(solution, likelihood)


class Check:
    """The answer of `pmdp.check`. Print it to read it in plain words."""

    regret_constant = None  # only a range has one

    def __init__(self, solution: Solution, likelihood: str) -> None:
        findings = audit(solution, likelihood)
        self._solution, self._certificate = solution, findings.certificate
        self._record = check_record(findings)

    @property
    def certified(self) -> bool:
        """Whether a certificate bounds posterior error and regret under every parameter."""
        return self._record["certified"]

    @property
    def holds(self) -> bool:
        """Whether Assumptions 1 and 2 hold, and 3 in a form that is weaker than the printed one."""
        return self._record["holds"]

    @property
    def special_states(self) -> list[Label]:
        """Every state s* that satisfies Assumption 2."""
        return list(self._record["special_states"])

    @property
    def bounds(self) -> pd.DataFrame:
        """The columns theta, a, b and regret_bound, with NaN where there is no certificate."""
        return self._certificate.to_frame()

    def to_dict(self) -> CheckRecord:
        """Everything that was found, as in `assumptions.json`."""
        return copy.deepcopy(self._record)

    def __repr__(self) -> str:
        return f"<Check: certified={self.certified}, holds={self.holds}>"

    def __str__(self) -> str:
        answer = sections_text((paragraph, []) for paragraph in summary(self._record))
        evidence = (list_text(*section) for section in sections(self._solution, self._record))
        return "\n\n".join([answer, *evidence])

    def _repr_html_(self) -> str:
        answer = sections_html((paragraph, []) for paragraph in summary(self._record))
        evidence = (list_html(*section) for section in sections(self._solution, self._record))
        return "".join([answer, *evidence])
