"""One decision at a time, by a built-in agent or by the user's function."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from inspect import signature
from typing import TYPE_CHECKING

import numpy as np

from pmdp.agents.catalogue import LOOKAHEAD, THOMPSON, Function, agent_number
from pmdp.arrays import Floats
from pmdp.errors import InputError
from pmdp.solver.solution import Solution
from pmdp.text.labels import Label, as_label, find_label, label_text

if TYPE_CHECKING:
    from pmdp.agents.compiled import CompiledAgent

# With no horizon to go by, lookahead expects as many steps again: this many, times a power of 4.
_FIRST_OUTLOOK = 500


class Agent:
    """An agent with no horizon, on one solved problem. Thompson sampling needs no numba."""

    def __init__(
        self, solution: Solution, agent: str | Function, likelihood: str = "joint"
    ) -> None:
        self.solution, self.likelihood, problem = solution, likelihood, solution.problem
        self.function = agent if callable(agent) else None
        self.name = agent_name(agent)
        self.belief = -1  # the parameter that an agent with a memory follows, once it has one
        self._compiled: CompiledAgent | None = None
        pairs = zip(problem.pair_state.tolist(), problem.pair_action.tolist(), strict=True)
        self.pairs: dict[tuple[int, object], int] = {
            (s, problem.actions[a]): m for m, (s, a) in enumerate(pairs)
        }

    def act(self, weights: Floats, s: int, steps: int, random: np.random.Generator) -> Label:
        """The action in the state at position s, after `steps` steps. `weights` have any sum."""
        problem = self.solution.problem
        return problem.actions[problem.pair_action[self.pair(weights, s, steps, random)]]

    def pair(self, weights: Floats, s: int, steps: int, random: np.random.Generator) -> int:
        """As `act`, but gives the position of the pair."""
        if self.function is not None:
            # The quotient is a new array, so the function cannot alter ours.
            action = self.function(weights / weights.sum(), self.solution.problem.states[s], random)
            return self.available(s, action)
        number = agent_number(self.name)
        if number == THOMPSON:
            running = weights.cumsum()
            sampled = running.searchsorted(random.random() * running[-1], side="right")
            return int(self.solution.choice[sampled, s])
        from pmdp.agents.compiled import compile_agent, decide_live

        outlook = _FIRST_OUTLOOK
        while number == LOOKAHEAD and outlook < steps:
            outlook *= 4
        if self._compiled is None or self._compiled.horizon != outlook:
            self._compiled = compile_agent(
                self.solution, number, outlook, self.likelihood, countdown=False
            )
        posterior = weights / weights.sum()
        pair, self.belief = decide_live(
            self._compiled, self.belief, posterior, int(s), int(steps), random.random()
        )
        return pair

    def available(self, s: int, action: object) -> int:
        """The position of the pair that a user's agent means by `action`, in state s."""
        problem = self.solution.problem
        with suppress(KeyError, TypeError):
            return self.pairs[s, action]
        with suppress(KeyError, InputError):
            return self.pairs[s, as_label(action)]
        with suppress(KeyError, InputError):
            return self.pairs[s, problem.actions[find_label("action", action, problem.actions)]]
        offered = [label_text(label) for label in problem.actions_in(problem.states[s])]
        raise InputError(
            f"the agent returned {action!r}, which is not available in state "
            f"{label_text(problem.states[s])}; the actions there are "
            f"{', '.join(offered if len(offered) <= 12 else [*offered[:10], '…', offered[-1]])}"
        )


def agent_name(agent: object) -> str | None:
    """A built-in agent's name, or None for a function. Anything else is refused."""
    refuse_batched(agent)
    if kind := class_of(agent):
        raise InputError(
            f"agent {kind.__name__} is a class, which keeps its own memory: "
            "make an instance of it, and call its act and observe"
        )
    if callable(agent):
        require_agent(agent)
        return None
    agent_number(agent)
    return str(agent)


def class_of(agent: object) -> type | None:
    """The class that `agent` is, even with some arguments filled in by `functools.partial`."""
    kind = agent.func if isinstance(agent, partial) else agent
    return kind if isinstance(kind, type) else None


def is_batched(agent: object) -> bool:
    """Whether `agent` is a class that plays many paths at once."""
    return bool(getattr(class_of(agent), "batched", False))


def refuse_batched(agent: object) -> None:
    """For the calls that follow one real system."""
    if is_batched(agent) or getattr(agent, "batched", False):
        raise InputError(
            "a batched agent plays many simulated paths at once, so only pmdp.simulate and a "
            "config's agents take it; here, give a function of (posterior, state, rng)"
        )


def require_agent(agent: object) -> None:
    """Refuse what is neither a function nor a class of the right form. Nothing is called."""
    if is_batched(agent):
        require_call(agent, "a batched agent's class", ("model", "paths", "rng"))
    elif class_of(agent):
        try:
            require_call(agent, "an agent's class", ("problem", "rng"))
        except InputError as error:
            hint = "that is, unless it has batched = True, and plays many paths at once"
            raise InputError(f"{error}; {hint}") from None
    elif callable(agent):
        require_call(agent, "agent", ("posterior", "state", "rng"))
    elif hasattr(agent, "act"):
        agent_number(agent)  # which says why an instance will not do
    else:
        raise InputError(f"agent must be a class or a function; got {type(agent).__name__}")


def require_call(function: object, what: str, arguments: tuple[str, ...]) -> None:
    """Refuse a `function` of the user's that cannot be called with these arguments."""
    wanted = f"{what} must take ({', '.join(arguments)})"
    if not callable(function):
        raise InputError(f"{wanted}, but there is none")
    try:
        signature(function).bind(*arguments)
    except TypeError as error:
        raise InputError(f"{wanted}: {error}") from None
    except ValueError:  # some compiled functions have no signature to read
        pass
