"""How time and memory grow with the size of a problem: python benchmarks/growth.py

Each measurement runs in a process of its own, so that its peak memory is its own. Peak memory is
read as Linux reports it.
"""

import resource
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import pmdp

BASE = {"paths": 100_000, "horizon": 1000, "states": 31, "parameters": 10}
ROUNDS = 3
LARGE = 10_000


def simulate(paths: int, horizon: int, states: int, parameters: int) -> float:
    """Seconds for `pmdp.simulate` on inventory, where a larger shelf is really used."""
    problem = pmdp.inventory(capacity=states - 1, thetas=np.linspace(1, 10, parameters))
    pmdp.simulate(problem, 10, paths=8, horizon=1)  # load the kernel
    started = time.perf_counter()
    pmdp.simulate(problem, 10, paths=paths, horizon=horizon)
    return time.perf_counter() - started


def queue(theta: float, n: int, action: int) -> Iterator[tuple[float, float, int]]:
    """Mixes slowly: a random walk over all the states, with a choice of speed."""
    down = (0.45, 0.55)[action]
    reward = -1e-3 * n - action
    yield theta * (1 - down), reward, min(n + 1, LARGE - 1)
    yield (1 - theta) * down, reward, max(n - 1, 0)
    yield theta * down + (1 - theta) * (1 - down), reward, n


_TARGETS = np.random.default_rng(1).integers(LARGE, size=(LARGE, 2, 2)).tolist()


def scattered(theta: float, state: int, action: int) -> Iterator[tuple[float, float, int]]:
    """Mixes fast, and fills in when factorised. The first action is blind in half of the states."""
    p = 0.5 if action == 0 and state % 2 else theta
    yield 0.8 * p, state % 7, _TARGETS[state][action][0]
    yield 0.8 * (1 - p), action, _TARGETS[state][action][1]
    yield 0.2, 0, (state + 1) % LARGE


def certify(law: Callable[..., Iterator[tuple[float, float, int]]]) -> float:
    """Seconds to tabulate, solve and certify."""
    started = time.perf_counter()
    problem = pmdp.Problem.from_function(law, [0.3, 0.35, 0.4, 0.45, 0.5], range(LARGE), [0, 1])
    if not pmdp.check(problem).certified:
        raise SystemExit(f"{law.__name__} was not certified")
    return time.perf_counter() - started


def with_memory(
    function: Callable[..., float], arguments: dict[str, object]
) -> tuple[float, float]:
    return function(**arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(function: Callable[..., float], **arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes, in a new process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(with_memory, function, arguments).result()


def main() -> None:
    settings = [BASE, *({**BASE, key: 10 * value} for key, value in BASE.items())]
    found = np.array([[measure(simulate, **each) for each in settings] for _ in range(ROUNDS)])
    seconds, megabytes = np.median(found[:, 0], axis=0)
    print(f"Base {BASE}: {seconds:.2f} s and {megabytes:.0f} MB. Medians of {ROUNDS} rounds.\n")
    print("| ten times the | time, times | peak memory, times |\n|---|---|---|")
    for key, ratios in zip(BASE, np.median(found[:, 1:] / found[:, :1], axis=0), strict=True):
        print(f"| {key} | {ratios[0]:.1f} | {ratios[1]:.2f} |")
    print(f"\n| {LARGE:,} states, 5 parameters | seconds | peak MB |\n|---|---|---|")
    for law in (queue, scattered):
        seconds, megabytes = measure(certify, law=law)
        print(f"| {law.__name__} | {seconds:.0f} | {megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    main()
