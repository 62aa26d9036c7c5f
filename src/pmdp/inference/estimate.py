"""What a posterior says of each numeric unknown."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pmdp.arrays import Floats
from pmdp.problem.base import Problem
from pmdp.problem.finite import FiniteProblem
from pmdp.text.labels import Label

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("mean", "sd", "low", "high")
LEVELS = (0.025, 0.975)


def coordinates(problem: FiniteProblem) -> Floats | None:
    """(K, d): a finite problem's parameters, if all are numbers, or tuples of d numbers."""
    rows = [theta if isinstance(theta, tuple) else (theta,) for theta in problem.thetas]
    numeric = all(isinstance(x, int | float) and abs(x) < 1e150 for row in rows for x in row)
    sizes = {len(row) for row in rows}
    if not numeric or len(sizes) > 1 or sizes == {0}:
        return None
    return np.array(rows, float)


def names(d: int) -> list[str]:
    """What frames call the unknowns."""
    return ["theta"] if d == 1 else [f"theta[{j}]" for j in range(d)]


def unknown_names(problem: Problem) -> list[str]:
    """What sentences call the unknowns, of a problem whose θ is numeric."""
    count = np.size(problem.outline.thetas[0])
    return ["mean demand", "variance over mean"][:count] if problem.good else names(count)


def summarise(problem: FiniteProblem, weights: Floats) -> Floats | None:
    """(d, 4): the `COLUMNS` of a posterior on a list. None unless its parameters are numeric."""
    points = coordinates(problem)
    if points is None:
        return None
    mean, order = weights @ points, points.argsort(axis=0)
    ranks = [(weights[order].cumsum(axis=0) < level).sum(axis=0) for level in LEVELS]
    ends = np.take_along_axis(np.sort(points, axis=0), np.array(ranks), axis=0)
    return np.column_stack([mean, np.sqrt(weights @ (points - mean) ** 2), ends.T])


def marginals(problem: FiniteProblem, weights: Floats) -> list[tuple[tuple[Label, ...], Floats]]:
    """If each θ is a tuple of several unknowns: the values of each, and their probabilities."""
    rows = [theta if isinstance(theta, tuple) else () for theta in problem.thetas]
    if {len(row) for row in rows} != {max(len(rows[0]), 2)}:
        return []
    found = []
    for column in zip(*rows, strict=True):
        position = {value: i for i, value in enumerate(dict.fromkeys(column))}
        found.append(
            (tuple(position), np.bincount([position[x] for x in column], weights).astype(float))
        )
    return found


def as_series(problem: FiniteProblem, weights: Floats) -> pd.Series:
    """The `weights` of a finite problem's parameters, scaled to sum to 1."""
    import pandas as pd

    index = pd.Index(problem.thetas, name="theta", tupleize_cols=False)
    return pd.Series(weights / weights.sum(), index=index, name="posterior")


def as_frame(estimate: Floats | None) -> pd.DataFrame | None:
    """A row for each unknown."""
    import pandas as pd

    if estimate is None:
        return None
    return pd.DataFrame(estimate, pd.Index(names(len(estimate)), name="unknown"), list(COLUMNS))


def neighbour(points: Floats, k: int, j: int, way: int, apart: Floats | None = None) -> int | None:
    """A parameter with the next value of unknown j above k's (`way` 1) or below it (-1).

    Of several, it is the one that is least far `apart` from k.
    """
    offset = way * (points[:, j] - points[k, j])
    beyond = np.flatnonzero(offset > 0)
    if not len(beyond):
        return None
    nearest = beyond[offset[beyond] == offset[beyond].min()]
    return int(nearest[0 if apart is None else apart[nearest].argmin()])
