"""Crashes, second runs, damaged shards and full disks."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys

import pytest
from commands import (
    CURVES,
    PMDP,
    SMALL,
    SNAKEMAKE,
    build,
    call,
    configure,
    digests,
    jobs,
    running,
    stop,
    times,
    wait_for,
)

pytestmark = pytest.mark.xdist_group("mishaps")
COMMAND = [*SNAKEMAKE, CURVES, "--cores", "2", "--configfile", "my.yaml"]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    configure(folder, **SMALL)
    build(folder, CURVES, "--cores", "1")
    return folder


def finished_shards(results):
    """Those that Snakemake has called finished."""
    logs = "".join(log.read_text() for log in results.parent.glob(".snakemake/log/*"))
    started = re.findall(r"output: (\S+/shards/\S+\.npz).*\n.*\n +jobid: (\d+)", logs)
    files = [results.parent / file for file, job in started if f"Finished jobid: {job} " in logs]
    return {file: file.stat().st_ino for file in files}


MOMENTS = [
    (".build/lock", 1),
    ("pricing/solution.npz", 1),
    (".build/stamps/solve/*.json", 1),
    ("pricing/shards/[0-9]*", 1),
    (".build/stamps/simulate/pricing/*.json", 2),
    ("pricing/shards/[0-9]*", 3),
    ("pricing/curves.csv", 1),
]


@pytest.mark.parametrize(
    ("moment", "how"),
    [
        (MOMENTS[5], signal.SIGKILL),
        pytest.param(MOMENTS[4], signal.SIGINT, marks=pytest.mark.slow),
        pytest.param(MOMENTS[1], signal.SIGINT, marks=pytest.mark.exhaustive),
        *(
            pytest.param(moment, signal.SIGKILL, marks=pytest.mark.exhaustive)
            for moment in MOMENTS[:5] + MOMENTS[6:]
        ),
    ],
)
def test_the_same_command_finishes_a_stopped_run(undisturbed, tmp_path, moment, how):
    configure(tmp_path, **SMALL)
    with running(COMMAND, tmp_path) as process:
        wait_for(process, tmp_path / "results", *moment)
        stop(process, how)
    finished = finished_shards(tmp_path / "results")
    call(COMMAND, tmp_path)
    assert finished == {file: file.stat().st_ino for file in finished}
    assert digests(tmp_path / "results") == digests(undisturbed / "results")
    assert not list((tmp_path / "results").rglob("*.partial"))


@pytest.mark.slow
def test_a_second_run_is_refused_while_the_first_is_alive(undisturbed, tmp_path):
    configure(tmp_path, **SMALL)
    (tmp_path / "elsewhere").mkdir()
    with running(COMMAND, tmp_path) as process:
        wait_for(process, tmp_path / "results", "pricing")
        os.killpg(process.pid, signal.SIGSTOP)
        second = [*PMDP, "run", "--config", "results=../results"]
        assert "another run is using" in call(second, tmp_path / "elsewhere", status=2)
        os.killpg(process.pid, signal.SIGCONT)
        assert process.wait() == 0
    assert digests(tmp_path / "results") == digests(undisturbed / "results")


@pytest.mark.slow
def test_damaged_shards_are_rebuilt_and_stray_ones_ignored(undisturbed, tmp_path):
    folder = shutil.copytree(undisturbed, tmp_path / "copy")
    first, second, third = sorted((folder / "results/pricing/shards").iterdir())
    stray = shutil.copy(first, first.with_name("copy of a shard.npz"))
    shutil.copy(first, second)  # duplicated, and so foreign to its place
    first.write_bytes(first.read_bytes()[:1000])
    third.write_bytes(third.read_bytes()[:3000] + b"altered" + third.read_bytes()[3007:])
    printed = build(folder, CURVES)
    assert all(
        f"{shard.name} is not as the build left it" in printed for shard in (first, second, third)
    )
    stray.unlink()
    assert digests(folder / "results") == digests(undisturbed / "results")


@pytest.mark.exhaustive
def test_going_back_to_fewer_paths_reuses_the_shards(undisturbed, tmp_path):
    folder = shutil.copytree(undisturbed, tmp_path / "copy")
    before = times(folder / "results", "*.npz")
    assert jobs(build(folder, CURVES, "--config", "paths=4096")) == {"aggregate/pricing"}
    assert digests(folder / "results") != digests(undisturbed / "results")
    assert jobs(build(folder, CURVES)) == {"aggregate/pricing"}
    assert digests(folder / "results") == digests(undisturbed / "results")
    assert times(folder / "results", "*.npz") == before


def can_mount():
    command = ["unshare", "--map-root-user", "--mount", "true"]
    return shutil.which("unshare") and subprocess.run(command, capture_output=True).returncode == 0


@pytest.mark.slow
@pytest.mark.skipif(not can_mount(), reason="needs a private mount namespace")
@pytest.mark.parametrize("room", [0, 24])
def test_a_full_disk_gives_a_clear_error_and_spares_earlier_results(undisturbed, tmp_path, room):
    # With 24 kB free, a job fails only after it has begun to replace an earlier file.
    configure(tmp_path, **SMALL | {"horizon": 300})
    script = f"""
        mkdir results && mount -t tmpfs -o size=1m none results
        cp -a {shlex.quote(str(undisturbed))}/results/. results
        cat /dev/zero >results/filler 2>/dev/null; truncate -s -{room}K results/filler
        {shlex.join([sys.executable, "-m", "pmdp", "run", CURVES, "--configfile", "my.yaml"])}
        status=$?; cp -a results after; exit $status
    """
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script]
    assert "No space left on device" in call(command, tmp_path, status=1)
    assert digests(tmp_path / "after") == digests(undisturbed / "results")
