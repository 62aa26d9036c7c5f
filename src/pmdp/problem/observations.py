"""Find what was seen on a real system among a problem's observations."""

import numpy as np
from numpy.typing import ArrayLike

from pmdp.arrays import Floats, Indices
from pmdp.problem.base import Problem
from pmdp.problem.density import BinnedLaw

_CENT = 0.01


def find_pairs(problem: Problem, state: Indices, action: Indices) -> Indices:
    """The pair of each state and action, or -1 where the action is not available."""
    codes = problem.pair_state * len(problem.actions) + problem.pair_action
    wanted = state * len(problem.actions) + action
    pair = np.searchsorted(codes, wanted).clip(max=len(codes) - 1)
    return np.where((codes[pair] == wanted) & (action >= 0), pair, -1)


def nearest_observations(
    problem: Problem, pair: ArrayLike, next_state: ArrayLike, reward: ArrayLike
) -> Indices:
    """The observation of each pair and next state whose reward is nearest; -1 if there is none."""
    keys = problem.observation_keys
    move = np.asarray(pair) * len(problem.states) + next_state
    reward = np.asarray(reward if problem.rewards_seen else 0, dtype=np.float64)
    above = np.searchsorted(keys, move + 1j * reward)
    sides = np.clip([above - 1, above], 0, len(keys) - 1)
    distance = np.where(keys.real[sides] == move, np.abs(keys.imag[sides] - reward), np.inf)
    nearest = np.where(distance[0] <= distance[1], *sides)
    return np.where(distance.min(axis=0) < np.inf, nearest, -1)


def find_observations(
    problem: Problem,
    pair: ArrayLike,
    next_state: ArrayLike,
    reward: ArrayLike,
    last_digit: ArrayLike = 0,
) -> Indices:
    """The position of each observation, or -1.

    Rewards that are seen must match to six digits, or else round alike to `last_digit`.
    """
    nearest = nearest_observations(problem, pair, next_state, reward)
    if not problem.rewards_seen:
        return nearest
    reward = np.asarray(reward, dtype=np.float64)
    # A reward near 0 may be what is left of larger terms.
    tolerance = 1e-6 * np.abs(reward) + 1e-9 * min(problem.largest_reward, 1000)
    near = np.abs(problem.reward[nearest] - reward) <= tolerance + np.asarray(last_digit) / 2
    found = np.where(near, nearest, -1)
    if problem.bins:
        steps = np.broadcast_arrays(pair, next_state, reward, last_digit, found)
        return _in_bins(problem, problem.bins, *map(np.ravel, steps)).reshape(found.shape)
    return found


def _in_bins(
    problem: Problem,
    bins: BinnedLaw,
    pair: Indices,
    next_state: Indices,
    reward: Floats,
    last_digit: Floats,
    matched: Indices,
) -> Indices:
    """The bin of each reward, unless it `matched` one that the law gives as a number."""
    where = problem.pair_state[pair], problem.pair_action[pair]

    def find(values: Floats) -> Indices:
        middle = np.nan_to_num(bins.seen(*where, values), nan=1e300)
        nearest = nearest_observations(problem, pair, next_state, middle)
        return np.where(np.isclose(problem.reward[nearest], middle, 1e-13, 2e-12), nearest, -1)

    found = find(reward)
    if (found < 0).any():  # a reward on the edge of a law's support, such as 0
        inward = last_digit / 4 + np.spacing(np.abs(reward))
        for values in (reward + inward, reward - inward):
            found = np.where(found < 0, find(values), found)
    is_bin = bins.stands_for_bin(*where, problem.reward[matched])
    own = (problem.reward[matched] == reward) & (last_digit == 0)  # as a simulation reports it
    return np.where((matched >= 0) & (own | ~is_bin), matched, found)


def look_alike(problem: Problem, last_digit: float) -> np.ndarray:
    """(N,): whether rounding can give each observation the same reward as the one before it."""
    steps = problem.reward / last_digit
    slack = 0.5 + 1e-9 * np.abs(steps)
    alike = np.ceil(steps - slack)[1:] <= np.floor(steps + slack)[:-1]
    return np.r_[False, alike & (np.diff(problem.observation_keys.real) == 0)]


def restarts(
    problem: Problem,
    steps: tuple[ArrayLike, ArrayLike, ArrayLike],
    random: np.random.Generator,
    following: ArrayLike = -1,
) -> Indices:
    """The next states of `steps` (pair, next state, reward), with a start for each terminal state.

    It is the `following` step's state, if that is a start. Otherwise it is drawn, which gives the
    right likelihood so long as the law of starts is the same for every θ.
    """
    pair, after = np.asarray(steps[0]), np.asarray(steps[1])
    endings = problem.endings
    if endings is None:
        return after
    ended = np.isin(pair * len(problem.states) + after, endings.moves)
    ended &= find_observations(problem, *steps) < 0
    known = (np.asarray(following) >= 0) & (endings.starts[np.asarray(following)] > 0)
    fresh = np.array(np.where(known, following, after))
    if endings.shared and (drawn := ended & ~known).any():
        fresh[drawn] = random.choice(len(endings.starts), int(drawn.sum()), p=endings.starts)
    return np.where(ended, fresh, after)


def find_step(
    problem: Problem, pair: int, next_state: int, reward: float, random: np.random.Generator
) -> int:
    """The observation of a step that has no exact match, or -1.

    Its reward may have been rounded to cents, and its next state may be the end of an episode.
    """
    after = restarts(problem, (pair, next_state, reward), random)
    seen = int(find_observations(problem, pair, after, reward))
    if seen >= 0 or problem.bins:
        return seen
    seen = int(find_observations(problem, pair, after, reward, _CENT))
    if seen < 0 or abs(round(reward, 2) - reward) > 1e-7 * abs(reward):
        return -1
    return -1 if look_alike(problem, _CENT)[seen : seen + 2].any() else seen
