"""Total regret and the panels of Figure 2, from any table of curves and at any size."""

import io
import math
import os
import textwrap
from collections.abc import Sequence
from typing import Final

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pmdp.arrays import Floats, Mask
from pmdp.errors import InputError
from pmdp.problem.values import is_list, listed, number, one_of
from pmdp.report import figure2, style
from pmdp.report.given_curves import PRIOR, GivenCurves, read_given
from pmdp.report.style import Look
from pmdp.results.tables import Columns
from pmdp.text.numerals import Z95
from pmdp.text.table import brief_labels, spread

_PANELS = ("regret", "average_regret", "posterior_error", "inverse_regret", "by_theta")
_USUAL_AREA = 8.0  # square inches of a panel, up to which type and lines keep their print size
_SCALED: Final = (
    "font.size",
    "axes.titlesize",
    "legend.fontsize",
    "axes.linewidth",
    "lines.linewidth",
    "xtick.major.width",
    "ytick.major.width",
)
_LETTER = 0.55 / 72  # inches that a letter takes, for each point of its size
_VISIBLE = 0.03  # the share of the steps, at the start, in which a missing band goes unremarked


class _Figure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=130)
        return buffer.getvalue()


def plot(
    curves: pd.DataFrame | str | os.PathLike[str],
    size: float | tuple[float, float] | None = None,
    *,
    panels: str | Sequence[str] | None = None,
) -> Figure:
    """Draw total regret, average regret, posterior error and inverse average regret against t.

    Bands are pointwise 95% intervals. Where the standard error of regret is our lower limit, or
    the interval is wider than the regret, there are dotted edges only, and the figure says so.

    Parameters
    ----------
    curves
        What `simulate` returns, several of those concatenated, or the path of a file such as
        `curves.csv`. The middle θ is black. Several agents, told apart by a column `agent`, share
        the axes: each has one curve, the mean over its θ, and a further panel shows each θ.
    size
        A width in inches, or (width, height). The panels are arranged to suit it, and on a large
        figure the type grows with them.
    panels
        Some of "regret", "average_regret", "posterior_error", "inverse_regret" and "by_theta".

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import pmdp
    >>> curves = pmdp.simulate(pmdp.admission(), theta=0.5, paths=1000, horizon=100)
    >>> pmdp.plot(curves, size=(3.4, 2.4), panels="regret").axes[0].get_ylabel()
    'total regret'
    """
    agents = read_given(curves)
    names = _panel_names(panels, agents)
    width, height, columns = _arrange(size, len(names))
    scale = max(1, math.sqrt(width * height / len(names) / _USUAL_AREA))
    with style.house_style(), matplotlib.rc_context():
        for key in _SCALED:
            matplotlib.rcParams[key] *= scale
        figure = _Figure((width, height))
        letters = int(width / (_LETTER * matplotlib.rcParams["font.size"]))  # across the figure
        cells = figure.add_gridspec(math.ceil(len(names) / columns), columns)
        # Callers find the panels of Figure 2 at the start of `figure.axes`, wherever they stand.
        made = sorted(names, key=lambda name: name == "regret")
        axes = {name: figure.add_subplot(cells[names.index(name)]) for name in made}
        lines = style.agent_lines([agent.name for agent in agents])
        for line in (line for line in lines.values() if "markersize" in line):
            line["markersize"] *= scale
        if "by_theta" in axes:
            _by_theta(axes["by_theta"], agents, lines, letters // columns)
        against_t = {name: each for name, each in axes.items() if name != "by_theta"}
        if len(agents) == 1:
            _one_agent(against_t, agents[0])
            axes[names[0]].set_title(style.literal(agents[0].name), loc="left")
        else:
            agents = _several_agents(figure, against_t, agents, lines, letters)
        if set(against_t) - {"posterior_error"} and (note := _note_on_bands(agents)):
            figure.supxlabel(textwrap.fill(note, letters), size="small")
        style.lay_out(figure)
    return figure


def _panel_names(panels: object, agents: list[GivenCurves]) -> list[str]:
    if panels is None:
        by_theta = len(agents) > 1 and any(len(agent.thetas) > 1 for agent in agents)
        return list(_PANELS if by_theta else _PANELS[:-1])
    given = listed("panels", panels if is_list(panels) else [panels])
    return list(dict.fromkeys(one_of("each of panels", name, _PANELS) for name in given))


def _arrange(size: object, count: int) -> tuple[float, float, int]:
    """The width and the height of a figure of `count` panels, and how many stand in a row."""
    sides = listed("size", size) if is_list(size) else [style.WIDTH if size is None else size]
    if len(sides) > 2:
        raise InputError(f"size must be a width in inches, or (width, height); got {size!r}")
    width, *height = (number("size, in inches,", side, 1.5, 100) for side in sides)
    if not height:
        columns = min(count, 3 if width >= 6 and count != 4 else 2)
        rows = math.ceil(count / columns)
        return width, rows * max(1.6, 0.6 * width / columns) + 0.4, columns

    def room(columns: int) -> float:
        """The size of the largest panel of a pleasing shape that fits."""
        return min(width / columns / 1.3, height[0] / math.ceil(count / columns))

    return width, height[0], max(range(1, count + 1), key=room)


def _total_curve(axes: Axes, curves: Columns, k: int, line: Look) -> None:
    style.band(axes, curves["t"], curves["regret"][k], curves["regret_se"][k], **line)


def _total_regret(axes: Axes, curves: GivenCurves) -> None:
    for k, line in style.each_theta(curves):
        _total_curve(axes, curves["curves"], k, line)
    axes.set(xlabel=style.TIME, ylabel="total regret", ylim=(0, None))
    style.note_if_empty(axes, "not in the table")


def _one_agent(panels: dict[str, Axes], curves: GivenCurves) -> None:
    draw = dict(zip(_PANELS, (_total_regret, *figure2.PANELS.values()), strict=False))
    for name, axes in panels.items():
        draw[name](axes, curves)
        _dotted_edges(axes, name, curves, curves.highlight, "black")
    if panels and "average_regret" not in panels:  # which has the legend
        style.theta_legend(next(iter(panels.values())), curves)


def _several_agents(
    figure: Figure,
    panels: dict[str, Axes],
    agents: list[GivenCurves],
    lines: dict[str, Look],
    letters: int,
) -> list[GivenCurves]:
    """Returns the curve that it drew for each agent."""
    means = [agent.mean() for agent in agents]
    draw = dict(zip(_PANELS, (_total_curve, *figure2.CURVES), strict=False))
    labels = ("total regret", "average regret", "posterior error", "1 / average regret")
    finals = np.array([_last(mean.columns["regret"][0]) for mean in means])
    far_apart = 0 < 8 * finals.min() < finals.max()  # the better agents would lie on the axis
    for name, axes in panels.items():
        for mean in means:
            draw[name](axes, mean["curves"], 0, lines[mean.name])
        axes.set(xlabel=style.TIME, ylabel=labels[_PANELS.index(name)])
        if name == "posterior_error" or (far_apart and name != "inverse_regret"):
            axes.set_yscale("log")
            if name == "regret":
                axes.set_ylim(finals.min() / 20, finals.max() * 1.5)
        elif name == "regret":
            axes.set_ylim(bottom=0)
        style.note_if_empty(axes, "zero, not resolved\nor not given")
        for mean in means:
            _dotted_edges(axes, name, mean, 0, lines[mean.name]["color"])
    # Agents that ran under other truths are not comparable, so the legend must tell.
    alike = len({frozenset(a.thetas) if PRIOR not in a.thetas else PRIOR for a in agents}) == 1
    keys = [style.key(x.name) if alike else f"{style.key(x.name)} ({x.thetas[0]})" for x in means]
    figure.legend(
        [Line2D([], [], **lines[mean.name]) for mean in means],
        keys,
        title=means[0].thetas[0] if alike and panels else None,
        loc="outside upper center",
        ncols=min(len(keys), max(1, letters // (max(map(len, keys)) + 9))),
        handlelength=2.6,
    )
    return means


def _dotted_edges(axes: Axes, panel: str, curves: GivenCurves, k: int, colour: object) -> None:
    """The ends of regret's interval where it has no band. They do not stretch the axis."""
    known = ~np.isnan(curves.columns["regret"][k])
    t, unbanded = curves.columns["t"][known], curves.unbanded[k, known]
    regret, error = (curves.columns[key][k, known] for key in ("regret", "regret_se"))
    if panel == "posterior_error" or not _visible(unbanded[None]):
        return
    edges = []
    for end in (regret - Z95 * error, regret + Z95 * error):
        end = np.where(unbanded & (end > 0), end, np.nan)
        shown = {"regret": end, "average_regret": end / t, "inverse_regret": t / end}[panel]
        edges.append(np.column_stack([t, shown]))
    thin = 0.5 * matplotlib.rcParams["lines.linewidth"]
    dotted = LineCollection(edges, color=colour, linestyle=(0, (1, 3)), linewidth=thin)
    axes.add_collection(dotted, autolim=False)


def _visible(where: Mask) -> bool:
    """Whether some curve has more than its first few steps in the (K, T) `where`."""
    return bool(where[:, int(_VISIBLE * where.shape[1]) :].any())


def _note_on_bands(agents: list[GivenCurves]) -> str:
    causes = []
    if any(_visible(each.limits) for each in agents):
        causes.append("the standard error is our lower limit, not a measured one")
    if any(_visible(each.unbanded & ~each.limits) for each in agents):
        causes.append("the interval is wider than the regret")
    if not causes:
        return ""
    return f"Where regret has dotted edges or no band, {', or '.join(causes)}. Use more paths."


def _by_theta(axes: Axes, agents: list[GivenCurves], lines: dict[str, Look], letters: int) -> None:
    """Where each agent loses, which a mean hides. It is drawn at the last step that all reached."""
    thetas = list(dict.fromkeys(theta for agent in agents for theta in agent.thetas))
    t, shown = min(agent.columns["t"][-1] for agent in agents), []
    for agent in agents:
        at, regret = agent.columns["t"] == t, np.full((2, len(thetas)), np.nan)
        if at.any():
            places = [thetas.index(theta) for theta in agent.thetas]
            regret[:, places] = [agent.columns[key][:, at][:, 0] for key in ("regret", "regret_se")]
        line: Look = {"marker": "o", "markersize": 2} | lines[agent.name] | {"markevery": None}
        reach = np.minimum(Z95 * regret[1], regret[0].clip(0)), Z95 * regret[1]
        axes.errorbar(range(len(thetas)), regret[0], reach, elinewidth=0.6, **line)
        shown += regret[0][regret[0] > 0].tolist()
    if shown and max(shown) > 50 * np.quantile(shown, 0.25):
        axes.set_yscale("symlog", linthresh=np.quantile(shown, 0.25))  # a regret may be 0
        axes.set_ylim(bottom=0)
    names, room = brief_labels(thetas), max(letters - 8, 8)
    ticks = spread(len(thetas), max(2, min(9, room // (min(max(map(len, names)), 8) + 2))))
    axes.set_xticks(ticks, [style.literal(names[k], room // len(ticks)) for k in ticks])
    axes.set(xlabel="true θ", ylabel=f"total regret at t = {t:,.0f}")


def _last(values: Floats) -> float:
    return float([np.nan, *values[~np.isnan(values)]][-1])
