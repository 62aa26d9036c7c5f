"""The plain simulator's loop in Python, for an agent that the user wrote.

A function is given the posterior at every step. A class keeps its own memory: each path has a new
instance, which is asked to `act`, and is then told what happened through `observe`.
"""

import traceback
from bisect import bisect_right
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from pmdp.agents.agent import Agent, class_of, require_agent, require_call
from pmdp.agents.catalogue import Function, Own
from pmdp.arrays import Floats, Indices
from pmdp.errors import InputError
from pmdp.problem.base import Problem
from pmdp.simulation.curves import COLUMNS, GAIN_REGRET, INFORMATIVE, POSTERIOR_ERROR, REGRET
from pmdp.simulation.plain import NEGLIGIBLE, Impossible, World, recompute_posterior
from pmdp.solver.solution import Solution

_METHODS = {"act": ("state",), "observe": ("state", "action", "reward", "next_state")}


class AgentFailed(InputError):
    """The user's agent raised `__cause__`, at the `place` in the run that the message names."""

    def __init__(self, place: str, error: BaseException) -> None:
        frames = error.__traceback__
        while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("pmdp."):
            frames = frames.tb_next
        theirs = "".join(traceback.format_exception(type(error), error, frames)).rstrip()
        super().__init__(f"the agent failed {place}:\n{theirs}")
        self.place = place


class OwnAgent:
    """A user's function or class, spoken to in labels and answering in positions.

    `solution` is of the finite problem that is simulated. An instance of a class is given `shown`,
    the problem as the user made it, which has the same states and actions.
    """

    def __init__(self, agent: Own, solution: Solution, shown: Problem) -> None:
        self.has_memory = class_of(agent) is not None
        self._make: Any = agent
        self._shown, self._problem = shown, solution.problem
        # A class needs only `available`.
        self._agent = Agent(solution, "thompson" if self.has_memory else cast(Function, agent))
        self._actions = [self._problem.actions[a] for a in self._problem.pair_action]
        require_agent(agent)

    def begin(self, random: np.random.Generator) -> None:
        """Start a path."""
        self._random = random
        if self.has_memory:
            self._instance = self._make(self._shown, random)
            for name, arguments in _METHODS.items():
                method = getattr(self._instance, name, None)
                require_call(method, f"the agent's method {name}", arguments)

    def pair(self, posterior: Floats, s: int) -> int:
        """The pair that the agent takes in the state at position s."""
        if self.has_memory:
            return self._agent.available(s, self._instance.act(self._problem.states[s]))
        return self._agent.pair(posterior, s, 0, self._random)

    def tell(self, s: int, pair: int, reward: float, after: int) -> None:
        """Report a step to a class. The reward is withheld if the problem's are not seen."""
        states, seen = self._problem.states, reward if self._problem.rewards_seen else None
        self._instance.observe(states[s], self._actions[pair], seen, states[after])


def run_own(
    world: World,
    reward_of: Callable[[int], float],
    agent: OwnAgent,
    seed: np.random.SeedSequence,
    paths: range,
    horizon: int,
) -> Floats:
    """The sums of the `paths`, one after another. `reward_of` is given an observation of the world.

    The agent has random numbers of its own. A class does not go by our posterior, so an observation
    that leaves no parameter possible does not stop it: the posterior error is NaN from there on.
    """
    nature, random = map(np.random.default_rng, seed.spawn(2))
    laws = np.split(world.probability, world.offsets[1:-1])
    # Each ends on its last possible observation, which so takes whatever rounding leaves over.
    thresholds = [np.trim_zeros(law, "b").cumsum()[:-1].tolist() for law in laws]
    sums, rivals = np.zeros((horizon, COLUMNS)), 1.0 * world.wrong
    history = np.empty(horizon, np.int64)
    for path in paths:
        state, posterior, steps, t = world.start, world.prior.copy(), [], -1
        try:
            agent.begin(random)
            for t, u in enumerate(nature.random(horizon).tolist()):
                pair = agent.pair(posterior, state)
                seen = history[t] = world.offsets[pair] + bisect_right(thresholds[pair], u)
                if agent.has_memory:
                    agent.tell(state, pair, reward_of(seen), world.next_state[seen])
                state = world.next_state[seen]
                posterior = _updated(world, posterior, history[: t + 1], not agent.has_memory)
                steps.append((pair, state, posterior.dot(rivals)))
        except (Impossible, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            place = f"on path {path + 1}, " + (f"at step {t + 1}" if t >= 0 else "before step 1")
            raise failure(place, error) from error
        pairs, states, errors = map(np.array, zip(*steps, strict=True))
        regret = world.action_gap[pairs].cumsum()
        values = np.column_stack([regret, regret + world.bias[states], errors])
        columns = np.array([REGRET, GAIN_REGRET, POSTERIOR_ERROR])
        sums[:, columns] += values
        sums[:, columns + 1] += values**2
        sums[:, INFORMATIVE] += world.informative[pairs]
    return sums


def failure(place: str, error: BaseException) -> InputError:
    """What to raise for an `error` at a `place` in a run: with a traceback if it is the user's."""
    frames = traceback.walk_tb(error.__traceback__)
    ours = all(frame.f_globals.get("__name__", "").startswith("pmdp.") for frame, _ in frames)
    if isinstance(error, InputError) and ours:
        return InputError(f"{place}: {error}")
    return AgentFailed(place, error)


def _updated(world: World, posterior: Floats, history: Indices, strict: bool) -> Floats:
    """The posterior after the last observation of `history`."""
    likelihood = world.likelihood[history[-1]]
    total = posterior.dot(likelihood)
    if not total < NEGLIGIBLE:  # NaN stays NaN
        return posterior * likelihood / total
    with np.errstate(divide="ignore", invalid="ignore"):
        if not recompute_posterior(posterior, world.prior, world.likelihood, history) and strict:
            raise Impossible(history[-1])
    return posterior
