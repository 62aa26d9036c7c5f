"""Choose the guides that lead importance sampling to every way of staying wrong.

The power α of a rival's odds favours the observations that favour the rival. The best one is
Chernoff's, for each of the two policies. A skewed prior first has to be undone, which takes other
powers at earlier times. The look-ahead favours the states where little will be learned.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pmdp.arrays import Floats
from pmdp.problem.base import sum_by_pair
from pmdp.simulation.propagate import Moves, laws
from pmdp.simulation.tails.particles import Guides
from pmdp.solver.solution import Solution

_POWERS = np.linspace(0, 1, 21)
_LOOK_AHEADS = 2 ** np.arange(9)  # steps
_UNEVEN = 100  # a look-ahead's largest value over its least
_TRIAL_LOOKS = 6  # of those are enough to choose a power


def unguided(solution: Solution, truth: int) -> Guides:
    """Plain paths, which measure the weight of all the rivals together."""
    problem = solution.problem
    measured = np.arange(len(problem.thetas)) != truth
    factor, ahead = np.sign(problem.probability[[truth]]), np.ones((1, len(problem.states)))
    return _guides(solution, truth, measured, np.zeros(1), factor, ahead)._replace(explores=False)


def guides_for(solution: Solution, table: Floats, truth: int, rival: int) -> Guides:
    """The guides for the weight of one rival, under the (K, N) likelihood `table`."""
    problem = solution.problem
    shared = (problem.probability[truth] > 0) & (table[truth] > 0) & (table[rival] > 0)
    log_ratio = np.zeros(len(shared))
    log_ratio[shared] = np.log(table[rival, shared]) - np.log(table[truth, shared])
    log_odds = math.log(problem.prior[rival]) - math.log(problem.prior[truth])

    def factors(powers: Floats) -> Floats:
        return np.exp(np.outer(powers, log_ratio).clip(-650, 650)) * shared

    batches = np.array_split(_POWERS, min(1 + len(shared) // 50_000, len(_POWERS)))  # for memory
    trials = [
        _lasting(solution, truth, rival, factors(batch), _TRIAL_LOOKS).take(problem.start, axis=3)
        for batch in batches
    ]
    powers = _ladder(_best_powers(np.concatenate(trials, axis=2)), log_odds)
    factor = factors(powers)
    lasting = _lasting(solution, truth, rival, factor, len(_LOOK_AHEADS)).sum(axis=1)
    # Every time up to the horizon is a target, so every look-ahead has a say, and so has none.
    at_start = lasting[..., [problem.start]]
    relative = np.minimum(lasting, 1e12 * at_start) / at_start.clip(1e-290)
    ahead = 1 + relative.sum(axis=0)
    if ahead.max() > _UNEVEN * ahead.min():  # it could starve the paths that matter now
        powers, factor = np.tile(powers, 2), np.tile(factor, (2, 1))
        ahead = np.vstack([ahead, np.ones_like(ahead)])
    measured = np.arange(len(problem.thetas)) == rival
    return _guides(solution, truth, measured, powers * log_odds, factor, ahead)


def _guides(
    solution: Solution,
    truth: int,
    measured: NDArray[np.bool_],
    log_start: Floats,
    factor: Floats,
    ahead: Floats,
) -> Guides:
    problem, pair = solution.problem, solution.problem.observation_pair
    probability = problem.probability[truth].copy()
    # Exploring picks evenly among the parameters that have a way on, and then among their ways.
    possible = 1.0 * (factor[0] > 0)
    ways = sum_by_pair(problem, possible)
    parameters = (ways[solution.choice] > 0).sum(axis=0)[problem.pair_state]
    exploring = possible / (ways * parameters).clip(1)[pair]
    law = np.vstack([probability * factor * ahead[:, problem.next_state], exploring])
    worth = sum_by_pair(problem, law)
    return Guides(measured.astype(float), True, log_start, factor, ahead, probability, law, worth)


def _lasting(solution: Solution, truth: int, rival: int, factor: Floats, looks: int) -> Floats:
    """(looks, 2, A, S): what each policy multiplies E O^α by, in 1, 2, 4 … steps."""
    problem = solution.problem
    state, size = problem.pair_state[problem.observation_pair], len(problem.states)
    taken = solution.choice[[truth, rival]][:, state] == problem.observation_pair
    policy, seen = np.nonzero(taken)
    weight = (problem.probability[truth, seen] * factor[:, seen]).ravel()
    block = (policy * len(factor) + np.arange(len(factor))[:, None]) * size
    source, target = ((block + s[seen]).ravel() for s in (state, problem.next_state))
    # Under the product likelihood a large power can grow without limit, and is then of no use.
    weight /= np.bincount(source, weight).clip(2)[source] / 2
    steps = np.arange(1, _LOOK_AHEADS[looks - 1] + 1)
    ones, backward = np.ones(2 * len(factor) * size), Moves(target, source, weight, weight)
    chunks = laws(backward, ones, np.zeros(len(steps)))
    kept = [rows[steps[part] & (steps[part] - 1) == 0] for part, rows in chunks]
    return np.concatenate(kept).reshape(looks, 2, len(factor), size)


def _best_powers(lasting: Floats) -> list[float]:
    """For each policy that tells the two apart, the power that shrinks E O^α most."""
    best = []
    for rows in lasting.transpose(1, 0, 2):
        for row in rows[rows.all(axis=1)][-1:]:
            if row.max() > 1.001 * row.min():
                best.append(float(_POWERS[row.argmin()]))
    return best or [0.5]


def _ladder(best: list[float], log_odds: float) -> Floats:
    """The best powers, and rungs from there to 1 for an unlikely rival, or to 0 for a likely one.

    At time t the power that brings the log-odds x to 0 is about |x| / (σ²·t) from the best. Its
    neighbours within 1 / (σ·√t) serve as well, which spaces the rungs as the squares.
    """
    powers = [sum(best) / len(best)] if max(best) - min(best) < 0.06 else best
    if abs(log_odds) > 2:
        first = max(powers) if log_odds > 0 else min(powers)
        rungs = first - np.arange(1, math.sqrt(abs(log_odds)) + 1) ** 2 / log_odds
        powers = [*powers, *rungs.clip(0, 1)]
    return np.unique(powers)
