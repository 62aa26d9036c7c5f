"""The least regret of any agent, exactly, where the posterior depends on two counts.

With n steps left, in state s, after counts i and j, the least regret still to come is

    Vₙ(s, i, j) = min over a of  Σ_θ π(θ | i, j)·Δ_θ(s, a) + E Vₙ₋₁(s′, i′, j′).

Counts only grow, so one pass from the largest i + j down to 0 gives Vₙ at the start for every n.

A pass keeps to a region of states. Counting no regret outside it gives a lower bound, and barring
the actions that can leave it gives an upper one. The region grows until the two meet.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from pmdp.agents.region import Region, by_cost
from pmdp.arrays import Floats, Indices
from pmdp.audit.exact.counts import FLAT, two_counts
from pmdp.runtime.compiled import compiled
from pmdp.runtime.progress import progress
from pmdp.solver.solution import Solution

_TOLERANCE = 1e-7  # between the two bounds, relatively
# Short horizons cost next to nothing, and find most of the region that long ones need.
_STAGES = (10, 30, 100, 300, 1000, 2000)
# Time grows as the cube of the horizon, and memory as its square.
_MOST_WORK = 7e10  # vector elements, over all passes
_MOST_CELLS = 1.2e8  # of 4 bytes, in effect
_LEAST_LOG = -300  # smaller posteriors are 0, so that products stay normal
_BAND = 16  # rows are also a multiple of this long, which spares loops their scalar remainders
_RUN = 32


class _Moves(NamedTuple):
    """A *landing* is the law of the next state, given a pair and the form of what it shows.

    Pairs share landings, as all of a queue's do, so values are kept by landing. The first is empty.
    """

    rows: Indices  # (M, 2): of the least cost in the pair's state before it, and with it
    landing: Indices  # (M, 3) by form
    scale: Floats  # (M, 3): the chance of a form is this times the form's posterior mean
    offsets: Indices  # (landings + 1,): each has an even number of terms
    next_state: Indices  # (terms,)
    share: Floats  # (terms,)


def optimum(solution: Solution, horizon: int) -> Floats:
    """(horizon,): the least regret after each t, averaged over the prior. NaN where too large."""
    result, counts = np.full(horizon, np.nan), two_counts(solution.problem)
    if counts is None:
        return result
    (order, size), work = by_cost(solution), 0.0
    for steps in sorted({min(horizon, t) for t in _STAGES}):
        while np.isnan(result[steps - 1]):
            region, bounds = Region.of(solution, order[:size]), []
            staying = np.bincount(region.owner, minlength=len(region.pairs))
            leaves = staying < np.diff(solution.problem.offsets)[region.pairs]
            moves = _moves(solution, region, counts[1])
            cells = (len(moves.rows) + len(moves.share) / 2) * steps**2 * (steps + 3 * _BAND) / 6
            work += (1 + leaves.any()) * (cells + 20 * len(solution.gain) * steps**2)
            if work > _MOST_WORK or len(moves.offsets) * (steps + 4 * _BAND) ** 2 > _MOST_CELLS:
                return result
            gaps = solution.action_gap[:, region.pairs].clip(0)
            # Dearer than any path that stays inside, where an infinity would turn into NaN.
            barrier = 1e20 * gaps.max()
            for toll in (0, barrier) if leaves.any() else (0,):
                bounds.append(_induct(solution, moves, gaps + toll * leaves, counts[0], steps))
            if (bounds[-1] - bounds[0] <= _TOLERANCE * bounds[0]).all():
                result[:steps] = bounds[-1]
            else:
                size = min(len(order), size + 1 + size // 4)
    return result


def _moves(solution: Solution, region: Region, form: Indices) -> _Moves:
    form, chance = form[region.seen], solution.problem.probability.max(axis=0)[region.seen]
    scale = np.zeros((len(region.pairs), 3))
    np.add.at(scale, (region.owner, form), chance)
    laws: list[list[tuple[int, float]]] = [[] for _ in range(scale.size)]
    shares = chance / scale[region.owner, form]
    for law, s, share in zip(3 * region.owner + form, region.next_state, shares, strict=True):
        laws[law].append((s, float(f"{share:.14g}")))
    numbers: dict[tuple[tuple[int, float], ...], int] = {(): 0}
    landing = [numbers.setdefault(tuple(law), len(numbers)) for law in laws]
    padded = [law + ((0, 0.0),) * (len(law) % 2) for law in numbers]
    terms = np.reshape([term for law in padded for term in law], (-1, 2))
    # A minimum taken in place compiles to masked stores, which are slow. So it passes between two
    # spare rows, from a third that is infinite, and ends in the state's own.
    states = len(region.states)
    written = states + np.arange(len(region.pairs)) % 2
    written[region.first_pair[1:] - 1] = np.arange(states)
    read = np.roll(written, 1)
    read[region.first_pair[:-1]] = states + 2
    return _Moves(
        np.column_stack([read, written]),
        np.reshape(landing, scale.shape),
        scale,
        np.cumsum([0, *map(len, padded)]),
        terms[:, 0].astype(np.int64),
        terms[:, 1].copy(),
    )


def _induct(solution: Solution, moves: _Moves, gaps: Floats, forms: Floats, steps: int) -> Floats:
    """(steps,): Vₙ at the start for n = 1, 2, …, with (K, M) `gaps`.

    Totals i + j are taken in bands. `table` is repacked for each, so that it is read in one stream.
    """
    count, start, landings = np.arange(steps), np.zeros(steps), len(moves.offsets) - 1
    first = xlogy(1, solution.problem.prior[:, None]) + xlogy(count, forms[[0]].T)
    second, measures = xlogy(count, forms[[1]].T), np.vstack([gaps.T, forms[:FLAT]])
    buffers = np.empty((2, landings * (steps // 2 + 2 * _BAND) ** 2))
    table = np.zeros((0, landings, steps + 2 * _BAND))
    for low in progress(range(0, steps, _BAND)[::-1], "exact optimum"):
        means = np.empty((min(_BAND, steps - low), len(measures), low + _BAND))
        for total, mean in enumerate(means, low):
            i = np.arange(low + _BAND).clip(None, total)
            logs = first[:, i] + second[:, total - i]
            logs -= logs.max(axis=0).clip(-1e300)
            weights = np.exp(logs.clip(_LEAST_LOG)) * (logs > _LEAST_LOG)
            # All 0 where no parameter allows the counts.
            mean[:] = measures @ (weights / weights.sum(axis=0).clip(1))
        shape = steps + 1 - low, landings, low + _BAND + 4
        above, table = table, buffers[low // _BAND % 2, : math.prod(shape)].reshape(shape)
        fresh = len(table) - len(above)
        table[:fresh], table[fresh:] = 0, above[:, :, : shape[2]]
        _band(moves, means, table, start)
    return start


@compiled
def _band(moves: _Moves, means: Floats, table: Floats, start: Floats) -> None:
    """Fill `table[total + n, landing, i]` for each total, over the values of the total above.

    Totals count from the band's lowest. `means[total, :, i]` holds each pair's expected gap, and
    then the two forms' posterior means. All totals take a few n at a time, which stay in the cache.
    Indices along i are unsigned, so that loops vectorise.
    """
    pairs, width, one = len(moves.rows), np.uint64(means.shape[2]), np.uint64(1)
    best = np.full((moves.rows[0, 0] + 1, means.shape[2]), np.inf)
    for job in range(-(-len(table) // _RUN) * len(means)):
        total = len(means) - 1 - job % len(means)
        mean, begin = means[total], total + 1 + job // len(means) * _RUN
        for k in range(begin, min(begin + _RUN, len(table))):
            for pair in range(pairs):
                read, written = moves.rows[pair, 0], moves.rows[pair, 1]
                r0, r1, r2 = moves.landing[pair, 0], moves.landing[pair, 1], moves.landing[pair, 2]
                c0, c1, c2 = moves.scale[pair, 0], moves.scale[pair, 1], moves.scale[pair, 2]
                if r0 == r1 == 0:
                    for i in range(width):
                        cost = mean[pair, i] + c2 * table[k - 1, r2, i]
                        best[written, i] = min(best[read, i], cost)
                    continue
                for i in range(width):
                    cost = mean[pair, i] + c2 * table[k - 1, r2, i]
                    cost += c0 * mean[pairs, i] * table[k, r0, i + one]
                    cost += c1 * mean[pairs + 1, i] * table[k, r1, i]
                    best[written, i] = min(best[read, i], cost)
            start[k - 1] = best[0, 0]
            for r in range(1, len(moves.offsets) - 1):
                for term in range(moves.offsets[r], moves.offsets[r + 1], 2):
                    s0, s1 = moves.next_state[term], moves.next_state[term + 1]
                    c0, c1 = moves.share[term], moves.share[term + 1]
                    if term == moves.offsets[r]:
                        for i in range(width):
                            table[k, r, i] = c0 * best[s0, i] + c1 * best[s1, i]
                    else:
                        for i in range(width):
                            table[k, r, i] += c0 * best[s0, i] + c1 * best[s1, i]
