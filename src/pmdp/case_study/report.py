"""The case study's table of profits, its figure and its page."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import stdtrit

from pmdp.case_study.records import read_recorded_demand
from pmdp.case_study.scores import BY_WEEKDAY, FIXED
from pmdp.case_study.shop import LAWS, Money, capacity_for
from pmdp.case_study.trials import LEARNERS, MISTAKEN
from pmdp.report.style import GREY, SERIES, WIDTH, house_style, literal, save
from pmdp.results.store import write_csv
from pmdp.runtime.atomic import write_text
from pmdp.text import markup
from pmdp.text.numerals import abridged
from pmdp.text.table import Table

_LAWS = dict(zip(LAWS, ("Poisson", "negative binomial"), strict=True))
_AGENTS = {"thompson": "Thompson sampling", "least_gap": "least_gap"}
# The name of each (agent, law), in the order of the tables.
_NAMES = {
    **{(agent, law): f"{_AGENTS[agent]}, {_LAWS[law]}" for law in LAWS for agent in LEARNERS},
    (MISTAKEN, ""): "sales taken for demand",
    (FIXED, ""): "best fixed order",
    (BY_WEEKDAY, ""): "best order for each weekday",
}
_CREDIT = (
    "YAZ is in Stuttgart, and the days on which it was closed are left out. Its demand "
    "comes from the package ddop 0.7.6, by Andreas Philippi and the ddop developers, "
    "under the BSD 3-Clause licence. The prices and costs are ours, not the restaurant's."
)
_METHOD = (
    "Each good is ordered afresh every morning, and what is left at closing is thrown away. An "
    "agent sees its own sales, so a day that sells out shows it only that demand was at least its "
    "order. It starts from a uniform prior: the mean is anything up to the largest order, and "
    "under the negative binomial law the variance over the mean is from 1 to 5 plus a fifth of "
    "that order. The largest order is enough for 99 days in 100, rounded up to a round number, "
    "which is all that an agent is told of the record. least_gap places the order with the highest "
    "expected profit under its posterior. The rule that takes sales for demand orders what would "
    "be best under Poisson demand with its average sales as the mean. The best fixed order, and "
    "the best for each weekday, are chosen in hindsight from the whole record. An agent can beat "
    "the best fixed order, since it may follow a change in demand."
)


@house_style()
def write_report(
    results: Path, folders: list[str], money: Mapping[str, Money], file: str | None
) -> None:
    """Write the table, the figure, the page and the summary. `folders` follow `money`'s goods."""
    goods = list(money)

    def of_all_goods(name: str) -> pd.DataFrame:
        tables = [pd.read_csv(results / folder / name) for folder in folders]
        return pd.concat(tables, keys=goods, names=["good"]).reset_index(0)

    profits = profit_table(of_all_goods("replays.csv"))
    write_csv(results / "profit.csv", profits)
    demand = read_recorded_demand(results, goods)
    found = Findings(file, money, demand, profits, of_all_goods("fit.csv"))
    save(found.figure(), results / "figures" / "profit")
    write_text(results / "report.html", found.page(results / "figures" / "profit.png"))
    write_text(results / "summary.txt", "".join(f"{line}\n" for line in found.sentences()))


def profit_table(replays: pd.DataFrame) -> pd.DataFrame:
    """A row for each good, agent and law: means over seeds, of profit and of the order per day."""
    groups = replays.fillna({"demand": ""}).groupby(["good", "agent", "demand"], sort=False)
    table = groups.agg(
        profit=("profit", "mean"),
        profit_se=("profit", "sem"),
        order=("order", "mean"),
        seeds=("seed", "count"),
        seeds_that_fit=("fits", lambda x: x.sum(min_count=1)),
    ).reset_index()
    return table.astype({"seeds_that_fit": float}).fillna({"profit_se": 0})


@dataclass(frozen=True)
class Findings:
    """What the replays show."""

    file: str | None  # None for the restaurant
    money: Mapping[str, Money]  # by good
    demand: Sequence[pd.Series]
    profits: pd.DataFrame  # of `profit_table`
    fits: pd.DataFrame

    def _of(self, agent: str, law: str = "") -> pd.DataFrame:
        """By good. `half` is that of the 95% interval, and `share` is of the best fixed order's."""
        table = self.profits.set_index("good")
        rows = table[(table["agent"] == agent) & (table["demand"] == law)]
        best = table["profit"][table["agent"] == FIXED].reindex(rows.index)
        half = rows["profit_se"] * stdtrit(np.maximum(rows["seeds"] - 1, 1), 0.975)
        scale = 100 / best.where(best > 0)
        return rows.assign(half=half, share=rows["profit"] * scale, half_share=half * scale)

    def sentences(self) -> Iterator[str]:
        """The headlines."""
        source = f"the demand in {self.file}" if self.file else "the restaurant YAZ's demand"
        whose = "the config's" if self.file else "our"
        yield f"Not the paper's experiment, but a case study of {source}, at {whose} prices."
        for agent in LEARNERS:
            shares = [f"{self._span(agent, law)} under {_LAWS[law]}" for law in LAWS]
            yield (
                f"{_AGENTS[agent]} earns {' and '.join(shares)} demand, of the profit of the best "
                "fixed order in hindsight."
            )
        yield f"The rule that takes sales for demand earns {self._span(MISTAKEN)}."
        passed = [self.fits["good"][self.fits["fits"] & (self.fits["demand"] == x)] for x in LAWS]
        yield (
            f"Poisson demand fits {self._some(passed[0])}, and negative binomial demand fits "
            f"{self._some(passed[1])}."
        )
        for agent in LEARNERS:
            plain, spread = (self._of(agent, law) for law in LAWS)
            gain = spread["profit"] - plain["profit"]
            doubt = np.hypot(plain["half"], spread["half"]) + 1e-3 * plain["profit"].abs()
            yield (
                f"With negative binomial demand in place of Poisson, {_AGENTS[agent]} earns "
                f"clearly more on {self._some(gain.index[gain > doubt])}, and clearly less on "
                f"{self._some(gain.index[gain < -doubt])}."
            )
        yield self._left_out()

    def _span(self, agent: str, law: str = "") -> str:
        shares = self._of(agent, law)["share"].dropna()
        ends = dict.fromkeys(f"{x:.1f}%" for x in (shares.min(), shares.max()))
        return " to ".join(ends) if len(shares) else "no share"

    def _some(self, goods: Collection[str]) -> str:
        if len(goods) == len(self.money) > 1:
            return "every good"
        return abridged(list(goods)) or "none of the goods"

    def _left_out(self) -> str:
        text = "Both laws take all days to be alike, and leave out weekdays, seasons and trends."
        if any(not isinstance(x.index, pd.DatetimeIndex) for x in self.demand):
            return text
        days = pd.concat([x / x.mean() for x in self.demand])
        means = days.groupby(days.index.day_name()).mean()
        means = means[means > 0]
        if len(means) < 2:
            return text
        return (
            f"{text} {means.idxmax()}s sell {means.max() / means.min():.1f} times what "
            f"{means.idxmin()}s do, and the best order for each weekday, in hindsight, earns "
            f"{self._span(BY_WEEKDAY)}."
        )

    def figure(self) -> Figure:
        """A row for each good, with each agent's profit as a share of the best fixed order's."""
        goods = list(self.money)
        figure = Figure((WIDTH, 1.1 + 0.42 * len(goods)))
        axes = figure.add_subplot()
        axes.axvline(100, color=GREY, linewidth=0.8, label="best fixed order, in hindsight")
        for i, (agent, law) in enumerate(list(_NAMES)[:5]):
            rows, color = self._of(agent, law), SERIES[1 + LAWS.index(law) if law else 0]["color"]
            axes.errorbar(
                rows["share"],
                np.arange(len(goods)) + (i - 2) * 0.15,
                xerr=rows["half_share"] if law else None,
                fmt="osx"[i // 2],
                color=color,
                markerfacecolor="white" if agent == LEARNERS[1] else color,
                markersize=3.5,
                linewidth=0.8,
                label=_NAMES[agent, law],
            )
        for border in np.arange(len(goods) - 1) + 0.5:
            axes.axhline(border, color="0.9", linewidth=0.5)
        axes.set_yticks(range(len(goods)), [literal(good) for good in goods])
        axes.set_ylim(len(goods) - 0.5, -0.5)
        axes.set_xlabel("profit, as a percentage of that of the best fixed order in hindsight")
        figure.legend(loc="outside upper center", ncols=3)
        return figure

    def page(self, figure: Path) -> str:
        """The whole report."""
        first, *rest = self.sentences()
        seeds = self.profits["seeds"].max()
        parts = [
            "<h1>Ordering against recorded demand</h1>",
            _paragraph(first if self.file else f"{first} {_CREDIT}"),
            markup.bullets(rest),
            markup.image(figure, "Each agent's profit on each good"),
            _paragraph(
                f"Error bars and ± are 95% intervals for the mean over {seeds} seeds, or up to 3 "
                "for least_gap, which hardly depends on them. They cover the agents' own random "
                "numbers on this one record, and not how another run of days would differ. "
                "“Clearly” means by 0.1% more than the two intervals, added in squares."
            ),
            "<h2>Profit per day</h2>",
            markup.table(self._profits()),
            "<h2>Tests of fit</h2>",
            _paragraph(
                "These are the tests of pmdp advise, which call a right model a misfit at most 1% "
                "of the time. The first is of the whole demand. The second is of what Thompson "
                "sampling saw: its own sales, which hide the busiest days. Neither looks for a "
                "weekly pattern."
            ),
            markup.table(self._tests()),
            markup.bullets(
                f"{fit.good}, {_LAWS[fit.demand]}: {fit.findings}"
                for fit in self.fits.dropna(subset="findings").itertuples()
            ),
            "<h2>Method</h2>",
            _paragraph(_METHOD),
            markup.table(self._settings()),
        ]
        return markup.document("\n".join(parts), "Ordering against recorded demand")

    def _profits(self) -> Table:
        def cell(rows: pd.DataFrame, good: str) -> str:
            profit, half, seeds = rows.loc[good, ["profit", "half", "seeds"]]
            return f"{profit:.3f} ± {half:.3f}" if seeds else f"{profit:.3f}"

        shown = {name: x for key, name in _NAMES.items() if len(x := self._of(*key))}
        rows = [[good, *(cell(x, good) for x in shown.values())] for good in self.money]
        return Table(["good", *shown], "l" + "r" * len(shown), [("", rows)])

    def _tests(self) -> Table:
        rows = []
        for fit in self.fits.itertuples():
            own = self._of(LEARNERS[0], fit.demand).loc[fit.good]
            rows.append(
                [
                    fit.good,
                    _LAWS[fit.demand],
                    f"{fit.mean:.2f}",
                    f"{fit.variance_over_mean:.2f}",
                    "fits" if fit.fits else "does not fit",
                    f"fits for {own['seeds_that_fit']:.0f} of {own['seeds']} seeds",
                ]
            )
        header = ["good", "law", "mean", "variance over mean", "whole demand", "own sales"]
        return Table(header, "llrrll", [("", rows)])

    def _settings(self) -> Table:
        keys = list(next(iter(self.money.values())))
        rows = [
            [good, *(f"{x:g}" for x in (len(days), capacity_for(days), best, *money.values()))]
            for (good, money), days, best in zip(
                self.money.items(), self.demand, self._of(FIXED)["order"], strict=True
            )
        ]
        header = ["good", "days", "largest order", "best fixed order", *keys]
        return Table(header, "l" + "r" * (len(header) - 1), [("", rows)])


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"
