"""Keep what a job prints, what it used and why it failed, in its log."""

import json
import os
import resource
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from pmdp.errors import plain_cause, plain_notices


def run_logged(log: Path, work: Callable[[], None]) -> int:
    """Do the work, and return an exit status. A failure ends the log, after `error:`."""
    console = os.dup(2)
    watched = "PMDP_CONSOLE" in os.environ  # by the console, which reads the log
    with suppress(OSError), log.open("w") as file:
        if watched:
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
    try:
        sys.stdout.flush()
        with log.open("a", encoding="utf-8", errors="backslashreplace") as file:
            file.write(ending)
    except OSError:  # as on a full disk
        watched = False
    if failure and not watched:
        os.write(console, failure.encode(errors="backslashreplace"))
    return int(bool(failure))


def usage() -> dict[str, float]:
    """What this process has used so far."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return {"cpu_seconds": sum(os.times()[:4]), "peak_megabytes": peak / megabyte}
