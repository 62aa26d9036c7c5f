"""A constant added to every reward changes the gains, and nothing else."""

from dataclasses import replace

import numpy as np
import pytest
from posteriors import awkward_problem
from references import bandit

import pmdp
from pmdp.audit.exact.least_regret import least_regret
from pmdp.errors import Notice
from pmdp.problem.tabulation import outcomes_of, tabulate

pytestmark = pytest.mark.filterwarnings("ignore:one reward would reveal")


def shifted(problem, offset, rewards_seen=True):
    if not problem.rewards_seen:
        return replace(problem, given_means=problem.given_means + offset)
    outcomes = outcomes_of(problem)
    outcomes = replace(outcomes, reward=outcomes.reward + offset)
    moved = tabulate(problem.thetas, problem.states, problem.actions, outcomes, rewards_seen)
    return replace(moved, prior=problem.prior, start=problem.start)


def verdicts(problem):
    record = pmdp.check(problem).to_dict()
    return (
        {key: each["holds"] for key, each in (record | record["rates"]).items() if is_test(each)},
        [record["certified"], record["stall"] and record["stall"]["kind"]],
        pmdp.solve(problem).choice.tolist(),
    )


def is_test(entry):
    return isinstance(entry, dict) and "holds" in entry


@pytest.mark.parametrize(
    "seeds", [range(12), pytest.param(range(12, 400), marks=pytest.mark.exhaustive)]
)
def test_a_constant_changes_no_verdict(seeds):
    for seed in seeds:
        problem, seen = awkward_problem(seed)[0], seed % 3 > 0
        offset = (1e11, -1e9, 1e6 + 0.1, 17)[seed % 4]
        assert verdicts(shifted(problem, offset, seen)) == verdicts(shifted(problem, 0, seen)), seed


@pytest.mark.parametrize("offset", [1e11, -1e11, 1e14])
def test_a_constant_changes_no_regret(offset):
    problem = bandit({"bad": [0.5, 0.3], "good": [0.5, 0.7]})
    plain, moved = pmdp.solve(problem), pmdp.solve(shifted(problem, offset))
    assert moved.gain == pytest.approx(plain.gain + offset, rel=1e-15)
    assert moved.action_gap == pytest.approx(plain.action_gap, abs=1e-14)
    assert least_regret(moved, 100).optimum.iloc[-1] == pytest.approx(1.3035, abs=5e-5)


def rooms(large):
    """Only the steps out of the hall carry the large amount."""

    def law(_, state, action):
        if state == "hall":
            yield 1, large, action
        elif action == state:
            yield 1, {"left": 0, "right": 1}[state], "hall"

    return pmdp.Problem.from_function(law, [0], ["hall", "left", "right"], ["left", "right"])


def test_a_large_amount_that_only_some_rewards_have_makes_no_tie():
    assert pmdp.solve(rooms(1e12)).action_gap[0] == pytest.approx([1, 0, 0, 0], abs=1e-3)


def test_a_tie_that_double_precision_forces_is_told():
    with pytest.warns(Notice, match="count as tied"):
        pmdp.solve(rooms(1e16))


def test_a_constant_hides_no_gain_that_depends_on_the_start():
    rewards = 1e11 + np.array([[[0], [1]]])
    with pytest.raises(pmdp.InputError, match="depends on the start"):
        pmdp.solve(pmdp.Problem.from_arrays([[[[1, 0]], [[0, 1]]]], rewards))
