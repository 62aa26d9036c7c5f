"""The audit's figures: rates against certificates, the exact check, the control, the agents."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse, FancyBboxPatch, Patch
from matplotlib.ticker import FixedLocator

from pmdp.arrays import Floats
from pmdp.claims.comparison import Comparison
from pmdp.claims.rates import stalling_parameter
from pmdp.report import style
from pmdp.report.style import (
    SERIES,
    TIME,
    Look,
    band,
    each_theta,
    literal,
    theta_legend,
    theta_name,
)
from pmdp.results.list_result import Result, resolved_length
from pmdp.results.range_result import RangeResult
from pmdp.text.numerals import Z95, rounded, short
from pmdp.text.table import spread

# What a proof rules out is hatched, so that no bound can be taken for an estimate.
_RULED_OUT: Look = {
    "facecolor": "#FBE9DD",
    "edgecolor": SERIES[1]["color"],
    "hatch": "////",
    "linewidth": 0.5,
    "zorder": 0,
}


def rates(results: Sequence[Result]) -> Figure:
    """Estimates of posterior error and of regret, under their certificates."""
    figure = style.grid(results, _tail, _long_regret, _ceilings, height=1.65)
    keys = [
        Line2D([], [], color="black", label="estimate, with its 95% interval"),
        Patch(label="ruled out by the certificate", **_RULED_OUT),
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=2)
    return figure


def _rule_out(axes: Axes, x: Floats, bound: Floats, top: float) -> None:
    axes.fill_between(x, bound, top, **_RULED_OUT)
    axes.set_ylim(top=top)


def _tail(axes: Axes, result: Result) -> None:
    tails, k = result["tails"], result.highlight
    kept = slice(resolved_length(tails, k))
    t, value = tails["t"][kept], tails["posterior_error"][k, kept]
    band(axes, t, value, tails["posterior_error_se"][k, kept], color="black")
    axes.set(
        xlabel=TIME, ylabel=f"posterior error\nat θ = {theta_name(result, k, 14)}", yscale="log"
    )
    if len(t) > 1 and (a := result.bound("a")[k]) > 0:
        bound = (a * np.exp(-result.bound("b")[k] * t)).clip(1e-300)
        _rule_out(axes, t, bound, bound[0] * max(2, (bound[0] / value.min()) ** 0.05))
    style.note_if_empty(axes, "zero, or not resolved")


def _long_regret(axes: Axes, result: Result) -> None:
    long, k = result["long"], result.highlight
    band(axes, long["t"], long["regret"][k], long["regret_se"][k], color="black")
    label = f"total regret\nat θ = {theta_name(result, k, 14)}"
    axes.set(xlabel=TIME, ylabel=label, xscale="log")
    ceiling, reached = result.bound("regret_bound")[k], long["regret"][k, -1]
    if 0 < ceiling <= 10 * reached:
        _rule_out(axes, long["t"], np.full(len(long["t"]), ceiling), 1.2 * ceiling)
    elif ceiling != 0:
        note = f"ceiling {short(rounded(ceiling, up=True))}" if ceiling > 0 else "no ceiling"
        axes.text(0.05, 0.97, note, transform=axes.transAxes, va="top")


def _ceilings(axes: Axes, result: Result) -> None:
    """Each parameter's regret at the end of the long run, under its ceiling."""
    long, ceiling, count = result["long"], result.bound("regret_bound"), len(result.thetas)
    regret, error = long["regret"][:, -1], Z95 * long["regret_se"][:, -1]
    dots: Look = {
        "fmt": "o",
        "color": "black",
        "markersize": 2.5 if count < 30 else 1,
        "elinewidth": 0.6,
    }
    axes.errorbar(range(count), regret, np.nan_to_num(error), **dots)
    known = np.r_[regret, ceiling[np.isfinite(ceiling)]]
    if (known > 0).all() and known.max() > 20 * known.min():
        axes.set_yscale("log")
    if np.nan_to_num(ceiling).any():
        edges = np.repeat(np.arange(count + 1) - 0.5, 2)[1:-1]
        top = known.max() * (2 if axes.get_yscale() == "log" else 1.15)
        _rule_out(axes, edges, np.repeat(ceiling, 2), top)
    ticks = spread(count, 3)
    axes.xaxis.set_major_locator(FixedLocator(ticks))
    axes.set_xticklabels([theta_name(result, k, 8) for k in ticks])
    axes.set(xlabel="true θ", ylabel=f"total regret\nat t = {long['t'][-1]:,.0f}")


def _differences(axes: Axes, result: Result, column: str) -> None:
    curves, exact = result["curves"], result["exact"]
    steps = len(exact["t"])
    for k, line in each_theta(result):
        end = min(resolved_length(curves, k), steps) if column == "posterior_error" else steps
        error = curves[f"{column}_se"][k, :end]
        z = (curves[column][k, :end] - exact[column][k, :end]) / np.where(error > 0, error, np.nan)
        axes.plot(exact["t"][:end], z, **line)
    axes.axhspan(-Z95, Z95, color=SERIES[2]["color"], alpha=0.12, linewidth=0)
    low, high = axes.get_ylim()
    axes.set_ylim(low - 0.25 * (high - low), high)  # room for the legend
    axes.set(xlabel=TIME, ylabel=f"{column.replace('_', ' ')}, z-score")


def against_exact(results: Sequence[Result]) -> Figure:
    """How many standard errors the simulation is from the exact recursion."""

    def regret(axes: Axes, result: Result) -> None:
        _differences(axes, result, "regret")
        theta_legend(axes, result, loc="lower center", ncols=2)

    return style.grid(
        results,
        regret,
        lambda axes, result: _differences(axes, result, "posterior_error"),
        height=1.6,
    )


def control(pairs: Sequence[tuple[Result, Result]]) -> Figure:
    """Each control beside the problem that it breaks, at the parameter that stalls."""
    figure = Figure((style.WIDTH, 2.2 * len(pairs)))
    for row, (original, broken) in zip(
        figure.subplots(len(pairs), 3, squeeze=False), pairs, strict=True
    ):
        theta = broken.thetas[stalling_parameter(broken)]
        for result, line in zip((original, broken), SERIES, strict=False):
            k = result.thetas.index(theta) if theta in result.thetas else result.highlight
            long = result["long"]
            label = f"{literal(result.name, 18)}, θ = {theta_name(result, k, 12)}"
            reach = [(c["t"][: resolved_length(c, k)], c) for c in (result["tails"], long)]
            t, errors = max(reach, key=lambda each: each[0].max(initial=0))
            value, error = (errors[f"posterior_error{x}"][k, : len(t)] for x in ("", "_se"))
            band(row[0], t, value, error, **line)
            for axes, column in ((row[1], "regret"), (row[2], "late_informative_fraction")):
                band(axes, long["t"], long[column][k], long[f"{column}_se"][k], label=label, **line)
        row[0].set(xlabel=TIME, ylabel="posterior error", xscale="log", yscale="log")
        row[1].set(xlabel=TIME, ylabel="total regret", xscale="log")
        row[2].set(xlabel=TIME, ylabel="informative share, t/2 to t", xscale="log")
        row[1].legend(row[1].lines, [line.get_label() for line in row[1].lines], loc="upper left")
    return figure


def agents(results: Sequence[Result | RangeResult], names: Sequence[str]) -> Figure:
    """Each agent's regret, with the parameter drawn from the prior, above the least possible."""
    lines = style.agent_lines(names)
    optimum: Look = {
        "color": "black",
        "marker": "o",
        "markersize": 2.2,
        "linestyle": "",
        "mfc": "white",
        "mew": 0.5,
    }

    def panel(axes: Axes, result: Result | RangeResult) -> None:
        comparison = Comparison.of(result, names)
        means, errors = comparison.average("regret")
        for name, mean, error in zip(names, means, errors, strict=True):
            band(axes, comparison.curves[0]["t"], mean, error, **lines[name])
        final, floor = means[:, -1], 0.0
        if isinstance(result, Result):
            least_regret(axes, comparison)
            floor = comparison.floor
        axes.set(xlabel=TIME, ylabel="total regret", ylim=(0, None))
        if 0 < 8 * final.min() < final.max():
            axes.set_ylim(min(final.min() / 10, floor / 2 or np.inf), final.max() * 1.5)
            axes.set_yscale("log")

    def least_regret(axes: Axes, comparison: Comparison) -> None:
        least = comparison.least
        axes.fill_between(least["t"], 0, least["floor"], **_RULED_OUT)
        dots = least.groupby(least["t"] * 12 // least["t"].max()).tail(1)
        axes.plot(dots["t"], dots["optimum"], **optimum)
        note = f"least regret: {comparison.least_text()}"
        if not np.isnan(comparison.price("thompson").ratio):
            note += f"\nthompson / least: {comparison.times_text('thompson')}"
        # Under the axis, since a bracket of a few percent is too thin to draw.
        axes.annotate(note, (0.5, -0.4), xycoords=axes.xaxis.label, ha="center", va="top", size=6)

    figure = style.grid(results, panel, height=2.55)
    keys: list[Artist] = [Line2D([], [], label=style.key(name), **lines[name]) for name in names]
    lists = [result for result in results if isinstance(result, Result)]
    if any(Comparison.of(result, names).least["optimum"].notna().any() for result in lists):
        keys.append(Line2D([], [], label="exact optimum", **optimum))
    if lists:
        keys.append(Patch(label="below the proven floor", **_RULED_OUT))
    columns = 2
    if len(results) > 1:
        columns = 6 if max(map(len, names)) < 12 else 4
    columns = min(columns, len(keys))
    figure.legend(handles=keys, loc="outside upper center", ncols=columns, handlelength=2.6)
    return figure


def policy_classes() -> Figure:
    """The sets of policies behind Assumptions 2 and 3, which the paper's Figure 1 is about."""
    figure = Figure((4.6, 2.5))
    axes = figure.add_subplot(xlim=(0, 10), ylim=(0, 5.4))
    axes.set_axis_off()
    for corner, size, shade, name in (
        ((0.2, 0.2), (9.6, 5.0), "white", r"$\Pi$: all policies"),
        ((0.6, 0.5), (7.0, 3.9), "0.93", r"$\Pi_*$: informative at $s^*$"),
        ((1.0, 0.8), (5.0, 2.8), "0.82", r"$\Pi_C$: consistent, always in $A^*(s)$"),
    ):
        axes.add_patch(FancyBboxPatch(corner, *size, boxstyle="round,pad=0.1", fc=shade, lw=0.7))
        axes.text(corner[0] + 0.1, corner[1] + size[1] - 0.15, name, va="top")
    axes.add_patch(Ellipse((6.6, 1.8), 5.8, 1.9, fill=False, linestyle="--", linewidth=0.8))
    axes.text(8.55, 1.8, "$\\Pi_S$:\nstationary", ha="center", va="center")
    for x, name in (
        (2.3, "Thompson\nsampling"),
        (5.0, r"each $\mu^*_\theta$"),
        (6.85, r"$\bar\mu$"),
    ):
        axes.plot(x, 2.1, "o", color="black", markersize=3)
        axes.text(x, 1.9, name, ha="center", va="top")
    return figure
