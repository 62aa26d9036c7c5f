"""Logs as people keep them give the answer of the clean log, or a message."""

import io
import re
import warnings
import zipfile
from pathlib import Path
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import openpyxl
import pandas as pd
import pytest

import pmdp
from pmdp.cli import main
from pmdp.errors import Notice
from pmdp.readers.sheets.cells import read_amount

TABLE = Path(__file__).parents[2] / "examples/machine.csv"
MACHINE = pmdp.read_csv(TABLE)
STATES = ["good", "good", "worn", "worn", "broken", "good", "good", "good", "worn", "broken"]
LOG = pd.DataFrame(
    {
        "state": STATES[:-1],
        "action": ["repair" if x == "broken" else "run" for x in STATES[:-1]],
        "reward": [{"good": 10, "worn": 9, "broken": -40}[x] for x in STATES[:-1]],
        "next_state": STATES[1:],
    }
)
DATES = pd.date_range("2025-02-24", periods=9)
TEXT = LOG.to_csv(index=False)
NO_NEXT = pd.concat([LOG.drop(columns="next_state"), pd.DataFrame({"state": "broken"}, [9])])


def bayes(log):
    chances = log.merge(pd.read_csv(TABLE), on=["state", "action", "next_state"])
    weights = chances.groupby("theta", sort=False).probability.prod()
    return (weights / weights.sum()).tolist()


@pytest.fixture
def advise(tmp_path):
    """Gives the advice, and the notices as one text. A frame goes through a file."""

    def advise(log, problem=MACHINE, **options):
        path = log
        if not isinstance(log, Path):
            path = tmp_path / "log.csv"
            path.write_text(log if isinstance(log, str) else log.to_csv(index=False))
        with warnings.catch_warnings(record=True, action="always") as said:
            return pmdp.advise(problem, path, **options), " ".join(str(x.message) for x in said)

    return advise


def check(found, rows=LOG, state="broken", notice=""):
    advice, said = found
    assert (advice.fits, advice.state, advice.rows) == (True, state, len(rows))
    assert advice.posterior.tolist() == pytest.approx(bayes(rows))
    assert re.search(notice, said) if notice else not said


@pytest.mark.parametrize(
    "column",
    [
        *(
            {"when": DATES.strftime(form)}
            for form in (
                *("%Y-%m-%d", "%d/%m/%Y", "%-m/%-d/%y", "%d.%m.%Y", "%d-%b-%y", "%B %-d, %Y"),
                *("%Y/%m/%d", "%a %d %b %Y", "%m/%d/%Y 1:30 PM", "%Y-%m-%dT08:00:00+01:00"),
                *("%Y년 %-m월 %-d일", "%Y/%m/%d(火)", "mar. %-d de %B del %Y", "%dth %B %Y"),
                *("%d%b%Y", "%Y-%m-%d %a", "%Y-%m-%d 23:00:00 CET"),
            )
        ),
        {"date": DATES.strftime("%Y%m%d")},
        {"Datum": [f"{day}. März 2025" for day in range(3, 12)]},
        {"Step no.": range(5, 14)},
        {"date": DATES[np.arange(9) // 3]},
        {"date": DATES[np.arange(9) // 3], "shift": np.arange(9) % 3},
        {"day": DATES.day, "month": DATES.month},
    ],
    ids=lambda column: str(next(iter(column.values()))[0]),
)
def test_a_column_of_dates_or_steps_gives_the_order(advise, column):
    log = LOG.assign(**column)
    check(advise(log))
    check(advise(log[::-1]), notice="newest first")
    if not log[list(column)].duplicated().any():
        check(advise(log.sample(frac=1, random_state=1)), notice="out of order")


@pytest.mark.parametrize("form", ["%b %d", "%d-%b", "%d/%m", "%m/%d", "%d.%m."])
@pytest.mark.parametrize("first", ["2024-12-27", "2024-02-25", "2025-02-25"])
def test_dates_with_no_year(advise, form, first):
    log = NO_NEXT.assign(date=pd.date_range(first, periods=10).strftime(form))
    check(advise(log))
    check(advise(log[::-1]), notice="newest first")


def test_words_that_begin_like_a_month_are_no_date(advise):
    for form in ("Output {}", "Kasse 1 Bon {}"):
        check(advise(LOG.assign(note=[form.format(n) for n in range(40, 31, -1)])))


def test_rows_that_join_up_only_backwards_are_refused(advise):
    for log in (LOG, NO_NEXT[:5], LOG.assign(date="2025-01-01")):
        with pytest.raises(pmdp.InputError, match="the rows join up backwards"):
            advise(pd.concat([log] * 3)[::-1])
    assert "join up backwards" in advise(pd.concat([NO_NEXT[:-1].drop(index=[5, 6])] * 3)[::-1])[1]


@pytest.mark.parametrize(
    "column",
    [
        {},
        {"date": [*DATES[:5], *DATES[:4]]},
        {"step": [1, 2, 3, 4, 5, 1, 2, 3, 4]},
        {"date": [*DATES[4:], *DATES[:4]], "machine": [*"AAAAABBBB"]},
    ],
)
def test_several_machines_in_turn_keep_the_order_of_the_file(advise, column):
    log = LOG.iloc[[4, 5, 6, 7, 8, 0, 1, 2, 2]]
    check(advise(log.assign(**column)), log, "worn")


def test_a_column_that_the_joins_contradict_is_not_followed(advise):
    check(advise(LOG.assign(t=range(9, 0, -1))), notice="'t' is out of order, but the rows join up")


def test_day_and_month_that_cannot_be_told_apart(advise):
    check(advise(LOG.assign(date=[f"0{day}/03/2025" for day in range(1, 10)])))  # either will do
    dates = [f"{day:02}/0{month}/2025" for month in (1, 2, 3) for day in (4, 5, 6)]
    check(advise(LOG.assign(date=dates)[::-1]), notice="cannot be told apart. .* day first")
    with pytest.raises(pmdp.InputError, match="day and month cannot be told apart"):
        advise(
            LOG.iloc[[1, 8]].assign(
                date=["01/02/2025", "02/01/2025"], state="good", next_state="worn"
            )
        )


def test_without_next_states_none_is_inferred_across_a_gap(advise):
    check(advise(NO_NEXT))
    check(advise(NO_NEXT.drop(columns="reward")))
    dated = NO_NEXT.assign(day=pd.date_range("2025-01-20", periods=10))
    check(advise(dated.drop(index=6)), LOG.drop(index=[5, 6]), notice="skipped row 7, whose next")
    dated.loc[6, ["state", "action", "reward"]] = None
    check(advise(dated), LOG.drop(index=[5, 6]), notice="skipped row 8, left blank.*skipped row 7")


def test_machines_that_alternate_are_not_taken_for_one(advise):
    both = pd.concat([NO_NEXT.assign(day=range(10), line=x) for x in "AB"]).sort_index(
        kind="stable"
    )
    both = both.drop(index=9)
    with pytest.raises(pmdp.InputError, match="have the same 'day', so which row follows"):
        advise(both)
    found = advise(both, columns={"series": "line"})
    check(found, pd.concat([LOG[:-1]] * 2), "worn", "the end of a series")


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [
        *(
            (x, ".", -40.5)
            for x in ("($40.50)", "$(40.50)", "-£40.5", "$-40.50", "40.50-", "- US$40.5")
        ),
        *(
            (x, ",", -1040.5)
            for x in ("-1.040,50 €", "1 040,5- kr", "EUR −1040,5", "(R$ 1.040,50)")
        ),
        ("$1,234", ".", 1234),
        ("₹1,23,456.00", ".", 123456),
        ("CHF 1'234.50", ".", 1234.5),
        ("40,- €", ",", 40),
        (" $ -   ", ".", 0),
    ],
)
def test_money(cell, mark, value):
    assert read_amount("reward", cell, mark)[0] == value


@pytest.mark.parametrize("cell", ["$5k", "5¢", "(-5)", "-5-", "1$2", "5 DR", "$", "1-2"])
def test_what_is_not_plainly_money_is_refused(cell):
    with pytest.raises(pmdp.InputError, match="not a finite number"):
        read_amount("reward", cell, ".")


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (TEXT.replace("\n", "\n,,EUR,\n", 1), "row 2, taken for units"),
        (TEXT.replace("\n", "\n(name),(name),$ a shift,(name)\n", 1), "row 2, taken for units"),
        (TEXT + "Total,,37,\n", "row 11, taken for totals"),
        (TEXT + ",,37,\n", "row 11, taken for totals"),
        (TEXT + "\nPrinted on: 3 March\n", "row 12, taken for notes"),
        (TEXT.replace("reward", "Reward (EUR)"), ""),
        (LOG.assign(reward=LOG.reward * 100), "read as cents"),
        (LOG.drop(columns="reward"), ""),
        (LOG.rename(columns={"reward": "profit"}), "no column reward, .* 'profit'"),
    ],
)
def test_what_people_add_and_leave_out(advise, text, notice):
    check(advise(text), notice=notice)


def test_other_headers(advise, tmp_path, capsys, monkeypatch):
    log = LOG.rename(columns={"state": "Wear level", "next_state": "state"})
    check(advise(log, columns={"state": "wear level", "next_state": "state"}))
    with pytest.raises(
        pmdp.InputError, match=r"no column 'x' for state; .* 'Wear level', 'action'"
    ):
        advise(log, columns={"state": "x"})
    monkeypatch.setattr("signal.signal", lambda *_: None)
    for words in (["state=Wear level", "next_state=state"], ["state=Wear level,next_state=state"]):
        with pytest.raises(SystemExit, match="0"):
            main(["advise", str(TABLE), str(tmp_path / "log.csv"), "--columns", *words])
        assert "in state broken: repair" in capsys.readouterr().out


def test_rewards_match_at_the_precision_of_the_log(advise):
    shop = pmdp.inventory(holding_cost=0.0125)
    log = pmdp.replay(shop, np.random.default_rng(1).poisson(4, 100))
    exact = pmdp.advise(shop, log).posterior.tolist()
    cents = log.reward.round(2)
    for written in (
        cents,
        cents.astype("float32"),
        log.reward.round(),
        log.reward.map("${:.2f}".format),
    ):
        for advice in (
            advise(log.assign(reward=written), shop)[0],
            pmdp.advise(shop, log.assign(reward=written)),
        ):
            assert (advice.fits, advice.posterior.tolist()) == (True, exact)
    assert (
        "row 5" in pmdp.advise(shop, log.assign(reward=cents + 0.02 * (log.index == 5))).findings[0]
    )
    pmdp.ThompsonSampler(shop).observe(12, "wait", 5.48, 10)
    with pytest.raises(pmdp.InputError, match=r"the nearest is 5\.475"):
        pmdp.ThompsonSampler(shop).observe(12, "wait", 5.5, 10)


def test_rewards_that_are_written_alike_count_as_one(advise):
    def law(p, *_):
        return [(p / 2, 0.1, 0), (0.5 - p / 4, 0.3, 0), (0.5 - p / 4, 2, 0)]

    problem = pmdp.Problem.from_function(law, [0.2, 0.8], [0], ["go"])
    advice, said = advise("state,action,reward,next_state\n0,go,0,0\n", problem)
    assert advice.posterior[0.2] == pytest.approx(0.55 / (0.55 + 0.7))
    assert "too few digits" in said


def test_the_product_likelihood_is_the_samplers():
    def law(flip, *_):
        return [(0.5, x ^ flip, x) for x in (0, 1)]

    with pytest.warns(Notice, match="would reveal"):
        problem = pmdp.Problem.from_function(law, [0, 1], [0, 1], ["go"])
    log = pd.DataFrame([(0, "go", 0, 0)], columns=LOG.columns)
    assert pmdp.advise(problem, log, likelihood="product").posterior.tolist() == [0.5, 0.5]


def workbook(path, table, cells=(), stored=None, **sheets):
    """`stored` replaces the empty value that openpyxl gives to each formula."""
    book, data = openpyxl.Workbook(), io.BytesIO()
    for page, frame in [
        (book.active, table),
        *((book.create_sheet(k), x) for k, x in sheets.items()),
    ]:
        for row in [list(frame.columns), *frame.to_numpy().tolist()]:
            page.append(row)
    for cell, value in dict(cells).items():
        book.active[cell] = value
    book.active["AF1048576"].number_format = "0.00"  # a format alone must not count
    book.save(data)
    with zipfile.ZipFile(data) as old, zipfile.ZipFile(path / "book.xlsx", "w") as new:
        for name in old.namelist():
            xml = old.read(name).decode()
            new.writestr(
                name, xml if stored is None else re.sub("<v ?/>|<v></v>", f"<v>{stored}</v>", xml)
            )
    return path / "book.xlsx"


@pytest.mark.parametrize(
    ("value", "stored", "message"),
    [
        ("#REF!", None, "is the error #REF!"),
        ("=A1", None, "is a formula that was never calculated, =A1; open .* save it"),
        ("=A1", 0, "is a formula that was never calculated"),
    ],
)
def test_rows_of_errors_and_unsaved_formulas_are_named(tmp_path, value, stored, message):
    row = {f"{column}10": value for column in "ABCDEF"}
    with pytest.raises(pmdp.InputError, match=f"row 10: state {message}"):
        pmdp.advise(MACHINE, workbook(tmp_path, LOG, row, stored))
    with pytest.raises(pmdp.InputError, match=f"row 10: theta {message}"):
        pmdp.read_csv(workbook(tmp_path, pd.read_csv(TABLE), row, stored))


def test_errors_that_were_saved_as_text_or_lost_by_pandas(tmp_path):
    (tmp_path / "model.csv").write_text(TABLE.read_text().replace("fast", "#BEZUG!"))
    with pytest.raises(pmdp.InputError, match="row 14: theta is the error #BEZUG!"):
        pmdp.read_csv(tmp_path / "model.csv")
    with pytest.warns(Notice, match="skipped row 9 of the frame"):
        pmdp.advise(MACHINE, LOG.reindex(range(10)))


def test_sound_formulas_and_errors_elsewhere_do_no_harm(tmp_path, advise):
    check(advise(workbook(tmp_path, LOG, {"C2": "=5*2", "G3": "#N/A"}, stored=10)))


def test_the_sheet_with_theta_is_the_model(tmp_path, advise):
    path = workbook(tmp_path, LOG.assign(probability=0.5), model=pd.read_csv(TABLE))
    check(advise(path, pmdp.read_csv(path)))


def test_truth_values_are_one_label_however_they_are_spelt(tmp_path, advise):
    rows = [
        (p, s, "go", t, 0, p if t else 1 - p)
        for p in (0.2, 0.6)
        for s in (True, False)
        for t in (True, False)
    ]
    path = workbook(tmp_path, pd.DataFrame(rows, columns=pd.read_csv(TABLE, nrows=0).columns))
    advice, _ = advise(
        "state,action,next_state\nFalse,go,true\nWAHR,go,TRUE\n", pmdp.read_csv(path)
    )
    assert advice.posterior[0.2] == pytest.approx(0.1)


def test_a_polars_frame():
    polars = pytest.importorskip("polars")
    frame = polars.DataFrame(LOG.to_dict("list"))
    for each in (frame, frame.lazy()):
        assert pmdp.advise(MACHINE, each).posterior.tolist() == pytest.approx(bayes(LOG))


@pytest.mark.parametrize("lake", [["SFH", "FFG"], ["SSH", "SFG"]])
def test_gymnasiums_usual_loop_reports_terminal_states(lake):
    lakes = {p: gym.make("FrozenLake-v1", desc=lake, success_rate=p) for p in (0.5, 0.8)}
    problem = pmdp.Problem.from_gymnasium(lakes)
    sampler, world, rows = pmdp.ThompsonSampler(problem, 1), lakes[0.8].unwrapped, []
    state, _ = world.reset(seed=1)
    while len(rows) < 600 or not rows[-1][-1]:
        after, reward, ended, *_ = world.step(action := sampler.act(state))
        sampler.observe(state, action, reward, after)
        rows.append((state, action, reward, after, ended))
        state = world.reset()[0] if ended else after
    advice = pmdp.advise(problem, pd.DataFrame(rows, columns=[*LOG.columns, "terminated"]))
    assert advice.fits
    assert world.initial_state_distrib[advice.state] > 0
    assert min(advice.posterior[0.8], sampler.posterior[0.8]) > 0.999


def test_environments_that_pose_another_task_than_was_meant():
    with pytest.warns(Notice, match="the optimal policy never ends an episode"):
        pmdp.Problem.from_gymnasium({0: gym.make("CliffWalking-v1")})
    world = SimpleNamespace(P={0: {0: [(1, 0, 1, False)]}})
    with pytest.warns(Notice, match="have the same table"):
        pmdp.Problem.from_gymnasium({0: world, 1: world})
