from functools import cache

import numpy as np
import pytest
from references import bandit, outcomes, random_problem

import pmdp
from pmdp.agents import region
from pmdp.audit.exact import least_regret as module
from pmdp.audit.exact.least_regret import duels_floor, least_regret
from pmdp.audit.exact.optimum import optimum
from pmdp.problem.base import with_beginning

pytestmark = pytest.mark.filterwarnings("ignore:one reward would reveal")


def brute_force(problem, horizon):
    """The least regret after each t, over every action after every history."""
    gaps, every = pmdp.solve(problem).action_gap, range(len(problem.thetas))

    @cache
    def moves(pair):
        where = problem.pair_state[pair], problem.pair_action[pair]
        laws = np.array([outcomes(problem, k, *where) for k in every])
        return list(zip(laws[:, :, 0].T, laws[0, :, 2].astype(int), strict=True))

    def least(state, weights, left):
        if not left or not weights.any():
            return 0
        return min(
            weights @ gaps[:, pair] + sum(least(s, weights * p, left - 1) for p, s in moves(pair))
            for pair in np.flatnonzero(problem.pair_state == state)
        )

    return np.array([least(problem.start, problem.prior, t) for t in range(1, horizon + 1)])


def coin_problem(seed):
    """Random moves and rewards, of which some depend on the toss of one unknown coin."""
    random = np.random.default_rng(seed)
    size, thetas = random.integers(1, 7), random.permutation([0, 0.2, 0.45, 0.6, 1])[:4]
    tosses, shares = random.random((size, 2)) < 0.6, random.dirichlet([2, 2], (size, 2))
    rewards, targets = random.normal(size=(size, 2, 2)), random.integers(size, size=(size, 2, 2))

    def law(theta, s, a):
        heads = theta if tosses[s, a] else 0.5
        for side, chance in enumerate([heads, 1 - heads]):
            yield chance * shares[s, a, 0], rewards[s, a, side], targets[s, a, side]
            yield chance * shares[s, a, 1], rewards[s, a, side], 0

    prior = random.random(4) * [1, 1, 1, seed % 2]
    return pmdp.Problem.from_function(law, thetas, range(size), [0, 1], prior=prior)


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_is_that_of_brute_force(seed):
    problem = coin_problem(seed)
    table = least_regret(pmdp.solve(problem), 4)
    assert table.optimum.tolist() == pytest.approx(brute_force(problem, 4), rel=1e-7, abs=1e-14)
    assert (table["floor"] <= table.optimum).all()


@pytest.mark.parametrize("seed", range(15))
def test_the_floor_is_under_brute_force_and_near_it_for_two_parameters(seed):
    problem = random_problem(seed, 2 + seed % 3)
    found, least = duels_floor(pmdp.solve(problem), np.arange(1, 5)), brute_force(problem, 4)
    assert (found <= least).all()
    assert found[-1] >= (0.97 if len(problem.thetas) == 2 else 0.5) * least[-1]


def test_the_optimum_takes_a_detour_that_no_parameter_takes():
    def law(theta, state, action):
        if state == "home":
            chance = {"a": theta, "b": 1 - theta, "walk": 0}[action]
            return [(1, chance, "road" if action == "walk" else "home")]
        if action == "walk":
            return (
                [(1, 0, "tower")]
                if state == "road"
                else [(1, 0, ("saw", theta) if state == "tower" else "home")]
            )
        return []

    states = ["home", "road", "tower", ("saw", 0), ("saw", 1)]
    problem = pmdp.Problem.from_function(
        law, [0, 1], states, ["a", "b", "walk"], rewards_seen=False
    )
    table = least_regret(pmdp.solve(problem), 40)
    # Guessing costs a half at each step, and the walk costs 4 in all.
    assert table.optimum.tolist() == pytest.approx(np.minimum(table.t / 2, 4))
    assert table["floor"].tolist() == pytest.approx(table.optimum)


@pytest.mark.parametrize(
    ("opening_cost", "horizon", "expected", "share"),
    [
        (0, 100, 1.30837, 0.6),
        (0, 300, 2.03503, 0.6),
        pytest.param(0, 1000, 2.50293, 0.6, marks=pytest.mark.slow),
        pytest.param(1.2, 1000, 5.43892, 0.9, marks=pytest.mark.exhaustive),
    ],
)
def test_admission_matches_a_separate_implementation(opening_cost, horizon, expected, share):
    table = least_regret(pmdp.solve(pmdp.admission(opening_cost=opening_cost)), horizon)
    assert table.t.iloc[-1] == horizon
    assert table.optimum.iloc[-1] == pytest.approx(expected, abs=5e-6)
    assert share * expected < table["floor"].iloc[-1]
    assert (table["floor"] <= table.optimum).all()


def test_limits_on_the_work_lower_the_floor_and_empty_the_optimum(monkeypatch):
    solution = pmdp.solve(pmdp.admission(opening_cost=1.2))
    full = least_regret(solution, 60)
    monkeypatch.setattr(module, "_MOST_WORK", 1e6)
    monkeypatch.setattr(region, "_MOST_PAIRS", 6)
    monkeypatch.setattr("pmdp.audit.exact.optimum._MOST_WORK", 1e6)
    cut = least_regret(solution, 60)
    assert (cut["floor"] <= full.optimum).all()
    assert 0 < cut["floor"].iloc[-1] < full["floor"].iloc[-1]
    assert cut.optimum.notna().tolist() == (cut.t <= 30).tolist()


def test_a_parameter_of_weight_zero_counts_for_nothing():
    arms = {"low": [0.5, 0.3], "high": [0.5, 0.7]}
    problems = bandit(arms), bandit({"never": [0.5, 1], **arms}, prior=[0, 1, 1])
    two, three = (least_regret(pmdp.solve(problem), 50) for problem in problems)
    assert three.to_numpy() == pytest.approx(two.to_numpy())


@pytest.mark.parametrize("prior", [[1, 0], [1, 1e-300]])
def test_nothing_is_lost_where_the_parameter_is_known(prior):
    problem = with_beginning(pmdp.admission(thetas=[0.2, 0.8]), prior)
    table = least_regret(pmdp.solve(problem), 30)
    assert (table["floor"] <= table.optimum + 1e-290).all()
    assert table.optimum.max() < 1e-290


def test_there_is_no_optimum_without_two_counts():
    assert np.isnan(optimum(pmdp.solve(pmdp.inventory(capacity=4)), 5)).all()


def test_an_early_stop_of_the_optimum_keeps_its_first_values_and_the_whole_floor():
    solution = pmdp.solve(pmdp.admission(capacity=4))
    whole, early = least_regret(solution, 40), least_regret(solution, 40, exact_horizon=20)
    assert early.floor.equals(whole.floor) and whole.optimum.notna().all()
    assert early.optimum.notna().equals(early.t <= 20)
    assert early.optimum.dropna().tolist() == pytest.approx(whole.optimum[whole.t <= 20].tolist())
