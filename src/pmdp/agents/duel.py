"""A *duel*: the least regret when only two parameters are possible.

With weights 1 and eˣ on the two, whose laws are p and q, the least regret over n steps is

    Uₙ(s, x) = min over a of  Δ₁(s, a) + eˣ·Δ₂(s, a) + Σ_observations p·Uₙ₋₁(s′, x + log(q/p)).

U is concave and increasing in eˣ, and 0 where eˣ is. So on a grid of x, chords between the points,
a chord to 0 below the grid and a constant above it all err on the low side. An observation moves
every point of an even grid by the same distance, which makes a sweep a few vector operations.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pmdp.agents.region import Region
from pmdp.problem.description import Floats, Indices, same_law
from pmdp.runtime import lanes
from pmdp.runtime.compiled import kernel
from pmdp.runtime.lanes import LANES, load, splat, store
from pmdp.solver.solution import Solution

_RARE = 1e-12  # an observation this rare under either parameter is taken to settle the duel
_BLOCK = 2 * LANES  # points summed at once, in two chains that do not wait for each other
_SETTLED = 1e-5  # relative growth at which the sweeps stop


class _Duel(NamedTuple):
    odds: Floats  # (G,)
    first_pair: Indices  # (S + 1,)
    gaps: Floats  # (2, M)
    offsets: Indices  # (M + 1,)
    source: Indices  # (N,): where the points that an observation leads to begin, in flat `values`
    weights: Floats  # (N, 2): of the point below, and the point above
    below: Floats  # (margin,): the chord to 0, as a share of the first point's value


def duel(
    solution: Solution,
    region: Region,
    two: Iterable[int],
    grid: Floats,
    times: Iterable[int],
    likelihood: str = "joint",
) -> Iterator[tuple[Floats, Floats]]:
    """For each n of the increasing `times`, lower bounds on an even (G,) `grid` of log-odds.

    They are Uₙ as (S′, G), and each pair's sum over its observations as (M′, G). Both are
    overwritten for the next n. Regret grows with n, so once it has settled it is left as it is.
    With the product `likelihood` they are no bounds: a pair that it makes blind teaches nothing.
    """
    two, size, spacing = list(two), len(grid), grid[1] - grid[0]
    if size % _BLOCK:
        raise ValueError(f"a grid must have a multiple of {_BLOCK} points")
    p, q = solution.problem.probability[two][:, region.seen]
    if likelihood != "joint":
        blind = same_law(solution.problem, two[0], two[1], likelihood)[region.pairs[region.owner]]
        p, q = np.where(blind, (p + q) / 2, [p, q])
    kept = np.minimum(p, q) > _RARE
    p, move = p[kept], np.log(q[kept] / p[kept])
    within = move.clip(-size * spacing, size * spacing)
    shift = np.floor(within / spacing).astype(np.int64)
    upper = (np.expm1(within - shift * spacing) / np.expm1(spacing)).clip(0, 1)
    margin = int(np.abs(shift).max(initial=0)) + 1
    values = np.zeros((len(region.states), size + 2 * margin))
    tables = _Duel(
        np.exp(grid),
        region.first_pair,
        np.ascontiguousarray(solution.action_gap[two][:, region.pairs].clip(0)),
        np.searchsorted(region.owner[kept], np.arange(len(region.pairs) + 1)),
        region.next_state[kept] * values.shape[1] + margin + shift,
        np.column_stack([1 - upper, upper]) * (p * np.exp((move - within).clip(None, 0)))[:, None],
        np.exp(spacing * np.arange(-margin, 0)),
    )
    ahead, done, settled = np.zeros((len(region.pairs), size)), 0, False
    for n in times:
        if not settled:
            before = values * (1 + _SETTLED * (n - done) / n)
            _sweep(tables, values.ravel(), ahead, n - done)
            done, settled = n, bool((values <= before).all())
        yield values[:, margin:-margin], ahead


def sweep_work(region: Region, grid: Floats) -> int:
    """The vector elements in one sweep, at most."""
    return (len(region.seen) + 2 * len(region.pairs)) * len(grid)


@kernel
def _sweep(duel: _Duel, values: Floats, ahead: Floats, count: int) -> None:
    """Indices are unsigned where numba's check for negative ones would cost time."""
    mode = lanes.swap_float_mode(lanes.FLUSH_SUBNORMALS)
    size, margin = len(duel.odds), len(duel.below)
    for _ in range(count):
        for pair in range(len(ahead)):
            for g in range(0, size, _BLOCK):
                near = far = splat(0.0)
                for seen in range(duel.offsets[pair], duel.offsets[pair + 1]):
                    i = np.uint64(seen)
                    at, low, high = duel.source[i] + g, duel.weights[i, 0], duel.weights[i, 1]
                    near = near + (load(values, at) * low + load(values, at + 1) * high)
                    at += LANES
                    far = far + (load(values, at) * low + load(values, at + 1) * high)
                store(ahead, pair * size + g, near)
                store(ahead, pair * size + g + LANES, far)
        for s in range(len(duel.first_pair) - 1):
            at = s * (size + 2 * margin) + margin
            for g in range(0, size, LANES):
                best = splat(np.inf)
                for pair in range(duel.first_pair[s], duel.first_pair[s + 1]):
                    first, second = duel.gaps[0, np.uint64(pair)], duel.gaps[1, np.uint64(pair)]
                    cost = load(duel.odds, g) * second + first + load(ahead, pair * size + g)
                    best = lanes.least(best, cost)
                store(values, at + g, best)
            lowest, highest = values[at], values[at + size - 1]
            for g in range(margin):
                values[np.uint64(at - margin + g)] = lowest * duel.below[g]
                values[np.uint64(at + size + g)] = highest
    lanes.swap_float_mode(mode)
