"""The cost of a Thompson step, in draws: python benchmarks/speed.py

A draw is one float64 uniform from NumPy's default generator into a buffer that is in cache. Each
round times every simulator on every problem, with a timing of draws on either side, so that a
machine whose speed drifts still gives steady ratios. Everything runs on one thread.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numba
import numpy as np
from quantecon import MarkovChain

import pmdp
from pmdp.pipeline.steps.manifest import processor
from pmdp.simulation.plain import World, make_world, run_plain
from pmdp.simulation.streams import Streams
from pmdp.simulation.tuned.simulator import Simulator
from pmdp.solver.chains import pair_matrix
from pmdp.solver.solution import Solution

HORIZON = 1000
Run = Callable[[int], object]  # simulates this many paths


def vectorised(world: World, paths: int) -> np.ndarray:
    """Thompson sampling with one NumPy array operation per line, and the kernel's statistics."""
    counts = np.diff(world.offsets)
    cumulative = np.ones((len(counts), counts.max()))
    for pair, first in enumerate(world.offsets[:-1]):
        cumulative[pair, : counts[pair] - 1] = world.probability[
            first : first + counts[pair] - 1
        ].cumsum()
    random, sums = np.random.default_rng(1), np.zeros((HORIZON, 7))
    state, regret = np.full(paths, world.start), np.zeros(paths)
    posterior, rivals = np.tile(world.prior, (paths, 1)), np.arange(len(world.prior)) != world.truth
    for t in range(HORIZON):
        sampled = (posterior.cumsum(axis=1)[:, :-1] <= random.random((paths, 1))).sum(axis=1)
        pair = world.choice[sampled, state]
        seen = world.offsets[pair] + (cumulative[pair] <= random.random((paths, 1))).sum(axis=1)
        state = world.next_state[seen]
        posterior *= world.likelihood[seen]
        posterior /= posterior.sum(axis=1, keepdims=True)
        regret += world.action_gap[pair]
        measures = regret, regret + world.bias[state], posterior[:, rivals].sum(axis=1)
        sums[t, :6] = [each for x in measures for each in (x.sum(), (x * x).sum())]
        sums[t, 6] = world.informative[pair].sum()
    return sums


def contenders(solution: Solution, truth: int) -> dict[str, tuple[Run, int]]:
    """Each simulator, with a number of paths that takes some tens of milliseconds."""
    problem, world = solution.problem, make_world(solution, truth, "joint")
    moves = pair_matrix(problem, problem.probability[truth])[solution.choice[truth]]
    chain = MarkovChain(moves.toarray())
    simulator, streams = Simulator(solution, "joint"), Streams.of(1, problem, truth)
    return {
        "Thompson sampling vectorised in NumPy": (partial(vectorised, world), 1000),
        "Thompson sampling in a scalar numba loop": (
            lambda paths: run_plain(world, streams.block(0), paths, HORIZON),
            400,
        ),
        "QuantEcon `MarkovChain.simulate`, no learning": (
            lambda paths: chain.simulate(HORIZON + 1, init=0, num_reps=paths, random_state=1),
            1000,
        ),
        "the tuned kernel": (lambda n: simulator.sums(truth, streams, range(n), HORIZON), 8192),
    }


def draw_seconds() -> float:
    fill, buffer, repeats = np.random.default_rng().random, np.empty(4096), 1000
    started = time.perf_counter()
    for _ in range(repeats):
        fill(out=buffer)
    return (time.perf_counter() - started) / (repeats * len(buffer))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    rounds = parser.parse_args().rounds
    names = ("admission", "inventory", "pricing")
    solutions = [pmdp.solve(getattr(pmdp, name)()) for name in names]
    field = [contenders(s, truth) for s in solutions for truth in range(len(s.gain))]
    problem_of = np.repeat(names, [len(s.gain) for s in solutions])
    for run, _ in field[0].values():
        run(8)  # compile

    costs, draws = np.zeros((len(field[0]), rounds, len(field))), [draw_seconds()]
    for turn in range(rounds):
        for column, entries in enumerate(field):
            for row, (run, paths) in enumerate(entries.values()):
                started = time.perf_counter()
                run(paths)
                seconds = (time.perf_counter() - started) / (paths * HORIZON)
                draws.append(draw_seconds())
                costs[row, turn, column] = seconds / np.mean(draws[-2:])

    target = numba.config.CPU_NAME or "this processor"
    print(f"{processor()}, compiled for {target}. A draw takes {np.median(draws) * 1e9:.2f} ns.")
    print(f"Draws per step: median (least to most) of {rounds} rounds.\n")
    print(
        f"| simulator | {' | '.join(names)} | all {len(field)} parameters |\n|---|---|---|---|---|"
    )
    for name, cost in zip(field[0], costs, strict=True):
        means = [*(cost[:, problem_of == each].mean(axis=1) for each in names), cost.mean(axis=1)]
        cells = (f"{np.median(x):.3g} ({x.min():.3g} to {x.max():.3g})" for x in means)
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
