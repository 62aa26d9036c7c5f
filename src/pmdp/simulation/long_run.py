"""A longer run with fewer paths, to see where regret and informative steps are heading.

Growth between two times is a difference along each path, and sums at single times cannot give its
standard error. The paths are therefore run in independent batches, whose spread does.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.problem.finite import informative_pairs
from pmdp.runtime.progress import progress
from pmdp.simulation.curves import COLUMNS, INFORMATIVE, POSTERIOR_ERROR, REGRET, estimates
from pmdp.simulation.least_errors import missed_chance
from pmdp.simulation.streams import Streams
from pmdp.simulation.tuned.simulator import Simulator

if TYPE_CHECKING:
    import pandas as pd

_BATCHES = 20


def checkpoints(horizon: int, *more: int) -> Indices:
    """Eight times in each doubling, among them half, a quarter, … of the horizon; and `more`."""
    times = (horizon / 2 ** (np.arange(8 * horizon.bit_length()) / 8)).astype(int)
    return np.unique(np.array([*times, *more]).clip(1, horizon))


def long_curves(simulator: Simulator, paths: int, horizon: int, seed: int) -> pd.DataFrame:
    """The rows of `long.csv`. Growth and the late share cover the steps after t // 2, up to t."""
    import pandas as pd

    problem, t = simulator.solution.problem, checkpoints(horizon)
    sizes = np.diff(np.linspace(0, paths, min(_BATCHES, paths) + 1).astype(int))
    kinds = informative_pairs(problem, simulator.likelihood)[simulator.solution.choice]
    all_alike, frames = kinds.all() or not kinds.any(), []
    for truth, theta in enumerate(progress(problem.thetas, "long runs")):
        streams = Streams.of(seed, problem, truth, "long")
        total, growth, late = np.zeros((horizon, COLUMNS)), [], []
        for number, size in enumerate(sizes):
            sums = simulator.sums(truth, streams.batch(number), range(size), horizon)
            regret, informed = np.r_[0, sums[:, REGRET]], np.r_[0, sums[:, INFORMATIVE].cumsum()]
            growth.append((regret[t] - regret[t // 2]).clip(0) / size)
            late.append((informed[t] - informed[t // 2]) / (t - t // 2) / size)
            total += sums
        found = estimates(simulator.solution, truth, total, paths, simulator.likelihood)
        regret, error = ([x[t - 1] for x in found[column]] for column in (REGRET, POSTERIOR_ERROR))
        # An undrawn path could differ by one informative step, unless all steps are alike.
        one_step = np.zeros(len(t)) if all_alike else missed_chance(paths) / (t - t // 2)
        measures = {
            "regret": regret[:2],
            "posterior_error": error[:2],
            "regret_growth": _batch_mean(np.array(growth), sizes, regret[2]),
            "late_informative_fraction": _batch_mean(np.array(late), sizes, one_step),
        }
        columns: dict[str, object] = {"theta": [theta] * len(t), "t": t}
        for name, (mean, spread) in measures.items():
            columns |= {name: mean, f"{name}_se": spread}
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def _batch_mean(means: Floats, sizes: Indices, least_error: Floats) -> tuple[Floats, Floats]:
    mean = np.average(means, axis=0, weights=sizes)
    spread = np.average((means - mean) ** 2, axis=0, weights=sizes)
    return mean, np.maximum(np.sqrt(spread / (len(sizes) - 1 or np.nan)), least_error)
