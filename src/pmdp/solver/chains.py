"""Sparse Markov chains: their classes and their linear systems."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import gmres, splu

from pmdp.arrays import Floats, Indices
from pmdp.problem.base import Problem
from pmdp.problem.finite import FiniteProblem
from pmdp.problem.table import row_blocks


def pair_matrix(problem: Problem, weights: Floats) -> sparse.csr_array:
    """(M, S): the (N,) `weights` of each pair's observations, added up by next state."""
    shape = (len(problem.pair_state), len(problem.states))
    matrix = sparse.csr_array((weights, (problem.observation_pair, problem.next_state)), shape)
    matrix.eliminate_zeros()
    return matrix


def pair_matrices(problem: FiniteProblem) -> Iterator[sparse.csr_array]:
    """The (M, S) transition matrix of each parameter in turn."""
    pair, shape = problem.observation_pair, (len(problem.pair_state), len(problem.states))
    first = np.flatnonzero(np.diff(problem.observation_keys.real, prepend=-1))
    for block in row_blocks(problem.table):
        for chance in np.add.reduceat(block, first, axis=1):
            moves = first[chance > 0]
            ends = np.searchsorted(pair[moves], np.arange(shape[0] + 1))
            yield sparse.csr_array((chance[chance > 0], problem.next_state[moves], ends), shape)


def reachable(graph: sparse.csr_array, start: int) -> Indices:
    """The states that some walk from `start` visits, in increasing order."""
    return np.sort(csgraph.breadth_first_order(graph, start, return_predecessors=False)).astype(
        np.int64
    )


def recurrent_classes(chain: sparse.csr_array) -> Indices:
    """(S,): the recurrent class of each state, counted from 0, or -1 where it is transient."""
    count, component = csgraph.connected_components(chain, connection="strong")
    if count == 1:
        return np.zeros(len(component), dtype=np.int64)
    chain = chain.tocsr()
    source, target = np.repeat(component, np.diff(chain.indptr)), component[chain.indices]
    closed = np.ones(count, dtype=bool)
    closed[source[(source != target) & (chain.data != 0)]] = False
    return np.where(closed, np.cumsum(closed) - 1, -1)[component]


def period(chain: sparse.csr_array) -> int:
    """The period of an irreducible chain."""
    depth = csgraph.dijkstra(chain, indices=0, unweighted=True).astype(np.int64)
    source, target = chain.nonzero()
    return int(np.gcd.reduce(depth[source] + 1 - depth[target]))


def occupancy(chain: sparse.csr_array, start: int) -> Floats:
    """(S,): the share of time in each state, over the first thousand steps or so from `start`."""
    size, discount = chain.shape[0], 0.999
    system = sparse.csr_array(sparse.eye_array(size) - discount * chain.T)
    return solve_linear(system, (1 - discount) * (np.arange(size) == start))


def solve_linear(matrix: sparse.csr_array, right: Floats) -> Floats:
    """Solve a sparse system. A singular one gives NaN."""
    solver = linear_solver(matrix)
    solution = solver(right)
    return solution + solver(right - matrix @ solution)


def linear_solver(matrix: sparse.csr_array) -> Callable[[Floats], Floats]:
    """A function from a right-hand side to the solution, which is NaN if the matrix is singular.

    Chains that mix slowly, such as queues, have sparse factors. Chains whose factors would fill in
    mix fast, and there an iterative method needs few steps.
    """
    iterate = _would_fill_in(matrix)

    @cache
    def factors() -> Any:
        with suppress(RuntimeError):
            return splu(sparse.csc_array(matrix))

    def solver(right: Floats) -> Floats:
        nonlocal iterate
        if iterate:
            solution = gmres(matrix, right, rtol=1e-14, restart=60, maxiter=4)[0]
            scale = np.abs(solution).max() + np.abs(right).max()
            if iterate := np.abs(right - matrix @ solution).max() <= 1e-13 * scale:
                return solution
        return factors().solve(right) if factors() else np.full(len(right), np.nan)

    return solver


def _would_fill_in(matrix: sparse.csr_array) -> bool:
    """Whether entries lie far from the diagonal even in a good order, leaving out a few hubs."""
    if matrix.shape[0] < 1000:
        return False
    graph = sparse.csr_array(abs(matrix) + abs(matrix.T))
    degree = np.diff(graph.indptr)
    ordinary = np.flatnonzero(degree <= 10 * degree.mean())
    graph = graph[ordinary][:, ordinary]
    place = np.argsort(csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True))
    source, target = graph.nonzero()
    return bool(np.abs(place[source] - place[target]).sum() > 200 * len(source))
