"""The stand-alone checker proves what is true, and nothing else, whatever a file holds.

Each trial takes the checker as an argument, so that it can be given one with a planted fault.
"""

import ast
import copy
import json
import os
import re
import sys
import types
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from certified import certificate_of, certify_into
from commands import ROOT, call
from posteriors import awkward_problem, exact_start
from references import bandit

import pmdp
from pmdp.audit import check_certificate

pytestmark = pytest.mark.filterwarnings("ignore::pmdp.errors.Notice")
SOURCE = Path(check_certificate.__file__)
BARE = [os.environ.get("PMDP_TEST_PYTHON", sys.executable), "-I", "-S", SOURCE]
SETTINGS = {
    "admission": {
        "capacity": 5,
        "toll": 6,
        "holding_cost": 0.4,
        "service_probability": 0.4,
        "opening_cost": 0.1,
        "thetas": [0.3, 0.5, 0.9],
        "prior": [1, 2, 7],
        "initial_state": 2,
    },
    "inventory": {"capacity": 6, "price": 3.5, "holding_cost": 0.1, "thetas": [0.7, 2, 4]},
    # Nothing is paid or charged at the price 0, so there the reward hides how many joined.
    "pricing": {
        "waiting_cost": 0.4,
        "service_probability": 0.6,
        "holding_cost": 0,
        "prices": [0, 1.5, 3, 5],
        "thetas": [0.2, 1, 3],
    },
}


def ruling_out(theta, _, action):
    chances = {"a": [0.5, 0.5, 0], "b": [0.6, 0.1, 0.3], "c": [0.1, 0.6, 0.3], "d": [0.2, 0.4, 0.4]}
    return zip(chances[theta], [[3, 0, 1], [0, 2.5, 1.1]][action], [0, 0, 0], strict=True)


def two_homes(theta, state, action):
    """Every policy has two recurrent classes, of the same gain."""
    if state == "fork":
        return [(1, 0, "left"), (0, 0, "right")] if action == 0 else [(1, -1, "right")]
    chance = 0.75 if theta == action else 0.25
    return [(chance, 1, state), (1 - chance, 0, state)]


def sure_of_one(theta, _, action):
    """Only "rich" can be ruled out. While it is not, its weight cannot fall."""
    if action == "rest":
        return [(1, 1, 0)]
    return [(1, 2, 0)] if theta == "rich" else [(0.25, 2, 0), (0.75, 0, 0)]


def problem_of(name):
    if name in SETTINGS:
        return getattr(pmdp, name)(**SETTINGS[name])
    law, thetas, states, actions, prior = {
        "floors": (sure_of_one, ["rich", "poor"], [0], ["rest", "dig"], [0.3, 0.7]),
        "ruling out": (ruling_out, list("abcd"), [0], [0, 1], [1, 2, 3, 0]),
        "two homes": (two_homes, [0, 1], ["fork", "left", "right"], [0, 1], None),
    }[name]
    return pmdp.Problem.from_function(law, thetas, states, actions, prior=prior)


@cache
def _certificate(name):
    return certificate_of(problem_of(name), name, SETTINGS.get(name))


def certificate(name):
    return copy.deepcopy(_certificate(name))


NAMES = [*SETTINGS, "floors", "ruling out", "two homes"]


def parsed(file):
    return json.loads(json.dumps(file), parse_float=Decimal)


def unproved(checker, file):
    """The (claim, likelihood, truth) that fail, or the reason why all do."""
    try:
        return {verdict[:3] for verdict in checker.check(parsed(file)) if verdict[3]}
    except checker.NotProved as fault:
        return str(fault)


def claimed(file, claim):
    key = "b" if claim == "rate" else claim
    parts = [file, file["other"]]
    return {
        (claim, part["likelihood"], k)
        for part in parts
        for k, row in enumerate(part["bounds"])
        if row[key]
    }


def scaled(name, **factors):
    file = certificate(name)
    for row in file["bounds"] + file["other"]["bounds"]:
        for key, factor in factors.items():
            row[key] = row[key] and row[key] * factor
    return file


def table(pairs, policy, actions=2):
    """A certificate of one parameter that claims only a policy. State 0 is recurrent."""
    rows = [
        {"state": s, "action": a, "rewards": [reward] * len(moves), "next": list(moves)}
        | {"chances": [list(moves.values())]}
        for (s, a), (reward, moves) in pairs.items()
    ]
    return {
        "version": 1,
        **{"thetas": [0], "prior": [1], "start": 0, "policies": [policy]},
        **{"states": list(range(len(policy))), "actions": list(range(actions))},
        "model": {"name": "table", "pairs": rows},
        "anchors": [{"states": [0], "bias": [0]}],
        "likelihood": "joint",
        "bounds": [{"theta": 0, "a": None, "b": None, "regret_bound": None}],
        "witnesses": [{}],
    }


def arithmetic_encloses_the_true_values(checker):
    def holds(interval, value):
        return interval.low <= value <= interval.high

    values = [Fraction(n, d) for n, d in ((1, 3), (-2, 7), (10**40, 11), (5, 13), (-1, 10**50 + 3))]
    for x, y in product(values, repeat=2):
        # Wide intervals, with the true value at either end.
        for wide in (checker.Interval(Decimal(-2), Decimal(3)), checker.Interval(Decimal(2), 3)):
            assert all(holds(wide * x, Fraction(end) * x) for end in (wide.low, wide.high))
        assert holds(checker.enclose(x), x)
        assert holds(-checker.enclose(x), -x)
        for one in (checker.enclose(x).low, checker.enclose(x).high):
            point, other = checker.Interval(one, one), checker.enclose(y).high
            assert holds(point + Fraction(other), Fraction(one) + Fraction(other))
            assert holds(point * Fraction(other), Fraction(one) * Fraction(other))
            assert x < 0 or holds(checker.inverse(point), 1 / Fraction(one))
    fine = Context(prec=120)
    for x in map(Decimal, ("1e-300", "0.3", "0.7", "0.9", "2", "3", "17")):
        assert 0 < fine.subtract(checker.log(x), fine.ln(x)) < 1e-17
        assert 0 < fine.subtract(checker.exp(x), fine.exp(x)) < 1e-12
    with localcontext(fine):
        for mean in (Decimal("0.01"), Decimal(7), Decimal(300)):
            masses, tails = checker.poisson(Fraction(mean), 20)
            mass, tail = (-mean).exp(), Decimal(1)
            for d in range(1, 21):
                mass, tail = mass * mean / d, tail - mass
                assert holds(masses[d], mass)
                assert holds(tails[d], tail)
                assert tails[d].high - tails[d].low < tail * Decimal("1e-50")


def it_builds_the_laws_that_we_tabulate(checker):
    for name in SETTINGS:
        ours, theirs = problem_of(name), checker.Problem(parsed(certificate(name)))
        rows = sorted(
            (s, a, o.state, o.reward, *(checker.enclose(p).high for p in o.chances))
            for s, actions in enumerate(theirs.law)
            for a, outcomes in actions.items()
            for o in outcomes
        )
        pair = ours.observation_pair
        columns = [ours.pair_state[pair], ours.pair_action[pair], ours.next_state, ours.reward]
        expected = np.vstack([*columns, ours.probability]).T
        assert np.array(rows, dtype=float).shape == expected.shape
        assert np.array(rows, dtype=float) == pytest.approx(expected, rel=1e-12, abs=1e-15)


def it_accepts_our_claims_and_weaker_ones(checker):
    for name in NAMES:
        assert claimed(certificate(name), "rate")
        assert claimed(certificate(name), "regret_bound")
        assert unproved(checker, certificate(name)) == set()
        assert unproved(checker, scaled(name, a=3, b=0.1, regret_bound=1e100)) == set()
    assert unproved(checker, scaled("admission", b=-1)) == set()


def it_proves_no_more_than_the_search_did(checker):
    """The search, in floating point, is a second computation of each lemma's constants."""
    for name in NAMES:
        rates, ceilings = (claimed(certificate(name), x) for x in ("rate", "regret_bound"))
        assert unproved(checker, scaled(name, a=0.9999, regret_bound=0.9999)) == rates | ceilings
        assert unproved(checker, scaled(name, b=1.02)) == rates


def it_accepts_just_the_optimal_policies(checker):
    for name, k in (("admission", 1), ("inventory", 1), ("pricing", 2)):
        solution, file = pmdp.solve(problem_of(name)), certificate(name)
        problem, best = solution.problem, list(file["policies"][k])
        del file["other"]
        file["bounds"] = [row | dict.fromkeys(["a", "b", "regret_bound"]) for row in file["bounds"]]
        for pair, gap in enumerate(solution.action_gap[k]):
            file["policies"][k] = list(best)
            file["policies"][k][problem.pair_state[pair]] = problem.actions[
                problem.pair_action[pair]
            ]
            assert (unproved(checker, file) == set()) == (gap == 0)


def it_decides_ties_exactly(checker):
    # Staying pays 1/3 a step. So does the round trip, if its last step pays exactly 5/6.
    def with_return(reward, policy):
        pairs = {
            (0, 0): ("1/3", {0: 1}),
            (0, 1): (0, {0: "1/3", 1: "2/3"}),
            (1, 0): (reward, {0: 1}),
        }
        return table(pairs, policy)

    hair = Fraction(1, 10**90)
    for change, optimal in ((0, {0, 1}), (hair, {1}), (-hair, {0})):
        reward = str(Fraction(5, 6) + change)
        assert {a for a in (0, 1) if not unproved(checker, with_return(reward, [a, 0]))} == optimal

    # Two actions that look alike, but for the rewards that are not seen.
    hidden = table({(0, 0): (0, {0: 1}), (0, 1): (0, {0: 1})}, [0])
    for pair, mean in zip(hidden["model"]["pairs"], (1, 2), strict=True):
        pair["means"] = [mean]
    assert "action 1 in state 0 is better, by 1" in unproved(checker, hidden)
    # Two that differ only in their chances.
    pairs = {(0, 0): (0, {0: 0.5, 1: 0.5}), (0, 1): (0, {0: 0.4, 1: 0.6}), (1, 0): (1, {0: 1})}
    assert "is better" in unproved(checker, table(pairs, [0, 0]))


def it_is_not_misled_by_anchors(checker):
    # Staying in state 0 is not optimal, whichever states are said to be recurrent.
    pairs = {(0, 0): (0, {0: 1}), (0, 1): (-9, {1: 1}), (1, 0): (1, {1: 1})}
    for states, bias in (([0], [0]), ([1], [0]), ([0, 1], [0, -99]), ([1, 0], [0, 99]), ([], [])):
        file = table(pairs, [0, 0]) | {"anchors": [{"states": states, "bias": bias}]}
        assert unproved(checker, file)
    # State 0 pays well, but is left for good. Its reward must not pass for the gain.
    pairs = {(0, 0): (5, {1: 1}), (1, 0): (5, {1: 1}), (1, 1): (6, {0: 1})}
    file = table(pairs, [0, 0]) | {"anchors": [{"states": [0, 1], "bias": [-99, 0]}]}
    assert unproved(checker, file)


def it_refuses_a_changed_law(checker):
    for name, key, value in (
        ("admission", "toll", 7),
        ("admission", "service_probability", 0.45),
        ("admission", "capacity", 6),
        ("inventory", "price", 3.6),
        ("pricing", "value", 3.9),
    ):
        file = certificate(name)
        file["model"][key] = value
        assert unproved(checker, file)
    for chances in ([0.5, 0.5, 0.1], [0.5, 0.6, -0.1]):
        file = certificate("ruling out")
        file["model"]["pairs"][0]["chances"][3] = chances  # of the parameter of weight 0
        assert "no probability law" in unproved(checker, file)
    file = certificate("ruling out")
    for pair in file["model"]["pairs"]:
        pair["chances"][2] = pair["chances"][1]
    assert unproved(checker, file)
    assert unproved(checker, certificate("admission") | {"prior": [1, 2, 700]})
    assert "prior" in unproved(checker, certificate("ruling out") | {"prior": [1, 2, 3, -1]})


def spoiled(name, kind, **changes):
    """The first truth keeps only one kind of witness, changed, for a claim that is very weak."""
    file = scaled(name, a=1e9, b=1e-9, regret_bound=1e9)
    kept = [each | changes for each in file["witnesses"][0][kind]]
    file["witnesses"][0] = {"rates": [], "ceilings": [], kind: kept}
    return file


def it_refuses_spoiled_witnesses(checker):
    rate, ceiling = ("rate", "joint", 0), ("regret_bound", "joint", 0)
    assert unproved(checker, spoiled("admission", "rates")) == set()
    assert unproved(checker, spoiled("admission", "ceilings")) == {rate}
    for changes in (
        *({"vector": vector} for vector in ([0] * 6, [-1] * 6, [1] * 5 + [0], [1, 9] * 3)),
        *({"power": power} for power in (0, 1, 2, -0.5)),
        {"rivals": [1]},
    ):
        assert rate in unproved(checker, spoiled("admission", "rates", **changes))
    for changes in (
        *({"vector": vector} for vector in ([0] * 6, [-1] * 6, [1, 9] * 3)),
        *({"weights": weights} for weights in ([0, 0, 0], [0, 0, 1])),
        {"rivals": []},
    ):
        assert ceiling in unproved(checker, spoiled("admission", "ceilings", **changes))

    # A slack below 0 in a state where nothing is lost would be a free source of credit.
    file = spoiled("inventory", "ceilings")
    for witness in file["witnesses"][0]["ceilings"]:
        witness["vector"][-1] = 0
    assert ceiling in unproved(checker, file)
    # Weight on "a", which can be ruled out, and on "d", which has no prior weight.
    for weights in ([1, 9, 9, 0], [0, 9, 9, 1]):
        file = certificate("ruling out")
        file["witnesses"][1]["ceilings"] = [{"rivals": [2], "weights": weights, "vector": [5]}]
        assert ("regret_bound", "joint", 1) in unproved(checker, file)
    file = certificate("ruling out")
    file["bounds"][3] |= {"a": 0.5, "b": 1, "regret_bound": 0}
    file["witnesses"][3] = {"rates": [{"rivals": [0, 1, 2], "power": 0.5, "vector": [1]}]}
    file["witnesses"][3]["ceilings"] = []
    assert unproved(checker, file) == {("rate", "joint", 3), ("regret_bound", "joint", 3)}


def no_witness_proves_a_false_bound(checker, seeds=range(6), tries=10):
    """Claims just under the truth, by recursion over posteriors, meet witnesses near and far."""
    # The first arm is best under "poor", and teaches nothing. So the error falls only like 1/t.
    file = certificate_of(bandit({"poor": [0.5, 0.2], "rich": [0.5, 0.8]}))
    file["bounds"][0] |= {"a": 1e6, "b": 1e-6}
    for vector in ([1], [-1]):
        file["witnesses"][0]["rates"] = [{"rivals": [1], "power": 0.5, "vector": vector}]
        assert unproved(checker, file) == {("rate", "joint", 0)}

    for seed in seeds:
        problem, random = awkward_problem(seed)[0], np.random.default_rng(seed)
        file = certificate_of(problem)
        for part in (file, file["other"]):
            for k in np.flatnonzero(problem.prior):
                error, regret = exact_start(problem, k, part["likelihood"], 6)
                b = (part["bounds"][k]["b"] or 0.1) / 2
                a = 0.999 * (error * np.exp(b * np.arange(1, 7))).max()
                rate = {"a": a, "b": b} if a > 1e-9 else {"a": None, "b": None}
                ceiling = 0.999 * regret[-1] if regret[-1] > 1e-9 else None
                part["bounds"][k] |= {**rate, "regret_bound": ceiling}
        false = claimed(file, "rate") | claimed(file, "regret_bound")
        for spread in np.linspace(0, 1.2, tries) ** 4:
            tried = copy.deepcopy(file)
            for given in tried["witnesses"] + tried["other"]["witnesses"]:
                for each in given["rates"] + given["ceilings"]:
                    noise = random.normal(1, spread, len(each["vector"]))
                    each["vector"] = (each["vector"] * noise).tolist()
                    each["power"] = random.normal(0.5, spread / 4)
                    if spread > 0.5:
                        each["weights"] = random.integers(0, 4, len(problem.thetas)).tolist()
            assert unproved(checker, tried) == false


TRIALS = [
    arithmetic_encloses_the_true_values,
    it_builds_the_laws_that_we_tabulate,
    it_accepts_our_claims_and_weaker_ones,
    it_proves_no_more_than_the_search_did,
    it_decides_ties_exactly,
    it_is_not_misled_by_anchors,
    it_refuses_a_changed_law,
    it_refuses_spoiled_witnesses,
    it_accepts_just_the_optimal_policies,
    no_witness_proves_a_false_bound,
]


@pytest.mark.parametrize("trial", TRIALS)
def test_the_checker(trial):
    trial(check_certificate)


@pytest.mark.exhaustive
def test_no_witness_proves_a_false_bound_on_more_problems():
    no_witness_proves_a_false_bound(check_certificate, range(6, 300), 30)


# What is replaced in the checker's text, by what, and the trial that must then fail.
FAULTS = [
    ("rounding=ROUND_CEILING", "rounding=ROUND_FLOOR", 0),
    ("rounding=ROUND_FLOOR", "rounding=ROUND_CEILING", 0),
    ("next_plus(NEAREST.ln", "plus(NEAREST.ln", 0),
    ("next_plus(NEAREST.exp", "plus(NEAREST.exp", 0),
    ("UP.add(", "DOWN.add(", 0),
    ("if self.low >= 0 and other.low >= 0", "if other.low >= 0", 0),
    ("DOWN.divide(1, x.high)", "UP.divide(1, x.high)", 0),
    ("most + 2 * int(mean) + 200", "most + 200", 0),
    ("masses[count] if count < room else tails[room]", "masses[count]", 1),
    (" - opening_cost * opened", "", 1),
    ("if key in found:", "if False:", 1),
    ("(reward[s] * inverse(time[s]) for", "(reward[s] for", 2),
    ("steady = [j for j in live if all(", "steady = [j for j in live if not all(", 2),
    ("if all(e.never_beaten(j, live)", "if any(e.never_beaten(j, live)", 9),
    ("free * max(values.values())", "free * min(values.values())", 3),
    ('if likelihood == "product":', "if False:", 2),
    ("total += min(factors)", "total = min(factors)", 3),
    ("total += min(ceilings)", "total = min(ceilings)", 3),
    ("log(shrink) <= -b", "log(shrink) <= 0", 3),
    ("scale = max(scale, cost", "scale = min(scale, cost", 3),
    (" * exp(mean(odds))", "", 3),
    (" / DOWN.subtract(1, shrink)", "", 3),
    ("waiting.update(t for _, t in moves[s][a] if t not in moves)", "pass", 3),
    ("if gap.low < 0 and not exact:", "if False:", 4),
    ("bias[s] + -value)", "bias[s] + -value + Fraction(1, 10**50))", 4),
    (" and problem.means.get((s, a)) == problem.means.get((s, b))", "", 4),
    ("all(starmap(same, chances))", "True", 4),
    ("require(closed,", "require(True,", 5),
    ("all(same(gain, other) for other in others)", "True", 5),
    ("sum(law) == 1 and ", "", 6),
    (" and min(law) >= 0", "", 6),
    ("min(weights) >= 0 and ", "", 6),
    ("require(least > 0,", "require(least != 0,", 9),
    ("require(0 < alpha < 1,", "require(True,", 7),
    ("require(min(slack.values()) >= 0,", "require(True,", 7),
    ("require(weights and allowed,", "require(weights,", 7),
    ("require(problem.prior[k] > 0,", "require(True,", 7),
    ("if a == policy[s] or alike(", "if a <= policy[s] or alike(", 8),
    ("require(total <= claimed,", "require(total <= 9 * claimed,", 3),
]


@pytest.mark.parametrize(("right", "wrong", "trial"), FAULTS)
def test_a_planted_fault_is_found(monkeypatch, right, wrong, trial):
    text = SOURCE.read_text()
    assert text.count(right) == 1
    faulty = types.ModuleType("faulty")
    monkeypatch.setitem(sys.modules, "faulty", faulty)  # where dataclasses look
    exec(text.replace(right, wrong), vars(faulty))
    # Without one of its guards, the checker may also end in an error of arithmetic.
    with pytest.raises((AssertionError, ArithmeticError, KeyError)):
        TRIALS[trial](faulty)


def places(value, path=()):
    """The path of each part of a file, taking the first item of each list."""
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value[:1])):
            yield from places(value[key], (*path, key))


@pytest.mark.parametrize("name", ["two homes", pytest.param("pricing", marks=pytest.mark.slow)])
def test_no_damage_ends_in_a_traceback(name, tmp_path, capsys):
    path, missing = tmp_path / "certificate.json", object()
    junk = [missing, None, True, -1, 0, 10**9, 1e300, float("nan"), "1/0", "x\ny", [], [[]], {}]
    for (*parents, last), value in product(list(places(certificate(name)))[1:], junk):
        file = part = certificate(name)
        for key in parents:
            part = part[key]
        if value is missing:
            del part[last]
        else:
            part[last] = value
        path.write_text(json.dumps(file))
        status, said = check_certificate.report(str(path)), capsys.readouterr()
        assert len(said.err.splitlines()) == (status == 2)
        assert ("NOT PROVED" in said.out) == (status == 1)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "not a file of JSON"),
        (lambda _: "[" * 100_000, "not a file of JSON"),
        (lambda _: "{}", "the key version is missing"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "version is not 1"),
        (lambda text: text.replace('"start"', '"bounds": [], "start"'), "repeats a key"),
        (lambda text: text.replace('"toll"', '"servers": 2, "toll"'), "the model's keys must be"),
        (lambda text: text.replace('"theta": 0.5', '"theta": 0.6'), "bounds and thetas differ"),
        (lambda text: text.replace("[0.3, 0.5, 0.9]", "[]"), "nothing is claimed"),
        (lambda text: re.sub(r'"b": [^,]*', '"b": NaN', text), "b has nan in place of a finite"),
        (lambda text: re.sub(r'"a": [^,]*', '"a": null', text), "a has None in place of"),
        (lambda text: re.sub(r'"a": [^,]*', '"a": 1e999999999', text), "in place of a finite"),
        (lambda text: text.replace('"vector": [', '"vector": [1, '), "vector must have 6 entries"),
        (lambda text: text.replace('[["open"', '[["ajar"'), "must list one of actions"),
    ],
)
def test_a_malformed_file_gets_one_message(tmp_path, capsys, damage, message):
    (path := tmp_path / "bad.json").write_text(damage(json.dumps(certificate("admission"))))
    assert check_certificate.report(str(path)) == 2
    said = capsys.readouterr()
    assert not said.out
    assert re.fullmatch(f".*bad.json cannot be read: .*{message}.*\n", said.err)


def test_a_bare_python_runs_it(tmp_path):
    empty = table({(0, 0): (1, {0: 1})}, [0])
    files = {"good": certificate("floors"), "false": scaled("floors", b=2), "empty": empty}
    for name, file in files.items():
        (tmp_path / name).write_text(json.dumps(file))
    assert "2 x optimal policy, 2 x rate (joint)" in call([*BARE, "good"], tmp_path)
    assert call([*BARE, "empty"], tmp_path) == "empty: proved: 1 x optimal policy\n"
    assert 'NOT PROVED: rate (joint) of theta "poor"' in call([*BARE, "false", "good"], tmp_path, 1)
    assert "absent cannot be read" in call([*BARE, "absent", "false"], tmp_path, 2)
    assert "exit status" in call(BARE, tmp_path, 2)


def test_it_proves_all_of_the_papers_bounds(tmp_path):
    counts = {"admission": 9, "inventory": 10, "pricing": 5}
    for name in counts:
        certify_into(tmp_path / name, getattr(pmdp, name)(), name)
        file = json.loads((tmp_path / name / "certificate.json").read_bytes())
        assert file["model"]["name"] == name
        assert (tmp_path / name / "proved.csv").read_text().count(",exact,") == 5 * counts[name]


def test_it_is_short_and_stands_alone():
    text = SOURCE.read_text()
    assert len(text.splitlines()) <= 600
    nodes = list(ast.walk(ast.parse(text)))
    modules = [x.module for x in nodes if isinstance(x, ast.ImportFrom)]
    modules += [name.name for x in nodes if isinstance(x, ast.Import) for name in x.names]
    assert {name.partition(".")[0] for name in modules} <= sys.stdlib_module_names - {"math"}
    assert not [x for x in nodes if isinstance(x, ast.Constant) and isinstance(x.value, float)]
    labels = re.findall(r"\\label\{(lem:\w+)\}", (ROOT / "paper/certificate.tex").read_text())
    assert set(re.findall(r"lem:\w+", text)) == set(labels)
