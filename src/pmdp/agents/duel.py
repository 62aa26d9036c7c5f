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
from pmdp.arrays import Floats, Indices
from pmdp.problem.finite import same_law
from pmdp.runtime.compiled import compiled
from pmdp.solver.solution import Solution

_RARE = 1e-12  # an observation this rare under either parameter is taken to settle the duel
_TINY = 1e-250  # smaller values are 0, before they become subnormal and slow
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


@compiled
def _sweep(duel: _Duel, values: Floats, ahead: Floats, count: int) -> None:
    """Indices are unsigned, because numba's check for negative ones would stop vectorisation."""
    size, margin = np.uint64(len(duel.odds)), np.uint64(len(duel.below))
    one, width = np.uint64(1), size + margin + margin
    best = np.full((3, len(duel.odds)), np.inf)
    for _ in range(count):
        for pair in range(len(ahead)):
            for g in range(size):
                ahead[pair, g] = 0.0
            end = duel.offsets[pair + 1]
            for i in range(duel.offsets[pair], end, 2):  # two observations share a load and a store
                j = min(i + 1, end - 1)  # an odd one out is taken again, with no weight
                at, to = np.uint64(duel.source[i]), np.uint64(duel.source[j])
                low, high = duel.weights[i, 0], duel.weights[i, 1]
                left, right = duel.weights[j, 0] * (j - i), duel.weights[j, 1] * (j - i)
                for g in range(size):
                    total = ahead[pair, g] + (low * values[at + g] + high * values[at + g + one])
                    ahead[pair, g] = total + (left * values[to + g] + right * values[to + g + one])
        for s in range(len(duel.first_pair) - 1):
            at = np.uint64(s) * width + margin
            # A minimum taken in place compiles to masked stores, which are slow.
            read, written = 2, 0
            for pair in range(duel.first_pair[s], duel.first_pair[s + 1]):
                first, second = duel.gaps[0, pair], duel.gaps[1, pair]
                for g in range(size):
                    cost = first + second * duel.odds[g] + ahead[pair, g]
                    best[written, g] = min(best[read, g], cost)
                read, written = written, 1 - written
            for g in range(size):
                values[at + g] = best[read, g] if best[read, g] > _TINY else 0.0
            lowest, highest = values[at], values[at + size - one]
            for g in range(margin):
                values[at - margin + g], values[at + size + g] = lowest * duel.below[g], highest
