"""The case study, on generated demand. Only an exhaustive test downloads the restaurant's."""

import warnings

import numpy as np
import pandas as pd
import pytest
from commands import PMDP, build, call, configure, rules
from scipy import stats

import pmdp
from pmdp.case_study.config import load_study
from pmdp.case_study.demand import find_goods, read_demand
from pmdp.case_study.scores import fit_laws
from pmdp.case_study.shop import capacity_for, shop
from pmdp.case_study.trials import SalesAsDemand
from pmdp.runtime.sources import closure

MONEY = {"price": 2.8, "unit_cost": 1, "holding_cost": 0}
DATES = pd.date_range("2025-03-01", periods=42)
ROLLS = np.random.default_rng(1).poisson(3 + 4 * (DATES.day_of_week == 5))
ODD = "=Tea <b>$1$/cup"
TABLE = pd.DataFrame({"date": DATES, "rolls": ROLLS, "sky": "grey", ODD: ROLLS[::-1] // 2})


def newsvendor(demand):
    """The best fixed order is a quantile. Returns what it earns on each day."""
    order = np.quantile(demand, 1.8 / 2.8, method="inverted_cdf")
    return 2.8 * np.minimum(demand, order) - order


def test_demand_as_people_keep_it(tmp_path):
    table = TABLE.assign(date=DATES.strftime("%d.%m.%y"), rolls=TABLE.rolls.mask(TABLE.index == 3))
    text = table[::-1].to_csv(index=False, sep=";", decimal=",")
    (path := tmp_path / "demand.csv").write_text(f"Sales by day\n{text}Summe;120;;50\n")
    with warnings.catch_warnings(record=True, action="always") as said:
        rolls, tea = read_demand(path, find_goods(path))
    words = ["not taken for goods: 'sky'", "row 45, taken for", "newest first", "blank for rolls"]
    assert all(x in str(each.message) for x, each in zip(words, said, strict=True))
    assert rolls.to_dict() == dict(zip(DATES.delete(3), np.delete(ROLLS, 3), strict=True))
    assert (tea.name, tea.tolist()) == (ODD, TABLE[ODD].tolist())
    path.write_text("demand\n1 300\n0\n5\n")
    assert read_demand(path, find_goods(path))[0].tolist() == [1300, 0, 5]
    with pd.ExcelWriter(tmp_path / "demand.xlsx") as book:
        TABLE[["sky"]].to_excel(book, sheet_name="notes", index=False)
        TABLE[["date", "rolls"]].to_excel(book, sheet_name="days", index=False)
    assert find_goods(tmp_path / "demand.xlsx") == ["rolls"]


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (TABLE, {"goods": ["buns"]}, "no column 'buns' .* its headers are 'date', 'rolls'"),
        (TABLE.assign(rolls=ROLLS - 2), {"goods": "rolls"}, r"'rolls': row \d+: .* at least 0"),
        (TABLE.assign(rolls=ROLLS * 1000), {}, "count it in larger units"),
        (TABLE.assign(rolls=0), {}, "has no demand on any day"),
        (pd.concat([TABLE, TABLE]), {}, "same 'date'; give each good a column"),
        (TABLE[["date", "sky"]], {}, "no column of whole numbers"),
        (TABLE, {"price": {"rolls": 3}}, "price: has no entry for =Tea"),
        (TABLE, {"price": 1}, "price must be above unit_cost"),
        (TABLE, {"seeds": 1}, "seeds must be .* at least 2"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not taken for goods")
def test_wrong_studies(tmp_path, table, settings, message):
    table.to_csv(tmp_path / "demand.csv", index=False)
    with pytest.raises(pmdp.InputError, match=message):
        load_study({"file": tmp_path / "demand.csv", **settings}, 1)


def test_the_mistaken_rule_orders_the_poisson_quantile_of_its_mean_sales():
    log = pmdp.replay(shop("poisson", 20, MONEY), ROLLS, SalesAsDemand)
    means = log.sold.expanding().mean()[:-1]
    assert log.action.tolist() == [20, *stats.poisson.ppf(1.8 / 2.8, means)]


@pytest.mark.filterwarnings("ignore:The posterior of")
def test_each_law_is_tested_on_the_whole_demand():
    spread = pd.Series(stats.nbinom(2, 1 / 3).rvs(400, random_state=1))
    found = fit_laws(spread, MONEY)
    assert found["fits"].tolist() == [False, True]
    assert found["mean"].tolist() == pytest.approx([spread.mean()] * 2, abs=0.05)
    assert fit_laws(pd.Series(stats.poisson(4).rvs(400, random_state=1)), MONEY)["fits"].all()


@pytest.mark.slow
def test_a_file_of_ones_own_is_built_and_kept_up_to_date(tmp_path):
    TABLE.to_csv(tmp_path / "demand.csv", index=False)
    configure(tmp_path, replay={"file": "demand.csv", "seeds": 2})
    assert "Saturdays sell" in build(tmp_path)
    profit = (
        pd.read_csv(tmp_path / "results/profit.csv").query("good == 'rolls'").set_index("agent")
    )
    by_weekday = pd.Series(ROLLS).groupby(DATES.day_of_week).transform(newsvendor)
    assert profit.profit["best_fixed"] == pytest.approx(newsvendor(ROLLS).mean())
    assert profit.profit["best_by_weekday"] == pytest.approx(by_weekday.mean())
    row = pd.read_csv(tmp_path / "results/rolls/replays.csv").iloc[1]
    problem = shop(row.demand, capacity_for(pd.Series(ROLLS)), MONEY)
    again = pmdp.replay(problem, ROLLS, row.agent, row.seed)
    assert again.reward.mean() == pytest.approx(row.profit)
    page = (tmp_path / "results/report.html").read_text()
    assert "=Tea &lt;b&gt;$1$/cup" in page
    assert "Stuttgart" not in page
    assert "intact" in call([*PMDP, "verify"], tmp_path)
    assert not rules(build(tmp_path, "--dry-run"))
    TABLE[1:].to_csv(tmp_path / "demand.csv", index=False)
    replays = {"replay", "replay_scores", "replay_fit", "replay_report"}
    assert rules(build(tmp_path, "--dry-run")) == {"demand", *replays, "manifest"}


def test_no_sentence_of_advice_and_no_display_reruns_the_replays():
    modules = closure("pmdp.pipeline.steps.replay") | closure("pmdp.pipeline.steps.demand")
    assert not [name for name in modules if name.startswith("pmdp.report")]
    advice = [name for name in modules if name.startswith("pmdp.advice")]
    assert all(name.startswith("pmdp.advice.logs") for name in advice)  # which read the demand
