"""Rebuild the figures, tables, audit and article: `snakemake --cores 4`. See docs/architecture.md."""

import sys

from snakemake.cli import get_argument_parser

from pmdp.errors import plain_messages
from pmdp.pipeline.build import Build

with plain_messages():
    # The files and entries are read again as typed: Snakemake's own reading of them lets a repeated
    # key win silently, and takes 5e6 for text.
    build = Build(
        workflow.config_settings.configfiles,
        workflow.config_settings.config_args or (),
        in_charge=workflow.is_main_process,
        dry_run=workflow.output_settings.dryrun,
    )
    experiment = build.experiment

    include: "workflow/rules/common.smk"
    include: "workflow/rules/solve.smk"
    include: "workflow/rules/simulate.smk"
    include: "workflow/rules/audit.smk"
    include: "workflow/rules/present.smk"
    include: "workflow/rules/publish.smk"

    if workflow.is_main_process and "snakemake" in sys.argv[0]:
        targets = get_argument_parser().parse_known_args(sys.argv[1:])[0].targets
        build.require_targets(targets, ["all", *(rule.name for rule in workflow.rules)])


rule all:
    default_target: True
    input:
        build.paths(everything),
    message:
        "all"


onstart:
    with plain_messages():
        build.start(job.rule.name for job in workflow.dag.needrun_jobs())


onsuccess:
    build.finish()
