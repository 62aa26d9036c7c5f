"""What `pipeline/engine/internals.py` uses of Snakemake beyond its manual is still there."""

import json
import sys

from commands import call

SNAKEFILE = """
import json
from pmdp.pipeline.engine import internals

COMMAND = "echo {params.call} {input} > {output.file}; touch {output.stamp}"

rule step:
    input: "never.txt"
    output: file="{problem}.txt"
    params: size=3
    resources: seconds=7
    wildcard_constraints: problem="x|y"
    shell: COMMAND

(found,) = internals.rules_with(COMMAND, rules)
seen = dict(
    declared=[found.name, found.inputs, found.params, found.wildcards],
    allowed=found.allowed("problem", "xyz"),
    layers=[layer for _, layer in internals.config_layers(workflow, config)],
    plans=internals.plans(workflow),
    caches=internals.caches_by_default(workflow),
)

def inputs(wildcards):
    seen["flags"] = vars(internals.flags_of(workflow))
    internals.lift_default_rate_limit(workflow)
    return ["my.yaml"]

onstart:
    seen["jobs"] = list(internals.planned_jobs(workflow).values())
    seen["log"] = str(Path(internals.logfile(workflow)).parent)
    seen["limited"] = workflow.scheduler.job_rate_limiter is not None
    Path("seen.json").write_text(json.dumps(seen))

found.redeclare(inputs, lambda wildcards: "called", "{problem}.stamp")
"""


def test_snakemakes_private_settings_are_where_internals_py_reads_them(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "my.yaml").write_text("paths: 5e6")
    flags = "x.txt -c1 --forceall --rerun-triggers mtime --drop-metadata --cache"
    env = {"SNAKEMAKE_OUTPUT_CACHE": str(tmp_path)}
    call(
        [sys.executable, "-m", "snakemake", *flags.split(), "--configfile=my.yaml"],
        tmp_path,
        env=env,
    )
    seen = json.loads((tmp_path / "seen.json").read_text())
    assert seen == {
        "declared": ["step", ["never.txt"], {"size": 3}, ["problem"]],
        "allowed": ["x", "y"],
        "layers": [{"paths": 5_000_000}],
        "plans": True,
        "jobs": [["step", 7]],
        "log": ".snakemake/log",
        "limited": False,
        "caches": True,
        "flags": {
            "executes": True,
            "on_cluster": False,
            "forces": True,
            "touches": False,
            "ignores_params": True,
            "keeps_records": False,
        },
    }
    assert (tmp_path / "x.txt").read_text() == "called my.yaml\n"
    assert (tmp_path / "x.stamp").exists()
