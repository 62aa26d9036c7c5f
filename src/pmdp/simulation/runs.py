"""Run any number of paths, block by block."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from pmdp.labels import find_label
from pmdp.limits import require_within
from pmdp.problem import Floats, Problem
from pmdp.simulation.agents import AGENTS, RECURRENT, home_state
from pmdp.simulation.kernel import run_block
from pmdp.simulation.streams import BLOCK, Streams
from pmdp.simulation.sums import COLUMNS, to_curves
from pmdp.simulation.tables import Packer, fits_single_precision
from pmdp.solve import Solution, solve
from pmdp.values import whole

if TYPE_CHECKING:
    import pandas as pd


def simulate(
    problem: Problem,
    theta: Any,
    *,
    paths: int = 100_000,
    horizon: int = 1000,
    seed: int = 1,
    likelihood: str = "joint",
) -> pd.DataFrame:
    """Run Thompson sampling with `theta` as the truth, on the tuned kernel and one thread.

    Returns one row for each t from 1 to `horizon`, with the columns of `curves.csv`.
    """
    solution = solve(problem)
    truth = find_label("theta", theta, problem.thetas)
    paths, horizon = whole("paths", paths, 1), whole("horizon", horizon, 1)
    require_within("paths", paths)
    require_within("steps in the horizon", horizon)
    streams = Streams.of(whole("seed", seed), problem, truth)
    sums = Simulator(solution, likelihood).sums(truth, streams, range(paths), horizon)
    return to_curves(solution, truth, sums, paths)


class Simulator:
    """Thompson sampling on the tuned kernel, for one solved problem."""

    def __init__(self, solution: Solution, likelihood: str) -> None:
        self.solution, self.likelihood = solution, likelihood
        self._packer = Packer(solution, likelihood)

    def sums(self, truth: int, streams: Streams, paths: range, horizon: int) -> Floats:
        """The sums over a range of paths that begins on a block.

        The plain simulator takes any block whose odds do not fit in single precision.
        """
        fits = fits_single_precision(self.solution.problem, truth)
        tables = self._packer.pack(truth)
        total = np.zeros((horizon, COLUMNS))
        for seed, count in _blocks(streams, paths):
            sums = run_block(tables, seed, count, horizon) if fits else None
            if sums is None or not np.isfinite(sums).all():
                from pmdp.simulation.plain import make_world, run_plain

                world = make_world(self.solution, truth, self.likelihood)
                sums = run_plain(world, seed, count, horizon)
            total += sums
        return total


def agent_curves(
    solution: Solution, agent: str, paths: int, horizon: int, seed: int, likelihood: str = "joint"
) -> pd.DataFrame:
    """The curves of one agent on the plain simulator, with each parameter in turn as the truth."""
    import pandas as pd

    from pmdp.simulation.plain import make_world, run_plain

    number = AGENTS.index(agent)
    home = home_state(solution) if number == RECURRENT else 0
    frames = []
    for truth in range(len(solution.gain)):
        world = make_world(solution, truth, likelihood)
        streams = Streams.of(seed, solution.problem, truth, "agents").batch(number)
        sums = np.zeros((horizon, COLUMNS))
        for block, count in _blocks(streams, range(paths)):
            sums += run_plain(world, block, count, horizon, number, home)
        frames.append(to_curves(solution, truth, sums, paths))
    return pd.concat(frames, ignore_index=True)


def _blocks(streams: Streams, paths: range) -> Iterator[tuple[np.random.SeedSequence, int]]:
    if paths.start % BLOCK:
        raise ValueError(f"a range of paths must begin on a multiple of {BLOCK}")
    for first in paths[::BLOCK]:
        yield streams.block(first // BLOCK), min(BLOCK, paths.stop - first)
