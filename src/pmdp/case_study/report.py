"""The case study's findings in words, and its page."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pmdp.case_study.profits import LAW_NAMES, NAMES, Profits, of_all_goods
from pmdp.case_study.records import (
    BASELINE,
    BY_WEEKDAY,
    FIXED,
    LEARNERS,
    MISTAKEN,
    WEEKLY,
    read_recorded_demand,
)
from pmdp.case_study.shop import LAWS, Money, capacity_for
from pmdp.runtime.atomic import write_text
from pmdp.text import markup
from pmdp.text.numerals import abridged
from pmdp.text.table import Table

_TITLE = "Ordering against recorded demand"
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
    "expected profit under its posterior. By weekday, an agent keeps a posterior for each day of "
    "the week, and shares nothing between them.",
    "The first week's mean is a baseline that learns nothing: it is told the mean demand of the "
    "first seven days, and orders that on every day. The rule that takes sales for demand orders "
    "what would be best under Poisson demand with its average sales as the mean. The best fixed "
    "order, and the best for each weekday, are chosen in hindsight from the whole record. So they "
    "gain from its luck too, the more so if it is short. An agent can still beat them, since it "
    "may follow a change in demand.",
)
_FITS = {"True": "fits", "False": "does not fit"}


def write_report(
    results: Path, goods: Mapping[str, str], money: Mapping[str, Money], file: str | None
) -> None:
    """Write the page and the summary. `goods` has the good of each folder."""
    demand = read_recorded_demand(results, list(money))
    fits = of_all_goods(results, goods, "fit.csv")
    found = Findings(file, money, demand, Profits(results, list(money)), fits)
    write_text(results / "report.html", found.page(results / "figures" / "profit.png"))
    write_text(results / "summary.txt", "".join(f"{line}\n" for line in found.sentences()))


@dataclass(frozen=True)
class Findings:
    """What the replays show."""

    file: str | None  # None for the restaurant
    money: Mapping[str, Money]  # by good
    demand: Sequence[pd.Series]
    profits: Profits
    fits: pd.DataFrame  # each good's `fit.csv`

    def sentences(self) -> Iterator[str]:
        """The headlines. What the agents earn follows at once on what it is to be held against."""
        source = f"the demand in {self.file}" if self.file else "the restaurant YAZ's demand"
        whose = "the config's" if self.file else "our"
        yield f"Not the paper's experiment, but a case study of {source}, at {whose} prices."
        yardsticks = f"ordering the first week's mean earns {self._span(BASELINE)}"
        if self.profits.has_weekdays:
            yardsticks += f", and the best order for each weekday {self._span(BY_WEEKDAY)}"
        yield f"Of the profit of the best fixed order in hindsight, {yardsticks}."
        for agent in LEARNERS:
            text = f"Beside that, {NAMES[agent]} earns {self._under_each_law(agent)}."
            if self.profits.has_weekdays:
                text += f" Learning by weekday, it earns {self._under_each_law(WEEKLY[agent])}."
            yield text
        yield f"The rule that takes sales for demand earns {self._span(MISTAKEN)}."
        yield self._what_fits()
        for agent in LEARNERS:
            change = self._change((agent, LAWS[0]), (agent, LAWS[1]))
            yield (
                f"With negative binomial demand in place of Poisson, {NAMES[agent]} earns clearly "
                f"more on {self._some(change.index[change > 0])}, and clearly less on "
                f"{self._some(change.index[change < 0])}."
            )
        if self.profits.has_weekdays:
            yield self._of_weekdays()
        else:
            yield "Both laws take all days to be alike, and leave out weekdays, seasons and trends."

    def _span(self, agent: str, law: str = "") -> str:
        shares = self.profits.of(agent, law)["share"].dropna()
        ends = dict.fromkeys(f"{x:.1f}%" for x in (shares.min(), shares.max()))
        return " to ".join(ends) if len(shares) else "no share"

    def _under_each_law(self, agent: str) -> str:
        shares = [f"{self._span(agent, law)} under {LAW_NAMES[law]}" for law in LAWS]
        return f"{' and '.join(shares)} demand"

    def _some(self, goods: Collection[str]) -> str:
        if len(goods) == len(self.money) > 1:
            return "every good"
        return abridged(list(goods)) or "none of the goods"

    def _change(self, old: tuple[str, str], new: tuple[str, str]) -> pd.Series:
        """By good, from one agent and law to another: 1 if it earns clearly more, -1 if less."""
        before, after = self.profits.of(*old), self.profits.of(*new)
        gain = after["profit"] - before["profit"]
        doubt = np.hypot(before["half"], after["half"]) + 1e-3 * before["profit"].abs()
        return np.sign(gain).where(gain.abs() > doubt, 0)

    def _what_fits(self) -> str:
        def passed(law: str, test: str) -> str:
            fits = self.fits
            return self._some(fits["good"][(fits[test] == "True") & (fits["demand"] == law)])

        text = (
            f"Poisson demand fits {passed(LAWS[0], 'fits')}, and negative binomial demand fits "
            f"{passed(LAWS[1], 'fits')}."
        )
        if self.profits.has_weekdays:
            text += (
                " Once the test also looks for a weekly pattern, the latter fits "
                f"{passed(LAWS[1], 'fits_with_dates')}."
            )
        return text

    def _of_weekdays(self) -> str:
        days = pd.concat([x / x.mean() for x in self.demand])
        means = days.groupby(days.index.day_name()).mean()
        means = means[means > 0]
        changes = pd.concat(
            [self._change((x, law), (WEEKLY[x], law)) for x in LEARNERS for law in LAWS], axis=1
        )
        pays, costs = (
            changes.index[(changes > 0).all(axis=1)],
            changes.index[(changes < 0).any(axis=1)],
        )
        text = (
            f"Learning by weekday clearly pays both agents under both laws on {self._some(pays)}, "
            f"and clearly costs at least one of the four on {self._some(costs)}. No agent knows of "
            "seasons or trends."
        )
        if len(means) < 2:
            return text
        ratio = means.max() / means.min()
        return f"{means.idxmax()}s sell {ratio:.1f} times what {means.idxmin()}s do. {text}"

    def page(self, figure: Path) -> str:
        """The whole report."""
        first, *rest = self.sentences()
        seeds = self.profits.of("thompson", LAWS[0])["seeds"].max()
        parts = [
            f"<h1>{_TITLE}</h1>",
            markup.paragraph(first if self.file else f"{first} {_CREDIT}"),
            markup.bullets(rest),
            markup.image(figure, "Each agent's profit on each good"),
            markup.paragraph(
                f"Error bars and ± are 95% intervals for the mean over {seeds} seeds, or up to 3 "
                "for least_gap, which hardly depends on them. They cover the agents' own random "
                "numbers on this one record, and not how another run of days would differ. "
                "“Clearly” means by 0.1% more than the two intervals, added in squares."
            ),
            "<h2>Profit per day</h2>",
            markup.table(self._profits()),
            "<h2>Tests of fit</h2>",
            markup.paragraph(
                "These are the tests of pmdp advise, which call a right model a misfit at most 1% "
                "of the time. The first is of the whole demand, without its dates. The second has "
                "the dates, and so also looks for a weekly pattern. The third is of what Thompson "
                "sampling saw with one posterior for all days: its own sales, which hide the "
                "busiest days."
            ),
            markup.table(self._tests()),
            markup.bullets(
                f"{fit.good}, {LAW_NAMES[fit.demand]}: {fit.findings}"
                for fit in self.fits.itertuples()
                if fit.findings
            ),
            "<h2>Method</h2>",
            *map(markup.paragraph, _METHOD),
            markup.table(self._settings()),
        ]
        return markup.document("\n".join(parts), _TITLE)

    def _profits(self) -> Table:
        """A group for each good, since a column for each agent would not fit on a screen."""

        def cell(rows: pd.DataFrame, good: str) -> str:
            profit, half, seeds = rows.loc[good, ["profit", "half", "seeds"]]
            if np.isnan(profit):
                return ""
            return f"{profit:.3f} ± {half:.3f}" if seeds else f"{profit:.3f}"

        columns = {agent: [self.profits.of(agent, law) for law in (*LAWS, "")] for agent in NAMES}
        groups = []
        for good in self.money:
            rows = [[NAMES[x], *(cell(each, good) for each in columns[x])] for x in NAMES]
            groups.append((good, [row for row in rows if any(row[1:])]))
        return Table(["who orders", *LAW_NAMES.values(), "no posterior"], "lrrr", groups)

    def _tests(self) -> Table:
        sampled = {law: self.profits.of("thompson", law) for law in LAWS}
        rows = []
        for fit in self.fits.itertuples():
            own = sampled[fit.demand].loc[fit.good]
            rows.append(
                [
                    fit.good,
                    LAW_NAMES[fit.demand],
                    f"{fit.mean:.2f}",
                    f"{fit.variance_over_mean:.2f}",
                    _FITS[fit.fits],
                    _FITS.get(fit.fits_with_dates, "no dates"),
                    f"fits for {own['seeds_that_fit']:.0f} of {own['seeds']} seeds",
                ]
            )
        tests = ["whole demand", "with dates", "own sales"]
        return Table(["good", "law", "mean", "variance over mean", *tests], "llrrlll", [("", rows)])

    def _settings(self) -> Table:
        keys = list(next(iter(self.money.values())))
        rows = [
            [good, *(f"{x:g}" for x in (len(days), capacity_for(days), best, *money.values()))]
            for (good, money), days, best in zip(
                self.money.items(), self.demand, self.profits.of(FIXED)["order"], strict=True
            )
        ]
        header = ["good", "days", "largest order", "best fixed order", *keys]
        return Table(header, "l" + "r" * (len(header) - 1), [("", rows)])
