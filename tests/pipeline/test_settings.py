"""A Python model's settings, and the config key `sweep`."""

import json
import warnings
from pathlib import Path

import pytest

from pmdp.errors import InputError, Notice
from pmdp.pipeline.config.experiment import load_experiment
from pmdp.pipeline.config.layers import read_layers

MODEL = """
import pathlib, pmdp

def build({arguments}):
    given = repr(locals())
    pathlib.Path("given.txt").write_text(given)
    return pmdp.pricing(thetas=[1, 2], prices=[3], holding_cost=len(given))
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(*entries, arguments="cost=0.5"):
    Path("mine.py").write_text(MODEL.format(arguments=arguments))
    given = ["run=mine", "problems.mine={model: python, file: mine.py}"]
    return load_experiment(read_layers([], [*given, *(f"problems.mine.{x}" for x in entries)]))


@pytest.mark.parametrize(
    ("arguments", "entry", "expected"),
    [
        ("x=0.5", "x=1.0", 1.0),
        ("x: float", "x=-2", -2.0),
        ("x=3", "x=1e3", 1000),
        ("x=3", "x='12'", 12),
        ("x=3", "x=auto", "auto"),
        ("x=True", "x=false", False),
        ("x=True", "x=no", False),
        ("x=None", "x=False", False),
        ("x='a'", "x=false", "false"),
        ("x=None", "x=no", "no"),
        ("*, x=()", "x=[1, true, {a: b}]", [1, True, {"a": "b"}]),
        ("x=7", "x=null", 7),
        ("x=0.5", "x=1e999", float("inf")),
    ],
)
def test_a_setting_reaches_build_in_the_type_that_it_expects(tmp_path, arguments, entry, expected):
    load(entry, arguments=arguments)
    assert (tmp_path / "given.txt").read_text() == repr({"x": expected})


def test_any_key_goes_to_a_function_that_takes_any(tmp_path):
    load("thetas=[4]", "horizon=5", "odd=1", arguments="**rest")
    assert (tmp_path / "given.txt").read_text() == "{'rest': {'odd': 1, 'thetas': [4]}}"


def test_a_key_of_the_workflow_is_not_passed_in_silence():
    with pytest.warns(Notice, match="horizon is the workflow's own"):
        load("horizon=5", arguments="horizon=3")


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("csot=1", "unknown key 'csot'; the nearest valid one is 'cost'"),
        ("horizn=1", "nearest valid one is 'horizon'"),
        ("thetas=[1]", "this model's file gives its own"),
        ("lean=maybe", "lean must be true or false"),
        ("sweep=[1, 2]", "sweep must be a setting and its values"),
        ("sweep={csot: [1]}", "sweep: unknown setting 'csot'; the nearest valid one is 'cost'"),
        ("sweep={model: [table]}", "must be one of horizon, likelihood; got 'model'"),
        ("sweep={cost: 1}", "sweep: cost must be a list"),
        ("sweep={cost: []}", "sweep: cost must be a list of one or more"),
        ("sweep={cost: [1], lean: [true]}", "takes one setting, but has cost, lean"),
        ("sweep={cost: [1, 2, 1.0]}", "sweep: cost 1: is listed twice"),
        ("sweep={horizon: [5, 0]}", "sweep: horizon 0: horizon must be a whole number"),
        (f"sweep={{cost: {list(range(101))}}}", "has 101 values; the limit is 100"),
    ],
)
def test_a_mistake_names_its_place(entry, message):
    with pytest.raises(InputError, match=f"--config: problems.mine: .*{message}"):
        load(entry, arguments="cost=0.5, lean=False")


def test_an_argument_with_no_default_must_be_given():
    with pytest.raises(InputError, match=r"mine\.py: build\(\): missing .* 'cost'; a config gives"):
        load(arguments="cost")


def test_the_resolved_config_repeats_the_settings_and_the_sweep():
    first = load("cost=2", "sweep={cost: [3, null, a b, [1, 2]]}")
    again = load_experiment([("again", json.loads(json.dumps(first.resolved())))])
    assert again.cases[0].recipe == first.cases[0].recipe
    assert again.sweeps[0].values == first.sweeps[0].values
    settings = [case.settings.get("cost") for case in again.sweeps[0].parts.values()]
    assert settings == [3, None, "a b", [1, 2]]


def test_what_a_range_cannot_use_is_named():
    entries = [
        "run=admission",
        "shard_paths=4096",
        "problems.admission.thetas={between: [0.1, 0.9]}",
    ]
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        load_experiment(read_layers([], [*entries, "problems.control.opening_cost=1"]))
    assert [str(each.message) for each in notices] == [
        "--config: problems.control: is not built, since a range has no control",
        "--config: shard_paths has no effect, since every problem is on a range",
    ]
