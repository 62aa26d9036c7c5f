"""Build a problem from the settings that a config gives for it."""

import inspect
from collections.abc import Mapping
from importlib import import_module

from pmdp.errors import InputError
from pmdp.problem.base import Problem, with_beginning

# Each is the function of that name in the module of that name. They are imported by name so that
# the workflow, which follows import statements, reruns only the problems of a model that changed.
BUILT_IN = ("admission", "inventory", "pricing")
PAPER_MODELS = ("admission", "inventory", "pricing")  # its Examples 1 to 3; add no model here
_FROM_FILES: dict[str, dict[str, object]] = {
    "table": {"file": None, "rewards_seen": True},
    "python": {"file": None, "function": "build", "rewards_seen": None},
}
MODELS = (*BUILT_IN, *_FROM_FILES)


def module_name(model: str) -> str:
    """The module that holds a model's code."""
    readers = {"table": "pmdp.readers.outcomes", "python": "pmdp.readers.python"}
    return readers.get(model, f"pmdp.models.{model}")


def defaults(model: str) -> dict[str, object]:
    """Every setting of a model, with its default. A Python file's function may take others."""
    if model in _FROM_FILES:
        return {**_FROM_FILES[model], "prior": None, "initial_state": None}
    builder = getattr(import_module(module_name(model)), model)
    return {key: each.default for key, each in inspect.signature(builder).parameters.items()}


def build_problem(model: str, settings: Mapping[str, object]) -> Problem:
    """The problem of `model`, with `settings` in place of its defaults."""
    module = import_module(module_name(model))
    if model in BUILT_IN:
        return getattr(module, model)(**settings)
    given = {**defaults(model), **settings}
    if not isinstance(given["file"], str):
        raise InputError(f"model {model} needs file: the path of a file; got {given['file']!r}")
    if model == "table":
        problem = module.read_csv(given["file"], rewards_seen=given["rewards_seen"])
    else:
        own = {key: value for key, value in settings.items() if key not in defaults(model)}
        function = str(given["function"])
        problem = module.read_python(given["file"], function, given["rewards_seen"], own)
    return with_beginning(problem, given["prior"], given["initial_state"])
