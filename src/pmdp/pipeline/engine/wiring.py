"""Give the rules what they need to be never stale, so that each can be written as a plain rule.

`Build` changes three things in every rule whose shell command is `RUN_STEP`:

- The params become one JSON string, with a digest of the step's code. Snakemake compares params as
  a set, and would miss two values that swap places; and it does not look into imported modules.
- The outputs gain a stamp (`stamps.py`).
- The inputs gain the marker, and `ancient` flags, as the guard decides for each job (`guard.py`).
"""

import json
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from types import SimpleNamespace

from snakemake.common import Rules
from snakemake.io import ancient
from snakemake.iocontainers import Wildcards
from snakemake.workflow import Workflow

from pmdp.errors import InputError, located, plain_messages
from pmdp.pipeline.bundle import ROOT
from pmdp.pipeline.config.records import Experiment
from pmdp.pipeline.engine import forked, forkserver, internals
from pmdp.pipeline.engine.ending import ending
from pmdp.pipeline.engine.guard import Guard, logger, marker_of, say
from pmdp.problem.table import require_small
from pmdp.results.names import shard_file, shard_range
from pmdp.results.stamps import STAMPS, Stamps, read_stamp
from pmdp.runtime.atomic import record_checksum
from pmdp.runtime.sources import code_digest
from pmdp.solver.solve import solve

_QUICK_PATHS = 50_000  # those of config/quick.yaml
# Runs src/pmdp/pipeline/steps/<the rule's name>.py. The two paths are no params, because a move
# of the environment must rerun nothing.
RUN_STEP = (
    "printf '%s\\n' {params.call:q} {log:q} {output:q} -- {input:q}"
    ' | "$PMDP_PYTHON" -P "$PMDP_FORKED" pmdp.pipeline.engine.job'
    ' || "$PMDP_PYTHON" -P -m pmdp.pipeline.engine.logs $? {log:q}'
)


@dataclass(frozen=True)
class Call:
    """What a job is to do. `job.py` reads it."""

    step: str
    code: str  # digests of the step's code, and of the files that it reads
    arguments: dict[str, object]

    @cached_property
    def key(self) -> str:
        """The digest that the job's stamp holds."""
        return record_checksum({"step": self.step, "code": self.code, **self.arguments})[:16]

    def as_json(self, **further: object) -> str:
        """With `further` arguments, which the key leaves out."""
        fixed = {"step": self.step, "code": self.code, **self.arguments, "key": self.key}
        return json.dumps(fixed | further)


def job_keys(rules: Rules, experiment: Experiment) -> dict[str, str]:
    """A digest of the code and params of each rule so far, for each value of its wildcards."""
    return {job: call.key for job, call in _calls(rules, experiment).items()}


def drawers(rules: Rules, experiment: Experiment) -> dict[str, internals.Declared]:
    """The rule that draws each figure, by the figure's path in `figures/` without its suffix."""
    folder = f"{experiment.results / 'figures'}/"
    return {
        file.removeprefix(folder).removesuffix(".pdf"): rule
        for rule in internals.rules_with(RUN_STEP, rules)
        for file in map(str, getattr(rules, rule.name).output)
        if file.startswith(folder) and file.endswith(".pdf")
    }


def _calls(rules: Rules, experiment: Experiment) -> dict[str, Call]:
    calls = {}
    for rule in internals.rules_with(RUN_STEP, rules):
        if not rule.wildcards:
            calls[rule.name] = _call(rule)
            continue
        if rule.wildcards == ["figure"]:
            for figure in drawers(rules, experiment):
                calls[f"{rule.name}/{figure}"] = _call(rule, figure=figure)
            continue
        further = [each for each in rule.wildcards if each in ("agent", "value")]
        for folder in rule.allowed("problem", experiment.folders):
            choices = (rule.allowed(each, experiment.parts(each, folder)) for each in further)
            for parts in product(*choices):
                named = dict(zip(further, parts, strict=True))
                calls["/".join([rule.name, folder, *parts])] = _call(rule, folder=folder, **named)
    return calls


def _call(rule: internals.Declared, agent: str = "", value: str = "", **place: str) -> Call:
    wildcards = SimpleNamespace(problem=place.get("folder"), agent=agent, value=value, **place)
    params = {key: x(wildcards) if callable(x) else x for key, x in rule.params.items()}
    code = [code_digest(f"pmdp.pipeline.steps.{rule.name}"), *params.pop("reads", ())]
    return Call(rule.name, " ".join(code), {**place, **params})


class Build:
    """The workflow's rules, wired to the guard. Make it after the last rule."""

    def __init__(self, workflow: Workflow, rules: Rules, experiment: Experiment) -> None:
        self._workflow, self._experiment, self._results = workflow, experiment, experiment.results
        self._calls = _calls(rules, experiment)
        self._keys = {job: call.key for job, call in self._calls.items()}
        self._cases = {case.folder: case for case in experiment.cases}
        self._prefix, self._marker = str(self._results / "_")[:-1], str(marker_of(self._results))
        os.environ.update(PMDP_PYTHON=sys.executable, PMDP_FORKED=forked.__file__, TQDM_DISABLE="1")
        for rule in internals.rules_with(RUN_STEP, rules):
            job = "/".join([rule.name, *(f"{{{each}}}" for each in rule.wildcards)])
            stamp = f"{self._prefix}{STAMPS}/{job}.json"
            outputs = [*map(str, getattr(rules, rule.name).output), stamp]
            inputs = partial(self._inputs, job, rule.inputs, outputs)
            rule.redeclare(inputs, partial(self._params, rule.name), stamp)

    def _params(self, rule: str, wildcards: Wildcards) -> str:
        folder, shard = wildcards.get("problem"), wildcards.get("paths")
        parts = [rule, folder, *map(wildcards.get, ("agent", "value", "figure"))]
        call = self._calls["/".join(filter(None, parts))]
        if not shard:
            return call.as_json()
        paths, case = shard_range(shard), self._cases[folder]
        planned = range(case.paths)[paths.start :][: case.shard_paths]
        if paths.start % case.shard_paths or not paths or paths != planned:
            with plain_messages():
                raise InputError(f"unknown target: this config has no {shard_file(folder, paths)}")
        return call.as_json(paths=[paths.start, paths.stop])

    def _inputs(
        self, job: str, declared: list[str | Callable], outputs: list[str], wildcards: Wildcards
    ) -> list[str]:
        values = dict(wildcards.items())
        paths: list[str] = []
        for each in declared:
            paths += map(str, each(wildcards)) if callable(each) else [each.format(**values)]
        names = [path.removeprefix(self._prefix) for path in paths]
        old = {self._marker}
        if internals.plans(self._workflow):
            job, outputs = job.format(**values), [path.format(**values) for path in outputs]
            made = [path.removeprefix(self._prefix) for path in outputs]
            old = self.guard.prepare(job, names, made)
            if key := self.guard.vouched_key(job):
                internals.forget_other_params(self._workflow, outputs, key)
        pairs = zip([*names, self._marker], [*paths, self._marker], strict=True)
        return [ancient(path) if name in old else path for name, path in pairs]

    @cached_property
    def guard(self) -> Guard:
        """Made when Snakemake begins to plan. What would fail later as a job fails now instead."""
        flags = internals.flags_of(self._workflow)
        with plain_messages():
            if flags.executes and os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
                raise InputError("NUMBA_DISABLE_JIT is set, but a build needs it unset")
            for case in self._experiment.problems:
                with located(f"problems.{case.name}"):
                    if flags.on_cluster and (odd := set(case.name) & set(",'\"`$\\")):
                        raise InputError(f"Snakemake cannot pass {min(odd)} in a name to a cluster")
                    require_small(case.problem.outline.table)
                    rule = "solve" if case.folder in self._cases else "range_policies"
                    job = f"{rule}/{case.folder}"
                    stamp = read_stamp(self._results, job)
                    if stamp is None or stamp["key"] != self._keys[job]:
                        solve(case.problem)
            for name in self._experiment.unused:
                say(f"the problem {name} is defined, but run does not list it, so it is not built")
            if flags.executes and not flags.on_cluster:
                internals.lift_default_rate_limit(self._workflow)
            if flags.on_cluster:
                internals.keep_causes_of_groups()
            if flags.executes:
                told = {"logfile": internals.logfile(self._workflow), "ending": self._ending}
                logger.info(f"Results folder: {self._results}", extra=told)
            return Guard(self._results, self._keys, flags)

    def begin(self) -> None:
        """Tell the console what work lies ahead, and get ready for it."""
        jobs, flags = internals.planned_jobs(self._workflow), internals.flags_of(self._workflow)
        if len(jobs) > 3 and not flags.on_cluster and not flags.touches:
            steps = sorted({f"pmdp.pipeline.steps.{rule}" for rule, _ in jobs.values()})
            forkserver.start(["pmdp.pipeline.engine.job", *steps])
        expected = {number: seconds for number, (_, seconds) in jobs.items()}
        logger.info(f"Expected work: {sum(expected.values())} s", extra={"expected": expected})
        many_paths = any(case.paths > _QUICK_PATHS for case in self._experiment.problems)
        if sum(expected.values()) > 200 and many_paths:
            quick = os.path.relpath(ROOT / "config/quick.yaml")
            say(f"this is a long run. For the same outputs from fewer paths: --configfile {quick}")

    def conclude(self) -> None:
        self.guard.finish()
        logger.info("\n".join(lines := self._ending()), extra={"lines": lines})

    def _ending(self) -> list[str]:
        return ending(self._results, Stamps(self._results, self._keys))
