import numpy as np
import pytest
from ranges import arms, bet, bet_or_pass, exact_regret
from scipy import stats

import pmdp
from pmdp.audit.exact.curves import exact_curves
from pmdp.errors import Notice
from pmdp.simulation.grid_error import regret_of_grids
from pmdp.simulation.grids import grid_for
from pmdp.simulation.stratified import prior_regret

ADMISSION = pmdp.admission(thetas=pmdp.between(0.1, 0.9))


def arms_regret(truth, horizon, prior=(1, 1)):
    """Thompson sampling's regret on each path of (paths, arms) `truth`, by beta posteriors."""
    random, rows = np.random.default_rng(0), np.arange(len(truth))
    counts, regret = np.multiply.outer(prior, np.ones(truth.shape)), np.zeros(len(truth))
    for _ in range(horizon):
        arm = random.beta(*counts).argmax(axis=1)
        regret += truth.max(axis=1) - truth[rows, arm]
        counts[1 * (random.random(len(truth)) > truth[rows, arm]), rows, arm] += 1
    return regret


def z_scores(curves, exact, steps=(1, 10, 50, 150)):
    rows = curves.set_index("t").loc[list(steps)]
    return np.abs(rows.regret - exact[np.array(steps) - 1]) / rows.regret_se.clip(1e-3)


@pytest.mark.parametrize("theta", [None, 0.437, 0.55])
@pytest.mark.parametrize(
    ("problem", "right", "wrong"),
    [
        (bet(), {}, {"prior": (3, 2)}),
        (bet(prior=stats.beta(3, 2)), {"prior": (3, 2)}, {}),
        (bet_or_pass(), {"passing": True}, {}),
    ],
)
def test_regret_agrees_with_a_recursion_over_beta_posteriors(problem, right, wrong, theta):
    curves = pmdp.simulate(problem, theta, paths=40_000, horizon=150)
    assert z_scores(curves, exact_regret(150, theta, **right)).max() < 4
    assert z_scores(curves, exact_regret(150, theta, **wrong)).max() > 8


def test_posterior_error_is_the_mass_on_other_policies():
    heads = np.arange(60)
    expected = stats.binom.pmf(heads, 59, 0.55) @ stats.beta.cdf(0.5, heads + 1, 60 - heads)
    curves = pmdp.simulate(bet(), 0.55, paths=40_000, horizon=59).iloc[-1]
    assert abs(curves.posterior_error - expected) < 4 * curves.posterior_error_se < 0.01


def test_a_list_takes_no_theta_too():
    problem = bet([0.3, 0.45, 0.8], prior=[1, 2, 5])
    each = [pmdp.simulate(problem, x, paths=40_000, horizon=50).iloc[-1] for x in problem.thetas]
    pooled = pmdp.simulate(problem, None, paths=40_000, horizon=50, seed=2).iloc[-1]
    regrets = np.array([row.regret for row in each])
    assert abs(pooled.regret - problem.prior @ regrets) < 5 * pooled.regret_se
    assert abs(pooled.regret - regrets.mean()) > 20 * pooled.regret_se


@pytest.mark.exhaustive
def test_the_error_bar_under_the_prior_includes_the_draw_of_the_truth():
    runs = [pmdp.simulate(bet(), None, paths=300, horizon=30, seed=s).iloc[-1] for s in range(60)]
    z = [(row.regret - exact_regret(30)[-1]) / row.regret_se for row in runs]
    assert 0.7 < np.std(z) < 1.3


@pytest.mark.parametrize(
    ("count", "theta", "horizon", "paths"),
    [
        (2, (0.6, 0.45), 40, 3000),
        pytest.param(2, None, 40, 20_000, marks=pytest.mark.slow),
        pytest.param(2, (0.6, 0.45), 500, 20_000, marks=pytest.mark.exhaustive),
        pytest.param(3, (0.6, 0.45, 0.3), 300, 20_000, marks=pytest.mark.exhaustive),
        pytest.param(3, None, 100, 20_000, marks=pytest.mark.exhaustive),
    ],
)
def test_several_unknowns_agree_with_sampling_from_beta_posteriors(count, theta, horizon, paths):
    drawn = np.random.default_rng(1).random((paths, count))
    regret = arms_regret(drawn if theta is None else np.tile(theta, (paths, 1)), horizon)
    ours = pmdp.simulate(arms(count), theta, paths=paths, horizon=horizon).iloc[-1]
    error = np.hypot(ours.regret_se, stats.sem(regret))
    assert abs(ours.regret - regret.mean()) < 3 * error < 0.15 * regret.mean()


def test_a_list_loses_for_ever_under_a_truth_that_it_lacks():
    curves = pmdp.simulate(bet([0.4, 0.9]), 0.55, truth=bet(), paths=500, horizon=2000)
    assert curves.regret.diff().iloc[-1] == pytest.approx(0.1, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("theta", "exact"),  # from a separate implementation
    [(None, [2.148255, 3.522909, 5.255033]), (0.347, [2.909134, 5.340793, 9.213970])],
)
def test_admission_has_its_exact_regret(theta, exact):
    rows = pmdp.simulate(ADMISSION, theta, paths=200_000).set_index("t").loc[[100, 300, 1000]]
    assert (np.abs(rows.regret - exact) < 4 * rows.regret_se).all()
    assert (4 * rows.regret_se < 0.01 * rows.regret).all()


@pytest.mark.parametrize("fineness", [1, 2])
def test_halving_the_spacing_leaves_exact_regret_within_its_stated_error(fineness):
    solution, k = grid_for(bet(), np.array([0.55]), 200, "joint", fineness)
    heads, tails = np.ogrid[:200, :200]
    points, prior = np.array(solution.problem.thetas), solution.problem.prior
    logs = np.log(points) * heads[..., None] + np.log1p(-points) * tails[..., None]
    weights = prior * np.exp(logs - logs.max(axis=2, keepdims=True))
    wrong = weights @ solution.wrong(k) / weights.sum(axis=2)
    regret = 0.1 * (wrong * stats.binom.pmf(heads, heads + tails, 0.55))[heads + tails < 200].sum()
    assert regret == pytest.approx(exact_regret(200, 0.55)[-1], rel=1e-3)


@pytest.mark.parametrize("count", [12, pytest.param(100, marks=pytest.mark.exhaustive)])
def test_strata_give_the_exact_regret_and_slope_within_their_errors(count):
    grid, t = grid_for(bet(), None, 300, "joint")[0], np.array([30, 300])
    exact, z = exact_regret(300)[t - 1], []
    for seed in range(count):
        found = prior_regret(grid, "thompson", 2000, t, seed, "joint")
        (regret, error), (slope, slope_error) = found.curve(), found.slope(30, 300)
        z.append(
            [(regret - exact)[1] / error[1], (slope - np.diff(exact)[0] / np.log(10)) / slope_error]
        )
    assert (np.abs(np.mean(z, axis=0)) < 4 / np.sqrt(count)).all()
    assert (np.abs(np.log(np.std(z, axis=0))) < 3 / np.sqrt(2 * count) + 0.1).all()
    assert abs(regret[1] - exact_regret(300, prior=(3, 2))[-1]) > 4 * error[1]


@pytest.mark.exhaustive
@pytest.mark.parametrize("fineness", [1, 2])
def test_admissions_points_give_its_exact_regret_with_no_sampling(fineness):
    grid = grid_for(ADMISSION, None, 300, "joint", fineness)[0]
    regret = exact_curves(grid, 300).regret.to_numpy().reshape(len(grid.gain), -1)
    assert grid.problem.prior @ regret[:, [99, 299]] == pytest.approx(
        [2.148255, 3.522909], rel=1e-3
    )


@pytest.mark.parametrize(
    "count",
    [pytest.param(6, marks=pytest.mark.slow), pytest.param(60, marks=pytest.mark.exhaustive)],
)
def test_error_bars_hold_for_a_truth_in_the_tail_of_several_unknowns(count):
    problem, truth = arms(2, prior=stats.beta(2, 10)), (0.9, 0.85)
    runs = [pmdp.simulate(problem, truth, paths=2000, horizon=200, seed=s) for s in range(count)]
    regret, error = np.array([run.iloc[-1][["regret", "regret_se"]] for run in runs], float).T
    exact = arms_regret(np.tile(truth, (40_000, 1)), 200, (2, 10)).mean()
    covered = np.count_nonzero(np.abs(regret - exact) < 1.96 * error)
    assert stats.binomtest(covered, count, 0.95, "less").pvalue > 0.02
    assert abs(regret.mean() - exact) < 3 * error.mean() / np.sqrt(count)
    assert np.median(error) < 0.06 * exact


def test_the_error_of_the_points_counts_however_many_paths_there_are():
    exact_paths = [(np.array([x]), np.zeros(1)) for x in (9.0, 10.0, 10.5, 10.5)]
    mean, error = regret_of_grids(exact_paths)
    assert mean == 10
    assert stats.sem([9, 10, 10.5, 10.5]) < error < 2 * stats.sem([9, 10, 10.5, 10.5])
    first, second = (grid_for(arms(2), None, 20, "joint", seed=s)[0] for s in (1, 2))
    assert not set(first.problem.thetas) & set(second.problem.thetas)


def test_a_truth_whose_prior_weight_underflows_gets_a_notice():
    with pytest.warns(Notice, match="weight underflows"):
        grid_for(bet(prior=stats.norm(0.2, 0.01)), np.array([0.9]), 50, "joint")
