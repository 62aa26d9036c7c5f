"""How a step gets the problem that the config describes. A law is code, and cannot be stored."""

import warnings
from typing import TypedDict

from pmdp.errors import InputError, Notice, located
from pmdp.models.catalogue import build_problem
from pmdp.problem.base import Kind


class Recipe(TypedDict):
    """A param, and so JSON. It changes whenever the problem may have changed."""

    model: str
    settings: dict[str, object]
    fingerprint: str | None  # None if the problem was not built when the run began
    digests: list[str]  # of what can change while the fingerprint does not


def rebuild(kind: type[Kind], folder: str, recipe: Recipe) -> Kind:
    """The problem of a recipe. Its notices were given when the run began."""
    with located(f"problems.{folder}"), warnings.catch_warnings(action="ignore", category=Notice):
        problem = build_problem(recipe["model"], recipe["settings"])
        if not isinstance(problem, kind) or recipe["fingerprint"] not in (
            None,
            problem.fingerprint,
        ):
            raise InputError(
                "is not the same problem as when the run began; either its file was edited, or it "
                "depends on unseeded randomness or the order of a set"
            )
    return problem
