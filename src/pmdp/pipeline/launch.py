"""`pmdp run`: read the config as typed, and hand over to Snakemake."""

import os
import re
import sys
import tempfile
import warnings
from pathlib import Path

from pmdp.errors import InputError
from pmdp.pipeline.bundle import ROOT
from pmdp.pipeline.config.experiment import load_experiment
from pmdp.pipeline.config.layers import Layer, pack, read_layers
from pmdp.pipeline.starter import mind_edited_defaults, require_if_bundled
from pmdp.results.names import shard_file, step_name

# What a job's name, such as aggregate_admission, stands for in its problem's folder.
_FILES = {
    "solve": ["solution.npz", "policies.csv"],
    "aggregate": ["curves.csv"],
    "check": ["assumptions.json", "bounds.csv"],
    "tails": ["tails.csv"],
    "long": ["long.csv", "other_long.csv", "other_tails.csv"],
    "exact": ["exact.csv"],
    "agents": ["agents.csv"],
}


def launch(files: list[str], entries: list[str], rest: list[str]) -> None:
    """Become Snakemake."""
    for flag in (each.partition("=")[0] for each in rest):
        if flag in ("--paths", "--horizon", "--seed", "--results", "--likelihood"):
            raise InputError(f"{flag} is not an option; use --config {flag[2:]}=VALUE")

    def given(*flags: str) -> bool:
        return any(each.startswith(flags) for each in rest)

    require_if_bundled(*files)
    mind_edited_defaults(files)
    layers = read_layers(files, entries)
    rest = [target for i, each in enumerate(rest) for target in _targets(each, rest[:i], layers)]
    command = [sys.executable, "-P", "-m", "snakemake", "--config", pack(layers)]
    if not given("--cores", "-c", "--jobs", "-j", "--workflow-profile", "--profile", "--executor"):
        command += ["--cores", "all"]
    if not given("--workflow-profile"):
        command += ["--workflow-profile", str(ROOT / "profiles" / "default")]
    if not given("--directory", "-d") and not _writable(Path(".snakemake").absolute()):
        raise InputError(f"{Path.cwd()}: a build must write here; run it in another folder")
    # Snakemake and matplotlib insist on folders to write in.
    for name, usual in (("XDG_CACHE_HOME", "~/.cache"), ("XDG_CONFIG_HOME", "~/.config")):
        folder = os.environ.get(name) or os.path.expanduser(usual)  # noqa: PTH111 (never raises)
        if folder[0] == "~" or not _writable(Path(folder, "snakemake").absolute()):
            os.environ[name] = tempfile.mkdtemp(prefix="pmdp-")
    os.execv(sys.executable, [*command, "--snakefile", str(ROOT / "Snakefile"), *rest])


def _writable(folder: Path) -> bool:
    """Whether a folder can be written in, or be made."""
    nearest = next(each for each in (folder, *folder.parents) if os.access(each, os.F_OK))
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)


def _targets(argument: str, before: list[str], layers: list[Layer]) -> list[str]:
    """An argument as Snakemake should get it. The name of one job becomes that job's files."""
    if not any(each.startswith("-") for each in before) and not argument.startswith("-"):
        if argument.lower().endswith((".yaml", ".yml")):
            raise InputError(f"{argument} is not a target; use --configfile {argument}")
        if "=" in argument and "/" not in argument:
            raise InputError(f"{argument} is not a target; use --config {argument}")
    if not re.fullmatch(rf"(simulate|{'|'.join(_FILES)})_\w+", argument):
        return [argument]
    with warnings.catch_warnings(action="ignore"):  # the workflow gives them
        experiment = load_experiment(layers)
    jobs = {}
    for case in experiment.cases:
        for stage, names in _FILES.items():
            jobs[step_name(stage, case.name)] = [f"{case.folder}/{name}" for name in names]
        for paths in case.shards():
            name = step_name("simulate", case.name, paths.start, paths.stop)
            jobs[name] = [shard_file(case.folder, paths)]
    return [str(experiment.results / file) for file in jobs.get(argument, ())] or [argument]
