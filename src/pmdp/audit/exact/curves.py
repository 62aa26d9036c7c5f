"""Regret and posterior error with no sampling, where the posterior depends on two counts.

The recursion carries the joint law of (count i, count j, state) forward in time. It does so once,
with the parameter drawn evenly: the law given θ is K times that mass times ν(θ | i, j), where ν is
the posterior from an even prior. The agent's own prior only sets its actions and its error.
Negligible masses are dropped, and their total under each θ is reported. No posterior error is off
by more than that total, and no regret by more than the total times t times the largest gap.
An error that this leaves with fewer than three sure digits is NaN.

Counts only grow, so cells (i, j) can be finished one after another, each for all times at once.
Eight cells with consecutive i and the same i + j share a vector.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.audit.exact.counts import FLAT, two_counts
from pmdp.problem.base import sum_by_pair
from pmdp.problem.finite import FiniteProblem
from pmdp.runtime import lanes
from pmdp.runtime.compiled import compiled, inlined
from pmdp.runtime.lanes import LANES, lane_sum, load, splat, store
from pmdp.runtime.progress import progress
from pmdp.solver.solution import Solution

if TYPE_CHECKING:
    import pandas as pd

# Time grows as the cube of the horizon and memory as its square, so the recursion stops early.
_MOST_STEPS = 2000
_MOST_CELLS = 1e8
_NEGLIGIBLE = 1e-12  # as a share of the least posterior error that is expected
_REGRET, _ERROR, _DROPPED = range(3)


class _Chain(NamedTuple):
    """The states that Thompson sampling can reach, and their playable pairs, renumbered."""

    first_pair: Indices  # (S + 1,)
    first_move: Indices  # (S + 1,): a move is an observation
    landing: Indices  # (N,): the move's form times S, plus its next state
    action_gap: Floats  # (M, K)


class _Strip(NamedTuple):
    """Eight rows of cells. The first axis is the first row's j; lane l has l less of it."""

    even: Floats  # (J, K, LANES): ν
    wrong: Floats  # (J, K, LANES): ν times the agent's weight on the other parameters
    played: Floats  # (J, M, LANES): the chance of each pair, given its state
    moved: Floats  # (J, N, LANES): the chance of each move, given its state


class _Cell(NamedTuple):
    """Working space for the eight cells in hand."""

    live: Indices  # (S,): begins with the states that have mass
    landed: Floats  # (3, S, LANES): where the last step's moves ended, by their form
    mass: Floats  # (1, S, LANES)
    gap: Floats  # (K, S, LANES): each parameter's expected action gap
    inflow: Floats  # (D, S, LANES): the mass that enters the next cells, by flat steps


def exact_curves(solution: Solution, horizon: int) -> pd.DataFrame:
    """The columns theta, t, regret, posterior_error and dropped_mass, for the joint likelihood."""
    import pandas as pd

    problem = solution.problem
    counts = two_counts(problem)
    if counts is None:
        raise ValueError("the posterior of this problem does not depend on two counts alone")
    (forms, form), count = counts, len(problem.thetas)
    states, pairs = _playable(solution, min(horizon, _MOST_STEPS))
    seen = np.flatnonzero(np.isin(problem.observation_pair, pairs))
    pair = np.searchsorted(pairs, problem.observation_pair[seen])
    first_pair: Indices = np.r_[np.searchsorted(problem.pair_state[pairs], states), len(pairs)]
    # A move that leaves these states comes after the horizon, and may land anywhere.
    target = np.searchsorted(states, problem.next_state[seen]).clip(max=len(states) - 1)
    gaps = solution.action_gap[:, pairs].T.copy()
    chain = _Chain(
        first_pair, np.searchsorted(pair, first_pair), form[seen] * len(states) + target, gaps
    )
    takes = 1.0 * (solution.choice[:, problem.pair_state[pairs]] == pairs).T
    scale = problem.probability.max(axis=0)[seen, None]

    horizon = min(horizon, _MOST_STEPS, math.isqrt(int(_MOST_CELLS / (len(states) + count / 4))))
    least = max(_NEGLIGIBLE * _least_error(problem, horizon) / count, 1e-150)
    totals = np.zeros((horizon + 1, 3, count))
    # The mass that enters a strip's first row, by j, flat steps and state; and its span of steps.
    carry = np.zeros((horizon + 1, horizon + 1, len(states)))
    spans = np.tile([horizon + 1, 0], (horizon + 1, 1))
    carry[0, 0, np.searchsorted(states, problem.start)], spans[0] = 1, (0, 1)
    for first in progress(range(0, horizon + 1, LANES), "exact recursion"):
        j = (np.arange(horizon + 1 - first)[:, None] - np.arange(LANES)).clip(0)
        logs = _log_likelihood(forms, first + np.arange(LANES), j)
        even, belief = _posterior(np.ones(count), logs), _posterior(problem.prior, logs)
        played = takes @ belief
        moved = played[:, pair] * (forms @ even)[:, form[seen]] * scale
        strip = _Strip(even, even * _elsewhere(belief), played, np.ascontiguousarray(moved))
        work = (np.zeros((rows, len(states), LANES)) for rows in (3, 1, count, horizon + 1))
        cell = _Cell(np.zeros_like(states), *work)
        _recur(chain, strip, cell, carry, spans, least, totals[first:])

    totals *= count
    regret, error = totals[:-1, _REGRET].cumsum(axis=0), totals[1:, _ERROR]
    dropped = totals[:, _DROPPED].cumsum(axis=0)[1:] + (count > 1) * 1e-290  # and underflow
    error[(error < 1000 * dropped) & (np.count_nonzero(problem.prior) > 1)] = np.nan
    error[:, problem.prior == 0] = 1
    # After counts that the agent holds impossible, its belief depends on more than the counts.
    logs = _log_likelihood(forms, np.array([1, 1, 0]), np.array([[1, 0, 1]]))[0]
    regret[:, np.isfinite(logs[:, ~np.isfinite(logs[problem.prior > 0]).any(0)]).any(1)] = np.nan
    return pd.DataFrame(
        {
            "theta": [theta for theta in problem.thetas for _ in range(horizon)],
            "t": np.tile(np.arange(1, horizon + 1), count),
            "regret": regret.T.ravel(),
            "posterior_error": error.T.ravel(),
            "dropped_mass": dropped.T.ravel(),
        }
    )


def _playable(solution: Solution, horizon: int) -> tuple[Indices, Indices]:
    """The states that can be reached within the horizon, and the pairs that can be played there."""
    problem = solution.problem
    pairs = np.unique(solution.choice[problem.prior > 0])
    seen = np.isin(problem.observation_pair, pairs)
    source, target = problem.pair_state[problem.observation_pair[seen]], problem.next_state[seen]
    reached = np.arange(len(problem.states)) == problem.start
    for _ in range(min(horizon, len(reached))):
        reached[target[reached[source]]] = True
    return np.flatnonzero(reached), pairs[reached[problem.pair_state[pairs]]]


def _least_error(problem: FiniteProblem, horizon: int) -> float:
    """Roughly the least final error of any parameter, if every step told as much as any can."""
    roots = np.sqrt(problem.probability[problem.prior > 0])
    prior = problem.prior[problem.prior > 0]
    affinity = np.array([sum_by_pair(problem, roots * root).min(axis=1) for root in roots])
    np.fill_diagonal(affinity, 0)
    return float((affinity**horizon * (prior / prior[:, None].clip(prior))).max(axis=1).min())


def _log_likelihood(forms: Floats, i: Indices, j: Indices) -> Floats:
    """(J, K, L): of (L,) counts `i` and (J, L) counts `j`."""
    logs = np.log(forms[:FLAT, :, None].clip(5e-324))
    result = i * logs[0] + j[:, None] * logs[1]
    if not forms.all():
        ruled_out = (forms[0, :, None] == 0) & (i > 0) | (forms[1, :, None] == 0) & (j[:, None] > 0)
        result[ruled_out] = -np.inf
    return result


def _posterior(prior: Floats, logs: Floats) -> Floats:
    """(J, K, L). Zero where no θ allows the two counts."""
    logs = logs + np.log(prior, out=np.full(len(prior), -np.inf), where=prior > 0)[:, None]
    logs -= logs.max(axis=1, keepdims=True).clip(-1e300)
    weights = np.exp(logs.clip(-700)) * (logs > -700)
    return weights / weights.sum(axis=1, keepdims=True).clip(1)


def _elsewhere(posterior: Floats) -> Floats:
    """1 - posterior. Only the largest weight can cancel, so there the others are added up."""
    small = posterior < 0.75
    return np.where(small, 1 - posterior, (posterior * small).sum(axis=1, keepdims=True))


@compiled
def _recur(
    chain: _Chain,
    strip: _Strip,
    cell: _Cell,
    carry: Floats,
    spans: Indices,
    least: float,
    totals: Floats,
) -> None:
    """Finish a strip. Within a cell, time is counted by the flat steps d, which add no count."""
    mode = lanes.swap_float_mode(lanes.FLUSH_SUBNORMALS)
    count, low, end = totals.shape[2], len(carry), 0  # mass enters a cell at low <= d < end
    for j in range(len(totals)):
        low, end = min(low, spans[j, 0]), max(end, spans[j, 1])
        if low < end:
            _begin_cell(chain, strip, cell, j)
        first, last, dropped = len(carry), 0, splat(0.0)
        for d in range(low, len(totals) - j):
            alive, kept, dropped = _gather(cell, carry, j, d, least, dropped)
            _move(chain, strip, cell, j, alive)
            _pass_on(cell, carry, j, d)
            if alive:
                first, last = min(first, d), d + 1
                _tally(strip, cell, j, alive, kept, totals[j + d])
            elif d >= end:
                break
        for k in range(count if j + low < len(totals) else 0):
            lost = lane_sum(dropped * load(strip.even, (j * count + k) * LANES))
            totals[j + low, _DROPPED, k] += lost
        low, end = first, last
        if j >= LANES - 1:
            spans[j - LANES + 1, 0], spans[j - LANES + 1, 1] = first, last
    lanes.swap_float_mode(mode)


@inlined
def _begin_cell(chain: _Chain, strip: _Strip, cell: _Cell, j: int) -> None:
    """Forget the last cell's flat moves, and work out this one's expected gaps."""
    states = len(cell.live)
    for s in range(states):
        store(cell.landed, (FLAT * states + s) * LANES, splat(0.0))
        for k in range(len(cell.gap)):
            gap = splat(0.0)
            for m in range(chain.first_pair[s], chain.first_pair[s + 1]):
                chance = load(strip.played, (j * len(chain.action_gap) + m) * LANES)
                gap = gap + chance * chain.action_gap[m, k]
            store(cell.gap, (k * states + s) * LANES, gap)


@inlined
def _gather(
    cell: _Cell, carry: Floats, j: int, d: int, least: float, dropped: Any
) -> tuple[int, Any, Any]:
    """Add up what has arrived in each state, and list the states whose mass is over `least`.

    Returns their number, their mass, and `dropped` plus the mass of the others.
    """
    states, alive, kept = len(cell.live), 0, splat(0.0)
    for s in range(states):
        cell.inflow[d, s, 0] += carry[j, d, s]
        carry[j, d, s] = 0.0
    for s in range(states):
        mass = load(cell.landed, (FLAT * states + s) * LANES)
        mass = mass + load(cell.inflow, (d * states + s) * LANES)
        for form in range(3):
            store(cell.landed, (form * states + s) * LANES, splat(0.0))
        if lane_sum(mass) > least:
            store(cell.mass, s * LANES, mass)
            cell.live[alive], alive, kept = s, alive + 1, kept + mass
        else:
            dropped = dropped + mass
    return alive, kept, dropped


@inlined
def _move(chain: _Chain, strip: _Strip, cell: _Cell, j: int, alive: int) -> None:
    """Take one step from each live state."""
    for i in range(alive):
        s = cell.live[i]
        mass = load(cell.mass, s * LANES)
        for move in range(chain.first_move[s], chain.first_move[s + 1]):
            at = chain.landing[np.uint64(move)] * LANES
            chance = load(strip.moved, (j * len(chain.landing) + move) * LANES)
            store(cell.landed, at, load(cell.landed, at) + mass * chance)


@inlined
def _pass_on(cell: _Cell, carry: Floats, j: int, d: int) -> None:
    """A count of i moves mass to the next lane, or to the next strip. A count of j does not."""
    states = len(cell.live)
    for s in range(states):
        by_i, by_j = load(cell.landed, s * LANES), load(cell.landed, (states + s) * LANES)
        store(cell.inflow, (d * states + s) * LANES, lanes.shifted(by_i) + by_j)
        if j >= LANES - 1:
            carry[j - LANES + 1, d, s] = cell.landed[0, s, LANES - 1]


@inlined
def _tally(strip: _Strip, cell: _Cell, j: int, alive: int, kept: Any, totals: Floats) -> None:
    """Add the live mass to one time's (3, K) `totals` of regret and error."""
    count, states = len(cell.gap), len(cell.live)
    for k in range(count):
        gap = splat(0.0)
        for i in range(alive):
            s = cell.live[np.uint64(i)]
            gap = gap + load(cell.mass, s * LANES) * load(cell.gap, (k * states + s) * LANES)
        at = (j * count + k) * LANES
        totals[_REGRET, k] += lane_sum(gap * load(strip.even, at))
        totals[_ERROR, k] += lane_sum(kept * load(strip.wrong, at))
