import itertools
import json
import math
from fractions import Fraction

import numpy as np
import pytest
from references import bandit, coin_error, enumerate_paths, outcomes, random_problem
from scipy.stats import entropy

import pmdp
from pmdp.audit.assumptions import returns
from pmdp.audit.assumptions.pathwise import always, compare_paths
from pmdp.audit.exact.counts import two_counts
from pmdp.audit.exact.curves import exact_curves
from pmdp.audit.graph import Graph
from pmdp.claims.check.assumptions import path_comparison_text

pytestmark = pytest.mark.filterwarnings("ignore:one reward would reveal")


def consistent_actions(problem):
    return [set(column) for column in problem.pair_action[pmdp.solve(problem).choice].T]


@pytest.mark.parametrize(
    ("model", "special"),
    [(pmdp.admission, [0]), (pmdp.inventory, list(range(31))), (pmdp.pricing, [0])],
)
def test_the_papers_problems_are_certified(model, special):
    check = pmdp.check(model())
    assert (check.certified, check.holds, check.special_states) == (True, True, special)
    assert (check.bounds.b > 0).all()


def test_the_rate_for_admission():
    assert pmdp.check(pmdp.admission()).bounds.b[4] == pytest.approx(0.0022, abs=5e-5)


def test_the_control_is_refused_with_a_witness():
    check = pmdp.check(pmdp.admission(opening_cost=1.2))
    record = check.to_dict()
    assert (check.certified, check.holds, check.special_states) == (False, False, [])
    assert check.bounds[["a", "b", "regret_bound"]].isna().all(axis=None)
    for witness in (record["witness"], record["assumption_2"]["witness"]):
        assert (witness["state"], witness["action"], witness["thetas"]) == (0, "close", [0.1, 0.2])
        assert witness["costs_reward"]


def test_a_coin_has_the_bhattacharyya_rate_and_its_kl_divergence():
    check = pmdp.check(bandit({"a": [0.2], "b": [0.6]}, prior=[1, 4]))
    rate = -math.log(math.sqrt(0.2 * 0.6) + math.sqrt(0.8 * 0.4))
    assert 0.985 * rate < check.bounds.b[0] < rate
    assert check.bounds.a.tolist() == pytest.approx([1, 0.25])
    pair = check.to_dict()["pairs"][0]
    assert pair["least_kl"] == pytest.approx(0.2 * math.log(0.2 / 0.6) + 0.8 * math.log(2))
    assert pair["greatest_kl"] == pytest.approx(0.6 * math.log(3) + 0.4 * math.log(0.5))


@pytest.mark.parametrize("seed", range(40))
def test_certificates_bound_the_recursion_and_the_truth(seed):
    problem = random_problem(seed)
    check = pmdp.check(problem)
    json.dumps(check.to_dict(), allow_nan=False)
    actions, states, t = consistent_actions(problem), range(len(problem.states)), np.arange(301)
    k, total, stuck = 0, np.zeros(len(t)), False
    for rival in range(1, len(problem.thetas)):
        steps = [[np.zeros(len(states)) for _ in actions[s]] for s in states]
        for s in states:
            for row, a in zip(steps[s], actions[s], strict=True):
                for (p, _, after), (q, *_) in zip(
                    *(outcomes(problem, j, s, a) for j in (k, rival)), strict=True
                ):
                    row[after] += math.sqrt(p * q)
        w = np.ones(len(states))
        for i in t:
            total[i] += math.sqrt(problem.prior[rival] / problem.prior[k]) / 2 * w[problem.start]
            before, w = w, np.array([max(row @ w for row in steps[s]) for s in states])
        stuck |= w[problem.start] > (1 - 1e-12) * before[problem.start] > 0
    a, b, ceiling = check.bounds.iloc[k][["a", "b", "regret_bound"]]
    assert np.isnan(b) == stuck
    if not stuck:
        assert (total <= a * np.exp(-b * t) + 1e-300).all()
        truth = enumerate_paths(problem, k, 4)
        assert (truth["posterior_error"] <= a * np.exp(-b * t[1:5])).all()
        assert truth["regret"][-1] <= ceiling + 1e-12
        if len(problem.thetas) > 1 and total[-1] > 1e-200:
            # Not needlessly weak either.
            assert b > 0.9 * math.log(total[-101] / total[-1]) / 100 or total[-1] > 0.01


def test_a_confusion_within_one_policy_costs_no_reward():
    check = pmdp.check(bandit({"a": [0.9, 0.1], "b": [0.9, 0.2]}))
    assert not check.certified
    assert "costs no reward" in " ".join(str(check).split())
    assert check.bounds.regret_bound.tolist() == [0, 0]


def test_parameters_too_close_for_double_precision_are_not_certified():
    check = pmdp.check(bandit({"a": [0.5], "b": [0.5 + 1e-9]}))
    assert not check.certified
    assert "too slowly" in check.to_dict()["witness"]["message"]


def test_an_observation_may_rule_a_parameter_out():
    check = pmdp.check(bandit({"never": [0], "always": [1]}))
    assert check.certified
    assert not check.to_dict()["absolute_continuity"]["holds"]


def test_a_periodic_chain_breaks_assumption_1_but_is_certified():
    def law(theta, state, _):
        return [(theta, 1, 1 - state), (1 - theta, 0, 1 - state)]

    check = pmdp.check(pmdp.Problem.from_function(law, [0.3, 0.6], [0, 1], ["go"]))
    assert (check.certified, check.holds) == (True, False)
    assert "period 2" in check.to_dict()["assumption_1"]["message"]


def test_an_informative_state_that_is_left_for_good_breaks_assumption_3():
    def law(theta, state, _):
        return [(1, 0, "end")] if state == "end" else [(theta, 0, "end"), (1 - theta, 0, "test")]

    record = pmdp.check(
        pmdp.Problem.from_function(law, [0.3, 0.6], ["test", "end"], ["go"])
    ).to_dict()
    assert [record[f"assumption_{i}"]["holds"] for i in (1, 2, 3)] == [True, True, False]
    assert not record["relaxed_assumption_3"]["holds"]
    assert record["witness"]["state"] == "end"


def test_the_relaxed_assumption_holds_where_only_the_empty_queue_is_blind():
    options = {"unknown": "service", "service_starts": "next_period", "arrivals": 0.4}
    record = pmdp.check(pmdp.admission(capacity=1, thetas=[0.3, 0.6], **options)).to_dict()
    relaxed = record["relaxed_assumption_3"]
    assert record["special_states"] == [1]
    assert (relaxed["holds"], relaxed["state"]) == (True, 0)
    assert relaxed["probability"] == pytest.approx(0.4)


def test_the_least_visit_rate_is_exact_at_1e_17():
    # The worst consistent policy opens below 13, which gives a birth-death chain.
    rates = pmdp.check(pmdp.admission()).to_dict()["assumption_3"]["rates"]
    for row in rates:
        theta, beta = Fraction(str(row["theta"])), Fraction(3, 10)
        weights = [Fraction(1)]
        for n in range(1, 14):
            weights.append(weights[-1] * theta * (1 - beta) / (beta * (1 - theta * (n < 13))))
        assert row["rate"] == pytest.approx(float(1 / sum(weights)), rel=1e-7, abs=0)
        assert [action for _, action in row["policy"]] == ["open"] * 13 + ["close"]
    assert rates[-1]["rate"] < 1e-16


def test_a_rate_that_cannot_be_resolved_is_not_given_a_number(monkeypatch):
    monkeypatch.setattr(returns, "_MOST_WORK", 10)
    visits = pmdp.check(pmdp.admission()).to_dict()["assumption_3"]
    assert (visits["holds"], visits["least_rate"]) == (True, None)


@pytest.mark.parametrize("seed", range(20))
def test_the_least_visit_rate_is_the_least_over_all_consistent_policies(seed):
    problem = random_problem(seed)
    check, size = pmdp.check(problem), len(problem.states)
    visits = check.to_dict()["assumption_3"]
    assert visits["holds"] == bool(check.special_states)  # these chains are irreducible
    for k, row in enumerate(visits["rates"]):
        rates = []
        for policy in itertools.product(*consistent_actions(problem)):
            chain = np.eye(size)
            for s, a in enumerate(policy):
                for p, _, after in outcomes(problem, k, s, a):
                    chain[s, after] += p
            rates.append(np.linalg.matrix_power(chain / 2, 4096)[0, visits["state"]])
        assert row["rate"] == pytest.approx(min(rates), rel=1e-8)


def test_the_exact_recursion_agrees_with_every_history():
    problem = pmdp.admission(
        thetas=[0.1, 0.5, 0.9], prior=[1, 2, 5], initial_state=1, opening_cost=1.2
    )
    exact = exact_curves(pmdp.solve(problem), 5)
    for k, (_, rows) in enumerate(exact.groupby("theta")):
        expected = enumerate_paths(problem, k, 5)
        for name in ("regret", "posterior_error"):
            assert rows[name].to_numpy() == pytest.approx(expected[name], abs=1e-12)


def test_the_exact_recursion_gives_the_values_of_a_separate_implementation():
    solution = pmdp.solve(pmdp.admission())
    exact, bounds = exact_curves(solution, 1000), pmdp.check(solution.problem).bounds
    last = exact.query("theta == 0.5").iloc[-1]
    assert (last.regret, last.posterior_error) == pytest.approx((3.22594226, 0.02470407), abs=1e-8)
    assert 0 < exact.dropped_mass.max() < 1e-10
    rows = exact.merge(bounds)
    assert (rows.posterior_error < rows.a * np.exp(-rows.b * rows.t)).all()
    assert (rows.regret < rows.regret_bound).all()


def test_only_problems_with_two_counts_have_an_exact_recursion():
    assert two_counts(pmdp.admission(servers=2)) is not None
    assert two_counts(pmdp.inventory()) is None
    assert two_counts(pmdp.admission(toll=0.15)) is None  # the reward no longer shows an arrival


def test_the_exact_recursion_follows_a_tiny_error_or_says_that_it_cannot():
    exact = exact_curves(pmdp.solve(bandit({"a": [0.1], "b": [0.9]})), 700).posterior_error
    assert exact[199] == pytest.approx(coin_error(0.1, 0.9, 200), rel=1e-3, abs=0)
    assert np.isnan(exact[699])


def test_policies_that_differ_only_out_of_reach_cost_no_reward():
    def law(theta, state, action):
        return [(1, (state == "never") * (theta == action), "live")]

    problem = pmdp.Problem.from_function(law, ["a", "b"], ["live", "never"], ["a", "b"])
    assert not pmdp.check(problem).to_dict()["witness"]["costs_reward"]


def test_poisson_demand_rules_nothing_out_however_large_the_shelf():
    assert pmdp.inventory(capacity=180, thetas=[1, 5]).probability.min() > 0


def two_roads(slow):
    """Only `home` is informative. One parameter comes back to it slowly, and one quickly."""

    def law(theta, state, action):
        if state == "home" and action == "wait":
            return [(theta, 0, "home"), (1 - theta, 0, "fork")]
        if state == "fork":
            back = slow if action == "wait" else 0.9
            pay = 10.0 * ((action == "wait") == (theta < 0.5))
            return [(back, pay, "home"), (1 - back, pay, "fork")]

    return pmdp.Problem.from_function(
        law, [0.3, 0.6], ["home", "fork"], ["wait", "hurry"], rewards_seen=False
    )


def test_the_printed_assumption_needs_the_slowest_policy():
    problem = two_roads(0.2)
    graph, found = Graph(pmdp.solve(problem), "joint"), pmdp.check(problem).to_dict()
    assert found["printed_assumption_3"]["policy"] == [["home", "wait"], ["fork", "wait"]]
    assert found["printed_assumption_3"]["holds"]
    hurried = compare_paths(graph, 0, always(problem, 1))
    assert hurried.holds is False
    assert "times on average in 3 steps" in path_comparison_text(problem, hurried)


def test_the_rate_form_can_hold_where_the_printed_one_fails():
    # One road is back after 2 steps and the other after 1 or many: neither is always the later.
    def law(theta, state, action):
        pay = 10.0 * ((action == "a") == (theta < 0.5))
        return {
            ("home", "a"): [(theta, 0, "home"), (1 - theta, 0, "fork")],
            ("fork", "a"): [(1, 10 * pay, "lane")],
            ("fork", "b"): [(0.5, 10 * pay, "home"), (0.5, 10 * pay, "bog")],
            ("lane", "a"): [(1, 0, "home")],
            ("bog", "a"): [(0.1, 0, "home"), (0.9, 0, "bog")],
        }.get((state, action))

    problem = pmdp.Problem.from_function(
        law, [0.3, 0.6], ["home", "fork", "lane", "bog"], ["a", "b"], rewards_seen=False
    )
    check = pmdp.check(problem)
    assert check.holds
    assert check.to_dict()["printed_assumption_3"]["holds"] is False


@pytest.mark.parametrize("likelihood", ["joint", "product"])
@pytest.mark.parametrize("seed", range(4))
def test_the_divergences_are_those_of_the_agents_likelihood(seed, likelihood):
    problem = random_problem(seed, 4)
    for pair in pmdp.check(problem, likelihood=likelihood).to_dict()["pairs"]:
        laws = np.array([outcomes(problem, k, pair["state"], pair["action"]) for k in range(4)])
        parts = [laws[:, :, 0]]
        if likelihood == "product":
            parts = [laws[:, :, 0] @ np.equal.outer(x, np.unique(x)) for x in laws[0].T[1:]]
        found = [
            sum(entropy(part[i], part[j]) for part in parts)
            for i, j in itertools.permutations(range(4), 2)
        ]
        given = [
            math.inf if pair[key] is None else pair[key] for key in ("least_kl", "greatest_kl")
        ]
        assert given == pytest.approx([min(found), max(found)], abs=1e-12)


def test_proposition_1_bounds_the_tail_itself():
    # Each visit home is informative, and the fork is left with probability 0.2 at worst.
    eta = pmdp.check(two_roads(0.2)).to_dict()["rates"]["informative_steps"]["eta"]
    assert 0.8 / (4 * 6) < eta <= 1 / (4 * 6)
    home, fork = np.eye(1, 401)[0], np.zeros(401)  # by the number of informative steps so far
    for t in range(1, 401):
        home, fork = 0.3 * np.roll(home, 1) + 0.2 * fork, 0.7 * np.roll(home, 1) + 0.8 * fork
        assert (home + fork)[np.arange(401) < eta * t].sum() <= 2 * math.exp(-eta * t)


def test_a_notebook_shows_labels_as_text():
    page = pmdp.check(bandit({"<script>": [0.2], "a & b": [0.2]}))._repr_html_()
    assert "<script>" not in page
    assert "θ = &lt;script&gt; from θ = a &amp; b" in page


def test_a_fine_grid_prints_on_one_screen():
    check = pmdp.check(pmdp.admission(thetas=np.linspace(0.1, 0.9, 101).round(3)))
    assert check.certified
    assert len(str(check).splitlines()) < 60
    assert len(check.bounds) == 101
