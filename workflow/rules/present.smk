# result files → figures and LaTeX tables

CONTROLS = [case for case in experiment.cases if case.control_for]
CURVES = outputs(rules.solve, rules.aggregate, cases=MAIN)
PANELS = [f"panels/{c.folder}_{part}" for c in MAIN for part in ("regret", "error", "inverse")]


rule main_figures:
    """Draw the paper's Figure 2, and the figures that explain it."""
    input:
        curves=CURVES,
        controls=outputs(rules.solve, rules.aggregate, rules.check, cases=CONTROLS),
    output:
        figures("figure2", "figure2_second_reading", "regret_definitions", "policies")
        if MAIN
        else [],
    log:
        LOGS / "main_figures.log",
    params:
        cases=described(MAIN),
        controls=described(CONTROLS),
    resources:
        mem_mb=megabytes(sum),
    localrule: True
    shell:
        RUN_STEP


rule panels:
    """Draw each panel of Figure 2 alone."""
    input:
        curves=CURVES,
    output:
        figures(*PANELS),
    log:
        LOGS / "panels.log",
    params:
        cases=described(MAIN),
    resources:
        mem_mb=megabytes(sum),
    localrule: True
    shell:
        RUN_STEP


rule main_tables:
    """Tabulate the settings, the policies and the last values of the curves."""
    input:
        curves=CURVES,
    output:
        tables("settings", "policies", "final") if MAIN else [],
    log:
        LOGS / "main_tables.log",
    params:
        cases=described(MAIN),
    resources:
        mem_mb=megabytes(sum),
    localrule: True
    shell:
        RUN_STEP


rule audit_figures:
    """Draw the evidence on the rates."""
    input:
        evidence=EVIDENCE,
    output:
        figures("figure1", "rates") if MAIN else [],
        figures("exact") if EXACT else [],
        figures("control") if CONTROLS else [],
    log:
        LOGS / "audit_figures.log",
    params:
        cases=described(experiment.cases),
    resources:
        mem_mb=megabytes(sum),
    localrule: True
    shell:
        RUN_STEP


rule rival_figure:
    """Draw each agent's regret."""
    input:
        curves=outputs(rules.solve, rules.aggregate, cases=COMPARED),
        regrets=outputs(rules.agents, rules.least_regret, cases=COMPARED),
        bayes_regret=BAYES_REGRET,
        ranges=RANGE_AGENTS,
    output:
        figures("agents") if experiment.agents else [],
    log:
        LOGS / "rival_figure.log",
    params:
        cases=described(COMPARED),
        ranges=described(COMPARED_RANGES),
        agents=experiment.agents,
    resources:
        mem_mb=megabytes(sum),
    localrule: True
    shell:
        RUN_STEP


rule audit_tables:
    """Tabulate the certificates and the verdicts, and write the article's numbers."""
    input:
        evidence=EVIDENCE,
        other_likelihood=OTHER_LIKELIHOOD,
        claims=RESULTS / "claims.csv",
        ranges=GIVEN_RANGES,
        range_agents=RANGE_AGENTS,
    output:
        tables("certificates", "likelihoods", "information", "claims", "checks") if MAIN else [],
        tables("scope", "findings", "numbers"),
        tables("agents") if experiment.agents else [],
    log:
        LOGS / "audit_tables.log",
    params:
        cases=described(experiment.cases),
        ranges=described(experiment.spans),
        agents=experiment.agents,
        seed=experiment.seed,
        swept=bool(SWEPT),
    resources:
        mem_mb=megabytes(sum),
    localrule: True
    shell:
        RUN_STEP


FIGURES = outputs(
    rules.main_figures,
    rules.audit_figures,
    rules.rival_figure,
    rules.range_figure,
    rules.sweep_figure,
)
TABLES = outputs(
    rules.main_tables,
    rules.audit_tables,
    rules.verdict_tables,
    rules.range_tables,
    rules.sweep_table,
)
