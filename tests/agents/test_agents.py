import numpy as np
import pytest
from references import bandit

import pmdp
from pmdp.agents.catalogue import AGENTS, home_state
from pmdp.agents.compiled import compile_agent
from pmdp.audit.exact.optimum import optimum
from pmdp.simulation.runs import agent_curves

pytestmark = pytest.mark.filterwarnings("ignore:one reward would reveal")


def trap_on_a_ring():
    """Under θ = 1 the safe action loses 1 a step and reveals nothing; the risky one reveals all."""

    def law(theta, state, action):
        return [(1, {"safe": 0, "risky": theta}[action], (state + 1) % 3)]

    return pmdp.Problem.from_function(law, [-1, 1], range(3), ["safe", "risky"])


@pytest.mark.parametrize(
    ("agent", "samples"),
    [
        ("thompson", [1, 2, 3, 4, 5, 6, 7, 8]),
        ("recurrent", [1, 1, 1, 2, 2, 2, 3, 3]),
        ("doubling", [1, 2, 2, 3, 3, 3, 3, 4]),
        ("greedy", [1] * 8),
    ],
)
def test_each_agent_escapes_at_the_rate_that_it_resamples(agent, samples):
    # A path is still wrong after n samples with probability 1 / 2**n.
    curves = agent_curves(pmdp.solve(trap_on_a_ring()), agent, 20_000, 8, 1).query("theta == 1")
    z = (curves.regret - np.cumsum(0.5 ** np.array(samples))) / curves.regret_se
    assert z.abs().max() < 4


def test_greedy_follows_the_most_probable_parameter():
    problem = bandit({"a": [0.5, 0.2], "b": [0.5, 0.9]}, prior=[0.51, 0.49])
    curves = agent_curves(pmdp.solve(problem), "greedy", 50, 100, 1).query("t == 100")
    assert curves.regret.tolist() == pytest.approx([0, 40])


def test_the_recurrent_agent_resamples_where_every_policy_goes():
    def law(_, state, action):
        return [(0.9, 0, "hub"), (0.1, 0, "side")]

    problem = pmdp.Problem.from_function(law, [0], ["once", "side", "hub"], ["go"])
    assert problem.states[home_state(pmdp.solve(problem))] == "hub"


def average_regret(problem, agent, paths, horizon):
    """Regret at the horizon, averaged over the prior, and its standard error."""
    last = agent_curves(pmdp.solve(problem), agent, paths, horizon, 1).query(f"t == {horizon}")
    return problem.prior @ last.regret, np.hypot.reduce(problem.prior * last.regret_se)


@pytest.mark.parametrize(
    ("agent", "regret"),
    [
        ("thompson", 1.5777524596),
        ("greedy", 0.90277967969),
        ("recurrent", 20.098387472),
        ("doubling", 1.590662784),
    ],
)
def test_released_agents_keep_their_paths(agent, regret):
    problem = pmdp.admission(thetas=[0.2, 0.5, 0.8])
    assert average_regret(problem, agent, 50, 100)[0] == pytest.approx(regret, rel=1e-9)


def test_least_gap_plays_an_action_that_no_parameter_would():
    problem = bandit({"a": [1, 0, 0.9], "b": [0, 1, 0.9]})
    assert average_regret(problem, "least_gap", 5, 20)[0] == pytest.approx(20 * 0.1)


@pytest.mark.parametrize(("horizon", "regret"), [(2, 0.2), (100, 0.5)])
def test_lookahead_pays_to_learn_only_if_there_is_time(horizon, regret):
    problem = bandit({"a": [1, 0, 0.9], "b": [0, 1, 0.9]})
    assert average_regret(problem, "lookahead", 5, horizon)[0] == pytest.approx(regret)


def test_lookahead_takes_a_free_look_before_a_bet():
    def law(theta, state, action):
        if state == "before":
            return {"left": [(1, 0, "bet")], "right": [(0.5, theta, "bet"), (0.5, -theta, "bet")]}[
                action
            ]
        return [(1, float((action == "left") == (theta == 1)), "before")]

    problem = pmdp.Problem.from_function(law, [1, 2], ["before", "bet"], ["left", "right"])
    assert average_regret(problem, "lookahead", 5, 10)[0] == 0
    assert average_regret(problem, "least_gap", 5, 10)[0] == pytest.approx(0.5)


@pytest.mark.parametrize(
    "settings",
    [
        pytest.param({"opening_cost": 1.2}, marks=pytest.mark.exhaustive),
        {"opening_cost": 4.5, "thetas": [0.5, 0.1, 0.9, 0.4, 0.7, 0.6, 0.3]},
        {"toll": 3, "opening_cost": 0.5, "thetas": [0.1, 0.2, 0.3, 0.6], "prior": [8, 1, 2, 1]},
        # Many parameters that never open, and a rival that they can hardly tell from themselves.
        {
            "toll": 2,
            "opening_cost": 0.4,
            "service_probability": 0.6,
            "thetas": [0.04, 0.06, 0.08, 0.11, 0.12, 0.16, 0.18, 0.22, 0.26, 0.44, 0.75, 0.97],
        },
        pytest.param(
            {"opening_cost": 3, "thetas": np.linspace(0.1, 0.6, 51)}, marks=pytest.mark.exhaustive
        ),
    ],
)
@pytest.mark.slow
def test_lookahead_is_near_the_optimum_where_least_gap_is_not(settings):
    problem = pmdp.admission(capacity=12, **settings)
    least, paths = optimum(pmdp.solve(problem), 150)[-1], 20_000 // len(problem.thetas)
    regret, error = average_regret(problem, "lookahead", paths, 150)
    assert least - 3 * error < regret < 1.1 * least
    assert average_regret(problem, "least_gap", paths // 10, 150)[0] > 1.3 * least


@pytest.mark.parametrize("agent", AGENTS)
def test_no_agent_follows_a_parameter_of_weight_zero(agent):
    problem = bandit({"never": [1, 0], "sure": [0, 0.5]}, prior=[0, 1])
    curves = agent_curves(pmdp.solve(problem), agent, 20, 10, 1).query("t == 10")
    assert curves.regret.tolist() == pytest.approx([10, 0])
    assert curves.posterior_error.tolist() == [1, 0]


def test_lookahead_knows_what_the_product_likelihood_cannot_see():
    # The reward and the next state of "play" agree under 0 and differ under 1: each alone is fair.
    def law(theta, _, action):
        if action == "play":
            return [(0.5, side, side ^ theta) for side in (0, 1)]
        return [(0.5, 4 * theta - 2 + side, side) for side in (0, 1)]

    solution = pmdp.solve(
        pmdp.Problem.from_function(law, [0, 1], [0, 1], ["play", "probe"], prior=[9, 1])
    )
    last = agent_curves(solution, "lookahead", 5, 100, 1, "product").query("t == 100")
    assert last.regret.iloc[0] == pytest.approx(2)
    assert last.posterior_error.tolist() == [0, 0]


def one_good_arm(count, sure):
    return {k: [0.9 if j == k else 0.3 for j in range(count)] + [sure] for k in range(count)}


@pytest.mark.parametrize(
    "arms",
    [
        one_good_arm(3, 0.8),
        one_good_arm(8, 0.55),
        {k: [*means[:3], 0.8 + k / 1000] for k, means in one_good_arm(3, 0).items()},
        dict(enumerate([a, b, 0.6] for a in (0.3, 0.7) for b in (0.3, 0.7))),
    ],
)
def test_lookahead_leaves_a_safe_arm_that_teaches_nothing(arms):
    ours, thompson = (
        average_regret(bandit(arms), a, 300, 500)[0] for a in ("lookahead", "thompson")
    )
    assert ours < thompson


@pytest.mark.parametrize("horizon", [30, 100, 240])
def test_lookahead_does_not_circle_between_states_that_teach_nothing(horizon):
    # Only "probe" depends on theta, and in the second state no parameter would play it.
    def law(theta, state, action):
        if action == "probe":
            return [(1 - theta, 0.6 * (state == 0), 0), (theta, 0.6, 1)]
        return [(1, 1, 1)] if state == 0 else [(2 / 3, 0.45, 0), (1 / 3, 0, 1)]

    labels = [0, 0.1, 0.7, 0.3], [0, 1], ["probe", "circle"]
    problem = pmdp.Problem.from_function(law, *labels, rewards_seen=False)
    regret, error = average_regret(problem, "lookahead", 500, horizon)
    assert abs(regret - optimum(pmdp.solve(problem), horizon)[-1]) < 3 * error + 0.01
    assert average_regret(problem, "least_gap", 50, horizon)[0] > 0.004 * horizon


def test_lookahead_learns_where_no_duel_has_any_regret():
    # Any two parameters share a best arm, but no arm suits all three.
    problem = bandit({k: [0.2 if j == k else 0.9 for j in range(3)] + [0.8] for k in range(3)})
    rule = compile_agent(pmdp.solve(problem), AGENTS.index("lookahead"), 500, "joint")
    assert not rule.plan.value.any()
    assert average_regret(problem, "least_gap", 5, 500)[0] == pytest.approx(50)
    assert average_regret(problem, "lookahead", 300, 500)[0] < 5


def test_greedy_can_lose_on_a_certified_problem():
    problem = bandit({"good": [0.51, 0.8], "bad": [0.5, 0.2]})
    assert pmdp.check(problem).certified
    greedy, thompson = (average_regret(problem, a, 2000, 200)[0] for a in ("greedy", "thompson"))
    assert greedy > 3 * thompson
