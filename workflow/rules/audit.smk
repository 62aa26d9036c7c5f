# solution → assumptions, certificates, tails, long runs, exact curves, agents, floors → claims

from pmdp.models.catalogue import module_name
from pmdp.runtime.sources import code_digest

from pathlib import Path

from pmdp.audit import check_certificate

EXACT = [case for case in experiment.cases if case.has_exact]
COMPARED = experiment.cases if experiment.agents else ()
OWN = {each.part: each for each in experiment.own_agents}  # by the wildcard {agent}
# A hidden demand is a model's code, which neither a solution nor a fingerprint holds.
DEMAND_RECIPES = {
    case.folder: case.recipe | {"digests": [code_digest(module_name(case.model))]}
    for case in experiment.cases
    if case.problem.hidden_demand
}


rule check:
    """Check the paper's assumptions, and certify the rates."""
    input:
        solution=RESULTS / "{problem}/solution.npz",
    output:
        assumptions=RESULTS / "{problem}/assumptions.json",
        bounds=RESULTS / "{problem}/bounds.csv",
    log:
        LOGS / "check/{problem}.log",
    params:
        **settings("likelihood"),
    resources:
        mem_mb=megabytes(),
    localrule: True
    priority: 10**9
    shell:
        RUN_STEP


rule certificate:
    """Export the certificates under both likelihoods, and prove them with the stand-alone checker."""
    input:
        solution=RESULTS / "{problem}/solution.npz",
        assumptions=RESULTS / "{problem}/assumptions.json",
    output:
        certificate=RESULTS / "{problem}/certificate.json",
        proved=RESULTS / "{problem}/proved.csv",
        other_bounds=RESULTS / "{problem}/other_bounds.csv",
    log:
        LOGS / "certificate/{problem}.log",
    params:
        **settings("model", "settings", "likelihood"),
    resources:
        mem_mb=megabytes(),
    localrule: True
    priority: 5
    shell:
        RUN_STEP


rule checker:
    """Copy the stand-alone checker to the top of the results."""
    output:
        checker=RESULTS / "check_certificate.py",
    log:
        LOGS / "checker.log",
    params:
        reads=[checksum(Path(check_certificate.__file__))],
    resources:
        mem_mb=megabytes(),
    localrule: True
    shell:
        RUN_STEP


rule tails:
    """Follow small posterior errors by importance sampling."""
    input:
        solution=RESULTS / "{problem}/solution.npz",
    output:
        tails=RESULTS / "{problem}/tails.csv",
    log:
        LOGS / "tails/{problem}.log",
    params:
        **settings("horizon", "likelihood"),
        seed=experiment.seed,
    resources:
        **time_for(tails_seconds),
        mem_mb=megabytes(),
    priority: 5
    cache: CACHED
    shell:
        RUN_STEP


rule long:
    """Run fewer paths for longer."""
    input:
        solution=RESULTS / "{problem}/solution.npz",
    output:
        long=RESULTS / "{problem}/long.csv",
    log:
        LOGS / "long/{problem}.log",
    params:
        **settings("long_paths", "long_horizon", "likelihood"),
        seed=experiment.seed,
    resources:
        **time_for(long_seconds),
        mem_mb=megabytes(),
    priority: 5
    cache: CACHED
    shell:
        RUN_STEP


rule other_likelihood:
    """Repeat the long run and the tails under the likelihood that was not chosen."""
    input:
        solution=RESULTS / "{problem}/solution.npz",
    output:
        long=RESULTS / "{problem}/other_long.csv",
        tails=RESULTS / "{problem}/other_tails.csv",
    log:
        LOGS / "other_likelihood/{problem}.log",
    params:
        **settings("long_paths", "long_horizon", "horizon", "likelihood"),
        seed=experiment.seed,
    resources:
        **time_for(lambda case: long_seconds(case) + tails_seconds(case)),
        mem_mb=megabytes(),
    cache: CACHED
    shell:
        RUN_STEP


rule exact:
    """Compute the curves with no sampling, where the posterior depends on two counts."""
    input:
        solution=RESULTS / "{problem}/solution.npz",
    output:
        exact=RESULTS / "{problem}/exact.csv",
    log:
        LOGS / "exact/{problem}.log",
    params:
        **settings("exact_horizon"),
    resources:
        **time_for(exact_seconds),
        mem_mb=megabytes(extra=700),
    wildcard_constraints:
        problem=any_of(case.folder for case in EXACT),
    priority: 5
    cache: CACHED
    shell:
        RUN_STEP


rule built_in_agents:
    """Simulate Thompson sampling and its built-in rivals."""
    input:
        solution=RESULTS / "{problem}/solution.npz",
    output:
        curves=RESULTS / "{problem}/agents/built-in.csv",
        bayes_regret=RESULTS / "{problem}/bayes_regret.csv",
    log:
        LOGS / "built_in_agents/{problem}.log",
    params:
        **settings("agent_paths", "horizon", "likelihood"),
        seed=experiment.seed,
        agents=experiment.built_in_agents,
    resources:
        **time_for(lambda case: 2 * plain_seconds(case, len(experiment.agents) * case.agent_paths)),
        mem_mb=megabytes(times=len(experiment.agents)),
    wildcard_constraints:
        problem=any_of(case.folder for case in COMPARED),
    priority: 5
    cache: CACHED
    shell:
        RUN_STEP


rule own_agent:
    """Simulate an agent from a user's file."""
    input:
        solution=RESULTS / "{problem}/solution.npz",
    output:
        curves=RESULTS / "{problem}/agents/{agent}.csv",
    log:
        LOGS / "own_agent/{problem}/{agent}.log",
    params:
        **settings("recipe", "agent_paths", "horizon", "likelihood"),
        seed=experiment.seed,
        agent=lambda wildcards: vars(OWN[wildcards.agent]),
    resources:
        **time_for_players(lambda wildcards: CASES[wildcards.problem]),
        mem_mb=megabytes(extra=400),
    wildcard_constraints:
        agent=any_of(OWN),
    priority: 10**6
    cache: CACHED
    shell:
        RUN_STEP


rule agents:
    """Join the agents' curves into one table."""
    input:
        parts=lambda wildcards: agent_files(wildcards.problem),
    output:
        agents=RESULTS / "{problem}/agents.csv",
    log:
        LOGS / "agents/{problem}.log",
    params:
        parts=list(PLAYERS),
    resources:
        mem_mb=megabytes(),
    wildcard_constraints:
        problem=any_of(case.folder for case in (*COMPARED, *COMPARED_RANGES)),
    localrule: True
    priority: 5
    shell:
        RUN_STEP


rule least_regret:
    """Bound the least regret that any agent can have."""
    input:
        solution=RESULTS / "{problem}/solution.npz",
    output:
        least_regret=RESULTS / "{problem}/least_regret.csv",
    log:
        LOGS / "least_regret/{problem}.log",
    params:
        **settings("horizon", "exact_horizon"),
        recipe=lambda wildcards: DEMAND_RECIPES.get(wildcards.problem),
    resources:
        **time_for(lambda case: 4 + case.has_exact * min(15, 3 * exact_seconds(case))),
        mem_mb=megabytes(extra=700),
    priority: 5
    cache: CACHED
    shell:
        RUN_STEP


BAYES_REGRET = [f"{PREFIX}{case.folder}/bayes_regret.csv" for case in COMPARED]
EVIDENCE = [
    *outputs(rules.solve, rules.aggregate, rules.check, cases=experiment.cases),
    *outputs(rules.tails, rules.long, rules.least_regret, cases=experiment.cases),
    *outputs(rules.certificate, cases=experiment.cases),
    *outputs(rules.exact, cases=EXACT),
    *outputs(rules.agents, cases=COMPARED),
    *BAYES_REGRET,
]
RANGE_AGENTS = outputs(rules.agents, cases=COMPARED_RANGES)
OTHER_LIKELIHOOD = outputs(rules.other_likelihood, cases=experiment.cases)
