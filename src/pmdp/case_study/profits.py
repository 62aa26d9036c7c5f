"""The table of profits over all goods, and the names under which people see its rows."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pmdp.case_study.records import BASELINE, BY_WEEKDAY, FIXED, MISTAKEN, WEEKLY
from pmdp.results.store import cell_text, write_csv
from pmdp.results.tables import read_table

LAW_NAMES = {"poisson": "Poisson", "negative_binomial": "negative binomial"}
NAMES = {
    "thompson": "Thompson sampling",
    "least_gap": "least_gap",
    WEEKLY["thompson"]: "Thompson sampling, by weekday",
    WEEKLY["least_gap"]: "least_gap, by weekday",
    MISTAKEN: "sales taken for demand",
    BASELINE: "the first week's mean",
    FIXED: "best fixed order, in hindsight",
    BY_WEEKDAY: "best order for each weekday, in hindsight",
}


def of_all_goods(results: Path, goods: Mapping[str, str], name: str) -> pd.DataFrame:
    """Each good's file of this name, one below the other. `goods` has the good of each folder."""
    text = ["agent", "demand", "fits", "fits_with_dates", "findings"]
    tables = [read_table(results / folder / name, text=text) for folder in goods]
    return pd.concat(tables, keys=list(goods.values()), names=["good"]).reset_index(0)


def write_profits(results: Path, goods: Mapping[str, str]) -> None:
    """A row for each good, agent and law: means over seeds, of profit and of the order per day."""
    replays = of_all_goods(results, goods, "replays.csv")
    replays["demand"] = replays["demand"].where(replays["demand"].isin(LAW_NAMES), "")
    replays["fits"] = replays["fits"].map({"True": 1.0, "False": 0.0})
    table = replays.groupby(["good", "agent", "demand"], sort=False).agg(
        profit=("profit", "mean"),
        profit_se=("profit", "sem"),
        order=("order", "mean"),
        seeds=("seed", "count"),
        seeds_that_fit=("fits", lambda x: x.sum(min_count=1)),
    )
    write_csv(results / "profit.csv", table.reset_index().fillna({"profit_se": 0}))


class Profits:
    """`profit.csv`, of these goods."""

    def __init__(self, results: Path, goods: list[str]) -> None:
        table = read_table(results / "profit.csv", text=["good", "agent", "demand"])
        self.goods = goods
        self._table = table.set_index(table["good"].map({cell_text(x): x for x in goods}))

    def of(self, agent: str, law: str = "") -> pd.DataFrame:
        """By good. `half` is that of the 95% interval, and `share` is of the best fixed order's.

        A good for which this agent was not run has NaN.
        """
        table = self._table
        rows = table[(table["agent"] == agent) & (table["demand"] == law)].reindex(self.goods)
        best = table["profit"][table["agent"] == FIXED].reindex(self.goods)
        half = rows["profit_se"] * stdtrit(np.maximum(rows["seeds"] - 1, 1), 0.975)
        scale = 100 / best.where(best > 0)
        return rows.assign(half=half, share=rows["profit"] * scale, half_share=half * scale)

    @property
    def has_weekdays(self) -> bool:
        return bool((self._table["agent"] == BY_WEEKDAY).any())
