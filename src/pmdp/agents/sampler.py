"""Thompson sampling, or another agent, on a real system, one step at a time."""

from __future__ import annotations

import copy
import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pmdp.agents.agent import Agent, agent_name
from pmdp.agents.catalogue import Function
from pmdp.agents.saved import read_saved, write_saved
from pmdp.errors import InputError, located
from pmdp.inference.estimate import as_frame, as_series, coordinates, summarise
from pmdp.problem.base import Problem, require_problem
from pmdp.problem.finite import LIKELIHOODS, as_finite, likelihood_table
from pmdp.problem.observations import find_observations, find_step, nearest_observations
from pmdp.problem.range_problem import RangeProblem
from pmdp.problem.values import number, one_of, whole
from pmdp.solver.solution import Solution, solve_finite
from pmdp.text.labels import Label, as_label, find_label

if TYPE_CHECKING:
    import pandas as pd

    from pmdp.inference import tracking

_REMEMBERED = 10_000  # observations whose position is kept, since finding one takes most of a step


class ThompsonSampler:
    """Chooses actions for a system whose parameter is unknown, and learns from what it sees.

    Call `act` for an action, apply it, and report the result to `observe`. With no `seed`, the
    random numbers differ from run to run. `agent` is a built-in name, or a function of
    (posterior, state, rng) that returns an action.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int | None = None,
        *,
        likelihood: str = "joint",
        agent: str | Function = "thompson",
    ):
        require_problem(problem)
        agent_name(agent)
        self._prepare(problem, one_of("likelihood", likelihood, LIKELIHOODS))
        self._random = np.random.Generator(
            np.random.PCG64(None if seed is None else whole("seed", seed))
        )
        self._believe(
            self._tracker.first() if self._tracker else solve_finite(as_finite(problem)), agent
        )

    def _prepare(self, problem: Problem, likelihood: str) -> None:
        self._problem, self._likelihood, self._steps = problem, likelihood, 0
        self._states = {state: s for s, state in enumerate(problem.states)}
        self._found: dict[tuple[int, int, float], int] = {}
        self._tracker: tracking.Tracker | None = None
        if isinstance(problem, RangeProblem):
            from pmdp.inference.tracking import Tracker

            self._tracker = Tracker(problem, likelihood)

    def _believe(self, solution: Solution, agent: str | Function) -> None:
        """Start from the prior of a finite problem: the user's, or one that stands for a range."""
        finite = self._finite = solution.problem
        self._agent = Agent(solution, agent, self._likelihood)
        with np.errstate(divide="ignore"):
            self._log_likelihood = np.log(likelihood_table(finite, self._likelihood).T)
            self._log_weights = np.log(finite.prior / finite.prior.max())

    @property
    def posterior(self) -> pd.Series:
        """The probability of each parameter, indexed by theta.

        On a range, it is a few hundred weighted draws from the posterior.
        """
        return as_series(self._finite, np.exp(self._log_weights))

    @property
    def estimate(self) -> pd.DataFrame | None:
        """Each unknown's mean, sd, and central 95% from low to high. None unless θ is numeric."""
        if self._tracker:
            return as_frame(self._tracker.estimate())
        points, weights = coordinates(self._finite), np.exp(self._log_weights)
        return as_frame(None if points is None else summarise(points, weights / weights.sum()))

    def act(self, state: Any) -> Label:
        """The agent's action in `state`: by default, that of a sample from the posterior."""
        s = self._state("state", state)
        return self._agent.act(np.exp(self._log_weights), s, self._steps, self._random)

    def observe(self, state: Any, action: Any, reward: Any, next_state: Any) -> None:
        """Update the posterior. The action need not be the one that `act` returned.

        The reward must match the model's to about six digits, or be rounded to cents; it is
        ignored if the problem's rewards are not seen. An observation that no remaining parameter
        allows raises `InputError` and changes nothing.
        """
        problem = self._problem
        s, target = self._state("state", state), self._state("next_state", next_state)
        label = problem.actions[find_label("action", action, problem.actions)]
        pair = self._agent.pairs.get((s, label))
        if pair is None:
            raise InputError(f"action {action!r} is not available in state {state!r}")
        if problem.rewards_seen:
            reward = number("reward", int(reward) if isinstance(reward, bool) else reward)
        step = pair, target, reward if problem.rewards_seen else 0.0
        if step not in self._found:
            if len(self._found) == _REMEMBERED:
                self._found.clear()
            self._found[step] = int(find_observations(problem, *step))
        if (seen := self._found[step]) >= 0 or (
            seen := find_step(problem, *step, self._random)
        ) >= 0:
            if self._learn(seen):
                self._steps += 1
                return
            cause = "the parameters that allow it were ruled out by " + (
                "the prior or by earlier observations"
                if self._tracker
                else "earlier observations"
                if self._finite.prior @ self._finite.probability[:, seen]
                else "the prior"
            )
        elif (nearest := nearest_observations(problem, *step)) >= 0:
            cause = (
                f"no parameter allows that reward; the nearest is {problem.reward[nearest]:.10g}"
            )
        else:
            cause = "no parameter allows that next state"
        raise InputError(
            f"impossible observation (state {state!r}, action {action!r}, reward {reward!r}, "
            f"next state {next_state!r}): {cause}. The posterior is unchanged."
        )

    def _learn(self, seen: int) -> bool:
        """Take in an observation, unless it is impossible."""
        tracker, agent = self._tracker, self._agent
        updated = self._log_weights + self._log_likelihood[seen]
        if possible := bool(self._finite.probability[updated > -np.inf, seen].any()):
            updated -= updated.max()
        if possible and (not tracker or tracker.keeps(seen, updated)):
            self._log_weights = updated
            return True
        if not tracker:
            return False
        random = copy.deepcopy(self._random)  # an impossible observation must use up no draw
        if not (finite := tracker.renewed(seen, random)):
            return False
        old, self._random = self._finite, random
        self._believe(solve_finite(finite), agent.function or str(agent.name))
        if agent.belief >= 0:
            self._agent.belief = tracker.nearest(finite, old.thetas[agent.belief])
        return True

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the sampler as JSON. An earlier file stays whole until the new one is.

        An agent that is a function is not saved: give it to `load` again.
        """
        agent = self._agent
        saved = {
            "likelihood": self._likelihood,
            "log_weights": [x if x > -np.inf else None for x in self._log_weights.tolist()],
            "random": self._random.bit_generator.state,
            "choice": agent.solution.choice.tolist(),  # so that a tie is broken as it was
        }
        if agent.name != "thompson":
            saved |= {"agent": agent.name, "memory": [self._steps, agent.belief]}
        if self._tracker:
            saved["range"] = self._tracker.to_dict(self._finite)
        write_saved(path, self._problem, saved)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], problem: Problem, *, agent: str | Function | None = None
    ) -> ThompsonSampler:
        """Continue exactly where a saved sampler stopped. `problem` must be the one it had.

        `agent` takes over from the saved one, and is needed if that was a function.
        """
        with located(path):
            saved = read_saved(path, problem)
            name = saved.get("agent", "thompson")
            if name is None and agent is None:
                raise InputError(
                    "was saved with a function as its agent; pass it to load as agent="
                )
        agent = name if agent is None else agent
        sampler = cls.__new__(cls)
        sampler._prepare(problem, saved["likelihood"])
        finite = (
            sampler._tracker.restore(saved["range"]) if sampler._tracker else as_finite(problem)
        )
        choice, none = np.array(saved["choice"]), np.zeros(0)
        if agent == "thompson" or callable(agent):  # these need nothing else of a solution
            sampler._believe(Solution(finite, none, none, none, choice, none), agent)
        else:
            sampler._believe(replace(solve_finite(finite), choice=choice), agent)
        sampler._steps, sampler._agent.belief = saved.get("memory", (0, -1))
        sampler._log_weights = np.array([-np.inf if x is None else x for x in saved["log_weights"]])
        sampler._random = np.random.Generator(np.random.PCG64())
        sampler._random.bit_generator.state = saved["random"]
        return sampler

    def _state(self, key: str, state: Any) -> int:
        position = self._states.get(as_label(state))
        return find_label(key, state, self._problem.states) if position is None else position
