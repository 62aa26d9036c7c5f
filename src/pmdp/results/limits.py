"""Tell from a curve of regret where its standard error is our lower limit, and was not measured.

A result file has only the larger of the two: see `simulation/least_errors.py`. But a path's regret
never falls. So from one step to a later one, a measured error changes by no more than the mean
does, and it does not stay the same to the last digit while the mean moves. The limit does both.
"""

import numpy as np

from pmdp.arrays import Floats, Mask

_ROUNDING = 1e-4  # of single precision and of the sums of squares, as a share of the regret


def is_lower_limit(regret: Floats, error: Floats) -> Mask:
    """(curves, T): the errors that cannot have been measured. It may miss some others."""
    rise, growth = (np.diff(each, prepend=0) for each in (regret, error))
    jumps = growth > rise + _ROUNDING * regret
    stays = (growth == 0) & (rise > _ROUNDING * regret) & (error > 0)
    found = jumps | stays | (error > (1 + _ROUNDING) * regret)
    return np.array([np.isin(row, row[mask]) for row, mask in zip(error, found, strict=True)])


def mostly_limits(errors: Floats, limits: Mask) -> Mask:
    """For a sum over the first axis: whether lower limits make up most of its variance."""
    return np.asarray((limits * errors**2).sum(axis=0) > (errors**2).sum(axis=0) / 2)


def ends_on_limit(weights: Floats, regret: Floats, error: Floats) -> bool:
    """Whether the last error of a weighted sum of (curves, T) is mostly our lower limit."""
    return bool(mostly_limits(weights * error[:, -1], is_lower_limit(regret, error)[:, -1]))
