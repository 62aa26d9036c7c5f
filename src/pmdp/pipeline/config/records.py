"""What a config asks for, with every default filled in. The rules take their params from these."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pmdp.models.catalogue import module_name
from pmdp.pipeline.config.keys import Config
from pmdp.pipeline.config.layers import Settings
from pmdp.pipeline.file_agent import FileAgent, Players
from pmdp.pipeline.recipe import Recipe
from pmdp.problem.finite import FiniteProblem
from pmdp.problem.range_problem import RangeProblem, spread_shares
from pmdp.readers.python import files_digest
from pmdp.results.manifest import PROBLEM_KEYS
from pmdp.results.names import BUILT_IN_PART, folder_name, shard_ranges
from pmdp.runtime.atomic import record_checksum
from pmdp.runtime.sources import code_digest
from pmdp.text.labels import Label, label_text
from pmdp.text.numerals import setting_text

if TYPE_CHECKING:
    from pmdp.case_study.config import Study

_TRUTHS = 5  # at which a range's curves are drawn


@dataclass(frozen=True)
class Basics:
    """What every problem of an experiment has."""

    name: str
    model: str
    settings: Settings  # those that differ from the model's defaults
    paths: int
    horizon: int
    likelihood: str
    long_horizon: int

    @property
    def folder(self) -> str:
        """Where its files are, within the results folder."""
        return folder_name(self.name)


@dataclass(frozen=True)
class Case(Basics):
    """A problem with a list of parameters."""

    problem: FiniteProblem
    highlight: int  # a position in problem.thetas
    control_for: str | None
    shard_paths: int
    long_paths: int
    agent_paths: int
    has_exact: bool
    exact_horizon: int

    @property
    def fingerprint(self) -> str:
        return self.problem.fingerprint

    @property
    def recipe(self) -> Recipe:
        """With a digest of the labels, which tells 1 from "1" where the fingerprint does not."""
        problem = self.problem
        labels = record_checksum({"": [problem.thetas, problem.states, problem.actions]})[:16]
        return Recipe(
            model=self.model, settings=self.settings, fingerprint=self.fingerprint, digests=[labels]
        )

    def shards(self) -> list[range]:
        return shard_ranges(self.paths, self.shard_paths)

    def describe(self) -> dict[str, object]:
        """What a `Result` needs to know, as JSON."""
        skipped = ("problem", "shard_paths", "exact_horizon")
        return {key: value for key, value in vars(self).items() if key not in skipped}


@dataclass(frozen=True)
class RangeCase(Basics):
    """A problem on a range."""

    problem: RangeProblem
    highlight: Label | None
    long_paths: int
    agent_paths: int

    @property
    def unknowns(self) -> int:
        return self.problem.unknowns

    @property
    def recipe(self) -> Recipe:
        return _range_recipe(self.model, self.settings, self.problem.fingerprint)

    @property
    def truths(self) -> list[Label]:
        """Round values, spread evenly over the prior, and the highlighted one."""
        problem = self.problem
        points = problem.quantiles(spread_shares(_TRUTHS, problem.unknowns))
        digits = 2 - np.floor(np.log10(np.ptp(points, axis=0))).astype(int)
        rounded = np.column_stack(list(map(np.round, points.T, digits))).clip(*problem.support)
        chosen = [] if self.highlight is None else [problem.thetas.point(self.highlight)]
        return sorted(set(map(problem.thetas.label, [*rounded, *chosen])))

    def describe(self) -> dict[str, object]:
        """What a `RangeResult` needs to know, as JSON."""
        shown = "" if self.highlight is None else label_text(self.highlight)
        return _described(self) | {"listed": False, "highlight": shown}


@dataclass(frozen=True)
class OffGridAudit(Basics):
    """What a list loses between its values, beside the range from the least to the greatest."""

    problem: FiniteProblem  # the list
    long_paths: int
    agent_paths: int
    unknowns = 1

    @property
    def recipe(self) -> Recipe:
        """Of the range, with a uniform prior."""
        values = self.problem.thetas
        settings = {key: value for key, value in self.settings.items() if key != "prior"}
        settings["thetas"] = {"between": [min(values), max(values)]}
        return _range_recipe(self.model, settings, None)

    def describe(self) -> dict[str, object]:
        """What a `RangeResult` needs to know, as JSON."""
        return _described(self) | {"listed": True, "highlight": ""}


def _range_recipe(model: str, settings: Settings, fingerprint: str | None) -> Recipe:
    """A fingerprint knows the law of a range at some values only, so its code counts too."""
    digests = [code_digest(module_name(model))]
    if model == "python":
        digests.append(files_digest(str(settings["file"])))
    return Recipe(model=model, settings=settings, fingerprint=fingerprint, digests=digests)


def _described(case: Basics) -> dict[str, object]:
    keys = ("name", "model", "settings", "paths", "horizon", "likelihood")
    return {key: getattr(case, key) for key in keys}


@dataclass(frozen=True)
class Sweep:
    """One problem, under each of some values of one setting."""

    name: str
    setting: str
    # By the folder of each value's files, which is a digest, since a value may be any text.
    given: dict[str, object]
    parts: dict[str, Case | RangeCase]

    @property
    def folder(self) -> str:
        return folder_name(self.name)

    @property
    def values(self) -> list[tuple[str, object]]:
        """`given` as a param, in which order counts."""
        return list(self.given.items())

    @property
    def horizon(self) -> int:
        return next(iter(self.parts.values())).horizon

    @property
    def lists(self) -> list[str]:
        """The parts whose problem has a list of parameters."""
        return [part for part, case in self.parts.items() if isinstance(case, Case)]

    def place(self, part: str) -> str:
        """For messages."""
        return f"sweep: {self.setting} {setting_text(self.given[part])}"


@dataclass(frozen=True)
class Experiment:
    """Everything that a build is asked for."""

    seed: int
    results: Path
    config: Config
    built_in_agents: tuple[str, ...] = ()  # empty, or Thompson sampling and then its rivals
    own_agents: tuple[FileAgent, ...] = ()
    cases: tuple[Case, ...] = ()
    ranges: tuple[RangeCase, ...] = ()
    off_grid: tuple[OffGridAudit, ...] = ()  # of some of the cases
    sweeps: tuple[Sweep, ...] = ()
    unused: tuple[str, ...] = ()  # problems that an override defines and that `run` leaves out
    study: Study | None = None  # the case study; if there is one, there are no problems

    @property
    def folders(self) -> list[str]:
        """The values of the wildcard {problem}."""
        return list(self.study.folders) if self.study else [case.folder for case in self.problems]

    @property
    def agents(self) -> tuple[str, ...]:
        """The names of all the agents that are compared, in the order of `agents.csv`."""
        return (*self.built_in_agents, *(each.name for each in self.own_agents))

    @property
    def problems(self) -> list[Case | RangeCase]:
        """Those that the config gives, of both kinds."""
        return [*self.cases, *self.ranges]

    @property
    def spans(self) -> list[OffGridAudit | RangeCase]:
        """All that is run on a range: the audits of lists, and then the config's own ranges."""
        return [*self.off_grid, *self.ranges]

    @property
    def players(self) -> dict[str, Players]:
        """The agents of each job, by the stem of its file. The built-in ones share a job."""
        own: dict[str, Players] = {each.part: [vars(each)] for each in self.own_agents}
        return {BUILT_IN_PART: [*(self.built_in_agents or ["thompson"])], **own}

    def parts(self, wildcard: str, folder: str) -> list[str]:
        """The values of the wildcard {agent} or {value}, for one problem."""
        if wildcard == "agent":
            return list(self.players)
        return [part for each in self.sweeps if each.folder == folder for part in each.parts]

    def resolved(self) -> Settings:
        """A config that repeats this experiment, the same however this one was spelt."""
        if self.study:
            return {"seed": self.seed, "replay": self.study.resolved()}
        problems = {}
        for case in self.problems:
            own = {key: getattr(case, key, None) for key in PROBLEM_KEYS if key != "sweep"}
            problems[case.name] = own | case.settings
            if isinstance(case, Case):
                problems[case.name]["highlight"] = case.problem.thetas[case.highlight]
        for sweep in self.sweeps:
            problems[sweep.name]["sweep"] = {sweep.setting: list(sweep.given.values())}
        skipped = ("problems", "results")  # a folder can be moved, or passed on
        top = {key: value for key, value in sorted(self.config.items()) if key not in skipped}
        return top | {"problems": problems}
