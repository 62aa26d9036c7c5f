"""Reasons not to take a posterior at face value. `advice/posterior_wording.py` words them."""

from dataclasses import dataclass

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.inference.estimate import coordinates, neighbour
from pmdp.problem.base import sum_by_pair
from pmdp.problem.between import MOST_UNKNOWNS, Between
from pmdp.problem.finite import FiniteProblem
from pmdp.problem.range_problem import RangeProblem
from pmdp.problem.table import condensed

CONFLICT = np.log(1e4)  # the log of a likelihood ratio that the prior overrules
_COARSE = 3  # standard errors between two neighbours, past which a list is too coarse for a log
_LEANING = 0.3  # standard deviations between the interval and an end of the range


@dataclass(frozen=True)
class Leaning:
    """An end of the range cuts the posterior off."""

    unknown: int
    high: bool  # which end
    end: float


@dataclass(frozen=True)
class PriorEdge:
    """The posterior is cut off where the prior's support ends, inside the range."""

    unknown: int
    high: bool  # which edge
    edge: float
    likeliest: float  # the value of that unknown, in all the range, that explains the log best


@dataclass(frozen=True)
class Conflict:
    """The prior holds the posterior far from the θ that explains the log best."""

    likeliest: str


@dataclass(frozen=True)
class TooCoarse:
    """The log tells the likeliest of a list of numbers well apart from its neighbour."""

    unknown: int
    within: float  # how closely the log places that unknown
    step: float  # between the values listed there
    ends: Floats  # (2, d): of the range that the list spans


@dataclass(frozen=True)
class Unresolved:
    """The lattice could not be made fine enough."""


Doubt = Leaning | PriorEdge | Conflict | TooCoarse | Unresolved


def leaning(span: Between, estimate: Floats) -> list[Doubt]:
    """Each end of a range that cuts off a posterior with this (d, 4) `estimate`."""
    found: list[Doubt] = []
    for j, (_, sd, *interval) in enumerate(estimate):
        for side, end in enumerate(span.ends[:, j].tolist()):
            if abs(interval[side] - end) < _LEANING * sd:
                found.append(Leaning(j, bool(side), end))
    return found


def prior_edges(
    problem: RangeProblem, estimate: Floats, likeliest: Floats, pulled: bool
) -> list[Doubt]:
    """Each edge of the prior's support that cuts off a posterior with this (d, 4) `estimate`.

    That is one on which it leans, or beyond which the log is `pulled` to the (d,) `likeliest`.
    """
    found: list[Doubt] = []
    for j, (_, sd, *interval) in enumerate(estimate):
        for side, edge in enumerate(problem.support[:, j].tolist()):
            beyond = likeliest[j] > edge if side else likeliest[j] < edge
            if beyond and (pulled or abs(interval[side] - edge) < _LEANING * sd):
                found.append(PriorEdge(j, bool(side), edge, likeliest[j]))
    return found


def coarseness(problem: FiniteProblem, counts: Indices, best: int) -> list[Doubt]:
    """The first unknown, if any, whose values beside parameter `best` are too far apart."""
    points = coordinates(problem)
    if points is None or points.shape[1] > MOST_UNKNOWNS:
        return []
    table, visits = condensed(problem.table, sum_by_pair(problem, counts)[problem.observation_pair])
    apart = 2 * np.sqrt((np.sqrt(table) - np.sqrt(table[best])) ** 2 @ visits)
    for j in range(points.shape[1]):
        sides = [k for way in (-1, 1) if (k := neighbour(points, best, j, way, apart)) is not None]
        if sides and apart[k := max(sides, key=apart.__getitem__)] > _COARSE:
            step = abs(points[k, j] - points[best, j])
            ends = np.array([points.min(axis=0), points.max(axis=0)])
            return [TooCoarse(j, 2 * step / apart[k], step, ends)]
    return []
