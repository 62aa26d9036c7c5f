"""Provenance that travels with the results.

Besides its results, each job writes a *stamp*: a digest of its params, and checksums of what it
read and wrote. The manifest is made of these. A job is known by its stamp's name, such as `claims`,
`tails/pricing` or `simulate/pricing/0-4096`.
"""

import json
from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypedDict, cast

from pmdp.results.store import checksum
from pmdp.runtime.atomic import record_checksum

BOOKKEEPING = Path(".build")
STAMPS = BOOKKEEPING / "stamps"
# The files that a user told Snakemake to keep, though the config had changed.
OVERRIDDEN = BOOKKEEPING / "overridden.json"


Checksums = dict[str, str | None]  # by file, as named from the results folder


class Stamp(TypedDict):
    """What one job ran with, read, wrote and measured."""

    key: str
    input: Checksums
    output: Checksums
    timings: dict[str, float]


def read_record(path: Path) -> dict[str, Any]:
    """A JSON mapping of our own bookkeeping. Empty if it is missing or damaged."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, TypeError, ValueError):
        return {}


def read_stamp(results: Path, job: str) -> Stamp | None:
    """None if it is missing or damaged."""
    record = read_record(results / STAMPS / f"{job}.json")
    return cast(Stamp, record) if record.keys() >= Stamp.__required_keys__ else None


def read_timings(results: Path, job: str) -> dict[str, float]:
    """What a job measured. Empty if it has no stamp."""
    stamp = read_stamp(results, job)
    return stamp["timings"] if stamp else {}


class Stamps:
    """The stamps of a results folder, held against the digests of the params that are asked for.

    `keys` has one digest for each job, except that shards share their problem's.
    """

    def __init__(self, results: Path, keys: Mapping[str, str]) -> None:
        self._keys, folder = keys, results / STAMPS
        jobs = (str(path.relative_to(folder))[: -len(".json")] for path in folder.rglob("*.json"))
        self.all = {job: stamp for job in sorted(jobs) if (stamp := read_stamp(results, job))}
        self.maker = {file: job for job, stamp in self.all.items() for file in stamp["output"]}
        self.checksum = cache(lambda file: checksum(results / file))
        self.why_stale = cache(self._why_stale)

    def is_current(self, job: str) -> bool:
        """Whether the job, and each one before it, last ran with the params that are asked for."""
        return self.why_stale(job) is None

    def _why_stale(self, job: str) -> str | None:
        stamp = self.all.get(job)
        if not stamp:
            return "it has no stamp"
        if stamp["key"] != self._keys.get(job, self._keys.get(job.rpartition("/")[0])):
            return "its settings or its code have changed"
        for file, digest in stamp["input"].items():
            maker = self.maker.get(file)
            if not maker or self.all[maker]["output"][file] != digest or self.why_stale(maker):
                return f"its input {file} has changed, or is out of date"
        return None

    @cached_property
    def complete(self) -> bool:
        """Whether the folder holds a whole build of these params, with every file intact."""
        if not self.is_current("manifest"):
            return False
        files = self.all["manifest"]["input"] | self.all["manifest"]["output"]
        return all(self.checksum(file) == digest for file, digest in files.items())

    def state(self, job: str, outputs: Sequence[str]) -> str:
        """A digest of a job's files as they are now."""
        inputs = self.all[job]["input"] if job in self.all else {}
        return record_checksum({file: self.checksum(file) for file in (*outputs, *inputs)})

    def damaged(self, job: str) -> list[str]:
        """The job's outputs that are there, but not as it left them."""
        outputs = self.all[job]["output"] if job in self.all else {}
        return [file for file in outputs if self.checksum(file) not in (None, outputs[file])]
