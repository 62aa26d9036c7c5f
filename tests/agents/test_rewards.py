"""The rewards that a user's agent is told of have the law that the model gives them."""

import numpy as np
import pytest
from scipy import stats

import pmdp

SKEWED = stats.lognorm(1)


def told(problem, theta, *, batched, **options):
    """Every reward of an agent that always takes the first action, and the state after it."""
    steps = []

    class One:
        def __init__(self, problem, rng):
            self.action = problem.actions[0]

        def act(self, state):
            return self.action

        def observe(self, state, action, reward, next_state):
            steps.append(([reward], [next_state]))

    class Many:
        batched = True

        def __init__(self, model, paths, rng):
            pass

        def act(self, states, posterior):
            return 0 * states

        def observe(self, states, actions, rewards, next_states):
            steps.append((rewards, next_states))

    pmdp.simulate(problem, theta, agent=Many if batched else One, paths=200, horizon=20, **options)
    return map(np.concatenate, zip(*steps, strict=True))


def mixed(theta, _, action):
    yield 0.2, 0, 0
    yield 0.3, SKEWED, 0
    yield 0.1, stats.norm(theta, 0.5), 0
    yield 0.4, stats.expon(scale=theta), 1


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("thetas", [[1, 2], pmdp.between(1, 3)])
def test_each_part_of_a_mixture_arrives_with_its_own_law(thetas, batched):
    problem = pmdp.Problem.from_function(mixed, thetas, [0, 1], ["go"])
    rewards, after = told(problem, 2, batched=batched)
    assert stats.binomtest(int((rewards == 0).sum()), len(rewards), 0.2).pvalue > 0.001
    for theta, is_right in ((2, True), (1.6, False)):

        def both(x, theta=theta):
            return 0.75 * SKEWED.cdf(x) + 0.25 * stats.norm.cdf(x, theta, 0.5)

        first = stats.kstest(rewards[(after == 0) & (rewards != 0)], both)
        second = stats.kstest(rewards[after == 1], stats.expon(scale=theta).cdf)
        assert [first.pvalue > 0.001, second.pvalue > 0.001] == [is_right] * 2


def counts(theta, _, action):
    yield 0.3, 0, 0
    yield 0.7, stats.poisson(theta), 0


def test_a_discrete_law_gives_whole_numbers_and_follows_the_truth():
    problem, truth = (pmdp.Problem.from_function(counts, x, [0], ["go"]) for x in ([2, 3], [9]))
    rewards, _ = told(problem, 9, batched=True, truth=truth)
    assert not (rewards % 1).any()
    assert abs(rewards.mean() - 0.7 * 9) < 4 * stats.sem(rewards) < 0.4


def test_under_the_prior_each_path_is_paid_by_its_own_truth():
    problem = pmdp.Problem.from_function(
        lambda theta, *_: [(1, stats.norm(theta, 1), 0)], [0, 3], [0], ["go"]
    )
    rewards, _ = told(problem, None, batched=True)
    by_path = rewards.reshape(20, 200)
    truths = 3 * (by_path.mean(axis=0) > 1.5)
    assert 60 < np.count_nonzero(truths) < 140
    assert stats.kstest((by_path - truths).ravel(), "norm").pvalue > 0.001
