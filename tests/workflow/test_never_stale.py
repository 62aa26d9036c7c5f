"""Seeded random sequences of edits, flags, deletions and kills, against clean builds."""

import os
import random
import shutil
import signal
import time

import pytest
from commands import (
    PMDP,
    ROOT,
    TINY,
    build,
    call,
    configure,
    digests,
    running,
    stop,
    times,
    wait_for,
)

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("flags")]
TABLE = (ROOT / "examples/machine.csv").read_text()
# Changes to the config, and the cost of a repair in the table.
VERSIONS = [({}, "-40"), ({"seed": 2}, "-40"), ({"paths": 9000}, "-45")]
TARGETS = ["machine/curves.csv", "machine/tails.csv", "tables/final.tex", "claims.csv"]
FLAGS = [
    [],
    ["--no-hooks"],
    ["--drop-metadata"],
    ["-R", "aggregate"],
    ["--keep-going", "--nolock", "--rerun-incomplete", "--workflow-profile", "none", "-c2"],
]


def choose(folder, version):
    changes, cost = VERSIONS[version]
    configure(folder, **TINY | changes)
    (folder / "machine.csv").write_text(TABLE.replace("-40", cost))


@pytest.fixture(scope="module")
def clean(tiny_build, tmp_path_factory):
    """The checksums of a clean build of each version."""
    found = [digests(tiny_build / "results")]
    for version in range(1, len(VERSIONS)):
        folder = tmp_path_factory.mktemp("clean")
        choose(folder, version)
        build(folder, *(f"results/{target}" for target in TARGETS))
        found.append(digests(folder / "results"))
    assert len({each[TARGETS[0]] for each in found}) == len(VERSIONS)
    return found


def some_file(folder, rng):
    return rng.choice(sorted(f for f in times(folder / "results") if "logs" not in f.parts))


def delete(folder, rng):
    some_file(folder, rng).unlink()


def damage(folder, rng):
    with some_file(folder, rng).open("ab") as file:
        file.write(b"0")


def forget(folder, rng):
    shutil.rmtree(folder / rng.choice([".snakemake", "results/.build"]), ignore_errors=True)


def shuffle_times(folder, rng):
    for file in sorted(times(folder / "results")):
        os.utime(file, (time.time() - rng.uniform(0, 1e6),) * 2)


def swap_with_backup(folder, rng):
    for old, new in (("results", "spare"), ("backup", "results"), ("spare", "backup")):
        (folder / old).rename(folder / new)


def stop_early(folder, rng):
    choose(folder, rng.randrange(len(VERSIONS)))
    build(folder, "--until", rng.choice(["solve", "simulate"]))


def kill(folder, rng):
    choose(folder, rng.randrange(len(VERSIONS)))
    before, count = set(times(folder / "results").items()), rng.randint(1, 4)
    with running([*PMDP, "run", "-R", "solve", "--configfile", "my.yaml"], folder) as process:
        while (
            process.poll() is None and len(set(times(folder / "results").items()) - before) < count
        ):
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGKILL)


MISHAPS = [delete, damage, forget, shuffle_times, swap_with_backup, stop_early, kill]


@pytest.mark.parametrize("seed", range(int(os.environ.get("PMDP_SEQUENCES", "1"))))
def test_each_requested_file_is_that_of_a_clean_build(tiny, clean, seed):
    rng, story = random.Random(seed), []
    shutil.copytree(tiny / "results", tiny / "backup")
    for mishap in rng.sample(MISHAPS, len(MISHAPS)):
        for each in (mishap, rng.choice(MISHAPS[:5])):
            each(tiny, rng)
            story.append(each.__name__)
        version, flags = rng.randrange(len(VERSIONS)), rng.choice(FLAGS)
        targets = rng.sample(TARGETS, 2)
        story.append((version, flags, targets))
        choose(tiny, version)
        build(tiny, *(f"results/{target}" for target in targets), *flags)
        found = digests(tiny / "results")
        assert all(found[target] == clean[version][target] for target in targets), story
    build(tiny)
    assert clean[version].items() <= digests(tiny / "results").items(), story
    call([*PMDP, "verify"], tiny)
    assert "Nothing to be done" in build(tiny), story


def test_a_build_survives_being_killed_in_every_later_stage(tiny):
    results, expected = tiny / "results", digests(tiny / "results")
    files = ["machine/tails.csv", "claims.csv", "tables/claims.tex", "report.html"]
    for file in files:
        (results / file).unlink()
    for file in files:
        with running([*PMDP, "run", "--configfile", "my.yaml"], tiny) as process:
            wait_for(process, results, file)
            stop(process, signal.SIGKILL)
    build(tiny)
    assert digests(results) == expected
    call([*PMDP, "verify"], tiny)
