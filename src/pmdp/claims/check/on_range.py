"""The answer of `pmdp.check` on a range: what `audit/range_check.py` finds, in words."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pmdp.audit.range_check import RangeFindings, examine
from pmdp.audit.range_stalls import Stall
from pmdp.inference.estimate import unknown_names
from pmdp.problem.display import prior_text
from pmdp.problem.range_problem import RangeProblem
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
        """The columns low, high, probability, policy, can_stall and stall_probability."""
        import pandas as pd

        return pd.DataFrame(self._record["intervals"])

    def to_dict(self) -> dict[str, Any]:
        """Everything that was found, as in `assumptions.json`."""
        return copy.deepcopy(self._record)

    def _sections(self) -> list[tuple[str, list[tuple[str, ...]]]]:
        pieces = zip(display.places(self._solution), self._record["intervals"], strict=True)
        rows = [
            (place, f"{x['probability']:.3f}", stall_text(x), x["policy"]) for place, x in pieces
        ]
        shown = [row for i, row in enumerate(rows) if i < _MOST_ROWS or row[2] != "no"]
        title = f"Optimal policies ({len(shown)} of {len(rows)}; intervals and --json give all)"
        return [
            *((text, []) for text in self._record["summary"]),
            (
                title if len(shown) < len(rows) else "Optimal policies",
                [("theta", "prior", "can stall", "policy"), *shown],
            ),
            (f"{display.method(self._solution)} {_method(self._solution)}", []),
        ]

    def __repr__(self) -> str:
        return f"<Check: {self._solution.problem.thetas}, regret_constant={self.regret_constant}>"

    def __str__(self) -> str:
        return sections_text(self._sections())

    def _repr_html_(self) -> str:
        return sections_html(self._sections())


def _record(solution: RangeSolution, likelihood: str) -> dict[str, Any]:
    problem, found = solution.problem, examine(solution, likelihood)
    shares = {k: stall.probability for k, stall in found.stalls.items()}
    return {
        "version": _VERSION,
        "likelihood": likelihood,
        "certified": False,
        "holds": False,
        "between": [problem.thetas.low, problem.thetas.high],
        "prior": prior_text(problem),
        "cuts": None if solution.cuts is None else solution.cuts.tolist(),
        "intervals": [
            {**piece, "can_stall": k in shares, "stall_probability": shares.get(k, 0.0)}
            for k, piece in enumerate(solution.pieces())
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
            f"Computed: no stall was found, and regret under the prior grows like "
            f"{found.regret_constant:.3g}·log t.",
            "The nearer a truth lies to a cut between two policies, the longer the agent takes to "
            "find its side. The factor of log t adds up what each cut costs.",
        ]
    if solution.cuts is None:
        cause = "it is worked out for one unknown only"
    elif solution.problem.support_moves:
        cause = "theta decides which rewards are possible, so its posterior need not become normal"
    elif not found.bayesian:
        cause = "it needs exact Bayes, which the product likelihood is not here"
    else:
        cause = (
            "at some cut the prior or the law is not smooth, the loss is not linear, or a "
            "policy's information about theta vanishes"
        )
    return ["Computed: no stall was found.", f"There is no constant of regret: {cause}."]


def _stalls(solution: RangeSolution, found: RangeFindings) -> list[str]:
    problem, stalls = solution.problem, sorted(found.stalls.values(), key=lambda x: -x.probability)
    where = [f"{_place(problem, each)}, {_cause(problem, each)}" for each in stalls[:_MOST_PLACES]]
    if len(stalls) > _MOST_PLACES:
        where.append("and elsewhere")
    share = sum(each.probability for each in stalls)
    if share < 0.005:
        size = f"about {100 * share:.1g}%"
    else:
        size = f"about {share:.0%}" if solution.cuts is None else f"{share:.1%}"
    return [
        f"Computed: learning can stall, for {size} of the prior: there, optimal actions alone "
        "cannot show that they are optimal.",
        f"With theta {'; '.join(where)}. The missing evidence comes only from mistakes, which "
        "grow rare. If it comes then, as in any bandit, the agent still learns, but the regret of "
        "such a truth may have no bound. A simulation shows how fast it grows.",
    ]


def _place(problem: RangeProblem, stall: Stall) -> str:
    if stall.span is None:
        return f"near {problem.thetas.text(stall.truth)}"
    low, high = (problem.thetas.text(np.array([end])) for end in stall.span)
    return f"from {low} to {high}"


def _cause(problem: RangeProblem, stall: Stall) -> str:
    blind = "the optimal policy settles on actions that reveal nothing"
    if len(stall.unseen) == problem.unknowns:
        return blind
    if stall.unseen:
        names = unknown_names(problem)
        return f"{blind} of {' and '.join(names[j] for j in stall.unseen)}"
    truth, twin = map(problem.thetas.text, (stall.truth, stall.twin))
    return f"the optimal policy cannot tell {truth} from {twin}"


def stall_text(piece: Mapping[str, Any]) -> str:
    """Whether learning can stall in one of a record's `intervals`, or in how much of it."""
    if not piece["can_stall"]:
        return "no"
    share = piece["stall_probability"] / piece["probability"]
    return "yes" if share > 0.995 else f"in {100 * share:.2g}% of it"


def _method(solution: RangeSolution) -> str:
    if solution.cuts is None:
        return "Stalls were sought at those draws, so their share can be off by about 2 in 100."
    return "Stalls were sought on the same scan."
