"""Record where the results came from, and a checksum of each."""

import json
import platform
import subprocess
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

from pmdp.pipeline.bundle import ROOT
from pmdp.results.manifest import Settings, write_manifest
from pmdp.results.names import step_name
from pmdp.results.stamps import Stamps

_PACKAGES = (
    "thompson-pmdp",
    "numpy",
    "scipy",
    "numba",
    "llvmlite",
    "pandas",
    "matplotlib",
    "snakemake",
    "nbconvert",
)


def run(
    results: Path,
    config: Settings,
    cases: list[Settings],
    agent_digests: dict[str, str],
    files: list[str],
    job_keys: dict[str, str],
) -> None:
    """`files` are the results, without the shards. `job_keys` are what the stamps should hold."""
    stamps = Stamps(results, job_keys)
    added = (stamps.all[stamps.maker[f]]["input"] for f in files if f in stamps.maker)
    files = list(dict.fromkeys([*files, *(file for inputs in added for file in inputs)]))
    files = [file for file in files if file != "report.ipynb"]  # a reader may run it again
    jobs = {file: stamps.maker[file] for file in files if file in stamps.maker}
    stale = [file for file in files if not stamps.is_current(jobs.get(file, ""))]
    facts: dict[str, object] = {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "commit": _commit(),
        # No one config describes a folder in which older files were kept on purpose.
        "config": None if stale else config,
        "problems": [] if stale else cases,
        "agent_digests": {} if stale else agent_digests,
        "out_of_date": stale,
        "packages": {"python": platform.python_version()} | {p: _version(p) for p in _PACKAGES},
        "processor": processor(),
        "timings": {_title(job): stamps.all[job]["timings"] for job in jobs.values()},
        # From the stamps, so that a file edited since its job cannot pass as built.
        "checksums": {file: stamps.all[job]["output"][file] for file, job in jobs.items()},
    }
    write_manifest(results, facts)


def _title(job: str) -> str:
    rule, *parts = job.split("/")
    ends = map(int, parts[1].split("-")) if rule == "simulate" else parts[1:]
    return step_name(rule, parts[0], *ends) if parts else rule


def processor() -> str:
    """The processor's name, as far as the system tells it."""
    try:
        lines = Path("/proc/cpuinfo").read_text().split("\n\n")[0].splitlines()
    except OSError:
        lines = []
    facts = {key.strip(): value.strip() for key, _, value in (x.partition(":") for x in lines)}
    if "model name" not in facts:
        return platform.processor() or platform.machine()
    return f"{facts['model name']} (family {facts.get('cpu family')}, model {facts.get('model')})"


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _commit() -> str | None:
    """The commit of a checkout, with `-dirty` if it was edited, or of an install from git."""
    try:
        if (ROOT / ".git").exists():
            command = ["git", "describe", "--always", "--abbrev=40", "--dirty", "--exclude=*"]
            return subprocess.check_output(
                command, cwd=ROOT, text=True, stderr=subprocess.DEVNULL
            ).strip()
        origin = metadata.distribution("thompson-pmdp").read_text("direct_url.json")
    except (OSError, subprocess.CalledProcessError, metadata.PackageNotFoundError):
        return None
    return json.loads(origin or "{}").get("vcs_info", {}).get("commit_id")
