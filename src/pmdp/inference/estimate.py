"""What a posterior says of each numeric unknown, and when not to take that at face value."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.problem.base import sum_by_pair
from pmdp.problem.between import MOST_UNKNOWNS, Between
from pmdp.problem.finite import FiniteProblem
from pmdp.text.labels import Label, label_text

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("mean", "sd", "low", "high")
LEVELS = (0.025, 0.975)
_COARSE = 3  # standard errors between two neighbours, past which a list is too coarse for a log
_LEANING = 0.3  # standard deviations between the interval and an end of the range


def coordinates(problem: FiniteProblem) -> Floats | None:
    """(K, d): a finite problem's parameters, if all are numbers, or tuples of d numbers."""
    rows = [theta if isinstance(theta, tuple) else (theta,) for theta in problem.thetas]
    numeric = all(isinstance(x, int | float) and abs(x) < 1e150 for row in rows for x in row)
    return (
        np.array(rows, float)
        if numeric and {len(x) for x in rows} == {len(rows[0]) or -1}
        else None
    )


def names(d: int) -> list[str]:
    """What the unknowns are called."""
    return ["theta"] if d == 1 else [f"theta[{j}]" for j in range(d)]


def summarise(points: Floats, weights: Floats) -> Floats:
    """(d, 4): the `COLUMNS` of a posterior on (K, d) `points`."""
    mean, order = weights @ points, points.argsort(axis=0)
    ranks = [(weights[order].cumsum(axis=0) < level).sum(axis=0) for level in LEVELS]
    ends = np.take_along_axis(np.sort(points, axis=0), np.array(ranks), axis=0)
    return np.column_stack([mean, np.sqrt(weights @ (points - mean) ** 2), ends.T])


def marginals(problem: FiniteProblem, weights: Floats) -> list[tuple[tuple[Label, ...], Floats]]:
    """If each θ is a tuple of several unknowns: the values of each, and their probabilities."""
    rows: list[Any] = [theta if isinstance(theta, tuple) else () for theta in problem.thetas]
    if {len(row) for row in rows} != {max(len(rows[0]), 2)}:
        return []
    found: list[Any] = []
    for column in zip(*rows, strict=True):
        position = {value: i for i, value in enumerate(dict.fromkeys(column))}
        found.append((tuple(position), np.bincount([position[x] for x in column], weights)))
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


def as_rows(estimate: Floats) -> list[tuple[str, ...]]:
    """A table for people, to about a hundredth of each standard deviation."""
    rows: list[tuple[str, ...]] = [("unknown", "mean", "sd", "95% interval")]
    for name, (mean, sd, *ends) in zip(names(len(estimate)), estimate, strict=True):
        digits = int(np.clip(np.log10((abs(mean) + sd) / (sd + 1e-300) + 1), 0, 7)) + 3
        middle, low, high = (f"{x:.{digits}g}" for x in (mean, *ends))
        rows.append((name, middle, f"{sd:.3g}", f"{low} to {high}"))
    return rows


def leaning(span: Between, estimate: Floats) -> list[str]:
    """A caveat for each end of a range that cuts the posterior off."""
    return [
        f"The posterior of {name} leans on the {side} end of its range, {label_text(end)}. If it "
        f"can lie {beyond} that, widen the range: the estimate takes the end for granted."
        for name, (_, sd, *interval), ends in zip(
            names(len(estimate)), estimate, span.ends.T.tolist(), strict=True
        )
        for side, beyond, end, near in zip(
            ("low", "high"), ("below", "above"), ends, interval, strict=True
        )
        if abs(near - end) < _LEANING * sd
    ]


def coarseness(problem: FiniteProblem, counts: Indices, best: int) -> list[str]:
    """A caveat, if the log tells the likeliest of a list of numbers well apart from a neighbour."""
    points = coordinates(problem)
    if points is None or points.shape[1] > MOST_UNKNOWNS:
        return []
    roots = np.sqrt(problem.probability)
    apart = 2 * np.sqrt(
        sum_by_pair(problem, (roots - roots[best]) ** 2) @ sum_by_pair(problem, counts)
    )
    for j, name in enumerate(names(points.shape[1])):
        sides = [k for way in (-1, 1) if (k := neighbour(points, best, j, way, apart)) is not None]
        if sides and apart[k := max(sides, key=apart.__getitem__)] > _COARSE:
            step = abs(points[k, j] - points[best, j])
            low, high = (_typed(end) for end in (points.min(axis=0), points.max(axis=0)))
            return [
                f"The grid of thetas is coarser than the log can resolve: the log places {name} to "
                f"within about {2 * step / apart[k]:.2g}, but the values listed there are "
                f"{step:.3g} apart. If the truth may be none of them, this posterior is too sure, "
                f"and may be wrong. Use thetas=pmdp.between({low}, {high}), or in a config "
                f"thetas: {{between: [{low}, {high}]}}."
            ]
    return []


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


def _typed(point: Floats) -> str:
    texts = ", ".join(map(label_text, point.tolist()))
    return texts if len(point) == 1 else f"[{texts}]"
