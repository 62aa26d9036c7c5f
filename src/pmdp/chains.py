"""Sparse Markov chains: their classes, their linear systems, and their gain and bias."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu

from pmdp.problem import Floats, Indices, Problem


def pair_matrix(problem: Problem, weights: Floats) -> sparse.csr_array:
    """(M, S): the (N,) `weights` of each pair's observations, added up by next state."""
    shape = (len(problem.pair_state), len(problem.states))
    matrix = sparse.csr_array((weights, (problem.observation_pair, problem.next_state)), shape)
    matrix.eliminate_zeros()
    return matrix


def reachable(graph: sparse.csr_array, start: int) -> Indices:
    """The states that some walk from `start` visits, in increasing order."""
    return np.sort(breadth_first_order(graph, start, return_predecessors=False)).astype(np.int64)


def recurrent_classes(chain: sparse.csr_array) -> Indices:
    """(S,): the recurrent class of each state, counted from 0, or -1 where it is transient."""
    count, component = connected_components(chain, connection="strong")
    source, target = (component[ends] for ends in chain.nonzero())
    closed = np.ones(count, dtype=bool)
    closed[source[source != target]] = False
    return np.where(closed, np.cumsum(closed) - 1, -1)[component]


def solve_linear(matrix: sparse.csr_array, right: Floats) -> Floats:
    """Solve a sparse system, with one round of refinement."""
    factors = splu(sparse.csc_array(matrix))
    solution = factors.solve(right)
    return solution + factors.solve(right - matrix @ solution)


def evaluate(chain: sparse.csr_array, reward: Floats, guess: Floats) -> tuple[Floats, Floats]:
    """The gain g and a bias h, each (S,), that satisfy g = P g and g + h = r + P h.

    The bias is free up to one constant per recurrent class. It keeps the value of `guess` at the
    first state of each.
    """
    classes = recurrent_classes(chain)
    recurrent, transient = np.flatnonzero(classes >= 0), np.flatnonzero(classes < 0)
    member = classes[recurrent]
    anchor = np.unique(member, return_index=True)[1][member]
    size = len(recurrent)
    system = sparse.eye_array(len(reward), format="csr") - chain

    # An anchor's bias is known, so its column is free to carry the gain of its class.
    free: NDArray[np.bool_] = anchor != np.arange(size)
    carries_gain = sparse.csr_array((np.ones(size), (np.arange(size), anchor)), (size, size))
    unknowns = solve_linear(
        system[recurrent][:, recurrent] @ sparse.diags_array(free.astype(float)) + carries_gain,
        reward[recurrent],
    )
    gain, bias = np.zeros(len(reward)), np.zeros(len(reward))
    gain[recurrent] = unknowns[anchor]
    bias[recurrent] = unknowns * free + guess[recurrent][anchor]
    if len(transient):
        inner, leaving = system[transient][:, transient], chain[transient]
        if np.ptp(gain[recurrent]) == 0:
            gain[transient] = gain[recurrent[0]]
        else:
            gain[transient] = solve_linear(inner, leaving @ gain)
        bias[transient] = solve_linear(inner, (reward - gain)[transient] + leaving @ bias)
    return gain, bias
