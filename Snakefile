# Rebuild the figures, tables, audit and article: `snakemake --cores 4`. See docs/architecture.md.
#
# `shell: RUN_STEP` calls `run` in src/pmdp/pipeline/steps/<the rule's name>.py, with the rule's params.

from pmdp.errors import plain_messages
from pmdp.pipeline.config.experiment import load_experiment
from pmdp.pipeline.engine.internals import config_layers
from pmdp.pipeline.engine.wiring import RUN_STEP, Build

with plain_messages():
    experiment = load_experiment(config_layers(workflow, config))


include: "workflow/rules/common.smk"
include: "workflow/rules/resources.smk"


if experiment.study:

    include: "workflow/rules/restaurant.smk"

else:

    include: "workflow/rules/simulate.smk"
    include: "workflow/rules/ranges.smk"
    include: "workflow/rules/audit.smk"
    include: "workflow/rules/claims.smk"
    include: "workflow/rules/sweep.smk"
    include: "workflow/rules/present.smk"
    include: "workflow/rules/publish.smk"


include: "workflow/rules/targets.smk"


rule all:
    """Everything."""
    input:
        manifest=RESULTS / "manifest.json",
        results=EVERYTHING,
        shards=SHARDS,
    default_target: True


# From here on, each rule also reruns when its step's code changes or its files are damaged.
build = Build(workflow, rules, experiment)


onstart:
    build.begin()


onsuccess:
    build.conclude()


onerror:
    build.guard.finish()
