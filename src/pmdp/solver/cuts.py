"""The optimal policies of a range, and for one unknown the *cuts*, at which the policy changes.

The range is scanned at evenly spaced values, and at as many quantiles of a prior that is not
uniform. A root finder then pins down each change between neighbours.

Two neighbours with one policy may still hide another between them. Before it could
take over, the gap of one of its actions would have to fall to 0, so the scan is also refined
wherever the gaps bend enough for that. What is left to miss is a feature of the law that is
narrower than the scan's spacing, and that leaves no trace at the values scanned.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.errors import InputError, notify
from pmdp.problem.prior import Marginal
from pmdp.problem.range_problem import RangeProblem, spread_shares
from pmdp.problem.table import require_small
from pmdp.runtime.progress import progress
from pmdp.solver.display import range_html, range_text
from pmdp.solver.solution import SOLUTION_FIELDS, Policies, solve_finite
from pmdp.text.labels import Label, find_label

if TYPE_CHECKING:
    import pandas as pd

SCAN = 128  # spacings
_DRAWS = 512  # from the prior, with several unknowns
_PRECISION = 1e-9  # of a cut, as a share of the range
_NARROWEST = 1e-6  # the share of the range below which the scan is not refined
_BEND = 4  # a gap is allowed to bend this many times as much as it is seen to nearby


@dataclass(frozen=True, eq=False, repr=False)
class RangeSolution(Policies[RangeProblem]):
    """The arrays have a row for each *piece* of the range that has one policy, at its `middles`.

    With one unknown the pieces are the intervals between `cuts`. With several, `cuts` is None, and
    they are the policies that were met on draws from the prior, the likeliest first.
    """

    cuts: Floats | None
    middles: Floats  # (pieces, d)
    shares: Floats  # (pieces,): their prior probabilities

    @property
    def edges(self) -> Floats:
        """(pieces + 1,): for one unknown, the cuts and the ends of the range."""
        return np.r_[self.problem.thetas.low, self.cuts, self.problem.thetas.high]

    @property
    def scanned(self) -> int:
        """How many spacings were scanned; with several unknowns, how many draws. Internal."""
        return _DRAWS if self.cuts is None else SCAN

    def action(self, theta: object, state: object) -> Label:
        """The optimal action in `state`, if the parameter is `theta`: any value in the range."""
        problem = self.problem
        if theta is None:
            raise InputError(f"theta must lie {problem.thetas}; got None")
        point, s = problem.thetas.point(theta), find_label("state", state, problem.states)
        if self.cuts is None:  # the pieces have no known borders
            policy = solve_finite(problem.at(point)).choice[0]
        else:
            policy = self.choice[self.cuts.searchsorted(point[0])]
        return problem.actions[problem.pair_action[policy[s]]]

    def pieces(self) -> list[dict[str, Any]]:
        """Where each piece lies, its prior probability, and its policy in words. Internal."""
        if self.cuts is None:
            places = [{"theta": self.problem.thetas.label(point)} for point in self.middles]
        else:
            places = [{"low": low, "high": high} for low, high in pairwise(self.edges.tolist())]
        return [
            {**where, "probability": float(self.shares[k]), "policy": self.policy_text(k)}
            for k, where in enumerate(places)
        ]

    def to_frame(self) -> pd.DataFrame:
        """The columns low, high, state and action; with several unknowns, theta in their place."""
        import pandas as pd

        problem = self.problem
        rows = [
            {**piece, "state": state, "action": problem.actions[a]}
            for piece, actions in zip(self.pieces(), problem.pair_action[self.choice], strict=True)
            for state, a in zip(problem.states, actions, strict=True)
        ]
        return pd.DataFrame(rows).drop(columns=["probability", "policy"])

    def __repr__(self) -> str:
        return range_text(self)

    def _repr_html_(self) -> str:
        return range_html(self)


def solve_range(problem: RangeProblem) -> RangeSolution:
    """The pieces of a range. They are worked out once for each problem."""
    require_small(problem.outline_table)  # each cut takes a dozen passes over it
    if "solution" not in problem.remembered:
        several = problem.unknowns > 1
        cuts, middles, shares = _draw_policies(problem) if several else _find_intervals(problem)
        solved = solve_finite(problem.at(middles))
        arrays = (getattr(solved, name) for name in SOLUTION_FIELDS)
        problem.remembered["solution"] = (*arrays, cuts, middles, shares)
    return RangeSolution(problem, *problem.remembered["solution"])


def _draw_policies(problem: RangeProblem) -> tuple[None, Floats, Floats]:
    shares = spread_shares(_DRAWS, problem.unknowns)
    points = problem.quantiles(shares)
    _, kind, counts = np.unique(
        solve_finite(problem.at(points)).choice, axis=0, return_inverse=True, return_counts=True
    )
    order, middles = np.argsort(-counts, kind="stable"), []
    for members in (np.flatnonzero(kind.ravel() == each) for each in order):
        offsets = shares[members] - shares[members].mean(axis=0)
        middles.append(points[members[(offsets**2).sum(axis=1).argmin()]])
    return None, np.array(middles), counts[order] / _DRAWS


def _find_intervals(problem: RangeProblem) -> tuple[Floats, Floats, Floats]:
    scan = _Scan(problem)
    low, high = problem.thetas.ends[:, 0].tolist()
    (prior,), waiting = problem.marginals, np.linspace(low, high, SCAN + 1).tolist()
    if prior.law is not None:
        waiting += _quantiles_to_scan(prior, scan.width)
    while waiting:
        scan.add(waiting)
        while changes := [(a, b) for a, b in scan.changes() if b - a > _PRECISION * scan.width]:
            for a, b in progress(changes, "finding the cuts"):
                scan.pin_down(a, b)
        waiting = scan.doubtful()
    # At a cut itself, ties may give a policy that holds nowhere else.
    edges = [low]
    for a, b in scan.changes():
        if min(a - edges[-1], high - b) > 10 * _PRECISION * scan.width:
            edges.append((a + b) / 2)
    ends = np.array([*edges, high])
    middles = (ends[1:] + ends[:-1]) / 2
    scan.add(middles.tolist())
    kept = [scan.policy(a) != scan.policy(b) for a, b in pairwise(middles.tolist())]
    ends = ends[[True, *kept, True]]
    ends[1:-1] = ends[1:-1].round(8 - int(np.log10(scan.width) // 1)) + 0.0  # so that 0 reads as 0
    shares = prior.mass(ends[:-1], ends[1:])
    return ends[1:-1], ((ends[1:] + ends[:-1]) / 2)[:, None], shares / shares.sum()


def _quantiles_to_scan(prior: Marginal, width: float) -> list[float]:
    """Those that the scan can tell apart. It gives a notice if much of the prior is left out."""
    values = prior.quantile(prior.low, prior.high, (np.arange(SCAN) + 0.5) / SCAN)
    apart = np.diff(values, prepend=prior.low) > _NARROWEST * width
    # A spike at 0 has no scale of its own, and a law seldom changes within it.
    if prior.low != 0 and (~apart).mean() > 0.2:
        notify(
            "much of the prior lies in so small a part of the range that a change of policy there "
            "may be missed; narrow the range, or take the log of theta as the unknown"
        )
    return values[apart].tolist()


class _Scan:
    """The values of one unknown that have been solved so far."""

    def __init__(self, problem: RangeProblem) -> None:
        self.problem, self.width = problem, float(np.ptp(problem.thetas.ends))
        self.choice: dict[float, Indices] = {}
        self.gap: dict[float, Floats] = {}

    def add(self, values: list[float], near: float | None = None) -> None:
        if values := [x for x in values if x not in self.choice]:
            start = None if near is None else self.choice[near]
            solved = solve_finite(self.problem.at(values), start)
            self.choice.update(zip(values, solved.choice, strict=True))
            self.gap.update(zip(values, solved.action_gap.clip(max=1e200), strict=True))

    def policy(self, x: float) -> bytes:
        return self.choice[x].tobytes()

    def changes(self) -> list[tuple[float, float]]:
        """The neighbours whose policies differ."""
        return [(a, b) for a, b in pairwise(sorted(self.gap)) if self.policy(a) != self.policy(b)]

    def pin_down(self, a: float, b: float) -> None:
        """Close in on the value at which a's action and b's are equally good in some state."""
        from scipy.optimize import brentq

        s = int(np.argmax(self.choice[a] != self.choice[b]))
        ours, theirs, step = self.choice[a][s], self.choice[b][s], _PRECISION * self.width / 3

        def lead(x: float) -> float:
            self.add([x], a)
            return float(self.gap[x][theirs] - self.gap[x][ours])

        tries = [(a + b) / 2]
        if lead(a) > 0 > lead(b):
            root = brentq(lead, a, b, xtol=step, disp=False)
            tries = [x for x in (root - step, root + step) if a < x < b] or tries
        self.add(tries, a)

    def doubtful(self) -> list[float]:
        """Values between neighbours of one policy, at which another action's gap might reach 0."""
        found = []
        for _, run in groupby(sorted(self.gap), self.policy):
            values: list[float] = []
            for x in run:  # values that the root finder left close together show only rounding
                if not values or x - values[-1] > _NARROWEST * self.width:
                    values.append(x)
            if len(values) == 2 and values[1] - values[0] > 4 * _NARROWEST * self.width:
                found.append(sum(values) / 2)
            if len(values) > 2:
                found += self._dips(np.array(values), np.array([self.gap[x] for x in values]))
        return found

    def _dips(self, x: Floats, gap: Floats) -> list[float]:
        step = np.diff(x)[:, None]
        bend = np.diff(np.diff(gap, axis=0) / step, axis=0) / (step[1:] + step[:-1])
        bend = np.pad(bend, ((1, 1), (0, 0)))
        sag = _BEND * np.maximum(bend[1:], bend[:-1]) * step**2
        # A parabola from gap a to gap b, less sag·u·(1 - u), reaches 0 if √sag ≥ √a + √b.
        roots = np.sqrt(gap[1:]) + np.sqrt(gap[:-1])
        dips = (sag > roots**2) & (roots**2 > 1e-9 * np.median(gap.max(axis=1)))
        wide = step[:, 0] > 4 * _NARROWEST * self.width
        return (x[:-1] + step[:, 0] / 2)[dips.any(axis=1) & wide].tolist()
