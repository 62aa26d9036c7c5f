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
from pmdp.case_study.records import Run
from pmdp.case_study.scores import fit_laws, score_replays
from pmdp.case_study.shop import capacity_for, shop
from pmdp.case_study.trials import SalesAsDemand, by_weekday, place_orders
from pmdp.readers.sheets import sheet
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


def read(tmp_path, text):
    """Each good's demand, and the notices."""
    (path := tmp_path / "demand.csv").write_text(text)
    with warnings.catch_warnings(record=True, action="always") as said:
        demand = read_demand(path, find_goods(path))
    return {each.name: each for each in demand}, " ".join(str(each.message) for each in said)


@pytest.mark.parametrize(
    "extra",
    [
        {"weekday": DATES.day_of_week, "is_holiday": 0, "Temp": 12, "Total": 7},
        {"Day of week": DATES.day_of_week + 1, "everything": TABLE.rolls + TABLE[ODD]},
    ],
)
def test_what_is_kept_beside_the_demand_is_not_a_good(tmp_path, extra):
    demand, said = read(tmp_path, TABLE.assign(**extra).to_csv(index=False))
    assert list(demand) == ["rolls", ODD]
    assert all(repr(title) in said for title in extra)


def test_goods_that_only_look_like_something_else_are_kept(tmp_path):
    table = pd.DataFrame({"island loaf": ROLLS, "hash browns": ROLLS > 5, "summer roll": 2})
    assert list(read(tmp_path, table.astype(int).to_csv(index=False))[0]) == list(table)
    assert list(read(tmp_path, "total\n3\n5\n4\n")[0]) == ["total"]


@pytest.mark.parametrize(
    ("delimiter", "usual", "odd", "value"),
    [
        (",", "996", '"1,028"', 1028),
        (",", "7", '"1,028"', 1028),
        (",", "996", "1.028", 1028),
        (";", "996", "1.028", 1028),
        (";", "996,0", "1.028", 1028),
        (",", "996.0", "1.028", 1),
        (",", "3", "2.625", 3),
        (";", "3", "2,25", 2),
    ],
)
def test_thousands_are_told_from_fractions(tmp_path, delimiter, usual, odd, value):
    rows = [f"{day}{delimiter}{odd if day == 5 else usual}" for day in range(1, 21)]
    demand, said = read(tmp_path, "\n".join([f"day{delimiter}rolls", *rows]))
    assert demand["rolls"].iloc[4] == value
    assert ("rounded to a whole number on 1 of the 20 days; row 6" in said) == (value < 1000)


def test_the_library_rounds_a_few_fractions_too():
    problem = pmdp.inventory(capacity=9, orders=[9], perishable=True)
    with pytest.warns(pmdp.errors.Notice, match="1 of the 10 days; row 9 has 4.75"):
        assert pmdp.replay(problem, [3] * 9 + [4.75])["sold"].tolist() == [3] * 9 + [5]


def test_missing_days_get_a_notice_but_a_closed_weekday_does_not(tmp_path):
    table = TABLE[["date", "rolls"]][DATES.day_of_week != 0]
    assert read(tmp_path, table.to_csv(index=False))[1] == ""
    said = read(tmp_path, table.drop([4, 5, 20]).to_csv(index=False))[1]
    assert "no row for 3 of 36 days, the first of them after row 4" in said
    assert "its step is “week”" in read(tmp_path, table[::6].to_csv(index=False))[1]


def test_dates_with_an_offset_keep_their_weekday(tmp_path):
    table = TABLE.assign(date=DATES.strftime("%Y-%m-%dT00:00:00+01:00"))
    assert read(tmp_path, table.to_csv(index=False))[0]["rolls"].index.tolist() == DATES.tolist()


def test_any_header_gets_a_folder_and_the_file_is_not_read_for_each(tmp_path, monkeypatch):
    names = ["paper", "Logs", "a/b", "a_b", "A_B", "نان\u200cها", "...", "{x}" * 30, "profit.csv"]
    table = pd.DataFrame({name: ROLLS + i for i, name in enumerate(names)})
    table.to_csv(path := tmp_path / "demand.csv", index=False)
    reads, read_file = [], sheet.read_file
    monkeypatch.setattr(sheet, "read_file", lambda *x: reads.append(x) or read_file(*x))
    folders = load_study({"file": path}, 1).folders
    assert len(reads) == 2
    assert list(folders.values()) == names
    assert len({x.lower() for x in folders} - {"paper", "logs", "profit.csv", ""}) == len(names)
    assert pd.concat(read_demand(path, names), axis=1).equals(table)


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (TABLE, {"goods": ["buns"]}, "no column 'buns' .* its headers are 'date', 'rolls'"),
        (TABLE.assign(rolls=ROLLS - 2), {"goods": "rolls"}, r"'rolls': row \d+: .* at least 0"),
        (TABLE.assign(rolls=ROLLS * 1000), {}, "count it in larger units"),
        (TABLE.assign(rolls=ROLLS + 0.25), {"goods": "rolls"}, "a fraction on 42 of the 42 days"),
        (TABLE, {"price": {"rols": 3}}, "price: unknown good 'rols'; the nearest .* 'rolls'"),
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


def test_an_agent_by_weekday_learns_each_weekday_from_that_weekday_alone():
    weekday = np.arange(420) % 7
    means = np.where(weekday == 5, 20, 6)
    demand, problem = np.random.default_rng(3).poisson(means), shop("poisson", 30, MONEY)
    orders = by_weekday(problem, demand, weekday, "thompson", 1)
    best = stats.poisson.ppf(1.8 / 2.8, means)
    assert np.abs(orders - best)[210:].mean() < 1  # with one posterior, it is over 3
    other = by_weekday(problem, np.where(weekday == 5, 0, demand), weekday, "thompson", 1)
    assert ((other != orders) <= (weekday == 5)).all() and (other != orders).any()


@pytest.mark.parametrize("index", [None, pd.date_range("2025-01-06", periods=12, freq="7D")])
def test_without_weekdays_there_is_a_baseline_and_nothing_by_weekday(index):
    demand = pd.Series([2, 4, 4, 4, 4, 4, 5, 9, 0, 9, 9, 9], index)
    orders = place_orders(demand, MONEY, [])
    assert list(orders) == [Run("sales_as_demand"), Run("first_week_mean")]
    profit = score_replays(demand, MONEY, orders).set_index("agent")["profit"]
    assert list(profit.index) == ["sales_as_demand", "first_week_mean", "best_fixed"]
    assert profit["first_week_mean"] == pytest.approx(2.8 * 42 / 12 - 4)  # 4 ordered, 42 sold


def test_a_weekly_pattern_is_a_misfit_only_with_the_dates():
    dates = pd.date_range("2025-01-06", periods=280)
    busy = np.random.default_rng(4).poisson(np.where(dates.day_of_week == 5, 8, 4))
    found = fit_laws(pd.Series(busy, dates), MONEY).iloc[1]
    assert found["fits"] and not found["fits_with_dates"]
    shuffled = pd.Series(np.random.default_rng(5).permutation(busy), dates)
    assert fit_laws(shuffled, MONEY).iloc[1]["fits_with_dates"]


@pytest.mark.filterwarnings("ignore:The posterior of")
def test_each_law_is_tested_on_the_whole_demand():
    spread = pd.Series(stats.nbinom(2, 1 / 3).rvs(400, random_state=1))
    found = fit_laws(spread, MONEY)
    assert found["fits"].tolist() == [False, True]
    assert found["mean"].tolist() == pytest.approx([spread.mean()] * 2, abs=0.05)
    assert fit_laws(pd.Series(stats.poisson(4).rvs(400, random_state=1)), MONEY)["fits"].all()


def test_a_day_too_far_out_for_floating_point_is_named():
    demand = pd.Series([*stats.poisson(20).rvs(99, random_state=1), 600])
    poisson = fit_laws(demand, MONEY).iloc[0]
    assert not poisson["fits"] and "On 1 of the days" in poisson["findings"]
    assert "1e-300" not in fit_laws(demand.clip(upper=100), MONEY)["findings"][0]


@pytest.mark.slow
def test_a_file_of_ones_own_is_built_and_kept_up_to_date(tmp_path):
    TABLE.to_csv(tmp_path / "demand.csv", index=False)
    configure(tmp_path, replay={"file": "demand.csv", "seeds": 2})
    assert "Saturdays sell" in build(tmp_path)
    summary = (tmp_path / "results/summary.txt").read_text().splitlines()
    assert "the first week's mean" in summary[1] and "for each weekday" in summary[1]
    profit = (
        pd.read_csv(tmp_path / "results/profit.csv").query("good == 'rolls'").set_index("agent")
    )
    hindsight = pd.Series(ROLLS).groupby(DATES.day_of_week).transform(newsvendor)
    assert profit.profit["best_fixed"] == pytest.approx(newsvendor(ROLLS).mean())
    assert profit.profit["best_by_weekday"] == pytest.approx(hindsight.mean())
    row = pd.read_csv(tmp_path / "results/rolls/replays.csv").iloc[1]
    problem = shop(row.demand, capacity_for(pd.Series(ROLLS)), MONEY)
    again = pmdp.replay(problem, ROLLS, row.agent, row.seed)
    assert again.reward.mean() == pytest.approx(row.profit)
    row = pd.read_csv(tmp_path / "results/rolls/replays.csv").set_index("agent")
    orders = pd.read_csv(tmp_path / "results/rolls/orders.csv")["thompson_by_weekday poisson 1000"]
    earned = (2.8 * np.minimum(orders, ROLLS) - orders).mean()
    assert row.profit["thompson_by_weekday"].iloc[0] == pytest.approx(earned)
    page = (tmp_path / "results/report.html").read_text()
    assert "=Tea &lt;b&gt;$1$/cup" in page
    assert "Stuttgart" not in page
    assert "intact" in call([*PMDP, "verify"], tmp_path)
    assert not rules(build(tmp_path, "--dry-run"))
    TABLE[1:].to_csv(tmp_path / "demand.csv", index=False)
    replays = {"replay", "replay_scores", "replay_fit", "replay_report"}
    replays |= {"profit_table", "profit_figure"}
    assert rules(build(tmp_path, "--dry-run")) == {"demand", *replays, "manifest"}


def test_no_sentence_of_advice_and_no_display_reruns_the_replays():
    modules = closure("pmdp.pipeline.steps.replay") | closure("pmdp.pipeline.steps.demand")
    assert not [name for name in modules if name.startswith("pmdp.report")]
    advice = [name for name in modules if name.startswith("pmdp.advice")]
    assert all(name.startswith("pmdp.advice.logs") for name in advice)  # which read the demand


def test_a_slow_good_may_have_dashes_for_its_zeros(tmp_path):
    cakes = np.where(TABLE.index % 20, "-", "1")
    others = {"remarks": "-", "discount": np.where(TABLE.index % 20, "-", "10%")}
    demand, said = read(tmp_path, TABLE.assign(cakes=cakes, **others).to_csv(index=False))
    assert demand["cakes"].tolist() == (cakes == "1").tolist()
    assert "not taken for goods: 'sky', 'remarks', 'discount'" in said


def test_the_test_of_fit_says_nothing_of_an_order():
    assert not fit_laws(pd.Series(ROLLS), MONEY).findings.str.contains("This order").any()
