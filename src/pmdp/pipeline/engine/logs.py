"""Keep what a job prints, what it used and why it failed, in its log.

A job that is killed cannot say so. So after a failure, its shell runs this module as a program.
"""

import json
import os
import resource
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from pmdp.errors import plain_cause, plain_notices

_KILLERS = {
    signal.SIGKILL: ", which is how the system ends a job when memory runs out",
    signal.SIGSEGV: ", a crash in compiled code",
}


def run_logged(log: Path, work: Callable[[], None]) -> int:
    """Do the work, and return an exit status. A failure ends the log, after `error:`."""
    console = os.dup(2)
    with suppress(OSError), log.open("w") as file:
        if _is_watched():
            os.dup2(file.fileno(), 1)
            os.dup2(file.fileno(), 2)
    try:
        with plain_notices():
            work()
        ending, failure = json.dumps(usage()) + "\n", ""
    except Exception as error:
        cause = plain_cause(error) or f"{type(error).__name__}: {error}"
        failure = "error: " + "\n  ".join(cause.splitlines()) + "\n"
        ending = traceback.format_exc() + failure
    _end_log(log, ending, failure, console)
    return int(bool(failure))


def note_signal(status: int, log: Path) -> int:
    """If a shell's exit `status` shows that a signal killed the job, end the log with that."""
    with suppress(ValueError):
        killer = signal.Signals(status - 128)
        cause = _KILLERS.get(killer, f" ({signal.strsignal(killer)})")
        failure = f"error: it was killed by {killer.name}{cause}\n"
        _end_log(log, "\n" + failure, failure, 2)
    return status


def _end_log(log: Path, ending: str, failure: str, console: int) -> None:
    """A `failure` also goes to the file descriptor `console`, unless our console will show it."""
    watched = _is_watched()
    try:
        sys.stdout.flush()
        with log.open("a", encoding="utf-8", errors="backslashreplace") as file:
            file.write(ending)
    except OSError:  # as on a full disk
        watched = False
    if failure and not watched:
        os.write(console, failure.encode(errors="backslashreplace"))


def _is_watched() -> bool:
    return "PMDP_CONSOLE" in os.environ  # by the console, which reads the log


def usage() -> dict[str, float]:
    """What this process has used so far."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return {"cpu_seconds": sum(os.times()[:4]), "peak_megabytes": peak / megabyte}


if __name__ == "__main__":
    sys.exit(note_signal(int(sys.argv[1]), Path(sys.argv[2])))
