"""What we ask of a law of `scipy.stats`, whether it is of the classic kind or the new."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pmdp.arrays import Floats, Mask

ScipyLaw = Any  # SciPy has no type that covers them all

_NEW_NAMES = {"ppf": "icdf", "isf": "iccdf", "sf": "ccdf"}
TRUSTED = 1e-10  # a smaller difference of distribution functions may have lost its digits
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


def method(law: ScipyLaw, classic: str) -> Callable[[ArrayLike], Floats]:
    """The law's method of this classic name."""
    return getattr(law, classic, None) or getattr(law, _NEW_NAMES[classic])


def is_discrete(law: ScipyLaw) -> bool:
    if not hasattr(law, "pmf"):
        return False
    return not hasattr(law, "pdf") or bool(law.pmf(method(law, "ppf")(0.5)) > 0)


def levels(law: ScipyLaw, start: ArrayLike, end: ArrayLike) -> tuple[Mask, Floats, Floats]:
    """The distribution function at each `start` and `end`, or where marked, its complement.

    The complement is taken in the upper half, where it keeps more digits.
    """
    tail, below = method(law, "sf"), law.cdf(start)
    upper = below > 0.5
    return upper, np.where(upper, tail(start), below), np.where(upper, tail(end), law.cdf(end))


def log_mass(law: ScipyLaw, start: Floats, end: Floats) -> Floats:
    """The log of a continuous law's probability from each `start` to its `end`.

    A tiny one comes from the log of the density, which holds far beyond where a tail underflows.
    """
    start, end = (x.clip(*law.support()) for x in (start, end))
    with np.errstate(all="ignore"):
        _, first, last = levels(law, start, end)
        logs = np.log(np.abs(last - first))
        tiny = ~(logs > np.log(TRUSTED)) & (end > start)
        if tiny.any():
            half = (end - start)[tiny, None] / 2
            terms = law.logpdf(start[tiny, None] + half * (1 + _NODES)) + np.log(half * _WEIGHTS)
            logs[tiny] = np.logaddexp.reduce(np.where(terms < np.inf, terms, -np.inf), axis=1)
    return logs
