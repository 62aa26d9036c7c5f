"""Any table of curves that a user gives, checked and laid out as the panels read it."""

import io
import os
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmdp.arrays import Floats, Mask
from pmdp.errors import InputError, located
from pmdp.readers.textfile import read_text
from pmdp.report import style
from pmdp.results.limits import is_lower_limit, mostly_limits
from pmdp.results.tables import Columns
from pmdp.text.labels import as_label, label_text
from pmdp.text.numerals import Z95

PRIOR = "a draw from the prior"  # stands for theta=None
_MEASURES = ("regret", "regret_se", "posterior_error", "posterior_error_se")


@dataclass(frozen=True)
class GivenCurves:
    """One agent's K curves at T times: as much of a `Result` as the panels read."""

    name: str
    thetas: list[str]
    highlight: int
    columns: Columns
    limits: Mask  # (K, T): where `regret_se` is our lower limit, and was not measured

    @property
    def unbanded(self) -> Mask:
        """(K, T): where regret gets no band, since that would be no measurement, or too wide."""
        return self.limits | (
            Z95 * self.columns["regret_se"] > style.WIDEST * self.columns["regret"]
        )

    def __getitem__(self, table: str) -> Columns:
        error = np.where(self.unbanded, np.nan, self.columns["regret_se"])
        return self.columns | {"regret_se": error}

    def mean(self) -> "GivenCurves":
        """One curve: that under the prior if there is one, or else the mean where all have one."""
        count = len(self.thetas)
        if count == 1 or PRIOR in self.thetas:
            rows = [self.highlight]
            name = style.theta_name(self, self.highlight)
            title = f"θ = {name}" if name else "θ not given"
        else:
            rows, title = list(range(count)), f"mean over {count} values of θ"
        columns = {"t": self.columns["t"]}
        for key in (*_MEASURES, "average_regret"):
            add = np.hypot.reduce if key.endswith("_se") else np.sum
            columns[key] = add(self.columns[key][rows], 0)[None] / len(rows)
        limits = mostly_limits(self.columns["regret_se"][rows], self.limits[rows])
        return GivenCurves(self.name, [title], 0, columns, limits[None])


def read_given(curves: pd.DataFrame | str | os.PathLike[str]) -> list[GivenCurves]:
    """The curves of each agent in a DataFrame, or in a CSV file."""
    if isinstance(curves, str | os.PathLike):
        with located(curves):
            try:
                text = io.StringIO(read_text(curves))
                table = pd.read_csv(text, dtype=str, keep_default_na=False, na_values=[""])
            except pd.errors.ParserError as error:
                raise InputError(f"is not a CSV table: {error}") from None
            except pd.errors.EmptyDataError:
                raise InputError("is empty") from None
            return read_given(table)
    if not isinstance(curves, pd.DataFrame):
        raise InputError(f"curves must be a DataFrame or a path; got {type(curves).__name__}")
    keys = [key for key in ("theta", "t", "agent") if key in curves.index.names]
    curves = curves.reset_index([key for key in keys if key not in curves]).reset_index(drop=True)
    for column in ("theta", "t", "agent", *_MEASURES):
        if list(curves.columns).count(column) > 1:
            raise InputError(f"curves has two columns named {column}")
    if curves.empty or "t" not in curves or not {"regret", "posterior_error"} & set(curves):
        raise InputError("curves needs rows, a column t, and a column regret or posterior_error")
    groups = curves.groupby("agent", sort=False, dropna=False) if "agent" in curves else None
    return [_read(str(name), rows) for name, rows in groups or [("", curves)]]


def _read(name: str, rows: pd.DataFrame) -> GivenCurves:
    given = rows.get("theta", pd.Series("", rows.index))
    thetas = [
        PRIOR if drawn else label_text(as_label(theta))
        for theta, drawn in zip(given, given.isna(), strict=True)
    ]
    k, labels = pd.factorize(np.array(thetas, dtype=object))
    numbers: Mapping[str, Floats] = {
        column: pd.to_numeric(rows[column], errors="coerce").to_numpy(float, na_value=np.nan)
        for column in ("t", *_MEASURES)
        if column in rows
    }
    for column, values in numbers.items():
        finite = np.isfinite(values)
        wrong = ~(finite & (values > 0)) if column == "t" else ~finite & rows[column].notna()
        if wrong.any():
            i = np.flatnonzero(wrong)[0]
            wanted = "a number above 0" if column == "t" else "a number"
            raise InputError(f"curves: {column} must be {wanted}; got {rows[column].iloc[i]!r}")
    t, step = np.unique(numbers["t"], return_inverse=True)
    if len(np.unique(k * len(t) + step)) < len(rows):
        raise InputError(
            "curves has two rows for one theta and t; tell the runs apart by a column agent"
        )
    columns = {"t": t}
    for column in _MEASURES:
        columns[column] = np.full((len(labels), len(t)), np.nan)
        columns[column][k, step] = numbers.get(column, np.nan)
        if column.endswith("_se"):
            columns[column] = np.nan_to_num(columns[column])
    columns["average_regret"] = columns["regret"] / t
    names = list(labels)
    highlight = names.index(PRIOR) if PRIOR in names else (len(names) - 1) // 2
    limits = np.zeros(columns["regret"].shape, bool)
    for row, regret, error in zip(limits, columns["regret"], columns["regret_se"], strict=True):
        known = ~np.isnan(regret)  # each curve may have times of its own
        row[known] = is_lower_limit(regret[None, known], error[None, known])[0]
    return GivenCurves(name, names, highlight, columns, limits)
