"""A range of values for θ. With d unknowns, a *point* is a (d,) array."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pmdp.arrays import Floats
from pmdp.errors import InputError, located
from pmdp.problem.values import is_list, listed, number, require_known
from pmdp.text.labels import label_text

Theta = float | tuple[float, ...]  # as a law receives it
MOST_UNKNOWNS = 3
# The ends have no prior mass, and a law may fail just there, as Poisson demand does at a mean of 0.
# So laws are called no nearer to an end than this share of the range.
_MARGIN = 1e-9
_LOWS_THEN_HIGHS = "give a list of every unknown's low end, and then a list of their high ends"


@dataclass(frozen=True, repr=False)
class Between:
    """What `between` returns. `low` and `high` are numbers, or tuples for several unknowns."""

    low: Theta
    high: Theta

    def __repr__(self) -> str:
        return f"between({label_text(self.low)}, {label_text(self.high)})"

    def __str__(self) -> str:
        if not isinstance(self.low, tuple) or not isinstance(self.high, tuple):
            return repr(self)
        sides = enumerate(zip(self.low, self.high, strict=True))
        return f"{self!r}, that is " + " and ".join(
            f"theta[{j}] from {label_text(a)} to {label_text(b)}" for j, (a, b) in sides
        )

    @property
    def ends(self) -> Floats:
        """(2, d): the low ends, and the high ends."""
        return np.array([self.low, self.high]).reshape(2, -1)

    def inside(self, points: ArrayLike) -> Floats:
        """(n, d) `points`, with those on an end moved just off it."""
        low, high = self.ends
        margin = _MARGIN * (high - low)
        return np.reshape(points, (-1, len(low))).clip(low + margin, high - margin)

    def label(self, point: Floats) -> Theta:
        """A point as a law receives it: a number, or a tuple of them."""
        return tuple(point.tolist()) if isinstance(self.low, tuple) else float(point[0])

    def text(self, point: Floats) -> str:
        """A point to four digits."""
        return label_text(self.label(np.array([float(f"{x:.4g}") for x in point])))

    def point(self, theta: object) -> Floats:
        """The point of a θ that the user gave, which must lie in the range."""
        low, high = self.ends
        values = list(theta) if is_list(theta) else [theta]
        with suppress(InputError):
            if len(values) == len(low):
                return np.array([number("", *each) for each in zip(values, low, high, strict=True)])
        raise InputError(f"theta must lie {self}, or be None; got {theta!r}")


def between(low: float | Sequence[float], high: float | Sequence[float]) -> Between:
    """Every value from `low` to `high`, to be given as `thetas`.

    Parameters
    ----------
    low, high
        Numbers. For two or three unknowns, a list of each one's low end and a list of each one's
        high end. θ is then a tuple.

    Returns
    -------
    The range. A problem on it takes a law of `scipy.stats` as its `prior`.

    Examples
    --------
    >>> import pmdp
    >>> pmdp.admission(thetas=pmdp.between(0.1, 0.9))
    <Problem: thetas between(0.1, 0.9), 41 states, 2 actions>
    """
    lows, highs = (
        tuple(number(f"between: {key}", x) for x in (listed(key, end) if is_list(end) else [end]))
        for key, end in (("low", low), ("high", high))
    )
    several = len(lows) > 1
    order = _LOWS_THEN_HIGHS if several else "give the low end first"
    if len(lows) != len(highs) or len(lows) > MOST_UNKNOWNS:
        raise InputError(
            f"between: low and high need one entry for each unknown, and there can be up to "
            f"{MOST_UNKNOWNS} unknowns; got {len(lows)} and {len(highs)} entries"
        )
    for j, (a, b) in enumerate(zip(lows, highs, strict=True)):
        span = f"the range from {label_text(a)} to {label_text(b)}"
        if several:
            span += f" of theta[{j}]"
        if a > b:
            raise InputError(f"between: {span} is reversed; {order}")
        if b - a <= 1e-6 * max(abs(a), abs(b)):
            raise InputError(f"between: {span} is empty, or nearly; put a known value in the model")
    return Between(lows, highs) if several else Between(lows[0], highs[0])


def as_range(thetas: object) -> Between | None:
    """`thetas` as a range, if it is one, or is written as in a config: `{between: [low, high]}`."""
    if isinstance(thetas, list | tuple) and any(isinstance(x, Between) for x in thetas):
        raise InputError(f"thetas must be one range, for all the unknowns: {_LOWS_THEN_HIGHS}")
    if not isinstance(thetas, Mapping) or "between" not in thetas:
        return thetas if isinstance(thetas, Between) else None
    require_known(thetas, ["between"], "key of thetas")
    ends = list(thetas["between"]) if is_list(thetas["between"]) else []
    if len(ends) != 2:
        raise InputError(f"thetas: between must be [low, high]; got {thetas['between']!r}")
    return between(*ends)


def checked_thetas(thetas: Any, check: Callable[[Any], Any]) -> tuple[Any, list[Any]]:
    """For a built-in model: the `thetas` to tabulate, and a list of values that `check` returned.

    A list is checked value by value, and is then both. A range is checked at its corners.
    """
    span = as_range(thetas)
    if span is None:
        values = [check(theta) for theta in listed("thetas", thetas)]
        return values, values
    values = []
    for corner in np.array(list(product(*span.ends.T))):
        try:
            values.append(check(span.label(span.inside(corner)[0])))
        except InputError:
            with located(f"thetas {span}"):
                check(span.label(corner))  # the same complaint, with the number that was typed
            raise
    return span, values
