"""Tabulate, draw and write up the case study."""

from pathlib import Path

import pandas as pd

from pmdp.case_study.report import Findings, profit_table
from pmdp.report.style import house_style, save
from pmdp.results.reading import read_recorded_demand
from pmdp.results.store import write_csv
from pmdp.runtime.atomic import write_text


@house_style()
def run(
    results: Path, folders: list[str], money: list[tuple[str, dict[str, float]]], file: str | None
) -> None:
    goods = [good for good, _ in money]
    replays, fits = (
        pd.concat([pd.read_csv(results / x / name) for x in folders], keys=goods, names=["good"])
        for name in ("replays.csv", "fit.csv")
    )
    profits = profit_table(replays.reset_index(0))
    write_csv(results / "profit.csv", profits)
    demand = read_recorded_demand(results, goods)
    found = Findings(file, dict(money), demand, profits, fits.reset_index(0))
    save(found.figure(), results / "figures" / "profit")
    write_text(results / "report.html", found.page(results / "figures" / "profit.png"))
    write_text(results / "summary.txt", "".join(f"{line}\n" for line in found.sentences()))
