# The manifest, figures as SVG, names for groups of files, and a plain answer to a target that is not built.


rule manifest:
    """Record where the results came from, and a checksum of each."""
    input:
        results=EVERYTHING,
    output:
        manifest=RESULTS / "manifest.json",
    log:
        LOGS / "manifest.log",
    params:
        config=experiment.resolved(),
        cases=described(experiment.cases),
        agent_digests={each.name: each.digest for each in experiment.own_agents},
        files=[file.removeprefix(PREFIX) for file in EVERYTHING],
        job_keys=KEYS,
    resources:
        mem_mb=megabytes(sum),
    localrule: True
    shell:
        RUN_STEP


DRAWERS = drawers(rules, experiment)  # by the wildcard {figure}


rule svg:
    """Draw one figure again, as SVG."""
    input:
        lambda wildcards: DRAWERS[wildcards.figure].inputs,
    output:
        RESULTS / "figures/{figure}.svg",
    log:
        LOGS / "svg/{figure}.log",
    params:
        drawn_by=lambda wildcards: DRAWERS[wildcards.figure].name,
        arguments=lambda wildcards: DRAWERS[wildcards.figure].params,
        reads=lambda wildcards: [
            code_digest(f"pmdp.pipeline.steps.{DRAWERS[wildcards.figure].name}")
        ],
    resources:
        mem_mb=megabytes(sum),
    wildcard_constraints:
        figure=any_of(DRAWERS),
    localrule: True
    shell:
        RUN_STEP


SHOWN_RULES.rules = rules_with(RUN_STEP, rules)
TARGETS = [
    *EVERYTHING,
    *(PREFIX + each for each in FOLDERS),
    *ON_REQUEST,
    *(f"{PREFIX}figures/{figure}.svg" for figure in DRAWERS),
    *outputs(rules.manifest),
]
KNOWN = any_of(file.removeprefix(PREFIX) for file in TARGETS)


rule figures:
    """Every figure."""
    input:
        FOLDERS["figures"],


rule tables:
    """Every LaTeX table."""
    input:
        FOLDERS["tables"],


rule folder:
    """The same two, by their paths. As an output, the folder would be Snakemake's to delete."""
    input:
        lambda wildcards: FOLDERS[wildcards.folder],
    log:
        RESULTS / "{folder}",
    wildcard_constraints:
        folder=any_of(FOLDERS),


rule unknown_target:
    """Refuse any other result. One left by an earlier config would count as up to date."""
    input:
        refuse_target,
    output:
        RESULTS / "{file}",
    wildcard_constraints:
        file=rf"(?!(?:{KNOWN}|(?:{any_of(CASES)})/shards/[\d-]{{25}}\.npz)$|\.|logs/).+",
