"""The figure and the tables on ranges."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pmdp.claims.check.on_range import stall_text
from pmdp.models.catalogue import defaults
from pmdp.report.result_tables import cut
from pmdp.report.style import SERIES, TIME, Look, agent_lines, band, grid, literal
from pmdp.results.range_result import RangeResult
from pmdp.text.numerals import MISSING, interval, short
from pmdp.text.table import Table, spread

_PREDICTED: Look = {"color": "#D55E00", "linestyle": ":", "linewidth": 1.4, "zorder": 4}
_MOST_ROWS = 40


def figure(results: Sequence[RangeResult]) -> Figure:
    """Above: a list's loss, or a range's regret by truth. Below: regret under the prior."""
    return grid(results, _by_truth, _under_prior, height=2.0)


def _by_truth(axes: Axes, result: RangeResult) -> None:
    if not result.listed:
        if not result.table("curves")["regret"].any():
            _say_no_regret(axes)
            return
        curves = result.table("curves").groupby("theta", sort=False)
        ordered = sorted(curves, key=lambda each: str(each[0]) != result.highlight)
        for line, (theta, rows) in zip(SERIES, ordered, strict=False):
            columns = (rows[key].to_numpy() for key in ("t", "regret", "regret_se"))
            band(axes, *columns, label=literal(f"θ = {theta}"), **line)
        axes.set(xlabel=TIME, ylabel="total regret", ylim=(0, 1.5 * axes.get_ylim()[1]))
        axes.legend(loc="upper left", ncols=2, columnspacing=1)
        return
    losses = result.table("grid_loss")
    values = result.settings.get("thetas", defaults(result.model)["thetas"])
    axes.fill_between(losses.theta, losses.loss, step="mid", color="0.3", linewidth=0)
    strip: Look = {
        "transform": axes.get_xaxis_transform(),
        "color": "#E69F00",
        "linewidth": 0,
    }
    wrong = f"wrong policy for ever ({(losses.loss > 0).mean():.0%})"
    axes.fill_between(
        losses.theta, 0.97, 0.97 + 0.03 * (losses.loss > 0), label=wrong, step="mid", **strip
    )
    dots: Look = {"markersize": 3, "color": "black", "mfc": "white", "clip_on": False}
    axes.plot(values, np.zeros(len(values)), "o", label="listed values", zorder=5, **dots)
    axes.set(
        xlabel="true θ", ylabel="loss per step, for ever", ylim=(0, 1.5 * losses.loss.max() or 1)
    )
    axes.legend(loc="upper right", borderaxespad=0.9)


def _say_no_regret(axes: Axes) -> None:
    axes.text(0.5, 0.5, "no regret on any path", ha="center", transform=axes.transAxes)
    axes.set(xlabel=TIME, ylabel="total regret", xticks=[], yticks=[])


def _under_prior(axes: Axes, result: RangeResult) -> None:
    if not result.table("range")["regret"].any():
        _say_no_regret(axes)
        return
    ends = np.array([result.record["slope_from"], result.record["slope_to"]])
    for agent, rows in result.table("range").groupby("agent", sort=False):
        t, regret, error = (rows[key].to_numpy() for key in ("t", "regret", "regret_se"))
        band(axes, t, regret, error, label=agent, **agent_lines([])[str(agent)])
        if slope := result.predicted(str(agent)):
            start = regret[t.searchsorted(ends[0])]
            label = "predicted slope" if agent == list(result.record["agents"])[-1] else ""
            axes.plot(ends, start + slope * np.log(ends / ends[0]), label=label, **_PREDICTED)
    axes.set(xlabel=TIME, xscale="log", ylabel="total regret, under the prior", ylim=(0, None))
    axes.legend(loc="upper left", handlelength=2.6)


def slopes(results: Sequence[RangeResult]) -> Table:
    """Regret under each continuous prior, and its slope against log t."""
    groups = []
    for result in results:
        last, rows = result.table("range").groupby("agent").last(), []
        for agent, found in result.record["agents"].items():
            predicted, agrees = result.predicted(agent), result.agrees(agent)
            rows.append(
                [
                    agent,
                    f"{found['paths']:,}",
                    f"{last.t[agent]:,}",
                    interval(last.regret[agent], last.regret_se[agent]),
                    interval(found["slope"], found["slope_se"]),
                    MISSING if predicted is None else short(predicted),
                    {None: MISSING, True: "yes", False: "no"}[agrees],
                ]
            )
        groups.append((result.name, rows))
    header = ("agent", "paths", "t", "regret", "slope", "predicted", "agrees")
    return Table(header, "lrrrrrl", groups)


def intervals(results: Sequence[RangeResult]) -> Table:
    """The optimal policies of the ranges that the config gives."""
    groups = []
    for result in results:
        pieces, rows = result.record["intervals"], []
        for piece in (pieces[i] for i in spread(len(pieces), _MOST_ROWS)):
            if "theta" in piece:
                place = f"near ({', '.join(map(short, piece['theta']))})"
            else:
                place = f"{short(piece['low'], 5)} to {short(piece['high'], 5)}"
            rows.append(
                [
                    place,
                    f"{piece['probability']:.3f}",
                    stall_text(piece),
                    cut(piece["policy"]),
                ]
            )
        title = result.name
        if len(rows) < len(pieces):
            title += f" ({len(rows)} of {len(pieces):,} policies)"
        groups.append((title, rows))
    return Table(
        ("θ", "prior", "can stall", "optimal action, by state"), ("l", "r", "l", 0.55), groups
    )
