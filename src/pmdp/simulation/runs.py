"""Run any number of paths, block by block."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pmdp.agents.agent import class_of
from pmdp.agents.catalogue import OWN_STREAM, THOMPSON, Own, agent_number
from pmdp.arrays import Floats
from pmdp.errors import InputError, located, notify
from pmdp.problem.base import Problem, require_problem
from pmdp.problem.finite import LIKELIHOODS, FiniteProblem, as_finite
from pmdp.problem.law import in_bins_of
from pmdp.problem.limits import require_within
from pmdp.problem.range_problem import RangeProblem, spread_shares
from pmdp.problem.values import one_of, whole
from pmdp.runtime.progress import progress
from pmdp.simulation.curves import (
    COLUMNS,
    POSTERIOR_ERROR,
    pooled_curves,
    to_curves,
    with_grid_error,
)
from pmdp.simulation.grids import grid_for
from pmdp.simulation.streams import BLOCK, Streams
from pmdp.solver.solution import Solution, solve_finite
from pmdp.text.labels import find_label, label_text

if TYPE_CHECKING:
    import pandas as pd

    from pmdp.agents.compiled import CompiledAgent
    from pmdp.simulation.tuned.simulator import Simulator

_TRUE_VALUES = 512  # evenly spread draws that stand for the prior of a `truth` that is a range
_PATHS_ON_A_GRID, _MOST_GRIDS = 2000, 8
_OWN_STEPS = 200_000  # of a user's agent between two updates of the progress bar


def simulate(
    problem: Problem,
    theta: Any,
    *,
    paths: int = 100_000,
    horizon: int = 1000,
    seed: int = 1,
    likelihood: str = "joint",
    agent: str | Own = "thompson",
    truth: Problem | None = None,
) -> pd.DataFrame:
    """Run an agent with `theta` as the truth, on one thread.

    With `theta=None`, each path draws its own truth from the prior.

    `agent` is a built-in name, a function of (posterior, state, rng) that returns an action, or a
    class. Each path makes one instance of a class, from (problem, rng), and at each step calls its
    `act(state)` and then its `observe(state, action, reward, next_state)`.

    With `truth`, a problem with the same states and actions, the agent still believes `problem`,
    but `theta` is a parameter of `truth`. Thompson sampling in its own problem runs on the tuned
    kernel. Returns one row for each t from 1 to `horizon`, with the columns of `curves.csv`.
    """
    from pmdp.simulation.own_agent import AgentFailed

    require_problem(problem)
    paths, horizon = whole("paths", paths, 1), whole("horizon", horizon, 1)
    require_within("paths", paths)
    require_within("steps in the horizon", horizon)
    seed, likelihood = whole("seed", seed), one_of("likelihood", likelihood, LIKELIHOODS)
    if not callable(agent):
        agent_number(agent)
    try:
        if isinstance(problem, RangeProblem) and truth is None and theta is not None:
            return _at_a_value(problem, theta, paths, agent, horizon, seed, likelihood)
        return _curves(problem, theta, truth, paths, agent, horizon, seed, likelihood)
    except AgentFailed as failure:
        if class_of(agent) or failure.__cause__ is None:
            raise
        # Callers may be catching what their function raises, so it keeps its type.
        failure.__cause__.add_note(f"The agent failed {failure.place}.")
        raise failure.__cause__ from None


def _curves(
    problem: Problem,
    theta: Any,
    truth: Problem | None,
    paths: int,
    agent: str | Own,
    horizon: int,
    seed: int,
    likelihood: str,
) -> pd.DataFrame:
    if isinstance(problem, RangeProblem):
        solution = true = grid_for(problem, None, horizon, likelihood)[0]
    else:
        solution = true = solve_finite(as_finite(problem))
    if truth is not None:
        true, k = _true(problem, truth, theta)
    else:
        k = None if theta is None else find_label("theta", theta, solution.problem.thetas)
    run = Runner(solution, true, agent, horizon, seed, likelihood, problem)
    if k is None:
        counts = np.random.default_rng(seed).multinomial(paths, true.problem.prior).tolist()
        drawn = progress(np.flatnonzero(counts).tolist(), "true values")
        return pooled_curves(true, None, ((i, run(i, counts[i]), counts[i]) for i in drawn))
    if isinstance(truth, RangeProblem):
        label = truth.thetas.label(truth.thetas.point(theta))
        return pooled_curves(true, label, [(k, run(k, paths), paths)])
    thompson, foreign = agent == "thompson" and truth is None, truth is not None or callable(agent)
    return to_curves(true, k, run(k, paths), paths, likelihood, thompson=thompson, foreign=foreign)


def _at_a_value(
    problem: RangeProblem,
    theta: Any,
    paths: int,
    agent: str | Own,
    horizon: int,
    seed: int,
    likelihood: str,
) -> pd.DataFrame:
    """With several unknowns, the points of a grid err by a few percent. So the paths are shared
    among several grids, and the standard errors allow for that."""
    point, several = problem.thetas.point(theta), problem.unknowns > 1
    count, runs = int(np.clip(paths // _PATHS_ON_A_GRID * several, 1, _MOST_GRIDS)), []
    for i, size in enumerate(np.diff(np.linspace(0, paths, count + 1).astype(int)).tolist()):
        own_seed = seed * _MOST_GRIDS + i if several else seed
        grid, k = grid_for(problem, point, horizon, likelihood, seed=own_seed)
        run = Runner(grid, grid, agent, horizon, own_seed, likelihood, problem)
        runs.append((run(k, size), size))
    curves = pooled_curves(grid, problem.thetas.label(point), ((k, *each) for each in runs))
    return with_grid_error(curves, runs) if several else curves


def agent_curves(
    solution: Solution, agent: str, paths: int, horizon: int, seed: int, likelihood: str = "joint"
) -> pd.DataFrame:
    """The curves of one agent on the plain simulator, with each parameter in turn as the truth."""
    import pandas as pd

    from pmdp.agents.compiled import compile_agent
    from pmdp.simulation.plain import make_world, run_plain

    number = agent_number(agent)
    compiled, frames = compile_agent(solution, number, horizon, likelihood), []
    for k in progress(range(len(solution.gain)), agent):
        world = make_world(solution, k, likelihood, compiled)
        streams = Streams.of(seed, solution.problem, k, "agents").batch(number)
        sums = np.zeros((horizon, COLUMNS))
        for block, count in streams.blocks(range(paths)):
            sums += run_plain(world, block, count, horizon)
        frames.append(to_curves(solution, k, sums, paths, likelihood, thompson=number == THOMPSON))
    return pd.concat(frames, ignore_index=True)


def own_curves(
    solution: Solution, agent: Own, paths: int, horizon: int, seed: int, likelihood: str
) -> pd.DataFrame:
    """As `agent_curves`, for the user's function or class."""
    import pandas as pd

    run, frames = Runner(solution, solution, agent, horizon, seed, likelihood, solution.problem), []
    for k, theta in enumerate(solution.problem.thetas):
        with located(f"theta {label_text(theta)}"):
            sums = run(k, paths)
        frames.append(to_curves(solution, k, sums, paths, likelihood, thompson=False, foreign=True))
    return pd.concat(frames, ignore_index=True)


def _true(problem: Problem, truth: Problem, theta: Any) -> tuple[Solution, int | None]:
    """`truth`, solved and starting where `problem` does, and the position of `theta` in it."""
    from pmdp.simulation.mismatch import true_positions

    k = None
    with located("truth"):
        require_problem(truth)
        truth = in_bins_of(problem, truth)
        if isinstance(truth, RangeProblem):
            draws = truth.quantiles(spread_shares(_TRUE_VALUES, truth.unknowns))
            k, truth = (
                (None, truth.at(draws))
                if theta is None
                else (0, truth.at(truth.thetas.point(theta)))
            )
        truth = as_finite(truth)
        true = solve_finite(truth)
    if k is None and theta is not None:
        k = find_label("theta", theta, truth.thetas)
    start = int(true_positions(problem.outline, truth)[0][problem.start])
    if truth.start not in (0, start):
        message = f"paths start in the problem's initial state, {label_text(problem.initial_state)}"
        notify(f"{message}, not in that of truth")
    return replace(true, problem=replace(truth, start=start)), k


@dataclass(frozen=True)
class Runner:
    """Runs an agent that believes `solution`, under the parameters of `true`.

    An agent that is a class is given the problem `shown`.
    """

    solution: Solution
    true: Solution
    agent: str | Own
    horizon: int
    seed: int
    likelihood: str
    shown: Any = None

    def __call__(self, k: int, paths: int) -> Floats:
        """The sums of `paths` paths under parameter k."""
        problem = self.true.problem
        if self.agent == "thompson" and self.true is self.solution and problem.prior[k] > 0:
            streams = Streams.of(self.seed, problem, k)
            return self._simulator.sums(k, streams, range(paths), self.horizon)
        return self._plain_sums(k, paths)

    @cached_property
    def _simulator(self) -> Simulator:
        from pmdp.simulation.tuned.simulator import Simulator

        return Simulator(self.solution, self.likelihood)

    @cached_property
    def _compiled(self) -> CompiledAgent:
        from pmdp.agents.compiled import compile_agent

        number = THOMPSON if callable(self.agent) else agent_number(self.agent)
        return compile_agent(self.solution, number, self.horizon, self.likelihood)

    def _plain_sums(self, k: int, paths: int) -> Floats:
        from pmdp.simulation.mismatch import relocate
        from pmdp.simulation.own_agent import OwnAgent, run_own
        from pmdp.simulation.plain import Impossible, make_world, run_plain

        solution, true, agent, horizon = self.solution, self.true, self.agent, self.horizon
        own = OwnAgent(agent, solution, self.shown) if callable(agent) else None
        number = OWN_STREAM if own else agent_number(agent)
        world = make_world(solution, k if true is solution else 0, self.likelihood, self._compiled)
        seen = np.arange(len(world.next_state))
        if true is not solution:
            world, seen = relocate(world, solution.problem, true, k)
        streams = Streams.of(self.seed, true.problem, k, "agents").batch(number)
        sums, size = np.zeros((horizon, COLUMNS)), max(1, _OWN_STEPS // horizon) if own else BLOCK
        try:
            for first in progress(range(0, paths, size), "simulating"):
                block, these = streams.block(first // size), range(first, min(first + size, paths))
                if own:
                    sums += run_own(world, true.problem.reward[seen], own, block, these, horizon)
                else:
                    sums += run_plain(world, block, len(these), horizon, strict=True)
        except Impossible as error:
            allowed = bool(world.likelihood[error.args[0], world.prior > 0].any())
            raise _impossible(true.problem, k, seen[error.args[0]], allowed) from None
        if world.truth < 0:
            sums[:, POSTERIOR_ERROR : POSTERIOR_ERROR + 2] = np.nan
        return sums


def _impossible(truth: FiniteProblem, k: int, seen: int, allowed: bool) -> InputError:
    pair = truth.observation_pair[seen]
    reward = f"reward {truth.reward[seen]:.10g}, " * truth.rewards_seen
    return InputError(
        f"theta {label_text(truth.thetas[k])} gave an observation (state "
        f"{label_text(truth.states[truth.pair_state[pair]])}, action "
        f"{label_text(truth.actions[truth.pair_action[pair]])}, {reward}next state "
        f"{label_text(truth.states[truth.next_state[seen]])}) that the agent holds impossible "
        f"under every parameter {'not ruled out earlier' if allowed else 'of positive weight'}"
    )
