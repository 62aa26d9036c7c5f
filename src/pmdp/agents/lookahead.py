"""What the lookahead agent knows in advance: the duels between its parameters.

A fine grid is first lumped around a few parameters, since neighbours on it differ too little for
their duels to show what is at stake. The limits below keep the work to seconds on most problems.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmdp.agents.duel import duel, sweep_work
from pmdp.agents.region import Region
from pmdp.arrays import Floats, Indices
from pmdp.problem.base import sum_by_pair
from pmdp.problem.finite import FiniteProblem, same_law
from pmdp.runtime.progress import progress
from pmdp.solver.solution import Solution

LOWEST, SPACING, POINTS = -12.0, 0.15, 160  # the grid of log-odds
_RUNG = 3  # duels are kept for the horizon, a third of it, a ninth, …
_RUNGS = 5
_SHORTEST = 300  # steps; lumps are given up before a plan is cut shorter
_ALWAYS_LUMPS, _ENOUGH_LUMPS, _MOST_LUMPS = 5, 16, 40
_CLOSE = 0.002  # a squared Hellinger distance at which some hundred steps tell two laws apart
_WORK = 1e10  # vector elements
_ENTRIES = 5e7


class Plan(NamedTuple):
    """For L horizons, D duels and G odds, in a region of S′ states and M′ pairs.

    With weights a and b, a duel's regret is ab / (a + b) times its entry. So scaled, the entries
    are constant beyond the grid.
    """

    lump: Indices  # (K,)
    duel: Indices  # (lumps, lumps): its position, above the diagonal, or -1 if there is none
    place: Indices  # (S,): a state's position in the region, or -1
    first_pair: Indices  # (S′ + 1,)
    steps: Indices  # (L,) increasing
    value: NDArray[np.float32]  # (L, S′, D, G)
    ahead: NDArray[np.float32]  # (L, D, G, M′): what is to come after a pair
    unit: float  # of the entries
    evidence: NDArray[np.float32]  # (M′, D): the squared Hellinger distance between the two laws


def no_plan(problem: FiniteProblem) -> Plan:
    """A plan that sees nothing to come, which leaves the expected gap."""
    none, table = np.zeros(0, np.int64), np.zeros((0, 0, 0, 0), np.float32)
    place = np.full(len(problem.states), -1)
    return Plan(
        none, none.reshape(0, 0), place, none, none, table, table, 1.0, np.zeros((0, 0), np.float32)
    )


_latest: dict[tuple[str, int, str, bool], Plan] = {}  # one call of `simulate` for each θ shares it


def make_plan(solution: Solution, horizon: int, likelihood: str, *, countdown: bool) -> Plan:
    """The plan for `horizon` steps; with `countdown`, also for the shorter ones that follow."""
    key = solution.problem.fingerprint, horizon, likelihood, countdown
    if (plan := _latest.get(key)) is None:
        _latest.clear()
        plan = _latest[key] = _make_plan(solution, horizon, likelihood, countdown)
    return plan


def _make_plan(solution: Solution, horizon: int, likelihood: str, countdown: bool) -> Plan:
    region, grid = Region.ample(solution), LOWEST + SPACING * np.arange(POINTS)
    states, pairs = len(region.states), len(region.pairs)
    sweeps, tables = _WORK / sweep_work(region, grid), _ENTRIES / (POINTS * (states + pairs))
    room = min(sweeps / min(horizon, _SHORTEST), tables / 3)  # for duels
    most = np.clip(math.sqrt(2 * room) + 0.5, _ALWAYS_LUMPS, _MOST_LUMPS)
    centres, lump = _lumps(solution.problem, int(most))
    gaps, choice = solution.action_gap[centres], solution.choice[centres][:, region.states]
    loses = (gaps[:, choice] > 0).any(axis=2)  # one parameter, under the policy of another
    duels = np.argwhere(np.triu(loses & loses.T))
    if not len(duels):
        return no_plan(solution.problem)
    # A problem too large for even the shortest plan gets up to five times the work.
    longest = min(horizon, np.clip(_SHORTEST, sweeps / len(duels), 5 * sweeps / len(duels)))
    rungs = int(np.clip(tables / len(duels), 1, _RUNGS)) if countdown else 1
    steps = np.unique(np.ceil(longest / _RUNG ** np.arange(rungs)).astype(np.int64))
    value = np.empty((len(steps), states, len(duels), POINTS), np.float32)
    ahead = np.empty((len(steps), len(duels), POINTS, pairs), np.float32)
    evidence = np.empty((pairs, len(duels)), np.float32)
    unit = float(gaps[:, region.pairs].max())
    scale = (1 + np.exp(-grid)) / unit
    for d, two in enumerate(progress(centres[duels], "lookahead")):
        evidence[:, d] = _evidence(solution.problem, two[0], two[1], likelihood)[region.pairs]
        for n, (total, rest) in enumerate(duel(solution, region, two, grid, steps, likelihood)):
            value[n, :, d], ahead[n, d] = total * scale, (rest * scale).T
    place = np.full(len(solution.problem.states), -1)
    place[region.states] = np.arange(states)
    position = np.full(loses.shape, -1)
    position[tuple(duels.T)] = np.arange(len(duels))
    return Plan(lump, position, place, region.first_pair, steps, value, ahead, unit, evidence)


def _evidence(problem: FiniteProblem, first: int, second: int, likelihood: str) -> Floats:
    """(M,): how much each pair tells two parameters apart, as a squared Hellinger distance."""
    p, q = np.sqrt(problem.probability[[first, second]])
    return sum_by_pair(problem, (p - q) ** 2) / 2 * ~same_law(problem, first, second, likelihood)


def _lumps(problem: FiniteProblem, most: int) -> tuple[Indices, Indices]:
    """The parameters that stand for all, and the (K,) position among them of each one's nearest.

    Each is the furthest from those before it, with some regard for the prior.
    """
    roots, regard = np.sqrt(problem.probability), (problem.prior / problem.prior.max()) ** 0.25
    centres, lump = [int(problem.prior.argmax())], np.zeros(len(roots), np.int64)
    nearest = np.full(len(roots), np.inf)
    while True:
        distance = sum_by_pair(problem, (roots - roots[centres[-1]]) ** 2).max(axis=1) / 2
        lump[distance < nearest] = len(centres) - 1
        nearest = np.minimum(nearest, distance)
        need = nearest * regard
        close_enough = _CLOSE if len(centres) >= _ENOUGH_LUMPS else 0
        if len(centres) == most or need.max() <= close_enough:
            return np.array(centres), lump
        centres.append(int(need.argmax()))
