"""Boxes of a range, each with what the law at its centre, faces and corners says of the posterior.

Positions are shares of the prior's support, from 0 to 1 along each axis. Each axis of a cell is cut
into `SLICES` slices. The prior's mass in a slice is exact, and the log-likelihood L is taken from
the parabola through the centre and the two faces.

That parabola cannot be trusted on L's values alone: with a long log, L has peaks far narrower than
any feature of the law, and they can hide between the points. So each cell is judged by the law
itself, which is as smooth after a million rows as after one. Let term o have the count n and the
chance p(θ), and let c be the centre. Since log x ≤ x - 1,

    L(θ) - L(c) ≤ T(θ) = Σ n·(p(θ)/p(c) - 1).

T is linear in the law, so a few points show how high it gets. Where it hardly exceeds L - L(c), the
law moves too little to hide a peak, and the cell is *smooth*. In any other cell, T bounds the mass.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from itertools import product

import numpy as np

from pmdp.arrays import Floats, Indices, Mask
from pmdp.inference.likelihood import IMPOSSIBLE, Terms
from pmdp.problem.range_problem import RangeProblem

SLICES = 16
_MIDDLES = (np.arange(SLICES) + 0.5) / SLICES
_SMOOTH = 1.0  # roughness; a normal law has this in a cell of two standard deviations
_NARROWEST = 2.0**-40
_MOST_ENTRIES = 10**6  # of cells × points × terms, at once


@dataclass(frozen=True)
class Cells:
    """n cells. Their masses are those of prior times likelihood, up to a common factor."""

    low: Floats  # (n, d): the lowest corner
    size: Floats  # (n, d): a power of 2
    evidence: Floats  # (n,): L at the centre
    faces: Floats  # (n, 2, d): what L gains from there to the low and high faces; 0 if rough
    roughness: Floats  # (n, d): for a normal law, (half the size, in standard deviations)²
    log_mass: Floats  # (n,)
    log_bound: Floats  # (n,): the most that the mass can be, if the cell is not smooth
    mean: Floats  # (n, d): of the posterior within the cell
    variance: Floats  # (n, d)
    spike: Floats  # (n, d): the largest step between the shares of two neighbouring slices

    def __len__(self) -> int:
        return len(self.low)

    def __getitem__(self, chosen: Mask | Indices) -> Cells:
        return Cells(*(getattr(self, field.name)[chosen] for field in fields(self)))


def joined(*parts: Cells) -> Cells:
    columns = ([getattr(part, field.name) for part in parts] for field in fields(Cells))
    return Cells(*map(np.concatenate, columns))


def narrowest(problem: RangeProblem) -> Floats:
    """(d,): the size below which cells are not halved, since floats could not tell slices apart."""
    digit = np.spacing(np.abs(problem.support).max(axis=0)) / np.ptp(problem.support, axis=0)
    return np.maximum(_NARROWEST, 4 * SLICES * digit)


def values_at(problem: RangeProblem, positions: Floats, axis: int | slice = slice(None)) -> Floats:
    """The values of θ at (..., d) `positions`, or those of the unknown on one `axis`."""
    low, high = problem.support[:, axis]
    return low * (1 - positions) + high * positions


def survey(problem: RangeProblem, terms: Terms, low: Floats, size: Floats) -> Cells:
    """Work out the cells with these (n, d) corners and sizes."""
    count = max(_MOST_ENTRIES // (3 ** low.shape[1] * max(len(terms.counts), SLICES)), 1)
    chunks = (slice(first, first + count) for first in range(0, len(low), count))
    return joined(*(_survey(problem, terms, low[x], size[x]) for x in chunks))


def _survey(problem: RangeProblem, terms: Terms, low: Floats, size: Floats) -> Cells:
    (n, d), counts = low.shape, terms.counts.astype(float)
    corners = np.array(list(product((0, 1), repeat=d)) if d > 1 else []).reshape(-1, d)
    stencil = np.vstack([np.full(d, 0.5), (1 - np.eye(d)) / 2, (1 + np.eye(d)) / 2, corners])
    points, position = _distinct((low[:, None] + size[:, None] * stencil).reshape(-1, d))
    logs = terms.logs(values_at(problem, points))[position.reshape(n, -1)]  # (n, points, V)
    evidence, change = logs[:, 0] @ counts, logs[:, 1:] - logs[:, :1]
    gain, tangent = change @ counts, np.expm1(change.clip(-40, 40)) @ counts

    faces = gain[:, : 2 * d].reshape(n, 2, d)
    slack = np.abs(tangent - gain)[:, : 2 * d].reshape(n, 2, d)
    roughness = np.maximum(np.abs(faces.sum(axis=1)), slack.sum(axis=1))
    # What only the corners show cannot be laid to one axis.
    expected = faces[:, corners.astype(int), np.arange(d)].sum(axis=2)
    twist = np.abs(gain[:, 2 * d :] - expected).max(axis=1, initial=0) - 2 * roughness.sum(axis=1)
    roughness = np.maximum(roughness, twist[:, None])
    faces = faces * (roughness <= _SMOOTH)[:, None]
    roughness[size <= narrowest(problem)] = 0  # what is still rough there is a jump

    # Between its points, a parabola exceeds them by at most an eighth of its second difference.
    # T is allowed four times that. Far out in a law's tail T is of no use, so each term's own log
    # is bounded too.
    bend = np.abs(tangent[:, :d] + tangent[:, d : 2 * d]).sum(axis=1)
    by_tangent = evidence + 1.25 * tangent.max(axis=1).clip(0) + bend / 2
    bends = np.abs(change[:, :d] + change[:, d : 2 * d])
    bends[bends > -IMPOSSIBLE / 2] = 0  # the end of a support is no bend
    by_terms = np.minimum(logs.max(axis=1) + bends.sum(axis=1) / 4, 0) @ counts

    log_prior = prior_of_slices(problem, low, size)
    shares, log_sums = shares_of_slices(log_prior, faces)
    log_mass = evidence + log_sums.sum(axis=1)
    bound = np.minimum(by_tangent, by_terms) + _normalised(log_prior)[1].sum(axis=1)
    centre = shares @ _MIDDLES
    return Cells(
        low=low,
        size=size,
        evidence=evidence,
        faces=faces,
        roughness=roughness,
        log_mass=log_mass,
        log_bound=np.where((roughness <= _SMOOTH).all(axis=1), log_mass, bound),
        mean=low + size * centre,
        variance=size**2 * (shares @ _MIDDLES**2 - centre**2).clip(0),
        spike=np.abs(np.diff(shares, axis=2)).max(axis=2),
    )


def prior_of_slices(problem: RangeProblem, low: Floats, size: Floats) -> Floats:
    """(n, d, SLICES): the log of the prior's mass in each slice of each axis."""
    logs = np.empty((*low.shape, SLICES))
    for j, prior in enumerate(problem.marginals):
        # Many cells share an interval, and its middle identifies it.
        middles = low[:, j] + size[:, j] / 2
        _, first, position = np.unique(middles, return_index=True, return_inverse=True)
        edges = low[first, j, None] + size[first, j, None] * np.linspace(0, 1, SLICES + 1)
        values = values_at(problem, edges, j)
        logs[:, j] = prior.log_mass(values[:, :-1], values[:, 1:])[position]
    return logs


def shares_of_slices(log_prior: Floats, faces: Floats) -> tuple[Floats, Floats]:
    """Each slice's (n, d, SLICES) share of its cell, and the (n, d) logs of what was divided by."""
    below, above, u = faces[:, 0, :, None], faces[:, 1, :, None], 2 * _MIDDLES - 1
    return _normalised(log_prior + (above - below) / 2 * u + (above + below) / 2 * u**2)


def _normalised(logs: Floats) -> tuple[Floats, Floats]:
    top = logs.max(axis=-1, keepdims=True)
    weights = np.exp(logs - top)
    total = weights.sum(axis=-1, keepdims=True)
    return weights / total, (top + np.log(total))[..., 0]


def _distinct(points: Floats) -> tuple[Floats, Indices]:
    """As `np.unique` of rows, with the inverse, but several times as fast."""
    order = np.lexsort(points.T)
    first = np.r_[True, np.diff(points[order], axis=0).any(axis=1)]
    position = np.empty(len(points), np.int64)
    position[order] = first.cumsum() - 1
    return points[order[first]], position
