# range → policies, curves, regret under the prior; and list → what it loses between its values

SPANS = {span.folder: span for span in experiment.spans}
RANGES = experiment.ranges
LISTS = experiment.off_grid
COMPARED_RANGES = RANGES if experiment.agents else ()


rule range_policies:
    """Find where the optimal policy of a range changes, and where learning can stall."""
    output:
        policies=RESULTS / "{problem}/policies.csv",
        assumptions=RESULTS / "{problem}/assumptions.json",
        outline=RESULTS / "{problem}/outline.npz",
    log:
        LOGS / "range_policies/{problem}.log",
    params:
        **settings("recipe", "likelihood", of=SPANS),
    resources:
        mem_mb=range_megabytes,
    wildcard_constraints:
        problem=any_of(span.folder for span in RANGES),
    localrule: True
    shell:
        RUN_STEP


rule range_curves:
    """Run Thompson sampling on a range, under a few true values."""
    output:
        curves=RESULTS / "{problem}/curves.csv",
    log:
        LOGS / "range_curves/{problem}.log",
    params:
        **settings("recipe", "truths", "paths", "horizon", "likelihood", of=SPANS),
        seed=experiment.seed,
    resources:
        **time_for(lambda span: range_seconds(span, 5 * span.paths * span.horizon), of=SPANS),
        mem_mb=range_megabytes,
    wildcard_constraints:
        problem=any_of(span.folder for span in RANGES),
    priority: 5
    cache: CACHED
    shell:
        RUN_STEP


rule range_regret:
    """Follow regret under the prior of a range for long, and measure its slope."""
    output:
        regret=RESULTS / "{problem}/range.csv",
        slopes=RESULTS / "{problem}/range_slopes.json",
    log:
        LOGS / "range_regret/{problem}.log",
    params:
        **settings("recipe", "long_paths", "agent_paths", "long_horizon", "likelihood", of=SPANS),
        seed=experiment.seed,
        with_least_gap="least_gap" in experiment.agents,
    resources:
        **time_for(range_regret_seconds, of=SPANS),
        mem_mb=range_megabytes,
    wildcard_constraints:
        problem=any_of(SPANS),
    priority: 5
    cache: CACHED
    shell:
        RUN_STEP


rule range_record:
    """Set the measured slopes beside what `check` finds on the range."""
    input:
        slopes=RESULTS / "{problem}/range_slopes.json",
    output:
        record=RESULTS / "{problem}/range.json",
    log:
        LOGS / "range_record/{problem}.log",
    params:
        **settings("recipe", "likelihood", of=SPANS),
    resources:
        mem_mb=range_megabytes,
    wildcard_constraints:
        problem=any_of(SPANS),
    localrule: True
    shell:
        RUN_STEP


rule range_agents:
    """Simulate the built-in agents, or one from a user's file, under the prior of a range."""
    output:
        curves=RESULTS / "{problem}/agents/{agent}.csv",
    log:
        LOGS / "range_agents/{problem}/{agent}.log",
    params:
        **settings("recipe", "agent_paths", "horizon", "likelihood", of=SPANS),
        **PLAYING,
    resources:
        **time_for_players(lambda wildcards: SPANS[wildcards.problem]),
        mem_mb=lambda wildcards: case_megabytes(SPANS[wildcards.problem]),
    wildcard_constraints:
        problem=any_of(span.folder for span in COMPARED_RANGES),
        agent=any_of(PLAYERS),
    priority: 5
    cache: CACHED
    shell:
        RUN_STEP


rule grid_loss:
    """Compute what a list of values loses for ever, under each truth between them."""
    input:
        solution=RESULTS / "{problem}/solution.npz",
    output:
        losses=RESULTS / "{problem}/grid_loss.csv",
    log:
        LOGS / "grid_loss/{problem}.log",
    params:
        **settings("recipe", "likelihood", of=SPANS),
    resources:
        mem_mb=range_megabytes,
    wildcard_constraints:
        problem=any_of(span.folder for span in LISTS),
    localrule: True
    shell:
        RUN_STEP


GROWTH = (rules.range_regret, rules.range_record)
GIVEN_RANGES = outputs(rules.range_policies, rules.range_curves, *GROWTH, cases=RANGES)
ON_RANGES = [*GIVEN_RANGES, *outputs(*GROWTH, rules.grid_loss, cases=LISTS)]


rule range_figure:
    """Draw what happens between the listed values, and on each range."""
    input:
        evidence=ON_RANGES,
    output:
        figures("range") if SPANS else [],
    log:
        LOGS / "range_figure.log",
    params:
        ranges=described(experiment.spans),
    resources:
        mem_mb=megabytes(sum),
    localrule: True
    shell:
        RUN_STEP


rule range_tables:
    """Tabulate regret on each range, and say what the runs show."""
    input:
        evidence=ON_RANGES,
    output:
        tables("range", "range_findings") if SPANS else [],
        tables("range_policies") if RANGES else [],
    log:
        LOGS / "range_tables.log",
    params:
        ranges=described(experiment.spans),
    resources:
        mem_mb=megabytes(sum),
    localrule: True
    shell:
        RUN_STEP
