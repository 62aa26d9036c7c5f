"""Rewards with a density in a log: rounded, with a support that moves, or discrete."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pmdp
from pmdp.errors import Caveat, Notice

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def paying(family, thetas):
    """One action, whose reward has the law, or the list of (chance, reward), `family(θ)`."""

    def law(theta, *_):
        paid = family(theta)
        return [(*each, 0) for each in paid] if isinstance(paid, list) else [(1, paid, 0)]

    return pmdp.Problem.from_function(law, thetas, [0], ["go"])


@cache
def normal(sd):
    return paying(lambda theta: stats.norm(theta, sd), [0.7, 1, 1.3])


def log_of(rewards):
    return pd.DataFrame({"state": 0, "action": "go", "reward": rewards, "next_state": 0})


def error(advice, x, logs):
    """Of the estimate, in standard deviations of the posterior with these `logs` at `x`."""
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    sd = np.sqrt(weights @ (x - weights @ x) ** 2)
    exact = [weights @ x, sd, *np.interp([0.025, 0.975], weights.cumsum() - weights / 2, x)]
    return np.abs(advice.estimate.to_numpy()[0] - exact).max() / sd


@pytest.mark.parametrize("count", [4, pytest.param(300, marks=pytest.mark.exhaustive)])
@pytest.mark.parametrize(
    ("sd", "digits", "rows"),
    [(0.3, 1, 60), (1, 0, 40), (1, 0, 20_000), (0.3, 0, 500), (1, 2, 9000)],
)
def test_rounding_makes_no_misfit_of_a_right_model(sd, digits, rows, count):
    random = np.random.default_rng(0)
    logs = (log_of(random.normal(1, sd, rows).round(digits)) for _ in range(count))
    assert sum(not pmdp.advise(normal(sd), log).fits for log in logs) <= count / 100
    assert not pmdp.advise(normal(sd), log_of(random.normal(1, 3 * sd, rows).round(digits))).fits


def test_nor_does_rounding_to_halves_or_to_significant_digits():
    random = np.random.default_rng(0)
    with pytest.warns(Notice, match="rounded to multiples of 0.5"):
        assert pmdp.advise(normal(0.3), log_of((random.normal(1, 0.3, 3000) * 2).round() / 2)).fits
    written = [float(f"{x:.2g}") for x in random.lognormal(0, 2, 5000)]
    problem = paying(lambda theta: stats.lognorm(2, scale=theta), [0.5, 1])
    assert pmdp.advise(problem, log_of(written)).fits


def test_a_rounded_reward_stands_for_its_interval():
    rewards = np.random.default_rng(1).normal(1, 0.3, 300).round()
    x = np.linspace(0.7, 1.3, 2001)
    ends = stats.norm.cdf(rewards[:, None, None] + [-0.5, 0.5], x[:, None], 0.3)
    logs = np.log(np.diff(ends)[..., 0]).sum(axis=0)
    exact = np.exp(logs[::1000] - logs.max())
    listed = pmdp.advise(normal(0.3), log_of(rewards)).posterior
    assert listed.tolist() == pytest.approx(exact / exact.sum(), rel=1e-6, abs=0)
    problem = paying(lambda theta: stats.norm(theta, 0.3), pmdp.between(0.7, 1.3))
    assert error(pmdp.advise(problem, log_of(rewards)), x, logs) < 0.05


def test_a_number_and_the_rewards_that_round_to_it_count_as_one():
    problem = paying(lambda p: [(p, 0), (1 - p, stats.expon())], [0.2, 0.5])
    random = np.random.default_rng(0)
    advice = pmdp.advise(
        problem, log_of((random.exponential(1, 900) * (random.random(900) > 0.2)).round())
    )
    assert (advice.fits, advice.posterior.idxmax()) == (True, 0.2)


@pytest.fixture(scope="module")
def up_to_theta():
    return paying(lambda theta: stats.uniform(0, theta), pmdp.between(1, 10))


@pytest.mark.parametrize("rows", [1000, pytest.param(30_000, marks=pytest.mark.slow)])
def test_no_weight_is_left_on_values_that_a_reward_rules_out(up_to_theta, rows):
    rewards = np.r_[np.random.default_rng(0).uniform(0, 5.2, rows - 1), 5.2]
    advice, exact = pmdp.advise(up_to_theta, log_of(rewards)), stats.pareto(rows - 1, scale=5.2)
    ends = advice.estimate[["low", "high"]].to_numpy()[0]
    assert exact.cdf(ends) == pytest.approx([0.025, 0.975], abs=0.002)
    assert advice.posterior[advice.posterior.index < 5.2 - 1e-9].sum() == 0
    assert advice.fits


def test_a_sampler_says_that_it_sees_such_rewards_in_bins(up_to_theta):
    sampler = pmdp.ThompsonSampler(up_to_theta)
    sampler.observe(0, "go", 5.2, 0)
    with pytest.warns(Caveat, match="sees them in bins"):
        assert sampler.estimate["mean"].item() > 5.2


@pytest.mark.slow
def test_a_support_with_two_moving_ends_is_found_or_ruled_out():
    problem = paying(lambda theta: stats.uniform(theta, 1), pmdp.between(0, 5))
    rewards = np.random.default_rng(0).uniform(2.345, 3.345, 800)
    x = np.linspace(rewards.max() - 1, rewards.min(), 2001)
    assert error(pmdp.advise(problem, log_of(rewards)), x, 0 * x) < 0.05
    findings = pmdp.advise(problem, log_of([*rewards, 3.36])).findings
    assert "Every parameter is ruled out" in findings[0]


@pytest.mark.parametrize(
    ("family", "values"),
    [
        (lambda theta: stats.skellam(theta, 2), [-2, 0, 0, 3, 1]),
        (lambda theta: stats.poisson(theta, loc=0.3), [0.3, 1.3, 4.3, 2.3]),
        (lambda theta: stats.poisson(theta, loc=-7.1), [-7.1, -3.1, -5.1]),
        (
            lambda theta: stats.rv_discrete(
                values=([0, 0.2, 0.7], [0.5, theta / 8, 0.5 - theta / 8])
            ),
            [0.2, 0.2, 0.7, 0],
        ),
    ],
)
def test_a_discrete_law_gives_its_exact_posterior(family, values):
    exact = [
        np.prod(np.subtract(*(family(x).cdf(np.add(values, side)) for side in (0.05, -0.05))))
        for x in (2, 3)
    ]
    advice = pmdp.advise(paying(family, [2, 3]), log_of(values))
    assert advice.posterior.tolist() == pytest.approx(exact / np.sum(exact))
    assert advice.fits


def test_a_zero_looks_the_same_from_a_number_and_from_a_count():
    problem = paying(lambda p: [(p, 0), (1 - p, stats.poisson(1))], [0.2, 0.6])
    sampler = pmdp.ThompsonSampler(problem)
    sampler.observe(0, "go", 0, 0)
    exact = np.array([p + (1 - p) * np.exp(-1) for p in problem.thetas])
    assert sampler.posterior.tolist() == pytest.approx(exact / exact.sum())
