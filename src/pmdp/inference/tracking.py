"""Follow the posterior on a range, step by step, with a few hundred weighted points.

Between renewals the points are a finite problem, and a step costs what it does there. The counts
of the observations hold all the evidence, so each renewal starts from the exact posterior, and no
error builds up. One is due whenever the posterior has narrowed or moved enough to triple the
weight of the heaviest point, which happens a number of times that grows as the log of the steps.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from pmdp.arrays import Floats
from pmdp.inference.lattice import believed, locate
from pmdp.problem.finite import FiniteProblem, GridProblem
from pmdp.problem.range_problem import RangeProblem
from pmdp.solver.solution import Solution, solve_finite

_GROWTH = 3
_FIRST_DUE = 100  # steps. Renewals by the clock bring back a far peak that had been dropped.


class Tracker:
    """The counts of what has been seen, and when the points must be laid anew."""

    def __init__(self, problem: RangeProblem, likelihood: str) -> None:
        self.problem, self.likelihood = problem, likelihood
        self.counts = np.zeros(len(problem.reward), np.int64)
        self.steps_left = _FIRST_DUE
        self.least_total = 0.0  # of the weights, when the heaviest is 1

    def first(self) -> Solution:
        """Points that stand for the prior, solved. All samplers of one problem share them."""
        problem = self.problem
        if "first points" not in problem.remembered:
            lattice, shift = locate(problem, self.counts), np.full(problem.unknowns, 0.5)
            finite = believed(problem, lattice, self.counts, "joint", shift)
            problem.remembered["first points"] = solve_finite(finite)
        solution: Solution = problem.remembered["first points"]
        self.least_total = 1 / (_GROWTH * solution.problem.prior.max())
        return solution

    def keeps(self, seen: int, log_weights: Floats) -> bool:
        """Count an observation, if the points will still do with these weights after it."""
        if self.steps_left <= 1 or np.exp(log_weights).sum() < self.least_total:
            return False
        self.counts[seen] += 1
        self.steps_left -= 1
        return True

    def renewed(self, seen: int, random: np.random.Generator) -> FiniteProblem | None:
        """Count an observation, and lay new points. None, and no change, if it is impossible."""
        problem, counts = self.problem, self.counts.copy()
        counts[seen] += 1
        lattice = locate(problem, counts, self.likelihood)
        finite = believed(
            problem, lattice, counts, self.likelihood, random.random(len(lattice.shape))
        )
        if not finite.probability[finite.prior.argmax(), counts > 0].all():
            return None
        self.counts, self.steps_left = counts, max((_GROWTH - 1) * int(counts.sum()), _FIRST_DUE)
        self.least_total = 1 / (_GROWTH * finite.prior.max())
        return finite

    def nearest(self, finite: FiniteProblem, theta: Any) -> int:
        """The position of the point of `finite` that is nearest to θ."""
        offsets = np.reshape(np.array(finite.thetas) - theta, (len(finite.thetas), -1))
        return int(((offsets / np.ptp(self.problem.support, axis=0)) ** 2).sum(axis=1).argmin())

    def estimate(self) -> Floats:
        """(d, 4): from the counts, and so as accurate as that of `advise`."""
        return locate(self.problem, self.counts, self.likelihood).estimate()

    def to_dict(self, finite: FiniteProblem) -> dict[str, Any]:
        """For saving, with the present points."""
        assert isinstance(finite, GridProblem)
        seen = np.flatnonzero(self.counts)
        return {
            "points": np.array(finite.thetas).tolist(),
            "prior": finite.prior.tolist(),
            "cells": finite.cells.tolist(),
            "seen": seen.tolist(),
            "counts": self.counts[seen].tolist(),
            "steps_left": self.steps_left,
            "least_total": float(self.least_total),
        }

    def restore(self, saved: dict[str, Any]) -> FiniteProblem:
        """Go on from what `to_dict` gave, and return its points."""
        self.counts[saved["seen"]] = saved["counts"]
        self.steps_left, self.least_total = saved["steps_left"], saved["least_total"]
        finite = self.problem.at(saved["points"])
        return GridProblem.of(
            replace(finite, prior=np.array(saved["prior"])), np.array(saved["cells"])
        )
