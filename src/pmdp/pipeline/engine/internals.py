"""All that we use of Snakemake beyond its manual. `tests/workflow/test_internals.py` pins it."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from snakemake.common import Rules
from snakemake.io import IOFile
from snakemake.iocontainers import InputFiles, Params
from snakemake.jobs import GroupJob
from snakemake.rules import Rule
from snakemake.workflow import Workflow

from pmdp.pipeline.config.layers import Layer, mapping_layers, read_layers
from pmdp.pipeline.engine.staleness import Flags


def config_layers(workflow: Workflow, config: Mapping[str, object]) -> list[Layer]:
    """The layers behind a Snakefile's `config`.

    Files and entries are read again as typed: Snakemake's own reading of them lets a repeated key
    win silently, and takes 5e6 for text.
    """
    given = workflow.config_settings
    if config != given.overwrite_config:  # from a parent workflow
        return mapping_layers(config)
    typed = read_layers(given.configfiles, given.config_args or ())
    return typed if given.config_args else typed + mapping_layers(given.config)


def flags_of(workflow: Workflow) -> Flags:
    """Known only once Snakemake has begun to plan."""
    plan, execution = workflow.dag_settings, workflow.execution_settings
    executes = execution is not None and not workflow.dryrun
    return Flags(
        executes=executes,
        on_cluster=executes and workflow.non_local_exec,
        forces=bool(plan.forcerun or plan.forceall or plan.forcetargets),
        touches=workflow.touch,
        ignores_params="PARAMS" not in {trigger.name for trigger in plan.rerun_triggers},
        keeps_records=execution is None or execution.keep_metadata,
    )


def plans(workflow: Workflow) -> bool:
    """False in the Snakemake that a cluster job starts, which only runs its step."""
    return workflow.is_main_process


def forget_other_params(workflow: Workflow, outputs: list[str], key: str) -> None:
    """Delete Snakemake's records of those `outputs` that it saw made with another `key`."""
    for path in map(IOFile, outputs):
        params = workflow.persistence.params(path)
        if params and not any(key in each for each in params):
            workflow.persistence.cleanup_metadata(path)


def logfile(workflow: Workflow) -> str:
    return ", ".join(map(os.path.relpath, workflow.logger_manager.get_logfile()))


def planned_jobs(workflow: Workflow) -> dict[int, tuple[str, int]]:
    """The jobs that will run, by number: each one's rule, and its resource `seconds`."""
    jobs = workflow.dag.needrun_jobs()
    return {job.jobid: (job.rule.name, job.resources.get("seconds", 1)) for job in jobs}


def lift_default_rate_limit(workflow: Workflow) -> None:
    """It is meant for clusters. Under it, each job that ends adds a scheduling round per second."""
    limit = workflow.scheduling_settings.max_jobs_per_timespan
    if limit and (limit.max_jobs, limit.timespan) == (100, 1):
        workflow.scheduling_settings.max_jobs_per_timespan = None


def keep_causes_of_groups() -> None:
    """Snakemake drops an executor's word on why a group of jobs failed. Log it as `cause`."""
    log_error = GroupJob.log_error

    def with_cause(group: GroupJob, msg: str | None = None, **details: object) -> None:
        log_error(group, msg, **{"cause": msg, **details})

    GroupJob.log_error = with_cause


def caches_by_default(workflow: Workflow) -> bool:
    """Whether `--cache` was given without names of rules."""
    return workflow.workflow_settings.cache == []


class Declared:
    """A rule as it was written in its `.smk` file."""

    def __init__(self, name: str, rule: Rule) -> None:
        self.name, self._rule = name, rule
        self.inputs = [each if callable(each) else str(each) for each in rule.input]
        self.params = dict(rule.params.items())
        self.wildcards = sorted(rule.wildcard_names, key=lambda each: (each != "problem", each))
        self._constraints = rule.workflow.wildcard_constraints | rule.wildcard_constraints

    def allowed(self, wildcard: str, values: Iterable[str]) -> list[str]:
        """Those of the `values` that the rule's constraint on a wildcard lets through."""
        return [
            each for each in values if re.fullmatch(self._constraints.get(wildcard, ".*"), each)
        ]

    def redeclare(self, inputs: Callable, call: Callable, stamp: str) -> None:
        """Replace the rule's inputs and params by functions of wildcards, and add an output."""
        self._rule._input, self._rule._params = InputFiles(), Params()
        self._rule.set_input(inputs)
        self._rule.set_params(call=call)
        self._rule.set_output(stamp=stamp)

    def show_as(self, script: Path) -> None:
        """For Snakemake's report: give the rule its declared inputs, and `script` as its code.

        A function of the wildcards shows what it gives for the rule's first job.
        """
        jobs = [job for job in self._rule.workflow.dag.jobs if job.rule is self._rule]
        if not jobs:
            return
        files: list[str] = []
        for each in self.inputs:
            files += map(str, each(jobs[0].wildcards)) if callable(each) else [each]
        self._rule._input = InputFiles(files)
        self._rule.shellcmd, self._rule.script = None, str(script)


def rules_with(command: str, rules: Rules) -> list[Declared]:
    """The rules so far that run a shell command, by their names here, which a parent may prefix."""
    found = rules._rules.items()
    return [Declared(name, each.rule) for name, each in found if each.rule.shellcmd == command]
