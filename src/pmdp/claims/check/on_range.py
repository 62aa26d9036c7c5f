"""The answer of `pmdp.check` on a range: what `audit/range_check.py` finds, in words."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any

import numpy as np

from pmdp.audit.range_check import BlindSpot, Confusion, RangeFindings, examine
from pmdp.inference.estimate import unknown_names
from pmdp.problem.base import Problem
from pmdp.problem.display import prior_text
from pmdp.solver import display
from pmdp.solver.cuts import RangeSolution
from pmdp.text.display import sections_html, sections_text

if TYPE_CHECKING:
    import pandas as pd

_VERSION = 1
_MOST_ROWS = 40
_MOST_PLACES = 3
_NOT_CERTIFIED = (
    "Not certified: this is computed at many values of theta, and not proved for the whole "
    "range. The paper's assumptions and rates, and our certificates, are about finitely many "
    "values, so they are left out."
)


class RangeCheck:
    """The answer of `pmdp.check` on a range. Print it to read it in plain words."""

    certified = False
    holds = False

    def __init__(self, solution: RangeSolution, likelihood: str) -> None:
        self._solution, self._record = solution, _record(solution, likelihood)

    @property
    def regret_constant(self) -> float | None:
        """c, if regret under the prior is computed to grow like c·log t."""
        return self._record["regret_constant"]

    @property
    def intervals(self) -> pd.DataFrame:
        """The columns low, high, probability, policy and can_stall."""
        import pandas as pd

        return pd.DataFrame(self._record["intervals"])

    def to_dict(self) -> dict[str, Any]:
        """Everything that was found, as in `assumptions.json`."""
        return copy.deepcopy(self._record)

    def _sections(self) -> list[tuple[str, list[tuple[str, ...]]]]:
        pieces = zip(display.places(self._solution), self._record["intervals"], strict=True)
        rows = [
            (place, f"{x['probability']:.3f}", "yes" if x["can_stall"] else "no", x["policy"])
            for place, x in pieces
        ]
        shown = [row for i, row in enumerate(rows) if i < _MOST_ROWS or row[2] == "yes"]
        title = f"Optimal policies ({len(shown)} of {len(rows)}; intervals and --json give all)"
        return [
            *((text, []) for text in self._record["summary"]),
            (
                title if len(shown) < len(rows) else "Optimal policies",
                [("theta", "prior", "can stall", "policy"), *shown],
            ),
            (display.method(self._solution), []),
        ]

    def __repr__(self) -> str:
        return f"<Check: {self._solution.problem.thetas}, regret_constant={self.regret_constant}>"

    def __str__(self) -> str:
        return sections_text(self._sections())

    def _repr_html_(self) -> str:
        return sections_html(self._sections())


def _record(solution: RangeSolution, likelihood: str) -> dict[str, Any]:
    problem, found = solution.problem, examine(solution, likelihood)
    return {
        "version": _VERSION,
        "likelihood": likelihood,
        "certified": False,
        "holds": False,
        "between": [problem.thetas.low, problem.thetas.high],
        "prior": prior_text(problem),
        "cuts": None if solution.cuts is None else solution.cuts.tolist(),
        "intervals": [
            {**piece, "can_stall": k in found.stalls} for k, piece in enumerate(solution.pieces())
        ],
        "regret_constant": found.regret_constant,
        "summary": [*_summary(solution, found), _NOT_CERTIFIED],
    }


def _summary(solution: RangeSolution, found: RangeFindings) -> list[str]:
    if np.count_nonzero(solution.shares) == 1:
        return ["Computed: one policy is optimal throughout, so there is nothing to learn."]
    if not solution.problem.varying.any():
        return [
            "Computed: nothing that the agent sees depends on theta, so it never learns.",
            "Its regret grows in proportion to t. If it can see rewards, give their laws and not "
            "their means.",
        ]
    if found.stalls:
        return _stalls(solution, found)
    if found.regret_constant is not None:
        return [
            f"Computed: learning does not stall, and regret under the prior grows like "
            f"{found.regret_constant:.3g}·log t.",
            "A truth inside an interval has bounded regret, but the bound grows as the truth nears "
            "a cut between two policies. The factor of log t adds up what each cut costs.",
        ]
    if solution.cuts is None:
        cause = "it is worked out for one unknown only"
    elif not found.bayesian:
        cause = "it needs exact Bayes, which the product likelihood is not here"
    else:
        cause = "at some cut the loss jumps, or a policy's information about theta vanishes"
    return ["Computed: no stall was found.", f"There is no constant of regret: {cause}."]


def _stalls(solution: RangeSolution, found: RangeFindings) -> list[str]:
    places, pieces = display.places(solution), list(found.stalls)
    where = [
        f"{places[k]}, {_cause(solution.problem, found.stalls[k])}" for k in pieces[:_MOST_PLACES]
    ]
    if len(pieces) > _MOST_PLACES:
        where.append("and elsewhere")
    return [
        f"Computed: learning can stall, for {solution.shares[pieces].sum():.1%} of the prior: "
        "there, optimal actions alone cannot show that they are optimal.",
        f"With theta {'; '.join(where)}. The missing evidence comes only from mistakes, which "
        "grow rare. If it comes then, as in any bandit, the agent still learns, but regret under "
        "the prior can grow faster than log t. A simulation shows how fast.",
    ]


def _cause(problem: Problem, stall: Confusion | BlindSpot) -> str:
    settles = "the optimal policy settles on actions that reveal"
    if isinstance(stall, Confusion):
        if stall.blind:
            return f"{settles} nothing"
        return f"the optimal policy cannot tell {stall.truth:.4g} from {stall.rival:.4g}"
    if stall.unseen:
        names = unknown_names(problem)
        return f"{settles} nothing of {' and '.join(names[j] for j in stall.unseen)}"
    return f"{settles} only a combination of the unknowns"
