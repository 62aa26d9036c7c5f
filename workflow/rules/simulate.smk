# problem → solution → shards → curves
#
# Jobs that others wait for go first, and then the longest, so that short ones fill the last gaps.

SHARDS = [shard for case in experiment.cases for shard in shards_of(case)]


wildcard_constraints:
    problem=any_of(CASES),
    paths=r"\d{12}-\d{12}",


rule solve:
    """Find each parameter's optimal policy."""
    output:
        solution=RESULTS / "{problem}/solution.npz",
        policies=RESULTS / "{problem}/policies.csv",
    log:
        LOGS / "solve/{problem}.log",
    params:
        **settings("recipe"),
    resources:
        mem_mb=megabytes(),
    localrule: True
    priority: 10**9
    cache: CACHED
    shell:
        RUN_STEP


rule simulate:
    """Run Thompson sampling on one range of paths, with each parameter in turn as the truth."""
    input:
        solution=RESULTS / "{problem}/solution.npz",
    output:
        shard=RESULTS / "{problem}/shards/{paths}.npz",
    log:
        LOGS / "simulate/{problem}/{paths}.log",
    params:
        **settings("fingerprint", "likelihood", "horizon"),
        seed=experiment.seed,
    resources:
        mem_mb=megabytes(),
        seconds=shard_seconds,
        runtime=minutes(shard_seconds, margin=5),
    priority: shard_seconds
    cache: CACHED
    shell:
        RUN_STEP


rule aggregate:
    """Add a problem's shards into curves with standard errors."""
    input:
        solution=RESULTS / "{problem}/solution.npz",
        shards=lambda wildcards: shards_of(CASES[wildcards.problem]),
    output:
        curves=RESULTS / "{problem}/curves.csv",
    log:
        LOGS / "aggregate/{problem}.log",
    params:
        **settings("fingerprint", "likelihood", "horizon", "paths", "shard_paths"),
        seed=experiment.seed,
    resources:
        mem_mb=megabytes(),
    localrule: True
    priority: 10**9
    shell:
        RUN_STEP
