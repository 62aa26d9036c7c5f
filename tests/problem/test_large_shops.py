"""Shops whose table of probabilities is too large to write out."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from commands import PMDP, call, configure
from scipy import stats

import pmdp
from pmdp.problem.finite import mean_reward
from pmdp.problem.limits import LIMITS
from pmdp.problem.table import IndexedTable, is_too_large

pytestmark = pytest.mark.filterwarnings("ignore::pmdp.errors.Notice")
BAKERY = {"perishable": True, "unit_cost": 1, "holding_cost": 0}
SPREAD = {"demand": "negative_binomial"}
SHOPS = [
    {"capacity": 14, "orders": "any", **BAKERY},
    {"capacity": 8, "orders": [0, 3, 8], "order_cost": 1, "unit_cost": 0.5},
    {"capacity": 9, "thetas": [[3, 1], [3, 2], [5, 2.5], [7, 3]], **SPREAD},
]


@pytest.mark.parametrize("settings", SHOPS)
def test_a_list_past_the_limit_behaves_as_it_does_when_written_out(settings, monkeypatch):
    whole = pmdp.inventory(**settings)
    monkeypatch.setitem(LIMITS, "table entries", whole.probability.size - 1)
    large = pmdp.inventory(**settings)
    assert is_too_large(large.table) and not isinstance(whole.table, IndexedTable)
    for field in ("pair_state", "pair_action", "offsets", "reward", "next_state"):
        assert getattr(large, field).tolist() == getattr(whole, field).tolist()
    assert large.table[:] == pytest.approx(whole.probability, rel=1e-11, abs=0)
    assert mean_reward(large) == pytest.approx(mean_reward(whole))
    fitting = np.random.default_rng(1).poisson(3, 150)
    for agent, demand in (("thompson", fitting), ("recurrent", 3 + 11 * (fitting % 2))):
        log = pmdp.replay(whole, demand, agent)
        assert pmdp.replay(large, demand, agent).equals(log)
        ours, theirs = pmdp.advise(large, log), pmdp.advise(whole, log)
        assert ours.fits == (demand is fitting)
        assert (ours.findings, ours.notes) == (theirs.findings, theirs.notes)
        assert ours.weights == pytest.approx(theirs.weights, rel=1e-8)


def test_a_range_has_the_table_that_its_law_gives():
    shop = pmdp.inventory(capacity=6, orders="any", order_cost=1, thetas=pmdp.between(1, 9))
    listed = pmdp.inventory(capacity=6, orders="any", order_cost=1, thetas=[2.5, 7])
    again = pickle.loads(pickle.dumps(shop.law))
    assert list(again(2.5, 1, 3)) == list(shop.law(2.5, 1, 3))
    assert shop.reward.tolist() == listed.reward.tolist()
    assert shop.at([2.5, 7]).probability == pytest.approx(listed.probability, rel=1e-12, abs=0)


def test_sales_that_look_alike_are_still_added_up():
    free = pmdp.inventory(capacity=5, price=0, orders="any", thetas=pmdp.between(1, 9), **BAKERY)
    assert free.at([3]).probability == pytest.approx(np.ones((1, 6)))


@pytest.mark.parametrize(
    ("capacity", "settings", "truth"),
    [
        (600, {"orders": [300, 400, 500, 600], "thetas": pmdp.between(100, 600)}, 1),
        (500, {"orders": "any", "thetas": list(range(5, 500, 5))}, 1),
        pytest.param(
            2000,
            {"orders": "any", "thetas": pmdp.between([0, 1], [2000, 50]), **SPREAD},
            9,
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_busy_bakery_is_advised_to_bake_the_newsvendors_quantile(capacity, settings, truth):
    """`truth` is the variance of demand over its mean."""
    mean, random = 0.66 * capacity, np.random.default_rng(2)
    law = stats.poisson(mean) if truth == 1 else stats.nbinom(mean / (truth - 1), 1 / truth)
    baked = random.integers(0.6 * capacity, 0.8 * capacity, 300)
    till = pd.DataFrame({"delivered": baked, "sold": np.minimum(law.rvs(300, random), baked)})
    shop = pmdp.inventory(capacity=capacity, **settings, **BAKERY)
    advice = pmdp.advise(shop, till, agent="least_gap")
    orders = np.array(shop.actions)
    profits = 2.8 * np.r_[0, law.sf(np.arange(capacity)).cumsum()][orders] - orders
    assert advice.fits
    # The mean of 300 days has an error of a 17th of a standard deviation.
    assert advice.action == pytest.approx(orders[profits.argmax()], abs=0.25 * law.std())
    assert not pmdp.advise(shop, till.assign(sold=till.sold // (1 + till.index % 2))).fits


def test_a_sampler_of_a_large_shop_is_saved_and_never_writes_its_table_out(tmp_path):
    shop = pmdp.inventory(capacity=950, orders="any", thetas=pmdp.between(0, 950), **BAKERY)
    assert is_too_large(shop.outline.table)
    tracemalloc.start()
    sampler = pmdp.ThompsonSampler(shop, 1)
    sampler.observe(0, 900, 2.8 * 700 - 900, 0)
    sampler.save(tmp_path / "saved.json")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(sampler.posterior) * len(shop.reward) / 4
    loaded = pmdp.ThompsonSampler.load(tmp_path / "saved.json", shop)
    assert [loaded.act(0) for _ in range(5)] == [sampler.act(0) for _ in range(5)]
    assert sampler.estimate["mean"].item() == pytest.approx(701, abs=0.5)  # gamma(701)
    for use in (pmdp.solve, pmdp.check, lambda x: pmdp.simulate(x, 500, paths=2, horizon=2)):
        with pytest.raises(pmdp.InputError, match="A shop this large works with advise, replay"):
            use(shop)


def test_the_limit_on_outcomes_is_checked_before_they_are_listed():
    with pytest.raises(pmdp.InputError, match=r"too many outcomes: 50,005,000.*counting in boxes"):
        pmdp.inventory(capacity=9999, orders="any", **BAKERY)


@pytest.mark.slow
def test_a_build_refuses_a_large_shop_before_any_job(tmp_path):
    shop = {"model": "inventory", "capacity": 500, "orders": "any", **BAKERY}
    configure(
        tmp_path, problems={"rolls": shop | {"thetas": list(range(5, 500, 5))}}, run=["rolls"]
    )
    said = call([*PMDP, "run", "--configfile", "my.yaml"], tmp_path, status=2)
    assert "problems.rolls: too many table entries" in said
    assert "Traceback" not in said
