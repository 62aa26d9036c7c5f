"""`pmdp.simulate`, and the curves of an agent under each parameter of a list."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmdp.agents.agent import class_of, is_batched, require_agent
from pmdp.agents.catalogue import Own, agent_number
from pmdp.errors import located
from pmdp.problem.base import Problem, require_problem
from pmdp.problem.finite import LIKELIHOODS, as_finite
from pmdp.problem.limits import require_within
from pmdp.problem.range_problem import RangeProblem
from pmdp.problem.values import one_of, whole
from pmdp.simulation.built_in import run_agent
from pmdp.simulation.curves import pooled_curves, to_curves, with_grid_error
from pmdp.simulation.grids import grid_for
from pmdp.simulation.mismatch import solve_truth
from pmdp.simulation.own_agent import AgentFailed
from pmdp.simulation.runner import Runner
from pmdp.solver.solution import Solution, solve_finite
from pmdp.text.labels import find_label, label_text

_PATHS_ON_A_GRID, _MOST_GRIDS = 2000, 8


def simulate(
    problem: Problem,
    theta: object,
    *,
    paths: int = 100_000,
    horizon: int = 1000,
    seed: int = 1,
    likelihood: str = "joint",
    agent: str | Own = "thompson",
    truth: Problem | None = None,
) -> pd.DataFrame:
    """Run an agent on a problem, and average its paths. It takes one thread.

    Parameters
    ----------
    problem
        What the agent believes, on a list or a range.
    theta
        The true parameter. With None, each path draws its own from the prior.
    paths, horizon
        How many paths to average, and how many decisions each has.
    seed
        The same seed gives the same numbers.
    likelihood
        "joint" is exact Bayes. "product" multiplies the laws of the reward and the next state.
    agent
        A built-in name; a function of (posterior, state, rng) that returns an action; or a class.
        Each path makes one instance of a class, from (problem, rng), and at each step calls its
        `act(state)` and then its `observe(state, action, reward, next_state)`. A class with
        `batched = True` is made from (model, paths, rng), and plays many paths at once in arrays.
    truth
        A problem with the same states and actions, in which the paths run while the agent still
        believes `problem`. `theta` is then a parameter of `truth`.

    Returns
    -------
    DataFrame
        One row for each t from 1 to `horizon`, with the columns of `curves.csv`.

    Examples
    --------
    >>> import pmdp
    >>> curves = pmdp.simulate(pmdp.admission(), theta=0.5, paths=10_000, horizon=1000)
    >>> round(curves["regret"].iloc[-1])
    3
    """
    require_problem(problem)
    paths, horizon = whole("paths", paths, 1), whole("horizon", horizon, 1)
    require_within("paths", paths)
    require_within("steps in the horizon", horizon)
    seed, likelihood = whole("seed", seed), one_of("likelihood", likelihood, LIKELIHOODS)
    if callable(agent):
        require_agent(agent)
    else:
        agent_number(agent)
    trial = _Trial(problem, agent, paths, horizon, seed, likelihood)
    try:
        if not isinstance(problem, RangeProblem):
            return trial.on_values(solve_finite(as_finite(problem)), theta, truth)
        if theta is None or truth is not None:
            return trial.on_values(grid_for(problem, None, horizon, likelihood)[0], theta, truth)
        return trial.about_a_point(problem, theta)
    except AgentFailed as failure:
        if class_of(agent) or failure.__cause__ is None:
            raise
        # Callers may be catching what their function raises, so it keeps its type.
        failure.__cause__.add_note(f"The agent failed {failure.place}.")
        raise failure.__cause__ from None


@dataclass(frozen=True)
class _Trial:
    """The checked arguments of `simulate`."""

    problem: Problem
    agent: str | Own
    paths: int
    horizon: int
    seed: int
    likelihood: str

    def on_values(self, believed: Solution, theta: object, truth: Problem | None) -> pd.DataFrame:
        """The agent believes a list, or points that stand for a range whatever the truth is."""
        if truth is None:
            true, point = believed, None
        else:
            true, point = solve_truth(self.problem, truth, theta)
        run, paths = self._runner(believed, true, self.seed), self.paths
        if theta is None:
            return pooled_curves(true, None, run.under_prior(paths))
        if point is not None:
            return pooled_curves(true, point, [(0, run(0, paths), paths)])
        k = find_label("theta", theta, true.problem.thetas)
        thompson = self.agent == "thompson" and truth is None
        foreign = callable(self.agent) or truth is not None
        sums = run(k, paths)
        return to_curves(true, k, sums, paths, self.likelihood, thompson=thompson, foreign=foreign)

    def about_a_point(self, problem: RangeProblem, theta: object) -> pd.DataFrame:
        """The agent believes points of a range that crowd about the truth.

        With several unknowns, the points of a grid err by a few percent. So the paths are shared
        among several grids, and the standard errors allow for that.
        """
        point, seeds = problem.thetas.point(theta), [self.seed]
        if problem.unknowns > 1:
            count = int(np.clip(self.paths // _PATHS_ON_A_GRID, 1, _MOST_GRIDS))
            seeds = [self.seed * _MOST_GRIDS + i for i in range(count)]
        sizes, runs = np.diff(np.linspace(0, self.paths, len(seeds) + 1).astype(int)).tolist(), []
        for seed, size in zip(seeds, sizes, strict=True):
            grid, k = grid_for(problem, point, self.horizon, self.likelihood, seed=seed)
            believed = grid
            if is_batched(self.agent):  # it sees the points, which would give the truth away
                believed = grid_for(problem, None, self.horizon, self.likelihood, seed=seed)[0]
            runs.append((self._runner(believed, grid, seed)(k, size), size))
        curves = pooled_curves(grid, problem.thetas.label(point), ((k, *each) for each in runs))
        return with_grid_error(curves, runs) if problem.unknowns > 1 else curves

    def _runner(self, believed: Solution, true: Solution, seed: int) -> Runner:
        return Runner(believed, true, self.agent, self.horizon, seed, self.likelihood, self.problem)


def agent_curves(
    solution: Solution, agent: str, paths: int, horizon: int, seed: int, likelihood: str = "joint"
) -> pd.DataFrame:
    """The curves of one agent on the plain simulator, with each parameter in turn as the truth."""
    return run_agent(solution, agent, paths, horizon, seed, likelihood).curves


def own_curves(
    solution: Solution, agent: Own, paths: int, horizon: int, seed: int, likelihood: str
) -> pd.DataFrame:
    """As `agent_curves`, for the user's function or class."""
    run, frames = Runner(solution, solution, agent, horizon, seed, likelihood), []
    for k, theta in enumerate(solution.problem.thetas):
        with located(f"theta {label_text(theta)}"):
            sums = run(k, paths)
        frames.append(to_curves(solution, k, sums, paths, likelihood, thompson=False, foreign=True))
    return pd.concat(frames, ignore_index=True)
