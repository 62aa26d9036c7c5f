"""The inventory's further keys, a till's log, and replay."""

import warnings

import numpy as np
import pandas as pd
import pytest
from references import law_of
from scipy import stats

import pmdp
from pmdp.errors import Notice
from pmdp.models.distributions import censored_negative_binomial
from pmdp.problem.finite import GridProblem

SPREAD = {"demand": "negative_binomial"}


def demand_law(mean, ratio=1):
    return stats.poisson(mean) if ratio == 1 else stats.nbinom(mean / (ratio - 1), 1 / ratio)


def till(law, days, seed=1):
    """A shop that tops its shelf up by odd amounts, and often sells out."""
    random, stock, rows = np.random.default_rng(seed), 5, []
    for wanted in law.rvs(days, random_state=random):
        delivered = int(random.integers(1, 9)) * (stock < 4)
        rows.append((stock, delivered, min(wanted, stock + delivered)))
        stock += delivered - rows[-1][2]
    log = pd.DataFrame(rows, columns=["stock", "delivered", "sold"])
    return log.assign(date=pd.date_range("2025-01-01", periods=days))


def log_likelihood(log, law):
    """`law` may have arrays of arguments, with a last axis of length 1."""
    shelf, sold = (log.stock + log.delivered).to_numpy(), log.sold.to_numpy()
    (shelf, sold), days = np.unique([shelf, sold], axis=1, return_counts=True)
    return np.where(sold < shelf, law.logpmf(sold), law.logsf(shelf - 1)) @ days


def bayes(log, laws):
    logs = np.array([log_likelihood(log, law) for law in laws])
    return np.exp(logs - np.logaddexp.reduce(logs))


@pytest.mark.parametrize(("mean", "ratio"), [(4, 1), (4, 1.001), (0.01, 30), (30, 5), (300, 2)])
def test_negative_binomial_sales(mean, ratio):
    law = demand_law(mean, ratio)
    for shelf in (0, 1, 32, 90):
        expected = [*law.pmf(range(shelf)), law.sf(shelf - 1)]
        assert censored_negative_binomial(mean, ratio, shelf) == pytest.approx(expected, 1e-9, 0)


@pytest.mark.parametrize("excess", [1e-15, 1e-13, 1e-11, 1e-9])
def test_a_ratio_near_1_is_near_poisson(excess):
    near, poisson = (censored_negative_binomial(7.3, 1 + x, 25) for x in (excess, 0))
    assert near == pytest.approx(poisson, rel=30 * excess + 1e-12, abs=0)


@pytest.mark.parametrize("theta", [(6, 1), (6, 3)])
def test_a_perishable_good_is_the_newsvendor(theta):
    costs = {"unit_cost": 1, "holding_cost": 0.1, "order_cost": 0.5}
    problem = pmdp.inventory(thetas=[theta], **SPREAD, orders="any", perishable=True, **costs)
    law = demand_law(*theta)
    order = int(law.ppf((2.8 - 1) / (2.8 + 0.1)))
    sales = law.sf(range(order)).sum()
    best = pmdp.solve(problem).to_frame().iloc[0]
    assert best.action == order
    assert best.gain == pytest.approx(2.8 * sales - order - 0.1 * (order - sales) - 0.5)


def test_orders_that_overflow_are_not_available_and_only_real_ones_cost():
    problem = pmdp.inventory(capacity=6, orders=[0, 2, 5], order_cost=3, holding_cost=0, thetas=[1])
    assert [len(problem.actions_in(s)) for s in problem.states] == [3, 3, 2, 2, 2, 1, 1]
    assert law_of(problem, 1, 0, 0) == {(0, 0): 1}
    assert law_of(problem, 1, 1, 2)[-7, 3] == pytest.approx(np.exp(-1))
    full = pmdp.inventory(capacity=2, order_cost=3, holding_cost=0, thetas=[1])
    assert law_of(full, 1, 2, "restock") == law_of(full, 1, 2, "wait")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"orders": [5, 10]}, "orders must include 0"),
        ({"orders": "all"}, "orders must be a list of quantities, or any"),
        ({"orders": [0, 2.5]}, "each of orders must be a whole number"),
        ({"demand": "normal"}, "demand must be one of poisson, negative_binomial"),
        ({**SPREAD, "thetas": pmdp.between(1, 10)}, r"each of thetas is \[mean, variance over"),
        ({**SPREAD, "thetas": [(4, 0.5)]}, "variance over mean .* at least 1"),
        ({"orders": "any", "capacity": 3000}, "too many outcomes"),
        ({"orders": "any", "capacity": 200, "thetas": pmdp.between(1, 9)}, "list fewer quantities"),
    ],
)
def test_wrong_settings(settings, message):
    with pytest.raises(pmdp.InputError, match=message):
        pmdp.inventory(**settings)


@pytest.mark.parametrize("settings", [{}, {"price": 0, "holding_cost": 0}, {"rewards_seen": False}])
def test_a_till_gives_the_posterior_of_censored_sales(settings):
    log, means = till(demand_law(4.3), 60), [3.5, 4, 4.5, 5]
    advice = pmdp.advise(pmdp.inventory(thetas=means, **settings), log)
    assert advice.posterior.tolist() == pytest.approx(bayes(log, map(demand_law, means)))
    assert (advice.fits, advice.state) == (True, log.eval("stock + delivered - sold").iloc[-1])


LOG, SHOP = till(demand_law(4.3), 20), pmdp.inventory(thetas=[3, 4, 5])
TEXT = LOG[["date", "stock", "delivered", "sold"]].to_csv(index=False)
TOTALS = f"{LOG.stock.sum()},{LOG.delivered.sum()},{LOG.sold.sum()}\n"
BLANK = LOG.astype({"stock": float, "delivered": float, "sold": float})
DAYS, CLOSING = list(range(20)), LOG.stock + LOG.delivered - LOG.sold


@pytest.mark.parametrize(
    ("log", "days", "notice"),
    [
        (TEXT.replace("stock", "Opening stock").replace("sold", "Units sold (kg)"), DAYS, ""),
        (TEXT.replace(",0,", ",,"), DAYS, ""),
        (f"{TEXT}Total,{TOTALS}", DAYS, "row 22, taken for totals"),
        (f"{TEXT},{TOTALS}", DAYS, "row 22, taken for totals"),
        (f"{TEXT}2025-01-21,,,\n2025-01-22,,,\n", DAYS, "skipped rows 22, 23"),
        (f"{TEXT}Итого,{TOTALS}", DAYS, "row 22, taken for totals"),
        (f"{TEXT}Moyenne,5,2,4\nPage 1 of 1\n", DAYS, "rows 22, 23, taken for headings or totals"),
        (TEXT.replace("stock", '"Opening\nstock"'), DAYS, ""),
        (
            LOG.assign(sold=LOG.sold.map("{} Stk.".format), stock=LOG.stock.map('="{}"'.format)),
            DAYS,
            "",
        ),
        (LOG.assign(sold=[chr(0x660 + n) for n in LOG.sold]), DAYS, ""),
        (LOG.assign(stock=CLOSING), DAYS, "read as the stock at closing"),
        (LOG.assign(stock=LOG.stock + LOG.delivered), DAYS, "stock after the day's delivery"),
        (LOG.assign(closing=CLOSING), DAYS, ""),
        (LOG.drop(columns="stock").assign(closing=CLOSING)[-1:], DAYS[-1:], "stock at closing"),
        (LOG[::-1], DAYS, "newest first"),
        (LOG.sample(frac=1, random_state=1).set_index("date"), DAYS, "out of order"),
        (LOG.drop([4, 5]), [*DAYS[:4], *DAYS[6:]], "gap after row 3"),
        (BLANK.assign(sold=BLANK.sold.mask(LOG.index == 7)), [*DAYS[:7], *DAYS[8:]], "row 7"),
        (BLANK.assign(stock=BLANK.stock.mask(LOG.index % 7 > 0)), DAYS, ""),
    ],
)
def test_a_till_as_people_keep_it(tmp_path, log, days, notice):
    if isinstance(log, str):
        (tmp_path / "till.csv").write_text(log)
        log = tmp_path / "till.csv"
    with warnings.catch_warnings(record=True, action="always") as said:
        advice = pmdp.advise(SHOP, log)
    assert [notice in str(each.message) for each in said] == [True] * bool(notice)
    assert advice.state == LOG.eval("stock + delivered - sold").iloc[-1]
    assert advice.posterior.tolist() == pytest.approx(
        bayes(LOG.loc[days], map(demand_law, [3, 4, 5]))
    )


@pytest.mark.parametrize(("title", "page"), [("Продано", "cp1251"), ("販売数", "cp932")])
def test_a_header_is_found_in_another_code_page(tmp_path, title, page):
    (tmp_path / "till.csv").write_text(TEXT.replace("sold", title), encoding=page)
    with pytest.warns(Notice, match="is not UTF-8"):
        advice = pmdp.advise(SHOP, tmp_path / "till.csv", columns={"sold": title})
    assert advice.posterior.equals(pmdp.advise(SHOP, LOG).posterior)


def test_a_last_row_with_only_the_stock_is_the_present():
    today = pd.DataFrame({"stock": [17], "date": [pd.Timestamp("2025-01-21")]}, index=[20])
    with pytest.warns(Notice, match="row 20, the stock is not what the day before left"):
        advice = pmdp.advise(SHOP, pd.concat([LOG, today]))
    assert (advice.state, advice.rows) == (17, 20)


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (LOG.assign(sold=LOG.sold.astype(str) + " dozen"), "row 0: sold .* is not a finite number"),
        (LOG.drop(columns="date")[::-1], "join up backwards"),
        (pd.concat([LOG, LOG]), "have the same 'date'; a till's log is of one good"),
        (LOG.assign(product=["tea", "jam"] * 10), "'product' has both 'tea' and 'jam'"),
        (LOG.assign(sold=LOG.sold + 0.5), "row 0: sold must be a whole number"),
        (LOG[:1].assign(delivered=90), "row 0: .* from 0 to the model's capacity, 30"),
        (LOG.rename(columns={"sold": "sales"}), "no column sold; its headers are .*'sales'"),
    ],
)
def test_a_till_that_would_be_misread_is_refused(log, message):
    with pytest.raises(pmdp.InputError, match=message):
        pmdp.advise(SHOP, log)


def test_a_shelf_over_capacity_counts_and_sales_over_the_shelf_do_not():
    log = pd.DataFrame({"stock": 0, "delivered": [45, 2, 6], "sold": [3, 4, 6]})
    problem = pmdp.inventory(thetas=[3, 4], perishable=True)
    with pytest.warns(Notice, match="row 0, the shelf held more than capacity"):
        advice = pmdp.advise(problem, log.drop(columns="stock"))
    assert "row 1 (2 on the shelf, 4 sold)" in advice.findings[0]
    assert advice.posterior.tolist() == pytest.approx(bayes(log.drop(1), map(demand_law, [3, 4])))


@pytest.mark.parametrize("perishable", [False, True])
def test_over_dispersion_is_named_with_its_remedy(perishable):
    demand = demand_law(4, 2.5).rvs(1500, random_state=1)
    shop = {"capacity": 12, "orders": "any", "unit_cost": 0.5, "perishable": perishable}
    log = pmdp.replay(poisson := pmdp.inventory(**shop), demand)
    sales = log.rename(columns={"state": "stock", "action": "delivered"})[
        ["stock", "delivered", "sold"]
    ]
    for each in (log, sales):
        finding = pmdp.advise(poisson, each).findings[0]
        assert float(finding.split()[2]) == pytest.approx(2.5, abs=0.4)
        assert "times as much as Poisson demand allows" in finding
        assert "demand: negative_binomial" in finding
    assert pmdp.advise(pmdp.inventory(**shop, **SPREAD, thetas=[(4, 1), (4, 2.5)]), sales).fits


def test_a_wrong_mean_or_steady_sales_are_not_called_over_dispersed():
    assert "Sales vary" not in " ".join(pmdp.advise(SHOP, till(demand_law(2), 400)).findings)
    assert "Sales vary only 0." in pmdp.advise(SHOP, till(stats.binom(5, 0.8), 400)).findings[0]


class Follower:
    """Fills the shelf to what it last sold, and at random up to three more."""

    def __init__(self, problem, rng):
        self.rng, self.sold = rng, 3

    def act(self, state):
        return max(min(self.sold + self.rng.integers(4), 10) - state, 0)

    def observe(self, state, action, reward, next_state):
        self.sold = state + action - next_state


@pytest.mark.parametrize(
    "agent", ["thompson", "least_gap", lambda p, s, rng: int(s < 3) * 4, Follower]
)
def test_demand_that_an_agent_could_not_see_changes_none_of_its_actions(agent):
    problem = pmdp.inventory(
        capacity=10, orders="any", holding_cost=0.5, thetas=np.arange(2, 7, 0.2)
    )
    log = pmdp.replay(problem, demand_law(4).rvs(150, random_state=2), agent, seed=3)
    shelf = log.state + log.action
    assert log.sold.tolist() == np.minimum(log.demand, shelf).tolist()
    assert (
        log.state[1:].tolist() == log.next_state[:-1].tolist() == (shelf - log.sold)[:-1].tolist()
    )
    assert log.reward.tolist() == pytest.approx(
        2.8 * log.sold - 2 * log.action - log.next_state / 2
    )
    hidden = log.sold == shelf
    assert 20 < hidden.sum() < 140
    again = pmdp.replay(problem, log.demand + 50 * hidden, agent, seed=3)
    assert again.drop(columns="demand").equals(log.drop(columns="demand"))
    assert not pmdp.replay(problem, log.demand // 2, agent, seed=3).action.equals(log.action)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ((pmdp.admission(), [1]), "needs a problem from pmdp.inventory"),
        ((SHOP, pd.Series([1, None], ["mon", "tue"])), "row tue has nan"),
        ((SHOP, [1, -2]), "row 1 has -2"),
        ((SHOP, LOG), "demand must be one column"),
        ((SHOP, [1], Follower), "on day 1, in state 0, the agent's action must be one of wait"),
    ],
)
def test_wrong_replays(given, message):
    with pytest.raises(pmdp.InputError, match=message):
        pmdp.replay(*given)


@pytest.mark.parametrize("thetas", [pmdp.between(0, 40), pmdp.between([0, 1], [9, 30])])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"orders": [0, 3], "rewards_seen": False, "order_cost": 1},
        {"orders": "any", "perishable": True},
        {"orders": "any", "perishable": True, "price": 0, "holding_cost": 0, "unit_cost": 0},
    ],
)
def test_the_points_of_a_range_are_the_problem_that_lists_them(thetas, settings):
    settings = {"capacity": 8, **settings} | (SPREAD if thetas.ends.size > 2 else {})
    whole = pmdp.inventory(thetas=thetas, **settings)
    drawn = GridProblem.of(whole.at(whole.outline.thetas), np.ones(len(whole.outline.thetas)))
    assert drawn.probability == pytest.approx(whole.outline.probability, rel=1e-9, abs=0)
    ours, theirs = pmdp.solve(drawn), pmdp.solve(whole.outline)
    assert ours.choice.tolist() == theirs.choice.tolist()
    assert ours.gain == pytest.approx(theirs.gain)
    assert ours.action_gap == pytest.approx(theirs.action_gap, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("ratio", [1, 2.2])
def test_the_posterior_of_censored_sales_agrees_with_quadrature(ratio):
    log, ends = till(demand_law(4.3, ratio), 120), np.array([[1, 1], [10, 5]])[:, : 1 + (ratio > 1)]
    assert (log.sold == log.stock + log.delivered).sum() > 30
    nodes, weights = np.polynomial.legendre.leggauss(120)
    points = np.meshgrid(*(low + (high - low) * (nodes + 1) / 2 for low, high in ends.T))
    means, ratios = points[0][..., None], points[-1][..., None]
    law = stats.nbinom(means / (ratios - 1), 1 / ratios) if ratio > 1 else stats.poisson(means)
    logs = log_likelihood(log, law)
    mass = np.exp(logs - logs.max()) * (np.outer(weights, weights) if ratio > 1 else weights)
    problem = pmdp.inventory(thetas=pmdp.between(*ends), **SPREAD if ratio > 1 else {})
    for found, values in zip(pmdp.advise(problem, log).estimate.itertuples(), points, strict=True):
        mean = np.average(values, weights=mass)
        sd = np.sqrt(np.average((values - mean) ** 2, weights=mass))
        assert [found.mean, found.sd] == pytest.approx([mean, sd], abs=sd / 100)


def test_a_perishable_good_that_sells_from_old_stock_gets_a_notice():
    log = pd.DataFrame({"stock": [0, 7, 4], "delivered": [10, None, None], "sold": [3, 3, 2]})
    with pytest.warns(UserWarning, match="sell from stock with no delivery"):
        pmdp.advise(pmdp.inventory(perishable=True), log)
