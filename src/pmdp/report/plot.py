"""The panels of Figure 2, from any table of curves."""

import io
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pmdp.arrays import Floats
from pmdp.errors import InputError, located
from pmdp.readers.textfile import read_text
from pmdp.report import figure2, style
from pmdp.results.list_result import Columns
from pmdp.text.labels import as_label, label_text
from pmdp.text.numerals import Z95
from pmdp.text.table import brief_labels, spread

_PRIOR = "a draw from the prior"  # stands for theta=None
_MEASURES = ("regret", "regret_se", "posterior_error", "posterior_error_se")


@dataclass(frozen=True)
class _Curves:
    """As much of a `Result` as the panels read."""

    name: str
    thetas: list[str]
    highlight: int
    columns: Columns

    def __getitem__(self, table: str) -> Columns:
        return self.columns


class _Figure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=130)
        return buffer.getvalue()


def plot(curves: pd.DataFrame | str | os.PathLike[str]) -> Figure:
    """Draw average regret, posterior error and inverse average regret against t.

    `curves` is what `simulate` returns, several of those concatenated, or the path of a file such
    as `curves.csv`. The middle θ is black. Several agents, told apart by a column `agent`,
    share the axes: each has one curve, the mean over its θ, and a fourth panel shows each θ.
    """
    if isinstance(curves, str | os.PathLike):
        with located(curves):
            try:
                text = io.StringIO(read_text(curves))
                table = pd.read_csv(text, dtype=str, keep_default_na=False, na_values=[""])
            except pd.errors.ParserError as error:
                raise InputError(f"is not a CSV table: {error}") from None
            except pd.errors.EmptyDataError:
                raise InputError("is empty") from None
            return plot(table)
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
    shown = [_read(str(name), rows) for name, rows in groups or [("", curves)]]
    with style.house_style():
        figure = _one_agent(shown[0]) if len(shown) == 1 else _several_agents(shown)
        style.lay_out(figure)
    return figure


def _one_agent(curves: _Curves) -> Figure:
    figure = _Figure((style.WIDTH, 2.2))
    for axes, panel in zip(figure.subplots(1, 3), figure2.PANELS.values(), strict=True):
        panel(axes, curves)
    figure.axes[0].set_title(style.literal(curves.name), loc="left")
    return figure


def _several_agents(agents: list[_Curves]) -> Figure:
    several = any(len(agent.thetas) > 1 for agent in agents)
    figure = _Figure((style.WIDTH, 4.4 if several else 2.5))
    panels = figure.subplots(*((2, 2) if several else (1, 3))).ravel()
    lines, means = style.agent_lines([agent.name for agent in agents]), list(map(_mean, agents))
    for mean in means:
        for axes, draw in zip(panels, figure2.CURVES, strict=False):
            draw(axes, mean.columns, 0, lines[mean.name])
    finals = np.array([_last(mean.columns["average_regret"][0]) for mean in means])
    if 0 < 8 * finals.min() < finals.max():  # or the better agents would lie on the axis
        panels[0].set_yscale("log")
    panels[0].set(xlabel=style.TIME, ylabel="average regret")
    panels[1].set(xlabel=style.TIME, ylabel="posterior error", yscale="log")
    panels[2].set(xlabel=style.TIME, ylabel="1 / average regret")
    for axes in panels[:3]:
        style.note_if_empty(axes, "zero, not resolved or not given")
    if several:
        _by_theta(panels[3], agents, lines)
    # Agents that ran under other truths are not comparable, so the legend must tell.
    alike = len({frozenset(a.thetas) if _PRIOR not in a.thetas else _PRIOR for a in agents}) == 1
    names = [style.key(x.name) if alike else f"{style.key(x.name)} ({x.thetas[0]})" for x in means]
    figure.legend(
        [Line2D([], [], **lines[mean.name]) for mean in means],
        names,
        title=means[0].thetas[0] if alike else None,
        loc="outside upper center",
        ncols=min(len(names), max(1, 90 // (max(map(len, names)) + 6))),
        handlelength=2.6,
    )
    return figure


def _mean(curves: _Curves) -> _Curves:
    """One curve: that under the prior if there is one, or else the mean, at the times all share."""
    count = len(curves.thetas)
    if count == 1 or _PRIOR in curves.thetas:
        rows = [curves.thetas.index(_PRIOR) if count > 1 else 0]
        name = style.theta_name(curves, rows[0])
        title = f"θ = {name}" if name else "θ not given"
    else:
        rows, title = list(range(count)), f"mean over {count} values of θ"
    columns = {
        key: (np.hypot.reduce if key.endswith("_se") else np.sum)(each[rows], 0)[None] / len(rows)
        for key, each in curves.columns.items()
        if key != "t"
    }
    return _Curves(curves.name, [title], 0, columns | {"t": curves.columns["t"]})


def _by_theta(axes: Axes, agents: list[_Curves], lines: dict[str, dict[str, Any]]) -> None:
    """Where each agent loses, which a mean hides. It is drawn at the last step that all reached."""
    thetas = list(dict.fromkeys(theta for agent in agents for theta in agent.thetas))
    t, shown = min(agent.columns["t"][-1] for agent in agents), []
    for agent in agents:
        at, regret = agent.columns["t"] == t, np.full((2, len(thetas)), np.nan)
        if at.any():
            places = [thetas.index(theta) for theta in agent.thetas]
            regret[:, places] = [agent.columns[key][:, at][:, 0] for key in ("regret", "regret_se")]
        line: dict[str, Any] = (
            {"marker": "o", "markersize": 2} | lines[agent.name] | {"markevery": None}
        )
        axes.errorbar(range(len(thetas)), regret[0], Z95 * regret[1], elinewidth=0.6, **line)
        shown += regret[0][regret[0] > 0].tolist()
    if shown and max(shown) > 50 * np.quantile(shown, 0.25):
        axes.set_yscale("symlog", linthresh=np.quantile(shown, 0.25))  # a regret may be 0
        axes.set_ylim(bottom=0)
    ticks, names = spread(len(thetas), min(len(thetas), 9)), brief_labels(thetas)
    axes.set_xticks(ticks, [style.literal(names[k], 50 // len(ticks)) for k in ticks])
    axes.set(xlabel="true θ", ylabel=f"total regret at t = {t:,.0f}")


def _last(values: Floats) -> float:
    return float([np.nan, *values[~np.isnan(values)]][-1])


def _read(name: str, rows: pd.DataFrame) -> _Curves:
    given = rows.get("theta", pd.Series("", rows.index))
    thetas = [
        _PRIOR if drawn else label_text(as_label(theta))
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
    highlight = names.index(_PRIOR) if _PRIOR in names else (len(names) - 1) // 2
    return _Curves(name, names, highlight, columns)
