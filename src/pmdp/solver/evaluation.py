"""The gain and bias of one Markov chain, accurate even where some transitions are very rare.

A state that is left with probability 1e-13 has a bias near 1e13, and 1 - P(s|s) has lost most of
its digits. So the equation is written with the moves to other states alone:

    g(s) = r(s) + Σ P(s′|s)·(h(s′) − h(s)).

The bias is kept as (2, S), a leading part and a correction, because its differences between nearby
states would be lost in one double.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgetrf, dgetrs

from pmdp.arrays import Floats, Indices
from pmdp.solver.chains import linear_solver, recurrent_classes

# From rewards, and whether to add the constants of the guess, to a gain and a bias.
Solver = Callable[[Floats, bool], tuple[Floats, Floats]]
_MOST_DENSE = 150  # states, up to which sparse matrices cost more than they save
_MOST_ELIMINATED = 4_000
_REFINEMENTS = 8


@dataclass(frozen=True)
class Chain:
    """The moves between different states, sorted by `source`."""

    size: int
    source: Indices
    target: Indices
    chance: Floats

    @cached_property
    def graph(self) -> sparse.csr_array:
        ends = np.searchsorted(self.source, np.arange(self.size + 1))
        return sparse.csr_array((self.chance, self.target, ends), (self.size, self.size))

    @cached_property
    def classes(self) -> Indices:
        """(S,): the recurrent class of each state, or -1 where it is transient."""
        return recurrent_classes(self.graph)

    def expect(self, values: Floats) -> Floats:
        """(S,): the sum, over each state's moves, of their probability times their value."""
        return np.bincount(self.source, self.chance * values, self.size).astype(np.float64)


def difference(bias: Floats, after: Indices, before: Indices) -> Floats:
    """h(after) − h(before), for a (2, S) bias."""
    return (bias[0][after] - bias[0][before]) + (bias[1][after] - bias[1][before])


def evaluate(chain: Chain, reward: Floats, guess: Floats) -> tuple[Floats, Floats] | None:
    """The gain (S,) and a bias (2, S), or None if they cannot be resolved.

    The bias is free up to one constant per recurrent class. It keeps the value of `guess` (S,) at
    one state of each.
    """
    with np.errstate(all="ignore"):
        found = _refine(chain, reward, _factorise(chain, guess))
        if found is None and chain.size <= _MOST_ELIMINATED:
            found = _refine(chain, reward, _eliminate(chain, guess))
    return found


def _refine(chain: Chain, reward: Floats, solver: Solver) -> tuple[Floats, Floats] | None:
    """Solve for the residual until it is mere rounding. The gain is then as accurate as that."""
    gain, bias = np.zeros(chain.size), np.zeros((2, chain.size))
    excess = residual = reward  # r − g is kept apart from g, whose last digit it may be below
    for step in range(_REFINEMENTS):
        more_gain, more_bias = solver(residual, step == 0)
        gain, excess, low = gain + more_gain, excess - more_gain, bias[1] + more_bias
        high = bias[0] + low
        bias = np.array([high, low - (high - bias[0])])  # what the sum dropped: Dekker's Fast2Sum
        change = difference(bias, chain.target, chain.source)
        residual = excess + chain.expect(change)
        scale = np.abs(excess) + chain.expect(np.abs(change))
        if step and not np.any(np.abs(residual) > 2e-15 * scale):
            break
    typical = np.abs(reward[chain.classes >= 0]).max() + 1e-300
    small = np.all(np.abs(residual) <= 1e-13 * (scale + typical))
    # Huge terms that cancel in a state where the chain spends its time would hide any error.
    if small and (scale.max() <= 1e6 * typical or solver(scale, False)[0].max() <= 1e6 * typical):
        return gain, bias
    return None


def _factorise(chain: Chain, guess: Floats) -> Solver:
    """By LU factors, which is fast, but fails if groups of states take 1e15 steps to meet."""
    classes, source, target, chance = chain.classes, chain.source, chain.target, chain.chance
    recurrent, transient = np.flatnonzero(classes >= 0), np.flatnonzero(classes < 0)
    member = classes[recurrent]
    anchor = np.unique(member, return_index=True)[1][member]
    position = np.empty(chain.size, dtype=np.int64)
    position[recurrent], position[transient] = np.arange(len(recurrent)), np.arange(len(transient))
    leaving = chain.expect(np.ones(len(source)))

    def system(states: Indices, inside: np.ndarray) -> list[np.ndarray]:
        """Rows, columns and entries of I − P among `states`, whose moves are those `inside`."""
        rows = np.concatenate([position[states], position[source[inside]]])
        columns = np.concatenate([position[states], position[target[inside]]])
        return [rows, columns, np.concatenate([leaving[states], -chance[inside]])]

    # An anchor's bias is known, so its column is free to carry the gain of its class.
    free = anchor != position[recurrent]
    rows, columns, entries = system(recurrent, classes[source] >= 0)
    within = _linear(
        len(recurrent),
        np.concatenate([rows, position[recurrent]]),
        np.concatenate([columns, anchor]),
        np.concatenate([entries * free[columns], np.ones(len(anchor))]),
    )
    if len(transient):
        outside = _linear(len(transient), *system(transient, classes[target] < 0))

    def solver(reward: Floats, first: bool) -> tuple[Floats, Floats]:
        unknowns = within(reward[recurrent])
        gain, bias = np.zeros(chain.size), np.zeros(chain.size)
        gain[recurrent] = unknowns[anchor]
        bias[recurrent] = unknowns * free + first * guess[recurrent][anchor]
        if len(transient):
            one = np.ptp(gain[recurrent]) == 0
            gain[transient] = unknowns[0] if one else outside(chain.expect(gain[target])[transient])
            bias[transient] = outside((reward - gain + chain.expect(bias[target]))[transient])
        return gain, bias

    return solver


def _linear(
    size: int, rows: Indices, columns: Indices, entries: Floats
) -> Callable[[Floats], Floats]:
    if size > _MOST_DENSE:
        matrix = sparse.csr_array((entries, (rows, columns)), (size, size))
        matrix.eliminate_zeros()
        return linear_solver(matrix)
    dense = np.bincount(rows * size + columns, entries, size * size).reshape(size, size)
    factors, pivots, _ = dgetrf(dense)
    return lambda right: dgetrs(factors, pivots, right)[0]


def _eliminate(chain: Chain, guess: Floats) -> Solver:
    """By removing states one at a time and rerouting their moves, which never subtracts.

    This is the elimination of Grassmann, Taksar and Heyman. The state with the shortest stay goes
    first, so each class keeps a state that it returns to soon.
    """
    moves, stay = chain.graph.toarray(), np.ones(chain.size)
    leaving = moves.sum(axis=1)
    steps = []
    for _ in range(chain.size - chain.classes.max() - 1):
        s = int(np.argmax(leaving / stay))
        before, after = np.flatnonzero(moves[:, s]), np.flatnonzero(moves[s])
        visits, onward = moves[before, s] / leaving[s], moves[s, after]
        steps.append((s, before, visits, after, onward / leaving[s], leaving[s]))
        moves[np.ix_(before, after)] += np.outer(visits, onward)
        moves[s], moves[before, s], moves[before, before] = 0, 0, 0
        stay[before] += visits * stay[s]
        leaving[s], leaving[before] = 0, moves[before].sum(axis=1)

    def gathered(reward: Floats) -> Floats:
        """Each state's reward, with that of the removed states which it passes through."""
        total = reward.copy()
        for s, before, visits, *_ in steps:
            total[before] += visits * total[s]
        return total

    def solver(reward: Floats, first: bool) -> tuple[Floats, Floats]:
        gain, bias = gathered(reward) / stay, first * guess
        for s, _, _, after, shares, _ in reversed(steps):
            gain[s] = gain[after[0]] if np.ptp(gain[after]) == 0 else shares @ gain[after]
        excess = gathered(reward - gain)
        for s, _, _, after, shares, rate in reversed(steps):
            bias[s] = excess[s] / rate + shares @ bias[after]
        return gain, bias

    if not all(rate > 0 for *_, rate in steps):  # a way out has underflowed
        return lambda reward, _: (reward * np.nan, reward * np.nan)
    return solver
