import numpy as np
import pytest
from references import bandit, coin_error, enumerate_paths, largest_z, random_problem

import pmdp
from pmdp.audit.exact.curves import exact_curves
from pmdp.simulation.long_run import long_curves
from pmdp.simulation.tails import importance as tails
from pmdp.simulation.tails.importance import tail_curve
from pmdp.simulation.tuned.simulator import Simulator


@pytest.mark.parametrize("horizon", [400, 2000])
def test_tails_match_a_binomial_sum_far_below_what_paths_can_see(horizon):
    error, spread = tail_curve(pmdp.solve(bandit({"a": [0.2], "b": [0.8]})), 0, horizon, 1)
    expected = coin_error(0.2, 0.8, horizon)
    assert expected < 1e-39
    assert 0 < spread[-1] < 0.1 * error[-1]
    assert abs(error[-1] - expected) < 4 * spread[-1]
    assert abs(error[-1] - coin_error(0.2, 0.79, horizon)) > 6 * spread[-1]


@pytest.mark.parametrize("likelihood", ["joint", "product"])
@pytest.mark.parametrize("seed", range(8))
def test_tails_agree_with_every_history_of_a_random_problem(seed, likelihood):
    problem = random_problem(seed)
    error, spread = tail_curve(pmdp.solve(problem), 0, 4, 1, likelihood)
    curves = {"posterior_error": error, "posterior_error_se": spread}
    assert largest_z(curves, enumerate_paths(problem, 0, 4, likelihood), ["posterior_error"]) < 4.5


def test_tails_of_the_papers_inventory():
    error, spread = tail_curve(pmdp.solve(pmdp.inventory()), 0, 1000, 1)
    assert 1e-20 < error[499] < 4e-20
    assert 1e-39 < error[-1] < 1e-38
    assert spread[-1] <= 0.1 * error[-1]


def test_growth_has_honest_standard_errors():
    # Only the second arm reveals the truth, so step t is wrong with probability 1 / 2**t.
    simulator = Simulator(pmdp.solve(bandit({"a": [0.5, 0], "b": [0.5, 1]})), "joint")
    rows = [long_curves(simulator, 1010, 4, seed).iloc[-1] for seed in range(200)]
    wrong = 1 / 8 + 1 / 16
    for name, expected in (
        ("regret_growth", wrong / 2),
        ("late_informative_fraction", 1 - wrong / 2),
    ):
        scores = [(row[name] - expected) / row[f"{name}_se"] for row in rows]
        assert np.mean(scores) == pytest.approx(0, abs=0.27)
        assert np.std(scores) == pytest.approx(np.sqrt(19 / 17), abs=0.2)  # Student's t


def test_tails_find_the_paths_that_linger_where_nothing_is_learned():
    solution = pmdp.solve(pmdp.admission(thetas=[0.1, 0.9], capacity=5))
    exact = exact_curves(solution, 200).posterior_error.iloc[-1]
    error, spread = tail_curve(solution, 1, 200, 1)
    assert abs(error[-1] - exact) < 4 * spread[-1] <= 0.4 * exact


def test_tails_that_miss_their_target_are_left_empty(monkeypatch):
    monkeypatch.setattr(tails, "_MOST_STEPS", 2e5)
    error, spread = tail_curve(pmdp.solve(pmdp.inventory()), 0, 300, 1)
    assert np.isnan(error[-1])
    assert not (spread > 0.07 * error).any()
