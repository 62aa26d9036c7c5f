"""The policies that Thompson sampling can be: in each state s, any action of A*(s).

A*(s) holds the actions taken in s by the optimal policy of some parameter of positive weight.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pmdp.arrays import Floats, Indices
from pmdp.solver.bellman import MDP
from pmdp.solver.chains import pair_matrix, reachable
from pmdp.solver.solution import Solution


def consistent_pairs(solution: Solution) -> Indices:
    """The pairs of A*, in increasing order."""
    return np.unique(solution.choice[solution.problem.prior > 0])


@dataclass(frozen=True)
class Consistent:
    """The part of a problem that consistent policies can reach from the start, renumbered."""

    states: Indices  # (S′,) positions in the problem
    pairs: Indices  # (M′,) positions in the problem
    start: int
    mdp: MDP  # with no rewards

    @classmethod
    def of(cls, solution: Solution, weights: Floats) -> "Consistent":
        """The part reached through the observations that have (N,) `weights` above 0."""
        problem = solution.problem
        pairs = consistent_pairs(solution)
        moves, size = pair_matrix(problem, weights)[pairs], len(problem.states)
        row, target = moves.nonzero()
        edges = (problem.pair_state[pairs][row], target)
        states = reachable(
            sparse.csr_array((np.ones(len(row)), edges), (size, size)), problem.start
        )
        kept = np.flatnonzero(np.isin(problem.pair_state[pairs], states))
        pair_state = np.searchsorted(states, problem.pair_state[pairs[kept]])
        mdp = MDP(moves[kept][:, states], np.zeros(len(kept)), pair_state, np.zeros(len(kept)))
        return cls(states, pairs[kept], int(np.searchsorted(states, problem.start)), mdp)

    @classmethod
    def shared(cls, solution: Solution, first: int, second: int) -> "Consistent":
        """The part reached while two parameters both stay possible, weighted by √(p·q)."""
        roots = np.sqrt(solution.problem.probability[[first, second]])
        return cls.of(solution, roots[0] * roots[1])
