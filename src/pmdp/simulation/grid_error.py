"""With several unknowns, the points that stand for a range are random, and add an error of theirs.

It is measured: the paths are shared among a few grids, each shifted by its own seed, and the spread
of their means holds the error of the points together with that of the paths.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from pmdp.arrays import Floats
from pmdp.problem.range_problem import RangeProblem

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_GRIDS, _MOST_GRIDS = 4, 8
_PATHS_ON_A_GRID = 1000  # past the fewest grids
# So few means can agree by chance. So one grid is taken to err by at least this share of regret.
_LEAST_AT_A_TRUTH, _LEAST_UNDER_PRIOR = 0.04, 0.01
_MEASURES = ("regret", "reward_regret", "gain_regret", "posterior_error")


def shared_out(problem: RangeProblem, paths: int, seed: int) -> list[tuple[int, int]]:
    """The paths and the seed of each grid. One unknown needs only one."""
    if problem.unknowns == 1:
        return [(paths, seed)]
    count = int(np.clip(paths // _PATHS_ON_A_GRID, _FEWEST_GRIDS, _MOST_GRIDS))
    count = max(min(count, paths // 2), 1)  # a spread needs two paths
    sizes = np.diff(np.linspace(0, paths, count + 1).astype(int)).tolist()
    return [(size, seed * _MOST_GRIDS + i) for i, size in enumerate(sizes)]


def _mean_of_grids(means: Floats, errors: Floats, least: Floats) -> tuple[Floats, Floats]:
    """The mean of the (grids, ...) `means`, and its standard error.

    `errors` are those of each grid's paths, and `least` is the least error of one grid's points.
    """
    count = len(means)
    expected = ((errors**2).mean(axis=0) + least**2) / count
    freedom = max(count - 1, 1)
    excess = np.maximum(means.var(axis=0) / freedom - expected, 0)
    # The excess rests on a few means, so it is widened as Student's interval would be.
    widening = stdtrit(freedom, 0.975) / ndtri(0.975)
    return means.mean(axis=0), np.sqrt(expected + widening**2 * excess)


def regret_of_grids(found: list[tuple[ArrayLike, ArrayLike]]) -> tuple[Floats, Floats]:
    """A regret under the prior, or its slope, from each grid's mean and standard error."""
    means, errors = np.array(found).swapaxes(0, 1)
    if len(found) == 1:
        return means[0], errors[0]
    return _mean_of_grids(means, errors, _LEAST_UNDER_PRIOR * means.mean(axis=0))


def curves_of_grids(frames: list[pd.DataFrame], *, under_prior: bool) -> pd.DataFrame:
    """The curves of all the paths, from those of each grid."""
    curves, least_share = frames[0].copy(), _LEAST_UNDER_PRIOR if under_prior else _LEAST_AT_A_TRUTH

    def stacked(column: str) -> Floats:
        return np.array([frame[column] for frame in frames])

    for name in _MEASURES:
        scale = stacked(name if name == "posterior_error" else "regret").mean(axis=0)
        found = _mean_of_grids(stacked(name), stacked(f"{name}_se"), least_share * scale)
        curves[name], curves[f"{name}_se"] = found
    curves["average_regret"] = curves["regret"] / curves["t"]
    curves["informative_fraction"] = stacked("informative_fraction").mean(axis=0)
    return curves
