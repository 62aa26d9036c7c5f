"""Thompson sampling on the tuned kernel, for any range of paths."""

from functools import lru_cache

import numpy as np

from pmdp.arrays import Floats
from pmdp.runtime.progress import progress
from pmdp.simulation.curves import COLUMNS
from pmdp.simulation.streams import BLOCK, Streams
from pmdp.simulation.tuned.kernel import run_block
from pmdp.simulation.tuned.packing import Packer, fits_single_precision
from pmdp.solver.solution import Solution


class Simulator:
    """Thompson sampling on the tuned kernel, for one solved problem."""

    def __init__(self, solution: Solution, likelihood: str) -> None:
        self.solution, self.likelihood = solution, likelihood
        self._pack = lru_cache(1)(Packer(solution, likelihood).pack)  # batches share a truth

    def sums(self, truth: int, streams: Streams, paths: range, horizon: int) -> Floats:
        """The sums over a range of paths that begins on a block.

        The plain simulator takes any block whose odds do not fit in single precision.
        """
        fits = fits_single_precision(self.solution.problem, truth)
        total = np.zeros((horizon, COLUMNS))
        for seed, count in progress(streams.blocks(paths), "blocks of paths", len(paths[::BLOCK])):
            sums = run_block(self._pack(truth), seed, count, horizon) if fits else None
            if sums is None or not np.isfinite(sums).all():
                from pmdp.simulation.plain import make_world, run_plain

                world = make_world(self.solution, truth, self.likelihood)
                sums = run_plain(world, seed, count, horizon)
            total += sums
        return total
