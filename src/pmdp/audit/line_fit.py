"""The paper's test of its Theorem 3: does the inverse of average regret lie on a line?"""

import numpy as np

from pmdp.arrays import Floats, Mask

_LEAST_POINTS = 10


def late(t: Floats) -> Mask:
    """The last four fifths of the horizon, which stand for the paper's large T."""
    return 5 * t >= t[-1]


def r_squared(t: Floats, average_regret: Floats) -> float:
    """R² of the least-squares line over the `late` times, or NaN if there is nothing to fit."""
    times, regret = t[late(t)], average_regret[late(t)]
    if len(times) < _LEAST_POINTS or not (regret > 0).all() or not np.ptp(regret):
        return np.nan
    return float(np.corrcoef(times, regret.min() / regret)[0, 1] ** 2)
