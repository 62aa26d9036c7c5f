"""Everything that a step of the kernel looks up, packed for one true parameter.

The kernel keeps one weight per *rival*: its posterior odds against the truth, times a constant.
The truth's own weight is that constant, so a step never normalises. Rivals are padded with
weightless ones to a multiple of four, R in all.

On a range, the rivals with a wrong policy come first, and those most like the truth stand in the
middle. So the ones that keep any weight stay side by side, and the kernel can skip the rest.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmdp.arrays import Floats, Indices
from pmdp.problem.finite import FiniteProblem, GridProblem, informative_pairs, likelihood_table
from pmdp.solver.solution import Solution

# A record starts with: action gap, bias of the next state, informative or not, next state.
HEADER = 4

# The weights start with this sum, 64 doublings short of the end of float32. The square root of
# the odds on a rival is a supermartingale (the odds themselves, under the joint likelihood), so a
# path gets there with probability below 2**-32 (2**-64).
_STARTING_TOTAL = 2.0**64
# On a range they start far lower, so that a rival underflows once its odds are below about 2**-60.
_STARTING_ON_A_RANGE = 2.0**-64
# A rival that underflows is lost. With this much weight on the truth, its odds were below 2**-66.
_SMALLEST_TRUTH = 2.0**-60
_MOST_SLOTS = 2**17  # 2 MB: any more would not stay in cache
_LARGEST_FLOAT = float(np.finfo(np.float32).max)


class Tables(NamedTuple):
    """The kernel's view of a problem.

    A state is held as the flat position in `slots` where those of the truth's action there start.
    """

    first_cell: NDArray[np.uint32]  # (S·(R + 1),) by state and sample: the pair's alias table
    cell_count: NDArray[np.uint32]  # (S·(R + 1),)
    thresholds: NDArray[np.uint32]  # (cells,)
    outcomes: NDArray[np.uint32]  # (2·cells,): where the records below and above a threshold start
    slots: NDArray[np.uint32]  # (S·(R + 1)·2**slot_bits, 4): see `_slots`; empty if too large
    slot_bits: int
    records: NDArray[np.float32]  # (observations, HEADER + R): then the likelihood ratios
    weights: NDArray[np.float32]  # (R,) at the start
    leader: Indices  # (R,): see `_leaders`
    wrong: int  # how many rivals, from the first, count as posterior error; R if all do
    truth_weight: np.float32
    start: np.uint32
    unit: float  # gaps and biases are in this unit, a power of two near the largest of them


def fits_single_precision(problem: FiniteProblem, truth: int) -> bool:
    """Whether the prior odds against the truth leave the kernel's weights room to move."""
    return bool(problem.prior[truth] * _STARTING_TOTAL >= _SMALLEST_TRUTH)


class Packer:
    """Packs the tables of each true parameter, and does once the work that they share."""

    def __init__(self, solution: Solution, likelihood: str) -> None:
        self.solution = solution
        self.likelihood = likelihood_table(solution.problem, likelihood)
        self.informative = informative_pairs(solution.problem, likelihood)

    def pack(self, truth: int) -> Tables:
        """The tables for the parameter at position `truth`."""
        solution, problem = self.solution, self.solution.problem
        rivals, wrong, total = self._rivals(truth)
        width = -(-len(rivals) // 4) * 4
        played = np.isin(problem.observation_pair, solution.choice)
        seen = np.flatnonzero(played & (problem.probability[truth] > 0))
        pair, target = problem.observation_pair[seen], problem.next_state[seen]

        gap = solution.action_gap[truth, pair]
        bias = solution.bias[truth, target] - solution.bias[truth, problem.start]
        # Centred on a large unit, so that squares neither overflow nor vanish in float32.
        unit = 2.0 ** (int(np.frexp(max(gap.max(), np.abs(bias).max()))[1]) - 30)
        records = aligned_zeros(len(seen), HEADER + width).view(np.float32)
        records[:, :3] = np.column_stack([gap / unit, bias / unit, self.informative[pair]])
        with np.errstate(all="ignore"):  # a ratio past float32 belongs to an event never drawn
            ratios = self.likelihood[np.ix_(rivals, seen)] / self.likelihood[truth, seen]
        records[:, HEADER : HEADER + len(rivals)] = np.fmin(ratios.T, _LARGEST_FLOAT)

        first = np.searchsorted(pair, np.arange(len(problem.pair_state) + 1))
        sampled = np.r_[rivals, np.full(width + 1 - len(rivals), truth)]
        chosen = solution.choice[sampled].T.ravel()
        probability = problem.probability[truth, seen]
        thresholds, outcomes = _alias_tables(probability, first, pair)
        weights = np.zeros(width, dtype=np.float32)
        weights[: len(rivals)] = problem.prior[rivals] * total
        first_cell, cell_count = first[chosen], np.diff(first)[chosen]
        slots, slot_bits = _slots(first_cell, cell_count, thresholds)
        places = np.arange(width, len(chosen), width + 1) << slot_bits + 2
        records.view(np.uint32)[:, 3] = places[target]
        leader = np.arange(width)
        if not isinstance(problem, GridProblem):
            leader[: len(rivals)] = _leaders(ratios.T, probability, pair, truth)
        return Tables(
            first_cell=first_cell.astype(np.uint32),
            cell_count=cell_count.astype(np.uint32),
            thresholds=thresholds.astype(np.uint32),
            outcomes=(outcomes * records.shape[1]).astype(np.uint32),
            slots=slots,
            slot_bits=slot_bits,
            records=records,
            weights=weights,
            leader=leader,
            wrong=width if wrong == len(rivals) else wrong,
            truth_weight=np.float32(problem.prior[truth] * total),
            start=np.uint32(places[problem.start]),
            unit=unit,
        )

    def _rivals(self, truth: int) -> tuple[Indices, int, float]:
        """The rivals in order, how many of them are wrong, and the sum that weights start with."""
        problem, wrong = self.solution.problem, self.solution.wrong(truth)
        if not isinstance(problem, GridProblem):
            return np.flatnonzero(wrong), int(wrong.sum()), _STARTING_TOTAL
        roots = np.sqrt(
            self.likelihood[:, np.isin(problem.observation_pair, self.solution.choice[truth])]
        )
        distance = ((roots - roots[truth]) ** 2).sum(axis=1)
        order = np.lexsort((np.where(wrong, -distance, distance), ~wrong))
        total = max(_STARTING_ON_A_RANGE, _SMALLEST_TRUTH * 2**-20 / problem.prior[truth])
        return order[order != truth], int(wrong.sum()), total


def _leaders(ratios: Floats, probability: Floats, pair: Indices, place: int) -> Indices:
    """For each rival, the one beside the truth's `place` on its side of the list, or else itself.

    A leader must be one that the rival gains on in no pair, on average. The odds between the two
    are then a supermartingale, so a rival that has fallen far behind almost surely stays there.
    """
    own = np.arange(ratios.shape[1])
    leader = np.where(own < place, place - 1, place)
    with np.errstate(all="ignore"):
        gain = np.where(ratios > 0, probability[:, None] * ratios / ratios[:, leader], 0)
    mean_gain = np.add.reduceat(gain, np.flatnonzero(np.diff(pair, prepend=-1)))
    return np.where(mean_gain.max(axis=0) <= 1 + 1e-7, leader, own)


def aligned_zeros(rows: int, columns: int) -> NDArray[np.uint32]:
    """An array that starts on a cache line, because a vector that straddles two costs two loads."""
    buffer = np.zeros(rows * columns + 16, dtype=np.uint32)
    return buffer[-buffer.ctypes.data % 64 // 4 :][: rows * columns].reshape(rows, columns)


def _slots(first: Indices, count: Indices, thresholds: Floats) -> tuple[NDArray[np.uint32], int]:
    """The alias tables again, cut at the same places for every pair, so that lanes can share steps.

    The top bits of the random number pick a slot, which is no wider than a cell. So within it the
    outcome changes at most thrice: at a cell's threshold, at its end, and at the next threshold. A
    slot holds the last number before each change, less the top bits, and then its first outcome.
    """
    bits = max(2, int(count.max() - 1).bit_length())
    if len(first) << bits > _MOST_SLOTS:
        return aligned_zeros(0, 4), 2
    begin, count = np.arange(2**bits) << 32 - bits, count[:, None]
    cell = begin * count >> 32
    end = -(-(cell + 1 << 32) // count)
    cell += first[:, None]
    own, following = (np.r_[thresholds, 0].astype(np.int64)[cell + i] for i in (0, 1))
    slots = aligned_zeros(cell.size, 4)
    for column, change in enumerate((np.minimum(own, end), end, np.maximum(following, end))):
        slots[:, column] = ((change - begin).clip(0, 2 ** (32 - bits)) - 1).ravel()
    slots[:, 3] = 2 * cell.ravel()
    return slots, bits


def _alias_tables(probability: Floats, first: Indices, pair: Indices) -> tuple[Floats, Indices]:
    """Walker's alias tables, built by Vose's method: one cell for each observation.

    A 32-bit number u picks cell ⌊u·n / 2**32⌋ of a pair's n cells, and is then compared with that
    cell's threshold. So a rare observation is drawn at its rate to within 2**-32.
    """
    count = np.diff(first)[pair]
    share = (probability * count).tolist()
    alias = list(range(len(share)))
    for begin, end in zip(first[:-1].tolist(), first[1:].tolist(), strict=True):
        small = [i for i in range(begin, end) if share[i] < 1]
        large = [i for i in range(begin, end) if share[i] >= 1]
        while small and large:
            taker, giver = small.pop(), large[-1]
            alias[taker] = giver
            share[giver] -= 1 - share[taker]
            if share[giver] < 1:
                small.append(large.pop())
    own = np.arange(len(share))
    cell_start = np.ceil((own - first[pair]) * 2.0**32 / count)
    threshold = (cell_start + np.rint(np.array(share) * 2.0**32 / count)).clip(0, 2**32 - 1)
    return threshold, np.column_stack([own, alias]).ravel()
