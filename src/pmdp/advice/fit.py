"""Could a log have come from the problem, under any of its parameters?

Let P_θ be the probability of the log's observations given its states and actions, and Q_θ the same
under a mixture of alternatives that is fixed before the log is seen. If θ is true, Q_θ / P_θ is a
supermartingale from 1, however the actions were chosen. By Ville's inequality it ever reaches 100
with probability at most 1%. A log is a misfit if that has happened for every θ, the true one
included, so the same 1% bounds false alarms, even if a growing log is tested after every row.

The alternatives decide only the power. Leaving out some of their terms lowers Q_θ, and is safe.
They may depend on θ. On a range, θ is tried where the log is likeliest, and at a few values around.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.special import gammaln

from pmdp.arrays import Floats, Indices
from pmdp.inference.estimate import coordinates, neighbour
from pmdp.inference.posterior import Trial
from pmdp.problem.finite import FiniteProblem
from pmdp.problem.table import condensed
from pmdp.readers.sheets.sheet import RowNames
from pmdp.runtime.progress import progress
from pmdp.text.labels import label_text

FALSE_ALARMS = 0.01
_NEVER = -1e30  # log 0, in a form that can be multiplied by a count of 0
_CUTS = np.unique(np.r_[0, np.ceil(1.05 ** np.arange(350))]).astype(np.int64)
_CONCENTRATIONS = 4.0 ** np.arange(8)
_TILTS = np.outer([-1, 1], 2.0 ** np.arange(-7, 3)).ravel()
_NEIGHBOURS = (1, 2, 4, 16, 64)  # by rank of distance


@dataclass(frozen=True)
class Change:
    """One parameter seems to hold before a row, and another from then on."""

    row: object
    before: str
    after: str


@dataclass(frozen=True)
class Tilt:
    """The log leans from one parameter towards another, or away from it."""

    theta: str
    other: str
    towards: bool


@dataclass(frozen=True)
class Beyond:
    """An unknown seems to lie beyond all the values listed."""

    unknown: int
    above: bool
    end: float


@dataclass(frozen=True)
class Unlisted:
    """An unknown seems to lie between two neighbours of the list."""

    unknown: int
    low: float
    high: float


Hint = Change | Tilt | Beyond | Unlisted


@dataclass(frozen=True)
class Fit:
    """The outcome of the test."""

    fits: bool
    hint: Hint | None = None  # what the likeliest alternative suggests, if anything


def check_trials(
    trials: Iterable[Trial], seen: Indices, rows: RowNames, level: float = FALSE_ALARMS
) -> Fit:
    """A log fits if it passes any of the `trials`. If not, the first one gives the hint."""
    failed = []
    for trial in trials:
        fit = check_fit(trial.problem, seen, rows, only_first=trial.only_first, level=level)
        if fit.fits:
            return fit
        failed.append(fit)
    return failed[0]


def check_fit(
    problem: FiniteProblem,
    seen: Indices,
    rows: RowNames,
    *,
    only_first: bool = False,
    level: float = FALSE_ALARMS,
) -> Fit:
    """Test the observations `seen`, in order. `rows` names them. Weights of 0 are left out.

    With `only_first`, the other parameters serve as alternatives, and are not tested. `level`
    bounds the chance of a false alarm.
    """
    allowed = np.flatnonzero(problem.prior > 0)
    log = _Counts(problem, allowed, seen)
    changing, change_hint = _change_of_parameter(log, seen, rows)
    needed = math.log(3 / level)  # three kinds, with equal weights
    hints: list[Hint | None] = []
    tested = [0] if only_first else np.argsort(-log.likelihood, kind="stable").tolist()
    for k in progress(tested, "testing the fit"):
        if hints and changing - log.likelihood[k] >= needed:
            break  # and so for every less likely parameter
        tilted, tilt_hint = _shared_tilts(log, k)
        ratios = [changing - log.likelihood[k], tilted, _separate_pairs(log, k)]
        if np.logaddexp.reduce(ratios) < needed:
            return Fit(True)
        suggested = (change_hint, None if only_first else tilt_hint, None)
        hints.append(suggested[int(np.argmax(ratios))])
    return Fit(False, hints[0])


class _Counts:
    """The log as counts of the U observations that it met, among the V of the pairs that it visits.

    V can be in the millions, so no (K, V) array is made.
    """

    def __init__(self, problem: FiniteProblem, allowed: Indices, seen: Indices):
        counts = np.bincount(seen, minlength=len(problem.reward))
        visits = np.add.reduceat(counts, problem.offsets[:-1])
        self.problem, self.allowed = problem, allowed
        self.names = [label_text(problem.thetas[k]) for k in allowed]
        self.kept = np.flatnonzero(visits[problem.observation_pair])  # (V,)
        self.visits, self.sizes = visits[visits > 0], np.diff(problem.offsets)[visits > 0]
        self.pair = np.repeat(np.arange(len(self.sizes)), self.sizes)  # (V,)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.met = np.flatnonzero(counts[self.kept])  # (U,): positions among the V
        self.counts = counts[self.kept[self.met]]  # (U,)
        self.logs = _log(problem.table[:, self.kept[self.met]][allowed])  # (K, U)
        self.pair_likelihood = self.met_by_pair(self.logs * self.counts)
        self.likelihood = self.pair_likelihood.sum(axis=1)  # (K,)
        # Over all pairs, because the alternatives must not depend on the log.
        table, self._copies = condensed(problem.table, np.ones(len(counts)))
        self._roots = np.sqrt(table[allowed])

    def law(self, k: int) -> Floats:
        """(V,): the probabilities under parameter k."""
        return self.problem.table[self.allowed[k], self.kept]

    def distances(self, k: int) -> Floats:
        """(K,): how far each parameter's law is from that of parameter k."""
        return ((self._roots - self._roots[k]) ** 2 * self._copies).sum(axis=1)

    def met_by_pair(self, values: Floats) -> Floats:
        """Add up (..., U) values over each pair."""
        return np.add.reduceat(values, np.searchsorted(self.met, self.starts), axis=-1)


def _log(chances: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(chances), _NEVER)


def _change_of_parameter(
    log: _Counts, seen: Indices, rows: RowNames
) -> tuple[float, Change | None]:
    """log Q, if one parameter held up to some row and another after it. The row may be 0."""
    cuts = _CUTS[: np.searchsorted(_CUTS, len(seen))]
    block = np.searchsorted(cuts, np.arange(len(seen)), side="right") - 1
    cells = (np.ones(len(seen)), (block, np.searchsorted(log.kept[log.met], seen)))
    blocks = sparse.csr_array(cells, (len(cuts), len(log.met))) @ log.logs.T
    before = np.cumsum(np.vstack([np.zeros(len(log.names)), blocks[:-1]]), axis=0)
    after = np.cumsum(blocks[::-1], axis=0)[::-1]
    terms = _log_mean(before, axis=1) + _log_mean(after, axis=1)
    j = int(np.argmax(terms))
    hint = Change(rows[cuts[j]], log.names[before[j].argmax()], log.names[after[j].argmax()])
    return np.logaddexp.reduce(terms) - math.log(len(_CUTS)), hint if j else None


def _separate_pairs(log: _Counts, k: int) -> float:
    """log Q/P, if some pairs each follow another parameter, or a law drawn from a Dirichlet."""
    centre = 0.99 * log.law(k)[log.met] + 0.01 / log.sizes[log.pair[log.met]]
    drawn = [
        log.met_by_pair(gammaln(c * centre + log.counts) - gammaln(c * centre))
        + (gammaln(c) - gammaln(c + log.visits))
        for c in _CONCENTRATIONS
    ]
    ratio = _log_mean([_log_mean(drawn), _log_mean(log.pair_likelihood)]) - log.pair_likelihood[k]
    shares = np.geomspace(0.5 / len(log.problem.pair_state), 0.9, 4)[:, None]
    return _log_mean(np.logaddexp(np.log1p(-shares), np.log(shares) + ratio).sum(axis=1))


def _shared_tilts(log: _Counts, k: int) -> tuple[float, Hint | None]:
    """log Q/P, if every pair's law is multiplied by exp(λ·f), with the same λ and feature f.

    This pools a departure that is too slight to show at any one pair of a large model.
    """
    ratios, hints, law = [], [], log.law(k)
    for feature, towards in _features(log, k):
        totals = [np.add.reduceat(law * np.exp(tilt * feature), log.starts) for tilt in _TILTS]
        ratios.append(_TILTS * (log.counts @ feature[log.met]) - np.log(totals) @ log.visits)
        hints.append(towards)
    best, tilt = np.unravel_index(np.argmax(ratios), np.shape(ratios))
    j = hints[best]
    return _log_mean(np.ravel(ratios)), None if j is None else _leaning(log, k, j, _TILTS[tilt] > 0)


def _leaning(log: _Counts, k: int, j: int, towards: bool) -> Hint:
    """Where the truth lies, if the log leans from parameter k towards j, or away from it."""
    points = coordinates(log.problem)
    if points is None:
        return Tilt(log.names[k], log.names[j], towards)
    points = points[log.allowed]
    way = (points[j] - points[k]) * (1 if towards else -1) / (np.ptp(points, axis=0) + 1e-300)
    axis = int(np.abs(way).argmax())
    other, here = neighbour(points, k, axis, int(np.sign(way[axis]))), float(points[k, axis])
    if other is None:
        return Beyond(axis, way[axis] > 0, here)
    return Unlisted(axis, *sorted([here, float(points[other, axis])]))


def _features(log: _Counts, k: int) -> Iterator[tuple[Floats, int | None]]:
    """(V,) features, each with the parameter that it points to, if any."""
    # Laws between θ and a neighbour, or on its far side: a grid that is too coarse or too narrow.
    law, nearest = log.law(k), np.argsort(log.distances(k), kind="stable")
    for j in (nearest[rank] for rank in _NEIGHBOURS if rank < len(nearest)):
        yield np.clip(_log(log.law(j)) - _log(law), -20, 20), int(j)

    # A wrong mean or spread of the reward, of the next state, or of one given the other.
    reward, target = log.problem.reward[log.kept], log.problem.next_state[log.kept]
    for values, given in ((reward, target), (target, reward)):
        score = _standardised(values, log.pair, law)
        group = np.unique(log.pair + 1j * given, return_inverse=True)[1]
        yield score, None
        yield score**2 / 2, None
        yield _standardised(values, group, law), None


def _standardised(values: Floats | Indices, group: Indices, chance: Floats) -> Floats:
    """`values` in standard deviations from their group's mean, cut off at 4."""
    mass = np.maximum(np.bincount(group, chance), 1e-300)
    centred = values - (np.bincount(group, chance * values) / mass)[group]
    spread = np.sqrt(np.bincount(group, chance * centred**2) / mass)[group]
    return np.clip(centred / (spread + 1e-9 * np.abs(values) + 1e-100), -4, 4)


def _log_mean(logs: ArrayLike, axis: int = 0) -> Any:
    return np.logaddexp.reduce(logs, axis=axis) - math.log(np.shape(logs)[axis])
