"""Run one agent under one true parameter, on whichever simulator can run it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from pmdp.agents.agent import is_batched
from pmdp.agents.catalogue import OWN_STREAM, THOMPSON, Own, agent_number
from pmdp.agents.compiled import CompiledAgent, compile_agent
from pmdp.agents.model import Model
from pmdp.arrays import Floats, Indices
from pmdp.errors import InputError
from pmdp.problem.base import Problem
from pmdp.problem.finite import FiniteProblem, GridProblem
from pmdp.runtime.progress import progress
from pmdp.simulation.batched import ImpossibleOnPath, Worlds, batch_size, run_batch
from pmdp.simulation.curves import COLUMNS, POSTERIOR_ERROR
from pmdp.simulation.mismatch import relocate
from pmdp.simulation.own_agent import OwnAgent, run_own
from pmdp.simulation.plain import Impossible, World, make_world, run_plain
from pmdp.simulation.rewards import Rewards
from pmdp.simulation.streams import BLOCK, Streams
from pmdp.solver.solution import Solution
from pmdp.text.labels import label_text

if TYPE_CHECKING:
    from pmdp.simulation.tuned.simulator import Simulator

_OWN_STEPS = 200_000  # of a user's agent between two updates of the progress bar
_ROWS = 2**21  # of sums, horizon times truths, that a batched run holds at once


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
        if is_batched(self.agent):
            return next(self._batched(np.array([k]), paths))[1]
        world, seen = self._world(k)
        streams = Streams.of(self.seed, problem, k, "agents")
        try:
            if callable(self.agent):
                own = OwnAgent(self.agent, self.solution, self.shown or self.solution.problem)
                reward_of = partial(self._rewards(k, seen).one, k)
                sums = self._own_sums(own, world, reward_of, streams, paths)
            else:
                sums = self._plain_sums(world, streams.batch(agent_number(self.agent)), paths)
        except Impossible as error:
            raise self._impossible(k, error.args[0]) from None
        if world.truth < 0:
            sums[:, POSTERIOR_ERROR : POSTERIOR_ERROR + 2] = np.nan
        return sums

    def under_prior(self, paths: int) -> Iterator[tuple[int, Floats, int]]:
        """Draw a truth for each path. Yields each that was drawn, with its sums and its paths."""
        prior, random = self.true.problem.prior, np.random.default_rng(self.seed)
        if not is_batched(self.agent):
            counts = random.multinomial(paths, prior).tolist()
            for k in progress(np.flatnonzero(counts).tolist(), "true values"):
                yield k, self(k, counts[k]), counts[k]
            return
        # The paths of a batch mix their truths. Only a long horizon needs several groups of them.
        live = np.flatnonzero(prior)
        count = min(len(live), -(-len(live) * self.horizon // _ROWS))
        groups = [live[first::count] for first in range(count)]
        sizes = random.multinomial(paths, [prior[each].sum() / prior.sum() for each in groups])
        for group, size in zip(groups, sizes.tolist(), strict=True):
            if size:
                yield from self._batched(group, size)

    @cached_property
    def _simulator(self) -> Simulator:
        from pmdp.simulation.tuned.simulator import Simulator

        return Simulator(self.solution, self.likelihood)

    @cached_property
    def _compiled(self) -> CompiledAgent:
        number = THOMPSON if callable(self.agent) else agent_number(self.agent)
        return compile_agent(self.solution, number, self.horizon, self.likelihood)

    @cached_property
    def _model(self) -> Model:
        return Model(self.solution)

    def _world(self, k: int) -> tuple[World, Indices]:
        """The agent's world under parameter k, and where its observations are in `true`."""
        if self.true is self.solution:
            world = make_world(self.solution, k, self.likelihood, self._compiled)
            return world, np.arange(len(world.next_state))
        world = make_world(self.solution, 0, self.likelihood, self._compiled)
        if not isinstance(self.true.problem, GridProblem):
            return relocate(world, self.solution.problem, self.true, k)
        # Other points of the agent's own range, which has the same observations at all of them.
        real = make_world(self.true, k, self.likelihood, self._compiled)
        return world._replace(
            probability=real.probability,
            action_gap=real.action_gap,
            bias=real.bias,
            wrong=(self.solution.choice != self.true.choice[k]).any(axis=1),
        ), np.arange(len(world.next_state))

    def _rewards(self, k: int, seen: Indices) -> Rewards:
        """They have random numbers of their own, so that they change no path's observations."""
        seed = Streams.of(self.seed, self.true.problem, k, "rewards").block(0)
        return Rewards(self.true.problem, seen, np.random.default_rng(seed))

    def _plain_sums(self, world: World, streams: Streams, paths: int) -> Floats:
        sums = np.zeros((self.horizon, COLUMNS))
        for first in progress(range(0, paths, BLOCK), "simulating"):
            seed, count = streams.block(first // BLOCK), min(BLOCK, paths - first)
            sums += run_plain(world, seed, count, self.horizon, strict=True)
        return sums

    def _own_sums(
        self,
        own: OwnAgent,
        world: World,
        reward_of: Callable[[int], float],
        streams: Streams,
        paths: int,
    ) -> Floats:
        sums, size = np.zeros((self.horizon, COLUMNS)), max(1, _OWN_STEPS // self.horizon)
        for first in progress(range(0, paths, size), "simulating"):
            seed = streams.batch(OWN_STREAM).block(first // size)
            these = range(first, min(first + size, paths))
            sums += run_own(world, reward_of, own, seed, these, self.horizon)
        return sums

    def _batched(self, truths: Indices, paths: int) -> Iterator[tuple[int, Floats, int]]:
        """As `under_prior`, for a batched agent and the prior within `truths`."""
        assert callable(self.agent)
        believed, true, first = self.solution.problem, self.true.problem, int(truths[0])
        worlds = Worlds.of(self._world(k)[0] for k in truths.tolist())
        rewards = self._rewards(first, self._world(first)[1])
        size = batch_size(len(believed.prior), self.horizon)
        streams = Streams.of(self.seed, true, first, "agents").batch(OWN_STREAM)
        sums, counts = np.zeros((self.horizon, len(truths), COLUMNS)), np.zeros(len(truths), int)
        weights = true.prior[truths] / true.prior[truths].sum() if len(truths) > 1 else None
        for done in progress(range(0, paths, size), "simulating"):
            for_truths, seed = streams.block(done // size).spawn(2)
            random = np.random.default_rng(for_truths)
            drawn = random.choice(len(truths), min(size, paths - done), p=weights)
            counts += np.bincount(drawn, minlength=len(truths))
            paid = partial(rewards.many, truths[drawn])
            try:
                run_batch(self.agent, self._model, believed, worlds, paid, drawn, seed, sums)
            except ImpossibleOnPath as error:
                raise self._impossible(int(truths[error.args[1]]), error.args[0]) from None
        for j in np.flatnonzero(counts):
            yield int(truths[j]), sums[:, j].copy(), int(counts[j])

    def _impossible(self, k: int, observation: int) -> InputError:
        world, seen = self._world(k)
        allowed = bool(world.likelihood[observation, world.prior > 0].any())
        return _impossible(self.true.problem, k, seen[observation], allowed)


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
