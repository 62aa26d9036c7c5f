"""What every problem has, whatever its parameters are: states, actions and observations.

A *pair* is a state with an action that is available in it. Each pair has a list of
*observations* (reward, next state). Array shapes use S states, M pairs and N observations. Pairs
are sorted by state and then action; observations by pair, next state and reward.

The chance of each observation depends on θ, and is kept by one of two kinds of problem. A
`FiniteProblem`, in `finite.py`, has a list of values. A `RangeProblem`, in `range_problem.py`, has
a range, and makes finite problems at any points of it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pmdp.arrays import Floats, Indices
from pmdp.errors import InputError
from pmdp.text.labels import Label, find_label

if TYPE_CHECKING:
    import pandas as pd

    from pmdp.problem.between import Between
    from pmdp.problem.density import BinnedLaw
    from pmdp.problem.finite import FiniteProblem
    from pmdp.problem.good import Good

Law = Callable[[Any, Any, Any], Iterable[tuple[float, float, Any]] | None]
Given = list[Any]  # labels as the user gave them, and so as their law takes them
# Declares that θ is the mean of a Poisson demand, drawn afresh at each step, and acts through it
# alone. For a state and an action it yields (demand met, probability given that, reward, next
# state). The largest demand that it lists stands for any higher one too.
DemandLaw = Callable[[Any, Any], Iterable[tuple[int, float, float, Label]]]
Kind = TypeVar("Kind", bound="Problem")


@dataclass(frozen=True)
class Endings:
    """Where the episodes of a problem end. It has a fresh start in place of each end."""

    moves: Indices  # pair·S + terminal state, for each move that can end an episode
    starts: Floats  # (S,): the law of the fresh start, averaged over θ
    shared: bool  # whether every θ has that law


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem(ABC):
    """A finite MDP whose law depends on an unknown parameter, with a prior and a start.

    Make one with a `from_` method, `pmdp.read_csv` or a built-in model. The labels
    `thetas`, `states` and `actions`, and `prior`, are public. The other fields are internal.
    """

    if TYPE_CHECKING:  # each kind has these in its own form, which `from_function` takes back

        @property
        def thetas(self) -> tuple[Label, ...] | Between: ...
        @property
        def prior(self) -> Floats | tuple[Any, ...]: ...

    states: tuple[Label, ...]
    actions: tuple[Label, ...]
    start: int  # position of the initial state
    pair_state: Indices  # (M,)
    pair_action: Indices  # (M,)
    offsets: Indices  # (M + 1,): pair m owns observations offsets[m] to offsets[m + 1] - 1
    reward: Floats  # (N,)
    next_state: Indices  # (N,)
    # What a model or a reader knows beyond the table. None of it is stored.
    bins: BinnedLaw | None = None  # if rewards have a density
    endings: Endings | None = None  # if it was made from episodes
    good: Good | None = None  # if it is an inventory of one good
    hidden_demand: DemandLaw | None = None  # for a higher floor on the least regret

    @classmethod
    def from_function(
        cls,
        law: Law,
        thetas: object,
        states: Iterable[object],
        actions: Iterable[object],
        *,
        prior: object = None,
        initial_state: object = None,
        rewards_seen: bool = True,
    ) -> Problem:
        """Tabulate `law(theta, state, action)`, which yields (probability, reward, next_state).

        Parameters
        ----------
        law
            It yields nothing where the action is unavailable. A reward is a number, or a frozen
            law of `scipy.stats`, which the agent sees in fine bins.
        thetas, states, actions
            Labels: numbers, text, members of an Enum, or tuples. `thetas` may also be a range,
            from `pmdp.between`.
        prior
            A weight for each parameter, in order or by label; on a range, a law of `scipy.stats`,
            or a list of them. By default it is uniform.
        initial_state
            By default the first state.
        rewards_seen
            If false, the agent observes only the next state, and rewards count through their means.

        Returns
        -------
        The problem.

        Examples
        --------
        >>> import pmdp
        >>> def law(theta, state, call):
        ...     yield theta, int(call == "heads"), state
        ...     yield 1 - theta, int(call == "tails"), state
        >>> pmdp.Problem.from_function(law, [0.3, 0.7], ["table"], ["heads", "tails"])
        <Problem: 2 thetas, 1 states, 2 actions>
        """
        from pmdp.problem.law import from_function

        settings = {"prior": prior, "initial_state": initial_state, "rewards_seen": rewards_seen}
        return from_function(law, thetas, states, actions, **settings)

    @classmethod
    def from_arrays(
        cls,
        transitions: ArrayLike,
        rewards: ArrayLike,
        thetas: Iterable[object] | None = None,
        states: Iterable[object] | None = None,
        actions: Iterable[object] | None = None,
        *,
        prior: Iterable[float] | None = None,
        initial_state: object = None,
        rewards_seen: bool = True,
    ) -> Problem:
        """Read `transitions[theta, state, action, next_state]` and `rewards[theta, state, action]`.

        Parameters
        ----------
        transitions, rewards
            `rewards` may have the axis `next_state` too. A reward of -inf marks an action that is
            not available.
        thetas, states, actions
            Labels, by default 0, 1, 2, …
        prior, initial_state, rewards_seen
            As for `from_function`.

        Returns
        -------
        The problem.

        Examples
        --------
        >>> import numpy as np, pmdp
        >>> transitions = np.array([[[[p, 1 - p]], [[0.5, 0.5]]] for p in (0.2, 0.8)])
        >>> rewards = np.array([[[1], [0]], [[1], [0]]])
        >>> pmdp.Problem.from_arrays(transitions, rewards, thetas=[0.2, 0.8])
        <Problem: 2 thetas, 2 states, 1 actions>
        """
        from pmdp.readers.arrays import read

        problem = read(transitions, rewards, (thetas, states, actions), rewards_seen)
        return with_beginning(problem, prior, initial_state)

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        prior: Iterable[float] | None = None,
        initial_state: object = None,
        rewards_seen: bool = True,
    ) -> Problem:
        """Read a DataFrame with the columns of a table file: see `pmdp.read_csv`.

        Parameters
        ----------
        frame
            A row for each outcome, with theta, state, action, next_state, reward and probability.
        prior, initial_state, rewards_seen
            As for `from_function`.

        Returns
        -------
        The problem.

        Examples
        --------
        >>> import pandas as pd, pmdp
        >>> frame = pd.DataFrame({"theta": ["fair", "fair", "bent"], "reward": [0, 1, 1]})
        >>> frame = frame.assign(state=0, action="toss", next_state=0, probability=[0.5, 0.5, 1])
        >>> pmdp.Problem.from_frame(frame).thetas
        ('fair', 'bent')
        """
        from pmdp.readers.outcomes import read_frame

        problem = read_frame(frame, rewards_seen)
        return with_beginning(problem, prior, initial_state)

    @classmethod
    def from_gymnasium(
        cls,
        environments: Mapping[Any, object],
        *,
        prior: Iterable[float] | None = None,
        initial_state: object = None,
        rewards_seen: bool = True,
    ) -> Problem:
        """Read `env.unwrapped.P` from a tabular environment for each theta.

        A transition that ends an episode keeps its reward, and leads to a fresh start.

        Parameters
        ----------
        environments
            From each theta to its environment.
        prior, initial_state, rewards_seen
            As for `from_function`.

        Returns
        -------
        The problem.

        Examples
        --------
        >>> import gymnasium, pmdp
        >>> lakes = {
        ...     name: gymnasium.make("FrozenLake-v1", is_slippery=name == "icy")
        ...     for name in ("dry", "icy")
        ... }
        >>> pmdp.Problem.from_gymnasium(lakes).thetas
        ('dry', 'icy')
        """
        from pmdp.readers.environments import read

        problem = read(environments, initial_state, rewards_seen)
        return with_beginning(problem, prior)

    @property
    @abstractmethod
    def outline(self) -> FiniteProblem:
        """A finite problem in which all can happen that can in this one. Internal."""

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of everything that defines the problem. Internal."""
        return self._fingerprint()

    @abstractmethod
    def _fingerprint(self) -> str: ...

    @abstractmethod
    def with_prior(self, prior: object) -> Self:
        """The same problem with another prior, given as a user gives it. Internal."""

    @property
    def initial_state(self) -> Label:
        """The state in which every path starts."""
        return self.states[self.start]

    @cached_property
    def rewards_seen(self) -> bool:
        """Whether the agent observes each reward, or only the next state."""
        return self.outline.given_means is None or bool(self.reward.any())

    def actions_in(self, state: object) -> tuple[Label, ...]:
        """The actions that are available in `state`."""
        s = find_label("state", state, self.states)
        taken = self.pair_action[self.state_offsets[s] : self.state_offsets[s + 1]]
        return tuple(self.actions[a] for a in taken)

    @cached_property
    def state_offsets(self) -> Indices:
        """(S + 1,): state s owns pairs state_offsets[s] to state_offsets[s + 1] - 1."""
        return np.searchsorted(self.pair_state, np.arange(len(self.states) + 1))

    @cached_property
    def observation_pair(self) -> Indices:
        """(N,): the pair that each observation belongs to."""
        return np.repeat(np.arange(len(self.pair_state)), np.diff(self.offsets))

    @cached_property
    def observation_keys(self) -> NDArray[np.complex128]:
        """(N,): pair and next state as the real part, and reward as the imaginary. Sorted."""
        return self.observation_pair * len(self.states) + self.next_state + 1j * self.reward

    @cached_property
    def largest_reward(self) -> float:
        """The largest size of a reward that is seen."""
        return float(np.abs(self.reward).max())


def shared_fields(problem: Problem) -> dict[str, Any]:
    """The fields that both kinds of problem have, to make one kind from the other."""
    return {field.name: getattr(problem, field.name) for field in fields(Problem)}


def require_problem(problem: object) -> None:
    """Refuse what is not a problem."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, such as pmdp.read_csv returns; got {problem!r}")


def sum_by_pair(problem: Problem, values: NDArray[Any]) -> Floats:
    """Add up (..., N) values over each pair's observations, giving (..., M)."""
    return np.add.reduceat(values, problem.offsets[:-1], axis=-1)


def with_beginning(problem: Kind, prior: object = None, initial_state: object = None) -> Kind:
    """The same problem with another prior or initial state. `None` keeps the present one."""
    if initial_state is not None:
        problem = replace(problem, start=find_label("initial_state", initial_state, problem.states))
    return problem if prior is None else problem.with_prior(prior)
