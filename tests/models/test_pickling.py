"""Users send problems to worker processes."""

import pickle

import numpy as np
import pytest
from scipy import stats

import pmdp

MODELS = {
    "admission": lambda: pmdp.admission(capacity=4, thetas=pmdp.between(0.1, 0.9)),
    "pricing": lambda: pmdp.pricing(
        prices=iter([3, 3.5]), thetas=pmdp.between(1, 5), prior=stats.gamma(3), initial_state=1
    ),
    "shop": lambda: pmdp.inventory(capacity=5, thetas={"between": [1, 4]}),
    "two goods": lambda: pmdp.inventory(capacity=[1, 1], thetas=pmdp.between([1, 1], [3, 3])),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_range_and_what_was_made_of_it_survive_pickling(name):
    problem = MODELS[name]()
    before = pickle.dumps(problem)
    solution, sampler = pmdp.solve(problem), pmdp.ThompsonSampler(problem, seed=1)
    state = problem.initial_state
    sampler.act(state)
    for data in (before, pickle.dumps(problem)):
        again, point = pickle.loads(data), problem.deciles[3] + 0.01234
        assert again.fingerprint == problem.fingerprint
        assert np.array_equal(again.at(point).probability, problem.at(point).probability)
    solved, copied = pickle.loads(pickle.dumps((solution, sampler)))
    assert repr(solved) == repr(solution)
    assert [copied.act(state) for _ in range(20)] == [sampler.act(state) for _ in range(20)]


def test_a_later_edit_of_a_setting_does_not_reach_the_copy():
    prices = [3, 3.5]
    problem = pmdp.pricing(prices=prices, thetas=pmdp.between(1, 5))
    prices[0] = 3.9
    again = pickle.loads(pickle.dumps(problem))
    assert np.array_equal(again.at([2.2]).probability, problem.at([2.2]).probability)
