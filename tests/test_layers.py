"""Packages import one way, inside functions too."""

import ast

import pytest
from commands import ROOT

from pmdp.runtime.sources import closure

PACKAGE = ROOT / "src/pmdp"
# Each may import only those before it.
LAYERS = [
    *("arrays", "errors", "runtime", "text"),
    *("problem", "solver", "readers", "models", "inference", "agents", "simulation", "audit"),
    *("results", "claims", "report", "review"),
    *("advice", "case_study"),
    *("pipeline", "cli", "__init__", "__main__"),
]
# The released methods `Problem.from_*` hand over to the readers.
EXCEPTIONS = {
    ("problem/base.py", f"pmdp.readers.{name}") for name in ("arrays", "environments", "outcomes")
}
STEPS = sorted(file.stem for file in (PACKAGE / "pipeline/steps").glob("[a-z]*.py"))


def imports(source):
    """Each module of ours that the source imports, wherever it does so."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module == "pmdp":
            yield from (f"pmdp.{each.name}" for each in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("pmdp."):
            yield node.module


def upward(file, source):
    layer = LAYERS.index(file.partition("/")[0].removesuffix(".py"))
    return {(file, name) for name in imports(source) if LAYERS.index(name.split(".")[1]) > layer}


def test_packages_import_one_way():
    found = set()
    for path in PACKAGE.rglob("*.py"):
        found |= upward(str(path.relative_to(PACKAGE)), path.read_text())
    assert found == EXCEPTIONS


def test_an_import_inside_a_function_is_seen():
    source = "def f():\n    from pmdp.report.plot import plot\n"
    assert upward("solver/chains.py", source) == {("solver/chains.py", "pmdp.report.plot")}


def of_the_case_study(step):
    rules = (ROOT / "workflow/rules/restaurant.smk").read_text()
    return f"rule {step}:" in rules


@pytest.mark.parametrize("step", [step for step in STEPS if not of_the_case_study(step)])
def test_the_papers_experiment_needs_no_advice_and_no_case_study(step):
    modules = closure(f"pmdp.pipeline.steps.{step}")
    assert not [name for name in modules if name.startswith(("pmdp.advice", "pmdp.case_study"))]
