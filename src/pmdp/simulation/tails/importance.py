"""Posterior error far below 1 / paths, by importance sampling.

At large t the error comes from rare paths that favour a rival. Each rival's expected weight is
estimated by populations of paths that are steered towards it (`particles.py`, `guides.py`), and the
error is the sum over rivals. An error that stays large needs no steering, and plain paths give it.
Independent populations give the standard error, and grow until it meets its target.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.problem.finite import likelihood_table
from pmdp.runtime.progress import progress
from pmdp.simulation.streams import Streams
from pmdp.simulation.tails.guides import guides_for, unguided
from pmdp.simulation.tails.particles import Course, Guides, run_populations
from pmdp.solver.solution import Solution

if TYPE_CHECKING:
    import pandas as pd

TARGET_ERROR = 0.07  # relative, at the horizon
ROUGH_ERROR = 0.2  # enough to show a curve's shape
SMALLEST = 1e-303  # a smaller error is reported as 0, with this as its standard error
POPULATIONS = 32
_EARLIER = 1.5  # times the target, at times before the horizon
_STUDENT = 1.16  # makes four standard errors from so few populations cover as normal ones would
_NEARBY = 12  # steps
_LARGE = 0.1  # an error that plain paths resolve
_NEGLIGIBLE = 1e-4  # a rival's share of the error
_MOST_STEPS = 1e8  # for one parameter among ten: some ten seconds


def tail_curves(
    solution: Solution,
    horizon: int,
    seed: int,
    likelihood: str = "joint",
    target: float = TARGET_ERROR,
) -> pd.DataFrame:
    """The rows of `tails.csv`."""
    import pandas as pd

    thetas = solution.problem.thetas
    sampler = _Sampler(solution, horizon, seed, likelihood)
    curves = [sampler.curve(k, target) for k in progress(range(len(thetas)), "tails")]
    error, spread = np.concatenate(curves, axis=1)
    return pd.DataFrame(
        {
            "theta": [theta for theta in thetas for _ in range(horizon)],
            "t": np.tile(np.arange(1, horizon + 1), len(thetas)),
            "posterior_error": error,
            "posterior_error_se": spread,
        }
    )


def tail_curve(
    solution: Solution,
    truth: int,
    horizon: int,
    seed: int,
    likelihood: str = "joint",
    target: float = TARGET_ERROR,
) -> tuple[Floats, Floats]:
    """Posterior error and its standard error for t = 1 … horizon.

    Paths are added until the error at the horizon meets `target` or the work limit is hit.
    In that case both are NaN from the first time at which the target is missed.
    """
    return _Sampler(solution, horizon, seed, likelihood).curve(truth, target)


@dataclass(frozen=True)
class _Part:
    """The weight of one rival, or of all of them if `rival` is the truth."""

    rival: int
    size: int  # of a population
    value: Floats  # (T,)
    spread: Floats  # (T,)
    steps: int


class _Sampler:
    def __init__(self, solution: Solution, horizon: int, seed: int, likelihood: str) -> None:
        problem = solution.problem
        self.solution, self.horizon, self.seed = solution, horizon, seed
        self.table = likelihood_table(problem, likelihood)
        scaled = self.table / self.table[problem.prior > 0].max(axis=0).clip(1e-300)
        self.course = Course(
            problem.start,
            np.array(problem.prior),
            solution.choice.T.copy(),
            np.array(problem.offsets),
            np.array(problem.next_state),
            scaled.T.copy(),
        )

    def curve(self, truth: int, target: float) -> tuple[Floats, Floats]:
        prior = self.course.prior
        if prior[truth] == 0 or np.count_nonzero(prior) == 1:
            return np.full(self.horizon, float(prior[truth] == 0)), np.zeros(self.horizon)
        parts = self._first_parts(truth)
        # More parameters make each step dearer, and there are more of them to share the time.
        allowance = _MOST_STEPS * min(1, (20 / (len(prior) + 10)) ** 2)
        allowed = np.r_[np.full(self.horizon - 1, _EARLIER * target), target]
        while True:
            error = np.sum([part.value for part in parts], axis=0)
            spreads = np.array([part.spread for part in parts])
            spread = np.hypot.reduce(spreads, axis=0)
            relative = np.where(spread > SMALLEST, spread / error.clip(1e-6 * spread + 1e-308), 0)
            worst = int((relative / allowed).argmax())
            if relative[worst] <= allowed[worst]:
                break
            i = int(spreads[:, worst].argmax())
            growth = np.clip(1.5 * (relative[worst] / allowed[worst]) ** 2, 2, 8)
            allowance -= growth * parts[i].steps
            if allowance < 0:
                # Past this point the paths that matter are missed, by the spread as by the mean.
                trusted = np.where(np.logical_and.accumulate(relative <= target), 1, np.nan)
                error, spread = error * trusted, spread * trusted
                break
            others = error[-1] - parts[i].value[-1]
            parts[i] = self._part(truth, parts[i].rival, int(growth * parts[i].size), others)
        if (error < SMALLEST).any():
            possible = np.arange(self.horizon) < self._last_doubt(truth)
            spread = np.where(error < SMALLEST, np.maximum(spread, SMALLEST) * possible, spread)
        return np.where(error < SMALLEST, 0, error.clip(max=1)), spread

    def _first_parts(self, truth: int) -> list[_Part]:
        count = len(self.course.prior)
        size = int(np.clip(1e6 / (self.horizon * count * (count + 10)), 4, 64))
        if self._part(truth, truth, 1, 0).value[-1] >= _LARGE:
            return [self._part(truth, truth, size, 0)]
        parts: list[_Part] = []
        for rival in self._rivals(truth):
            parts.append(self._part(truth, rival, size, sum(part.value[-1] for part in parts)))
        return parts

    def _rivals(self, truth: int) -> Indices:
        """Nearest first, so that the far ones can be dropped once they are negligible."""
        order = np.argsort(-np.sqrt(self.table) @ np.sqrt(self.table[truth]), kind="stable")
        return order[(order != truth) & (self.course.prior[order] > 0)]

    def _guides(self, truth: int, rival: int) -> Guides:
        if rival == truth:
            return unguided(self.solution, truth)
        return guides_for(self.solution, self.table, truth, rival)

    def _part(self, truth: int, rival: int, size: int, others: float) -> _Part:
        """Run the populations. `others` is what the other rivals weigh at the horizon."""
        streams = Streams.of(self.seed, self.solution.problem, truth, "tails").batch(int(rival))
        random, guides = np.random.default_rng(streams.block(size)), self._guides(truth, rival)
        stop = _NEGLIGIBLE * max(others, 0.0)
        found = run_populations(self.course, guides, random, POPULATIONS, size, self.horizon, stop)
        stopped = np.isnan(found[:, 0]).mean(axis=0)
        found[np.isnan(found)] = 0
        total, norm = found.sum(axis=0), np.hypot.reduce(found)  # tiny squares would vanish
        variance = (POPULATIONS * (norm / total.clip(1e-308)) ** 2 - 1).clip(0) / (POPULATIONS - 1)
        (value, bound), (spread, doubt) = total / POPULATIONS, np.sqrt(variance)
        # A low estimate tends to come with a low spread, so nearby times have a say in it.
        nearby = np.convolve(np.pad(spread, _NEARBY, "edge"), np.ones(2 * _NEARBY + 1), "valid")
        spread = _STUDENT * np.maximum(spread, nearby / (2 * _NEARBY + 1))
        # One path that nobody drew could carry this much, and so could a run that was stopped.
        spread = np.maximum(spread * value, 2 * bound / (size * POPULATIONS)) + stop * stopped
        # Populations that disagree even on the bound are too small, and probably far too low.
        spread *= np.where((doubt > 0.4) & (stopped == 0), 100, 1)
        return _Part(rival, size, value, spread, int(size * POPULATIONS * (1 - stopped).sum()))

    def _last_doubt(self, truth: int) -> int:
        """The last time, up to the horizon, at which some path can leave a rival any weight."""
        problem, last = self.solution.problem, 0
        pair = problem.observation_pair
        played = np.isin(pair, self.solution.choice[problem.prior > 0])
        for rival in self._rivals(truth):
            kept = played & (problem.probability[truth] > 0) & (self.table[rival] > 0)
            source, target = problem.pair_state[pair[kept]], problem.next_state[kept]
            states = np.array([problem.start])
            for t in range(1, len(problem.states) + 1):
                states = np.unique(target[np.isin(source, states)])
                if not len(states):
                    break
                last = max(last, t)
                if t in (self.horizon, len(problem.states)):  # or the path has met a cycle
                    return self.horizon
        return last
