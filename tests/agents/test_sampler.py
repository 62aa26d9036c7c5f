import json
import math
import os
from enum import Enum
from pathlib import Path

import numpy as np
import pytest
from references import bandit, law_of
from scipy import stats

import pmdp
from pmdp.agents.catalogue import AGENTS

pytestmark = pytest.mark.filterwarnings("ignore:one reward would reveal")

DATA = Path(__file__).parents[1] / "data"


def drive(sampler, problem, theta, steps, seed):
    """Run the sampler on a simulated system, and return its actions."""
    random, state, actions = np.random.default_rng(seed), problem.initial_state, []
    for _ in range(steps):
        actions.append(sampler.act(state))
        law = law_of(problem, theta, state, actions[-1])
        reward, after = list(law)[random.choice(len(law), p=list(law.values()))]
        sampler.observe(state, actions[-1], reward, after)
        state = after
    return actions


def test_the_posterior_is_bayes_rule():
    sampler = pmdp.ThompsonSampler(pmdp.admission(thetas=[0.2, 0.6], prior=[3, 1]), seed=1)
    sampler.observe(0, "open", 9.85, 1)
    sampler.observe(1, "close", -0.15, 1)
    sampler.observe(1, "open", np.float32(-0.15), 0)
    weights = np.array([3 * 0.2 * 0.8, 0.6 * 0.4])
    assert sampler.posterior.to_dict() == pytest.approx(
        dict(zip((0.2, 0.6), weights / weights.sum(), strict=True))
    )


def test_actions_follow_the_posterior():
    sampler = pmdp.ThompsonSampler(bandit({"a": [1, 0], "b": [0, 1]}, prior=[0.8, 0.2]), seed=1)
    share = np.mean([sampler.act("only") for _ in range(10_000)])
    assert share == pytest.approx(0.2, abs=4 * 0.004)


@pytest.mark.parametrize("steps", [20_000, pytest.param(500_000, marks=pytest.mark.exhaustive)])
def test_a_long_run_of_evidence_can_be_undone(steps):
    sampler = pmdp.ThompsonSampler(bandit({"low": [0.25], "high": [0.75]}), seed=1)
    for reward in (1, 0):
        for _ in range(steps):
            sampler.observe("only", 0, reward, "only")
    sampler.observe("only", 0, 1, "only")
    assert sampler.posterior["high"] == pytest.approx(0.75, abs=1e-4)


@pytest.mark.parametrize(
    ("observation", "message"),
    [
        (("only", 0, 0.5, "only"), "no parameter allows that reward"),
        (("only", 0, 0, "only"), "ruled out by earlier observations"),
        (("only", 0, math.nan, "only"), "reward must be a finite number"),
        (("only", 7, 1, "only"), "action must be one of 0"),
        (("only", 0, 1, "elsewhere"), "next_state must be one of only"),
    ],
)
def test_an_impossible_observation_changes_nothing(tmp_path, observation, message):
    sampler = pmdp.ThompsonSampler(bandit({"never": [0], "always": [1]}), seed=1)
    sampler.observe("only", 0, 1, "only")
    sampler.save(tmp_path / "before")
    with pytest.raises(pmdp.InputError, match=message):
        sampler.observe(*observation)
    sampler.save(tmp_path / "after")
    assert (tmp_path / "after").read_bytes() == (tmp_path / "before").read_bytes()
    assert pmdp.ThompsonSampler.load(tmp_path / "after", sampler._problem).posterior.tolist() == [
        0,
        1,
    ]


@pytest.mark.parametrize(
    ("problem", "theta"),
    [(pmdp.admission(), 0.3), (pmdp.inventory(capacity=3, thetas=[(1, 1), (1.2, 1)]), (1, 1))],
)
def test_a_loaded_sampler_continues_exactly(tmp_path, problem, theta):
    sampler = pmdp.ThompsonSampler(problem, seed=3)
    drive(sampler, problem, theta, 20, seed=1)
    sampler.save(tmp_path / "sampler.json")
    loaded = pmdp.ThompsonSampler.load(tmp_path / "sampler.json", problem)
    assert drive(loaded, problem, theta, 200, seed=2) == drive(sampler, problem, theta, 200, seed=2)
    assert loaded.posterior.equals(sampler.posterior)


@pytest.mark.parametrize(
    ("change", "part"),
    [
        ({"toll": 10.01}, "rewards"),
        ({"service_probability": 0.301}, "probabilities"),
        ({"capacity": 9}, "states"),
    ],
)
def test_a_different_problem_is_refused(tmp_path, change, part):
    pmdp.ThompsonSampler(pmdp.admission()).save(tmp_path / "s.json")
    with pytest.raises(pmdp.InputError, match=f"different problem: the {part} differ"):
        pmdp.ThompsonSampler.load(tmp_path / "s.json", pmdp.admission(**change))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[:50], "not a whole saved sampler"),
        (lambda text: "[]", "not a saved sampler"),
        (lambda text: text.replace("0.0,", "-1.0,", 1), "checksum"),
        (lambda text: json.dumps(json.loads(text) | {"version": 4}), "format version 4"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, edit, message):
    path = tmp_path / "s.json"
    pmdp.ThompsonSampler(pmdp.admission()).save(path)
    path.write_text(edit(path.read_text()))
    with pytest.raises(pmdp.InputError, match=message):
        pmdp.ThompsonSampler.load(path, pmdp.admission())


def test_a_failed_save_keeps_the_earlier_file(tmp_path, monkeypatch):
    sampler = pmdp.ThompsonSampler(pmdp.admission(), seed=1)
    sampler.save(tmp_path / "s.json")
    before = (tmp_path / "s.json").read_bytes()
    sampler.act(0)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"s\.json"):
        sampler.save(tmp_path / "s.json")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


@pytest.mark.parametrize("version", ["v1", "v2", "v3"])
def test_a_released_file_still_opens(version):
    # Saved after one arrival was seen. Never regenerate these files.
    sampler = pmdp.ThompsonSampler.load(
        DATA / version / "sampler.json", pmdp.admission(capacity=4, thetas=[0.2, 0.6])
    )
    assert sampler.posterior.tolist() == pytest.approx([0.25, 0.75])


def test_a_released_file_of_a_range_still_opens():
    # Saved after 3 arrivals in 10 open periods, so the posterior is beta(4, 8), cut to the range.
    problem = pmdp.admission(capacity=4, holding_cost=1, thetas=pmdp.between(0.1, 0.9))
    sampler = pmdp.ThompsonSampler.load(DATA / "v3" / "range-sampler.json", problem)
    exact = stats.beta(4, 8).expect(lb=0.1, ub=0.9, conditional=True)
    assert sampler.estimate["mean"].item() == pytest.approx(exact, abs=1e-3)
    assert sampler.posterior @ sampler.posterior.index == pytest.approx(exact, abs=5e-3)
    assert [sampler.act(state) for state in range(3)] == ["open", "close", "close"]


@pytest.mark.parametrize("agent", AGENTS[1:])
def test_a_loaded_sampler_keeps_its_agent_and_its_memory(tmp_path, agent):
    problem = pmdp.admission(capacity=6, thetas=[0.2, 0.3, 0.4], opening_cost=1.2)
    whole, cut = (pmdp.ThompsonSampler(problem, seed=3, agent=agent) for _ in range(2))
    for seed in range(5):
        assert drive(cut, problem, 0.3, 11, seed) == drive(whole, problem, 0.3, 11, seed)
        cut.save(tmp_path / "s.json")
        cut = pmdp.ThompsonSampler.load(tmp_path / "s.json", problem)


def test_a_function_must_be_given_again_and_any_agent_can_take_over(tmp_path):
    problem, path = bandit({"a": [1, 0, 0.9], "b": [0, 1, 0.9]}), tmp_path / "s.json"

    def toss(posterior, state, rng):
        posterior[:] = 0
        return rng.integers(2)

    sampler = pmdp.ThompsonSampler(problem, agent=toss)
    sampler.save(path)
    with pytest.raises(pmdp.InputError, match="pass it to load as agent="):
        pmdp.ThompsonSampler.load(path, problem)
    loaded = pmdp.ThompsonSampler.load(path, problem, agent=toss)
    assert [loaded.act("only") for _ in range(40)] == [sampler.act("only") for _ in range(40)]
    assert sampler.posterior.tolist() == [0.5, 0.5]
    assert pmdp.ThompsonSampler.load(path, problem, agent="least_gap").act("only") == 2


def test_lookahead_looks_further_the_longer_it_has_run():
    # One look costs 0.5 and settles it. Never looking costs 0.0001 a step.
    problem = bandit({"poor": [0.5, 0], "rich": [0.5, 1]}, prior=[4999, 1])
    sampler = pmdp.ThompsonSampler(problem, agent="lookahead")
    assert sampler.act("only") == 0
    for _ in range(2001):
        sampler.observe("only", 0, 1, "only")
    assert sampler.act("only") == 1


@pytest.mark.parametrize("reward", [True, np.True_, np.float32(1), np.int8(1)])
def test_any_kind_of_one_is_a_reward(reward):
    sampler = pmdp.ThompsonSampler(bandit({"low": [0.25], "high": [0.75]}))
    sampler.observe("only", 0, reward, "only")
    assert sampler.posterior.tolist() == pytest.approx([0.25, 0.75])


def test_a_posterior_with_a_zero_starts_another_sampler():
    arms = {"never": [0, 1], "half": [0.5, 0], "always": [1, 0]}
    first = pmdp.ThompsonSampler(bandit(arms))
    first.observe("only", 0, 1, "only")
    second = pmdp.ThompsonSampler(bandit(arms, prior=first.posterior[::-1]), seed=1)
    assert second.posterior.tolist() == pytest.approx([0, 1 / 3, 2 / 3])
    assert {second.act("only") for _ in range(200)} == {0}
    with pytest.raises(pmdp.InputError, match="ruled out by the prior"):
        second.observe("only", 1, 1, "only")


def test_unseen_rewards_are_ignored_but_their_means_identify_the_problem(tmp_path):
    Side = Enum("Side", "LEFT RIGHT")

    def build(prize, seen=False):
        def law(theta, *_):
            return [(theta, prize, Side.LEFT), (1 - theta, 0, Side.RIGHT)]

        return pmdp.Problem.from_function(law, [0.25, 0.75], Side, Side, rewards_seen=seen)

    sampler = pmdp.ThompsonSampler(build(1))
    for reward in (None, 17.5):
        sampler.observe(Side.LEFT, sampler.act(Side.LEFT), reward, Side.LEFT)
    assert sampler.posterior.tolist() == pytest.approx([0.1, 0.9])
    sampler.save(tmp_path / "s.json")
    assert pmdp.ThompsonSampler.load(tmp_path / "s.json", build(1)).posterior.equals(
        sampler.posterior
    )
    for other, part in (build(2), "mean rewards"), (build(0, seen=True), "mean rewards"):
        with pytest.raises(pmdp.InputError, match=f"the {part} differ"):
            pmdp.ThompsonSampler.load(tmp_path / "s.json", other)
