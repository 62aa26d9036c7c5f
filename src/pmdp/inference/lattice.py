"""The posterior on a range, by the midpoint rule on a lattice that follows it.

The lattice starts coarse. In turn, cells that cannot hold any weight are dropped, the rest are
halved along each axis on which the posterior is not yet smooth, and neighbours of heavy cells are
taken back in. Only the cells that are left are ever worked out, so the cost hardly grows as the
posterior narrows, and it may have several peaks, or lie along a ridge.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy.special import ndtri

from pmdp.arrays import Floats, Indices
from pmdp.inference.estimate import LEVELS
from pmdp.problem.base import sum_by_pair
from pmdp.problem.finite import FiniteProblem, GridProblem, likelihood_factors
from pmdp.problem.range_problem import RangeProblem, spread_shares

# Each of these is for one, two and three unknowns.
_FIRST_CELLS = (32, 16, 8)  # along each axis
_SPACING = (0.3, 0.75, 0.85)  # the widest cell, in standard deviations of the posterior
_SAMPLE_SIZE = (160, 384, 768)

_DEPTH = 11.0  # how far below the top, in log weight, a cell still counts
_IMPOSSIBLE = -1e4  # stands for log 0, so that the values with the fewest impossible rows remain
_MOST_CELLS = 300_000
_MOST_OUTCOMES = 50_000_000  # that the law is asked for on one lattice


def log_likelihood(problem: FiniteProblem, counts: Indices, likelihood: str) -> Floats:
    """(K,): of the (N,) `counts` of the observations, for a finite problem."""
    seen = np.flatnonzero(counts)
    with np.errstate(divide="ignore"):
        logs = np.log(likelihood_factors(problem, likelihood)[:, seen])
    return np.maximum(logs, _IMPOSSIBLE) @ counts[seen]


@dataclass(frozen=True)
class Lattice:
    """Some of the equal cells into which the prior's support is divided, in order."""

    problem: RangeProblem
    shape: Indices  # (d,): how many cells there are along each axis
    index: Indices  # (n, d)
    evidence: Floats  # (n,): the log-likelihood at their centres
    resolved: bool = True  # False if refining it further would have taken too long

    @property
    def spacing(self) -> Floats:
        return np.diff(self.problem.support, axis=0)[0] / self.shape

    def corner(self, offset: float) -> Floats:
        """(n, d): each cell's lowest corner for `offset` 0, centre for 0.5, and highest for 1."""
        return self.problem.support[0] + (self.index + offset) * self.spacing

    @cached_property
    def log_prior(self) -> Floats:
        return self.problem.log_mass(self.corner(0), self.corner(1)).sum(axis=1)

    @cached_property
    def weights(self) -> Floats:
        logs = self.evidence + self.log_prior
        weights = np.exp(logs - logs.max())
        return weights / weights.sum()

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """The (d,) means and standard deviations."""
        mean = self.weights @ self.corner(0.5)
        return mean, np.sqrt(self.weights @ (self.corner(0.5) - mean) ** 2)

    def estimate(self) -> Floats:
        """(d, 4): each unknown's mean, standard deviation, and central 95% interval."""
        ends = [[self._quantile(j, level) for level in LEVELS] for j in range(len(self.shape))]
        return np.column_stack([*self.moments, ends])

    def _quantile(self, j: int, level: float) -> float:
        cells, position = np.unique(self.index[:, j], return_inverse=True)
        mass = np.bincount(position, self.weights)
        total = np.r_[0, mass.cumsum()]
        # A cell's mass exceeds the midpoint rule's by a 24th of the second difference.
        total[1:-1] += np.diff(mass).clip(-mass[1:] * 4, mass[:-1] * 4) / 24 * (np.diff(cells) == 1)
        i = int(np.searchsorted(total, level)) - 1
        levels = np.array([total[i], level, total[i + 1]])
        if 0 < i < len(cells) - 1 and 0 < levels[0] < levels[2] < 1:
            levels = ndtri(levels)  # exact for a normal law
        share = (levels[1] - levels[0]) / (levels[2] - levels[0])
        return float(self.problem.support[0, j] + (cells[i] + share) * self.spacing[j])

    def sample(self, shift: Floats) -> tuple[Floats, Floats, Floats]:
        """A few hundred points for an agent: (K, d) points, log prior weights, and volumes.

        Half follow the posterior, and half cover its tails. They are evenly spread, and moved by
        the (d,) uniform numbers `shift`, so that no border between policies is favoured.
        """
        count = _SAMPLE_SIZE[len(self.shape) - 1]
        chance = (self.weights + 1 / len(self.weights)) / 2
        shares = spread_shares(count, len(self.shape), shift)
        cell = chance.cumsum().searchsorted(shares[:, 0]).clip(max=len(chance) - 1)
        shares[:, 0] = (1 - (chance.cumsum()[cell] - shares[:, 0]) / chance[cell]).clip(0, 1)
        points = self.problem.quantiles(shares, (self.corner(0)[cell], self.corner(1)[cell]))
        return points, self.log_prior[cell] - np.log(chance[cell]), 1 / chance[cell]

    def beside(self, values: Floats) -> Floats:
        """(2, n, d): the (n,) `values` of the cells below and above; NaN where there is none."""
        keys, found = _keys(self.index, self.shape), np.full((2, *self.index.shape), np.nan)
        for (side, step), j in product(enumerate((-1, 1)), range(len(self.shape))):
            wanted = keys + step * int(self.shape[j + 1 :].prod())
            at = keys.searchsorted(wanted).clip(max=len(keys) - 1)
            there = (keys[at] == wanted) & ~self.on_end[side, :, j]
            found[side, there, j] = values[at[there]]
        return found

    @cached_property
    def on_end(self) -> np.ndarray:
        """(2, n, d): whether each cell touches the low end, and the high end, of each axis."""
        return np.array([self.index == 0, self.index == self.shape - 1])

    @cached_property
    def height(self) -> Floats:
        """(n,): log weights below the top, raised for far cells, which count more in a variance."""
        logs, (mean, sd) = self.evidence + self.log_prior, self.moments
        far = (((self.corner(0.5) - mean) / (sd + self.spacing)) ** 2).max(axis=1)
        return logs - logs.max() + np.log1p(far / 25)


def believed(
    problem: RangeProblem, lattice: Lattice, counts: Indices, likelihood: str, shift: Floats
) -> GridProblem:
    """`problem` at the points of `lattice.sample`, with the posterior as its prior.

    The `counts` are of the lattice's problem, which may tell the same θ in other terms.
    """
    points, logs, volumes = lattice.sample(shift)
    finite = told = problem.at(points)
    if lattice.problem is not problem:
        told = lattice.problem.at(
            points, pairs=np.flatnonzero(sum_by_pair(lattice.problem, counts))
        )
    logs = logs + log_likelihood(told, counts, likelihood)
    weights = np.exp(logs - logs.max())
    return GridProblem.of(replace(finite, prior=weights / weights.sum()), volumes)


def locate(
    problem: RangeProblem, counts: Indices, likelihood: str = "joint", fineness: float = 1
) -> Lattice:
    """The posterior after the (N,) `counts`. `fineness` divides the spacing that is aimed at."""
    d = problem.unknowns
    pairs = np.flatnonzero(sum_by_pair(problem, counts))
    most = _MOST_OUTCOMES // max(int(np.diff(problem.offsets)[pairs].sum()), 1)
    most = min(max(most, 5000), _MOST_CELLS)

    def worked_out(shape: Indices, index: Indices) -> Lattice:
        blank = Lattice(problem, shape, index, np.zeros(0))
        chunks = np.array_split(blank.corner(0.5), len(index) * problem.width // 10**6 + 1)
        parts = (problem.at(points, pairs=pairs) for points in chunks if len(points))
        return replace(
            blank, evidence=np.concatenate([log_likelihood(x, counts, likelihood) for x in parts])
        )

    shape = np.full(d, _FIRST_CELLS[d - 1])
    lattice = worked_out(shape, np.array(list(np.ndindex(*shape))))
    while (rough := _rough_axes(lattice, _SPACING[d - 1] / fineness)).any():
        halves = np.array(list(np.ndindex(*1 + rough)))
        index = (lattice.index[_may_matter(lattice)] * (1 + rough))[:, None] + halves
        shape = lattice.shape * (1 + rough)
        if index.size > most * d or np.log2(shape).sum() > 62 or shape.max() > 2**44:
            return replace(lattice, resolved=False)
        lattice = _joined(worked_out(shape, index.reshape(-1, d)))
        while len(missing := _missing(lattice)) and len(lattice.index) < 2 * most:
            lattice = _joined(lattice, worked_out(shape, missing))
    return lattice


def _rough_axes(lattice: Lattice, spacing: float) -> np.ndarray:
    """(d,): the axes along which the cells are too wide.

    For a normal law, the second difference of the log is the square of the width in standard
    deviations, with the other unknowns held fixed. A jump counts as 9, and an end as 4 spacings.
    """

    def bend(values: Floats) -> Floats:
        return np.nan_to_num(2 * values[:, None] - lattice.beside(values).sum(axis=0))

    # The prior's mass in a cell is exact, which suits the midpoint rule less well.
    bends = np.minimum(np.abs(bend(lattice.evidence)) + 4 * bend(lattice.log_prior).clip(0), 9)
    bends += lattice.on_end.any(axis=0) * 4 * spacing**2
    return (lattice.weights @ bends > spacing**2) | (lattice.spacing > spacing * lattice.moments[1])


def _may_matter(lattice: Lattice) -> np.ndarray:
    """(n,): the cells in which the log weight may come near the top.

    From a cell's centre to its side, a parabola rises by at most a quarter of its larger fall to
    the next centres, or three quarters of its rise. A cell is allowed twice that.
    """
    change = np.nan_to_num(lattice.beside(lattice.height) - lattice.height[:, None])
    below, above = change
    peak = np.where((below <= 0) & (above <= 0), -change.min(axis=0) / 2, change.max(axis=0) * 1.5)
    return lattice.height + peak.sum(axis=1) > -_DEPTH


def _missing(lattice: Lattice) -> Indices:
    """The cells that are not in the lattice, though they are beside one that counts.

    A cell also counts if it is the top of a slope so steep that a peak may lie just beyond.
    """
    beside, height = lattice.beside(lattice.height), lattice.height
    top = ~(beside > height[:, None]).any(axis=(0, 2)) & _may_matter(lattice)
    counts = (height > 2 - _DEPTH) | top
    side, cell, j = np.nonzero(np.isnan(beside) & ~lattice.on_end & counts[:, None])
    index = lattice.index[cell]
    index[np.arange(len(j)), j] += 2 * side - 1
    return np.unique(index, axis=0)


def _joined(*parts: Lattice) -> Lattice:
    index = np.concatenate([each.index for each in parts])
    order = np.argsort(_keys(index, parts[0].shape))
    evidence = np.concatenate([each.evidence for each in parts])
    return replace(parts[0], index=index[order], evidence=evidence[order])


def _keys(index: Indices, shape: Indices) -> Indices:
    return np.asarray(np.ravel_multi_index(tuple(index.T), tuple(shape)), dtype=np.int64)
