"""Rewards with a density, against closed forms and the densities themselves."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pmdp
from pmdp.results.store import load_solution, save_solution


def bandit(family, thetas, **settings):
    def law(theta, _, action):
        yield 1, family(theta) if action == "risky" else 1, 0

    return pmdp.Problem.from_function(law, thetas, [0], ["risky", "safe"], **settings)


def log_of(rewards):
    return pd.DataFrame({"state": 0, "action": "risky", "reward": rewards, "next_state": 0})


def kept(laws, table):
    """The least share of the KL divergence, and of the Bhattacharyya distance, that bins keep."""
    levels = stats.norm.cdf(np.linspace(-7, 7, 4001))
    weights = np.gradient(levels)
    shares = []
    for (a, p), (b, q) in combinations(zip(laws, table[:, :-1], strict=True), 2):
        x = a.ppf(levels)
        ratio = b.logpdf(x) - a.logpdf(x)
        shares.append(stats.entropy(p, q) / -(weights @ ratio))
        shares.append(np.log(np.sqrt(p * q).sum()) / np.log(weights @ np.exp(ratio / 2)))
    return min(shares)


@pytest.mark.parametrize(
    ("family", "thetas"),
    [
        (stats.norm, [0.5, 0.9, 1.1, 4]),
        (lambda x: stats.norm(1e6, x), [1, 1.2, 3]),
        (lambda x: stats.expon(scale=x), [0.5, 2]),
        (lambda x: stats.lognorm(2, scale=x), [0.1, 0.2]),
        (stats.gamma, [0.1, 0.3, 2]),
        (lambda x: stats.t(2.5, loc=x), [0, 0.5, 3]),
    ],
)
def test_means_are_exact_and_bins_keep_the_information(family, thetas):
    problem, laws = bandit(family, thetas), list(map(family, thetas))
    assert pmdp.solve(problem).gain == pytest.approx([max(x.mean(), 1) for x in laws], rel=1e-12)
    assert 0.99 < kept(laws, problem.probability) < 1.0001
    assert len(problem.reward) < 200


@pytest.mark.parametrize("high", [2, 150])
def test_on_a_range_that_holds_between_the_points_that_chose_the_bins(high):
    problem = bandit(stats.norm, pmdp.between(0, high))
    for theta in high * np.array([0.013, 0.52, 0.777]):
        near = problem.at([theta, theta + 0.1])
        assert stats.entropy(*near.probability[:, :-1]) > 0.99 * 0.1**2 / 2
        assert pmdp.solve(near).gain[0] == pytest.approx(max(theta, 1), rel=1e-12)


def test_any_real_value_gives_nearly_the_posterior_of_the_density():
    thetas, rewards = [0.8, 1, 1.2], np.random.default_rng(1).normal(1, 1, 60)
    problem = bandit(stats.norm, thetas)
    sampler = pmdp.ThompsonSampler(problem)
    for reward in rewards:
        sampler.observe(0, "risky", reward, 0)
    exact = stats.norm.pdf(rewards[:, None], thetas).prod(axis=0)
    advice = pmdp.advise(problem, log_of(rewards))
    assert advice.fits
    assert advice.posterior.tolist() == pytest.approx(sampler.posterior.tolist())
    assert advice.posterior.tolist() == pytest.approx(exact / exact.sum(), abs=0.03)
    sampler.observe(0, "risky", -1e9, 0)
    with pytest.raises(pmdp.InputError, match="no parameter allows that reward"):
        sampler.observe(0, "safe", 1.3, 0)


def test_a_rounded_log_fits_and_one_with_another_spread_does_not():
    problem = bandit(lambda x: stats.expon(scale=x), [1, 2])
    random = np.random.default_rng(1)
    assert pmdp.advise(problem, log_of(random.exponential(2, 2000).round(1))).fits
    assert not pmdp.advise(problem, log_of(random.gamma(2, 1, 2000).round(1))).fits
    assert "outside the support" in pmdp.advise(problem, log_of([1.5, -2.5])).findings[0]


def test_a_number_beside_a_density_stays_itself():
    def law(p, *_):
        return [(p, 0, 0), (1 - p, stats.uniform(-1, 2), 0)]

    problem = pmdp.Problem.from_function(law, [0.2, 0.6], [0], ["risky"])
    odds = 0.2 * 0.8**2 / (0.6 * 0.4**2)
    posterior = pmdp.advise(problem, log_of([0, 0.001, -0.37])).posterior
    assert posterior[0.2] == pytest.approx(odds / (1 + odds))


def test_a_law_of_whole_numbers_loses_nothing_that_matters():
    problem, counts = bandit(stats.poisson, [2, 3]), np.array([0, 1, 4, 2])
    exact = stats.poisson.pmf(counts[:, None], [2, 3]).prod(axis=0)
    assert pmdp.advise(problem, log_of(counts)).posterior.tolist() == pytest.approx(
        exact / exact.sum()
    )


def test_the_truth_is_seen_in_the_bins_of_the_agent():
    problem, size = bandit(stats.norm, [0.5, 1.5]), {"paths": 300, "horizon": 20}
    alone = pmdp.simulate(problem, 0.5, truth=bandit(stats.norm, [0.5]), **size)
    same = pmdp.simulate(problem, 0.5, truth=problem, **size)
    assert alone.posterior_error.tolist() == pytest.approx(same.posterior_error.tolist())
    assert pmdp.check(problem).holds is False  # the safe arm says nothing


def test_a_stored_solution_keeps_the_means_and_the_bins(tmp_path):
    problem = bandit(stats.norm, [0.5, 1.5])
    save_solution(tmp_path / "solution.npz", pmdp.solve(problem))
    again = load_solution(tmp_path / "solution.npz").problem
    assert again.rewards_seen
    assert again.fingerprint == problem.fingerprint


def test_unseen_densities_count_through_their_means():
    problem = bandit(stats.norm, [0.5, 1.5], rewards_seen=False)
    assert (problem.rewards_seen, pmdp.solve(problem).gain.tolist()) == (False, [1, 1.5])


@pytest.mark.parametrize(
    "family",
    [
        stats.cauchy,
        lambda x: stats.norm(0, -x),
        lambda x: stats.norm([x, 1]),
        lambda _: stats.gamma,
    ],
)
def test_a_law_with_no_mean_is_refused(family):
    with pytest.raises(pmdp.InputError, match=r"theta 1, state 0, action risky: .* finite mean"):
        bandit(family, [1, 2])


def test_a_narrow_part_of_a_mixture_gets_the_notice_of_a_wide_range():
    def beside_noise(part):
        def law(theta, *_):
            return [(0.3, part(theta), 0), (0.7, stats.norm(0.5, 1), 0)]

        with warnings.catch_warnings(record=True, action="always") as said:
            pmdp.Problem.from_function(law, pmdp.between(0.1, 1), [0], ["go"])
        return " ".join(str(each.message) for each in said)

    assert "bins may lose" in beside_noise(lambda theta: stats.norm(theta, 0.001))
    assert not beside_noise(lambda theta: stats.norm(theta, 0.1))
    assert not beside_noise(lambda theta: stats.norm(0, theta))
