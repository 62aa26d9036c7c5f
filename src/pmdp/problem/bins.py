"""Choose the bins in which rewards with a density are seen, so that little information is lost.

A fine grid of quantiles stands for the real line. Bins are runs of its cells, and are split until
they keep nearly all of two measures of how far apart two parameters' laws are: the Kullback–Leibler
divergence, and the Bhattacharyya distance, on which certificates rest. For close parameters both
are multiples of the Fisher information.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmdp.arrays import Floats, Indices, Mask
from pmdp.errors import InputError
from pmdp.problem.scipy_laws import ScipyLaw, is_discrete, levels, log_mass, method

_LOSS = 0.005  # half of the 1% that is promised, which leaves room for parameters in between
_LEVELS = np.array([math.erfc(z / math.sqrt(2)) / 2 for z in np.linspace(0, 6, 101)])
_LEAST = 1e-300  # an underflow to 0 would claim that a reward rules the law out
_A_POINT = 1e-9  # an interval this narrow, relatively, has its mass from the density
_MOST_CELLS = 8192
_FIRST_BINS = 8  # even where a reward says nothing of θ, so that its law can be tested
_NEIGHBOURS = 4
_ALL_PAIRS = 12  # so many of the parameters are each compared with all the others


def is_density(reward: object) -> bool:
    return hasattr(reward, "cdf")


@dataclass(frozen=True, eq=False)
class Density:
    """A law of `scipy.stats`, of the classic kind or the new."""

    law: ScipyLaw

    @cached_property
    def mean(self) -> float:
        try:
            with np.errstate(all="ignore"):
                mean = np.asarray(self.law.mean(), dtype=np.float64).item()
        except (AttributeError, TypeError, ValueError):
            mean = math.nan
        if not abs(mean) <= 1e100:
            raise InputError(
                "a reward's law must be one law of scipy.stats, with valid arguments and a finite "
                f"mean, such as scipy.stats.norm(2, 0.5); its mean is {mean}"
            )
        return mean

    @cached_property
    def whole(self) -> bool:
        """Whether the law's values are whole steps apart. Edges then go halfway between them."""
        return is_discrete(self.law)

    @cached_property
    def offset(self) -> float:
        """What the values of a `whole` law exceed whole numbers by."""
        return float(method(self.law, "ppf")(0.5) % 1)

    @cached_property
    def support(self) -> Floats:
        ends = np.array(self.law.support(), dtype=np.float64)
        return ends + np.array([-0.5, 0.5]) if self.whole else ends

    def quantiles(self) -> Floats:
        with np.errstate(all="ignore"):
            found = np.concatenate([method(self.law, side)(_LEVELS) for side in ("ppf", "isf")])
        return found[np.isfinite(found)] + self.whole / 2

    def masses(self, edges: Floats) -> Floats:
        """The probability below the first edge, between each two, and above the last."""
        with np.errstate(all="ignore"):
            below = np.r_[0, self.law.cdf(self._safely(edges)), 1]
            above = np.r_[1, method(self.law, "sf")(self._safely(edges)), 0]
        found = np.where(below[:-1] > 0.5, -np.diff(above), np.diff(below))  # tails keep digits
        return self._never_0_inside(found, np.r_[-np.inf, edges], np.r_[edges, np.inf])

    def log_masses(self, low: Floats, high: Floats) -> Floats:
        """The log of the probability from each `low` to its `high`."""
        with np.errstate(all="ignore"):
            if self.whole:
                _, first, last = levels(self.law, self._safely(low), self._safely(high))
                holds = self._safely(low) < self._safely(high)
                return np.log(self._never_0_inside(np.abs(last - first), low, high) * holds)
            logs = np.full(len(low), np.inf)
            narrow = high - low < _A_POINT * np.abs(high)
            if narrow.any():
                logs[narrow] = (
                    self.law.logpdf((low + high)[narrow] / 2) + np.log(high - low)[narrow]
                )
            rest = ~(logs < np.inf)
            if rest.any():
                logs[rest] = log_mass(self.law, low[rest], high[rest])
            least = np.log(_LEAST * self._inside(low, high))
        return np.where(np.isfinite(logs), logs, least)

    def within(self, low: float, high: float, shares: Floats) -> Floats:
        """The values that have these `shares` of the mass from `low` to `high` below them."""
        upper, first, last = levels(self.law, *self._safely(np.array([low, high])))
        inverse = method(self.law, "isf" if upper else "ppf")
        return inverse(first + shares * (last - first)).clip(np.nextafter(low, high), high)

    def _safely(self, edges: Floats) -> Floats:
        """Where to ask for the distribution function. Between values, some laws interpolate."""
        if not self.whole:
            return edges
        # A value that is no whole number may have been rounded down.
        return np.floor(edges - self.offset) + self.offset + (1e-9 if self.offset else 0)

    def _inside(self, low: Floats, high: Floats) -> Mask:
        return (high > self.support[0]) & (low < self.support[1])

    def _never_0_inside(self, masses: Floats, low: Floats, high: Floats) -> Floats:
        return np.maximum(masses, _LEAST) * self._inside(low, high)


# Under one parameter: the probability, the reward's law and the number of the next state.
Mixture = Sequence[tuple[float, Density, int]]


def choose_edges(mixtures: Sequence[Mixture]) -> tuple[Floats, float]:
    """The edges between bins, and the least affinity of any parameter to its nearest neighbour."""
    grid, ends, table = _on_a_grid(mixtures)
    first, second, affinity = _compared(table)
    fine = _distances(table[first], table[second])  # (2, pairs, cells)
    # The second is a Hellinger distance, 1 − affinity. Its loss counts against −log affinity.
    allowed, share = fine.sum(axis=2), 1 - fine[1].sum(axis=1).clip(1e-12, 1 - 1e-4)
    allowed[1] = -share * np.log(share)
    allowed = _LOSS * allowed[..., None] + 1e-14
    starts = np.linspace(0, len(grid), _FIRST_BINS, endpoint=False).astype(np.int64)
    starts = np.union1d(starts, np.searchsorted(grid, ends) + 1)
    while True:
        coarse = np.add.reduceat(table, starts, axis=2)
        loss = np.add.reduceat(fine, starts, axis=2) - _distances(coarse[first], coarse[second])
        loss = (loss / allowed)[(loss / allowed).sum(axis=2) > 1]
        worst = (loss >= loss.max(axis=1, keepdims=True) / 2).any(axis=0)
        middles = (starts + np.r_[starts[1:], len(grid) + 1]) // 2
        if not len(new := np.setdiff1d(middles[worst], starts)):
            return grid[starts[1:] - 1], affinity
        starts = np.union1d(starts, new)


def least_overlap(mixtures: Sequence[Mixture]) -> float:
    """The least affinity of any one law of a mixture to that part's nearest neighbour.

    A part that all the parameters share makes the mixtures look alike, however far apart their
    other parts are.
    """
    least, parts = 1.0, max(map(len, mixtures))
    for part in range(parts):
        alone = [[(1.0, each[part][1], 0)] for each in mixtures if len(each) == parts]
        least = min(least, _compared(_on_a_grid(alone)[2])[2])
    return least


def _on_a_grid(mixtures: Sequence[Mixture]) -> tuple[Floats, Floats, Floats]:
    """A fine grid, the ends of the supports, and the (K, next states, cells) probabilities."""
    laws = {id(law): law for each in mixtures for _, law, _ in each}
    grid = np.unique(np.concatenate([law.quantiles() for law in laws.values()]))
    # Where a support ends, one reward can rule a parameter out.
    ends = np.array([x for law in laws.values() for x in law.support if np.isfinite(x)])
    grid = np.union1d(grid[:: len(grid) // _MOST_CELLS + 1], ends)
    masses = {key: law.masses(grid) for key, law in laws.items()}
    targets = 1 + max(target for each in mixtures for _, _, target in each)
    table = np.zeros((len(mixtures), targets, len(grid) + 1))
    for k, each in enumerate(mixtures):
        for chance, law, target in each:
            table[k, target] += chance * masses[id(law)]
    return grid, ends, table


def _compared(table: Floats) -> tuple[Indices, Indices, float]:
    """The pairs of parameters to compare: near neighbours, and a few that are spread out."""
    roots = np.sqrt(table.reshape(len(table), -1))
    products = roots @ roots.T
    sizes = np.diag(products)
    apart = (sizes[:, None] + sizes) / 2 - products
    apart[apart < 1e-13] = np.inf  # the same law
    nearest = np.argsort(apart, axis=1)[:, :_NEIGHBOURS]
    spread = np.unique(np.linspace(0, len(table) - 1, _ALL_PAIRS).astype(int)).tolist()
    rows = np.unique(np.linspace(0, len(table) - 1, 256).astype(int)).tolist()
    pairs = {(k, int(j)) for k in rows for j in nearest[k]} | {
        (k, j) for k in spread for j in spread
    }
    first, second = np.array(sorted(pairs)).T
    closest = apart.min(axis=1)
    return first, second, 1 - closest[np.isfinite(closest)].max(initial=0)


def _distances(p: Floats, q: Floats) -> Floats:
    """Each cell's part of the two distances, none negative, added over next states."""
    both = (p > 0) & (q > 0)
    ratio = np.log(np.where(both, p, 1)) - np.log(np.where(both, q, 1))
    parts = (p * ratio - p + q) * both, (np.sqrt(p) - np.sqrt(q)) ** 2 / 2
    return np.array([part.sum(axis=1) for part in parts])
