"""A user's problem reaches the checker as it was meant, and the results say what was proved."""

import json
import sys
from fractions import Fraction

import numpy as np
import pytest
from certified import certify_into
from commands import PMDP, ROOT, TINY, build, call, configure
from posteriors import awkward_problem
from references import bandit
from scipy import stats

import pmdp
from pmdp.audit import check_certificate
from pmdp.audit.certificates import ceilings, decay
from pmdp.claims.proved import tables_text
from pmdp.results import certificate
from pmdp.results.exact_numbers import exact_law, meant, written
from pmdp.results.manifest import read_manifest, write_manifest
from pmdp.results.proved import read_proved
from pmdp.results.store import checksum
from pmdp.review.certificates import prove_again

pytestmark = pytest.mark.filterwarnings("ignore::pmdp.errors.Notice")
ARMS = {"low": [0.3, 0.6], "high": [0.7, 0.4]}


@pytest.mark.parametrize(
    ("value", "size", "expected"),
    [
        (1 / 3, 1, "1/3"),
        (1 - 0.7, 1, 0.3),
        (1 - 0.99999, 1, 0.00001),
        (0.123 * 0.456 * 0.789, 1, 0.044253432),
        (20.01 - 20, 20, 0.01),
        (1e-300, 1, 1e-300),
        (np.pi / 4, 1, np.pi / 4),
        (1e11 + 0.01, 100, 1e11 + 0.01),
        (-2.0, 0, -2),
    ],
)
def test_a_float_is_written_as_the_number_that_it_stands_for(value, size, expected):
    assert written(meant(value, size)) == expected


def test_a_law_sums_to_exactly_one_and_keeps_its_zeros_and_its_symmetry():
    side = (1 - np.e / 10) / 2
    law = exact_law([side, 0, np.e / 10, 1e-200, side])
    assert sum(law) == 1
    assert (law[0], law[1], law[3]) == (law[4], 0, Fraction(1, 10**200))


def corridor(slip, state, action):
    """From the middle, both ends are as good: a tie between two actions with unlike outcomes."""
    if state in (0, 4):
        return [(1, 1, 2)]
    return [(1 - 2 * slip, 0, state + action), (slip, 0, state - action), (slip, 0, state)]


def normal_arms(theta, _, arm):
    return [(1, stats.norm(theta if arm else 1 - theta), 0)]


def hidden_rewards():
    random = np.random.default_rng(0)
    laws, rewards = random.dirichlet(np.ones(4), (3, 4, 2)), random.random((3, 4, 2))
    return pmdp.Problem.from_arrays(laws, rewards, rewards_seen=False)


@pytest.mark.parametrize(
    "make",
    [
        lambda: pmdp.Problem.from_function(corridor, [1 / 7, 0.1], range(5), [-1, 1]),
        lambda: pmdp.Problem.from_function(normal_arms, [0, 2], [0], [0, 1]),
        hidden_rewards,
        lambda: bandit({"=é\n": [0.3, 0.6], ("x", 1.5): [0.7, 0.4]}, prior=[1e-200, 1]),
        lambda: bandit({"alone": [0.3, 0.6]}),
    ],
    ids=["ties", "bins", "unseen rewards", "labels", "one parameter"],
)
def test_every_claim_of_an_unusual_table_is_proved(tmp_path, make):
    problem = make()
    rows = read_proved(certify_into(tmp_path / "p", problem, likelihood="product"))
    assert list(rows["arithmetic"]) == ["exact"] * 5 * len(problem.thetas)


@pytest.mark.parametrize(
    "seeds", [range(12), pytest.param(range(400), marks=pytest.mark.exhaustive)]
)
@pytest.mark.parametrize("shared", [False, True])
def test_so_is_every_claim_of_random_problems(tmp_path, monkeypatch, seeds, shared):
    if shared:  # as with many parameters
        monkeypatch.setattr(decay, "is_small", lambda _: False)
        monkeypatch.setattr(ceilings, "_EASY_WORK", 0)
        monkeypatch.setattr(ceilings, "_NARROW", 1.0)
    for seed in seeds:
        rows = read_proved(certify_into(tmp_path / "p", awkward_problem(seed)[0]))
        assert set(rows["reason"]) == {""}, seed


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"prior": [1, 3], "initial_state": 1, "servers": 1}, "admission"),
        ({"servers": 2}, "table"),
        ({"rewards_seen": False}, "table"),
        ({"thetas": [[0.8, 0.1, 0.1], [0.2, 0.5, 0.3]]}, "table"),
    ],
)
def test_the_checker_builds_only_the_models_that_it_knows(tmp_path, settings, name):
    settings = {"capacity": 4, "thetas": [0.2, 0.8], **settings}
    folder = certify_into(tmp_path / "p", pmdp.admission(**settings), "admission", settings)
    assert json.loads((folder / "certificate.json").read_bytes())["model"]["name"] == name
    assert set(read_proved(folder)["arithmetic"]) == {"exact"}


def test_a_policy_that_is_only_nearly_optimal_is_reported(tmp_path):
    # Storage is free, so restocking is always better, but from some stock on only by 1e-10.
    settings = {"holding_cost": 0, "capacity": 15, "thetas": [1, 5]}
    folder = certify_into(tmp_path / "p", pmdp.inventory(**settings), "inventory", settings)
    words = tables_text({"shop": read_proved(folder)})
    assert words.startswith("Checked in floating point only, for shop: 2 optimal policies, 4 ")
    assert 'policy of theta 1: action "restock" in state' in words


def test_over_the_size_limit_the_claims_stay_and_are_not_proved(tmp_path, monkeypatch):
    small = read_proved(certify_into(tmp_path / "small", bandit(ARMS)))
    assert tables_text({"small": small}).endswith("No certified bound rests on floating point.")
    monkeypatch.setattr(certificate, "_MOST_OBSERVATIONS", 3)
    folder = certify_into(tmp_path / "large", bandit(ARMS))
    assert check_certificate.report(str(folder / "certificate.json")) == 1
    assert tables_text({"small": small, "large": read_proved(folder)}) == (
        "A stand-alone checker, which uses no floating point, proves 2 optimal policies, 4 bounds "
        "on posterior error and 4 ceilings on regret, counting both likelihoods. Checked in "
        "floating point only, for large: 2 optimal policies, 4 bounds on posterior error and 4 "
        "ceilings on regret (the checker says: the file holds no model, as for a problem over the "
        "size limit)."
    )
    assert verified(folder)[0]


def verified(folder):
    """The answer of `pmdp verify`, were the checksums forged to match."""
    files = {f"{folder.name}/certificate.json": ""}
    passed, lines = prove_again(
        folder.parent, {"problems": [{"name": folder.name}], "checksums": files}
    )
    return passed, " ".join(lines)


def test_verify_refuses_a_false_claim_and_one_that_is_not_the_published_one(tmp_path):
    folder = certify_into(tmp_path / "p", bandit(ARMS))
    assert verified(folder)[0]
    text = (folder / "bounds.csv").read_text()
    rows = [line.rpartition(",")[0] + ",0.25" for line in text.splitlines()[1:]]
    (folder / "bounds.csv").write_text("\n".join([text.splitlines()[0], *rows, ""]))
    assert verified(folder) == (
        False,
        f"FAILED: {folder / 'certificate.json'} does not hold the claims of bounds.csv",
    )
    file = json.loads((folder / "certificate.json").read_bytes())
    for row in file["bounds"]:
        row["regret_bound"] = 0.25
    (folder / "certificate.json").write_text(json.dumps(file))
    passed, words = verified(folder)
    assert not passed
    assert "has 2 claim(s) not proved" in words
    (folder / "certificate.json").write_text("{")
    assert "certificate.json: cannot be read" in verified(folder)[1]


@pytest.mark.slow
def test_a_build_leaves_a_checker_that_verify_never_runs(tmp_path):
    (tmp_path / "machine.csv").write_bytes((ROOT / "examples/machine.csv").read_bytes())
    configure(tmp_path, **TINY)
    build(tmp_path)
    results = tmp_path / "results"
    bare = [sys.executable, "-I", "-S", "check_certificate.py", "machine/certificate.json"]
    assert "3 x regret_bound (product)" in call(bare, results)

    (results / "check_certificate.py").write_text("open('ran', 'w')")
    manifest = read_manifest(results)
    manifest["checksums"]["check_certificate.py"] = checksum(results / "check_certificate.py")
    write_manifest(results, manifest)
    assert "proves 3 optimal policies" in call([*PMDP, "verify"], tmp_path)
    assert not list(tmp_path.rglob("ran"))
