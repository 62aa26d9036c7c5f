"""Finite problems that stand for a range, finely enough for a simulation of a given length.

After t steps the posterior is at least 1/√(I·t) wide, where I is the most Fisher information that
any one step gives. An agent's choices depend on how much of it lies on either side of a border
between policies, so points are needed at that spacing only near a border, or near the truth.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from pmdp.arrays import Floats
from pmdp.errors import notify
from pmdp.problem.base import sum_by_pair
from pmdp.problem.finite import LIKELIHOODS, GridProblem, likelihood_table
from pmdp.problem.range_problem import RangeProblem, spread_shares
from pmdp.solver.cuts import solve_range
from pmdp.solver.solution import Solution, solve_finite

# One unknown: each interval is cut into panels with three Gauss points each. A panel may be this
# many final standard deviations wide, plus this share of its distance from a cut or the truth.
_PANEL, _WIDENING = 2.5, 1.0
_GAUSS = np.polynomial.legendre.leggauss(3)
# Several unknowns: evenly spread draws from the prior, and from ever smaller boxes about the truth.
_DRAWS_PER_BOX = {2: 384, 3: 768}
_MOST_DRAWS = 2048
_WANTED, _ENOUGH = 40, 10  # draws under the final posterior, when each path has its own truth
_TRUTH_WEIGHT = 1e-6  # next to that of the nearest point: the kernel keeps odds against the truth


def grid_for(
    problem: RangeProblem,
    truth: Floats | None,
    horizon: int,
    likelihood: str,
    fineness: float = 1,
    seed: int = 0,
) -> tuple[Solution, int]:
    """A solved finite problem, and the position in it of the (d,) `truth`, or else -1.

    `fineness` divides the spacing of the points. With several unknowns, `seed` shifts them.
    """
    if problem.unknowns == 1:
        points, weights, volumes = _panels(problem, truth, horizon, likelihood, fineness)
    else:
        points, weights, volumes = _draws(problem, truth, horizon, likelihood, fineness, seed)
    kept = weights > 1e-290 * weights.max()
    points, weights, volumes, k = points[kept], weights[kept], volumes[kept], -1
    if truth is not None:
        low, high = problem.support
        nearest = (((points - truth) / (high - low)) ** 2).sum(axis=1).argmin()
        # A truth that the prior rules out must never be believed.
        weight = _TRUTH_WEIGHT * weights[nearest] * np.all((low <= truth) & (truth <= high))
        k, points = len(points), np.vstack([points, truth])
        weights, volumes = np.r_[weights, weight], np.r_[volumes, np.inf]
    finite = GridProblem.of(problem.at(points, weights), volumes)
    finite.informative.update(dict.fromkeys(LIKELIHOODS, problem.varying))
    return solve_finite(finite), k


def _lengths(problem: RangeProblem, points: Floats, likelihood: str) -> Floats:
    """(n - 1,): how far apart the (n, d) points lie in turn, in one step's standard errors."""
    roots = np.sqrt(problem.at(points).probability)
    twice = likelihood_table(problem.outline, likelihood) is not problem.outline.probability
    return 2 * np.sqrt((1 + twice) * sum_by_pair(problem, np.diff(roots, axis=0) ** 2).max(axis=1))


def _panels(
    problem: RangeProblem, truth: Floats | None, horizon: int, likelihood: str, fineness: float
) -> tuple[Floats, Floats, Floats]:
    (prior,), cuts = problem.marginals, solve_range(problem).edges[1:-1]
    # Closer together towards the ends, where information often grows without bound.
    scan = prior.low + (prior.high - prior.low) * np.sin(np.linspace(0, np.pi / 2, 65)) ** 2
    scan = np.unique(np.r_[scan, cuts, prior.quantile(prior.low, prior.high, np.r_[1:16] / 16)])
    arc = np.r_[0, _lengths(problem, scan, likelihood).cumsum()] * np.sqrt(horizon)
    inner = [cut for cut in cuts if prior.low < cut < prior.high]
    focus = np.interp([*cuts, *(() if truth is None else truth)], scan, arc)
    pieces = list(pairwise([prior.low, *inner, prior.high]))
    fine = [a + (b - a) * np.sin(np.linspace(0, np.pi / 2, 513)) ** 2 for a, b in pieces]
    # The prior's own shape counts too, in the standard deviations of a normal law, up to a point.
    density = [
        np.log(prior.mass(x[:-1], x[1:]).clip(1e-305) / np.diff(x).clip(1e-305)) for x in fine
    ]
    top = max(each.max() for each in density)
    floor = top - 25
    if truth is not None:
        middles = np.concatenate([x[:-1] for x in fine])
        floor = min(floor, np.interp(truth[0], middles, np.concatenate(density)) - 10)
    edges = []
    for x, logs in zip(fine, density, strict=True):
        along = np.interp(x, scan, arc)
        distance = np.abs(along[:-1, None] - focus).min(axis=1, initial=np.inf)
        steps = np.diff(along) / (_PANEL + _WIDENING * distance)
        steps[1:] += np.abs(np.diff(np.sqrt(2 * (top - logs.clip(floor))))) / 1.5
        steps = np.r_[0, (steps * fineness + 1e-9).cumsum()]
        count = int(np.ceil(steps[-1]))
        edges.append(np.interp(np.linspace(0, steps[-1], count + 1)[:-1], steps, x))
    ends = np.r_[np.concatenate(edges), prior.high][:, None]
    nodes, shares = (_GAUSS[0] + 1) / 2, _GAUSS[1] / 2
    points = prior.quantile(ends[:-1], ends[1:], nodes).reshape(-1, 1)
    weights = (prior.mass(ends[:-1], ends[1:]) * shares).ravel()
    return points, weights, weights / prior.density(points[:, 0]).clip(1e-305)


def resolved_steps(problem: RangeProblem, horizon: int, likelihood: str) -> int:
    """How much of the horizon a grid resolves, when each path has its own truth."""
    return horizon if problem.unknowns == 1 else _draws_from_prior(problem, horizon, likelihood)[1]


def _draws_from_prior(problem: RangeProblem, horizon: int, likelihood: str) -> tuple[int, int]:
    """How many draws to take, and for how many steps enough of them lie under the posterior."""
    d, (low, high), centre = problem.unknowns, problem.support, problem.deciles[5]
    # A normal law weighs on points within this of its mean.
    reach = np.sqrt(np.pi) * _final_sd(problem, centre, horizon, likelihood)
    mass = np.exp(problem.log_mass((centre - reach).clip(low), (centre + reach).clip(max=high)))
    count = int(np.clip(_WANTED / mass.prod(), _DRAWS_PER_BOX[d], _MOST_DRAWS))
    steps = horizon * (count * mass.prod() / _ENOUGH) ** (2 / d)
    return count, horizon if steps >= horizon else min(max(int(float(f"{steps:.1g}")), 1), horizon)


def _final_sd(problem: RangeProblem, centre: Floats, horizon: int, likelihood: str) -> Floats:
    """(d,): the least that each unknown's posterior standard deviation can be, near `centre`."""
    (low, high), sd = problem.support, np.zeros(len(centre))
    for j, step in enumerate(np.diag(high - low) / 100):
        ends = np.clip([centre - step, centre + step], low, high)
        length = _lengths(problem, ends, likelihood)[0] * np.sqrt(horizon)
        sd[j] = min(np.ptp(ends[:, j]) / (length + 1e-300), high[j] - low[j])
    return sd


def _draws(
    problem: RangeProblem,
    truth: Floats | None,
    horizon: int,
    likelihood: str,
    fineness: float,
    seed: int,
) -> tuple[Floats, Floats, Floats]:
    d, (low, high) = problem.unknowns, problem.support
    boxes, count = [(low, high)], _DRAWS_PER_BOX[d]
    if truth is None:
        count, steps = _draws_from_prior(problem, horizon, likelihood)
        if steps < horizon:
            notify(
                f"with {d} unknowns and theta=None, the posterior may be resolved for only about "
                f"{steps:,} steps; after that, regret is understated. A given theta has no such "
                "limit"
            )
    else:
        centre, half = truth.clip(low, high), high - low
        sd = _final_sd(problem, centre, horizon, likelihood)
        while (half > 5 * sd).any():
            half = np.where(half > 5 * sd, half / 2, half)
            box = (centre - half).clip(low), (centre + half).clip(max=high)
            if not np.array_equal(box, boxes[-1]):
                boxes.append(box)
    count = int(count * fineness**d)
    shifts = np.random.default_rng(seed).random((len(boxes), d))
    points = np.vstack(
        [
            problem.quantiles(spread_shares(count, d, s), b)
            for s, b in zip(shifts, boxes, strict=True)
        ]
    )
    # Each point is weighted by the prior over the density of all the boxes' draws together.
    logs = [
        np.where(
            ((a <= points) & (points <= b)).all(axis=1), -problem.log_mass(a, b).sum(), -np.inf
        )
        for a, b in boxes
    ]
    weights = np.exp(-np.logaddexp.reduce(logs))
    density = np.prod([x.density(points[:, j]) for j, x in enumerate(problem.marginals)], axis=0)
    return points, weights, weights / density.clip(1e-305)
