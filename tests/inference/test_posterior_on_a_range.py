"""The estimate on a range, against closed forms and quadrature, on the posteriors that are hard."""

import numpy as np
import pytest
from random_posteriors import PRIORS, quadrature, random_case, worst_error
from ranges import bet, summary, tosses
from scipy import stats

import pmdp
from pmdp.errors import Caveat
from pmdp.inference import lattice
from pmdp.inference.likelihood import Observed

pytestmark = pytest.mark.filterwarnings("ignore::pmdp.errors.Caveat", "error::RuntimeWarning")
STATED = 0.05  # standard deviations


def problem_of(case):
    def law(theta, _, action):
        chances = case.laws[action](*np.atleast_1d(theta))
        return [(float(p), outcome, 0) for outcome, p in enumerate(chances)]

    span, priors = pmdp.between(*case.ends.tolist()), [law for _, law, _ in case.priors]
    return pmdp.Problem.from_function(law, span, [0], range(len(case.laws)), prior=priors)


def located(case):
    problem = problem_of(case)
    return lattice.locate_closely(problem, Observed(problem, np.concatenate(case.counts)))


@pytest.mark.parametrize(
    ("d", "count"),
    [
        (1, 20),
        (2, 2),
        pytest.param(1, 150, marks=pytest.mark.slow),
        pytest.param(2, 20, marks=pytest.mark.slow),
        pytest.param(3, 4, marks=pytest.mark.slow),
        pytest.param(1, 3000, marks=pytest.mark.exhaustive),
        pytest.param(2, 400, marks=pytest.mark.exhaustive),
        pytest.param(3, 100, marks=pytest.mark.exhaustive),
    ],
)
def test_no_random_posterior_is_wrong_in_silence(d, count):
    rough = 0
    for seed in range(count):
        case = random_case(seed, d)
        found = located(case)
        rough += not found.resolved
        assert not found.resolved or worst_error(found.estimate(), quadrature(case)) < STATED, seed
    assert rough <= count / 50


def test_the_quick_trial_has_every_kind_of_prior_and_can_fail():
    cases = [random_case(seed, 1) for seed in range(20)]
    assert {case.kinds[0] for case in cases} == set(PRIORS)
    estimate = located(cases[0]).estimate()
    estimate[0, 0] += 0.1 * estimate[0, 1]
    assert worst_error(estimate, quadrature(cases[0])) > STATED


def test_a_vague_prior_stays_vague_and_its_shop_orders():
    prior = stats.gamma(0.1, scale=50)
    settings = {"perishable": True, "unit_cost": 1, "orders": "any", "prior": prior}
    shop = pmdp.inventory(thetas=pmdp.between(0, 20), **settings)
    mean, _, low, high = pmdp.ThompsonSampler(shop).estimate.iloc[0]
    assert mean == pytest.approx(5 * stats.gamma.cdf(20, 1.1, scale=50) / prior.cdf(20), rel=2e-3)
    assert prior.cdf([low, high]) / prior.cdf(20) == pytest.approx([0.025, 0.975], abs=1e-4)
    log = pmdp.replay(shop, np.random.default_rng(0).poisson(8, 200).tolist())
    assert log.reward.sum() > 1800


@pytest.mark.parametrize("prior", [(0.1, 1), (0.2, 0.2), (0.5, 0.5), (0.01, 3)])
@pytest.mark.parametrize(("heads", "total"), [(0, 2), (0, 10), (1, 10), (10, 10)])
def test_beside_a_spike_the_interval_holds_its_probability(prior, heads, total):
    exact = stats.beta(prior[0] + heads, prior[1] + total - heads)
    found = pmdp.advise(bet(prior=stats.beta(*prior)), tosses(heads, total)).estimate.to_numpy()[0]
    assert found == pytest.approx(summary(exact), abs=exact.std() / 100)
    assert exact.cdf(found[2:]) == pytest.approx([0.025, 0.975], abs=1e-3)


def test_a_prior_far_from_the_log_keeps_its_pull_and_the_advice_says_so():
    x = np.linspace(0.75, 0.85, 10_001)
    logs = stats.norm.logpdf(x, 0.2, 0.01) + stats.binom.logpmf(9000, 10_000, x)
    mean = np.average(x, weights=np.exp(logs - logs.max()))
    problem = bet(prior=stats.norm(0.2, 0.01))
    advice = pmdp.advise(problem, tosses(9000, 10_000))
    assert advice.estimate["mean"].item() == pytest.approx(mean, abs=1e-4)
    assert advice.posterior @ advice.posterior.index == pytest.approx(mean, abs=5e-4)
    assert "prior and the log conflict: the log strongly favours theta 0.9" in advice.notes[0]
    assert not pmdp.advise(problem, tosses(2100, 10_000)).notes


@pytest.mark.parametrize("heads", [310, 1500, 2600, 2690])
def test_equal_peaks_have_equal_weight_for_an_agent_too(heads):
    def chance(theta):
        return 0.5 + 0.4 * np.sin(theta)

    x = np.linspace(0, 30, 300_001)
    weights = stats.binom.pmf(heads, 3000, chance(x))
    problem = bet(pmdp.between(0, 30), chance)
    advice, sampler = pmdp.advise(problem, tosses(heads, 3000)), pmdp.ThompsonSampler(problem, 1)
    assert advice.estimate["mean"].item() == pytest.approx(np.average(x, weights=weights), abs=0.01)
    for won in tosses(heads, 3000).reward:
        sampler.observe(0, "heads", won, 0)
    exact = np.histogram(x, 5, weights=weights / weights.sum())[0]
    for drawn in (advice.posterior, sampler.posterior):
        assert np.histogram(drawn.index, 5, (0, 30), weights=drawn)[0] == pytest.approx(
            exact, abs=0.05
        )


@pytest.mark.parametrize("shape", [1, 2, 6])
def test_a_posterior_at_the_edge_of_the_priors_support_says_so(shape):
    problem = bet(prior=stats.gamma(shape, 0.5, 0.1))
    [note] = pmdp.advise(problem, tosses(180, 400)).notes
    assert "edge of the prior's support, 0.5, while the log alone points to 0.45" in note
    assert not pmdp.advise(problem, tosses(280, 400)).notes


def test_a_ridge_too_thin_to_resolve_is_called_rough(monkeypatch):
    monkeypatch.setattr(lattice, "_MOST_CELLS", 2000)
    problem = bet(pmdp.between([0, 0], [1, 1]), lambda theta: sum(theta) / 2)
    assert "rough" not in str(pmdp.advise(problem, tosses(10, 20)))
    with pytest.warns(Caveat, match="could not be resolved"):
        pmdp.advise(problem, tosses(50_000, 100_000))


@pytest.mark.parametrize("prior", [stats.Binomial(n=10, p=0.3), stats.poisson(3)])
def test_a_discrete_prior_is_refused(prior):
    with pytest.raises(pmdp.InputError, match="is discrete"):
        pmdp.inventory(thetas=pmdp.between(1, 10), capacity=3, prior=prior)


def test_a_quantile_that_scipy_fails_to_find_stays_in_its_slice():
    (prior,) = bet(prior=stats.beta(0.5, 3)).marginals
    start, end = np.array([0.0]), np.array([1e-6])
    assert start <= prior.within(start, end, 1e-16 / prior.mass(start, end)) <= end
