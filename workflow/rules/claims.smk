# evidence → counterexamples → verdicts on the claims, and on each statement of the paper

from pmdp.claims.examples import is_example, stands_for_the_paper
from pmdp.models.catalogue import module_name
from pmdp.runtime.sources import code_digest

EXAMPLES = [case for case in MAIN if is_example(case.model, case.settings, case.problem)]
# A study of one's own needs no counterexample to the paper.
AUDITS_PAPER = any(stands_for_the_paper(case.name, case.model, case.settings) for case in MAIN)
COUNTEREXAMPLES = [
    *(f"two_classes/{file}" for file in ("config.yaml", "policies.csv", "assumptions.json")),
    *(f"assumption_3/{file}" for file in ("config.yaml", "policies.csv", "assumptions.json")),
    "assumption_3/problem.csv",
]


rule remark:
    """Solve a problem with the settings that test its example's remark on the empty state."""
    input:
        solution=RESULTS / "{problem}/solution.npz",
    output:
        configuration=RESULTS / "{problem}/remark/config.yaml",
        policies=RESULTS / "{problem}/remark/policies.csv",
        gaps=RESULTS / "{problem}/remark/gaps.csv",
    log:
        LOGS / "remark/{problem}.log",
    params:
        **settings("model", "settings"),
        reads=lambda wildcards: [code_digest(module_name(CASES[wildcards.problem].model))],
    resources:
        mem_mb=megabytes(),
    wildcard_constraints:
        problem=any_of(case.folder for case in EXAMPLES),
    localrule: True
    shell:
        RUN_STEP


rule counterexamples:
    """Solve and check the two counterexamples that are problems of their own."""
    output:
        [RESULTS / "counterexamples" / file for file in COUNTEREXAMPLES] if AUDITS_PAPER else [],
    log:
        LOGS / "counterexamples.log",
    params:
        reads=[code_digest(module_name("admission"))],
    resources:
        mem_mb=megabytes(sum),
    localrule: True
    shell:
        RUN_STEP


COUNTER_EVIDENCE = [*outputs(rules.remark, cases=EXAMPLES), *outputs(rules.counterexamples)]


rule claims:
    """Give each claim its verdict."""
    input:
        evidence=EVIDENCE,
        counterexamples=COUNTER_EVIDENCE,
    output:
        claims=reported(RESULTS / "claims.csv", "Audit"),
        cost=RESULTS / "cost.json",
    log:
        LOGS / "claims.log",
    params:
        cases=described(experiment.cases),
        agents=experiment.agents,
    resources:
        mem_mb=megabytes(sum),
    localrule: True
    shell:
        RUN_STEP


rule proof_rates:
    """Set the rate that the paper's proof gives beside the one that we certify."""
    input:
        evidence=outputs(rules.solve, rules.check, cases=EXAMPLES),
    output:
        rates=RESULTS / "proof_rates.csv",
    log:
        LOGS / "proof_rates.log",
    params:
        cases=described(EXAMPLES),
    resources:
        mem_mb=megabytes(sum),
    localrule: True
    shell:
        RUN_STEP


VERDICTS = [*EVIDENCE, *COUNTER_EVIDENCE, *outputs(rules.claims, rules.proof_rates)]


rule statements:
    """Give each statement of the paper its verdict."""
    input:
        verdicts=VERDICTS,
        written=RESULTS / "paper/argument.tex",
    output:
        statements=reported(RESULTS / "statements.csv", "Audit"),
        fits=RESULTS / "line_fits.csv",
    log:
        LOGS / "statements.log",
    params:
        cases=described(experiment.cases),
    resources:
        mem_mb=megabytes(sum),
    localrule: True
    shell:
        RUN_STEP


rule summary:
    """Write what a build says when it ends."""
    input:
        verdicts=VERDICTS,
        other_likelihood=OTHER_LIKELIHOOD,
        ranges=ON_RANGES,
        range_agents=RANGE_AGENTS,
    output:
        summary=RESULTS / "summary.txt",
    log:
        LOGS / "summary.log",
    params:
        cases=described(experiment.cases),
        ranges=described(experiment.spans),
        agents=experiment.agents,
    resources:
        mem_mb=megabytes(sum),
    localrule: True
    shell:
        RUN_STEP


rule verdict_tables:
    """Write the article's tables and numbers on the paper's statements, and its main findings."""
    input:
        verdicts=VERDICTS,
        other_likelihood=OTHER_LIKELIHOOD,
        ranges=ON_RANGES,
    output:
        tables("statements", "proof_rates", "paper_numbers", "main_findings", "prices"),
    log:
        LOGS / "verdict_tables.log",
    params:
        cases=described(experiment.cases),
        ranges=described(experiment.spans),
        agents=experiment.agents,
    resources:
        mem_mb=megabytes(sum),
    localrule: True
    shell:
        RUN_STEP


ARGUMENT = [*COUNTER_EVIDENCE, *outputs(rules.proof_rates, rules.statements, rules.summary)]
