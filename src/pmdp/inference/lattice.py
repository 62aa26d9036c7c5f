"""The posterior on a range, on a lattice of cells that is fine only where it must be.

No cell is ever dropped. Each has an error: the share of the posterior that it may have wrong,
which for a cell that is not smooth is all that it could hold (`cells.py`). The cells of greatest
error are halved until the errors add up to a tolerance. An estimate is then worked out again at an
eighth of that tolerance, and so on until it stays put. If that takes too many cells, it says so.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pmdp.arrays import Floats, Indices, Mask
from pmdp.inference.cells import (
    SLICES,
    Cells,
    joined,
    narrowest,
    prior_of_slices,
    shares_of_slices,
    survey,
    values_at,
)
from pmdp.inference.estimate import LEVELS
from pmdp.inference.likelihood import Terms
from pmdp.problem.range_problem import RangeProblem, fall_among, spread_shares

# Each of these is for one, two and three unknowns.
_FIRST_CELLS = (32, 8, 4)  # along each axis, for an agent; an estimate starts from more
_FIRST_CELLS_OF_ESTIMATE = (128, 16, 8)
_TOLERANCE = (2e-3, 2e-2, 4e-2)
_SAMPLE_SIZE = (160, 384, 768)

_TIGHTER = 8
_SETTLED = 0.025  # standard deviations by which an estimate may move: half of its stated error
_SETTLED_LEVEL = 0.001  # or for an end of the interval, this much probability
_DEPTH = 11.0  # how far below the top, in log weight, a cell still gets an agent's points
_MOST_CELLS = 100_000
_MOST_OUTCOMES = 15_000_000  # times the cost of a point, for all the cells


@dataclass(frozen=True)
class Lattice:
    """Cells that fill the prior's support."""

    problem: RangeProblem
    terms: Terms
    cells: Cells
    resolved: bool = True  # False if refining it further would have taken too long

    @cached_property
    def _log_total(self) -> float:
        top = self.cells.log_mass.max()
        return top + np.log(np.exp(self.cells.log_mass - top).sum())

    @cached_property
    def weights(self) -> Floats:
        """(n,): the posterior probability of each cell."""
        weights = np.exp(self.cells.log_mass - self._log_total)
        return weights / weights.sum()

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """The (d,) means and standard deviations, as positions."""
        cells = self.cells
        mean = self.weights @ cells.mean
        return mean, np.sqrt(self.weights @ (cells.variance + (cells.mean - mean) ** 2))

    @property
    def sd(self) -> Floats:
        """(d,): each unknown's standard deviation."""
        return self._moments[1] * np.ptp(self.problem.support, axis=0)

    @property
    def likeliest(self) -> Floats:
        """(d,): the top of the parabolas, in the cell with the greatest likelihood."""
        cells, best = self.cells, self.cells.evidence.argmax()
        below, above = cells.faces[best]
        top = ((above - below) / 2 / np.maximum(-below - above, 1e-9)).clip(-1, 1)
        return values_at(self.problem, cells.low[best] + cells.size[best] * (1 + top) / 2)

    @cached_property
    def _scale(self) -> Floats:
        """(d,): the standard deviations, as positions, but never 0."""
        return np.hypot(self._moments[1], self.weights @ self.cells.size / SLICES / 4)

    @cached_property
    def _leverage(self) -> Floats:
        """(n,): how much each cell's mass counts. A far one counts more, in a variance."""
        cells = self.cells
        distance = np.abs(cells.low + cells.size / 2 - self._moments[0]) + cells.size / 2
        return 1 + ((distance / self._scale) ** 2).max(axis=1) / 25

    def errors(self) -> tuple[Floats, Mask]:
        """(n,): each cell's error, in probability; and (n, d), the axes that are to blame."""
        cells, rough = self.cells, self.cells.roughness
        slope = np.diff(cells.faces, axis=1)[:, 0] / SLICES
        # Of the parabola; of holding L constant in a slice; and of not knowing where in its slice
        # a spike of the prior lies.
        relative = (rough * (1 + rough)) ** 2 / 50 + slope**2 / 12
        relative += cells.spike * cells.size / SLICES / self._scale / 10
        relative[cells.size <= narrowest(self.problem)] = 0
        share = np.where(rough.max(axis=1) > 1, 1, relative.sum(axis=1).clip(max=1))
        mass = np.exp((cells.log_bound - self._log_total).clip(max=200))
        return mass * self._leverage * share, relative > relative.max(axis=1, keepdims=True) / 16

    def refined(self, tolerance: float) -> Lattice:
        """With cells halved until their errors add up to at most `tolerance`, if that can be."""
        most = np.clip(_MOST_OUTCOMES // max(self.terms.cost, 1), 2000, _MOST_CELLS)
        lattice = self
        while True:
            errors, axes = lattice.errors()
            if errors.sum() <= tolerance:
                return lattice
            order = np.argsort(errors)
            worst = order[errors[order].cumsum() > tolerance / 2][::-1]
            added = (2 ** axes[worst].sum(axis=1) - 1).cumsum()
            worst = worst[len(errors) + added <= most]
            if not axes[worst].any():
                return replace(lattice, resolved=False)
            lattice = lattice._halved(worst, axes[worst])

    def _halved(self, chosen: Indices, axes: Mask) -> Lattice:
        low, size = self.cells.low[chosen], self.cells.size[chosen] / (1 + axes)
        for j, step in enumerate(np.eye(self.problem.unknowns)):
            cut = axes[:, j]
            low = np.vstack([low, low[cut] + size[cut] * step])
            size, axes = np.vstack([size, size[cut]]), np.vstack([axes, axes[cut]])
        kept = np.ones(len(self.cells), bool)
        kept[chosen] = False
        halves = survey(self.problem, self.terms, low, size)
        return replace(self, cells=joined(self.cells[kept], halves))

    def estimate(self) -> Floats:
        """(d, 4): each unknown's mean, standard deviation, and central 95% interval."""
        mean = values_at(self.problem, self._moments[0])
        ends = [self._quantiles(j, np.array(LEVELS)) for j in range(len(mean))]
        return np.column_stack([mean, self.sd, ends])

    def agrees_with(self, other: Lattice) -> bool:
        """Whether the two give the same estimate, to within half of its stated error."""
        ours, theirs, allowed = self.estimate(), other.estimate(), _SETTLED * self.sd
        if (np.abs(ours - theirs)[:, :2] > allowed[:, None]).any():
            return False
        # Between two peaks, an end of the interval moves far for very little probability.
        for j, ends in enumerate(theirs[:, 2:]):
            least = self._quantiles(j, np.array(LEVELS) - _SETTLED_LEVEL)
            most = self._quantiles(j, np.array(LEVELS) + _SETTLED_LEVEL)
            near = np.abs(ends - ours[j, 2:]) <= allowed[j]
            if not (near | ((least <= ends) & (ends <= most))).all():
                return False
        return True

    def _quantiles(self, j: int, levels: Floats) -> Floats:
        """Within a slice, the posterior has the prior's shape, which matters beside a spike."""
        edges, total = self._marginals[j]
        i = total.searchsorted(levels) - 1
        share = (levels - total[i]) / (total[i + 1] - total[i])
        return self.problem.marginals[j].within(edges[i], edges[i + 1], share)

    @cached_property
    def _marginals(self) -> list[tuple[Floats, Floats]]:
        """For each unknown: the edges of all the slices, and the probability below each."""
        heavy = self.weights > 1e-12
        cells, weights, found = self.cells[heavy], self.weights[heavy], []
        log_prior = prior_of_slices(self.problem, cells.low, cells.size)
        masses = shares_of_slices(log_prior, cells.faces)[0] * weights[:, None, None]
        for j, prior in enumerate(self.problem.marginals):
            width = np.repeat(cells.size[:, j] / SLICES, SLICES)
            start = np.repeat(cells.low[:, j], SLICES) + width * np.tile(range(SLICES), len(cells))
            _, first, same = np.unique(start + width / 2, return_index=True, return_inverse=True)
            start, end = start[first], (start + width)[first]
            # A wide slice of one cell may span several of another. The prior shares its mass out.
            edges = np.union1d(start, end)
            values = values_at(self.problem, edges, j)
            begin, spans = edges.searchsorted(start), np.diff(edges.searchsorted([start, end]).T)
            owner = np.repeat(np.arange(len(start)), spans[:, 0])
            part = begin[owner] + np.arange(len(owner)) - owner.searchsorted(owner)
            logs = prior.log_mass(values[:-1], values[1:])[part]
            starts = owner.searchsorted(np.arange(len(start)))
            shares = np.exp(logs - np.logaddexp.reduceat(logs, starts)[owner])
            mass = np.bincount(same, masses[:, j].ravel())[owner] * shares
            total = np.r_[0, np.bincount(part, mass).cumsum()]
            found.append((values, total / total[-1]))
        return found

    def sample(self, shift: Floats) -> tuple[Floats, Floats, Floats]:
        """A few hundred points for an agent: (K, d) points, log prior weights, and volumes.

        Half follow the posterior, and half cover its tails. They are evenly spread, and moved by
        the (d,) uniform numbers `shift`, so that no border between policies is favoured.
        """
        d, height = self.problem.unknowns, self.weights * self._leverage
        order = np.flatnonzero(height > np.exp(-_DEPTH) * height.max())
        order = order[np.lexsort(self.cells.mean[order].T[::-1])]
        spread = self.weights[order] ** 0.25
        chance = (self.weights[order] / self.weights[order].sum() + spread / spread.sum()) / 2
        shares = spread_shares(_SAMPLE_SIZE[d - 1], d, shift)
        drawn, shares[:, 0] = fall_among(chance, shares[:, 0])
        cells, chance = self.cells[order[drawn]], chance[drawn]

        log_prior = prior_of_slices(self.problem, cells.low, cells.size)
        slices = shares_of_slices(log_prior, cells.faces)[0]
        points, logs, volumes = np.empty(shares.shape), -np.log(chance), 1 / chance
        rows = np.arange(len(cells))
        for j, prior in enumerate(self.problem.marginals):
            i, share = fall_among(slices[:, j], shares[:, j])
            width = cells.size[:, j] / SLICES
            start, end = values_at(self.problem, cells.low[:, j] + width * [i, i + 1], j)
            points[:, j] = prior.within(start, end, share)
            logs += log_prior[rows, j, i] - np.log(slices[rows, j, i])
            volumes *= width / slices[rows, j, i]
        return points, logs, volumes


def locate(problem: RangeProblem, terms: Terms) -> Lattice:
    """The posterior, finely enough to draw an agent's points from."""
    return _first(problem, terms, _FIRST_CELLS)


def locate_closely(problem: RangeProblem, terms: Terms) -> Lattice:
    """The posterior, refined until its estimate stays put. If it does not, it is not `resolved`."""
    lattice = _first(problem, terms, _FIRST_CELLS_OF_ESTIMATE)
    tolerance = _TOLERANCE[problem.unknowns - 1]
    while lattice.resolved:
        tolerance /= _TIGHTER
        finer = lattice.refined(tolerance)
        # One that ran out of cells still serves as a check, if it got halfway.
        if finer.errors()[0].sum() <= _TIGHTER / 2 * tolerance and finer.agrees_with(lattice):
            return replace(finer, resolved=True)
        lattice = finer
    return lattice


def _first(problem: RangeProblem, terms: Terms, along: tuple[int, ...]) -> Lattice:
    d = problem.unknowns
    low = np.indices([along[d - 1]] * d).reshape(d, -1).T / along[d - 1]
    cells = survey(problem, terms, low, np.full(low.shape, 1 / along[d - 1]))
    return Lattice(problem, terms, cells).refined(_TOLERANCE[d - 1])
