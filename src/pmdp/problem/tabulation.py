"""Turn a list of outcomes, from any source, into a checked `Problem`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pmdp.arrays import Floats, Mask
from pmdp.errors import InputError, RevealingRewards, notify
from pmdp.problem import rounding
from pmdp.problem.finite import FiniteProblem
from pmdp.problem.limits import require_within
from pmdp.problem.values import flag
from pmdp.text.labels import as_label, distinct_labels, label_text

# Rewards this close, relatively, are one reward reached by different arithmetic.
_REWARD_TOLERANCE = 1e-14
USE_MEANS = "set rewards_seen=False (in a config, rewards_seen: false)"


@dataclass(frozen=True)
class Outcomes:
    """One entry per outcome, in any order. The first four hold positions among the labels."""

    theta: ArrayLike
    state: ArrayLike
    action: ArrayLike
    next_state: ArrayLike
    reward: ArrayLike
    probability: ArrayLike


def tabulate(
    given_thetas: Sequence[object],
    given_states: Sequence[object],
    given_actions: Sequence[object],
    outcomes: Outcomes,
    rewards_seen: object = True,
) -> FiniteProblem:
    """Merge outcomes that look alike into observations, and check that they form laws.

    The problem has a uniform prior and starts in the first state.
    """
    given = {"thetas": given_thetas, "states": given_states, "actions": given_actions}
    thetas, states, actions = (distinct_labels(*each) for each in given.items())
    theta, state, action, target = (
        np.asarray(column, dtype=np.int64)
        for column in (outcomes.theta, outcomes.state, outcomes.action, outcomes.next_state)
    )
    reward = np.asarray(outcomes.reward, dtype=np.float64)
    chance = np.asarray(outcomes.probability, dtype=np.float64)

    def require(valid: Mask, column: Floats, wanted: str) -> None:
        if (i := first_true(~valid)) is not None:
            where = place(thetas[theta[i]], states[state[i]], actions[action[i]])
            raise InputError(f"{where}: {wanted}; got {column[i]}")

    require(np.abs(chance - 0.5) <= 0.5 + 1e-5, chance, "probability must be from 0 to 1")
    require(
        np.abs(reward) <= 1e100, reward, "reward must be a finite number, at most 1e100 in size"
    )
    if (s := first_true(np.bincount(state, minlength=len(states)) == 0)) is not None:
        raise InputError(f"state {label_text(states[s])} has no available action")

    codes, pair = np.unique(state * len(actions) + action, return_inverse=True)
    pair_state, pair_action = np.divmod(codes, len(actions))
    require_within("table entries", len(thetas) * len(codes))

    def refuse(law: int, cause: str) -> InputError:
        k, m = divmod(law, len(codes))
        where = place(thetas[k], states[pair_state[m]], actions[pair_action[m]])
        return InputError(f"{where}: {cause}")

    law = theta * len(codes) + pair
    if (i := first_true(np.bincount(law, minlength=len(thetas) * len(codes)) == 0)) is not None:
        cause = "there are no outcomes, though the action is available under another parameter"
        raise refuse(i, cause)
    single, allowed = rounding.single_precision(law, chance)
    totals = np.bincount(law, chance)
    if (i := first_true(np.abs(totals - 1) > allowed)) is not None:
        raise refuse(i, f"the probabilities sum to {totals[i]:.10g}, not 1")
    chance = rounding.without_remainders(law, chance, single)
    require(chance >= 0, chance, "probability must be from 0 to 1")

    means = None
    if not flag("rewards_seen", rewards_seen):
        means = (np.bincount(law, chance * reward) / totals).reshape(len(thetas), -1)
        reward = np.zeros(len(reward))
    reward = unify_rewards(np.where(chance > 0, reward, 0))
    order = np.lexsort((chance, reward, target, pair))
    order = order[chance[order] > 0]
    law, pair, target = law[order], pair[order], target[order]
    reward, chance = reward[order], chance[order]
    first = np.r_[True, (np.diff(pair) != 0) | (np.diff(target) != 0) | (np.diff(reward) != 0)]
    count = int(first.sum())
    try:
        require_within("table entries", len(thetas) * count)
    except InputError as error:
        if means is None and 2 * count > len(first):  # most rewards belong to one parameter
            raise InputError(f"{error}; if rewards are means, {USE_MEANS}") from None
        raise

    def by_observation(values: Floats) -> Any:
        cell = theta[order] * count + np.cumsum(first) - 1
        return np.bincount(cell, values, len(thetas) * count).reshape(-1, count)

    probability = by_observation(chance)
    offsets = np.searchsorted(pair[first], np.arange(len(codes) + 1))
    probability /= np.add.reduceat(probability, offsets[:-1], axis=1)[:, pair[first]]
    if (blur := rounding.blur(chance, single[law])).any():
        rounding.merge_twins(probability, by_observation(blur), offsets)
    untidied = tuple(tuple(map(as_label, each)) for each in given.values())
    return FiniteProblem(
        thetas=thetas,
        states=states,
        actions=actions,
        prior=np.full(len(thetas), 1 / len(thetas)),
        start=0,
        pair_state=pair_state,
        pair_action=pair_action,
        offsets=offsets,
        reward=reward[first],
        next_state=target[first],
        table=probability,
        given_means=means,
        untidied=None if untidied == (thetas, states, actions) else untidied,
    )


def outcomes_of(problem: FiniteProblem) -> Outcomes:
    """The outcomes that tabulate to `problem`, whose rewards are seen."""
    theta, seen = problem.probability.nonzero()
    pair = problem.observation_pair[seen]
    moves = problem.pair_state[pair], problem.pair_action[pair], problem.next_state[seen]
    return Outcomes(theta, *moves, problem.reward[seen], problem.probability[theta, seen])


def warn_if_revealing(problem: FiniteProblem) -> FiniteProblem:
    """Warn if two parameters allow the same move, but share no reward for it."""
    moves = problem.observation_keys.real
    first = np.r_[True, np.diff(moves) != 0]
    starts, move = np.flatnonzero(first), np.cumsum(first) - 1
    possible = problem.probability > 0
    count = np.add.reduceat(possible, starts, axis=1, dtype=np.int32)
    # Comparing with the parameter that has the fewest rewards is sure to find listed means.
    fewest = np.where(count > 0, count, len(moves) + 1).argmin(axis=0)
    theirs = possible[fewest[move], np.arange(len(moves))]
    apart = (count > 0) & ~np.logical_or.reduceat(possible & theirs, starts, axis=1)
    if apart.any():
        m, k = np.argwhere(apart.T)[0]
        pair, sides = problem.observation_pair[starts[m]], []
        for each in sorted([fewest[m], k]):
            reward = problem.reward[starts[m] + possible[each, starts[m] :].argmax()]
            sides.append(f"{reward:.10g} under theta {label_text(problem.thetas[each])}")
        state = problem.states[problem.pair_state[pair]]
        action = problem.actions[problem.pair_action[pair]]
        notify(
            f"one reward would reveal theta: in state {label_text(state)}, action "
            f"{label_text(action)} pays {sides[0]} and {sides[1]}, and the agent is taken to see "
            "which. If these are mean rewards, either list each reward that can be seen, with its "
            f"probability, or {USE_MEANS} to learn from the next state alone",
            RevealingRewards,
        )
    return problem


def first_true(found: Mask) -> int | None:
    """The first position at which `found` holds, if there is one."""
    return int(found.argmax()) if found.any() else None


def place(*labels: object) -> str:
    """A parameter, a state and an action, for a message."""
    return "theta {}, state {}, action {}".format(*(label_text(as_label(each)) for each in labels))


def unify_rewards(reward: Floats) -> Floats:
    """Give rewards that differ only by rounding the same value."""
    values, position = np.unique(reward + 0.0, return_inverse=True)  # + 0.0 turns -0.0 into 0.0
    # A reward near 0 may be what is left of larger terms. A huge penalty must not set that scale.
    size = np.maximum(np.abs(values[1:]), min(np.abs(values).max(), 100))
    # Large rewards that differ by a cent or more are meant to, unless only their last bits do.
    first = np.r_[True, np.diff(values) > np.clip(1e-3, 5e-16 * size, _REWARD_TOLERANCE * size)]
    return values[first][np.cumsum(first) - 1][position]
