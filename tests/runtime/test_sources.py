"""The digest of a step's code."""

import re

import pytest
from commands import ROOT

from pmdp.runtime import sources
from pmdp.runtime.sources import LEFT_OUT, closure

CODE = "def f(x):\n    if x:\n        g(1, 'a')\n    h([x], None)\n"


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("(x):\n", '(x):  # why\n    """What."""\n\n', True),
        ("1, 'a'", '\n1, "a",\n', True),
        ("1,", "1.0,", False),
        ("1,", "True,", False),
        ("1,", "'1',", False),
        ("'a'", "'a # b'", False),
        ("    h(", "        h(", False),
        ("[x], None", "[x, None]", False),
    ],
)
def test_only_syntax_counts(monkeypatch, old, new, same):
    monkeypatch.setattr(sources, "_source", lambda text: text)
    spelt = sources._syntax.__wrapped__
    assert old in CODE and (spelt(CODE) == spelt(CODE.replace(old, new))) == same


def test_no_import_escapes_the_digest_of_a_steps_code():
    for file in (ROOT / "src").rglob("*.py"):
        assert not re.search(r"^ *(import pmdp|from \.)", file.read_text(), re.MULTILINE), file
    modules = closure("pmdp.pipeline.steps.simulate")
    assert {"pmdp.runtime.lanes", "pmdp.simulation.plain", "pmdp.runtime.compiled"} <= modules
    assert not [module for module in modules if module.startswith(("pmdp.report", "pmdp.models"))]


def test_lookahead_counts_only_where_it_can_run():
    assert "pmdp.agents.lookahead" not in closure("pmdp.pipeline.steps.simulate")
    for module in ("pmdp.pipeline.steps.built_in_agents", "pmdp.simulation.plain"):
        assert "pmdp.agents.lookahead" in closure(module)


def test_all_that_is_left_out_exists():
    for name in set(LEFT_OUT).union(*LEFT_OUT.values()):
        assert (ROOT / "src" / f"{name.replace('.', '/')}.py").is_file()
