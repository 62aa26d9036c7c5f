"""Read a problem from arrays, laid out as QuantEcon's `DiscreteDP` is, with θ in front."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from pmdp.arrays import Floats, Mask
from pmdp.errors import InputError
from pmdp.problem.finite import LABEL_FIELDS, FiniteProblem
from pmdp.problem.limits import require_within
from pmdp.problem.tabulation import Outcomes, place, tabulate, warn_if_revealing
from pmdp.problem.values import listed

_AXES = "[theta, state, action, next_state]"


def read(
    transitions: ArrayLike,
    rewards: ArrayLike,
    given: tuple[Iterable[object] | None, ...],
    rewards_seen: bool,
) -> FiniteProblem:
    """The problem behind `Problem.from_arrays`. `given` labels the first three axes."""
    chance, reward = _numbers("transitions", transitions), _numbers("rewards", rewards)
    labels = _labels(chance.shape, given)
    if reward.shape not in (chance.shape, chance.shape[:3]):
        raise InputError(
            f"rewards has shape {reward.shape}; expected [theta, state, action], which is "
            f"{chance.shape[:3]}, or {_AXES}, which is {chance.shape}"
        )
    if reward.ndim == 3:
        available, reward = reward != -np.inf, np.broadcast_to(reward[..., None], chance.shape)
    else:
        barred = reward == -np.inf
        available = ~barred.all(axis=3) & ~(barred & (chance > 0)).any(axis=3)
    _require_laws(chance, available, labels)
    listed_here = (chance != 0) & available[..., None]
    require_within("table entries", int(np.count_nonzero(listed_here)))
    theta, state, action, target = where = listed_here.nonzero()
    outcomes = Outcomes(theta, state, action, target, reward[where], chance[where])
    return warn_if_revealing(tabulate(labels[0], labels[1], labels[2], outcomes, rewards_seen))


def _numbers(key: str, value: ArrayLike) -> Floats:
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O":  # such as fractions
            return array.astype(np.float64)
        if array.dtype.kind in "biuf":
            return array
    except (TypeError, ValueError):
        pass
    raise InputError(f"{key} must be a dense, rectangular array of real numbers, with axes {_AXES}")


def _labels(
    shape: tuple[int, ...], given: tuple[Iterable[object] | None, ...]
) -> list[list[object]]:
    expected = f"transitions has shape {shape}; expected the axes {_AXES}"
    if len(shape) != 4 or 0 in shape:
        if len(shape) == 3:
            expected += "; stack one array for each theta"
        raise InputError(expected)
    if shape[1] != shape[3]:
        expected += ", of which the second and last are equal"
        if shape[2] == shape[3]:
            expected += "; if actions come before states, pass transitions.swapaxes(1, 2)"
        raise InputError(expected)
    labels = []
    limits = ("parameters", "states", "actions")
    for key, limit, values, size in zip(LABEL_FIELDS, limits, given, shape, strict=False):
        require_within(limit, size)
        labels.append(listed(key, range(size) if values is None else values))
        if len(labels[-1]) != size:
            raise InputError(f"{expected}, but {key} has {len(labels[-1])} labels, not {size}")
    return labels


def _require_laws(chance: Floats, available: Mask, labels: list[list[object]]) -> None:
    """Explain the slips that are peculiar to arrays. Tabulation checks the rest."""

    def refuse(where: Mask, cause: str) -> None:
        if where.any():
            position = np.argwhere(where)[0]
            names = (each[i] for each, i in zip(labels, position, strict=True))
            raise InputError(f"{place(*names)}: {cause}")

    refuse(
        ~available & available.any(axis=0),
        "the reward is -inf, but an action must be available under every theta or none",
    )
    with np.errstate(invalid="ignore"):
        totals = chance.sum(axis=3, dtype=np.float64)
        wrong = available & (np.abs(totals - 1) > 1e-3)
        for axis in range(3):
            if wrong.any() and np.allclose(chance.sum(axis=axis), 1):
                refuse(wrong, f"transitions sums to 1 along axis {axis}, not the last; use {_AXES}")
    refuse(
        available & (totals == 0),
        "the probabilities sum to 0, not 1; an action that is not available needs a reward of -inf",
    )
