import re

import pytest
from commands import ROOT

import pmdp
from pmdp.pipeline.config.experiment import load_experiment
from pmdp.pipeline.config.keys import KEYS
from pmdp.pipeline.config.layers import pack, read_layers
from pmdp.problem.limits import LIMITS
from pmdp.results.manifest import PROBLEM_KEYS


@pytest.fixture
def load(tmp_path):
    def load(text="{}", *entries):
        (tmp_path / "my.yaml").write_text(text)
        return load_experiment(read_layers([tmp_path / "my.yaml"], entries))

    return load


def test_the_default_config_is_the_models_defaults_at_full_scale(load):
    cases = load().cases
    assert [(c.name, c.settings, c.paths) for c in cases[:3]] == [
        (name, {}, 5_000_000) for name in ("admission", "inventory", "pricing")
    ]
    assert [c.problem.thetas[c.highlight] for c in cases] == [0.5, 5, 3, 0.1]
    assert cases[3].control_for == "admission"
    for case in cases:
        assert [path for shard in case.shards() for path in (shard.start, shard.stop)][1:-1:2] == [
            shard.start for shard in case.shards()[1:]
        ]
        assert sum(map(len, case.shards())) == case.paths


@pytest.mark.parametrize(
    "number", ["5e6", "5_000_000", '"5000000"', "5.0E+6", "'5e6'", "5000000.0"]
)
def test_a_number_may_be_typed_in_any_way(load, number):
    for text, *entries in (
        [f"paths: {number}\nrun: pricing"],
        ["run: pricing", f"paths={number}"],
        ["run: pricing\npaths: 1", f"problems.pricing.paths={number}"],
        ["run: pricing\npaths: 1", f"problems={{pricing: {{paths: {number}}}}}"],
    ):
        assert load(text, *entries).cases[0].paths == 5_000_000


def test_overrides_merge_replace_and_remove(load):
    text = """
        run: [admission, inventory, no]
        problems:
          admission: {toll: 6, horizon: 50, prior: [1, 2], thetas: [0.2, 0.5], highlight: "0.5"}
          inventory: {model: pricing}
          control: null
          no: {model: pricing}
          idle: {model: pricing}
    """
    experiment = load(text)
    admission, inventory, third = experiment.cases
    expected = pmdp.admission(toll=6, prior=[1, 2], thetas=[0.2, 0.5])
    assert (admission.problem.fingerprint, admission.horizon, admission.highlight) == (
        expected.fingerprint,
        50,
        1,
    )
    assert (inventory.model, third.name, experiment.unused) == ("pricing", "no", ("idle",))


def test_the_recorded_config_repeats_the_experiment():
    first = load_experiment(read_layers([ROOT / "config/extensions.yaml"]))
    again = load_experiment(read_layers([], [pack([("recorded", first.resolved())])]))
    assert [case.describe() for case in again.cases] == [case.describe() for case in first.cases]
    assert len(first.cases) == 11


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("paths: 0", "paths must be a whole number, at least 1; got 0"),
        ("paths: 2.5", "paths must be a whole number"),
        ("paths: .nan", "paths must be a whole number"),
        ("paths:", "paths needs a value"),
        ("seed: -1", "seed must be a whole number, at least 0"),
        ("likelihood: both", "likelihood must be one of joint, product"),
        ("agents: [lazy]", "each of agents must be one of"),
        (
            "run: [admision]",
            "run: unknown problem 'admision'; the nearest valid one is 'admission'",
        ),
        ("holding_cost: 0.3", "write problems.<name>.holding_cost, such as problems.admission"),
        ("unit-cost: 3", "write problems.<name>.unit_cost, such as problems.inventory.unit_cost"),
        ("problems: {toll: 3}", "write problems.<name>.toll"),
        ("admission: {toll: 3}", "as problems.admission.toll=VALUE"),
        ("path: 3", "the nearest valid one is 'paths'"),
        ("agents: [{file: a.py}]", "agents: an agent of your own needs agent"),
        ("agents: [{file: a.py, class: A}]", "agents: unknown key 'class'"),
        ("agents: [{file: a.py, agent: Greedy}]", "Greedy is a built-in agent"),
        ("agents: [{file: a.py, agent: A}, {file: b.py, agent: a}]", "agents lists a twice"),
        ("agents: [{file: a.py, agent: A, name: [1]}]", "name must be text"),
        ("agents: [{file: absent.py, agent: A}]", "agents: A: absent.py: cannot be read"),
        ("run: []", "run must be a list of one or more"),
        ("results: '{x}'", "results must be the path of a folder"),
        ("", "a config must be a mapping"),
        ("- 1", "a config must be a mapping"),
        ("a: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("problems: 3", "problems must map names to settings"),
        ("problems: {pricing: {value: 1, value: 2}}", "line 1: the key 'value' is repeated"),
        ("problems: {admission: {tol: 1}}", "problems.admission: unknown key 'tol'; .* 'toll'"),
        ("problems: {admission: {toll: NaN}}", "problems.admission: toll must be a finite number"),
        (
            "problems: {pricing: {prior: [1, -1, 1, 1, 1]}}",
            "prior must be a finite number, at least 0",
        ),
        ("problems: {pricing: {prior: [1, 1]}}", "prior has 2 weights, but there are 5"),
        ("problems: {pricing: {thetas: [1, 2, 1.0]}}", "thetas lists 1 twice"),
        ("problems: {pricing: {highlight: 9}}", "highlight must be one of 1, 2, 3, 4, 5; got 9"),
        ("problems: {x: {toll: 1}}", "problems.x: needs a model"),
        ("problems: {x: {file: x.py, bait: 1}}", "problems.x: needs a model"),
        ("problems: {x: {model: queue}}", "model must be one of"),
        ("problems: {x: {model: pricing, control_for: pricng}}", "nearest valid one is 'pricing'"),
        ("run: [x]\nproblems: {x: {model: table}}", "model table needs file"),
        ("problems: {Figures: {model: pricing}}", "collides with figures"),
        ("problems: {Pricing: {model: pricing}}", "collides with [pP]ricing"),
        ("problems: {/abs: {model: pricing}}", "inside the results folder"),
        ("problems: {..: {model: pricing}}", "inside the results folder"),
        ("paths: 1e12", "too many shards"),
    ],
)
def test_a_bad_config_names_the_file_the_key_and_the_cause(load, text, message):
    with pytest.raises(pmdp.InputError, match=rf"my\.yaml: .*{message}"):
        load(text)


def test_a_problem_may_be_named_counterexamples(load):
    experiment = load("run: [counterexamples]\nproblems: {counterexamples: {model: pricing}}")
    assert [case.folder for case in experiment.cases] == ["counterexamples"]


def test_the_docs_list_every_key_and_limit():
    page = (ROOT / "docs/configuration.md").read_text()
    for key in (*KEYS, *PROBLEM_KEYS):
        assert f"| `{key}` |" in page
    for name, limit in LIMITS.items():
        assert re.search(rf"\| {name}.* \| {limit:,} \|", page)
