"""Drive the real commands from a test."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[1]
PMDP = [sys.executable, "-m", "pmdp"]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
# One problem in three shards, the last of them partial.
SMALL = {"paths": 9000, "horizon": 30, "shard_paths": 4096, "run": ["pricing"]}
CURVES = "results/pricing/curves.csv"


def call(command, cwd, status=0, env=None, **options):
    """Run a command, check its exit status, and return all that it printed."""
    done = subprocess.run(
        [*map(str, command)],
        cwd=cwd,
        env={**os.environ, **(env or {})},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
        check=False,
        **options,
    )
    assert done.returncode == status, done.stdout
    assert "Traceback" not in done.stdout, done.stdout
    return done.stdout


def configure(folder, **settings):
    """Write `my.yaml`, and return the arguments that use it."""
    (folder / "my.yaml").write_text(yaml.safe_dump(settings))
    return ["--configfile", "my.yaml"]


def build(folder, *arguments, **options):
    """`pmdp run` with the folder's `my.yaml`."""
    return call([*PMDP, "run", *arguments, "--configfile", "my.yaml"], folder, **options)


def jobs(printed):
    """The steps that Snakemake ran, or said that it would."""
    table = re.findall(r"^(\w+) +1$", printed, re.MULTILINE)
    return set(table) - {"all", "total"}


def digests(results, *patterns):
    """A checksum of each result that must be the same from run to run."""
    patterns = patterns or (
        "*.csv",
        "*.npz",
        "assumptions.json",
        "tables/*",
        "*.png",
        "figures/**/*.pdf",
    )
    files = sorted({file for pattern in patterns for file in results.rglob(pattern)})
    assert files
    return {
        str(file.relative_to(results)): hashlib.sha256(file.read_bytes()).hexdigest()
        for file in files
        if ".build" not in file.parts
    }


def times(results, pattern="*"):
    """When each result was last written."""
    files = (file for file in results.rglob(pattern) if file.is_file())
    return {file: file.stat().st_mtime_ns for file in files if ".build" not in file.parts}


def copy_source(target):
    """The project's files, without its environment and results."""
    target.mkdir(exist_ok=True)
    for name in ("src", "workflow", "config", "paper", "examples"):
        shutil.copytree(ROOT / name, target / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in (
        "Snakefile",
        "run",
        "pyproject.toml",
        "requirements.lock",
        "README.md",
        "LICENSE",
        "profiles",
    ):
        shutil.copy(ROOT / name, target / name, follow_symlinks=False)
    return target
