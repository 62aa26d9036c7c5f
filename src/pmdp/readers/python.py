"""Run a user's Python file to get a problem or an agent from it."""

import ast
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import replace
from inspect import Parameter, signature
from pathlib import Path
from types import ModuleType

from pmdp.errors import InputError, RevealingRewards, located
from pmdp.problem.base import Problem
from pmdp.problem.coarsening import without_rewards
from pmdp.problem.finite import FiniteProblem
from pmdp.problem.tabulation import outcomes_of, tabulate
from pmdp.problem.values import flag, plain
from pmdp.readers.textfile import read_text
from pmdp.runtime.atomic import record_checksum

_BY_NAME = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)


def read_python(
    path: str | Path,
    function: str = "build",
    rewards_seen: object = None,
    settings: Mapping[str, object] | None = None,
) -> Problem:
    """Call `function(**settings)` in the file. `rewards_seen`, if given, overrides the file's."""
    settings = settings or {}
    if rewards_seen is None:
        return _run(path, function, settings)
    if flag("rewards_seen", rewards_seen):
        problem = _run(path, function, settings)
        if not problem.rewards_seen:
            raise InputError(f"rewards_seen is true, but {path} sets it to False")
        return problem
    with warnings.catch_warnings(action="ignore", category=RevealingRewards):
        problem = _run(path, function, settings)
    has_more = problem.bins or problem.endings or problem.good  # which tabulating would lose
    if not isinstance(problem, FiniteProblem) or not problem.rewards_seen or has_more:
        return without_rewards(problem)
    thetas, states, actions = problem.given_labels
    unseen = tabulate(thetas, states, actions, outcomes_of(problem), rewards_seen=False)
    return replace(unseen, prior=problem.prior, start=problem.start)


def settings_taken(path: str | Path, function: str) -> tuple[list[str], bool]:
    """The names of the function's arguments, and whether it takes any other, by `**`."""
    with imported(path) as module, _as_message(path):
        parameters = signature(_function(module, function)).parameters.values()
    names = [each.name for each in parameters if each.kind in _BY_NAME]
    return names, any(each.kind is Parameter.VAR_KEYWORD for each in parameters)


def _function(module: ModuleType, name: str) -> Callable[..., object]:
    function = getattr(module, name, None)
    if not callable(function):
        raise InputError(f"defines no function {name}()")
    return function


def _run(path: str | Path, function: str, settings: Mapping[str, object]) -> Problem:
    with imported(path) as module, _as_message(path):
        build = _function(module, function)
        parameters = signature(build).parameters
        arguments = {
            key: _as_argument(key, value, parameters.get(key)) for key, value in settings.items()
        }
        try:
            signature(build).bind(**arguments)
        except TypeError as error:
            message = f"{function}(): {error}; a config gives it as a key of the problem"
            raise InputError(message) from None
        problem = build(**arguments)
        if not isinstance(problem, Problem):
            raise InputError(f"{function}() must return a Problem; got {type(problem).__name__}")
        return problem


def _as_argument(key: str, value: object, parameter: Parameter | None) -> object:
    """A copy of a config's value, in the type that the argument's default or annotation suggests.

    A config reads `false` as text, which Python would take for true, and `1.0` as an integer.
    """

    def is_a(kind: type) -> bool:
        return parameter is not None and (
            type(parameter.default) is kind or parameter.annotation in (kind, kind.__name__)
        )

    if is_a(bool):
        return flag(key, value)
    if isinstance(value, str) and is_a(str):
        return value
    if isinstance(value, str) and (is_a(int) or is_a(float)):
        with suppress(ValueError):
            value = plain(float(value))
    if type(value) is int and is_a(float):
        return float(value)
    if isinstance(value, Mapping):
        return {name: _as_argument(key, each, None) for name, each in value.items()}
    if isinstance(value, list):
        return [_as_argument(key, each, None) for each in value]
    if isinstance(value, str) and value.lower() in ("true", "false"):
        return flag(key, value)
    return value


@contextmanager
def imported(path: str | Path) -> Iterator[ModuleType]:
    """Run a file as a module. Within the block, it can import the modules beside it."""
    with located(path):
        text, source = read_text(path), Path(path).resolve()
    search_path, modules = sys.path.copy(), set(sys.modules)
    sys.path.insert(0, str(source.parent))
    module = sys.modules["pmdp_model"] = ModuleType("pmdp_model")  # dataclasses look it up
    module.__file__ = str(source)
    try:
        with redirect_stdout(sys.stderr):  # standard output may be carrying JSON
            with _as_message(path):
                exec(compile(text, source, "exec"), vars(module))
            yield module
    finally:
        sys.path[:] = search_path
        # Another file, in another folder, may have a helper of the same name.
        for name in set(sys.modules) - modules:
            if Path(getattr(sys.modules[name], "__file__", None) or "").parent == source.parent:
                del sys.modules[name]


@contextmanager
def _as_message(path: str | Path) -> Iterator[None]:
    """Turn whatever the user's code raises into a message with its file and line."""
    with located(path):
        try:
            yield
        except (InputError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            source = str(Path(path).resolve())
            if isinstance(error, SyntaxError):
                inside = "" if error.filename == source else f"{error.filename}, "
                raise InputError(f"{inside}line {error.lineno}: {error.msg}") from None
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f"line {frame.lineno}: " for frame in frames if frame.filename == source]
            raise InputError(f"{''.join(lines[-1:])}{type(error).__name__}: {error}") from None


def files_digest(path: str | Path) -> str:
    """Of a file's text, and that of the modules and packages beside it that it may import."""
    texts, waiting = {"": read_text(path)}, [""]
    folder = Path(path).resolve().parent
    while waiting:
        for name in _imports(texts[waiting.pop()]):
            for file in [folder / f"{name}.py", *(folder / name).rglob("*.py")]:
                if (key := str(file.relative_to(folder))) not in texts and file.is_file():
                    texts[key] = file.read_text("utf-8-sig", "replace")
                    waiting.append(key)
    return record_checksum(texts)[:16]


def _imports(text: str) -> Iterator[str]:
    """The top-level names in a source's import statements, also those inside functions."""
    with suppress(SyntaxError, ValueError):  # reported if the source is run
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                yield from (each.name.partition(".")[0] for each in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]
