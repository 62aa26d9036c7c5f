import json

import numpy as np
import pytest

import pmdp
from pmdp.errors import RevealingRewards
from pmdp.models.catalogue import build_problem
from pmdp.problem.finite import informative_pairs, mean_reward
from pmdp.results import store

MEANS = np.array([[[0.45, 0.55]], [[0.55, 0.45]]])
STAY = np.ones((2, 1, 2, 1))
pytestmark = pytest.mark.filterwarnings("error")


def test_listed_means_get_a_warning_with_both_remedies():
    message = "0.45 under theta 0 and 0.55 under theta 1.*list each reward.*rewards_seen=False"
    with pytest.warns(RevealingRewards, match=message) as caught:
        pmdp.Problem.from_arrays(STAY, MEANS)
    assert caught[0].filename == __file__


def test_neither_remedy_gets_a_warning():
    def coins(theta, _, arm):
        return [(MEANS[theta, 0, arm], 1, 0), (1 - MEANS[theta, 0, arm], 0, 0)]

    seen = pmdp.Problem.from_function(coins, [0, 1], [0], [0, 1])
    unseen = pmdp.Problem.from_arrays(STAY, MEANS, rewards_seen=False)
    assert informative_pairs(seen).all()
    assert not informative_pairs(unseen).any()
    assert mean_reward(seen) == pytest.approx(mean_reward(unseen))


@pytest.mark.parametrize("model", ["admission", "inventory", "pricing"])
def test_hiding_rewards_changes_what_is_learned_and_not_what_is_optimal(model):
    seen, unseen = build_problem(model, {}), build_problem(model, {"rewards_seen": "no"})
    assert len(unseen.reward) == len(set(zip(seen.observation_pair, seen.next_state, strict=True)))
    assert pmdp.solve(unseen).action_gap == pytest.approx(pmdp.solve(seen).action_gap, abs=1e-10)


def test_a_config_hides_the_rewards_of_a_python_file(tmp_path):
    source = f"pmdp.Problem.from_arrays({STAY.tolist()}, {MEANS.tolist()}, prior=[1, 3])"
    (tmp_path / "model.py").write_text(f"import pmdp\nbuild = lambda: {source}")
    settings = {"file": str(tmp_path / "model.py"), "rewards_seen": "False"}
    expected = pmdp.Problem.from_arrays(STAY, MEANS, prior=[1, 3], rewards_seen=False)
    assert build_problem("python", settings).fingerprint == expected.fingerprint
    with pytest.raises(pmdp.InputError, match="rewards_seen must be true or false; got 'nope'"):
        build_problem("python", settings | {"rewards_seen": "nope"})


def test_the_means_are_part_of_the_fingerprint():
    problems = [pmdp.Problem.from_arrays(STAY, x, rewards_seen=False) for x in (MEANS, 2 * MEANS)]
    assert problems[0].fingerprint != problems[1].fingerprint


@pytest.mark.parametrize(("seen", "version"), [(True, 1), (False, 2)])
def test_a_solution_is_stored_in_the_lowest_version_that_holds_it(tmp_path, seen, version):
    problem = pmdp.admission(capacity=3, thetas=np.arange(0.1, 0.5, 0.1), rewards_seen=seen)
    store.save_solution(tmp_path / "s.npz", pmdp.solve(problem))
    with np.load(tmp_path / "s.npz") as archive:
        assert json.loads(str(archive["header"]))["version"] == version
    assert store.load_solution(tmp_path / "s.npz").problem.fingerprint == problem.fingerprint
