"""A changed run must not pass for the paper's."""

import pytest
from commands import ROOT

from pmdp.claims.scope import Scope
from pmdp.pipeline.config.experiment import load_experiment
from pmdp.pipeline.config.layers import read_layers
from pmdp.results.list_result import Result


def scope(*entries):
    cases = load_experiment(read_layers([], entries)).cases
    return Scope.of([Result(None, None, **case.describe()) for case in cases])


@pytest.mark.parametrize(
    "entry",
    [
        "seed=2",
        "agents=[]",
        "likelihood=product",
        "problems.control=null",
        "problems.control.opening_cost=2",
        "problems.pricing={prior: [2, 2, 2, 2, 2], initial_state: 0, value: '4.0', highlight: 1}",
    ],
)
def test_what_leaves_it_the_papers_experiment(entry):
    found = scope(entry)
    assert (found.headline, found.differences) == ("This is the paper's experiment.", [])
    assert "neither its code nor its plotted values" in found.explanation
    assert ("as printed" in found.line) == ("product" in entry)


@pytest.mark.parametrize(
    ("entry", "difference"),
    [
        (
            "problems.inventory.holding_cost=0.1",
            "inventory has holding_cost 0.1 (the paper: 0.01)",
        ),
        ("problems.pricing.prior=[2, 1, 1, 1, 1]", "pricing has prior (2, 1, 1, 1, 1) (the paper:"),
        ("problems.pricing.initial_state=3", "pricing has initial_state 3"),
        ("problems.pricing.rewards_seen=false", "pricing has rewards_seen false (the paper: true)"),
        ("problems.pricing.paths=10", "paths is 10 for pricing (the paper: 5,000,000)"),
        ("horizon=50", "horizon is 50 (our replication: 1,000"),
        ("run=inventory", "it leaves out the paper's admission and pricing"),
    ],
)
def test_each_difference_is_named(entry, difference):
    found = scope(entry)
    assert len(found.differences) == 1
    assert found.line.startswith(f"This is not the paper's experiment: {difference}")
    assert "We replicated" not in found.explanation


def test_a_name_does_not_make_a_problem_the_papers():
    table = f"problems.pricing={{model: table, file: '{ROOT}/examples/machine.csv'}}"
    desk = "problems.desk={model: admission, toll: 6}"
    assert scope(table, desk, "run=[desk, inventory, pricing]").differences == [
        "desk is admission with toll 6 (the paper: 10)",
        "pricing is not one of the paper's problems",
        "it leaves out the paper's pricing",
    ]


def test_the_consoles_line_stays_short():
    costs = [f"problems.{name}.holding_cost=0.02" for name in ("admission", "inventory", "pricing")]
    line = scope(*costs, "paths=10", "horizon=10").line
    assert len(line) <= 200 and line.endswith("more in the report.")
