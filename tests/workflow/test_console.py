"""What a build shows: into a pipe, on a terminal, and when a job fails."""

import os
import pty
import re
import shlex
import signal
import subprocess
import sys
import termios
from contextlib import suppress
from importlib.metadata import version

import pytest
from commands import PMDP, ROOT, SNAKEMAKE, TINY, call, configure, logged, running, stop, wait_for

from snakemake_logger_plugin_pmdp.progress import Progress

pytestmark = pytest.mark.xdist_group("flags")
RUN = [*PMDP, "run", "--configfile", "my.yaml"]
# It fails only in a job, and only after the workflow has built the problem itself.
FAULTY = """
import os, signal, sys, pmdp
def build():
    if "snakemake" not in sys.modules:
        print("chatter\\n" * 100, flush=True)
        {fault}
    return pmdp.pricing()
"""
# The first job's two failures are long, and then the second job forgets its output.
RETRIED = """
rule forgetful:
    input: "flaky.txt"
    output: "never.txt"
    shell: "true"

rule flaky:
    output: "flaky.txt"
    log: "flaky.log"
    retries: 2
    resources: attempt=lambda wildcards, attempt: attempt
    shell: "(printf 'error: '; seq -f 'line %g' 9) >{log}; test {resources.attempt} = 3; >{output}"
"""


def on_terminal(command, folder):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    env = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(command, cwd=folder, stdout=theirs, stderr=theirs, env=env) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # which is how Linux ends a terminal
            while more := os.read(ours, 4096):
                shown += more
    os.close(ours)
    assert process.returncode == 0, shown
    return shown.decode()


def assert_ends_with_the_findings(lines):
    assert lines[-3].startswith("machine: Thompson sampling is proved to learn")
    assert lines[-1].endswith("results/report.html")


def test_a_pipe_gets_a_few_lines_and_the_log_gets_all(tiny_build):
    lines = (tiny_build / "printed.txt").read_text().splitlines()
    assert len(lines) <= 25 and max(map(len, lines)) <= 200
    assert any(re.search(r"\d% in .*, about .* left", line) for line in lines)
    assert_ends_with_the_findings(lines)
    assert logged(tiny_build).count("Finished jobid") > 15


def test_a_run_with_nothing_to_do_still_gives_the_findings(tiny):
    assert_ends_with_the_findings(call(RUN, tiny).splitlines())


@pytest.mark.exhaustive
def test_a_terminal_gets_one_line_that_is_redrawn(tiny):
    shown = on_terminal([*RUN, "-R", "report_page"], tiny)
    drawn = re.findall(r"\r(\[[# ]{20}\] .*?)\x1b\[K", shown)
    assert drawn and all(len(line) < 80 and "left" in line for line in drawn)
    lines = [line.rpartition("\x1b[K")[2] for line in shown.split("\r\n")[:-1]]
    assert not [line for line in lines if "%" in line]
    assert_ends_with_the_findings(lines)


@pytest.mark.slow
def test_the_findings_of_another_config_are_not_shown(tiny):
    printed = call([*RUN, "--until", "solve", "--config", "seed=2"], tiny)
    assert "Thompson" not in printed and "report.html" not in printed


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("raise ValueError('no luck')", "no luck"),
        pytest.param("os.kill(os.getpid(), 9)", "killed by SIGKILL", marks=pytest.mark.slow),
    ],
)
def test_a_failed_job_shows_its_cause_and_its_log(tmp_path, fault, cause):
    (tmp_path / "m.py").write_text(FAULTY.format(fault=fault))
    configure(tmp_path, **TINY | {"problems": {"machine": {"model": "python", "file": "m.py"}}})
    command = [*RUN[:-2], "results/machine/curves.csv", *RUN[-2:]]
    lines = call(command, tmp_path, status=1).splitlines()
    assert lines[-3].startswith("error: the job solve machine failed") and cause in lines[-3]
    assert lines[-2] == "  its log: results/logs/solve/machine.log" and len(lines) < 10
    assert "chatter" in (tmp_path / "results/logs/solve/machine.log").read_text()


@pytest.mark.slow
def test_an_interrupt_is_not_called_a_failure(tmp_path):
    (tmp_path / "m.py").write_text(FAULTY.format(fault="open('begun', 'w'); signal.pause()"))
    configure(tmp_path, **TINY | {"problems": {"machine": {"model": "python", "file": "m.py"}}})
    with running(["sh", "-c", f"exec {shlex.join(RUN)} >printed 2>&1"], tmp_path) as process:
        wait_for(process, tmp_path, "begun")
        stop(process, signal.SIGINT)
    printed = (tmp_path / "printed").read_text()
    assert process.returncode and "Interrupted" in printed and "error" not in printed


@pytest.mark.slow
def test_sigterm_is_announced_and_the_running_job_finishes(tmp_path):
    fault = "open('begun', 'w')\n        while 'SIGTERM' not in open('printed').read(): pass"
    (tmp_path / "m.py").write_text(FAULTY.format(fault=fault))
    configure(tmp_path, **TINY | {"problems": {"machine": {"model": "python", "file": "m.py"}}})
    with running(["sh", "-c", f"exec {shlex.join(RUN)} >printed 2>&1"], tmp_path) as process:
        wait_for(process, tmp_path, "begun")
        process.terminate()
        process.wait(120)
    printed = (tmp_path / "printed").read_text()
    assert process.returncode and printed.count("Told to stop (SIGTERM)") == 1
    assert "rror" not in printed
    assert (tmp_path / "results/machine/solution.npz").exists()


@pytest.mark.slow
def test_a_retry_is_announced_and_hides_no_later_error(tmp_path):
    (tmp_path / "Snakefile").write_text(RETRIED)
    command = [sys.executable, "-m", "snakemake", "-c1", "--logger", "pmdp", "--latency-wait", "1"]
    printed = call(command, tmp_path, status=1)
    assert printed.count("error: the job flaky failed: line 1") == 2
    assert printed.count("Trying the job flaky again.") == 2
    assert "MissingOutputException" in printed.rpartition("Trying")[2]


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["--dry-run", "--list-rules", "--summary", "--verbose"])
def test_other_modes_print_what_snakemake_prints(tiny, flag):
    def lines(*more):
        printed = call([*RUN, flag, "-c1", "--nolock", *more], tiny).splitlines()
        return {re.split(r"[:=/\d]", line)[0] for line in printed if "profile" not in line}

    assert lines() == lines("--workflow-profile", "none")


def test_progress_is_weighted_by_work_and_learns_the_machines_speed():
    now = [0.0]
    progress = Progress(lambda: now[0])
    progress.plan(3, {1: 1000, 2: 1500, 3: 1500})
    progress.start(1)
    now[0] = 2000
    progress.finish(1)
    assert progress.share() == 0.25
    assert progress.seconds_left() == pytest.approx(6000, rel=0.01)


def test_the_version_is_the_packages(tmp_path):
    assert call([*PMDP, "--version"], tmp_path) == f"pmdp {version('thompson-pmdp')}\n"


def test_the_library_draws_a_bar_only_on_a_terminal(tmp_path):
    program = (
        "import pmdp.runtime.progress as p; p._QUIET_SECONDS = 0\n"
        "for _ in p.progress(range(2), 'counting'): pass"
    )
    command = [sys.executable, "-c", program]
    assert call(command, tmp_path) == ""
    assert "counting" in on_terminal(command, tmp_path)


@pytest.mark.parametrize("command", [RUN, [*SNAKEMAKE, "--cores", "1", "--configfile", "my.yaml"]])
def test_a_notice_about_the_input_is_shown_once(tmp_path, command):
    table = (ROOT / "examples/machine.csv").read_text()
    (tmp_path / "machine.csv").write_bytes(table.replace("worn", "usé").encode("cp1252"))
    configure(tmp_path, **TINY)
    printed = call([*command, "--until", "solve"], tmp_path)
    assert printed.count("notice: machine.csv is not UTF-8") == 1


MOVING = """import pmdp, scipy.stats
def build():
    law = lambda theta, *_: [(1, scipy.stats.uniform(0, theta), 0)]
    return pmdp.Problem.from_function(law, pmdp.between(1, 2), [0], ["go"])
"""


@pytest.mark.slow
def test_a_notice_that_several_jobs_give_is_shown_once(tmp_path):
    (tmp_path / "moving.py").write_text(MOVING)
    problems = {"moving": {"model": "python", "file": "moving.py"}}
    configure(tmp_path, paths=10, horizon=5, agents=[], run=["moving"], problems=problems)
    printed = call([*RUN, "--until", "range_curves", "range_regret"], tmp_path)
    logs = [log.read_text() for log in tmp_path.glob("results/logs/range_*/*.log")]
    assert sum("notice: theta decides" in log for log in logs) > 1
    assert printed.count("notice: theta decides") == 1
