"""What an agent for many paths at once is told: the solved problem, in positions and arrays."""

from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from pmdp.arrays import Floats
from pmdp.solver.solution import Solution

Number = TypeVar("Number", bound=np.generic)


class Model:
    """K parameters, S states and A actions. The arrays are read-only.

    `thetas`, `states` and `actions` are tuples of labels, and everything else goes by position in
    them. `prior` and `gain` are (K,), and `policy` (K, S) has each parameter's optimal action.
    """

    def __init__(self, solution: Solution) -> None:
        problem = solution.problem
        self.thetas, self.states, self.actions = problem.thetas, problem.states, problem.actions
        self.prior = read_only(problem.prior.copy())
        self.gain = read_only(solution.gain.copy())
        self.policy = read_only(problem.pair_action[solution.choice])
        self._places, self._gaps = (problem.pair_state, problem.pair_action), solution.action_gap

    @cached_property
    def action_gap(self) -> Floats:
        """(K, S, A), and infinite where an action is not available. It can be large."""
        gap = np.full((len(self.thetas), len(self.states), len(self.actions)), np.inf)
        gap[:, *self._places] = self._gaps
        return read_only(gap)

    def __repr__(self) -> str:
        return f"<Model: K = {len(self.thetas)}, S = {len(self.states)}, A = {len(self.actions)}>"


def read_only(array: NDArray[Number]) -> NDArray[Number]:
    """The same array, which from now on cannot be written to."""
    array.flags.writeable = False
    return array
