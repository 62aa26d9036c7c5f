# figures, tables and claims → report and article

SOURCES = sorted(ARTICLE.glob("*.tex"))


rule report_page:
    """Execute the report's notebook, and make one HTML file of it."""
    input:
        evidence=EVIDENCE,
        ranges=ON_RANGES,
        other_likelihood=OTHER_LIKELIHOOD,
        claims=outputs(rules.claims),
        argument=[*ARGUMENT, RESULTS / "paper/argument.tex"],
        checker=outputs(rules.checker) if experiment.cases else [],
        sweeps=SWEEP_RESULTS,
        range_agents=RANGE_AGENTS,
        figures=FIGURES,
    output:
        page=reported(RESULTS / "report.html", "Report"),
        notebook=RESULTS / "report.ipynb",
        contents=RESULTS / "report.json",
    log:
        LOGS / "report_page.log",
    params:
        cases=described(experiment.cases),
        ranges=described(experiment.spans),
        agents=experiment.agents,
        sweeps=SWEPT,
        figures=captions(),
        reads=[checksum(NOTEBOOK)],
    resources:
        mem_mb=megabytes(sum, extra=300),
    localrule: True
    shell:
        RUN_STEP


rule article_source:
    """Put the article's source beside its figures and tables."""
    input:
        cost=RESULTS / "cost.json",
    output:
        [RESULTS / "paper" / file.name for file in SOURCES],
        timing=RESULTS / "paper/timing.tex",
    log:
        LOGS / "article_source.log",
    params:
        reads=[checksum(file) for file in SOURCES],
    resources:
        mem_mb=megabytes(sum),
    localrule: True
    shell:
        RUN_STEP


rule article:
    """Compile the article."""
    input:
        source=outputs(rules.article_source),
        tables=TABLES,
        figures=[file for file in FIGURES if file.endswith(".pdf")],
    output:
        pdf=RESULTS / "paper.pdf",
    log:
        LOGS / "article.log",
    resources:
        mem_mb=megabytes(sum),
    localrule: True
    shell:
        RUN_STEP


KEYS = job_keys(rules, experiment)
EVERYTHING = [
    *EVIDENCE,
    *ON_RANGES,
    *OTHER_LIKELIHOOD,
    *(outputs(rules.checker) if experiment.cases else []),
    *ARGUMENT,
    *(file for case in (*COMPARED, *COMPARED_RANGES) for file in agent_files(case.folder)),
    *RANGE_AGENTS,
    *SWEEP_PARTS,
    *SWEEP_RESULTS,
    *FIGURES,
    *TABLES,
    *outputs(rules.claims, rules.panels, rules.report_page, rules.article_source),
    *(outputs(rules.article) if needs_article(KEYS) else []),
]
FOLDERS = {"figures": [*FIGURES, *outputs(rules.panels)], "tables": TABLES}
ON_REQUEST = outputs(rules.article)
