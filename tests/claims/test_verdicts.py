"""Small problems with known answers, each taken from its results through to its claims."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from references import bandit
from small_runs import build, example, rows_of

import pmdp
from pmdp.claims.rates import stalling_parameter
from pmdp.claims.rows import answer
from pmdp.problem.base import with_beginning
from pmdp.simulation.runs import agent_curves

pytestmark = pytest.mark.filterwarnings("ignore:one reward would reveal")
RATES = ("informative_steps", "exponential_error", "bounded_regret")
YES, NO, OPEN = "supported", "contradicted", "inconclusive"


def one_state(laws, **start):
    """`laws[theta][action]` maps each reward to its probability."""

    def law(theta, state, action):
        return [(p, reward, state) for reward, p in laws[theta][action].items()]

    return pmdp.Problem.from_function(law, laws, ["here"], next(iter(laws.values())), **start)


def reveal(**start):
    keep = {"keep": {1: 1}}
    return one_state({"rich": {**keep, "dig": {2: 1}}, "poor": {**keep, "dig": {0: 1}}}, **start)


def tie(*order):
    laws = {"low": {"look": {2: 0.5, 0: 0.5}}, "high": {"look": {2: 0.8, 0: 0.2}}}
    return one_state({k: {a: x.get(a, {1: 1}) for a in order} for k, x in laws.items()})


def xor(bets=False):
    """Only reward and next state together tell the two apart, unless there are bets and probes."""

    def law(theta, state, action):
        same = theta == "same"
        if state == "start" and action.startswith("bet"):
            p = 0.6 if same == (action == "bet_a") else 0.4
            yield from [(p, 2000, "left"), (1 - p, 0, "left")]
        elif state != "start" and action == "play":
            p, q = (0.4, 0.1) if same else (0.1, 0.4)
            yield from [(p, 1, "left"), (q, 1, "right"), (q, 0, "left"), (p, 0, "right")]
        elif state != "start" and action == "probe":
            yield from [(0.7 if same else 0.3, 1, "left"), (0.3 if same else 0.7, 0, "left")]

    states, actions = ["start", "left", "right"], ["bet_a", "bet_b", "probe", "play"]
    if not bets:
        states, actions = states[1:], actions[3:]
    return pmdp.Problem.from_function(law, ["same", "cross"], states, actions)


def verdicts(result):
    """The three rates' verdicts, once no check of our own numbers has failed."""
    rows = rows_of(result)
    assert NO not in [
        rows[key].verdict for key in ("agreement", "under_certificates") if key in rows
    ]
    return [rows[key].verdict for key in RATES]


def proved(problem, likelihood="joint"):
    record = pmdp.check(problem, likelihood=likelihood).to_dict()
    return [record["rates"][key]["holds"] for key in RATES]


def words(problem, likelihood="joint"):
    return " ".join(str(pmdp.check(problem, likelihood=likelihood)).split())


def test_one_observation_that_settles_the_matter_is_no_stall(tmp_path):
    result = build(tmp_path, reveal(), horizon=50)
    assert verdicts(result) == [NO, YES, YES]  # under `poor`, digging does stop
    t, tails = np.arange(1, 51), result["tails"]
    assert (
        np.abs(tails["posterior_error"] - 0.5 ** (t + 1))
        <= 5 * tails["posterior_error_se"] + 1e-6 * 0.5**t
    ).all()
    assert (tails["posterior_error"] > 0).all()
    assert result["curves"]["regret"][:, -1] == pytest.approx([1, 1], abs=0.1)
    assert "can stall" not in words(reveal())
    assert not any(row["can_stall"] for row in result.audit["bounds"])


def test_an_unlikely_rival_that_one_observation_settles_is_slow_but_exponential(tmp_path):
    result = build(tmp_path, reveal(prior=[2e-4, 1 - 2e-4]))
    assert verdicts(result)[1:] == [YES, YES]
    expected, tails = 2e-4 * (1 - 2e-4) ** 200, result["tails"]
    assert (
        abs(tails["posterior_error"][1, -1] - expected)
        < 5 * tails["posterior_error_se"][1, -1] + 1e-10
    )


def test_informative_means_informative_to_the_agent(tmp_path):
    result = build(tmp_path, xor(), "product")
    assert verdicts(result) == [NO, NO, YES]
    assert (result["curves"]["posterior_error"] == 0.5).all()
    assert not result["curves"]["informative_fraction"].any()
    assert not any(pair["informative"] or pair["greatest_kl"] for pair in result.audit["pairs"])
    assert (result.audit["stall"]["kind"], result.audit["stall"]["agent"]) == ("floor", None)
    assert "With likelihood: joint there is no stall" in result.audit["stall"]["message"]
    assert rows_of(result)["likelihood"].verdict == NO
    assert proved(xor()) == [True, True, True]


def test_a_logarithm_behind_a_large_constant_is_not_bounded(tmp_path):
    result = build(tmp_path, xor(bets=True), "product")
    assert verdicts(result) == [NO, NO, NO]
    # The opening bet is informative, so Assumption 2 holds there. It is never played again.
    assert result.audit["special_states"] == ["start"]
    assert rows_of(result)["assumption_3"].verdict == NO
    assert result.thetas[stalling_parameter(result)] == "cross"
    assert "Try the agent lookahead" in words(xor(bets=True), "product")


def test_twins_stall_for_free(tmp_path):
    result = build(tmp_path, bandit({"a": [0.7, 0.3], "twin": [0.7, 0.3], "b": [0.3, 0.7]}))
    assert verdicts(result) == [NO, NO, YES]
    curves, stall = result["curves"], result.audit["stall"]
    assert curves["posterior_error"][:2, -1] == pytest.approx(0.5, abs=1e-4)
    assert (
        np.abs(curves["regret"][:, -1] - [1.1505, 1.1505, 2.3009]) < 4 * curves["regret_se"][:, -1]
    ).all()
    assert (stall["kind"], stall["costly"], stall["agent"]) == ("floor", False, None)
    assert [row["can_stall"] for row in result.audit["bounds"]] == [True, True, False]
    assert answer(result, []).startswith(
        "Thompson sampling is proved to stall, but its regret stays"
    )


def test_a_rare_outcome_contradicts_nothing(tmp_path):
    laws = {k: {"run": {1: 1 - p, -50: p}} for k, p in (("sound", 1e-4), ("flawed", 3e-4))}
    result = build(tmp_path, one_state(laws))
    assert result.audit["certified"]
    assert verdicts(result) == [YES, YES, YES]


def test_a_ceiling_is_near_the_limit_where_greedy_loses():
    problem = bandit({"good": [0.51, 0.8], "bad": [0.5, 0.2]})
    check = pmdp.check(problem)

    assert check.certified
    for agent, expected in (("thompson", 1.98), ("greedy", 8.30)):
        last = agent_curves(pmdp.solve(problem), agent, 10_000, 200, 1, "joint").query("t == 200")
        assert abs(last.regret.mean() - expected) < 2 * np.hypot(*last.regret_se) + 0.005
    assert 2.7 < check.bounds.regret_bound.mean() < 4 * 2.7


@pytest.mark.parametrize(
    ("problem", "certified", "actions"),
    [
        (tie("look", "wait"), True, ["look", "wait"]),
        (tie("wait", "look"), False, ["wait", "look"]),
        (pmdp.admission(toll=0.5, capacity=4), False, ["close", "open"]),
    ],
)
def test_a_deciding_tie_is_named(problem, certified, actions):
    record = pmdp.check(problem).to_dict()
    assert (record["certified"], record["tie"]["actions"]) == (certified, actions)
    assert f"With {actions[1]} listed first" in words(problem)


def test_a_tie_that_decides_nothing_is_not_named():
    assert pmdp.check(bandit({"a": [0.5, 0.5], "b": [0.8, 0.3]})).to_dict()["tie"] is None


def test_a_stall_may_cost_only_under_the_other_parameter():
    assert "Regret grows without bound under θ = high" in words(tie("wait", "look"))


@pytest.mark.parametrize("likelihood", ["joint", "product"])
def test_the_control_is_refuted_and_the_papers_problems_are_proved(likelihood):
    assert proved(pmdp.admission(opening_cost=1.2), likelihood) == [False, False, False]
    for model in (pmdp.admission, pmdp.inventory, pmdp.pricing):
        assert proved(model(), likelihood) == [True, True, True]


def test_a_rival_that_can_fade_before_it_is_ruled_out_stalls_at_no_lasting_cost():
    keep = {"keep": {1: 1}}
    laws = {"rich": {**keep, "dig": {0: 0.1, 2: 0.9}}, "poor": {**keep, "dig": {0: 0.5, -1: 0.5}}}
    assert proved(one_state(laws)) == [False, False, True]
    assert pmdp.check(one_state(laws)).to_dict()["stall"]["kind"] == "slow"


def test_twins_stall_even_where_a_third_parameter_is_revealed():
    laws = {k: {"keep": {1: 1}, "dig": {r: 1}} for k, r in (("rich", 2), ("poor", 0), ("bare", 0))}
    problem = one_state(laws)
    assert proved(problem) == [False, False, True]
    assert pmdp.check(problem).to_dict()["stall"]["kind"] == "floor"


def test_a_look_that_settles_everything_is_no_stall_among_three():
    laws = {
        k: {"keep": {1: 1}, "dig": {r: 1}} for k, r in (("rich", 2), ("richer", 3), ("poor", 0))
    }
    assert proved(one_state(laws)) == [False, True, True]


def test_parameters_too_close_to_certify_are_still_learned():
    problem = bandit({"a": [0.5], "b": [0.5 + 1e-9]})
    assert not pmdp.check(problem).certified
    assert proved(problem) == [True, True, True]


def test_a_parameter_of_weight_0_is_no_rival(tmp_path):
    arms = {"a": [0.7, 0.3], "twin": [0.7, 0.3], "b": [0.3, 0.7]}
    result = build(tmp_path, bandit(arms, prior=[0, 1, 1]), horizon=20)
    assert (result.audit["certified"], result.audit["holds"]) == (True, True)
    assert verdicts(result) == [YES, YES, YES]
    assert "weight 0 is never learned: θ = a" in words(result.solution.problem)


def test_a_verdict_does_not_depend_on_how_small_a_weight_is():
    for problem in (reveal(), tie("wait", "look"), tie("look", "wait")):
        for prior in ([1e-300, 1], [1, 1e-300]):
            assert proved(with_beginning(problem, prior)) == proved(problem)


def test_unseen_rewards_can_stall_at_a_cost_that_no_agent_avoids():
    problem = bandit({"a": [0.7, 0.3], "b": [0.3, 0.7]}, rewards_seen=False)
    stall = pmdp.check(problem).to_dict()["stall"]
    assert (stall["kind"], stall["costly"], stall["agent"]) == ("floor", True, None)


def test_an_estimate_over_its_certificate_is_our_fault(tmp_path):
    result = build(tmp_path, bandit({"a": [0.7, 0.3], "b": [0.3, 0.7]}), horizon=20)
    result["curves"]["regret"] = result["curves"]["regret"] + 100
    rows = rows_of(result)
    assert (rows["bounded_regret"].verdict, rows["under_certificates"].verdict) == (YES, NO)
    assert "fault of ours" in rows["under_certificates"].evidence
    assert rows["under_certificates"].source == "audit"
    assert "do not trust" in answer(result, list(rows.values()))


def test_optimality_is_in_order_only_and_gives_its_ratio(tmp_path):
    result = build(tmp_path, bandit({"a": [0.7, 0.3], "b": [0.3, 0.7]}), horizon=20)
    regret = result["curves"]["regret"][:, -1].mean()
    for optimum, told in (
        (regret / 2, r"2\.0+ ± \S+ times the least"),
        (math.nan, r"4\.0+ ± \S+ times a proven floor"),
    ):
        least = pd.DataFrame({"t": [20], "floor": [regret / 4], "optimum": [optimum]})
        least.to_csv(tmp_path / "least_regret.csv", index=False)
        row = rows_of(result)["asymptotically_optimal"]
        assert row.verdict == YES and re.search(told, row.evidence)


def test_example_1(tmp_path):
    rows = rows_of(example(tmp_path, "admission"))
    assert rows["assumption_3_printed"].verdict == rows["empty_queue"].verdict == YES
    assert "s* = 0 and μ̄ = (always action open)" in rows["assumption_3_printed"].evidence
    assert rows["empty_queue"].changed == "toll: 0.5"
    assert "closing is as good" in rows["empty_queue"].evidence


def test_example_2(tmp_path):
    result = example(tmp_path, "inventory")
    rows = rows_of(result)
    assert answer(result, list(rows.values())).endswith(
        "“Restocking an empty shelf is always optimal (Example 2)” fails, but only at changed "
        "settings (holding_cost: 0.1)."
    )
    assert rows["uninformative_actions"].source == "audit"
    assert (rows["assumption_3_printed"].verdict, rows["empty_shelf"].verdict) == (YES, NO)
    assert "1.9e-14" in rows["assumption_3_printed"].evidence
    assert "state 23" in rows["assumption_3"].evidence


def test_example_3(tmp_path):
    rows = rows_of(example(tmp_path, "pricing", prices=[5, 3, 0]))
    assert "(always action 0): μ̄ is ergodic" in rows["assumption_3_printed"].evidence
    row = rows["empty_queue_price"]
    assert (row.verdict, row.changed, row.source, row.expected) == (
        NO,
        "holding_cost: 2",
        "paper",
        "",
    )
    assert not pmdp.check(pmdp.pricing(holding_cost=2)).special_states


def test_a_failure_outside_the_assumptions_is_expected(tmp_path):
    result = example(tmp_path, "admission", opening_cost=1.2)
    for each, excuse in (
        (result, "outside the assumptions"),
        (replace(result, control_for="x"), "control"),
    ):
        rows = rows_of(each)
        assert {rows[key].expected for key in (*RATES, "asymptotically_optimal")} == {excuse}
        assert rows["assumption_1"].expected == rows["agreement"].expected == ""
