"""The case study's figure: what each agent earns, between a plain rule and hindsight."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pmdp.case_study.profits import LAW_NAMES, NAMES, Profits
from pmdp.case_study.records import BASELINE, BY_WEEKDAY, FIXED, LEARNERS, MISTAKEN, WEEKLY
from pmdp.report.style import GREY, SERIES, WIDTH, literal

_LONGEST = 30  # letters of a good's name
_STEP = 0.14  # between the marks in a good's row


def profit_figure(profits: Profits) -> Figure:
    """A row for each good, with each profit as a share of the best fixed order's."""
    goods = profits.goods
    panels = {"one posterior for all days": {agent: agent for agent in LEARNERS}}
    if profits.has_weekdays:
        panels["a posterior for each weekday"] = WEEKLY
    figure = Figure((WIDTH, 1.4 + 0.45 * len(goods)))
    [row] = figure.subplots(1, len(panels), sharex=True, sharey=True, squeeze=False)
    for axes, (title, agents) in zip(row, panels.items(), strict=True):
        axes.set_title(title)
        _draw_agents(axes, profits, agents)
        _draw_yardsticks(axes, profits)
    names = [x if len(x) <= _LONGEST else x[: _LONGEST - 1] + "…" for x in goods]
    row[0].set_yticks(range(len(goods)), list(map(literal, names)))
    row[0].set_ylim(len(goods) - 0.5, -0.5)
    label = "profit, as a percentage of that of the best fixed order in hindsight"
    figure.supxlabel(label, fontsize="medium")
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def _draw_agents(axes: Axes, profits: Profits, agents: dict[str, str]) -> None:
    """`agents` has the name in the files of each of the learners."""
    place = np.arange(len(profits.goods)) - 2.5 * _STEP
    for law, look, marker in zip(LAW_NAMES, SERIES[1:], "os", strict=False):
        for learner, agent in agents.items():
            rows = profits.of(agent, law)
            axes.errorbar(
                rows["share"],
                place,
                xerr=rows["half_share"],
                fmt=marker,
                color=look["color"],
                markerfacecolor=look["color"] if learner == "thompson" else "white",
                markersize=3.5,
                linewidth=0.8,
                label=f"{NAMES[learner]}, {LAW_NAMES[law]}",
            )
            place = place + _STEP


def _draw_yardsticks(axes: Axes, profits: Profits) -> None:
    rows = np.arange(len(profits.goods))
    axes.axvline(100, color=GREY, linewidth=0.8, label=NAMES[FIXED], zorder=0)
    if profits.has_weekdays:
        best = profits.of(BY_WEEKDAY)["share"]
        axes.vlines(best, rows - 0.42, rows + 0.42, "black", linewidth=1.4, label=NAMES[BY_WEEKDAY])
    for rule, marker, offset in ((BASELINE, "^", 1.5), (MISTAKEN, "x", 2.5)):
        shares, place = profits.of(rule)["share"], rows + offset * _STEP
        axes.plot(shares, place, marker, color="black", markersize=3.5, label=NAMES[rule])
    for border in rows[1:] - 0.5:
        axes.axhline(border, color="0.9", linewidth=0.5)
