"""Run one step in its own process: `python -m pmdp.pipeline.job ORDER`."""

import json
import os
import resource
import signal
import sys
import time
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from pmdp.errors import plain_messages
from pmdp.pipeline.step import receipt_path
from pmdp.pipeline.store import checksum, write_json


def run(order_file: str) -> None:
    """Call the step's function, and then write the receipt that vouches for its outputs."""
    order = json.loads(Path(order_file).read_bytes())
    results, log = Path(order["results"]), Path(order["log"])
    module, _, function = order["function"].partition(".")
    started = time.perf_counter()
    try:
        inputs = {file: checksum(results / file) for file in order["input"]}
        step = getattr(import_module(f"pmdp.pipeline.steps.{module}"), function)
        measured = step(results, **order["params"]) or {}
    except Exception:
        with suppress(OSError):
            log.write_text(traceback.format_exc(), encoding="utf-8")
        raise
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    timings = {
        "wall_seconds": time.perf_counter() - started,
        "cpu_seconds": sum(os.times()[:4]),
        "peak_megabytes": peak / (2**20 if sys.platform == "darwin" else 2**10),
        **measured,
    }
    outputs = {file: checksum(results / file) for file in order["output"]}
    receipt = {"key": order["key"], "input": inputs, "output": outputs, "timings": timings}
    write_json(receipt_path(results, order["name"]), receipt)
    write_json(log, {"function": order["function"], **timings})


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # stop at once, also inside compiled code
    with plain_messages(status=1):
        run(sys.argv[1])
