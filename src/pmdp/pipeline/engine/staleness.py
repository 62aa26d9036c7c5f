"""What is out of date, and why. Nothing here changes a file: `guard.py` acts on the answers.

Snakemake decides what reruns, from its records in `.snakemake/`. Those do not travel with a results
folder, and say nothing of damage: a file without a record counts as up to date, and a copied file
looks new. The stamps do travel, so they are held against what Snakemake would conclude.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pmdp.results.stamps import Stamps


@dataclass(frozen=True)
class Flags:
    """What the user asked of Snakemake."""

    executes: bool  # and not a dry run, a listing or a report
    on_cluster: bool
    forces: bool
    touches: bool
    ignores_params: bool
    keeps_records: bool


@dataclass(frozen=True)
class Job:
    """One job, by its stamp's name, with its files as named from the results folder."""

    name: str
    inputs: Sequence[str]
    outputs: Sequence[str]
    times: Mapping[str, float]  # when each of those files that exists was last written


@dataclass(frozen=True)
class Finding:
    """What Snakemake must be told about one job."""

    stale: str | None = None  # why its outputs must not pass as up to date
    unrecorded: bool = False  # they are not the files that Snakemake's record is about
    damaged: Sequence[str] = ()
    unchanged: Sequence[str] = ()  # inputs that are as the job read them, however new they look


def examine(job: Job, stamps: Stamps, seen: Mapping[str, str], flags: Flags) -> Finding:
    """`seen` has each job's `Stamps.state` at the time that Snakemake last recorded it."""
    damaged = stamps.damaged(job.name)
    why = f"{damaged[0]} was changed" if damaged else stamps.why_stale(job.name)
    if not why:
        return Finding(unchanged=_unchanged(job, stamps, flags))
    if flags.ignores_params or job.times.keys().isdisjoint(job.outputs):
        return Finding()  # the user keeps them on purpose, or Snakemake sees that they are missing
    unrecorded = not flags.touches and seen.get(job.name) != stamps.state(job.name, job.outputs)
    return Finding(why, unrecorded, damaged)


def _unchanged(job: Job, stamps: Stamps, flags: Flags) -> Sequence[str]:
    """The inputs of a current job that should not rerun it.

    Ignoring an input's time also cuts the job loose from a rerun of that input. That is harmless
    where nothing will run, and worth it for a solution, to spare the simulations.
    """
    solutions = [file for file in job.inputs if file.endswith("solution.npz")]
    written = [job.times[file] for file in job.outputs if file in job.times]
    if flags.forces and written:  # forced jobs are followed by those that depend on them
        return [file for file in solutions if job.times.get(file, 0) > min(written)]
    return job.inputs if stamps.complete else solutions
