# a setting's values → each one's regrets and audit → sweep.csv → figure and table
#
# Each value has jobs of its own, so that one more value reruns nothing but what presents it.

from pmdp.models.catalogue import module_name
from pmdp.runtime.sources import code_digest

SWEEPS = {sweep.folder: sweep for sweep in experiment.sweeps}  # by the wildcard {problem}
SWEPT = [sweep.name for sweep in experiment.sweeps]


wildcard_constraints:
    value="[0-9a-f]{10}",


rule sweep_agents:
    """Run the built-in agents, or one from a user's file, under one value of a setting."""
    output:
        regrets=RESULTS / "{problem}/sweep/{value}/{agent}.json",
    log:
        LOGS / "sweep_agents/{problem}/{value}/{agent}.log",
    params:
        **swept("recipe", "agent_paths", "horizon", "likelihood"),
        **PLAYING,
    resources:
        **time_for_players(under),
        mem_mb=lambda wildcards: case_megabytes(under(wildcards)),
    wildcard_constraints:
        problem=any_of(SWEEPS),
        agent=any_of(PLAYERS),
    priority: 5
    cache: CACHED
    shell:
        RUN_STEP


rule sweep_audit:
    """Check the assumptions, and bound the least regret, under one value of a setting."""
    output:
        audit=RESULTS / "{problem}/sweep/{value}/list.audit.json",
    log:
        LOGS / "sweep_audit/{problem}/{value}.log",
    params:
        **swept("recipe", "horizon", "likelihood"),
        # The floor may use a hidden demand, which is a model's code and in no fingerprint.
        reads=lambda wildcards: [code_digest(module_name(under(wildcards).model))],
    resources:
        seconds=3,
        runtime=30,
        mem_mb=lambda wildcards: case_megabytes(under(wildcards)),
    wildcard_constraints:
        problem=any_of(SWEEPS),
    cache: CACHED
    shell:
        RUN_STEP


rule sweep:
    """Join the values of a setting into one table."""
    input:
        parts=lambda wildcards: sweep_parts(SWEEPS[wildcards.problem]),
    output:
        table=RESULTS / "{problem}/sweep.csv",
        record=RESULTS / "{problem}/sweep.json",
    log:
        LOGS / "sweep/{problem}.log",
    params:
        **settings("name", "setting", "horizon", "values", "lists", of=SWEEPS),
        parts=list(PLAYERS),
    resources:
        mem_mb=500,
    wildcard_constraints:
        problem=any_of(SWEEPS),
    localrule: True
    shell:
        RUN_STEP


SWEEP_RESULTS = outputs(rules.sweep, cases=experiment.sweeps)
SWEEP_PARTS = [file for sweep in experiment.sweeps for file in sweep_parts(sweep)]


rule sweep_figure:
    """Draw each agent's regret against the setting."""
    input:
        sweeps=SWEEP_RESULTS,
    output:
        figures("sweep") if SWEPT else [],
    log:
        LOGS / "sweep_figure.log",
    params:
        sweeps=SWEPT,
    resources:
        mem_mb=500,
    localrule: True
    shell:
        RUN_STEP


rule sweep_table:
    """Tabulate the same."""
    input:
        sweeps=SWEEP_RESULTS,
    output:
        tables("sweep") if SWEPT else [],
    log:
        LOGS / "sweep_table.log",
    params:
        sweeps=SWEPT,
    resources:
        mem_mb=500,
    localrule: True
    shell:
        RUN_STEP
