"""Where a finished build spent its time, and what a second core brings.

    python benchmarks/pipeline.py results [--scaling]

`--scaling` builds the three curves.csv files afresh on one core and on two, in turn. Beside each
pair it times a loop of NumPy draws in one process and in two, which shows how much the machine
itself gives: two virtual processors may share one core.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

AUDIT = ("check", "tails", "long", "exact", "claims", "audit", "report", "article", "manifest")
DRAWS = """
import numpy
fill, buffer = numpy.random.default_rng().random, numpy.empty(4096)
for _ in range(10**6):
    fill(out=buffer)
"""


def shares(results: Path) -> None:
    timings = json.loads((results / "manifest.json").read_bytes())["timings"]

    def total(measure: str, *stages: str) -> float:
        return sum(each[measure] for step, each in timings.items() if step.startswith(stages))

    control = ("solve_control", "simulate_control", "aggregate_control")
    everything, audit = total("cpu_seconds", ""), total("cpu_seconds", *AUDIT, *control)
    kernel = total("kernel_seconds", "simulate") / total("cpu_seconds", "simulate")
    print(f"Processor time in jobs: {everything:.0f} s")
    print(f"The kernel's share of the simulation stage: {kernel:.1%}")
    print(f"The audit, control, report and article add {audit / (everything - audit):.0%}")
    print(f"Largest job: {max(each['peak_megabytes'] for each in timings.values()):.0f} MB")


def seconds(*commands: list[str]) -> float:
    """Wall time of commands that run side by side, in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        running = [subprocess.Popen(c, cwd=folder, stderr=subprocess.DEVNULL) for c in commands]
        if any([process.wait() for process in running]):  # noqa: C419 (wait for them all)
            raise SystemExit(f"{commands[0]} failed")
        return time.perf_counter() - started


def scaling(paths: int, rounds: int) -> None:
    targets = [f"results/{name}/curves.csv" for name in ("admission", "inventory", "pricing")]
    build = [sys.executable, "-m", "pmdp", "run", *targets, "--config", f"paths={paths}", "--cores"]
    draws, ratios = [sys.executable, "-c", DRAWS], []
    for _ in range(rounds):
        one, two = seconds([*build, "1"]), seconds([*build, "2"])
        machine = 2 * seconds(draws) / seconds(draws, draws)
        ratios.append(one / two)
        print(
            f"One core {one:.0f} s, two {two:.0f} s: {one / two:.2f} times. Draws: {machine:.2f}",
            flush=True,
        )
    print(f"Median: {statistics.median(ratios):.2f} times")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--scaling", action="store_true")
    parser.add_argument("--paths", type=int, default=5_000_000)
    parser.add_argument("--rounds", type=int, default=1)
    options = parser.parse_args()
    shares(options.results)
    if options.scaling:
        scaling(options.paths, options.rounds)


if __name__ == "__main__":
    main()
