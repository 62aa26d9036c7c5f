"""Jobs as forks of one process: they act as their command would, and nothing outlives its owner."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from pmdp.pipeline.engine import forked

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="there is no server elsewhere")
JOB = """
import os, random, tempfile
import numpy.random
LOADED_BY = os.getpid()
tempfile.gettempdir()
def main():
    print(os.getpid(), LOADED_BY, os.getcwd(), tempfile.gettempdir(), flush=True)
    status = int(input())
    print(random.random(), numpy.random.random())
    return status
"""
OWNER = """
import os
from pmdp.pipeline.engine import forkserver
forkserver.start(["job"])
print(os.environ[forkserver.ADDRESS], flush=True)
input()
"""


@pytest.fixture(autouse=True)
def job(tmp_path, monkeypatch):
    (tmp_path / "job.py").write_text(JOB)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)


@contextmanager
def started(*arguments, **options):
    """A Python process that waits for a line of input, and the words that it first printed."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, *arguments], **pipes, **options) as process:
        yield process, process.stdout.readline().split()


def command(address, folder):
    env = os.environ | {forked.ADDRESS: address, "TMPDIR": str(folder)}
    return started("-P", forked.__file__, "job", cwd=folder, env=env)


def assert_ends(pid):
    for _ in range(3000):
        try:
            if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z":
                return
        except OSError:
            return
        time.sleep(0.01)
    pytest.fail(f"process {pid} is still running")


def test_a_fork_stands_in_for_its_command_and_ends_with_it(tmp_path):
    with started("-c", OWNER) as (owner, (address,)):
        with command(address, tmp_path) as (first, (fork, server, *folders)):
            assert len({int(fork), int(server), first.pid}) == 3
            assert folders == [str(tmp_path)] * 2
            with command(address, tmp_path) as (second, (other, *_)):
                os.kill(int(other), signal.SIGKILL)
                assert second.wait() == 128 + signal.SIGKILL
            first.communicate("7\n")
            assert first.returncode == 7
        with command(address, tmp_path) as (third, (fork, *_)):
            third.kill()
            assert_ends(fork)
        owner.communicate("\n")
    assert_ends(server)
    assert not Path(address).parent.exists()


def test_forks_draw_their_own_random_numbers_from_a_server_of_one_thread(tmp_path):
    draws = []
    with started("-c", OWNER) as (owner, (address,)):
        for _ in range(2):
            with command(address, tmp_path) as (job, (_, server, *_)):
                draws += job.communicate("0\n")[0].split()
        # If pyarrow is installed, it could add one. From Python 3.12, a fork would then warn.
        assert len(list(Path(f"/proc/{server}/task").iterdir())) == 1
        owner.communicate("\n")
    assert len(set(draws)) == 4


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["owner", "server"])
def test_after_a_kill_the_server_is_gone_and_commands_do_their_own_work(tmp_path, victim):
    with started("-c", OWNER) as (owner, (address,)):
        with command(address, tmp_path) as (running, (_, server, *_)):
            os.kill(owner.pid if victim == "owner" else int(server), signal.SIGKILL)
            running.communicate("0\n")
            assert running.returncode == 0
        assert_ends(server)
        with command(address, tmp_path) as (alone, (worker, loader, *_)):
            assert int(worker) == int(loader) == alone.pid
            alone.communicate("0\n")
        owner.communicate("\n")
