"""Rounding, truth values and labels as people have them, through every way in."""

import enum
import math
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import poisson

import pmdp
from pmdp.errors import Notice
from pmdp.problem.finite import informative_pairs
from pmdp.text.labels import distinct_labels, find_label

COLUMNS = ["theta", "state", "action", "next_state", "reward", "probability"]
single = np.float32


@pytest.fixture(params=["function", "arrays", "environment", "frame", "text", "workbook"])
def build(request, tmp_path):
    """From one law per parameter: every state moves to state i, and earns rewards[i], by law[i]."""

    def build(laws, rewards, **settings):
        states, thetas = range(len(rewards)), range(len(laws))
        outcomes = [list(zip(law, rewards, states, strict=True)) for law in laws]
        rows = [(k, s, 0, i, r, p) for k in thetas for s in states for p, r, i in outcomes[k]]
        if request.param == "function":
            law = lambda k, *_: outcomes[k]  # noqa: E731
            return pmdp.Problem.from_function(law, thetas, states, [0], **settings)
        if request.param == "arrays":
            moves = np.array([[[law]] * len(states) for law in laws])
            return pmdp.Problem.from_arrays(
                moves, np.broadcast_to(rewards, moves.shape), **settings
            )
        if request.param == "environment":
            models = [[[[(p, i, r, False) for p, r, i in each]]] * len(states) for each in outcomes]
            worlds = {k: SimpleNamespace(P=model) for k, model in enumerate(models)}
            return pmdp.Problem.from_gymnasium(worlds, **settings)
        if request.param == "frame":
            return pmdp.Problem.from_frame(pd.DataFrame(rows, columns=COLUMNS), **settings)
        path = tmp_path / "table"
        if request.param == "text":
            path.write_text("\n".join(",".join(map(str, row)) for row in [COLUMNS, *rows]))
        else:
            book = openpyxl.Workbook()
            for row in [COLUMNS, *rows]:
                book.active.append([x.item() if isinstance(x, np.generic) else x for x in row])
            book.save(path)
        return pmdp.read_csv(path, **settings)

    return build


@pytest.mark.filterwarnings("ignore:.*rescaled")
@pytest.mark.parametrize(
    ("law", "rewards", "gain"),
    [
        (single([1 / 3] * 3), [0, 1, 2], 1),
        ([0.33333334] * 3, [0, 1, 2], 1),
        (single([0.1, 0.2, 0.7]), [0, 1, 2], 1.6),
        (single([0.04] * 25), range(25), 12),
        ([0.8, 0.2, 1 - 0.8 - 0.2], [1, 0, 5], 0.8),
        ([single(0.8), single(0.2), 1 - single(0.8) - single(0.2)], [1, 0, 5], 0.8),
        ([0.25, 0.75], [False, True], 0.75),
    ],
)
def test_rounding_is_accepted(build, law, rewards, gain):
    assert pmdp.solve(build([law], list(rewards))).gain[0] == pytest.approx(gain, rel=1e-7)


@pytest.mark.parametrize(
    "law", [[0.5, 0.49], single([0.5, 0.49]), [1 / 3, 2 / 3 - 1e-6], [1 + 1e-9, -1e-9]]
)
def test_a_real_error_is_refused(build, law):
    with pytest.raises(pmdp.InputError, match=r"sum to 0\.9|must be from 0 to 1"):
        build([law], [0, 1])


@pytest.mark.filterwarnings("ignore:.*rescaled")
@pytest.mark.parametrize(
    "laws",
    [
        [[0.7, 0.3, 0], [0.7, 0.3, 1 - 0.7 - 0.3]],
        [[0.7, 0.3, 0], [0.7, 0.3, 5.55e-17]],
        [[0.99, 0.01, 0], [0.99, 0.01, 1 - 0.99 - 0.01]],
        [[0.999999, 1e-6, 0], [0.999999, 1 - 0.999999, 0]],
        [single([0.9, 0.1, 0]), [single(0.9), single(0.1), 1 - single(0.9) - single(0.1)]],
        [[0.1, 0.2, 0.7], single([0.1, 0.2, 0.7])],
    ],
)
def test_rounding_does_not_tell_parameters_apart(build, laws):
    assert not informative_pairs(build(laws, [0, 1, 2])).any()


@pytest.mark.filterwarnings("ignore:.*rescaled")
@pytest.mark.parametrize(
    "laws",
    [
        [[0.7, 0.3, 0], [0.7, 0.3, 1e-17]],
        [[0.5, 0.5, 0], [0.5 + 1e-10, 0.5 - 1e-10, 0]],
        [single([0.7, 0.3, 1e-9]), single([0.7, 0.3, 2e-9])],
    ],
)
def test_a_small_real_difference_does(build, laws):
    assert informative_pairs(build(laws, [0, 1, 2])).all()


def test_a_remainder_does_not_change_the_verdict():
    def law(theta, *_):
        return [(0.7, 1, 0), (0.3, 0, 0), (1 - 0.7 - 0.3 if theta else 0, 5, 0)]

    assert not pmdp.check(pmdp.Problem.from_function(law, [0, 1], [0], ["go"])).holds


@pytest.mark.parametrize(
    "law",
    [
        poisson.pmf(range(25), 1),
        single(poisson.pmf(range(25), 1)),
        [0.5**n for n in range(1, 61)],
        [math.comb(60, n) / 2**60 for n in range(61)],
    ],
)
def test_a_true_tail_is_kept(law):
    outcomes = [(p, n, 0) for n, p in enumerate(law)]
    problem = pmdp.Problem.from_function(lambda *_: outcomes, [0], [0], ["go"])
    assert problem.probability[0] == pytest.approx(law, rel=1e-6, abs=0)


def test_every_way_in_takes_every_setting(build):
    laws, rewards = [[0.25, 0.75], [0.5, 0.5]], [4, 8]
    problem = build(laws, rewards, prior=[0, 2], initial_state=1, rewards_seen=False)
    assert (problem.prior.tolist(), problem.initial_state, problem.rewards_seen) == (
        [0, 1],
        1,
        False,
    )
    assert pmdp.solve(problem).gain == pytest.approx([7, 6])


def test_built_in_models_take_rounded_laws():
    laws = [[0.7, 0.3, 1 - 0.7 - 0.3], [0.8, 0.2, 1 - 0.8 - 0.2], single([0.9, 0.1, 0])]
    rounded = pmdp.admission(capacity=5, thetas=laws)
    plain = pmdp.admission(capacity=5, thetas=[0.3, 0.2, 0.1])
    assert rounded.probability == pytest.approx(plain.probability, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("grid", "meant"),
    [
        (np.arange(0.1, 1, 0.1), [n / 10 for n in range(1, 10)]),
        (np.arange(-1, 1, 0.1), [n / 10 for n in range(-10, 10)]),
        (np.arange(1, 1.9995, 0.001), [n / 1000 for n in range(1000, 2000)]),
        (np.arange(0.1, 1, 0.1, dtype=single), [n / 10 for n in range(1, 10)]),
        ([(0.1 + 0.2, 1), (0.1 * 7, 1)], [(0.3, 1), (0.7, 1)]),
        ([1e-20, 1 / 3, 1 - 1e-12, 2**-30], [1e-20, 1 / 3, 1 - 1e-12, 2**-30]),
        ([0.3, 0.1 + 0.2], [0.3, 0.1 + 0.2]),
    ],
)
def test_a_grid_is_shown_as_meant_and_found_either_way(grid, meant):
    labels = distinct_labels("thetas", grid)
    assert list(labels) == meant
    for k in range(0, len(meant), 1 + len(meant) // 20):
        assert {find_label("theta", x, labels) for x in (grid[k], meant[k])} == {k}


@pytest.mark.parametrize("value", [0.3001, 0.30000001, 1e-13, 10**12 + 1, 1e12 + 1])
def test_a_near_miss_is_not_a_label(value):
    with pytest.raises(pmdp.InputError, match="theta must be one of"):
        find_label("theta", value, (0, 0.3, 10**12))


def test_tidied_labels_keep_the_fingerprint_of_release_0_1():
    law = lambda theta, *_: [(0.5, 0, 0), (0.5, 1, 0)]  # noqa: E731
    problem = pmdp.Problem.from_function(law, np.arange(0.1, 0.5, 0.1), [0], ["go"])
    assert problem.thetas == (0.1, 0.2, 0.3, 0.4)
    assert problem.fingerprint.startswith("8db46d90264fde28")


def test_members_of_an_enum_are_their_names():
    State, Action = enum.Enum("State", "GOOD WORN"), enum.Enum("Action", {"RUN": "r"})

    def law(theta, state, action):
        assert (type(state), action) == (State, Action.RUN)
        return [(theta, 1, State.WORN), (1 - theta, 0, State.GOOD)]

    thetas = [Fraction(1, 4), Fraction(3, 4)]
    problem = pmdp.Problem.from_function(law, thetas, State, Action, initial_state=State.WORN)
    assert (problem.states, problem.actions) == (("GOOD", "WORN"), ("RUN",))
    assert problem.initial_state == "WORN"
    log = {
        "state": [State.GOOD],
        "action": ["Action.RUN"],
        "reward": [True],
        "next_state": ["WORN"],
    }
    assert pmdp.advise(problem, pd.DataFrame(log)).posterior.tolist() == pytest.approx([0.25, 0.75])


@pytest.mark.parametrize(
    ("outcome", "states"),
    [((1, "a", 2), ["a"]), ((1, 0, 2.5), [0]), ((1, (0, 1), 2), [(0, 1)]), ((1, 0, 2, False), [0])],
)
def test_gymnasiums_order_is_refused_where_it_cannot_be_meant(outcome, states):
    with pytest.raises(pmdp.InputError, match="Gymnasium"):
        pmdp.Problem.from_function(lambda *_: [outcome], [0], states, ["go"])


@pytest.mark.parametrize(("size", "kind"), [(5, int), (2, float)])
def test_gymnasiums_order_gets_a_warning_where_it_is_likely(size, kind):
    def ring(_, state, action):
        yield 1, (state + 1) % size, kind(state == 1)

    with pytest.warns(Notice, match="Gymnasium"):
        pmdp.Problem.from_function(ring, [0], range(size), ["go"])
