"""The true values in a range under which learning can stall.

A truth can stall if it has a *twin*: a value under which the truth's own policy sees the very same,
in the long run, but whose optimal policy acts otherwise there. Only a mistake can then tell the two
apart. Positions run from 0 to 1 over the prior's support, as `Marginal.position` lays them out, and
laws are compared by their square roots.

Twins are sought from a cloud of values. Where the law's slope at one of those points to a twin
nearby, Gauss–Newton steps go after it. A stall counts only once the two laws agree to rounding, so
none is reported that does not exist.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from pmdp.arrays import Floats, Indices, Mask
from pmdp.audit.growth import long_run
from pmdp.problem.finite import FiniteProblem, GridProblem, likelihood_factors
from pmdp.problem.range_problem import spread_shares
from pmdp.problem.table import condensed
from pmdp.solver.chains import pair_matrix
from pmdp.solver.cuts import SCAN, RangeSolution
from pmdp.solver.solution import solve_finite

_ALIKE = 1e-11  # the distance between square roots of laws within which they are one
_STEP = 1e-6  # of the differences that give slopes
_FLAT = 1e-4  # a direction with this share of the steepest slope counts as blind
_REACH = 1.5  # spacings of the cloud, within which a slope is followed
_MOST_STARTS, _MOST_STEPS, _HALVINGS = 5, 40, 16
_CLOSE = 1e-5  # share of an interval between its ends and those of its scan
_NEGLIGIBLE = 1e-6  # share of an interval: a single truth with a twin has no prior probability


@dataclass(frozen=True)
class Stall:
    """The truths of one piece of the range that can stall, and one of them as an example."""

    probability: float  # under the prior
    truth: Floats  # (d,)
    twin: Floats  # (d,)
    unseen: list[int]  # the unknowns of which the truth's policy reveals nothing there
    span: tuple[float, float] | None  # with one unknown: the run of such truths that holds it


def find_stalls(solution: RangeSolution, likelihood: str) -> dict[int, Stall]:
    """The stalls of each piece that has any."""
    if solution.cuts is None:
        return dict(_among_draws(solution, likelihood))
    return dict(_along_intervals(solution, likelihood))


def _along_intervals(solution: RangeSolution, likelihood: str) -> Iterator[tuple[int, Stall]]:
    """Scan each interval, and close in on the places where truths begin and cease to stall."""
    (prior,), pieces = solution.problem.marginals, np.flatnonzero(solution.shares).tolist()
    edges = prior.position(solution.edges)
    scans = {}
    for k in pieces:
        count = max(int(np.ceil(SCAN * (edges[k + 1] - edges[k]))), 8)
        scans[k] = edges[k] + (edges[k + 1] - edges[k]) * np.linspace(_CLOSE, 1 - _CLOSE, count)
    search = _Search(solution, likelihood, np.r_[0, *scans.values(), 1][:, None], 1 / SCAN)
    for k, scan in scans.items():
        # A short run of stalls can lie between two values of the scan. Its twins point to it.
        hinted = search.hinted(k, scan[len(scan) // 2, None])[:, 0]
        x = np.union1d(scan, hinted[(scan[0] < hinted) & (hinted < scan[-1])])
        twins = search.twins(k, x[:, None])
        stalled = _without_flat_ends(np.abs(twins[:, 0] - x))
        if not stalled.any():
            continue
        changes = np.flatnonzero(np.diff(stalled))
        before, after = x[changes], x[changes + 1]
        for _ in range(_HALVINGS if len(changes) else 0):
            middle = (before + after) / 2
            same = np.isnan(search.twins(k, middle[:, None])[:, 0]) != stalled[changes]
            before, after = np.where(same, middle, before), np.where(same, after, middle)
        ends = np.r_[edges[k], (before + after) / 2, edges[k + 1]]
        values, first = search.values(ends[:, None])[:, 0], np.r_[0, changes + 1]
        masses = prior.mass(values[:-1], values[1:]) / prior.mass(prior.low, prior.high)
        masses *= stalled[first]
        if masses.sum() > _NEGLIGIBLE * solution.shares[k]:
            run = int(masses.argmax())
            i = (first[run] + np.r_[first, len(x)][run + 1]) // 2
            span = float(values[run]), float(values[run + 1])
            yield k, search.example(k, masses.sum(), x[i, None], twins[i], span)


def _without_flat_ends(distance: Floats) -> Mask:
    """Which truths of a scan stall, given how far off each one's twin is, or NaN.

    Where the law is flat at a cut, values just on either side agree to rounding, and are no twins.
    """
    stalled = ~np.isnan(distance)
    if not stalled.all():
        for run in (slice(stalled.argmin()), slice(len(stalled) - stalled[::-1].argmin(), None)):
            stalled[run] = distance[run].max(initial=0) > 2 / SCAN
    return stalled


def _among_draws(solution: RangeSolution, likelihood: str) -> Iterator[tuple[int, Stall]]:
    """Try each of the draws from the prior on which the pieces were found."""
    problem, count = solution.problem, solution.scanned
    d = problem.unknowns
    shares = spread_shares(count, d)
    # A twin is often at an end of the range, so the cloud is stretched and pressed against them.
    cloud = np.vstack([(1.2 * shares - 0.1).clip(0, 1), list(product((0, 1), repeat=d))])
    search = _Search(solution, likelihood, cloud, 1.2 / count ** (1 / d))
    drawn = zip(problem.marginals, problem.quantiles(shares).T, strict=True)
    truths = np.column_stack([prior.position(values) for prior, values in drawn])
    choices = search.choices(truths)
    for k, policy in enumerate(solution.choice):
        own = truths[(choices == policy).all(axis=1)]
        twins = search.twins(k, own) if len(own) else own
        stalled = np.flatnonzero(~np.isnan(twins[:, 0]))
        if len(stalled):
            i = stalled[len(stalled) // 2]
            yield k, search.example(k, len(stalled) / count, own[i], twins[i], None)


@dataclass(frozen=True)
class _View:
    """What one policy keeps doing and seeing."""

    policy: Indices  # (S,)
    states: Mask  # (S,): those to which it keeps returning
    columns: Mask  # of the table of roots

    def acts_otherwise(self, choices: Indices) -> Mask:
        return (choices != self.policy)[:, self.states].any(axis=1)


class _Search:
    """Seeks twins from a `cloud` of (n, d) positions, which are about `spacing` apart."""

    def __init__(
        self, solution: RangeSolution, likelihood: str, cloud: Floats, spacing: float
    ) -> None:
        self.solution, self.likelihood = solution, likelihood
        self.cloud, self.reach = cloud, _REACH * spacing
        self.cloud_roots, self.cloud_slopes = self._roots_and_slopes(cloud)
        self.cloud_choices = self.choices(cloud)
        self._views: dict[tuple[int, bytes], _View] = {}

    def values(self, positions: Floats) -> Floats:
        priors = enumerate(self.solution.problem.marginals)
        return np.stack([prior.at_position(positions[..., j]) for j, prior in priors], axis=-1)

    def choices(self, positions: Floats) -> Indices:
        """(n, S): the optimal policies."""
        solution = self.solution
        if solution.cuts is None:
            points = GridProblem.of(self._at(positions), np.ones(len(positions)))
            return solve_finite(points).choice
        inside = self.values(positions.clip(_STEP, 1 - _STEP))  # the support may end at a cut
        return solution.choice[solution.cuts.searchsorted(inside[:, 0])]

    def twins(self, k: int, truths: Floats) -> Floats:
        """(n, d): a twin of each of the `truths` of piece k, or NaN."""
        finite, found = self._at(truths), np.full(truths.shape, np.nan)
        views = [self._view(k, finite, i) for i in range(len(truths))]
        roots = self._roots(finite)
        for view in {id(each): each for each in views}.values():
            rows = np.array([each is view for each in views])
            found[rows] = self._twins_in(view, truths[rows], roots[rows][:, view.columns])
        return found

    def hinted(self, k: int, typical: Floats) -> Floats:
        """Where the slopes say that truths like `typical` have a twin in the cloud."""
        view = self._view(k, self._at(typical), 0)
        others = view.acts_otherwise(self.cloud_choices)
        wanted = self.cloud_roots[others][:, view.columns]
        ends, promising = self._predicted(view, ~others, self.cloud[others], wanted)
        return ends[promising]

    def example(
        self, k: int, share: float, truth: Floats, twin: Floats, span: tuple[float, float] | None
    ) -> Stall:
        view = self._view(k, self._at(truth), 0)
        slopes = self._roots_and_slopes(truth[None])[1][0][:, view.columns]
        unseen = np.flatnonzero(np.linalg.norm(slopes, axis=1) * _STEP < 1e-14).tolist()
        return Stall(float(share), self.values(truth), self.values(twin), unseen, span)

    def _twins_in(self, view: _View, truths: Floats, wanted: Floats) -> Floats:
        found, others = np.full(truths.shape, np.nan), view.acts_otherwise(self.cloud_choices)
        if not others.any():
            return found
        starts = self.cloud[others]
        ends, promising = self._predicted(view, others, truths, wanted)
        # The best start lies deep among the other policies, and has a short way to go.
        own = np.vstack([self.cloud[~others], truths])
        depth = np.linalg.norm(starts[:, None] - own, axis=2).min(axis=1)
        outside = np.abs(ends - ends.clip(0, 1)).sum(axis=2)
        merit = np.where(
            promising, depth - np.linalg.norm(ends - starts, axis=2) - outside, -np.inf
        )
        for j in np.argsort(-merit, axis=1, kind="stable").T[:_MOST_STARTS]:
            rows = np.flatnonzero(promising[np.arange(len(j)), j] & np.isnan(found[:, 0]))
            points = self._followed(view, starts[j[rows]], truths[rows], wanted[rows])
            met = ~np.isnan(points[:, 0])
            if met.any():
                met[met] = view.acts_otherwise(self.choices(points[met]))
                found[rows[met]] = points[met]
        return found

    def _predicted(
        self, view: _View, chosen: Mask, truths: Floats, wanted: Floats
    ) -> tuple[Floats, Mask]:
        """(n, m, d): where the slopes at m `chosen` points of the cloud meet n `wanted` roots.

        And (n, m): whether that is near, nearly a match, and not just the way back to the truth.
        """
        starts, roots = self.cloud[chosen], self.cloud_roots[chosen][:, view.columns]
        slopes = self.cloud_slopes[chosen][:, :, view.columns]
        pull = np.moveaxis(slopes @ wanted.T - slopes @ roots[..., None], 2, 0)
        steps = (_inverse(slopes) @ pull[..., None])[..., 0]
        sizes = (wanted**2).sum(axis=1)[:, None] + (roots**2).sum(axis=1)
        apart = sizes - 2 * wanted @ roots.T
        matches = apart - (steps * pull).sum(axis=2) <= apart / 4 + 1e-14 * sizes
        length, ends = np.abs(steps).max(axis=2), starts + steps
        away = np.abs(ends - truths[:, None]).max(axis=2) > 0.3 * length
        return ends, matches & away & (length <= self.reach)

    def _followed(self, view: _View, points: Floats, truths: Floats, wanted: Floats) -> Floats:
        """Where Gauss–Newton steps from `points` meet the `wanted` roots, or NaN."""
        found, rows = np.full(points.shape, np.nan), np.arange(len(points))
        last = np.full(len(points), np.inf)
        for _ in range(_MOST_STEPS):
            if not len(rows):
                break
            roots, slopes = (x[..., view.columns] for x in self._roots_and_slopes(points))
            offset = (wanted[rows] - roots)[..., None]
            miss = np.linalg.norm(offset[..., 0], axis=1)
            found[rows[miss <= _ALIKE]] = points[miss <= _ALIKE]
            step = (_inverse(slopes) @ slopes @ offset)[..., 0]
            # An unknown that presses against an end of the range stays there.
            slopes[((points == 0) & (step < 0)) | ((points == 1) & (step > 0))] = 0
            step = (_inverse(slopes) @ slopes @ offset)[..., 0].clip(-self.reach, self.reach)
            points = (points + step).clip(0, 1)
            away = np.abs(points - truths[rows]).max(axis=1) > 0.1 * np.abs(step).max(axis=1)
            going = (miss > _ALIKE) & (miss < 0.99 * last) & away
            rows, points, last = rows[going], points[going], miss[going]
        return found

    def _view(self, k: int, finite: FiniteProblem, row: int) -> _View:
        """That of piece k's policy, under the θ in `row`. It depends only on what is possible."""
        policy, chance = self.solution.choice[k], finite.table[row]
        key = k, np.packbits(chance > 0).tobytes()
        if key not in self._views:
            states = long_run(pair_matrix(finite, chance)[policy], finite.start) > 0
            seen = np.isin(finite.observation_pair, policy[states]).astype(float)
            columns = condensed(likelihood_factors(finite, self.likelihood), seen)[1] > 0
            self._views[key] = _View(policy, states, columns)
        return self._views[key]

    def _at(self, positions: Floats) -> FiniteProblem:
        return self.solution.problem.at(self.values(positions))

    def _roots(self, finite: FiniteProblem) -> Floats:
        table = likelihood_factors(finite, self.likelihood)
        return np.sqrt(condensed(table, np.ones(len(finite.reward)))[0])

    def _roots_and_slopes(self, positions: Floats) -> tuple[Floats, Floats]:
        """(n, columns), and (n, d, columns)."""
        (n, d), steps = positions.shape, np.where(positions < 0.5, _STEP, -_STEP)[..., None]
        moved = positions[:, None] + steps * np.eye(d)
        roots = self._roots(self._at(np.vstack([positions, moved.reshape(-1, d)])))
        change = roots[n:].reshape(n, d, -1) - roots[:n, None]
        change[np.abs(change) < 1e-15 * roots[:n, None]] = 0  # rounding is no slope
        return roots[:n], change / steps


def _inverse(slopes: Floats) -> Floats:
    """(n, d, d): the pseudo-inverse of the (n, d, columns) slopes' products with each other."""
    products = slopes @ slopes.swapaxes(1, 2)
    return np.linalg.pinv(products, _FLAT**2, hermitian=True).astype(float)
