"""Regret under the prior of a range, for long horizons, with the paths put where regret arises.

Late regret comes from the few truths near a cut, which plain draws from the prior seldom meet. The
points of a grid crowd there already. So they are divided in order into equal strata, and each
stratum gets the same number of paths. It is run twice, each time under one of its points, drawn by
weight. The two runs are independent, so their difference gives the variance of any statistic.
"""

from dataclasses import dataclass

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.runtime.progress import progress
from pmdp.simulation.curves import REGRET
from pmdp.simulation.runner import Runner
from pmdp.solver.solution import Solution

_MOST_STRATA = 256
_FEWEST_STRATA = 24
_KERNEL_PATHS = 32  # a run of fewer costs the kernel as much


@dataclass(frozen=True)
class Regrets:
    """The regret of each run, times the prior probability of its stratum."""

    t: Indices  # (T,)
    runs: Floats  # (2, strata, T)
    paths: int

    def curve(self) -> tuple[Floats, Floats]:
        """(T,): regret under the prior, and its standard error."""
        return _mean_and_error(self.runs)

    def slope(self, first: int, last: int) -> tuple[float, float]:
        """What regret gains for each unit of log t between two of the times, and its error."""
        early, late = (self.runs[..., self.t.searchsorted(x)] for x in (first, last))
        mean, error = _mean_and_error((late - early) / np.log(last / first))
        return float(mean), float(error)


def prior_regret(
    grid: Solution, agent: str, paths: int, t: Indices, seed: int, likelihood: str
) -> Regrets:
    """About `paths` paths of an agent on a solved `grid`, read at the increasing times `t`."""
    prior = grid.problem.prior
    most = paths // (2 * _KERNEL_PATHS if agent == "thompson" else 2)
    count = min(len(prior), int(np.clip(most, _FEWEST_STRATA, _MOST_STRATA)))
    strata, each = np.array_split(np.arange(len(prior)), count), max(round(paths / count / 2), 1)
    random, runs = np.random.default_rng(seed), np.zeros((2, count, len(t)))
    for half in range(2):
        run = Runner(grid, grid, agent, int(t[-1]), 2 * seed + half, likelihood)
        for h, points in enumerate(progress(strata, "true values")):
            k = random.choice(points, p=prior[points] / prior[points].sum())
            runs[half, h] = prior[points].sum() * run(int(k), each)[t - 1, REGRET] / each
    return Regrets(t, runs, 2 * count * each)


def _mean_and_error(runs: Floats) -> tuple[Floats, Floats]:
    return runs.mean(axis=0).sum(axis=0), np.sqrt(((runs[0] - runs[1]) ** 2).sum(axis=0)) / 2
