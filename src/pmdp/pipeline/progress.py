"""Say how far a build has come, and how long it has left."""

import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from pmdp.pipeline.step import Step, receipt_path

_EVERY = 15  # seconds
_LONG = 150  # estimated processor seconds


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def say(message: str) -> None:
    print(f"pmdp: {message}", file=sys.stderr, flush=True)


def watch(results: Path, steps: Sequence[Step], quick_config: str) -> None:
    """Announce the build, and report on it from a background thread."""
    total = sum(step.seconds for step in steps)
    say(f"{len(steps)} step(s) to run, into {results}")
    if total > _LONG:
        say(
            f"this is a long run, of roughly {duration(total)} of processor time. For the same "
            f"outputs from fewer paths, in about a minute, add: --configfile {quick_config}"
        )

    def stamp(step: Step) -> int | None:
        try:
            return receipt_path(results, step.name).stat().st_mtime_ns
        except OSError:
            return None

    started, before = time.time(), [stamp(step) for step in steps]

    def report() -> None:
        while True:
            time.sleep(_EVERY)
            now = zip(steps, map(stamp, steps), before, strict=True)
            done = [(step.seconds, new / 1e9) for step, new, old in now if new and new != old]
            if share := sum(seconds for seconds, _ in done) / total:
                # The pace up to the last finished step, since running ones have no credit yet.
                end = started + (max(when for _, when in done) - started) / share
                left = f", about {duration(end - time.time())} left" * (end > time.time() + 1)
                say(f"{share:.0%} done{left}")

    threading.Thread(target=report, daemon=True).start()
