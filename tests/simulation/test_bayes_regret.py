"""Regret averaged over the prior, from posterior mean gaps, against exact sums."""

import numpy as np
import pytest
from references import bandit
from scipy.stats import binom

import pmdp
from pmdp.audit.exact.curves import exact_curves
from pmdp.simulation import built_in
from pmdp.simulation.built_in import run_agent

CHANCES, PRIOR = np.array([0.3, 0.45, 0.7]), np.array([0.6, 0.1, 0.3])


def guessing_game():
    """Call heads or tails, and see the coin either way."""

    def law(theta, _, call):
        return [(theta, call == "heads", 0), (1 - theta, call == "tails", 0)]

    return pmdp.Problem.from_function(law, CHANCES, [0], ["heads", "tails"], prior=PRIOR)


def best_guesses(horizon):
    """The regret of the call with the least expected gap, summed over the counts of heads."""
    gaps = np.maximum(np.outer(2 * CHANCES - 1, [-1, 1]), 0)
    laws = (binom.pmf(np.arange(t + 1)[:, None], t, CHANCES) for t in range(horizon))
    return sum((law * PRIOR @ gaps).min(axis=1).sum() for law in laws)


def last(solution, agent, paths, horizon, seed=1, likelihood="joint"):
    return run_agent(solution, agent, paths, horizon, seed, likelihood).bayes_regret.iloc[-1]


def average_of_curves(run, prior):
    rows = run.curves[run.curves.t == run.curves.t.max()]
    return prior @ rows.regret, np.hypot.reduce(prior * rows.regret_se)


def test_it_is_unbiased_and_its_errors_are_the_right_size():
    solution = pmdp.solve(guessing_game())
    found = [last(solution, "least_gap", 400, 30, seed) for seed in range(100)]
    z = np.array([(each.regret - best_guesses(30)) / each.regret_se for each in found])
    assert abs(z.mean()) < 0.3
    assert 0.8 < z.std() < 1.2


def test_it_is_sharper_than_the_average_of_the_curves():
    run = run_agent(pmdp.solve(guessing_game()), "least_gap", 2000, 30, 1)
    assert run.bayes_regret.regret_se.iloc[-1] < 0.5 * average_of_curves(run, PRIOR)[1]


def test_thompson_sampling_matches_the_exact_recursion():
    problem = pmdp.admission(capacity=6, thetas=[0.1, 0.3, 0.5, 0.9], prior=[1, 0, 5, 2])
    solution = pmdp.solve(problem)
    exact = exact_curves(solution, 60).query("t == 60").regret.to_numpy()
    found = last(solution, "thompson", 5000, 60)
    assert abs(found.regret - problem.prior @ exact) < 3 * found.regret_se
    assert abs(found.regret - exact.mean()) > 10 * found.regret_se  # the prior matters


def test_the_product_likelihood_gets_the_true_gaps():
    # The next state repeats the reward, so the product counts each toss twice.
    def law(theta, _, call):
        return [(theta, call == "heads", 0), (1 - theta, call == "tails", 1)]

    problem = pmdp.Problem.from_function(law, CHANCES, [0, 1], ["heads", "tails"], prior=PRIOR)
    run = run_agent(pmdp.solve(problem), "least_gap", 500, 30, 1, "product")
    found = run.bayes_regret.iloc[-1]
    assert (found.regret, found.regret_se) == pytest.approx(average_of_curves(run, PRIOR))


@pytest.mark.parametrize("agent", ["thompson", "least_gap"])
def test_its_error_allows_for_a_dear_state_that_no_path_met(agent, monkeypatch):
    def law(theta, state, action):
        if state == "calm":
            return [(1 - 1e-5, 0, "calm"), (1e-5, 0, "storm")]
        return [(1, 1e4 * (action == theta), "calm")]

    problem = pmdp.Problem.from_function(law, [0, 1], ["calm", "storm"], [0, 1], rewards_seen=False)
    solution, exact = pmdp.solve(problem), 9 * 1e-5 * 1e4 / 2
    found = last(solution, agent, 200, 10)
    assert found.regret == 0
    assert exact < 3 * found.regret_se
    if agent == "least_gap":  # and it is the allowance that does this
        monkeypatch.setattr(built_in, "_largest_unavoidable_gap", lambda _: 0)
        assert last(solution, agent, 200, 10).regret_se == 0


def test_one_path_has_no_error():
    assert np.isnan(
        last(pmdp.solve(bandit({"a": [0.7, 0.3], "b": [0.3, 0.7]})), "greedy", 1, 5).regret_se
    )
