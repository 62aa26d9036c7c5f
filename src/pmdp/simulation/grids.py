"""Finite problems that stand for a range, finely enough for a simulation of a given length.

After t steps the posterior is at least 1/√(I·t) wide, where I is the most Fisher information that
any one step gives. An agent's choices depend on how much of it lies on either side of a border
between policies, so points are needed at that spacing only near a border, or near the truth.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy.special import softmax

from pmdp.arrays import Floats
from pmdp.errors import notify
from pmdp.problem.base import sum_by_pair
from pmdp.problem.finite import LIKELIHOODS, GridProblem, likelihood_table
from pmdp.problem.range_problem import RangeProblem, fall_among, spread_shares
from pmdp.solver.cuts import solve_range
from pmdp.solver.solution import Solution, solve_finite

# One unknown: each interval is cut into panels with three Gauss points each. A panel may be this
# many final standard deviations wide, plus this share of its distance from a cut or the truth.
_PANEL, _WIDENING = 2.5, 1.0
_SHOWN_PANEL, _MOST_SHOWN = 3.0, 160  # the same for points that an agent sees, and how many panels
_GAUSS = np.polynomial.legendre.leggauss(3)
# Several unknowns: evenly spread draws from the prior, and from ever smaller boxes about the truth.
_DRAWS_PER_BOX = {2: 384, 3: 768}
_MIXED = 0.4  # the share of the draws in which each axis picks its own box
_SEGMENTS = 32  # of each box along each axis, within which draws follow the prior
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
    *,
    shown: bool = False,
) -> tuple[Solution, int]:
    """A solved finite problem, and the position in it of the (d,) `truth`, or else -1.

    `fineness` divides the spacing of the points. With several unknowns, `seed` shifts them.
    Points that are `shown` to an agent are close everywhere: it may ask anything of its posterior.
    """
    if problem.support_moves:
        notify(
            "theta decides which rewards are possible, but the simulated posterior sees them in "
            "bins. An agent that reads them exactly can have far less regret"
        )
    if problem.unknowns == 1:
        points, weights, volumes = _panels(problem, truth, horizon, likelihood, fineness, shown)
    else:
        points, weights, volumes = _draws(problem, truth, horizon, likelihood, fineness, seed)
    kept = weights > 1e-290 * weights.max()
    if truth is not None and not kept[_nearest(problem, points, truth)]:
        notify(
            "theta lies so far out in the prior's tail that its weight underflows, so the agent's "
            "posterior cannot come near it, and late regret may be overstated; widen the prior"
        )
    points, weights, volumes, k = points[kept], weights[kept], volumes[kept], -1
    if truth is not None:
        low, high = problem.support
        nearest = _nearest(problem, points, truth)
        # A truth that the prior rules out must never be believed.
        weight = _TRUTH_WEIGHT * weights[nearest] * np.all((low <= truth) & (truth <= high))
        k, points = len(points), np.vstack([points, truth])
        weights, volumes = np.r_[weights, weight], np.r_[volumes, np.inf]
    finite = GridProblem.of(problem.at(points, weights), volumes)
    finite.informative.update(dict.fromkeys(LIKELIHOODS, problem.varying))
    return solve_finite(finite), k


def _nearest(problem: RangeProblem, points: Floats, truth: Floats) -> int:
    return int((((points - truth) / np.ptp(problem.support, axis=0)) ** 2).sum(axis=1).argmin())


def _lengths(problem: RangeProblem, points: Floats, likelihood: str) -> Floats:
    """(n - 1,): how far apart the (n, d) points lie in turn, in one step's standard errors."""
    roots = np.sqrt(problem.at(points).probability)
    twice = likelihood_table(problem.outline, likelihood) is not problem.outline.probability
    return 2 * np.sqrt((1 + twice) * sum_by_pair(problem, np.diff(roots, axis=0) ** 2).max(axis=1))


def _panels(
    problem: RangeProblem,
    truth: Floats | None,
    horizon: int,
    likelihood: str,
    fineness: float,
    shown: bool,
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
    edges, widest = [], _widest_shown(arc[-1]) if shown else np.inf
    for x, logs in zip(fine, density, strict=True):
        along = np.interp(x, scan, arc)
        distance = np.abs(along[:-1, None] - focus).min(axis=1, initial=np.inf)
        steps = np.diff(along) / np.minimum(_PANEL + _WIDENING * distance, widest)
        steps[1:] += np.abs(np.diff(np.sqrt(2 * (top - logs.clip(floor))))) / 1.5
        steps = np.r_[0, (steps * fineness + 1e-9).cumsum()]
        count = int(np.ceil(steps[-1]))
        edges.append(np.interp(np.linspace(0, steps[-1], count + 1)[:-1], steps, x))
    ends = np.r_[np.concatenate(edges), prior.high][:, None]
    nodes, shares = (_GAUSS[0] + 1) / 2, _GAUSS[1] / 2
    points = prior.quantile(ends[:-1], ends[1:], nodes).reshape(-1, 1)
    weights = (prior.mass(ends[:-1], ends[1:]) * shares).ravel()
    return points, weights, weights / prior.density(points[:, 0]).clip(1e-305)


def _widest_shown(length: float) -> float:
    """The widest panel that an agent is shown, on a range of so many final standard deviations."""
    if length > _MOST_SHOWN * _SHOWN_PANEL:
        notify(
            "late in the run the posterior is narrower than the spacing of model.thetas. The "
            "weight of each policy stays accurate, but not the posterior's mean or spread; for "
            "those, narrow the range or shorten the horizon"
        )
    return max(_SHOWN_PANEL, length / _MOST_SHOWN)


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
    d, random = problem.unknowns, np.random.default_rng(seed)
    if truth is None:
        count, steps = _draws_from_prior(problem, horizon, likelihood)
        if steps < horizon:
            notify(
                f"with {d} unknowns, points drawn from the prior may resolve the posterior for "
                f"only about {steps:,} steps; after that, regret is not reliable. A given theta "
                "has no such limit, unless the agent is batched or truth is another problem"
            )
        points = problem.quantiles(spread_shares(int(count * fineness**d), d, random.random(d)))
        logs = np.zeros(len(points))
    else:
        boxes = _boxes(problem, truth, horizon, likelihood)
        points, logs = _about_a_truth(problem, boxes, _DRAWS_PER_BOX[d] * fineness**d, random)
    weights = np.exp(logs - logs.max())
    density = np.prod([x.density(points[:, j]) for j, x in enumerate(problem.marginals)], axis=0)
    return points, weights, weights / density.clip(1e-305)


def _boxes(problem: RangeProblem, truth: Floats, horizon: int, likelihood: str) -> Floats:
    """(B, 2, d): the prior's support, and ever smaller boxes about the truth."""
    boxes, (low, high) = [problem.support], problem.support
    centre, half = truth.clip(low, high), high - low
    sd = _final_sd(problem, centre, horizon, likelihood)
    while (half > 5 * sd).any():
        half = np.where(half > 5 * sd, half / 2, half)
        box = np.array([centre - half, centre + half]).clip(low, high)
        if not np.array_equal(box, boxes[-1]):
            boxes.append(box)
    return np.array(boxes)


def _about_a_truth(
    problem: RangeProblem, boxes: Floats, per_box: float, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Points in the `boxes`, and the logs of the weights that make them stand for the prior.

    On its way to the truth the posterior may cross the prior's tail, so within a box half the
    points follow the prior and half are even. And it may learn one unknown long before another,
    so in a last set of points each axis picks its box by itself.
    """
    counts = np.r_[np.full(len(boxes), 1 - _MIXED), _MIXED * len(boxes)] * per_box
    sets = [
        spread_shares(int(n), problem.unknowns, random.random(problem.unknowns)) for n in counts
    ]
    columns, log_density = [], np.log(counts.astype(int))[:, None]  # over that of the prior
    for j, prior in enumerate(problem.marginals):
        ends, shares = boxes[:, :, j], np.linspace(0, 1, _SEGMENTS + 1)
        even = np.linspace(ends[:, 0], ends[:, 1], len(shares))
        edges = np.union1d(even, prior.quantile(prior.low, prior.high, shares))
        log_mass = prior.log_mass(edges[:-1], edges[1:])
        inside = (ends[:, :1] <= edges[:-1]) & (edges[1:] <= ends[:, 1:])
        by_prior = softmax(np.where(inside, log_mass, -np.inf), axis=1)
        chances = (by_prior + inside * np.diff(edges) / np.diff(ends)) / 2
        chances = np.vstack([chances, chances.mean(axis=0)])
        drawn = [fall_among(chance, each[:, j]) for chance, each in zip(chances, sets, strict=True)]
        i, share = map(np.concatenate, zip(*drawn, strict=True))
        columns.append(prior.within(edges[i], edges[i + 1], share))
        with np.errstate(divide="ignore"):
            log_density = log_density + np.log(chances[:, i]) - log_mass[i]
    return np.column_stack(columns), -np.logaddexp.reduce(log_density)
