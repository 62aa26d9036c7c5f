"""The build's console: progress, failures and the findings, in place of Snakemake's own output.

This is a Snakemake logger plugin, found by the name of this package, and chosen by `logger: pmdp`
in a profile. Snakemake still writes its whole log to a file. The engine's `wiring.py` adds three
attributes to records: `logfile` and `ending` when it begins to plan, and `expected` at the start.
"""

import logging
import os
import re
import shutil
import sys
import textwrap
import threading
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from snakemake.common import NOTHING_TO_BE_DONE_MSG
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from snakemake_logger_plugin_pmdp.progress import Progress

_WIDTH = 200
# Lines of each kind. With 11 of progress and a few more, they stay under 60.
_MOST = {"warning": 10, "failure": 12, "ending": 22}
# Snakemake gives these messages no event.
_INTERRUPT = "Terminating processes on user request"
_SIGTERM = "Will exit after finishing currently running jobs"
_RETRY = re.compile(r"Trying to restart job (.*)\.")
_SOME_FAILED = "At least one job did not complete successfully"


class LogHandler(LogHandlerBase):
    """Shows a build briefly. Dry runs, listings and verbose runs look as they do without it."""

    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._building = self._failed = self._line_is_open = False
        self._stopped = self._stopping = False  # by an interrupt, and by SIGTERM
        self._in_groups: dict[int, tuple[str, list[str]]] = {}  # why each job's group failed; logs
        self._terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._progress, self._ended = Progress(), threading.Event()
        self._jobs: dict[int, tuple[str, list[str]]] = {}  # each one's title and logs
        self._shown: Counter[str] = Counter()
        self._noticed: set[str] = set()  # several jobs may give the same notice
        self._tenths, self._logfile = -1, ""
        self._ending: Callable[[], list[str]] = list
        if self.writes_to_stream:
            os.environ["PMDP_CONSOLE"] = "1"  # jobs then print into their logs

    @property
    def writes_to_stream(self) -> bool:
        asked = self.common_settings
        detail = asked.verbose or asked.debug_dag or asked.printshellcmds or asked.show_failed_logs
        return not (asked.dryrun or asked.quiet or detail)

    def emit(self, record: logging.LogRecord) -> None:
        if not self.writes_to_stream:
            return
        told, event = vars(record), getattr(record, "event", None)
        self._building |= event == LogEvent.WORKFLOW_STARTED
        self._logfile = told.get("logfile", self._logfile)
        self._ending = told.get("ending", self._ending)
        message = str(record.msg)
        if not self._building and not message.startswith("pmdp: "):
            print(self.format(record), file=sys.stderr)
        elif self._stopped:
            pass  # the jobs that fail now were interrupted too
        elif message.startswith(_INTERRUPT):
            self._stopped = True
            self._ended.set()
            self._print("Interrupted. The same command goes on from the jobs that have finished.")
        elif message.startswith(_SIGTERM):
            if not self._stopping:
                self._print(
                    "Told to stop (SIGTERM). The jobs that are running finish first, and the same "
                    "command goes on from there."
                )
            self._stopping = True
        elif retry := _RETRY.fullmatch(message):
            self._retry(retry[1])
        elif event == LogEvent.GROUP_ERROR:  # which an error for each of its jobs follows
            for job in told["job_error_info"]:
                self._in_groups[job["jobid"]] = told.get("cause") or "", told["aux_logs"]
        elif event == LogEvent.JOB_ERROR:
            self._job_failed(told)
        elif record.levelno >= logging.WARNING:
            self._complain(record)
        elif record.msg == NOTHING_TO_BE_DONE_MSG:
            self._show("ending", "Nothing to be done: all is up to date.", *self._ending())
        elif "lines" in told:
            self._show("ending", *told["lines"])
        else:
            self._follow(event, told)

    def close(self) -> None:
        self._ended.set()
        if self._building and self._logfile:
            with self.lock:
                if self._failed or any(self._shown[kind] > _MOST[kind] for kind in _MOST):
                    self._print(f"Snakemake's full log: {self._logfile}")
                self._clear()
        self._building = False
        super().close()

    def _follow(self, event: LogEvent | None, told: dict[str, Any]) -> None:
        progress = self._progress
        if event == LogEvent.RUN_INFO:
            progress.plan(told["stats"]["total"])
            if self._terminal:
                threading.Thread(target=self._tick, daemon=True).start()
        elif "expected" in told:
            progress.plan(len(told["expected"]), told["expected"])
            self._print(f"Running {progress.jobs} jobs. Snakemake's full log: {self._logfile}")
            self._tenths = 0
        elif event == LogEvent.JOB_INFO:
            title = " ".join([told["rule_name"], *list(told["wildcards"].values())[:1]])
            self._jobs[told["jobid"]] = title, told["log"]
            progress.start(told["jobid"])
        elif event == LogEvent.JOB_FINISHED:
            progress.finish(told["job_id"])
            said = _lines(self._jobs.get(told["job_id"], ("", []))[1])
            notices = [x for x in said if x.startswith("notice: ") and x not in self._noticed]
            self._noticed.update(notices)
            self._show("warning", *notices)
            tenths = int(10 * progress.share())
            if not self._terminal and tenths > self._tenths:
                self._tenths = tenths
                self._print(str(progress))

    def _job_failed(self, told: dict[str, Any]) -> None:
        self._failed = True
        self._progress.running.pop(told["jobid"], None)
        title = self._jobs.get(told["jobid"], (told["rule_name"],))[0]
        _, found, cause = "\n".join(["", *_lines(told["log"][:1])]).rpartition("\nerror: ")
        if len(lines := cause.splitlines()) > _MOST["failure"] - 2:  # such as an agent's traceback
            cause = "\n".join([lines[0], "  …", *lines[4 - _MOST["failure"] :]])
        of_group, group_logs = self._in_groups.pop(told["jobid"], ("", []))
        if not found:  # the executor may know. SLURM's goes on to quote its whole command.
            cause = (told["rule_msg"] or of_group).partition("    sbatch call:")[0]
            cause = cause.partition("For further error details")[0].strip() or "it left no message"
        logs = [f"  its log: {log}" for log in (*told["log"], *group_logs) if Path(log).exists()]
        self._show("failure", f"error: the job {title} failed: {cause}", *logs)

    def _retry(self, job: str) -> None:
        """The failure that was just shown is not final, and must leave room for one that is."""
        self._failed, self._shown["failure"] = False, 0
        known = job.isdecimal() and int(job) in self._jobs
        title = f"the job {self._jobs[int(job)][0]}" if known else "that group of jobs"
        self._print(f"Trying {title} again.")

    def _complain(self, record: logging.LogRecord) -> None:
        """Show warnings, and those errors that do not just follow from a job's failure."""
        if record.levelno == logging.WARNING:
            self._show("warning", self.format(record))
        elif vars(record).get("exception") not in (None, "RuleException"):
            text = self.format(record)
            if not (_SOME_FAILED in text and (self._failed or self._stopping)):
                self._failed = True
                self._show("failure", text)

    def _show(self, kind: str, *messages: str) -> None:
        """Print lines, until the share of their kind is used up."""
        for text in (text for message in messages for text in message.splitlines()):
            for line in textwrap.wrap(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False):
                self._shown[kind] += 1
                if self._shown[kind] <= _MOST[kind] + 1:
                    self._print(line if self._shown[kind] <= _MOST[kind] else "… and more")

    def _print(self, line: str) -> None:
        self._clear()
        print(line[:_WIDTH], file=sys.stderr, flush=True)

    def _clear(self) -> None:
        if self._line_is_open:
            print(end="\r\x1b[K", file=sys.stderr, flush=True)
        self._line_is_open = False

    def _tick(self) -> None:
        while not self._ended.wait(0.5):
            with self.lock:
                if self._progress.running and not self._ended.is_set():
                    titles = dict.fromkeys(self._jobs[job][0] for job in self._progress.running)
                    line = f"{self._progress.bar()} {self._progress}  {', '.join(titles)}"
                    width = shutil.get_terminal_size().columns - 1
                    print(end=f"\r{line[:width]}\x1b[K", file=sys.stderr, flush=True)
                    self._line_is_open = True


def _lines(logs: list[str]) -> list[str]:
    texts = (Path(log).read_text("utf-8", "replace") for log in logs if Path(log).is_file())
    return [line for text in texts for line in text.splitlines()]
