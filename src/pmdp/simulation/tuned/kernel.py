"""The tuned simulator: Thompson sampling on many paths at once, in vector lanes.

`plain.py` is its specification. It advances a tile of paths, small enough to stay in the
first-level cache, through a few short loops per step: sample, act and observe, update, tally.
No iteration of a loop waits for the one before it. `packing.py` explains what they look up.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmdp.arrays import Floats
from pmdp.runtime import lanes
from pmdp.runtime.compiled import compiled, inlined
from pmdp.runtime.lanes import LANES, above, any_above, load, splat, store
from pmdp.simulation.curves import COLUMNS, GAIN_REGRET, INFORMATIVE, POSTERIOR_ERROR, REGRET
from pmdp.simulation.tuned.packing import HEADER, Tables, aligned_zeros

_TILE = 256
_ZERO = np.float32(0)
# Turns 31 bits into a uniform that never rounds up to 1, which would sample a weightless truth.
_BELOW_ONE = 2.0**-31 * (1 - 2.0**-24)
# Posterior errors are tallied times this, so that their squares stay within float32.
_ERROR_SCALE = 2.0**60
# Steps between transfers of recent regret to settled regret. Without them a small gap, added to a
# large float32 total, would be rounded the same way every time.
_SETTLE_EVERY = 64
_NARROW_EVERY = 16  # steps between looks for rivals that no longer count
# A rival with this share of its leader's weight gets back within float32's 24 bits of it, where it
# could change a sum, with probability below 2**-32.
_FAR_BEHIND = 2.0**-56


class Tile(NamedTuple):
    """What the kernel holds for each path of a tile."""

    weights: NDArray[np.float32]  # (tile / LANES, R, LANES)
    rival_total: NDArray[np.float32]
    wrong_total: NDArray[np.float32]  # the same array, if every rival is wrong
    recent_regret: NDArray[np.float32]
    settled_regret: NDArray[np.float32]
    bias: NDArray[np.float32]
    informative: NDArray[np.float32]
    mark: NDArray[np.float32]  # the point in the posterior that picks the parameter
    slot: NDArray[np.uint32]  # where it starts in the tables' slots; between steps, the state
    luck: NDArray[np.uint32]  # the random number that picks the observation
    outcome: NDArray[np.uint32]  # a position in the tables' outcomes
    strays: NDArray[np.uint32]  # the first path of each vector that samples a rival


def run_block(tables: Tables, seed: np.random.SeedSequence, paths: int, horizon: int) -> Floats:
    """The sums of `paths` paths. They are not finite if a weight left the range of float32."""
    rows = aligned_zeros(len(tables.weights) + 11, _TILE)
    tile = Tile(rows[11:].view(np.float32).ravel(), *rows[:7].view(np.float32), *rows[7:11])
    if tables.wrong == len(tables.weights):
        tile = tile._replace(wrong_total=tile.rival_total)
    sums = np.zeros((horizon, COLUMNS))
    words = np.asarray(seed.generate_state(3 * LANES, np.uint64), dtype=np.uint64)
    _run(tables, tile, words, paths, sums)
    return sums


@compiled
def _run(tables: Tables, tile: Tile, seed: NDArray[np.uint64], paths: int, sums: Floats) -> None:
    mode = lanes.swap_float_mode(lanes.FLUSH_SUBNORMALS)
    generator = seeded(seed)
    for done in range(0, paths, _TILE):
        count = min(_TILE, paths - done)
        _begin(tables, tile)
        first, width = 0, len(tables.weights)  # the rivals outside this window no longer count
        for t in range(len(sums)):
            strays, generator = _sample(tables, tile, count, generator)
            # The compiler unrolls the loops over rivals where it is told how many there are.
            if width == 4:
                _choose_rivals(tables, tile, strays, first, 4)
            else:
                _choose_rivals(tables, tile, strays, first, width)
            _act_and_observe(tables, tile, count)
            if width == 4:
                _update(tables, tile, count, first, 4)
            elif width == 8:
                _update(tables, tile, count, first, 8)
            else:
                _update(tables, tile, count, first, width)
            if tables.wrong < len(tables.weights):
                _weigh_wrong(tables, tile, count, first)
            _tally(tables, tile, count, sums, t)
            if t % _SETTLE_EVERY == 0:
                _settle(tile, count)
            if t % _NARROW_EVERY == 0 and width > 4:
                first, width = _narrow(tables, tile, count, first, width)
    lanes.swap_float_mode(mode)


@inlined
def seeded(seed: NDArray[np.uint64]) -> Any:
    """Eight SFC64 generators (Chris Doty-Humphrey's, as in NumPy), from (3, LANES) words."""
    generator = (load(seed, 0), load(seed, LANES), load(seed, 2 * LANES), np.uint64(1))
    for _ in range(12):
        generator = advance(generator)[1]
    return generator


@inlined
def advance(generator: Any) -> Any:
    """64 random bits in each lane, and the generator's next state."""
    a, b, c, counter = generator
    bits = a + b + counter
    rotated = (c << 24) | (c >> 40)
    return bits, (b ^ (b >> 11), c + (c << 3), rotated + bits, counter + np.uint64(1))


@inlined
def _begin(tables: Tables, tile: Tile) -> None:
    rivals = len(tables.weights)
    for i in range(0, _TILE, LANES):
        total = splat(_ZERO)
        for k in range(rivals):
            store(tile.weights, i * rivals + k * LANES, splat(tables.weights[k]))
            total = total + tables.weights[k]
        store(tile.rival_total, i, total)
        store(tile.recent_regret, i, splat(_ZERO))
        store(tile.settled_regret, i, splat(_ZERO))
        store(tile.slot, i, splat(tables.start))


@inlined
def _sample(tables: Tables, tile: Tile, count: int, generator: Any) -> Any:
    """Mark a point in each path's posterior, and pick the slot that it has if that is the truth's.

    Returns how many vectors stray: they have a mark on a rival. Rivals come first, where a float32
    uniform has all 31 of its bits, so that one with little weight is still sampled at its rate.
    """
    strays = 0
    for i in range(0, count, LANES):
        bits, generator = advance(generator)
        belief, luck = lanes.halves(bits)
        total = load(tile.rival_total, i)
        mark = (lanes.as_float(belief >> 1) + 0.5) * _BELOW_ONE * (total + tables.truth_weight)
        store(tile.mark, i, mark)
        store(tile.luck, i, luck)
        store(tile.slot, i, load(tile.slot, i) + (luck >> 32 - tables.slot_bits << 2))
        tile.strays[np.uint64(strays)] = i  # a branch here would often be mispredicted
        strays += any_above(total, mark)
    return strays, generator


@inlined
def _choose_rivals(tables: Tables, tile: Tile, strays: int, first: int, width: int) -> None:
    """In the vectors that stray, move each slot back to that of the parameter under the mark."""
    rivals = len(tables.weights)
    for stray in range(strays):
        i = np.intp(tile.strays[stray])
        mark = load(tile.mark, i)
        on_truth = lanes.at_most(load(tile.rival_total, i), mark)
        move = on_truth * (rivals - first - width) + (first - rivals)
        running = splat(-_ZERO)  # adding to -0.0 costs no instruction
        for group in range(0, width, 4):
            for k in range(4):
                running = running + load(tile.weights, i * rivals + (first + group + k) * LANES)
                move = move + lanes.at_most(running, mark)
        store(tile.slot, i, load(tile.slot, i) + (move << tables.slot_bits + 2))


@inlined
def _act_and_observe(tables: Tables, tile: Tile, count: int) -> None:
    """Take the sampled parameter's action, and draw an observation from the true law."""
    outcome = tile.outcome
    if len(tables.slots):
        for i in range(0, count, LANES):
            a, b, c, base = lanes.four_columns(tables.slots, lanes.eight(tile.slot, i), 0)
            rest = load(tile.luck, i) & (1 << 32 - tables.slot_bits) - 1
            store(outcome, i, base + above(rest, a) + above(rest, b) + above(rest, c))
    else:  # the same draw, from the alias tables themselves
        for i in range(count):
            choice, luck = tile.slot[i] >> np.uint64(tables.slot_bits + 2), np.uint64(tile.luck[i])
            cell = tables.first_cell[choice] + (luck * tables.cell_count[choice] >> np.uint64(32))
            outcome[i] = cell + cell + np.uint64(luck >= tables.thresholds[cell])
    # Spare lanes shadow the first path, and so add nothing to the deviations in `_tally`.
    for i in range(count, count + -count % LANES):
        outcome[i] = outcome[0]


@inlined
def _update(tables: Tables, tile: Tile, count: int, first: int, width: int) -> None:
    """Move to the next state, and apply Bayes' rule."""
    rivals = len(tables.weights)
    for i in range(0, count, LANES):
        records = lanes.look_up(tables.outcomes, lanes.eight(tile.outcome, i))
        gap, bias, informative, state = lanes.four_columns(tables.records, records, 0)
        store(tile.recent_regret, i, load(tile.recent_regret, i) + gap)
        store(tile.bias, i, bias)
        store(tile.informative, i, informative)
        store(tile.slot, i, lanes.as_bits(state))
        total = splat(-_ZERO)
        for group in range(0, width, 4):
            ratios = lanes.four_columns(tables.records, records, HEADER + first + group)
            for k in range(4):
                at = i * rivals + (first + group + k) * LANES
                weight = load(tile.weights, at) * ratios[k]
                store(tile.weights, at, weight)
                total = total + weight
        store(tile.rival_total, i, total)


@inlined
def _weigh_wrong(tables: Tables, tile: Tile, count: int, first: int) -> None:
    for i in range(0, count, LANES):
        total = splat(_ZERO)
        for k in range(first, tables.wrong):
            total = total + load(tile.weights, i * len(tables.weights) + k * LANES)
        store(tile.wrong_total, i, total)


@inlined
def _narrow(tables: Tables, tile: Tile, count: int, first: int, width: int) -> tuple[int, int]:
    """The least window, within this one, that holds every rival that still counts."""
    low, high = first, first + width
    while high - low > 4 and not _counts(tables, tile, count, high - 1):
        high -= 1
    while high - low > 4 and not _counts(tables, tile, count, low):
        low += 1
    narrow = (high - low + 3) // 4 * 4
    return min(low, first + width - narrow), narrow


@inlined
def _counts(tables: Tables, tile: Tile, count: int, rival: int) -> bool:
    """Whether the rival has any weight, and is not far behind its leader, on some path."""
    for i in range(0, count, LANES):
        at = i * len(tables.weights)
        least = load(tile.weights, at + tables.leader[rival] * LANES) * _FAR_BEHIND
        if any_above(load(tile.weights, at + rival * LANES), least):
            return True
    return False


@inlined
def _tally(tables: Tables, tile: Tile, count: int, sums: Floats, t: int) -> None:
    """Add up each measure and its square.

    Lanes hold deviations from the first path, so that a small spread around a large mean survives
    single precision. Whole tiles are then added in double precision.
    """
    regret0 = tile.settled_regret[0] + tile.recent_regret[0]
    error0 = tile.wrong_total[0] / (tile.rival_total[0] + tables.truth_weight)
    bias0, informative0 = tile.bias[0], tile.informative[0]
    regret = regret2 = gain = gain2 = error = error2 = informative = splat(_ZERO)
    for i in range(0, count, LANES):
        deviation = load(tile.settled_regret, i) + load(tile.recent_regret, i) - regret0
        regret, regret2 = regret + deviation, regret2 + deviation * deviation
        deviation = deviation + (load(tile.bias, i) - bias0)
        gain, gain2 = gain + deviation, gain2 + deviation * deviation
        total = load(tile.rival_total, i) + tables.truth_weight
        deviation = (load(tile.wrong_total, i) / total - error0) * _ERROR_SCALE
        error, error2 = error + deviation, error2 + deviation * deviation
        informative = informative + (load(tile.informative, i) - informative0)
    gain0 = np.float64(regret0) + bias0
    _add(sums, t, REGRET, count, np.float64(regret0), regret, regret2, tables.unit)
    _add(sums, t, GAIN_REGRET, count, gain0, gain, gain2, tables.unit)
    _add(sums, t, POSTERIOR_ERROR, count, error0 * _ERROR_SCALE, error, error2, 1 / _ERROR_SCALE)
    sums[t, INFORMATIVE] += count * informative0 + lanes.lane_sum(informative)


@inlined
def _add(
    sums: Floats,
    t: int,
    column: int,
    count: int,
    pivot: float,
    first: Any,
    second: Any,
    unit: float,
) -> None:
    """Turn sums of deviations from `pivot`, and of their squares, into plain sums."""
    shift = lanes.lane_sum(first)
    sums[t, column] += (count * pivot + shift) * unit
    sums[t, column + 1] += (pivot * (count * pivot + 2 * shift) + lanes.lane_sum(second)) * unit**2


@inlined
def _settle(tile: Tile, count: int) -> None:
    for i in range(0, count, LANES):
        before, recent = load(tile.settled_regret, i), load(tile.recent_regret, i)
        after = before + recent
        store(tile.settled_regret, i, after)
        store(tile.recent_regret, i, recent - (after - before))  # what rounding left behind
