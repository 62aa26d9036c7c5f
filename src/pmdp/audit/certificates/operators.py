"""Many nonnegative operators at once, on the part of a problem that Thompson sampling can meet.

Here K counts the parameters of positive weight, and S, M and N count the states, pairs and
observations of that part. An operator is a *kernel*: a weight on each observation. Arrays hold a
batch of B of them along the last axis, so that no Python loop runs over pairs of parameters.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from pmdp.arrays import Floats, Indices, Mask
from pmdp.audit.consistent import Consistent
from pmdp.problem.finite import likelihood_table
from pmdp.solver.chains import reachable, solve_linear
from pmdp.solver.solution import Solution

EPSILON = float(np.finfo(float).eps)
_DENSE_STATES = 128
_BATCH_ENTRIES = 400_000


class Operators:
    """The tables that kernels are made of, and what can be done with a batch of kernels."""

    def __init__(self, solution: Solution, likelihood: str) -> None:
        problem = solution.problem
        self.thetas = np.flatnonzero(problem.prior > 0)  # (K,) positions in the problem
        self.log_prior = np.log(problem.prior[self.thetas])
        table = likelihood_table(problem, likelihood)
        self.exact_bayes = table is problem.probability

        possible = problem.probability[self.thetas].max(axis=0)
        part = Consistent.of(solution, possible)
        seen = np.flatnonzero(np.isin(problem.observation_pair, part.pairs) & (possible > 0))
        self.states = part.states  # (S,) positions in the problem
        self.start, self.size = part.start, len(part.states)
        self.pair_state = part.mdp.pair_state  # (M,)
        self.pair = np.searchsorted(part.pairs, problem.observation_pair[seen])  # (N,)
        self.source = self.pair_state[self.pair]  # (N,)
        self.target = np.searchsorted(part.states, problem.next_state[seen])  # (N,)

        self.probability = problem.probability.T[np.ix_(seen, self.thetas)]  # (N, K)
        self.likelihood = table.T[np.ix_(seen, self.thetas)]  # (N, K)
        self.log_likelihood = np.log(np.where(self.likelihood > 0, self.likelihood, 1))
        self.rules_out = sparse.csr_array(self.likelihood.T == 0, dtype=float)  # (K, N)
        self.gap = solution.action_gap.T[np.ix_(part.pairs, self.thetas)]  # (M, K)
        chosen = solution.choice.T[np.ix_(part.states, self.thetas)]
        self.choice = np.searchsorted(part.pairs, chosen)  # (S, K)
        self.plays = np.zeros(self.gap.shape)  # (M, K): 1 where a parameter's policy takes a pair
        np.put_along_axis(self.plays, self.choice, 1, axis=0)

        self.by_pair = _adder(self.pair, len(part.pairs))
        self.by_state = _adder(self.pair_state, self.size)
        self._first_pair = part.mdp.first_pair
        # A kernel times this gives sums that rounding cannot have made too small.
        terms = np.bincount(self.pair).max() + np.bincount(self.pair_state).max()
        self.margin = 1 + 4 * (terms + 4) * EPSILON
        # The cost of one linear solve, in units of about one array entry.
        dense = self.size <= _DENSE_STATES
        self.work = len(seen) + (self.size**2 if dense else 100 * self.size + 50_000)

    def batch_size(self, kernels_each: int = 1) -> int:
        """How many items to take at once, so that the arrays stay small."""
        entries = self.work + len(self.thetas) + kernels_each * len(self.pair)
        return max(1, _BATCH_ENTRIES // entries)

    def expect(self, kernel: Floats, vector: Floats) -> Floats:
        """(M, B): the sum of kernel · vector(next state) over each pair's observations."""
        return self.by_pair @ (kernel * vector[self.target])

    def most(self, values: Floats) -> Floats:
        """(S, B): the greatest of (M, B) values in each state."""
        return np.maximum.reduceat(values, self._first_pair)

    def greedy(self, values: Floats) -> Floats:
        """(M, B): a policy that shares each state equally among its pairs of greatest value."""
        best = (values == self.most(values)[self.pair_state]).astype(float)
        return best / (self.by_state @ best)[self.pair_state]

    def solve(self, kernel: Floats, policy: Floats, right: Floats, forward: bool = False) -> Floats:
        """(S, B): v = right + P v, where P is the kernel under an (M, B) mixed policy.

        With `forward`, P is transposed, so that v counts visits. A singular system gives NaN.
        """
        weights, size = kernel * policy[self.pair], self.size
        if size <= _DENSE_STATES:
            systems = np.eye(size) - (self._by_move @ weights).T.reshape(-1, size, size)
            try:
                systems = systems.transpose(0, 2, 1) if forward else systems
                return np.linalg.solve(systems, right.T[:, :, None])[:, :, 0].T.copy()
            except np.linalg.LinAlgError:
                pass  # one by one, a singular system does not spoil the others
        ends = (self.target, self.source) if forward else (self.source, self.target)
        identity = sparse.eye_array(size, format="csr")
        moves = (sparse.csr_array((column, ends), (size, size)) for column in weights.T)
        return np.column_stack(
            [solve_linear(identity - each, side) for each, side in zip(moves, right.T, strict=True)]
        )

    def reach(self, support: Mask, goals: Mask | None = None) -> Mask:
        """(S, B): the states met from the start, through the (N, B) observations of `support`.

        With (S, B) `goals`, only those from which a goal can then be met.
        """
        count = support.shape[1]
        met = np.ones((self.size, count), dtype=bool)
        if not support.all():
            starts = np.broadcast_to(np.arange(self.size)[:, None] == self.start, met.shape)
            met = _spread(support, self.source, self.target, starts)
        if goals is None:
            return met
        if support.all() and self._communicating:
            return met & goals.any(axis=0)
        return met & _spread(support, self.target, self.source, goals)

    @cached_property
    def distance(self) -> Floats:
        """(K, K): a squared Hellinger distance, over the pairs that the row's parameter meets.

        It only guides searches. No bound rests on it.
        """
        count = len(self.thetas)
        policy = np.repeat(self.plays.mean(axis=1, keepdims=True), count, axis=1)
        starts = np.zeros((self.size, count))
        starts[self.start] = 0.01
        visits = [
            self.solve(0.99 * self.probability[:, k], policy[:, k], starts[:, k], forward=True)
            for k in np.array_split(np.arange(count), -(-count // self.batch_size()))
        ]
        share = (np.hstack(visits)[self.pair_state] * policy)[self.pair] + 1e-3 / len(self.gap)
        roots = np.sqrt(self.probability)
        overlap = (share * roots).T @ roots
        return np.maximum(np.diag(overlap)[:, None] - overlap, 1e-15)

    @cached_property
    def costly(self) -> Mask:
        """(K, K): whether the column's policy has a gap anywhere, if the row is the truth."""
        return self.gap.T @ self.plays > 0

    @cached_property
    def _by_move(self) -> sparse.csr_array:
        return _adder(self.source * self.size + self.target, self.size**2)

    @cached_property
    def _communicating(self) -> bool:
        """Whether the start can be met again from every state."""
        starts = np.arange(self.size)[:, None] == self.start
        support = np.ones((len(self.pair), 1), dtype=bool)
        return bool(_spread(support, self.target, self.source, starts).all())


def _adder(group: Indices, groups: int) -> sparse.csr_array:
    """The matrix that adds up rows by their group."""
    rows = np.arange(len(group))
    return sparse.csr_array((np.ones(len(group)), (group, rows)), (groups, len(group)))


def _spread(support: Mask, source: Indices, target: Indices, origins: Mask) -> Mask:
    """One search of B graphs, laid side by side under a root that leads to their origins."""
    (edge, item), root, count = np.nonzero(support), origins.size, origins.shape[1]
    first = np.flatnonzero(origins)
    tails = np.r_[source[edge] * count + item, np.full(len(first), root)]
    heads = np.r_[target[edge] * count + item, first]
    graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), (root + 1, root + 1))
    met = np.zeros(root + 1, dtype=bool)
    met[reachable(graph, root)] = True
    return met[:-1].reshape(origins.shape)
