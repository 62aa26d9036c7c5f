"""Make Snakemake rerun what `staleness.py` finds out of date, and nothing else.

Each job has one more input, a small marker file, which is touched at the start of every run.

- A current job ignores the marker's time, and the times of inputs that were only copied.
- A stale job sees the marker. Where Snakemake has a record of the job, it finds the marker's
  checksum unchanged, and goes by params as usual. Where it has none, it reruns the job.
- If Snakemake's record is about other files, the marker gets new contents, so that the job reruns
  whatever the record says.
- A current job that Snakemake recorded with other params loses that record, and so does not rerun.
"""

import atexit
import hashlib
import logging
import os
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import ClassVar

from pmdp.pipeline.engine.locked_folder import LockedFolder
from pmdp.pipeline.engine.staleness import Flags, Job, examine
from pmdp.results.stamps import OVERRIDDEN, Stamps, read_record
from pmdp.results.store import write_json
from pmdp.runtime.atomic import write_text

logger = logging.getLogger("snakemake.logging")


def say(message: str) -> None:
    """Tell the user, through Snakemake's log."""
    logger.warning(f"pmdp: {message}")


def marker_of(results: Path) -> Path:
    name = hashlib.sha256(os.fsencode(results)).hexdigest()[:8]
    return Path(".snakemake", "pmdp", name, "out-of-date")


class Guard:
    """One invocation of Snakemake on one results folder. Making it begins that invocation."""

    _running: ClassVar[dict[Path, "Guard"]] = {}

    def __init__(self, results: Path, keys: Mapping[str, str], flags: Flags) -> None:
        self._results, self._keys, self._flags = results.absolute(), keys, flags
        self._marker = marker_of(results)
        self._seen_file = self._marker.with_name("seen.json").absolute()
        self._folder = LockedFolder(self._results)
        self._jobs: dict[str, Sequence[str]] = {}
        if earlier := self._running.get(self._results):  # by the Python API, in this process
            earlier.finish()
        if flags.executes:
            self._folder.claim()
        self._stamps, self._seen = Stamps(self._results, keys), read_record(self._seen_file)
        self._marker.parent.mkdir(parents=True, exist_ok=True)
        write_text(self._marker, "See docs/architecture.md of thompson-pmdp.\n")
        self._rewritten = False
        if flags.executes:
            self._note_overrides()
            self._seen_file.unlink(missing_ok=True)  # after a kill, nothing counts as seen
            self._running[self._results] = self
            atexit.register(self.finish)

    def prepare(self, name: str, inputs: Sequence[str], outputs: Sequence[str]) -> set[str]:
        """Ready a job's files, and return the inputs, marker included, to flag as `ancient`."""
        times = {}
        for file in (*inputs, *outputs):
            if os.access(path := f"{self._results}/{file}", os.F_OK):
                times[file] = os.lstat(path).st_mtime
        present = [file for file in outputs if file in times]
        if self._flags.executes and name not in self._jobs:
            self._jobs[name] = outputs
            self._folder.spare(present)
        finding = examine(Job(name, inputs, outputs, times), self._stamps, self._seen, self._flags)
        if not finding.stale:
            return {str(self._marker), *finding.unchanged}
        logger.debug(f"pmdp: {name} is out of date: {finding.stale}")
        if times[present[0]] >= self._marker.stat().st_mtime:  # from a clock that runs ahead
            os.utime(self._results / present[0], (time.time() - 60,) * 2, follow_symlinks=False)
        if finding.unrecorded:
            for file in finding.damaged:
                say(f"{file} is not as the build left it, and is due to be rebuilt")
            if not self._rewritten:
                self._rewritten = True
                write_text(self._marker, f"{uuid.uuid4()}\n")
        return set()

    def vouched_key(self, name: str) -> str | None:
        """In a run that executes: the key of a job whose files are intact and current."""
        stamps = self._stamps
        if self._flags.executes and stamps.is_current(name) and not stamps.damaged(name):
            return stamps.all[name]["key"]
        return None

    def finish(self) -> None:
        """Put back what failed jobs removed, and note which files Snakemake has records of."""
        if self._running.get(self._results) is not self:
            return
        del self._running[self._results]
        restored, flags = self._folder.release(), self._flags
        before, now = self._stamps, Stamps(self._results, self._keys)
        for job, outputs in self._jobs.items():
            ran = now.all.get(job) != before.all.get(job)
            if restored.intersection(outputs) or (ran and not flags.keeps_records):
                self._seen.pop(job, None)
            elif flags.keeps_records and (flags.touches or (ran and not now.damaged(job))):
                self._seen[job] = now.state(job, outputs)
        with suppress(OSError):  # without it, the next run only trusts less
            write_json(self._seen_file, self._seen)

    def _note_overrides(self) -> None:
        """List the files that are kept against the config, for `pmdp verify`."""
        path, stamps = self._results / OVERRIDDEN, self._stamps
        listed = read_record(path)
        keeps = self._flags.touches or self._flags.ignores_params
        kept = stamps.all if keeps else {job: listed[job] for job in listed if job in stamps.all}
        kept = {job: stamp for job, stamp in kept.items() if not stamps.is_current(job)}
        if kept != listed:
            write_json(path, kept)
