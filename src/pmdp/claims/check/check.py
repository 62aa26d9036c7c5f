"""Will Thompson sampling learn this problem? The assumptions and the proofs, put together."""

from __future__ import annotations

import copy
import html
import textwrap
from typing import TYPE_CHECKING

import numpy as np

from pmdp.audit.assumptions.checks import check_assumptions
from pmdp.audit.certificates.certify import bounds_table, certify
from pmdp.audit.graph import Graph, live_part
from pmdp.audit.proofs.rate_proofs import RateProofs
from pmdp.audit.proofs.ties import deciding_tie
from pmdp.audit.witness import Record, refusal
from pmdp.claims.check.on_range import RangeCheck
from pmdp.claims.check.wording import sections, summary
from pmdp.problem.base import Problem
from pmdp.problem.finite import LIKELIHOODS
from pmdp.problem.values import one_of
from pmdp.solver.cuts import RangeSolution
from pmdp.solver.solution import Solution
from pmdp.solver.solve import solve
from pmdp.text.labels import Label

if TYPE_CHECKING:
    import pandas as pd

_VERSION = 1


def check(problem: Problem, *, likelihood: str = "joint") -> Check | RangeCheck:
    """Check the paper's assumptions, and prove or refute its rates. Nothing is simulated.

    The answer is about the parameters of positive prior weight. On a range, it says where learning
    can stall and how regret grows, and is computed, not proved.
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
        self._solution = solution
        self._record = _findings(solution, likelihood)

    @property
    def certified(self) -> bool:
        """Whether a certificate bounds posterior error and regret under every parameter."""
        return bool(self._record["certified"])

    @property
    def holds(self) -> bool:
        """Whether Assumptions 1 and 2 hold, and 3 in a form that is weaker than the printed one."""
        return bool(self._record["holds"])

    @property
    def special_states(self) -> list[Label]:
        """Every state s* that satisfies Assumption 2."""
        return list(self._record["special_states"])

    @property
    def bounds(self) -> pd.DataFrame:
        """The columns theta, a, b and regret_bound, with NaN where there is no certificate."""
        return bounds_table(self._record["bounds"])

    def to_dict(self) -> Record:
        """Everything that was found, as in `assumptions.json`."""
        return copy.deepcopy(self._record)

    def __repr__(self) -> str:
        return f"<Check: certified={self.certified}, holds={self.holds}>"

    def __str__(self) -> str:
        blocks = [textwrap.fill(each, 100) for each in summary(self._record)]
        for title, lines in sections(self._solution, self._record):
            filled = (textwrap.fill(f"  {x}", 100, subsequent_indent="    ") for x in lines)
            blocks.append("\n".join([title, *filled]))
        return "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        first, *rest = map(html.escape, summary(self._record))
        parts = [f"<p><strong>{first}</strong></p>", *(f"<p>{each}</p>" for each in rest)]
        for title, lines in sections(self._solution, self._record):
            items = "".join(f"<li>{html.escape(line)}</li>" for line in lines)
            parts.append(
                f"<details><summary>{html.escape(title)}</summary><ul>{items}</ul></details>"
            )
        # The classes keep a notebook from reading a $ in a label as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _findings(solution: Solution, likelihood: str) -> Record:
    certificate, live = certify(solution, likelihood), np.flatnonzero(solution.problem.prior > 0)
    graph = Graph(live_part(solution), likelihood)
    outlook = RateProofs(graph, [certificate["bounds"][k] for k in live])
    stalled = {live[k] for each in outlook.stalls for k in (each.truth, *each.sharers)}
    witness, stall = None, outlook.stall()
    if worst := outlook.worst:
        witness = refusal(graph, worst.truth, worst.rival, worst.pair)
    elif certificate["refused"]:
        witness = refusal(graph, *np.searchsorted(live, certificate["refused"][0]).tolist())
    if stall and likelihood != "joint":
        cured = RateProofs(Graph(graph.solution, "joint")).holds["exponential_error"]
        stall["message"] += " With likelihood: joint there is no stall." * bool(cured)
    return {
        "version": _VERSION,
        "likelihood": likelihood,
        "certified": certificate["certified"],
        "zero_weight": [
            solution.problem.thetas[k] for k in np.flatnonzero(solution.problem.prior == 0)
        ],
        "witness": witness,
        "stall": stall,
        "tie": deciding_tie(graph),
        "rates": outlook.rates(),
        "bounds": [
            {**row, "can_stall": k in stalled} for k, row in enumerate(certificate["bounds"])
        ],
        **check_assumptions(graph),
    }
