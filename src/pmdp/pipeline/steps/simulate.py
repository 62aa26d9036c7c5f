"""Simulate one shard: all the parameters of a problem, for one range of paths."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from pmdp.errors import InputError
from pmdp.results.names import shard_file
from pmdp.results.store import load_solution, save_shard
from pmdp.simulation.curves import COLUMNS
from pmdp.simulation.streams import Streams
from pmdp.simulation.tuned.simulator import Simulator


def run(results: Path, folder: str, fingerprint: str, **identity: Any) -> dict[str, float]:
    """`identity` has the seed, likelihood, horizon and range of paths."""
    stored = results / folder / "solution.npz"
    solution = load_solution(stored)
    if solution.problem.fingerprint != fingerprint:
        raise InputError(f"{stored}: belongs to another problem; run the same command again")
    simulator = Simulator(solution, identity["likelihood"])
    paths, horizon = range(*identity["paths"]), identity["horizon"]
    sums = np.empty((len(solution.gain), horizon, COLUMNS))
    streams = [Streams.of(identity["seed"], solution.problem, k) for k in range(len(sums))]
    simulator.sums(0, streams[0], range(1), 1)  # loads the kernel before the clock starts
    started = time.process_time()
    for truth in range(len(sums)):
        sums[truth] = simulator.sums(truth, streams[truth], paths, horizon)
    seconds = time.process_time() - started
    save_shard(results / shard_file(folder, paths), identity | {"problem": fingerprint}, sums)
    return {"kernel_seconds": seconds, "steps": len(sums) * len(paths) * horizon}
