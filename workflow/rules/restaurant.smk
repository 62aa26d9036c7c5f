# The case study: recorded demand → orders → profits, figure and report. See docs/case-study.md.

STUDY = experiment.study
GOODS = STUDY.folders  # by the wildcard {problem}


wildcard_constraints:
    problem=any_of(GOODS),


rule demand:
    """Get the restaurant's demand through pip, by its hash, or read the user's own."""
    output:
        demand=RESULTS / "demand.csv",
    log:
        LOGS / "demand.log",
    params:
        file=STUDY.file,
        goods=list(GOODS.values()),
        reads=[checksum(Path(STUDY.file))] if STUDY.file else [],
    resources:
        seconds=5,
        mem_mb=500,
    localrule: True
    shell:
        RUN_STEP


def good_of(wildcards):
    return GOODS[wildcards.problem]


def money_of(wildcards):
    return STUDY.money[good_of(wildcards)]


rule replay:
    """Play one good's demand through each agent, and keep the orders that it placed."""
    input:
        demand=RESULTS / "demand.csv",
    output:
        orders=RESULTS / "{problem}/orders.csv",
    log:
        LOGS / "replay/{problem}.log",
    params:
        good=good_of,
        money=money_of,
        seeds=STUDY.seeds,
    resources:
        seconds=8 + 2 * len(STUDY.seeds),
        runtime=30 + 5 * len(STUDY.seeds),
        mem_mb=1000,
    shell:
        RUN_STEP


rule replay_scores:
    """Work out what each replay earned, and whether its law fits the sales that it saw."""
    input:
        demand=RESULTS / "demand.csv",
        orders=RESULTS / "{problem}/orders.csv",
    output:
        replays=RESULTS / "{problem}/replays.csv",
    log:
        LOGS / "replay_scores/{problem}.log",
    params:
        good=good_of,
        money=money_of,
    resources:
        seconds=2,
        runtime=10 + len(STUDY.seeds),
        mem_mb=1000,
    shell:
        RUN_STEP


rule replay_fit:
    """Test each law of demand against the whole of one good's demand."""
    input:
        demand=RESULTS / "demand.csv",
    output:
        fit=RESULTS / "{problem}/fit.csv",
    log:
        LOGS / "replay_fit/{problem}.log",
    params:
        good=good_of,
        money=money_of,
    resources:
        seconds=1,
        runtime=10,
        mem_mb=1000,
    shell:
        RUN_STEP


def of_each_good(*of_rules):
    return [file.format(problem=folder) for folder in GOODS for file in outputs(*of_rules)]


rule profit_table:
    """Average each agent's profit over its seeds."""
    input:
        replays=of_each_good(rules.replay_scores),
    output:
        profit=RESULTS / "profit.csv",
    log:
        LOGS / "profit_table.log",
    params:
        goods=list(GOODS.items()),
    resources:
        mem_mb=500,
    localrule: True
    shell:
        RUN_STEP


rule profit_figure:
    """Draw each agent's profit, beside a plain rule's and the best in hindsight."""
    input:
        profit=RESULTS / "profit.csv",
    output:
        figures("profit"),
    log:
        LOGS / "profit_figure.log",
    params:
        goods=list(GOODS.values()),
    resources:
        mem_mb=500,
    localrule: True
    shell:
        RUN_STEP


rule replay_report:
    """Write up the case study."""
    input:
        demand=RESULTS / "demand.csv",
        fits=of_each_good(rules.replay_fit),
        profit=RESULTS / "profit.csv",
        figure=RESULTS / "figures/profit.png",
    output:
        page=reported(RESULTS / "report.html", "Case study"),
        summary=RESULTS / "summary.txt",
    log:
        LOGS / "replay_report.log",
    params:
        goods=list(GOODS.items()),
        money=list(STUDY.money.items()),
        file=STUDY.file,
    resources:
        mem_mb=500,
    localrule: True
    shell:
        RUN_STEP


KEYS = job_keys(rules, experiment)
EVERYTHING = [
    *of_each_good(rules.replay, rules.replay_scores, rules.replay_fit),
    *outputs(rules.demand, rules.profit_table, rules.profit_figure, rules.replay_report),
]
FOLDERS = {"figures": figures("profit"), "tables": [RESULTS / "profit.csv"]}
ON_REQUEST, SHARDS = [], []
