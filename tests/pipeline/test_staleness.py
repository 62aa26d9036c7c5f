"""The guard's reasoning, on a folder of two jobs."""

from dataclasses import replace

import pytest

from pmdp.pipeline.engine.staleness import Finding, Flags, Job, examine
from pmdp.results.stamps import STAMPS, Stamps
from pmdp.results.store import checksum, write_json

FLAGS = Flags(True, False, forces=False, touches=False, ignores_params=False, keeps_records=True)
KEYS = {"solve": "a", "tails": "b"}
JOB = Job("tails", ["solution.npz"], ["tails.csv"], {"solution.npz": 2, "tails.csv": 1})


@pytest.fixture
def folder(tmp_path):
    (tmp_path / STAMPS).mkdir(parents=True)
    read = {}
    for job, file in (("solve", "solution.npz"), ("tails", "tails.csv")):
        (tmp_path / file).write_text(job)
        wrote = {file: checksum(tmp_path / file)}
        stamp = {"key": KEYS[job], "input": read, "output": wrote, "timings": {}}
        write_json(tmp_path / STAMPS / f"{job}.json", stamp)
        read = wrote
    return tmp_path


def test_a_copied_solution_does_not_make_a_job_stale(folder):
    assert examine(JOB, Stamps(folder, KEYS), {}, FLAGS) == Finding(unchanged=["solution.npz"])


@pytest.mark.parametrize(
    ("changed", "why"), [("tails", "its settings or its code"), ("solve", "input solution.npz")]
)
def test_a_stale_job_has_a_reason_and_is_forced_only_without_a_record(folder, changed, why):
    stamps = Stamps(folder, KEYS | {changed: "new"})
    finding = examine(JOB, stamps, {}, FLAGS)
    assert why in finding.stale and finding.unrecorded
    assert not examine(JOB, stamps, {"tails": stamps.state("tails", JOB.outputs)}, FLAGS).unrecorded
    assert examine(JOB, stamps, {}, replace(FLAGS, ignores_params=True)) == Finding()


def test_damage_is_named_and_nothing_is_touched(folder):
    (folder / "tails.csv").write_text("edited")
    before = {file: file.stat().st_mtime_ns for file in folder.rglob("*")}
    assert examine(JOB, Stamps(folder, KEYS), {}, FLAGS).damaged == ["tails.csv"]
    assert before == {file: file.stat().st_mtime_ns for file in folder.rglob("*")}
