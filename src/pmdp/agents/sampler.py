"""Thompson sampling, or another agent, on a real system, one step at a time."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pmdp.agents.agent import Agent, agent_name
from pmdp.agents.catalogue import Function
from pmdp.agents.saved import read_saved, write_saved
from pmdp.errors import InputError, located
from pmdp.inference.estimate import as_frame, as_series
from pmdp.inference.posterior import posterior_of
from pmdp.problem.base import Problem, require_problem
from pmdp.problem.finite import LIKELIHOODS
from pmdp.problem.observations import find_observations, find_step, nearest_observations
from pmdp.problem.values import number, one_of, whole
from pmdp.solver.solution import Solution
from pmdp.text.labels import Label, as_label, find_label

if TYPE_CHECKING:
    import pandas as pd

_REMEMBERED = 10_000  # observations whose position is kept, since finding one takes most of a step


class ThompsonSampler:
    """Chooses actions for a system whose parameter is unknown, and learns from what it sees.

    Call `act` for an action, apply it, and report the result to `observe`.

    Parameters
    ----------
    problem
        The model of the system, with a list or a range of parameters.
    seed
        With none, the random numbers differ from run to run.
    likelihood
        "joint" for exact Bayes, or "product" for the paper's product of marginals.
    agent
        A built-in name, or a function of (posterior, state, rng) that returns an action.

    Examples
    --------
    >>> import pmdp
    >>> sampler = pmdp.ThompsonSampler(pmdp.inventory(thetas=[2, 8]), seed=1)
    >>> sampler.act(0)
    'restock'
    >>> sampler.observe(0, "restock", reward=-35.01, next_state=21)
    >>> int(sampler.posterior.idxmax())
    8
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
        self._posterior.start()
        self._agent = Agent(self._posterior.solved(), agent, self._posterior.likelihood)

    def _prepare(self, problem: Problem, likelihood: str) -> None:
        self._problem, self._steps = problem, 0
        self._posterior = posterior_of(problem, likelihood)
        self._states = {state: s for s, state in enumerate(problem.states)}
        self._found: dict[tuple[int, int, float], int] = {}

    @property
    def posterior(self) -> pd.Series:
        """The probability of each parameter, indexed by theta.

        On a range, it is a few hundred weighted draws from the posterior.
        """
        return as_series(self._posterior.values, np.exp(self._posterior.log_weights))

    @property
    def estimate(self) -> pd.DataFrame | None:
        """Each unknown's mean, sd, and central 95% from low to high. None unless θ is numeric."""
        return as_frame(self._posterior.estimate())

    def act(self, state: object) -> Label:
        """The agent's action in `state`: by default, that of a sample from the posterior."""
        s = self._state("state", state)
        return self._agent.act(np.exp(self._posterior.log_weights), s, self._steps, self._random)

    def observe(self, state: object, action: object, reward: object, next_state: object) -> None:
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
        paid = 0.0
        if problem.rewards_seen:
            reward = paid = number("reward", int(reward) if isinstance(reward, bool) else reward)
        step = pair, target, paid
        if step not in self._found:
            if len(self._found) == _REMEMBERED:
                self._found.clear()
            self._found[step] = int(find_observations(problem, *step))
        seen = self._found[step]
        if seen < 0:
            seen = find_step(problem, *step, self._random)
        if seen >= 0 and self._posterior.update(seen, self._random):
            self._steps += 1
            if self._posterior.values is not self._agent.solution.problem:
                self._renew_agent()
            return
        if seen >= 0:
            culprit = self._posterior.ruled_out_by(seen)
            cause = f"the parameters that allow it were ruled out by {culprit}"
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

    def _renew_agent(self) -> None:
        """Carry the agent and its memory over to the posterior's new values."""
        old, posterior = self._agent, self._posterior
        self._agent = Agent(posterior.solved(), old.function or str(old.name), posterior.likelihood)
        if old.belief >= 0:
            self._agent.belief = posterior.nearest(old.solution.problem.thetas[old.belief])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the sampler as JSON. An earlier file stays whole until the new one is.

        An agent that is a function is not saved: give it to `load` again.
        """
        agent, posterior = self._agent, self._posterior
        saved = {
            "likelihood": posterior.likelihood,
            "log_weights": [x if x > -np.inf else None for x in posterior.log_weights.tolist()],
            "random": self._random.bit_generator.state,
            "choice": agent.solution.choice.tolist(),  # so that a tie is broken as it was
        }
        if agent.name != "thompson":
            saved |= {"agent": agent.name, "memory": [self._steps, agent.belief]}
        write_saved(path, self._problem, saved | posterior.saved())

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
        posterior = sampler._posterior
        posterior.restore(saved)
        posterior.log_weights = np.array(
            [-np.inf if x is None else x for x in saved["log_weights"]]
        )
        choice, none = np.array(saved["choice"]), np.zeros(0)
        if agent == "thompson" or callable(agent):  # these need nothing else of a solution
            solution = Solution(posterior.values, none, none, none, choice, none)
        else:
            solution = replace(posterior.solved(), choice=choice)
        sampler._agent = Agent(solution, agent, posterior.likelihood)
        sampler._steps, sampler._agent.belief = saved.get("memory", (0, -1))
        sampler._random = np.random.Generator(np.random.PCG64())
        sampler._random.bit_generator.state = saved["random"]
        return sampler

    def _state(self, key: str, state: object) -> int:
        position = self._states.get(as_label(state))
        return find_label(key, state, self._problem.states) if position is None else position
