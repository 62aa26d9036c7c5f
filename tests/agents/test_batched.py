"""An agent that plays many paths at once, against exact answers and the plain simulator."""

import runpy
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import pytest
from commands import ROOT
from ranges import arms, bet, bet_or_pass, exact_regret
from references import bandit, enumerate_paths, largest_z, random_problem
from scipy import stats

import pmdp
from pmdp.simulation import runner

Episodes = runpy.run_path(str(ROOT / "examples/episodes.py"))["Episodes"]
QUEUE = {"capacity": 4, "holding_cost": 1}


class Sampling:
    """Thompson sampling. With another `power` of the posterior it is a wrong one."""

    batched = True

    def __init__(self, model, paths, rng, power=1):
        self.policy, self.paths, self.rng, self.power = model.policy, paths, rng, power

    def act(self, states, posterior):
        running = np.cumsum(posterior**self.power, axis=1)
        level = self.rng.random((self.paths, 1)) * running[:, -1:]
        return self.policy[np.argmax(running > level, axis=1), states]


def recorded(problem, theta, **options):
    """The instances that a run made. Each has kept all that it was given."""
    instances = []

    class Recorder(Sampling):
        def __init__(self, model, paths, rng):
            super().__init__(model, paths, rng)
            self.model, self.asked, self.told = model, [], []
            instances.append(self)

        def act(self, states, posterior):
            self.asked.append((states, posterior))
            return super().act(states, posterior)

        def observe(self, *step):
            self.told.append(step)

    pmdp.simulate(problem, theta, agent=Recorder, **options)
    return instances


@pytest.mark.parametrize("likelihood", ["joint", "product"])
@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_with_a_walk_over_every_history(seed, likelihood):
    problem = random_problem(seed, 3)
    sizes = {"paths": 20_000, "horizon": 4, "likelihood": likelihood}
    exact = [enumerate_paths(problem, k, 4, likelihood) for k in range(3)]
    curves = pmdp.simulate(problem, 1, agent=Sampling, **sizes)
    assert largest_z(curves, exact[1]) < 4
    if likelihood == "joint":
        shares = exact[1]["informative_fraction"]
        assert curves.informative_fraction.to_numpy() == pytest.approx(shares, abs=0.015)
    averaged = {key: problem.prior @ np.array([each[key] for each in exact]) for key in exact[0]}
    assert largest_z(pmdp.simulate(problem, None, agent=Sampling, **sizes), averaged) < 4


def test_it_agrees_with_the_plain_simulator_and_a_wrong_agent_does_not():
    problem, sizes = pmdp.pricing(), {"paths": 6000, "horizon": 40}
    joint, product = (
        pmdp.simulate(problem, 2, truth=problem, likelihood=each, **sizes)
        for each in ("joint", "product")
    )
    curves = pmdp.simulate(problem, 2, agent=Sampling, likelihood="product", **sizes)
    assert largest_z(curves, product) < 4 < 8 < largest_z(curves, joint)
    wrong = pmdp.simulate(problem, 2, agent=partial(Sampling, power=2), **sizes)
    assert largest_z(wrong, joint, ["regret"]) > 8


@pytest.mark.parametrize("theta", [None, 0.47, 0.8])
def test_on_a_range_it_agrees_with_an_exact_recursion(theta):
    curves = pmdp.simulate(bet_or_pass(), theta, agent=Sampling, paths=10_000, horizon=60)
    assert largest_z(curves, {"regret": exact_regret(60, theta, passing=True)}, ["regret"]) < 4
    assert largest_z(curves, {"regret": exact_regret(60, theta)}, ["regret"]) > 8
    ours = pmdp.simulate(bet_or_pass(), theta, paths=10_000, horizon=60)
    assert largest_z(curves, ours) < 4


@pytest.mark.filterwarnings("ignore::pmdp.errors.Notice")
@pytest.mark.parametrize(
    ("problem", "thetas"), [(bet(), (0.347, 0.9, None)), (arms(2), ((0.3, 0.6), (0.8, 0.1)))]
)
def test_the_points_of_a_range_do_not_depend_on_the_truth(problem, thetas):
    first, *others = (recorded(problem, theta, paths=5, horizon=3)[0].model for theta in thetas)
    for model in others:
        assert model.thetas == first.thetas and np.array_equal(model.prior, first.prior)
    assert thetas[0] not in first.thetas


@pytest.mark.parametrize("rows", [2**21, 40])
def test_under_the_prior_the_truths_are_mixed_and_follow_it(monkeypatch, rows):
    monkeypatch.setattr(runner, "_ROWS", rows)
    coins = bandit({k: [0.999 if k % 4 > 1 else 0.001] for k in range(4)}, prior=[4, 3, 2, 1])
    batches = [each.told[0][2] for each in recorded(coins, None, paths=9000, horizon=20)]
    assert sum(map(len, batches)) == 9000
    assert np.concatenate(batches).mean() == pytest.approx(0.3, abs=0.02)
    for wins in (each for each in batches if len(each) > 1000):
        assert abs(np.corrcoef(wins, np.arange(len(wins)))[0, 1]) < 0.1


@pytest.mark.parametrize("theta", [0.35, None])
def test_in_another_world_it_agrees_with_the_plain_simulator(theta):
    believed = pmdp.admission(thetas=[0.2, 0.5, 0.8], **QUEUE)
    options = {"truth": pmdp.admission(thetas=[0.35, 0.8], **QUEUE), "paths": 6000, "horizon": 40}
    curves = pmdp.simulate(believed, theta, agent=Sampling, **options)
    regrets = ["regret", "reward_regret", "gain_regret"]
    assert largest_z(curves, pmdp.simulate(believed, theta, **options), regrets) < 4
    assert curves.posterior_error.isna().all()


def test_what_it_is_given_is_its_own_to_keep_and_follows_bayes_rule():
    problem = pmdp.admission(thetas=[0.2, 0.7], prior=[3, 1], **QUEUE)
    (agent,) = recorded(problem, 0.7, paths=3, horizon=12)
    for path in range(3):
        sampler = pmdp.ThompsonSampler(problem)
        for (states, posterior), step in zip(agent.asked, agent.told, strict=True):
            assert posterior[path] == pytest.approx(sampler.posterior.to_numpy())
            state, action, reward, after = (each[path] for each in step)
            assert state == states[path]
            sampler.observe(state, problem.actions[action], reward, after)
    unseen = pmdp.admission(rewards_seen=False, **QUEUE)
    assert recorded(unseen, 0.7, paths=3, horizon=1)[0].told[0][2] is None


def test_the_model_is_the_solution_by_position():
    problem = pmdp.read_csv(ROOT / "examples/machine.csv")
    model = recorded(problem, "slow", paths=1, horizon=1)[0].model
    policies = pmdp.solve(problem).to_frame()
    assert [model.actions[a] for a in model.policy.ravel()] == list(policies.action)
    assert list(model.gain) == list(policies.groupby("theta", sort=False).gain.first())
    assert np.array_equal(model.action_gap.argmin(axis=2), model.policy)
    for state, gaps in zip(model.states, model.action_gap[1], strict=True):
        available = [model.actions[a] for a in np.flatnonzero(np.isfinite(gaps))]
        assert tuple(available) == problem.actions_in(state)
    for array in (model.prior, model.gain, model.policy, model.action_gap):
        assert not array.flags.writeable


def answering(answer):
    """An agent for the machine that gives `answer(states, posterior)` at the third step."""

    class Odd(Sampling):
        steps = 0

        def act(self, states, posterior):
            self.steps += 1
            return answer(states, posterior) if self.steps == 3 else super().act(states, posterior)

    return Odd


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (
            lambda s, p: s[:, None],
            r"shape \(50,\), with an action for each path; got shape \(50, 1",
        ),
        (lambda s, p: 0, r"got shape \(\)"),
        (lambda s, p: None, "got None"),
        (lambda s, p: [[0], [0, 1]], "a list that is no array"),
        (lambda s, p: ["run"] * 50, "and not labels; got 'run'"),
        (lambda s, p: s + 0.5, "whole numbers from 0 to 2"),
        (lambda s, p: s * np.nan, "got nan"),
        (lambda s, p: 0 * s - 1, "returned -1 at index 0, but positions .* from 0 to 2"),
        (lambda s, p: 0 * s + 2**62, "from 0 to 2"),
        (lambda s, p: 0 * s + 2, "action repair is not available in state good"),
        (lambda s, p: p.fill(0), "in <lambda>.*read-only"),
    ],
)
def test_a_wrong_answer_gets_a_message_with_its_step(answer, message):
    problem = pmdp.read_csv(ROOT / "examples/machine.csv")
    with pytest.raises(pmdp.InputError, match=f"(?s)at step 3.*{message}"):
        pmdp.simulate(problem, "slow", agent=answering(answer), paths=50, horizon=5)


def test_ordinary_kinds_of_array_will_do_and_the_seed_repeats_a_run():
    def curves(kind):
        agent = answering(lambda states, _: kind(states < 2))
        return pmdp.simulate(pmdp.admission(), 0.5, agent=agent, paths=20, horizon=6)

    for kind in (list, pd.Series, np.float32, np.uint8):
        pd.testing.assert_frame_equal(curves(kind), curves(np.asarray))


def test_a_weight_that_underflowed_comes_back_and_an_impossible_step_is_named():
    def world(*rare):
        def law(k, *_):
            return [(0.99 - rare[k], k, 0), (0.01, 1 - k, 0), (rare[k], 2, 0)]

        return pmdp.Problem.from_function(law, [0, 1], [0], [0])

    options = {"agent": Sampling, "paths": 30, "horizon": 900, "truth": world(0.002, 0)}
    errors = pmdp.simulate(world(0, 0.5), 0, **options).posterior_error
    assert errors.iloc[-1] == pytest.approx(1 - 0.998**900, abs=0.2)
    with pytest.raises(pmdp.InputError, match=r"reward 2, .* holds impossible"):
        pmdp.simulate(world(0, 0), 0, **options)


def test_memory_does_not_grow_with_the_paths():
    def peak(paths):
        tracemalloc.start()
        pmdp.simulate(pmdp.admission(), None, agent=Sampling, paths=paths, horizon=3)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(200_000) < 1.2 * peak(10_000)


def test_the_example_samples_the_posterior_anew_only_when_an_episode_begins():
    model = recorded(bandit({0: [0.8, 0.2], 1: [0.2, 0.8]}), 0, paths=1, horizon=1)[0].model
    agent = Episodes(model, 4000, np.random.default_rng(1))
    states, posterior = np.zeros(4000, int), np.tile([0.3, 0.7], (4000, 1))
    actions = np.array([agent.act(states, posterior) for _ in range(16)])
    assert list(np.flatnonzero(np.diff(actions, axis=0).any(axis=1)) + 1) == [1, 3, 6, 10, 15]
    assert actions.mean(axis=1) == pytest.approx(0.7, abs=0.025)


def test_the_calls_that_follow_one_system_say_why_they_refuse_it():
    shop, log = pmdp.inventory(), pd.DataFrame({"stock": [0], "delivered": [5], "sold": [2]})
    for call in (
        partial(pmdp.ThompsonSampler, shop),
        partial(pmdp.advise, shop, log),
        partial(pmdp.replay, shop, [1, 2]),
    ):
        with pytest.raises(pmdp.InputError, match=r"only pmdp\.simulate and a config's agents"):
            call(agent=Episodes)


def test_a_class_of_the_wrong_form_is_explained():
    for change, message in (
        ({"batched": False}, "unless it has batched = True"),
        ({"__init__": lambda self, problem, rng: None}, r"must take \(model, paths, rng\)"),
        ({"act": lambda self, state: 0}, r"act must take \(states, posterior\)"),
        ({"observe": lambda self: 0}, r"observe must take \(states, actions, rewards, next_st"),
    ):
        with pytest.raises(pmdp.InputError, match=message):
            pmdp.simulate(pmdp.pricing(), 2, agent=type("Odd", (Sampling,), change), paths=2)


def test_far_from_a_cut_the_posterior_has_the_mean_and_spread_of_the_beta_law():
    [agent] = recorded(bet(), 0.88, paths=50, horizon=400)
    points, posterior = np.array(agent.model.thetas), agent.asked[-1][1]
    called_heads = np.array([np.array(agent.model.actions)[x[1]] == "heads" for x in agent.told])
    heads = (called_heads == np.array([x[2] == 1 for x in agent.told]))[:-1].sum(axis=0)
    exact, mean = stats.beta(1 + heads, 400 - heads), posterior @ points
    assert np.abs((mean - exact.mean()) / exact.std()).max() < 0.05
    assert np.sqrt(posterior @ points**2 - mean**2) == pytest.approx(exact.std(), rel=0.05)


def test_points_that_are_too_far_apart_for_that_get_a_notice():
    sharp = pmdp.Problem.from_function(
        lambda theta, *_: [(1, stats.norm(theta, 0.05), 0)], pmdp.between(0, 1), [0], ["go"]
    )
    with pytest.warns(UserWarning, match="narrower than the spacing of model.thetas"):
        pmdp.simulate(sharp, 0.5, agent=Sampling, paths=2, horizon=1000)
