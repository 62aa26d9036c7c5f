"""The ranges of an experiment: those that a config gives, and those that the paper's lists span."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pmdp.errors import InputError, Notice, located
from pmdp.models.catalogue import PAPER_MODELS, build_problem, module_name
from pmdp.problem.base import Problem
from pmdp.problem.finite import FiniteProblem, as_finite
from pmdp.problem.range_problem import RangeProblem, spread_shares
from pmdp.results.names import folder_name
from pmdp.results.store import checksum
from pmdp.runtime.sources import code_digest
from pmdp.text.labels import label_text

_TRUTHS = 5  # at which a range's curves are drawn
_MOST_STATES, _MOST_OBSERVATIONS = 200, 20_000  # of a list whose range is audited unasked


@dataclass(frozen=True)
class Span:
    """A problem on a range, with every default filled in."""

    name: str
    model: str
    settings: dict[str, Any]  # those that differ from the model's defaults
    problem: Problem  # the range itself, or the list that spans it
    paths: int
    horizon: int
    likelihood: str
    highlight: Any  # a θ, or None
    long_paths: int
    long_horizon: int
    agent_paths: int

    @property
    def folder(self) -> str:
        return folder_name(self.name)

    @property
    def listed(self) -> bool:
        """Whether the config gives a list, of which this is the audit."""
        return not isinstance(self.problem, RangeProblem)

    @property
    def recipe(self) -> dict[str, Any]:
        """What `rebuild` needs. A fingerprint knows a law at some values only, so code counts."""
        problem, settings = self.problem, self.settings
        code = [code_digest(module_name(self.model))]
        code += [str(checksum(Path(settings["file"])))] if "file" in settings else []
        if self.listed:
            settings = {key: x for key, x in settings.items() if key != "prior"}
            values = as_finite(problem).thetas
            settings["thetas"] = {"between": [min(values), max(values)]}
        fingerprint = None if self.listed else problem.fingerprint
        return {"model": self.model, "settings": settings, "fingerprint": fingerprint, "code": code}

    @property
    def truths(self) -> list[Any]:
        """Round values, spread evenly over the prior, and the highlighted one."""
        problem: Any = self.problem
        points = problem.quantiles(spread_shares(_TRUTHS, problem.unknowns))
        digits = 2 - np.floor(np.log10(np.ptp(points, axis=0))).astype(int)
        rounded = np.column_stack(list(map(np.round, points.T, digits))).clip(*problem.support)
        chosen = [] if self.highlight is None else [problem.thetas.point(self.highlight)]
        return sorted(set(map(problem.thetas.label, [*rounded, *chosen])))

    def describe(self) -> dict[str, Any]:
        """What a `RangeResult` needs to know, as JSON."""
        keys = ("name", "model", "settings", "paths", "horizon", "likelihood", "listed")
        shown = "" if self.highlight is None else label_text(self.highlight)
        return {key: getattr(self, key) for key in keys} | {"highlight": shown}


def spans_a_range(name: str, model: str, problem: FiniteProblem) -> bool:
    """Whether a list is one of the paper's problems, with numbers that a range can fill in."""
    values = problem.thetas
    return (
        name == model
        and model in PAPER_MODELS
        and all(isinstance(x, int | float) for x in values)
        and bool(np.ptp(np.array(values)) > 1e-3 * np.abs(np.array(values)).max())
        and len(problem.states) <= _MOST_STATES
        and len(problem.reward) <= _MOST_OBSERVATIONS
    )


def rebuild(folder: str, recipe: dict[str, Any]) -> RangeProblem:
    """In a step: the problem of a `Span.recipe`. A range is a law, and so cannot be stored."""
    with located(f"problems.{folder}"), warnings.catch_warnings(action="ignore", category=Notice):
        problem = build_problem(recipe["model"], recipe["settings"])
        known = recipe["fingerprint"] in (None, problem.fingerprint)
        if not isinstance(problem, RangeProblem) or not known:
            raise InputError(
                "is not the same problem as when the run began; either its file was edited, or it "
                "depends on unseeded randomness or the order of a set"
            )
    return problem
