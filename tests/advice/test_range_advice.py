import json

import numpy as np
import pandas as pd
import pytest
from ranges import arms, bet, summary, tosses
from scipy import stats

import pmdp
from pmdp.advice.evidence import read_evidence
from pmdp.errors import Caveat, Notice
from pmdp.inference.lattice import locate_closely
from pmdp.inference.likelihood import Observed

SHOP = pmdp.inventory(thetas=pmdp.between(1, 10), capacity=8, perishable=True, orders=[3, 6])


def errors(estimate, expected):
    """In standard deviations of the posterior."""
    expected = np.atleast_2d(expected)
    return np.abs(np.asarray(estimate) - expected) / expected[:, 1:2]


def quadrature(axes, logs):
    """An estimate from the log density on a fine, full grid."""
    weights, rows = np.exp(logs - logs.max()), []
    for j, x in enumerate(axes):
        mass = np.moveaxis(weights, j, 0).reshape(len(x), -1).sum(axis=1) / weights.sum()
        ends = np.interp([0.025, 0.975], mass.cumsum() - mass / 2, x)
        rows.append([mass @ x, np.sqrt(mass @ (x - mass @ x) ** 2), *ends])
    return np.array(rows)


def till(demand, shelves):
    return pd.DataFrame({"stock": 0, "delivered": shelves, "sold": np.minimum(demand, shelves)})


@pytest.mark.parametrize(
    ("heads", "total"), [(7, 20), (0, 20), (20, 20), (1, 5000), (437_000, 1_000_000)]
)
@pytest.mark.parametrize("prior", [(1, 1), (0.5, 0.5), (30, 10)])
def test_a_coin_has_its_beta_posterior(heads, total, prior):
    problem = bet(prior=stats.beta(*prior))
    counts = read_evidence(problem, tosses(1, 2)).counts * 0
    counts[-2:] = total - heads, heads
    exact = summary(stats.beta(prior[0] + heads, prior[1] + total - heads))
    estimate = locate_closely(problem, Observed(problem, counts)).estimate()
    assert errors(estimate, exact).max() < 0.05


def test_advice_has_the_estimate_and_shows_no_grid():
    advice, exact = pmdp.advise(bet(), tosses(27, 50)), stats.beta(28, 24)
    assert advice.estimate.columns.tolist() == ["mean", "sd", "low", "high"]
    assert errors(advice.estimate, summary(exact)).max() < 0.05
    assert advice.options[0][1] == pytest.approx(exact.cdf(0.5), abs=0.01)
    loss = exact.expect(lambda x: 2 * x - 1, lb=0.5)
    assert advice.options[0][2] == pytest.approx(loss, rel=0.02)
    assert len(str(advice).splitlines()) < 12
    record = json.loads(json.dumps(advice.to_dict()))
    assert record["posterior"] is None
    assert record["estimate"] == advice.estimate.to_dict("records")
    assert advice.fits
    assert not advice.notes


def test_the_advised_action_is_a_draw_from_the_posterior():
    random = np.random.default_rng(0)
    logs = (tosses(12, 20).sample(frac=1, random_state=random) for _ in range(60))
    tails = sum(pmdp.advise(bet(), log).action == "tails" for log in logs)
    assert stats.binomtest(tails, 60, stats.beta.cdf(0.5, 13, 9)).pvalue > 0.01
    assert stats.binomtest(tails, 60, 0.5).pvalue < 0.01


def test_several_peaks_are_all_kept():
    def chance(theta):
        return 0.5 + 0.4 * np.sin(22 * theta)

    x = np.linspace(0, 1, 400_001)
    exact = quadrature([x], stats.binom.logpmf(30_000, 50_000, chance(x)))
    assert (
        errors(pmdp.advise(bet(chance=chance), tosses(30_000, 50_000)).estimate, exact).max() < 0.05
    )


@pytest.mark.parametrize("count", [2, 3])
def test_independent_unknowns_have_their_own_posteriors(count):
    seen = [(3, 20), (4400, 10_000), (90, 100)][:count]
    log = pd.concat([tosses(*each, arm) for arm, each in enumerate(seen)])
    exact = [summary(stats.beta(2 + heads, 1 + total - heads)) for heads, total in seen]
    advice = pmdp.advise(arms(count, prior=stats.beta(2, 1)), log)
    assert errors(advice.estimate, exact).max() < 0.05


@pytest.mark.parametrize("days", [20, 3000])
def test_two_dependent_unknowns_agree_with_quadrature(days):
    problem = pmdp.inventory(
        thetas=pmdp.between([1, 1], [10, 4]), demand="negative_binomial", capacity=6
    )
    log = till(np.random.default_rng(1).negative_binomial(4.4, 0.5, days), 6)
    axes = [low + (high - low) * (np.arange(700) + 0.5) / 700 for low, high in ((1, 10), (1, 4))]
    law = stats.nbinom(axes[0][:, None] / (axes[1] - 1), 1 / axes[1])
    logs = sum(
        n * (law.logpmf(x) if x < 6 else law.logsf(5)) for x, n in log.sold.value_counts().items()
    )
    assert errors(pmdp.advise(problem, log).estimate, quadrature(axes, logs)).max() < 0.05


@pytest.mark.parametrize("count", [60, pytest.param(1000, marks=pytest.mark.exhaustive)])
def test_intervals_cover_and_right_models_fit(count):
    random, covered, misfits, shifted = np.random.default_rng(3), 0, 0, 0
    for truth in random.uniform(1, 10, count):
        days = random.choice([20, 300, 5000])
        advice = pmdp.advise(SHOP, till(random.poisson(truth, days), random.choice([3, 8], days)))
        _, _, low, high = advice.estimate.iloc[0]
        covered, misfits = covered + (low < truth < high), misfits + (not advice.fits)
        shifted += low < 1.05 * truth < high
    assert stats.binomtest(covered, count, 0.95).pvalue > 0.01
    assert stats.binomtest(shifted, count, 0.95).pvalue < 0.01
    assert misfits <= count / 100


def test_a_wrong_model_is_still_found():
    demand = np.random.default_rng(0).negative_binomial(4.4, 0.5, 365)
    assert not pmdp.advise(SHOP, till(demand, 8)).fits
    changed = pmdp.advise(bet(), pd.concat([tosses(60, 200), tosses(140, 200)]))
    assert "may have changed" in changed.findings[-1]


def test_a_posterior_that_leans_on_an_end_says_so():
    with pytest.warns(Caveat, match="leans on the high end of its range, 0.6"):
        advice = pmdp.advise(bet(pmdp.between(0.2, 0.6)), tosses(62, 100))
    assert advice.fits
    assert "leans on the high end" in str(advice)
    assert not pmdp.advise(bet(pmdp.between(0.2, 0.6)), tosses(900, 1000)).fits


def test_a_wrong_prior_is_no_misfit_but_gets_a_warning():
    with pytest.warns(Notice, match="prior overrules"):
        assert pmdp.advise(bet(prior=stats.norm(0.8, 0.005)), tosses(60, 200)).fits


def test_a_list_says_when_the_log_resolves_more_finely():
    values = [0.2, 0.4, 0.6, 0.8]
    assert not pmdp.advise(bet(values), tosses(4, 10)).notes
    with pytest.warns(Caveat, match=r"coarser than the log can resolve.*between\(0.2, 0.8\)"):
        advice = pmdp.advise(bet(values), tosses(126, 300))
    assert advice.fits
    assert advice.estimate["mean"].item() == pytest.approx(advice.posterior @ values)
    assert (
        "truth lies between 0.4 and 0.6"
        in pmdp.advise(bet(values), tosses(4600, 10_000)).findings[-1]
    )
    assert "truth lies above 0.8" in pmdp.advise(bet(values), tosses(900, 1000)).findings[-1]


def test_a_list_of_tuples_shows_marginals_and_labels_have_no_estimate():
    thetas = [(x, mood) for x in (0.25, 0.5) for mood in ("calm", "wild")]
    advice = pmdp.advise(bet(thetas, lambda theta: theta[0], prior=[1, 3, 1, 3]), tosses(1, 1))
    assert advice.estimate is None
    first, second = advice.to_dict()["marginals"]
    assert first == pytest.approx({"0.25": 1 / 3, "0.5": 2 / 3})
    assert second == pytest.approx({"calm": 0.25, "wild": 0.75})
    assert "Posterior of theta[1]" in str(advice)
