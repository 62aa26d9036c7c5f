"""Real exports give the answer of the clean one, with an account of what was read, or a remedy."""

import json
import re
import warnings
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pmdp
from pmdp.advice.deliveries import delivery_timing
from pmdp.advice.logs.log import read_log
from pmdp.advice.sales import Sales
from pmdp.advice.weekdays import weekday_pattern
from pmdp.cli import main
from pmdp.readers.sheets.dates import read_dates

MEANS = np.r_[0.5:3:0.25, 3:36]
TEA = pmdp.inventory(thetas=MEANS, capacity=20, orders=[0, 12])
BREAD = pmdp.inventory(thetas=MEANS, capacity=40, orders="any", perishable=True, unit_cost=1)
SATURDAYS = [1, 1, 1, 1, 1, 2, 1]
DAY = pd.Timedelta(days=1)


def tea(days=30, mean=5, late=False, seed=1):
    stock, rows = 9, []
    for wanted in np.random.default_rng(seed).poisson(mean, days):
        delivered = 12 if stock < 7 else 0
        rows.append((stock, delivered, min(wanted, stock if late else stock + delivered)))
        stock += delivered - rows[-1][2]
    log = pd.DataFrame(rows, columns=["stock", "delivered", "sold"])
    return log.assign(date=pd.date_range("2025-03-03", periods=days))


def bread(days=30, week=(1,), seed=1):
    """It begins on a Monday."""
    random, means = np.random.default_rng(seed), 13 * np.resize(week, days)
    baked = (means + random.integers(0, 7, days)).astype(int)
    sold = np.minimum(random.poisson(means), baked)
    dates = pd.date_range("2025-03-03", periods=days)
    return pd.DataFrame({"date": dates, "delivered": baked, "sold": sold})


def bayes(shelf, sold):
    law = stats.poisson(MEANS[:, None])
    logs = np.where(sold < shelf, law.logpmf(sold), law.logsf(shelf - 1)).sum(axis=1)
    return np.exp(logs - np.logaddexp.reduce(logs))


def posterior_of(log):
    return pytest.approx(bayes((log.get("stock", 0) + log.delivered).values, log.sold.values))


def left(log):
    return log.stock + log.delivered - log.sold


@pytest.fixture
def advise(tmp_path):
    """Through a file. Gives the advice, and all that is said with it as one line."""

    def advise(problem, log, **options):
        path = tmp_path / "till.csv"
        path.write_text(log if isinstance(log, str) else log.to_csv(index=False))
        with warnings.catch_warnings(record=True, action="always") as said:
            advice = pmdp.advise(problem, path, agent="least_gap", **options)
        return advice, " ".join(" ".join([*(str(x.message) for x in said), str(advice)]).split())

    return advise


def test_a_weekday_pattern_is_a_misfit_and_its_remedy_gives_the_newsvendors_order(advise):
    log = bread(82, SATURDAYS)  # up to a Friday
    advice, _ = advise(BREAD, log)
    assert not advice.fits
    assert re.search(r"about 2[4-8] on Saturdays.* --by weekday", advice.findings[0])

    advice, said = advise(BREAD, log, by="weekday")
    assert advice.fits
    assert advice.posterior.tolist() == posterior_of(log[log.date.dt.day_name() == "Saturday"])
    reached = stats.poisson.sf(np.arange(40), MEANS[:, None]).T @ advice.weights
    assert advice.action == np.count_nonzero(reached > (1 + 0.01) / (2.8 + 0.01))
    assert f"order {advice.action} for Saturday 2025-05-24" in said


def test_an_order_that_is_held_down_by_capacity_says_so(advise):
    small = pmdp.inventory(thetas=MEANS, capacity=10, orders="any", perishable=True, unit_cost=1)
    advice, _ = advise(small, bread())
    assert advice.action == 10
    assert "raise capacity" in advice.notes[-1]
    advice, said = advise(BREAD, bread())
    assert advice.action > 10 and "raise capacity" not in said


def test_a_log_of_steps_has_weekdays_too():
    sales = bread(82, SATURDAYS).set_index("date")
    profit = 2.8 * sales.sold - sales.delivered - 0.01 * (sales.delivered - sales.sold)
    log = pd.DataFrame({"state": 0, "action": sales.delivered, "reward": profit, "next_state": 0})
    assert "on Saturdays" in pmdp.advise(BREAD, log).findings[0]
    advice = pmdp.advise(BREAD, log, by="weekday")
    assert advice.posterior.tolist() == posterior_of(sales[sales.index.day_name() == "Saturday"])


def test_a_closed_day_that_is_written_as_no_sales_is_named(advise):
    log = tea(70, mean=np.resize([9, 9, 9, 9, 9, 9, 0], 70))
    advice, _ = advise(TEA, log)
    assert "closed on Sundays, leave their sales blank" in advice.findings[0]
    assert "only for a perishable good" in advice.findings[0]
    assert advise(TEA, log.assign(sold=log.sold.where(log.sold > 0)))[0].fits
    holiday = tea(30, mean=np.where(np.arange(30) == 11, 0, 10))
    assert "nothing was sold in row 13" in advise(TEA, holiday)[1]


def chased(random, means, ratio, small):
    """Each shelf follows the sales of a week before, and only Saturdays may have a large one."""
    shelf, sold = [12] * 7, []
    for t, wanted in enumerate(random.negative_binomial(means / (ratio - 1), 1 / ratio)):
        sold.append(min(wanted, shelf[t]))
        shelf.append(min(sold[t] + 10, 30) if t % 7 == 5 else min(sold[t] + 6, small))
    return Sales(np.array(shelf[:-7]), np.array(sold))


@pytest.mark.parametrize("logs", [20, pytest.param(1000, marks=pytest.mark.exhaustive)])
def test_false_alarms_are_within_the_level_however_orders_were_chosen(logs):
    good, random = replace(BREAD.good, demand="negative_binomial"), np.random.default_rng(1)

    def rejected(sales, level):
        found = weekday_pattern(sales, np.arange(210) % 7, good, level)
        return [found.busiest.number] if found and found.certain else []

    alike = [chased(random, np.full(210, 12), 3, 7) for _ in range(logs)]
    assert sum(len(rejected(x, 0.1)) for x in alike) <= 0.1 * logs
    # Taken for demand, the same sales do have a pattern.
    assert [rejected(Sales(x.shelf + 1, x.sold), 0.1) for x in alike[:5]] == [[5]] * 5
    busy = [chased(random, 12 * np.resize(SATURDAYS, 210), 3, 20) for _ in range(5)]
    assert [rejected(x, 0.004) for x in busy] == [[5]] * 5


def test_a_pattern_is_suggested_before_it_is_a_misfit():
    log, stages = bread(140, [1, 1, 1, 1, 1, 1.5, 1]), []
    for days in range(14, 141, 14):
        advice = pmdp.advise(BREAD, log[:days])
        stages.append((advice.fits, "Demand may depend on the weekday" in " ".join(advice.notes)))
    assert list(dict.fromkeys(stages)) == [(True, False), (True, True), (False, False)]


def test_the_checks_share_one_chance_of_a_false_alarm(monkeypatch):
    from pmdp.advice import deliveries, shop

    levels, infer, pattern = [], shop.infer, shop.weekday_pattern
    monkeypatch.setattr(shop, "infer", lambda *x: levels.append(x[-1]) or infer(*x))
    monkeypatch.setattr(shop, "weekday_pattern", lambda *x: levels.append(x[-1]) or pattern(*x))
    pmdp.advise(TEA, tea())
    assert len(levels) == 2
    assert sum(levels) + deliveries.WRONGLY_LATE == pytest.approx(0.01)


OPEN = bread(70)  # up to Sunday 11 May
MONDAY = OPEN.date.dt.day_name() == "Monday"


@pytest.mark.parametrize(
    ("log", "day"),
    [
        (OPEN, 12),
        (OPEN[~MONDAY], 13),
        (OPEN[~MONDAY | (OPEN.index == 56)], 13),  # it opened once on a Monday
        (OPEN[~MONDAY | (OPEN.index < 28)], 13),  # it used to
        (OPEN[~MONDAY | (OPEN.index != 63)], 12),  # one Monday was a holiday
        (OPEN[(OPEN.index < 21) | (OPEN.index > 62)], 12),  # six weeks were
        (OPEN.assign(sold=OPEN.sold.astype(str).mask(MONDAY, "closed")), 13),
        (OPEN.assign(sold=OPEN.sold * ~MONDAY, delivered=OPEN.delivered * ~MONDAY), 13),
        (OPEN[5::7], 17),  # a stall on Saturdays
        (OPEN[::-1], 12),
        (OPEN.assign(date=(OPEN.date - pd.Timestamp("1899-12-30")).dt.days), 12),
        (OPEN.assign(date=OPEN.date + pd.to_timedelta(23 + 2 * (OPEN.index % 7 > 4), "h")), 12),
        (OPEN.to_csv(index=False) + "-----\n", 12),
        (OPEN.assign(note="").to_csv(index=False) + ",,,signed\n", 12),
        (OPEN.assign(date=OPEN.date.dt.tz_localize("Europe/Berlin")), 12),
        (OPEN.assign(date=(OPEN.date + pd.Timedelta("21h")).dt.tz_localize("US/Pacific")), 12),
        (OPEN.to_csv(index=False) + "2025-05-12,,\n2025-05-13,,\n", 12),
        (OPEN.to_csv(index=False) + "2025-05-12,,holiday\n", 13),
    ],
)
def test_the_next_day_on_which_the_shop_usually_opens(advise, log, day):
    advice, said = advise(BREAD, log, by="weekday")
    assert advice.read.order_for == date(2025, 5, day)
    assert advice.read.first.weekday() == advice.read.order_for.weekday()
    assert "a step is" not in said


RYE = bread(28, seed=2).drop(index=[4, 26, 27])
GOODS = pd.concat([OPEN[:28].assign(item="White"), RYE.assign(item="Dark rye")]).sort_index(
    kind="stable"
)[["date", "item", "delivered", "sold"]]


@pytest.mark.parametrize(
    ("log", "good"),
    [
        (GOODS, "Dark rye"),
        (GOODS[::-1], "dark_rye"),
        (GOODS.sort_values("item", kind="stable"), "Dark rye"),
        (GOODS.rename(columns={"item": "Bezeichnung"}), "Dark rye"),
        (GOODS.assign(date=GOODS.date.mask(GOODS.index.duplicated())), "Dark rye"),
        (GOODS.assign(sku=np.where(GOODS.item == "White", 12, 13)), 13),
        (GOODS.assign(sold=GOODS.sold.where(GOODS.item != "White", -0.5)), "Dark rye"),
        (GOODS.to_csv(index=False) + "Total,,900,800\nTotal,Dark rye,400,300\n", "Dark rye"),
    ],
)
def test_one_good_of_several(advise, log, good):
    advice, said = advise(BREAD, log, good=good)
    assert advice.posterior.tolist() == posterior_of(RYE)
    assert "end on 2025-03-28, and the export on 2025-03-30" in said
    assert advise(BREAD, log, good=good, by="weekday")[0].read.order_for == date(2025, 3, 31)


def test_the_command_takes_the_goods_problem_and_says_what_it_read(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    shop = "{model: inventory, perishable: true, orders: [%d], thetas: [10, 13]}"
    config, log = tmp_path / "shop.yaml", tmp_path / "till.csv"
    config.write_text(f"run: [white]\nproblems:\n  white: {shop % 5}\n  dark_rye: {shop % 7}\n")
    GOODS.to_csv(log, index=False)
    with pytest.raises(SystemExit, match="0"):
        main(["advise", str(config), str(log), "--good", "Dark rye", "--by", "weekday", "--json"])
    answer, mondays = json.loads(capsys.readouterr().out), RYE.loc[[0, 7, 14, 21]]
    assert answer["action"] == 7
    assert answer["read"] == {
        **{"rows": 4, "step": "day", "first": "2025-03-03", "last": "2025-03-24", "closed": []},
        **{"sold_out": (mondays.sold == mondays.delivered).sum(), "stock": 0, "good": "Dark rye"},
        **{"weekday": "Monday", "order_for": "2025-03-31"},
    }


def test_a_good_that_the_config_lacks_is_named(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    config = tmp_path / "shop.yaml"
    config.write_text("problems:\n  white: {model: inventory}\n  rye: {model: inventory}\n")
    with pytest.raises(SystemExit, match="2"):
        main(["advise", str(config), "till.csv", "--good", "Spelt"])
    assert "no problem named 'Spelt'; give --good one of white, rye" in capsys.readouterr().err


def test_the_first_line_says_what_was_read(advise):
    log = tea(mean=8)
    log = log[log.date.dt.day_name() != "Sunday"]
    advice, said = advise(TEA, log)
    assert " ".join(str(advice).split()).startswith(
        "Read 26 rows, each a day, from 2025-03-03 to 2025-04-01, with none on Sundays; "
        f"{(left(log) == 0).sum()} sold out. The stock is now {left(log).iloc[-1]}."
    )
    assert "gap" not in said.replace("expected gap", "").replace("least_gap", "")
    assert "with no dates" in advise(TEA, log.drop(columns="date"))[1]


@pytest.mark.parametrize(
    ("column", "step"),
    [
        ({"date": pd.date_range("2025-03-03", periods=10, freq="7D").delete(4)}, "a week"),
        (
            {"date": pd.Timestamp(0) + pd.to_timedelta([0, 7, 15, 21, 28, 34, 42, 49, 56], "D")},
            "a week",
        ),
        ({"date": pd.date_range("2025-01-31", periods=9, freq="ME")}, "a month"),
        ({"date": pd.date_range("2024-08", periods=9, freq="MS").strftime("%b %Y")}, "a month"),
        ({"date": pd.date_range("2025-03-03", periods=9, freq="3D")}, "3 days"),
        ({"Week no": range(10, 19)}, "a week"),
    ],
)
def test_a_row_that_is_not_a_day_is_named(advise, column, step):
    advice, _ = advise(TEA, tea(9).drop(columns="date").assign(**column))
    assert f"a step is {step}: the demand, the order" in advice.notes[0]


def test_a_shops_unknowns_are_named_in_words(advise):
    for thetas in (pmdp.between([5, 1], [12, 4]), [(m, r) for m in (5, 10, 20) for r in (1, 2)]):
        shop = pmdp.inventory(thetas=thetas, demand="negative_binomial", perishable=True)
        advice, said = advise(shop, bread(60))
        assert "mean demand" in advice.notes[0]
        assert "variance over mean leans" not in said  # no range can go below 1
        assert not re.search(r"theta\b", said)
        assert advice.estimate.index.tolist() == ["theta[0]", "theta[1]"]


LOG, LOAVES = tea(), bread()
LAST, WASTE = LOG.index == 29, LOAVES.delivered - LOAVES.sold


@pytest.mark.parametrize(
    ("columns", "lost", "notice"),
    [
        ({"Closing stock": left(LOG) - 2 * LAST}, 2, "row 31, the stock at closing is not"),
        ({"Closing stock": left(LOG) - 2 * LAST, "Waste": 2 * LAST}, 2, ""),
        ({"Waste": 2 * LAST}, 2, ""),
        ({"Closing stock": left(LOG).mask(LAST)}, 0, ""),
        ({"Closing": "18:00"}, 0, "'Closing' is not used"),
        ({"Closing": 3 * LOG.sold + 100}, 0, "'Closing' is not used"),  # the cash in the till
        ({"Waste": 3}, 0, ""),  # which the stock does not bear out
    ],
)
def test_the_stock_now_is_the_closing_count(advise, columns, lost, notice):
    advice, said = advise(TEA, LOG.assign(**columns))
    assert advice.state == left(LOG).iloc[-1] - lost
    assert advice.posterior.tolist() == posterior_of(LOG)
    assert notice in said if notice else said.startswith("Read")


@pytest.mark.parametrize(
    "columns",
    [
        {"Closing stock": 0},
        {"Closing stock": None},
        {"Closing stock": 0, "Waste": WASTE},
        {"Closing stock": WASTE, "Waste": WASTE},
        {"Opening stock": 0, "Closing stock": WASTE},
        {"Stock": WASTE},
        {"Stock": LOAVES.delivered},
    ],
)
def test_a_perishable_goods_shelf_is_what_was_delivered(advise, columns):
    assert advise(BREAD, LOAVES.assign(**columns))[0].posterior.tolist() == posterior_of(LOAVES)


@pytest.mark.parametrize(("delimiter", "mark"), [(",", ","), (";", "."), ("\t", ",")])
def test_thousands_and_half_a_loaf(tmp_path, delimiter, mark):
    def written(column):
        return column.map("{:,}".format).str.replace(",", mark)

    sold, path = LOAVES.sold + 985, tmp_path / "till.csv"
    log = LOAVES.assign(delivered=written(0 * sold + 1100), sold=written(sold))
    log.loc[3, ["delivered", "sold"]] = "999", "998,5" if mark == "." else "998.5"
    log.to_csv(path, sep=delimiter, index=False)
    with pytest.warns(UserWarning, match="rounded to a whole number on 1 of the 30 days; row 5"):
        till = read_log(pmdp.inventory(thetas=[9], capacity=1100, perishable=True), path)
    assert set(till.shelf) == {999, 1100}
    assert till.sold.tolist() == sold.mask(sold.index == 3, 999).tolist()


def test_books_that_seldom_add_up_are_not_passed_over(advise):
    assert "That is most days" in advise(TEA, LOG.assign(sold=LOG.sold // 2))[1]


def test_deliveries_after_closing_count_for_the_next_day(advise):
    log = tea(60, late=True)
    advice, _ = advise(TEA, log)
    assert advice.posterior.tolist() == pytest.approx(bayes(log.stock.values, log.sold.values))
    assert advice.state == left(log).iloc[-1]
    assert "Deliveries seem to come after closing" in advice.notes[0]
    restocked = log.assign(stock=log.stock + log.delivered)
    assert advise(TEA, restocked)[0].posterior.equals(advice.posterior)
    once_in_time = pd.concat([tea(6), log]).drop(columns="date")
    assert (once_in_time.sold > once_in_time.stock).any()
    assert "Deliveries may come after closing" in advise(TEA, once_in_time)[0].notes[0]


def test_deliveries_in_time_are_not_called_late():
    for log in (tea(15, mean, seed=seed) for seed in range(30) for mean in (2, 5)):
        sales = Sales((log.stock + log.delivered).values, log.sold.values)
        assert delivery_timing(sales, log.stock.values, 20) == "in time"


@pytest.mark.parametrize(
    "form", ["%y.%m.%d", "%d.%m.%y", "%y/%m/%d", "%d%m%Y", "%m%d%Y", "%-d%m%Y"]
)
@pytest.mark.parametrize(("problem", "log"), [(TEA, LOG), (BREAD, LOAVES)], ids=["keeps", "bread"])
def test_dates_with_the_year_at_either_end(advise, problem, log, form):
    written = log.assign(date=log.date.dt.strftime(form))
    for each in (written[::-1], written.sort_values("date")):
        advice, _ = advise(problem, each)
        assert (advice.read.first, advice.read.last) == (date(2025, 3, 3), date(2025, 4, 1))
        assert advice.state == (left(LOG).iloc[-1] if problem is TEA else 0)


def test_dates_that_the_stock_contradicts_are_not_followed(advise):
    mistyped = LOG.assign(date=LOG.date.mask(LOG.index == 9, pd.Timestamp("2052-03-12")))
    for log in (LOG.assign(date=LOG.date.dt.strftime("%d%m%y"))[::-1], mistyped, mistyped[::-1]):
        advice, said = advise(TEA, log)
        assert (advice.state, advice.read.first) == (left(LOG).iloc[-1], None)
        assert "is out of order, but the rows join up" in said


def test_an_offset_from_utc_moves_no_date_and_reorders_no_hour():
    (days,) = read_dates(["2025-03-30T00:00:00+01:00", "2025-03-31T00:00:00+02:00"]).values()
    assert days.astype("datetime64[s]").astype(str).tolist() == [
        *("2025-03-30T00:00:00", "2025-03-31T00:00:00")
    ]
    times = pd.date_range("2025-10-26 01:00", periods=8, freq="30min", tz="Europe/Berlin")
    (seconds,) = read_dates(times.tolist()).values()
    assert set(np.diff(seconds)) == {1800}


def test_days_without_a_row_may_have_sold_nothing(advise):
    log = tea(60, mean=0.9)[lambda x: x.index <= x.sold.to_numpy().nonzero()[0][-1]]
    written = log[(log.sold > 0) | (log.delivered > 0)]
    advice, _ = advise(TEA, written)
    assert advice.posterior.tolist() == posterior_of(written)
    mean = bayes((log.stock + log.delivered).values, log.sold.values) @ MEANS
    assert f"sold nothing, mean demand is {mean:.3g}" in " ".join(advice.notes)
    holiday = tea(mean=9).assign(date=pd.date_range("2025-03-03", periods=31).delete(9))
    advice, said = advise(TEA, holiday)
    assert "gap after row 10" in said
    assert "missing day," not in said


def test_a_good_that_never_keeps_is_called_perishable(advise):
    _, said = advise(TEA, bread().assign(stock=0))
    assert re.search("every day opens empty.* set perishable: true", said)


def test_a_last_row_that_is_not_a_whole_day(advise):
    advice, said = advise(TEA, LOG.assign(sold=LOG.sold.mask(LAST)))
    assert "the last row, 31, has no sales" in said
    assert advice.state == (LOG.stock + LOG.delivered).iloc[-1]
    times = pd.Series([f"18:{minute:02}" for minute in range(30)])
    for last, rows in (("09:10", 29), ("17:30", 30)):
        clock = times.mask(LAST, last)
        stamps = LOAVES.date.dt.strftime("%d/%m/%Y ") + clock
        for log in (LOAVES.assign(time=clock), LOAVES.assign(date=stamps)[::-1]):
            advice, said = advise(BREAD, log)
            assert advice.posterior.tolist() == posterior_of(LOAVES[:rows])
            assert ("is from earlier in the day" in said) == (rows == 29)
    early_sundays = LOAVES[:28].assign(time=np.resize(["18:00"] * 6 + ["12:00"], 28))
    assert advise(BREAD, early_sundays)[0].rows == 28


TWICE = LOG.date[LOG.index // 2].to_numpy()
SUMS = f"sold\n,{LOAVES.delivered.sum()},{LOAVES.sold.sum()}\n"


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        (LOG.assign(date=TWICE, shift=LOG.index % 2), {}, "rows 2, 3 have the same .* Add up"),
        (LOG.assign(date=TWICE + pd.to_timedelta(LOG.index % 2 * 6, "h")), {}, "same day.* Add up"),
        (LOG.assign(date=LOG.index // 2, shift=LOG.index % 2), {}, "have the same 'date'"),
        (LOG.assign(date=LOG.date.mask(LOG.index == 4)), {}, "row 6: 'date' is empty; give"),
        (LOAVES.to_csv(index=False).replace("sold\n", SUMS), {}, "row 2 .* totals .* Delete it"),
        (LOG.assign(stock=LOG.stock.mask(LOG.index == 3, -2)), {}, "row 5: .* add the delivery"),
        (LOG.assign(sold=LOG.sold.mask(LOG.index == 3, -1)), {}, "row 5: .* For a return"),
        (LOAVES.assign(delivered=4006381), {}, "row 2: the shelf held 4,006,381.* correct"),
        (LOG.assign(date=pd.DatetimeIndex(TWICE).day_name()), {}, "rows 2, 3 have the same 'date'"),
        (LOG.drop(columns="date").assign(shift=LOG.index % 2), {}, "'shift' shows parts of days"),
        (LOAVES.assign(sold="a few"), {}, "row 2: .* Give the number of units"),
        (GOODS, {}, "'item' has both 'White' and 'Dark rye'; .* --good NAME"),
        (GOODS, {"good": "Rye"}, "no good 'Rye'; choose one of 'White', 'Dark rye'"),
        (GOODS.assign(item=GOODS.item.mask(GOODS.index > 0)), {"good": "White"}, "name in each"),
        (LOAVES, {"by": "month"}, "by must be .*weekday"),
        (LOAVES[:4], {"by": "weekday"}, "at least a week"),
        (LOAVES.drop(columns="date"), {"by": "weekday"}, "needs a date in each row"),
        (LOAVES.assign(date=LOAVES.date.dt.strftime("%d %b")), {"by": "weekday"}, "with its year"),
        (LOG, {"by": "weekday"}, "one perishable good.* Set perishable: true"),
    ],
)
def test_a_refusal_says_what_to_do(advise, log, options, message):
    with pytest.raises(pmdp.InputError, match=message):
        advise(TEA if "stock" in log else BREAD, log, **options)


@pytest.mark.parametrize("layout", ["%d. {} %y", "{} %d"])
@pytest.mark.parametrize(("march", "april"), [("Mrz", "Apr"), ("Mar", "ápr"), ("marras", "joulu")])
def test_days_of_a_month_whose_name_is_unknown_are_not_dropped(advise, layout, march, april):
    log = tea(days=33)
    names = np.where(log.date.dt.month == 3, march, april)
    written = [day.strftime(layout).format(name) for day, name in zip(log.date, names, strict=True)]
    advice, _ = advise(TEA, log.assign(date=written))
    assert advice.weights == posterior_of(log)
    assert advice.state == left(log).iloc[-1]
    assert advice.read.last == (date(2025, 4, 4) if march == "Mrz" and "%y" in layout else None)


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (
            lambda log: log.rename(columns={"date": "on"}).assign(expires=log.date + 2 * DAY),
            "'expires'",
        ),
        (lambda log: log.assign(date=log.date + 1.05 * DAY), "between midnight and five"),
        (
            lambda log: log.assign(date=log.date + DAY * (365 * (log.index == 9))),
            "in row 11, stands",
        ),
        (
            lambda log: log.assign(closing=(log.delivered - log.sold - 1).clip(0)),
            "neither sold nor",
        ),
    ],
)
def test_what_could_move_the_weekday_or_the_estimate_gets_a_notice(advise, changed, words):
    log = bread()
    assert words in advise(BREAD, changed(log))[1]
    harmless = log.assign(again=log.date, printed="2025-05-01", closing=log.delivered - log.sold)
    assert words not in advise(BREAD, harmless)[1]
    assert "not from" not in advise(BREAD, harmless.assign(expires=log.date + DAY))[1]


@pytest.mark.parametrize("word", ["Week", "Viikko"])
def test_subtotals_that_are_laid_out_like_the_dates_are_no_days(advise, word):
    log, parts = bread(28), []
    for week, days in log.assign(date=log.date.dt.strftime("%b %d, %Y")).groupby(log.index // 7):
        total = days[["delivered", "sold"]].sum().to_frame().T.assign(date=f"{word} {week}, 2025")
        parts += [days, total]
    advice, _ = advise(BREAD, pd.concat(parts))
    assert advice.weights == posterior_of(log)
    assert advice.read.last == date(2025, 3, 30)


def test_the_years_of_another_calendar_give_no_weekdays(advise):
    log = bread()
    advice, _ = advise(BREAD, log.assign(date=log.date.dt.strftime("%d/%m/2568")))
    assert advice.weights == posterior_of(log)
    assert advice.read.first is None
