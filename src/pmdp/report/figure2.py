"""The paper's Figure 2, its caption's second reading, and the figures that explain it."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pmdp.audit.line_fit import r_squared
from pmdp.claims.summary import named_actions
from pmdp.report import style
from pmdp.report.style import (
    COLUMNS,
    SERIES,
    TIME,
    Curves,
    Look,
    band,
    each_theta,
    literal,
    theta_legend,
)
from pmdp.results.list_result import Columns, Result, resolved_length
from pmdp.text.labels import label_text
from pmdp.text.numerals import Z95
from pmdp.text.table import brief_labels


def _average_curve(axes: Axes, curves: Columns, k: int, line: Look) -> None:
    t, value = curves["t"], curves["average_regret"][k]
    band(axes, t, value, style.within(value, curves["regret_se"][k] / t), **line)


def _error_curve(axes: Axes, curves: Columns, k: int, line: Look) -> None:
    """It stops where sampling no longer resolves it."""
    known = np.flatnonzero(~np.isnan(curves["posterior_error"][k]))
    own = {key: curves[key][[k]][:, known] for key in ("posterior_error", "posterior_error_se")}
    kept = known[: resolved_length(own, 0)]
    value, error = curves["posterior_error"][k, kept], curves["posterior_error_se"][k, kept]
    band(axes, curves["t"][kept], value, style.within(value, error, 1), **line)


def _inverse_curve(axes: Axes, curves: Columns, k: int, line: Look) -> None:
    """A straight line if average regret is O(1/T). Drawn from the peak of average regret on."""
    average = np.nan_to_num(curves["average_regret"][k])
    early = average[: (len(average) + 1) // 2]  # so that an agent that gets worse is drawn too
    peak = (early >= (1 - 1e-9) * early.max()).argmax()  # the first, if it is constant
    shown = (np.arange(len(average)) >= peak) & (curves["regret"][k] > 0)
    regret = np.where(shown, curves["regret"][k], np.nan)
    value = curves["t"] / regret
    share = Z95 * curves["regret_se"][k] / regret
    share[share > style.WIDEST] = np.nan
    # The band is the inverse of regret's.
    band(axes, curves["t"], value, value * share / np.array([1 + share, 1 - share]) / Z95, **line)


CURVES = (_average_curve, _error_curve, _inverse_curve)  # one curve of each panel


def average_regret(axes: Axes, result: Curves) -> None:
    for k, line in each_theta(result):
        _average_curve(axes, result["curves"], k, line)
    axes.set(xlabel=TIME, ylabel="average regret")
    theta_legend(axes, result, loc="upper right")
    style.note_if_empty(axes, "not in the table")


def posterior_error(axes: Axes, result: Curves) -> None:
    for k, line in each_theta(result):
        _error_curve(axes, result["curves"], k, line)
    end = result["curves"]["t"][-1]
    axes.set(xlabel=TIME, ylabel="posterior error", yscale="log", xlim=(-0.05 * end, 1.05 * end))
    style.note_if_empty(axes, "zero, or not resolved")


def inverse_regret(axes: Axes, result: Curves, line: Look = SERIES[0]) -> None:
    """Of the highlighted parameter alone, so a lack of regret says nothing of the others."""
    regret, k = result["curves"]["regret"], result.highlight
    _inverse_curve(axes, result["curves"], k, line)
    axes.set(xlabel=TIME, ylabel="1 / average regret")
    note = "not in the table" if np.isnan(regret[k]).all() else "no regret"
    if (regret > 0).any():
        note = f"regret is 0 at\nθ = {style.theta_name(result, k, 12)},\nbut not at every θ"
    style.note_if_empty(axes, note)


PANELS = {"regret": average_regret, "error": posterior_error, "inverse": inverse_regret}


def figure2(results: Sequence[Result], controls: Sequence[Result] = ()) -> Figure:
    """For each problem, average regret above posterior error; then a column of inverse regrets.

    That column ends with the `controls` of those problems, each at its highlighted parameter.
    """
    rows = math.ceil(len(results) / COLUMNS)
    figure = Figure((style.WIDTH * min(len(results) + 3, 5) / 5, 3.7 * rows))
    letters = (f"({chr(ord('a') + i % 26)})" for i in range(2 * len(results)))
    for row, strip in enumerate(figure.subfigures(rows, 1, squeeze=False).ravel()):
        shown = results[row * COLUMNS : (row + 1) * COLUMNS]
        columns = min(len(results), COLUMNS)
        left, right = strip.subfigures(1, 2, width_ratios=[max(columns, 1.4), 0.85])
        cells = left.add_gridspec(2, columns)
        for i, result in enumerate(shown):
            title = f"{next(letters)} {literal(result.name, 22)}"
            average_regret(left.add_subplot(cells[0, i], title=title), result)
            posterior_error(left.add_subplot(cells[1, i]), result)
        names = [result.name for result in shown]
        inverted = [*shown, *(each for each in controls if each.control_for in names)]
        _inverse_column(right, inverted, max(columns, 2), f"{next(letters)} inverse")
    return figure


def _inverse_column(column: SubFigure, results: Sequence[Result], least: int, title: str) -> None:
    """A panel for each result, with room for at `least` that many."""
    cells = column.add_gridspec(max(least, len(results)), 1)
    one_horizon = len({result.horizon for result in results}) == 1
    for i, result in enumerate(results):
        axes = column.add_subplot(cells[i], title="" if i else title)
        inverse_regret(axes, result, SERIES[1] if result.control_for else SERIES[0])
        name = literal(result.name, 16)
        if result.control_for:
            name += f"\nθ = {style.theta_name(result, result.highlight, 8)}"
        axes.text(0.05, 1, name, transform=axes.transAxes, va="top")
        curves = result["curves"]
        fit = r_squared(curves["t"], curves["average_regret"][result.highlight])
        if np.isfinite(fit):
            axes.text(
                1, 0.04, f"R² = {fit:.5f}", transform=axes.transAxes, ha="right", size="small"
            )
        axes.set(xlabel=TIME if result is results[-1] else "", ylabel="")
        axes.set_xlim(-0.05 * result.horizon, 1.05 * result.horizon)
        axes.tick_params(labelbottom=result is results[-1] or not one_horizon)
    column.supylabel("1 / average regret", size="medium")


def second_reading(axes: Axes, result: Result) -> None:
    """Each parameter's gain, less the average reward earned with the highlighted one true."""
    curves, k, gain = result["curves"], result.highlight, result.solution.gain
    t = curves["t"]
    shortfall, error = curves["gain_regret"][k] / t, curves["gain_regret_se"][k] / t
    for other, line in each_theta(result):
        band(axes, t, gain[other] - gain[k] + shortfall, error, **line)
    # The first few steps are far out of scale, and would flatten all the rest.
    late = shortfall[len(t) // 50 :]
    low, high = gain.min() - gain[k] + min(late.min(), 0), gain.max() - gain[k] + max(late.max(), 0)
    if high > low:
        axes.set_ylim(low - 0.1 * (high - low), high + 0.45 * (high - low))
    axes.set(xlabel=TIME, ylabel="gain of γ − mean reward")
    theta_legend(axes, result, "γ", loc="upper right")


def regret_definitions(axes: Axes, result: Result) -> None:
    curves, k = result["curves"], result.highlight
    names = {
        "regret": "regret",
        "reward_regret": "against the best policy",
        "gain_regret": "against the gain",
    }
    for (column, name), line in zip(names.items(), SERIES, strict=False):
        band(axes, curves["t"], curves[column][k], curves[f"{column}_se"][k], label=name, **line)
    axes.axhline(0, color=style.GREY, linewidth=0.5, zorder=0)
    axes.set(xlabel=TIME, ylabel=f"total regret at θ = {style.theta_name(result, k, 14)}")
    if not axes.figure.legends:
        axes.figure.legend(handles=axes.lines[:3], loc="outside upper center", ncols=3)


def policies(axes: Axes, result: Result) -> None:
    """The optimal action for each parameter and state."""
    problem = result.solution.problem
    action_names, actions = named_actions(result)
    used, shade = np.unique(actions, return_inverse=True)
    colours = colormaps["cividis"](np.linspace(0.05, 0.95, len(used)))
    axes.imshow(
        colours[shade.reshape(actions.shape)],
        "gray",
        aspect="auto",
        origin="lower",
        interpolation="none",
    )
    states = [label_text(state) for state in problem.states]
    for axis, names, most in (
        (axes.xaxis, states, 5),
        (axes.yaxis, brief_labels(result.thetas), 10),
    ):
        ticks = dict(enumerate(literal(name, 18) for name in names))
        axis.set_major_locator(MaxNLocator(most, integer=True, min_n_ticks=1))
        axis.set_major_formatter(FuncFormatter(lambda x, _, ticks=ticks: ticks.get(x, "")))
    tilted = max(map(len, states)) > 5
    axes.tick_params("x", labelrotation=30 if tilted else 0)
    axes.set(xlabel="state", ylabel="θ")
    keyed = np.unique(np.linspace(0, len(used) - 1, 8).round().astype(int))
    keys = [literal(action_names[used[i]], 20) for i in keyed]
    axes.legend(
        [Patch(color=colours[i]) for i in keyed],
        keys,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.5 if tilted else -0.27),
        ncols=5 if max(map(len, keys)) < 3 else 2,
        handlelength=1,
        columnspacing=1,
    )
