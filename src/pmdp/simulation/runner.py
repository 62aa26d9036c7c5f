"""Run one agent under one true parameter, on whichever simulator can run it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pmdp.agents.catalogue import OWN_STREAM, THOMPSON, Own, agent_number
from pmdp.agents.compiled import CompiledAgent, compile_agent
from pmdp.arrays import Floats, Indices
from pmdp.errors import InputError
from pmdp.problem.base import Problem
from pmdp.problem.finite import FiniteProblem
from pmdp.runtime.progress import progress
from pmdp.simulation.curves import COLUMNS, POSTERIOR_ERROR
from pmdp.simulation.mismatch import relocate
from pmdp.simulation.own_agent import OwnAgent, run_own
from pmdp.simulation.plain import Impossible, World, make_world, run_plain
from pmdp.simulation.streams import BLOCK, Streams
from pmdp.solver.solution import Solution
from pmdp.text.labels import label_text

if TYPE_CHECKING:
    from pmdp.simulation.tuned.simulator import Simulator

_OWN_STEPS = 200_000  # of a user's agent between two updates of the progress bar


@dataclass(frozen=True)
class Runner:
    """Runs an agent that believes `solution`, under the parameters of `true`.

    An agent that is a class is given the problem `shown`, or else that of `solution`.
    """

    solution: Solution
    true: Solution
    agent: str | Own
    horizon: int
    seed: int
    likelihood: str
    shown: Problem | None = None

    def __call__(self, k: int, paths: int) -> Floats:
        """The sums of `paths` paths under parameter k."""
        problem = self.true.problem
        if self.agent == "thompson" and self.true is self.solution and problem.prior[k] > 0:
            streams = Streams.of(self.seed, problem, k)
            return self._simulator.sums(k, streams, range(paths), self.horizon)
        world, seen = self._world(k)
        streams = Streams.of(self.seed, problem, k, "agents")
        try:
            if callable(self.agent):
                own = OwnAgent(self.agent, self.solution, self.shown or self.solution.problem)
                sums = self._own_sums(own, world, problem.reward[seen], streams, paths)
            else:
                sums = self._plain_sums(world, streams.batch(agent_number(self.agent)), paths)
        except Impossible as error:
            allowed = bool(world.likelihood[error.args[0], world.prior > 0].any())
            raise _impossible(problem, k, seen[error.args[0]], allowed) from None
        if world.truth < 0:
            sums[:, POSTERIOR_ERROR : POSTERIOR_ERROR + 2] = np.nan
        return sums

    @cached_property
    def _simulator(self) -> Simulator:
        from pmdp.simulation.tuned.simulator import Simulator

        return Simulator(self.solution, self.likelihood)

    @cached_property
    def _compiled(self) -> CompiledAgent:
        number = THOMPSON if callable(self.agent) else agent_number(self.agent)
        return compile_agent(self.solution, number, self.horizon, self.likelihood)

    def _world(self, k: int) -> tuple[World, Indices]:
        """The agent's world under parameter k, and where its observations are in `true`."""
        if self.true is self.solution:
            world = make_world(self.solution, k, self.likelihood, self._compiled)
            return world, np.arange(len(world.next_state))
        world = make_world(self.solution, 0, self.likelihood, self._compiled)
        return relocate(world, self.solution.problem, self.true, k)

    def _plain_sums(self, world: World, streams: Streams, paths: int) -> Floats:
        sums = np.zeros((self.horizon, COLUMNS))
        for first in progress(range(0, paths, BLOCK), "simulating"):
            seed, count = streams.block(first // BLOCK), min(BLOCK, paths - first)
            sums += run_plain(world, seed, count, self.horizon, strict=True)
        return sums

    def _own_sums(
        self, own: OwnAgent, world: World, rewards: Floats, streams: Streams, paths: int
    ) -> Floats:
        sums, size = np.zeros((self.horizon, COLUMNS)), max(1, _OWN_STEPS // self.horizon)
        for first in progress(range(0, paths, size), "simulating"):
            seed = streams.batch(OWN_STREAM).block(first // size)
            these = range(first, min(first + size, paths))
            sums += run_own(world, rewards, own, seed, these, self.horizon)
        return sums


def _impossible(truth: FiniteProblem, k: int, seen: int, allowed: bool) -> InputError:
    pair = truth.observation_pair[seen]
    reward = f"reward {truth.reward[seen]:.10g}, " if truth.rewards_seen else ""
    return InputError(
        f"theta {label_text(truth.thetas[k])} gave an observation (state "
        f"{label_text(truth.states[truth.pair_state[pair]])}, action "
        f"{label_text(truth.actions[truth.pair_action[pair]])}, {reward}next state "
        f"{label_text(truth.states[truth.next_state[seen]])}) that the agent holds impossible "
        f"under every parameter {'not ruled out earlier' if allowed else 'of positive weight'}"
    )
