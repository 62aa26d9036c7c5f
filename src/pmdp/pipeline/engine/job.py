"""Run one step in its own process, and stamp its outputs.

Standard input has one item on each line, since a command line has no room for thousands of shards:
the call as JSON, the log, the outputs with the stamp last, `--`, and the inputs.
"""

import atexit
import gc
import json
import os
import sys
import time
from importlib import import_module
from pathlib import Path

from pmdp.pipeline.engine.logs import run_logged, usage
from pmdp.results.stamps import STAMPS, Checksums, Stamp
from pmdp.results.store import checksum, write_json


def run(call: str, *files: str) -> None:
    arguments = json.loads(call)
    step, key, _ = (arguments.pop(name) for name in ("step", "key", "code"))
    split = files.index("--")
    stamp = files[split - 1]
    results = Path(stamp.rpartition(str(STAMPS))[0])

    def checksums(paths: tuple[str, ...]) -> Checksums:
        own = [Path(p) for p in paths if p != stamp and not p.endswith("/out-of-date")]
        return {str(path.relative_to(results)): checksum(path) for path in own}

    started, inputs = time.perf_counter(), checksums(files[split + 1 :])
    measured = import_module(f"pmdp.pipeline.steps.{step}").run(results, **arguments) or {}
    timings = {"wall_seconds": time.perf_counter() - started, **usage(), **measured}
    outputs = checksums(files[:split])
    write_json(Path(stamp), Stamp(key=key, input=inputs, output=outputs, timings=timings))


def main() -> int:
    # A job is short and loads large libraries, whose objects are not worth collecting.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    call, log, *files = os.fsdecode(sys.stdin.buffer.read()).split("\n")[:-1]
    return run_logged(Path(log), lambda: run(call, *files))
