"""`pmdp.simulate`, and the curves of an agent under each parameter of a list."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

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
from pmdp.simulation.curves import pooled_curves, to_curves
from pmdp.simulation.grid_error import curves_of_grids, shared_out
from pmdp.simulation.grids import grid_for
from pmdp.simulation.mismatch import solve_truth
from pmdp.simulation.own_agent import AgentFailed
from pmdp.simulation.runner import Runner
from pmdp.solver.solution import Solution, solve_finite
from pmdp.text.labels import find_label, label_text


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
        return trial.on_a_range(problem, theta, truth)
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
        run, paths = self._runner(believed, true), self.paths
        if theta is None:
            return pooled_curves(true, None, run.under_prior(paths))
        if point is not None:
            return pooled_curves(true, point, [(0, run(0, paths), paths)])
        k = find_label("theta", theta, true.problem.thetas)
        thompson = self.agent == "thompson" and truth is None
        foreign = callable(self.agent) or truth is not None
        sums = run(k, paths)
        return to_curves(true, k, sums, paths, self.likelihood, thompson=thompson, foreign=foreign)

    def on_a_range(
        self, problem: RangeProblem, theta: object, truth: Problem | None
    ) -> pd.DataFrame:
        """With several unknowns the paths are shared among grids, whose error then counts."""
        frames = [
            replace(self, paths=paths, seed=seed)._on_one_grid(problem, theta, truth)
            for paths, seed in shared_out(problem, self.paths, self.seed)
        ]
        if problem.unknowns == 1:
            return frames[0]
        return curves_of_grids(frames, under_prior=theta is None)

    def _on_one_grid(
        self, problem: RangeProblem, theta: object, truth: Problem | None
    ) -> pd.DataFrame:
        """If the truth is a value of the range, the agent's points crowd about it."""
        laid = partial(
            grid_for, problem, horizon=self.horizon, likelihood=self.likelihood, seed=self.seed
        )
        batched = is_batched(self.agent)
        if theta is None or truth is not None:
            return self.on_values(laid(None, shown=batched)[0], theta, truth)
        point = problem.thetas.point(theta)
        grid, k = laid(point)
        # A batched agent sees the points, which would give the truth away.
        believed = laid(None, shown=True)[0] if batched else grid
        sums = self._runner(believed, grid)(k, self.paths)
        return pooled_curves(grid, problem.thetas.label(point), [(k, sums, self.paths)])

    def _runner(self, believed: Solution, true: Solution) -> Runner:
        return Runner(
            believed, true, self.agent, self.horizon, self.seed, self.likelihood, self.problem
        )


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
