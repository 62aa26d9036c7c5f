import itertools
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from references import law_of

import pmdp
from pmdp.problem.finite import informative_pairs, likelihood_table, same_law


def build(law, thetas=("a", "b"), states=(0, 1), **start):
    return pmdp.Problem.from_function(law, thetas, states, ["go"], **start)


def fair(*_):
    return [(0.5, 0, 0), (0.5, 1, 1)]


def test_outcomes_that_look_alike_are_one_observation():
    problem = build(lambda *_: [(0.25, 0.1 + 0.2, 1), (0.25, 0.3, 1), (0.5, 0.3, 0), (0, 9, 99)])
    assert law_of(problem, "a", 0, "go") == {(0.3, 0): 0.5, (0.3, 1): 0.5}
    assert len(problem.reward) == 4


def test_the_product_likelihood_counts_shared_evidence_twice():
    problem = build(lambda theta, *_: [(theta, 1, 1), (1 - theta, 0, 0)], thetas=[0.2, 0.7])
    assert likelihood_table(problem, "product") == pytest.approx(problem.probability**2)


def test_the_prior_is_normalised_and_labels_are_found_by_value():
    problem = build(fair, states=np.arange(2), prior=[3, 1], initial_state=1.0)
    assert problem.prior == pytest.approx([0.75, 0.25])
    assert problem.initial_state == 1


@pytest.mark.parametrize(
    ("law", "options", "message"),
    [
        (lambda *_: [(0.9, 0, 0)], {}, "theta a, state 0, action go: .* sum to 0.9"),
        (lambda *_: [(1.5, 0, 0), (-0.5, 0, 1)], {}, "probability must be from 0 to 1"),
        (lambda *_: [(float("nan"), 0, 0)], {}, "probability must be from 0 to 1"),
        (lambda *_: [(1, float("inf"), 0)], {}, "reward must be a finite number"),
        (lambda *_: [(1, 0, 7)], {}, "next state 7 is not among the states"),
        (lambda *_: [(1, 0)], {}, r"expected \(probability, reward, next_state\)"),
        (lambda _, s, a: [] if s else fair(), {}, "state 1 has no available action"),
        (lambda t, *_: fair() if t == "a" else [], {}, "theta b.* no outcomes"),
        (fair, {"thetas": [1, 1.0]}, "thetas lists 1 twice"),
        (fair, {"thetas": [1, "1"]}, "thetas lists 1 twice"),
        (fair, {"thetas": []}, "thetas must be a list of one or more"),
        (fair, {"thetas": [float("nan")]}, "thetas: a label must be a finite number"),
        (fair, {"prior": [1]}, "prior has 1 weights, but there are 2"),
        (fair, {"prior": [1, -1]}, "prior must be a finite number, at least 0"),
        (fair, {"prior": [0, 0]}, "some parameter a weight above 0"),
        (fair, {"initial_state": 5}, "initial_state must be one of 0, 1"),
        (fair, {"states": range(10**12)}, "too many states"),
        (fair, {"thetas": itertools.count()}, "too many parameters"),
    ],
)
def test_a_bad_problem_is_refused_with_its_cause(law, options, message):
    with pytest.raises(pmdp.InputError, match=message):
        build(law, **options)


def test_the_public_names():
    assert sorted(pmdp.__all__) == [
        *("InputError", "Problem", "ThompsonSampler", "admission", "advise", "between"),
        *("check", "inventory", "plot", "pricing", "read_csv", "replay", "simulate", "solve"),
    ]
    assert all(callable(getattr(pmdp, name)) for name in pmdp.__all__)


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pmdp", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert " pmdp.cli" in imports
    assert not [
        name for name in ("numba", "matplotlib", "scipy", "pandas") if f" {name}" in imports
    ]


def test_a_labelled_prior_is_read_by_label():
    for prior in ({"b": 1, "a": 3}, pd.Series({"b": 1, "a": 3})):
        assert build(fair, prior=prior).prior.tolist() == [0.75, 0.25]


def test_slips_in_a_law_are_not_silent():
    def returns(_, state, action):
        if state:
            return 1, 0, 0
        yield 1, 0, 0

    with pytest.raises(pmdp.InputError, match=r"state 1, action go: the law returned \(1, 0, 0\)"):
        build(returns)
    with pytest.raises(pmdp.InputError, match="a set has none"):
        build(fair, states={0, 1})
    with pytest.warns(UserWarning, match="nothing for action stay"):
        pmdp.Problem.from_function(lambda *p: fair() * (p[2] == "go"), [0], [0, 1], ["go", "stay"])


def test_a_prior_keeps_zeros_and_tiny_weights():
    problem = build(fair, thetas=range(4), prior=[0, 1e-200, 5e-324, 1])
    assert problem.prior.tolist() == [0, 1e-200, 5e-324, 1]


@pytest.mark.filterwarnings("ignore:one reward would reveal")
@pytest.mark.parametrize("likelihood", ["joint", "product"])
def test_informative_pairs_agree_with_comparing_every_two_parameters(likelihood):
    rng = np.random.default_rng(1)
    laws = np.vstack([rng.dirichlet(np.ones(4), 12), [0.5, 0, 0, 0.5], [0, 0.5, 0.5, 0]])
    picks, noise = rng.integers(len(laws), size=(5, 200)), rng.choice([0, 1e-14, 1e-11], (5, 200))

    def law(k, s, _):
        chances = laws[picks[k, s]] * (1 + noise[k, s] * np.array([1, -1, 1, -1]))
        return [(p, i // 2, i % 2) for i, p in enumerate(chances)]

    problem = build(law, range(5), range(200), prior=[1, 1, 0, 1, 1])
    twos = itertools.combinations([0, 1, 3, 4], 2)
    expected = ~np.any([same_law(problem, *two, likelihood) for two in twos], axis=0)
    assert 50 < expected.sum() < 190
    assert informative_pairs(problem, likelihood).tolist() == expected.tolist()


@pytest.mark.filterwarnings("ignore:one reward would reveal")
def test_laws_with_the_same_marginals_are_alike_under_the_product_likelihood():
    problem = build(lambda theta, *_: [(0.5, theta, 0), (0.5, 1 - theta, 1)], thetas=[0, 1])
    assert informative_pairs(problem).all()
    assert not informative_pairs(problem, "product").any()
