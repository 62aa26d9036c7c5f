"""Digests of the code that a module runs, so that nothing made by older code is reused."""

import ast
import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(r"^ *from (pmdp[\w.]*) import (?:\(([^)]*)\)|([\w, ]*))", re.MULTILINE)

# All that a digest leaves out: for a module, those that it imports, directly or not, but that
# cannot change its results. They still count where they are reached by another way.
LEFT_OUT = {
    # A problem does not depend on the readers that could make it, nor on its fields' types.
    "pmdp.problem.base": {
        "pmdp.problem.between",
        "pmdp.problem.density",
        "pmdp.problem.good",
        "pmdp.problem.law",
        "pmdp.readers.arrays",
        "pmdp.readers.environments",
        "pmdp.readers.outcomes",
    },
    # It runs only Thompson sampling, also when it falls back on the plain simulator.
    "pmdp.simulation.tuned.simulator": {"pmdp.agents.lookahead"},
}
# A module of this name shows the objects of its package to people. What imports it to show itself
# gives the same results whatever it says.
_DISPLAY = ".display"


def code_digest(module: str) -> str:
    """Of the syntax of a module and its `closure`: comments, docstrings and layout do not count."""
    return _digest(module, _syntax)


def text_digest(module: str) -> str:
    """The same of their text, which takes far less time."""
    return _digest(module, _source)


@cache
def _digest(module: str, read: Callable[[str], str]) -> str:
    return hashlib.sha256("".join(map(read, sorted(closure(module)))).encode()).hexdigest()[:16]


def closure(module: str) -> set[str]:
    """The module and all of ours that it imports. We import ourselves only by `from pmdp…`."""
    found: set[tuple[str, frozenset[str]]] = set()
    waiting = [(module, frozenset[str]())]
    while waiting:
        name, skipped = reached = waiting.pop()
        if name not in skipped and reached not in found:
            found.add(reached)
            skipped = skipped.union(LEFT_OUT.get(name, ()))
            waiting += [(each, skipped) for each in _imports(name) if not _only_shows(name, each)]
    return {name for name, _ in found}


def _only_shows(module: str, imported: str) -> bool:
    return imported == module.rpartition(".")[0] + _DISPLAY


@cache
def _imports(module: str) -> list[str]:
    names = []
    for source, *members in _IMPORT.findall(_source(module)):
        names += [source, *(f"{source}.{each}" for each in re.findall(r"\w+", " ".join(members)))]
    return [name for name in names if _path(name).is_file()]


@cache
def _syntax(module: str) -> str:
    """Like `ast.dump`, but without docstrings or the empty fields that new Pythons add."""
    parts: list[object] = []
    waiting: list[object] = [ast.parse(_source(module))]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.AST):
            parts.append(type(node).__name__)
            for key in node._fields:
                if (value := getattr(node, key)) is not None and value != []:
                    parts.append(key)
                    waiting.append(value)
        elif isinstance(node, list):
            parts.append([len(items := [each for each in node if not _is_docstring(each)])])
            waiting += items
        else:
            parts.append(node)
    return ascii(parts)


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _path(module: str) -> Path:
    return _ROOT / f"{module.replace('.', '/')}.py"


@cache
def _source(module: str) -> str:
    return _path(module).read_text(encoding="utf-8") if _path(module).is_file() else ""
