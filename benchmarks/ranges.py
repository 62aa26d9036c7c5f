"""What a range costs, beside the paper's list: python benchmarks/ranges.py

Each ratio is of processor times that were taken in turn, and is the median of the rounds.
With the path of another installation's Python as its argument, it times only `pmdp advise` on a
year of sales, beside that installation's.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import pmdp

ROUNDS, PATHS = 5, 100_000
SHOPS = {
    "the paper's list": "",
    "one unknown": "thetas: {between: [1, 10]}",
    "two unknowns": "thetas: {between: [[1, 1], [10, 4]]}, demand: negative_binomial",
}
WITH_PRIORS = {
    f"{name}, with a prior": f"{SHOPS[name]}, prior: {{gamma: [2, 0, 2]}}"
    for name in ("one unknown", "two unknowns")
}


def seconds(work: Callable[..., object], *arguments: object) -> float:
    started = time.process_time()
    work(*arguments)
    return time.process_time() - started


def simulations() -> None:
    def listed() -> None:
        problem = pmdp.admission()
        for theta in problem.thetas:
            pmdp.simulate(problem, theta, paths=PATHS)

    def whole(paths: int) -> None:  # a new problem, so that finding its cuts counts
        pmdp.simulate(pmdp.admission(thetas=pmdp.between(0.1, 0.9)), None, paths=paths)

    whole(8)
    for paths in (PATHS, 10 * PATHS):
        ratios = [
            seconds(whole, paths) / paths / seconds(listed) * 9 * PATHS for _ in range(ROUNDS)
        ]
        print(f"A step under the prior, of {paths:,} paths: {np.median(ratios):.1f} on the list")


def write_sales(folder: Path, days: int) -> None:
    sold = np.random.default_rng(1).poisson(4.37, days)
    log = pmdp.replay(pmdp.inventory(), sold.tolist())
    pd.DataFrame(log).to_csv(folder / "log.csv", index=False)


def advise(folder: Path, keys: str, python: str = sys.executable) -> tuple[float, float]:
    """The processor seconds and the megabytes of one `pmdp advise`."""
    (folder / "shop.yaml").write_text(f"problems: {{shop: {{model: inventory, {keys}}}}}")
    isolated = [] if python == sys.executable else ["-E"]  # it must not import our source
    command = [python, *isolated, "-m", "pmdp", "advise", "shop.yaml", "log.csv"]
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(process.returncode) not in (0, 1):
        raise SystemExit(f"advise failed on {keys}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def advice_against(folder: Path, other: str) -> None:
    write_sales(folder, 365)
    for name, keys in (SHOPS | WITH_PRIORS).items():
        ratios = [advise(folder, keys)[0] / advise(folder, keys, other)[0] for _ in range(ROUNDS)]
        print(f"pmdp advise on 365 days, {name}: {np.median(ratios):.2f} times the other's")


def advice(folder: Path, days: int) -> None:
    write_sales(folder, days)
    costs: dict[str, list[tuple[float, float]]] = {name: [] for name in SHOPS}
    for _ in range(ROUNDS):
        for name, keys in SHOPS.items():
            costs[name].append(advise(folder, keys))
    base = np.array(costs["the paper's list"])[:, 0]
    for name, each in costs.items():
        taken, memory = np.array(each).T
        print(
            f"pmdp advise on {days:,} days, {name}: {np.median(taken):.2f} s, "
            f"{np.median(taken / base):.1f} times the list; {memory.max():.0f} MB"
        )


def sampler() -> None:
    """Admission at θ = 0.347, with the state held at 0 so that no world need be simulated."""
    arrivals = np.random.default_rng(1).random(10**6) < 0.347
    lists = (pmdp.admission(), pmdp.admission(thetas=pmdp.between(0.1, 0.9)))
    listed, whole = (pmdp.ThompsonSampler(each, seed=1) for each in lists)

    def play(agent: pmdp.ThompsonSampler, first: int, end: int) -> None:
        for arrived in arrivals[first:end].tolist():
            agent.act(0)
            agent.observe(0, "open", 9.85 * arrived, 0)

    for end in (10**3, 10**4, 10**5, 10**6):
        first = end // 10 if end > 10**3 else 0
        ours, theirs = (seconds(play, each, first, end) for each in (whole, listed))
        print(
            f"act and observe, steps {first:,} to {end:,}: {ours / (end - first) * 1e6:.0f} µs, "
            f"{ours / theirs:.1f} times the list"
        )


def main(folder: Path) -> None:
    if len(sys.argv) > 1:
        advice_against(folder, str(Path(sys.argv[1]).absolute()))
        return
    # The memory that a child reports is at least this process's, so it is an upper bound.
    simulations()
    for length in (365, 3650):
        advice(folder, length)
    sampler()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
