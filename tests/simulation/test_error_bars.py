"""Standard errors against exact answers, where plain paths miss what counts."""

import json

import numpy as np
import pandas as pd
import pytest
from posteriors import awkward_problem, exact_start
from references import bandit

import pmdp
from pmdp.audit.exact.curves import exact_curves
from pmdp.claims.agreement import bounds_agreement, compare, simulation_agreement
from pmdp.problem.base import with_beginning
from pmdp.problem.finite import likelihood_table
from pmdp.results.list_result import Result
from pmdp.simulation import least_errors as undrawn
from pmdp.simulation.curves import mean_and_error
from pmdp.simulation.long_run import long_curves
from pmdp.simulation.streams import Streams
from pmdp.simulation.tails.importance import SMALLEST, tail_curve, tail_curves
from pmdp.simulation.tuned.simulator import Simulator

pytestmark = pytest.mark.filterwarnings("ignore:one reward would reveal")


def recursion(problem, k, horizon, likelihood="joint"):
    """Exact curves. Histories that end in the same state with the same odds are merged."""
    solution, law = pmdp.solve(problem), problem.probability[k]
    with np.errstate(divide="ignore"):
        evidence, odds = np.log(likelihood_table(problem, likelihood)), np.log([problem.prior])
    state, chance, rows, regret = np.array([problem.start]), np.ones(1), [], 0

    def posterior(odds):
        weights = np.exp(odds - odds.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    for _ in range(horizon):
        takes = solution.choice.T[state][:, :, None] == problem.observation_pair
        flow = chance[:, None] * (posterior(odds)[:, :, None] * takes).sum(axis=1) * law
        regret += flow.sum(axis=0) @ solution.action_gap[k, problem.observation_pair]
        parent, seen = np.nonzero(flow)
        odds, state = (
            odds[parent] + (evidence[:, seen] - evidence[k, seen]).T,
            problem.next_state[seen],
        )
        keys = np.column_stack([state, odds.clip(-1e6).round(6)])
        _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        odds, state, chance = (
            odds[first],
            state[first],
            np.bincount(group.ravel(), flow[parent, seen]),
        )
        bias = chance @ solution.bias[k, state] - solution.bias[k, problem.start]
        rows.append((regret, regret + bias, chance @ np.delete(posterior(odds), k, 1).sum(axis=1)))
    return dict(zip(("regret", "gain_regret", "posterior_error"), np.transpose(rows), strict=True))


def reveal(**start):
    """Only one parameter's policy digs, and digging settles the matter."""

    def law(theta, _, action):
        return [(1, 1 if action == "keep" else {"rich": 2, "poor": 0}[theta], 0)]

    return pmdp.Problem.from_function(law, ["rich", "poor"], [0], ["keep", "dig"], **start)


def false_alarm():
    """A rare outcome all but convinces the agent to stop, and a stopped agent learns nothing."""

    def law(theta, _, action):
        return [(1, 0, 0)] if action == "stop" else [(theta, -20, 0), (1 - theta, 1, 0)]

    return pmdp.Problem.from_function(law, [1e-5, 0.1], [0], ["run", "stop"], prior=[1, 0.1])


def breakdown():
    """The parameters disagree only in a state that is rarely entered, and slow to leave."""

    def law(theta, state, action):
        if state == "up":
            return [(1e-6, 1, "down"), (1 - 1e-6, 1, "up")] if action == 0 else []
        chance = 0.2 if action == theta else 0.02
        return [(chance, -50, "up"), (1 - chance, -50, "down")]

    return pmdp.Problem.from_function(law, [0, 1], ["up", "down"], [0, 1])


def awkward(seed):
    """Zeros, rare outcomes, blind actions, twins and skewed priors, from few enough likelihoods."""
    random = np.random.default_rng(seed)
    count, states = int(random.integers(2, 4)), int(random.integers(1, 4))
    chances = random.choice([0, 1e-6, 1e-3, 0.1, 0.3, 0.5, 0.8, 0.95], count)
    table = {
        (s, a): (random.random() < 0.65, random.normal(size=2).round(1), random.integers(states))
        for s in range(states)
        for a in range(2)
    }

    def law(theta, state, action):
        tells, rewards, target = table[state, action]
        chance = chances[theta] if tells else 0.4
        return [(chance, rewards[0], target), (1 - chance, rewards[1], (state + 1) % states)]

    prior = 10.0 ** -random.choice([0, 0, 0, 1, 4, 12], count)
    return pmdp.Problem.from_function(law, range(count), range(states), [0, 1], prior=prior)


def score(value, error, expected):
    return np.max((np.abs(value - expected) - 1e-9 * np.abs(expected)) / (error + 1e-307))


HARD = {
    "reveal": reveal(),
    "unlikely reveal": reveal(prior=[0.0002, 0.9998]),
    "rare": bandit({"a": [1e-5], "b": [3e-5]}),
    "rare and telling": bandit({"a": [1e-9], "b": [0.5]}),
    "other supports": bandit({"a": [0, 0.5], "b": [0.7, 0.4], "c": [1, 0.5]}),
    "twins": bandit({"a": [0.7, 0.3], "twin": [0.7, 0.3], "b": [0.3, 0.7]}),
    "skewed": bandit({"a": [0.1], "b": [0.8]}, prior=[1, 1e-30]),
    "false alarm": false_alarm(),
    "breakdown": breakdown(),
    "unseen rewards": pmdp.admission(thetas=[0.1, 0.9], capacity=1, rewards_seen=False),
}


@pytest.mark.parametrize("name", HARD)
def test_both_estimates_cover_the_truth(name):
    problem = HARD[name]
    for k, theta in enumerate(problem.thetas):
        exact, curves = (
            recursion(problem, k, 80),
            pmdp.simulate(problem, theta, paths=2000, horizon=80),
        )
        for column, expected in exact.items():
            assert score(curves[column], curves[f"{column}_se"], expected) < 4.5
        error, spread = tail_curve(pmdp.solve(problem), k, 80, 1)
        assert score(error, spread, exact["posterior_error"]) < 4.5
        assert (spread <= 0.11 * error).all()


@pytest.mark.parametrize(
    ("name", "column", "horizon"),
    [("rare", "posterior_error", 9), ("breakdown", "regret", 9), ("twins", "posterior_error", 150)],
)
def test_the_spread_alone_does_not_cover_it(name, column, horizon, monkeypatch):
    monkeypatch.setattr(undrawn, "missed_chance", lambda _: 0.0)
    curves = pmdp.simulate(HARD[name], HARD[name].thetas[0], paths=2000, horizon=horizon)
    expected = recursion(HARD[name], 0, horizon)[column]
    assert score(curves[column], curves[f"{column}_se"], expected) > 9


@pytest.mark.parametrize("likelihood", ["joint", "product"])
@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(s, marks=pytest.mark.exhaustive) for s in range(6, 40))]
)
def test_tails_cover_the_truth_on_awkward_problems(seed, likelihood):
    problem = awkward(seed)
    error, spread = tail_curve(pmdp.solve(problem), 0, 40, 1, likelihood)
    assert score(error, spread, recursion(problem, 0, 40, likelihood)["posterior_error"]) < 4.5


@pytest.mark.parametrize("seed", [780, 1020, 1657, 2169])
def test_tails_find_the_steps_that_their_guides_misjudge(seed):
    problem, likelihood = awkward_problem(seed)[0], ("joint", "product")[seed % 2]
    error, spread = tail_curve(pmdp.solve(problem), 0, 6, seed, likelihood)
    assert score(error, spread, exact_start(problem, 0, likelihood, 6)[0]) < 4.5


@pytest.mark.parametrize("truth", [0, 1])
def test_never_sampling_the_parameter_that_would_settle_it(truth):
    error, spread = tail_curve(pmdp.solve(reveal()), truth, 1100, 1)
    assert error[:1000] == pytest.approx(0.5 ** np.arange(2, 1002), rel=1e-9, abs=0)
    assert (error[-1], spread[-1]) == (0, pytest.approx(SMALLEST, abs=0))


def test_an_error_that_never_moves_has_no_noise():
    error, _ = tail_curve(pmdp.solve(bandit({"a": [0.3], "twin": [0.3]})), 0, 50, 1)
    assert error == pytest.approx(np.full(50, 0.5), rel=1e-12)


def test_an_error_bar_of_zero_is_a_proof():
    settled = bandit({"a": [0], "b": [1]})
    assert not np.any(tail_curve(pmdp.solve(settled), 0, 9, 1))
    assert not pmdp.simulate(settled, "a", paths=99, horizon=9).filter(like="_se").any(axis=None)
    curves = pmdp.simulate(pmdp.inventory(), 1, paths=99, horizon=1000)
    assert curves.posterior_error.iloc[-1] == 0 < curves.posterior_error_se.min()


@pytest.mark.parametrize(
    "problem",
    [pmdp.admission(), pmdp.admission(opening_cost=1.2), pmdp.admission(thetas=[0.5, 0.501])],
)
def test_a_resolved_estimate_keeps_its_plain_standard_error(problem):
    k = problem.thetas.index(0.5)
    sums = Simulator(pmdp.solve(problem), "joint").sums(
        k, Streams.of(1, problem, k), range(20_000), 300
    )
    curves = pmdp.simulate(problem, 0.5, paths=20_000, horizon=300)
    for column, name in ((0, "regret"), (2, "gain_regret"), (4, "posterior_error")):
        assert np.array_equal(curves[f"{name}_se"][9:], mean_and_error(sums, column, 20_000)[1][9:])


def test_the_product_likelihood_does_not_widen_a_resolved_regret():
    last = pmdp.simulate(pmdp.inventory(), 10, paths=5000, likelihood="product").iloc[-1]
    assert last.regret_se < 0.05 * last.regret


def test_the_long_run_covers_growth_that_no_path_showed():
    last = long_curves(Simulator(pmdp.solve(breakdown()), "joint"), 200, 80, 1).iloc[-1]
    regret = recursion(breakdown(), 1, 80)["regret"]
    assert last.regret_growth == 0 < regret[79] - regret[39] < 3 * last.regret_growth_se


@pytest.mark.parametrize("weight", [0, 1e-300])
def test_extreme_prior_weights(weight):
    even = bandit({"a": [1e-9, 0.5], "b": [1 - 1e-9, 0.5], "c": [0.9, 0.5]})
    problem = with_beginning(even, [weight, 1, 1])
    solution = pmdp.solve(problem)
    exact, long = exact_curves(solution, 40), long_curves(Simulator(solution, "joint"), 400, 40, 1)
    for k, theta in enumerate(problem.thetas):
        expected, rows = recursion(problem, k, 40), long[long.theta == theta]
        assert score(*tail_curve(solution, k, 40, 1), expected["posterior_error"]) < 4.5
        assert exact[exact.theta == theta].regret.to_numpy() == pytest.approx(expected["regret"])
        for column in ("regret", "posterior_error"):
            assert score(rows[column], rows[f"{column}_se"], expected[column][rows.t - 1]) < 4.5


def test_a_truth_of_prior_weight_1e_300_is_learned_on_schedule():
    problem = bandit({"a": [0.001], "b": [0.999]}, prior=[1e-300, 1])
    solution, expected = pmdp.solve(problem), recursion(problem, 0, 130)["posterior_error"]
    assert expected[95] > 0.99 > 1e-20 > expected[-1]
    assert score(*tail_curve(solution, 0, 130, 1), expected) < 4.5
    assert exact_curves(solution, 130).posterior_error[:130].to_numpy() == pytest.approx(expected)
    curves = pmdp.simulate(problem, "a", paths=2000, horizon=130)
    assert score(curves.posterior_error, curves.posterior_error_se, expected) < 4.5


def test_tails_of_two_distant_arrival_rates():
    solution = pmdp.solve(pmdp.admission(thetas=[0.1, 0.9]))
    exact, tails = exact_curves(solution, 300).posterior_error, tail_curves(solution, 300, 1)
    assert 0 < exact.min() < 1e-25
    assert score(tails.posterior_error, tails.posterior_error_se, exact) < 4.5
    assert (tails.posterior_error_se < 0.11 * exact).all()


@pytest.mark.parametrize("expected_count", [0.1, 7, 30, 2000])
def test_comparisons_of_rare_events_raise_few_false_alarms(expected_count):
    paths, t = 4000, np.ones(1)
    chance = np.array([expected_count / paths])
    means = np.random.default_rng(1).binomial(paths, chance, (2000, 1)) / paths
    errors = np.sqrt(means * (1 - means) / (paths - 1))

    def alarms(target, jump):
        both = zip(means, errors, strict=True)
        return sum(not compare("", t, mean, target, error, jump).holds for mean, error in both)

    assert alarms(chance, 1 / (paths - 1)) == 0
    assert alarms(chance + 0.1, 1 / (paths - 1)) == 2000
    assert expected_count > 7 or alarms(chance, 0) > 10  # as a normal test would


def result_of(folder, problem, simulated, has_exact, b=0.0):
    """The result files of `problem`, but with the paths of `simulated`."""
    solution, paths, horizon = pmdp.solve(problem), 4000, 100
    curves = [pmdp.simulate(simulated, k, paths=paths, horizon=horizon) for k in problem.thetas]
    frames = {"curves": pd.concat(curves), "tails": tail_curves(solution, horizon, 1)}
    frames |= {"long": frames["curves"], "exact": exact_curves(solution, horizon)}
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    bounds = [{"a": 1, "b": b, "regret_bound": None} for _ in problem.thetas]
    (folder / "assumptions.json").write_text(json.dumps({"bounds": bounds}))
    sizes = {"paths": paths, "long_paths": paths, "agent_paths": 0, "long_horizon": horizon}
    case = {"name": "", "model": "", "settings": {}, "highlight": 0, "control_for": None}
    return Result(
        folder, solution, horizon=horizon, likelihood="joint", has_exact=has_exact, **case, **sizes
    )


@pytest.mark.parametrize("has_exact", [True, False])
@pytest.mark.parametrize("name", ["reveal", "unlikely reveal", "rare", "twins"])
def test_right_simulations_agree(name, has_exact, tmp_path):
    result = result_of(tmp_path, HARD[name], HARD[name], has_exact)
    for found in (simulation_agreement(result), bounds_agreement(result)):
        assert found.count >= 200
        assert found.holds


@pytest.mark.parametrize("has_exact", [True, False])
def test_a_wrong_simulation_or_a_wrong_bound_does_not(has_exact, tmp_path):
    right, wrong = (bandit({"a": [0.3], "b": [chance]}) for chance in (0.5, 0.6))
    result = result_of(tmp_path, right, wrong, has_exact, b=0.1)
    assert not simulation_agreement(result).holds
    assert not bounds_agreement(result).holds
