from pathlib import Path

import numpy as np
import pytest

import pmdp
from pmdp.results import store
from pmdp.runtime.sources import closure

DATA = Path(__file__).parents[1] / "data"
IDENTITY = {"seed": 1, "paths": [0, 10]}
SUMS = np.arange(14.0).reshape(1, 2, 7)


@pytest.fixture
def shard(tmp_path):
    store.save_shard(tmp_path / "shard.npz", IDENTITY, SUMS)
    return tmp_path / "shard.npz"


def test_a_solution_with_tuple_labels_comes_back_whole(tmp_path):
    solution = pmdp.solve(pmdp.inventory(capacity=2, thetas=[(1, 2.5)], initial_state=(1, 2)))
    store.save_solution(tmp_path / "s.npz", solution)
    loaded = store.load_solution(tmp_path / "s.npz")
    assert loaded.problem.fingerprint == solution.problem.fingerprint
    assert loaded.to_frame().equals(solution.to_frame())


@pytest.mark.parametrize("version", ["v1", "v2", "v3"])
def test_released_files_still_open(version):
    # Never regenerate these files.
    assert np.array_equal(store.load_shard(DATA / version / "shard.npz", IDENTITY), SUMS)
    expected = pmdp.solve(pmdp.admission(capacity=4, thetas=[0.2, 0.6]))
    assert store.load_solution(DATA / version / "solution.npz").gain == pytest.approx(expected.gain)


def test_a_released_solution_with_rewards_in_bins_still_opens():
    # Of one state, in which action a pays a normal reward of mean θ·a, for θ = -1 and 2.
    solution = store.load_solution(DATA / "v3" / "binned-solution.npz")
    assert solution.problem.rewards_seen
    assert solution.gain == pytest.approx([0, 2])
    assert pmdp.solve(solution.problem).gain == pytest.approx([0, 2])


def test_a_foreign_shard_is_refused(shard):
    with pytest.raises(
        pmdp.InputError, match=r"shard\.npz: is the wrong shard: its seed is 1, not 2"
    ):
        store.load_shard(shard, IDENTITY | {"seed": 2})


def test_a_truncated_shard_is_refused(shard):
    shard.write_bytes(shard.read_bytes()[:-30])
    with pytest.raises(pmdp.InputError, match="is damaged"):
        store.load_shard(shard, IDENTITY)


def test_a_shard_saved_again_with_other_sums_is_refused(shard):
    np.savez(shard, **dict(np.load(shard)) | {"sums": SUMS + 1})
    with pytest.raises(pmdp.InputError, match="checksum does not match"):
        store.load_shard(shard, IDENTITY)


def test_a_later_format_is_refused(shard):
    store.save_shard(shard, IDENTITY | {"version": 99}, SUMS)
    with pytest.raises(pmdp.InputError, match="format version 99; this release reads 1 to "):
        store.load_shard(shard, IDENTITY)


def test_loading_runs_no_code(shard, tmp_path):
    class Payload:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    np.savez(shard, **dict(np.load(shard)) | {"sums": np.array([Payload()])})
    with pytest.raises(pmdp.InputError, match="is damaged"):
        store.load_shard(shard, IDENTITY)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("step", ["simulate", "aggregate", "tails", "long", "range_curves"])
def test_a_simulation_reaches_no_wording_through_the_results(step):
    """Labels are part of the stored formats."""
    modules = closure(f"pmdp.pipeline.steps.{step}")
    worded = [name for name in modules if name.split(".")[1] in ("text", "claims", "report")]
    assert "pmdp.results.store" in modules and worded == ["pmdp.text.labels"]
