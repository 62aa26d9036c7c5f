"""The posterior on a range, as a few hundred weighted points that follow it.

Between renewals the points are a finite problem, and a step costs what it does there. The counts
of the observations hold all the evidence, so each renewal starts from the exact posterior, and no
error builds up. One is due whenever the posterior has narrowed or moved enough to triple the
weight of the heaviest point, which happens a number of times that grows as the log of the steps.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.errors import Caveat, notify
from pmdp.inference.caveats import CONFLICT, Conflict, Doubt, Unresolved, leaning, prior_edges
from pmdp.inference.lattice import Lattice, locate, locate_closely
from pmdp.inference.likelihood import IMPOSSIBLE, Observed, Terms
from pmdp.inference.posterior import Posterior, Reading, Trial
from pmdp.inference.written import WrittenRewards
from pmdp.problem.finite import GridProblem
from pmdp.problem.prior import read_prior
from pmdp.problem.range_problem import RangeProblem, outline_points
from pmdp.problem.written import Intervals
from pmdp.solver.solution import Solution, solve_finite
from pmdp.text.labels import Label

_GROWTH = 3
_FIRST_DUE = 100  # steps. Renewals by the clock bring back a far peak that had no point.
_PULL = 1.0  # what the log-likelihood must gain outside the prior's support, to be remarked on
_AROUND = 1.5  # standard deviations from the likeliest value, at which the fit is tried too
_STEPS = np.outer(2.0 ** -np.arange(3, 9), [-1, 1]).ravel()  # to rivals, as shares of the range


class RangePosterior(Posterior):
    """The counts of what has been seen, and the points that stand for their posterior."""

    values: GridProblem

    def __init__(self, problem: RangeProblem, likelihood: str) -> None:
        super().__init__(likelihood)
        self.problem = problem
        self._counts = np.zeros(len(problem.reward), np.int64)
        self._steps_left = _FIRST_DUE
        self._least_total = 0.0  # of the weights, when the heaviest is 1

    def start(self) -> None:
        self._renew(self._first().problem, self._counts)

    def solved(self) -> Solution:
        first = self.problem.remembered.get("first points")
        return first if first and first.problem is self.values else super().solved()

    def _first(self) -> Solution:
        """Points that stand for the prior, solved. All samplers of one problem share them."""
        problem = self.problem
        if "first points" not in problem.remembered:
            lattice = locate(problem, Observed(problem, self._counts))
            values = self._points(lattice, np.full(problem.unknowns, 0.5))
            problem.remembered["first points"] = solve_finite(values)
        return problem.remembered["first points"]

    def _points(self, lattice: Lattice, shift: Floats) -> GridProblem:
        """The problem at the points of `lattice.sample`, with the posterior as its prior."""
        points, logs, volumes = lattice.sample(shift)
        finite, terms = self.problem.at(points), lattice.terms
        if isinstance(terms, Observed) and terms.problem is self.problem:  # no need to ask again
            logs = logs + terms.logs_in(finite) @ terms.counts
        else:
            logs = logs + terms.logs(points) @ terms.counts
        weights = np.exp(logs - logs.max())
        return GridProblem.of(replace(finite, prior=weights / weights.sum()), volumes)

    def update(self, seen: int, random: np.random.Generator) -> bool:
        updated = self._weights_after(seen)
        if updated is not None and self._will_do(updated):
            self.log_weights = updated
            self._counts[seen] += 1
            self._steps_left -= 1
            return True
        problem, counts, before = self.problem, self._counts.copy(), random.bit_generator.state
        counts[seen] += 1
        lattice = locate(problem, Observed(problem, counts, self.likelihood))
        values = self._points(lattice, random.random(problem.unknowns))
        if not values.table[values.prior.argmax(), counts > 0].all():
            random.bit_generator.state = before  # an impossible observation must use up no draw
            return False
        if not lattice.resolved:
            notify("the posterior could not be resolved, so the sampler's draws are rough", Caveat)
        self._renew(values, counts)
        return True

    def _will_do(self, log_weights: Floats) -> bool:
        """Whether the present points will still do, with these weights."""
        return self._steps_left > 1 and np.exp(log_weights).sum() >= self._least_total

    def _renew(self, values: Any, counts: Indices) -> None:
        self._hold(values)
        self._counts = counts
        self._steps_left = max((_GROWTH - 1) * int(counts.sum()), _FIRST_DUE)
        self._least_total = 1 / (_GROWTH * values.prior.max())

    def ruled_out_by(self, seen: int) -> str:
        return "the prior or by earlier observations"

    def estimate(self) -> Floats:
        problem = self.problem
        lattice = locate_closely(problem, Observed(problem, self._counts, self.likelihood))
        if not lattice.resolved:
            notify("the posterior could not be resolved, so this estimate is rough", Caveat)
        if problem.support_moves and self._counts.any():
            notify(
                "theta decides which rewards are possible, but a sampler sees them in bins, so "
                "this estimate may hold values that they rule out; advise reads them exactly",
                Caveat,
            )
        return lattice.estimate()

    def nearest(self, theta: Label) -> int:
        points = self.values.thetas
        offsets = np.reshape(np.array(points) - np.array(theta), (len(points), -1))
        return int(((offsets / np.ptp(self.problem.support, axis=0)) ** 2).sum(axis=1).argmin())

    def read(
        self,
        told: RangeProblem,
        seen: Indices,
        rewards: Intervals | None,
        random: np.random.Generator,
    ) -> Reading:
        terms = _terms(told, seen, rewards, self.likelihood)
        lattice = locate_closely(told, terms)
        # The fit is tested where the log itself points, wherever the prior may pull the posterior.
        alone = plain = lattice
        if any(law is not None for law in told.prior):
            flat = tuple(replace(each, law=None) for each in told.marginals)
            alone = plain = locate(replace(told, marginals=flat), terms)
        if self.likelihood != "joint":
            plain = locate(alone.problem, _terms(told, seen, rewards, "joint"))
        likeliest, steps = plain.likeliest, np.diag(_AROUND * plain.sd)

        values = self._points(lattice, random.random(told.unknowns))
        estimate = lattice.estimate()
        return Reading(
            values=values,
            weights=values.prior,
            estimate=estimate,
            likeliest=told.thetas.text(likeliest),
            chance=told.at(likeliest).table[0],
            forbidden=plain.terms.logs(likeliest[None])[0, plain.terms.of_rows(seen)] <= IMPOSSIBLE,
            doubts=_doubts(lattice, alone, estimate),
            trials=partial(_trials, np.vstack([likeliest, likeliest - steps, likeliest + steps])),
        )

    def saved(self) -> dict[str, Any]:
        seen = np.flatnonzero(self._counts)
        fields = {
            "points": np.array(self.values.thetas).tolist(),
            "prior": self.values.prior.tolist(),
            "cells": self.values.cells.tolist(),
            "seen": seen.tolist(),
            "counts": self._counts[seen].tolist(),
            "steps_left": self._steps_left,
            "least_total": float(self._least_total),
        }
        return {"range": fields}

    def restore(self, saved: dict[str, Any]) -> None:
        fields = saved["range"]
        self._counts[fields["seen"]] = fields["counts"]
        self._steps_left, self._least_total = fields["steps_left"], fields["least_total"]
        values = replace(self.problem.at(fields["points"]), prior=np.array(fields["prior"]))
        self._hold(GridProblem.of(values, np.array(fields["cells"])))


def _terms(told: RangeProblem, seen: Indices, rewards: Intervals | None, likelihood: str) -> Terms:
    if rewards is not None and len(seen):
        return WrittenRewards(told, seen, rewards, likelihood)
    return Observed(told, np.bincount(seen, minlength=len(told.reward)), likelihood)


def _doubts(lattice: Lattice, alone: Lattice, estimate: Floats) -> list[Doubt]:
    """`alone` is the posterior under a flat prior on the same support."""
    problem, best = lattice.problem, alone.cells.evidence.max()
    doubts = leaning(problem.thetas, estimate)
    if len(lattice.terms.counts) and (problem.support != problem.thetas.ends).any():
        anywhere = replace(problem, marginals=read_prior(problem.thetas, None))
        wider = locate(anywhere, lattice.terms)
        gain = wider.cells.evidence.max() - best
        if gain > 0:
            doubts += prior_edges(problem, estimate, wider.likeliest, pulled=gain > _PULL)
    if best - lattice.weights @ lattice.cells.evidence > CONFLICT:
        doubts.append(Conflict(problem.thetas.text(alone.likeliest)))
    if not lattice.resolved:
        doubts.append(Unresolved())
    return doubts


def _trials(tried: Floats, problem: RangeProblem) -> Iterator[Trial]:
    """Each of the (n, d) values `tried`, against the outline and values at set steps from it."""
    low, high = problem.support
    steps = np.kron(_STEPS[:, None], np.diag(high - low))
    for point in tried:
        points = np.vstack([point, point + steps, outline_points(problem.thetas)]).clip(low, high)
        named = tuple(map(problem.thetas.text, points))
        yield Trial(replace(problem.at(points), thetas=named), only_first=True)
