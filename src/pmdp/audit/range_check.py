"""`check` on a range: where learning can stall, and how regret grows. All of it is computed.

The paper's assumptions, and our proofs, are about finitely many parameters. Values in a range can
be as alike as one pleases, so no exponential rate holds for all of them at once.
"""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING

import numpy as np

from pmdp.arrays import Floats
from pmdp.audit.growth import cut_constants, long_run
from pmdp.audit.witness import Record
from pmdp.problem.display import prior_text
from pmdp.problem.finite import FiniteProblem, likelihood_table
from pmdp.solver import display
from pmdp.solver.chains import pair_matrix
from pmdp.solver.cuts import SCAN, RangeSolution
from pmdp.solver.solution import solve_finite
from pmdp.text.display import sections_html, sections_text

if TYPE_CHECKING:
    import pandas as pd

_VERSION = 1
_ALIKE = 1e-12  # the distance between square roots of laws within which they are one
_MOST_ROWS = 40


class RangeCheck:
    """The answer of `pmdp.check` on a range. Print it to read it in plain words."""

    certified = False
    holds = False

    def __init__(self, solution: RangeSolution, likelihood: str) -> None:
        self._solution, self._record = solution, _findings(solution, likelihood)

    @property
    def regret_constant(self) -> float | None:
        """c, if regret under the prior is computed to grow like c·log t."""
        return self._record["regret_constant"]

    @property
    def intervals(self) -> pd.DataFrame:
        """The columns low, high, probability, policy and can_stall."""
        import pandas as pd

        return pd.DataFrame(self._record["intervals"])

    def to_dict(self) -> Record:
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


def _findings(solution: RangeSolution, likelihood: str) -> Record:
    problem, one = solution.problem, solution.cuts is not None
    stalls = (_confusions if one else _blind_spots)(solution, likelihood)
    table, exact = likelihood_table(problem.outline, likelihood), problem.outline.probability
    bayesian = np.allclose(table * exact.max(axis=0), exact * table.max(axis=0), rtol=1e-9, atol=0)
    constants = cut_constants(solution) if one and bayesian and not stalls else None
    constant = None if constants is None or np.isnan(constants).any() else float(constants.sum())
    places, live = display.places(solution), np.flatnonzero(solution.shares)

    if len(live) == 1:
        words = ["Computed: one policy is optimal throughout, so there is nothing to learn."]
    elif not problem.varying.any():
        words = [
            "Computed: nothing that the agent sees depends on theta, so it never learns.",
            "Its regret grows in proportion to t. If it can see rewards, give their laws and not "
            "their means.",
        ]
    elif stalls:
        share = solution.shares[list(stalls)].sum()
        where = "; ".join(f"{places[k]}, {stalls[k]}" for k in list(stalls)[:3])
        words = [
            f"Computed: learning can stall, for {share:.1%} of the prior: there, optimal actions "
            "alone cannot show that they are optimal.",
            f"With theta {where}{'; and elsewhere' * (len(stalls) > 3)}. The missing evidence "
            "comes only from mistakes, which grow rare. If it comes then, as in any bandit, the "
            "agent still learns, but regret under the prior can grow faster than log t. A "
            "simulation shows how fast.",
        ]
    elif constant is not None:
        words = [
            f"Computed: learning does not stall, and regret under the prior grows like "
            f"{constant:.3g}·log t.",
            "A truth inside an interval has bounded regret, but the bound grows as the truth nears "
            "a cut between two policies. The factor of log t adds up what each cut costs.",
        ]
    else:
        cause = (
            "it is worked out for one unknown only"
            if not one
            else "it needs exact Bayes, which the product likelihood is not here"
            if not bayesian
            else "at some cut the loss jumps, or a policy's information about theta vanishes"
        )
        words = ["Computed: no stall was found.", f"There is no constant of regret: {cause}."]
    words.append(
        "Not certified: this is computed at many values of theta, and not proved for the whole "
        "range. The paper's assumptions and rates, and our certificates, are about finitely many "
        "values, so they are left out."
    )
    return {
        "version": _VERSION,
        "likelihood": likelihood,
        "certified": False,
        "holds": False,
        "between": [problem.thetas.low, problem.thetas.high],
        "prior": prior_text(problem),
        "cuts": solution.edges[1:-1].tolist() if one else None,
        "intervals": [{**x, "can_stall": k in stalls} for k, x in enumerate(solution.pieces())],
        "regret_constant": constant,
        "summary": words,
    }


def _evidence(solution: RangeSolution, finite: FiniteProblem, row: int, k: int) -> np.ndarray:
    """(N,): the observations that the policy of piece k keeps making, under the θ in `row`."""
    policy = solution.choice[k]
    visits = long_run(pair_matrix(finite, finite.probability[row])[policy], finite.start)
    return np.isin(finite.observation_pair, policy[visits > 0])


def _confusions(solution: RangeSolution, likelihood: str) -> dict[int, str]:
    """The intervals with a truth whose own policy cannot tell it from a value with another policy.

    What that policy sees traces a curve as θ varies. It is a stall if the curve comes back to the
    truth's point, which may happen between two values of the scan.
    """
    problem, edges = solution.problem, solution.edges.clip(*solution.problem.support[:, 0])
    live = np.flatnonzero(solution.shares)
    counts = np.ceil(SCAN * np.diff(edges)[live] / np.ptp(edges)).clip(8).astype(int)
    piece = np.repeat(live, counts)
    share = np.concatenate([np.linspace(1e-3, 1 - 1e-3, count) for count in counts])
    values = edges[piece] + share * np.diff(edges)[piece]
    finite, found = problem.at(values), {}
    roots = np.sqrt(likelihood_table(finite, likelihood))
    for k in live.tolist():
        own = np.flatnonzero(piece == k)[1:-1]
        differs = (solution.choice != solution.choice[k]).any(axis=1)[piece[1:]]
        others = np.flatnonzero(differs & (piece[1:] == piece[:-1]))
        curve = roots[:, _evidence(solution, finite, own[len(own) // 2], k)]
        step = curve[others + 1] - curve[others]
        length = np.linalg.norm(step, axis=1)
        for row in own:
            offset = curve[row] - curve[others]
            along = (offset * step).sum(axis=1) / (length**2 + 1e-300)
            miss = np.linalg.norm(offset - along.clip(0, 1)[:, None] * step, axis=1)
            met = (miss <= _ALIKE) | ((miss < 0.02 * length) & (along > 0) & (along < 1))
            if met.any():
                i = int(np.argmax(met))
                rival = values[others[i]] + along[i].clip(0, 1) * np.diff(values)[others[i]]
                found[k] = (
                    "the optimal policy settles on actions that reveal nothing"
                    if np.ptp(curve, axis=0).max() <= _ALIKE
                    else f"the optimal policy cannot tell {values[row]:.4g} from {rival:.4g}"
                )
                break
    return found


def _blind_spots(solution: RangeSolution, likelihood: str) -> dict[int, str]:
    """With several unknowns: the policies that are blind along a line that leads to another."""
    problem, found = solution.problem, {}
    low, high = problem.support
    for k, point in enumerate(solution.middles):
        steps = np.diag(high - low) * 1e-5
        finite = problem.at(np.vstack([point, point + steps, point - steps]))
        roots = np.sqrt(likelihood_table(finite, likelihood))[:, _evidence(solution, finite, 0, k)]
        slopes = roots[1 : 1 + len(point)] - roots[1 + len(point) :]
        directions, sizes, _ = np.linalg.svd(np.c_[slopes, np.zeros(steps.shape)], False)
        blind = directions.T[sizes <= max(1e-6 * sizes[0], _ALIKE)] * (high - low)
        if any(_meets_another(solution, k, direction) for direction in blind):
            unseen = np.flatnonzero(np.linalg.norm(slopes, axis=1) <= max(1e-6 * sizes[0], _ALIKE))
            found[k] = "the optimal policy settles on actions that " + (
                f"reveal nothing of {' and '.join(f'theta[{j}]' for j in unseen)}"
                if len(unseen)
                else "reveal only a combination of the unknowns"
            )
    return found


def _meets_another(solution: RangeSolution, k: int, direction: Floats) -> bool:
    line = solution.middles[k] + np.linspace(-1, 1, 17)[:, None] * direction
    solved = solve_finite(solution.problem.at(line.clip(*solution.problem.support)))
    return bool((solved.choice != solution.choice[k]).any())
