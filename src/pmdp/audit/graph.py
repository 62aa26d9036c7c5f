"""What Thompson sampling can do, as a graph whose edges are observations.

Every question here is about what is possible, and not about how likely it is. Sets of states,
pairs and observations are masks of shape (S,), (M,) and (N,). Parameters of a fine grid ask the
same few questions again and again, so the answers are remembered.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, wraps
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from pmdp.arrays import Indices, Mask
from pmdp.problem.finite import informative_pairs, likelihood_table
from pmdp.solver.solution import SOLUTION_FIELDS, Solution

SAME = 1e-12  # the relative difference within which two likelihoods are one, as in `same_law`
_MEMORY = 10**8  # bytes
Method = TypeVar("Method", bound=Callable[..., Mask | Indices])


def live_part(solution: Solution) -> Solution:
    """The solution without the parameters of weight 0, which the agent never follows."""
    problem = solution.problem
    live = np.flatnonzero(problem.prior > 0)
    if len(live) == len(problem.thetas):
        return solution
    problem = replace(
        problem,
        thetas=tuple(problem.thetas[k] for k in live),
        prior=problem.prior[live],
        table=problem.probability[live],
        given_means=None if problem.given_means is None else problem.given_means[live],
    )
    rows = {name: getattr(solution, name)[live] for name in SOLUTION_FIELDS}
    return replace(solution, problem=problem, **rows)


def row_numbers(rows: NDArray[np.generic]) -> Indices:
    """A number for each row of an array, which equal rows share, in order of first appearance."""
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(row.tobytes(), len(seen)) for row in rows], dtype=np.int64)


def _remembered(method: Method) -> Method:
    @wraps(method)
    def recall(self: "Graph", *masks: Mask) -> Mask | Indices:
        key = (method, *(np.packbits(mask).tobytes() for mask in masks))
        if key not in self.answers:
            if len(self.answers) * (500 + len(self.source) // 2 + 8 * len(self.start)) > _MEMORY:
                self.answers.clear()
            self.answers[key] = method(self, *masks)
        return self.answers[key]

    return cast(Method, recall)


class Graph:
    """A solution whose parameters all have positive weight, seen through the agent's likelihood."""

    def __init__(self, solution: Solution, likelihood: str) -> None:
        self.solution, self.problem, self.likelihood = solution, solution.problem, likelihood
        problem = solution.problem
        self.answers: dict[tuple[object, ...], Mask | Indices] = {}
        self.pair, self.target = problem.observation_pair, problem.next_state  # (N,)
        self.source = problem.pair_state[self.pair]  # (N,)
        self.table = likelihood_table(problem, likelihood)  # (K, N)
        self.possible = problem.probability > 0  # (K, N): θ can produce the observation
        self.spares = self.possible | (self.table > 0)  # (K, N): it does not rule θ out
        self.informative = informative_pairs(problem, likelihood)  # (M,)
        self.policy = np.zeros(solution.action_gap.shape, dtype=bool)  # (K, M): the pairs of μ*_θ
        np.put_along_axis(self.policy, solution.choice, True, axis=1)
        self.playable: Mask = np.logical_or.reduce(self.policy)  # (M,)
        self.start = np.arange(len(problem.states)) == problem.start  # (S,)

    @cached_property
    def bayesian(self) -> bool:
        """Whether the agent's posterior is the true one, as it is under the joint likelihood."""
        p, q = (x[:, self.playable[self.pair]] for x in (self.problem.probability, self.table))
        return bool(np.allclose(p * q.max(axis=0), q * p.max(axis=0), rtol=SAME, atol=0))

    @cached_property
    def habit(self) -> Indices:
        """(K,): a number shared by parameters with one policy, which the same things rule out."""
        return row_numbers(np.hstack([self.policy, self.spares, self.possible]))

    @cached_property
    def supports(self) -> list[int]:
        """One parameter for each set of possible observations."""
        return np.unique(row_numbers(self.possible), return_index=True)[1].tolist()

    @cached_property
    def _law(self) -> Indices:
        """(K, M): a number shared by the parameters that have the same likelihood at a pair."""
        order = np.argsort(self.table, axis=0)
        values = np.take_along_axis(self.table, order, axis=0)
        level = np.empty(values.shape, np.int32)
        steps = np.diff(values, axis=0, prepend=-1) > SAME * values
        np.put_along_axis(level, order, steps.cumsum(axis=0), axis=0)
        laws = np.repeat(np.arange(len(values))[:, None], len(self.playable), axis=1)
        for m in np.flatnonzero(~self.informative):
            laws[:, m] = row_numbers(
                level[:, self.problem.offsets[m] : self.problem.offsets[m + 1]]
            )
        return laws

    def alike(self, truth: int) -> Mask:
        """(K, M): where each parameter has the same likelihood as `truth`."""
        return self._law == self._law[truth]

    def rivals(self, truth: int, chosen: Mask, *more: Mask) -> list[Indices]:
        """The `chosen` parameters, split by policy, by what rules them out, and by `more`."""
        rows = np.hstack([self.policy, self.spares[:, self.possible[truth]], *more])
        return groups(row_numbers(np.packbits(rows, axis=1)), chosen)

    def moves(self, truth: int, pairs: Mask) -> Mask:
        """The observations that `truth` can produce at `pairs`."""
        return self.possible[truth] & pairs[self.pair]

    def within(self, states: Mask) -> Mask:
        """The playable pairs of `states`."""
        return self.playable & states[self.problem.pair_state]

    def pairs_of(self, moves: Mask) -> Mask:
        return np.logical_or.reduceat(moves, self.problem.offsets[:-1])

    def states_of(self, pairs: Mask) -> Mask:
        return np.logical_or.reduceat(pairs, self.problem.state_offsets[:-1])

    def met(self, truth: int, rival: int) -> Mask:
        """The playable pairs that may be met under `truth` before `rival` is ruled out."""
        return self.within(
            self.reach(self.moves(truth, self.playable) & self.spares[rival], self.start)
        )

    @_remembered
    def reach(self, moves: Mask, states: Mask) -> Mask:
        """The states that `moves` lead to from `states`, which are among them."""
        return _reach(self.source[moves], self.target[moves], states)

    @_remembered
    def leading_to(self, moves: Mask, states: Mask) -> Mask:
        """The states from which `moves` lead to `states`, which are among them."""
        return _reach(self.target[moves], self.source[moves], states)

    @_remembered
    def components(self, moves: Mask) -> Indices:
        """(S,): a number shared by the states that `moves` join in both directions."""
        edges = _matrix(self.source[moves], self.target[moves], len(self.start))
        return csgraph.connected_components(edges, connection="strong")[1]

    def on_cycles(self, moves: Mask) -> Mask:
        """The `moves` that a walk along them can make again and again."""
        component = self.components(moves)
        return moves & (component[self.source] == component[self.target])

    @_remembered
    def lasting(self, moves: Mask) -> Mask:
        """The pairs that some policy can play again and again, if it keeps to those of `moves`.

        These are the end components. Of a single policy, they are the recurrent classes.
        """
        while (leaking := self.pairs_of(moves & ~self.on_cycles(moves))).any():
            moves = self._without(moves, leaking)
        return self.pairs_of(moves)

    def stuck(self, truth: int, played: Mask, allowed: Mask) -> Mask:
        """The states from which an agent that mixes all of `played` only meets `allowed` pairs."""
        return ~self.leading_to(self.moves(truth, played), self.states_of(played & ~allowed))

    def classes(self, truth: int) -> list[Mask]:
        """The pairs of each recurrent class of μ*_θ that Thompson sampling may reach under θ."""
        own = self.moves(truth, self.policy[truth])
        recurrent = self.lasting(own) & self.met(truth, truth)
        number = self.components(own)[self.problem.pair_state]
        return [recurrent & (number == each) for each in np.unique(number[recurrent])]

    def avoiding(self, truth: int, states: Indices) -> Indices:
        """The states that may be met under `truth`, from which some policy never meets `states`."""
        barred = np.isin(self.problem.pair_state, states)
        kept = self._without(self.moves(truth, self.met(truth, truth)), barred)
        return np.unique(self.source[kept])

    @_remembered
    def _without(self, moves: Mask, pairs: Mask) -> Mask:
        """Remove `pairs`, and then each pair that may lead to a state with none left."""
        kept, owner = self.pairs_of(moves) & ~pairs, self.problem.pair_state.tolist()
        options = np.bincount(self.problem.pair_state[kept], minlength=len(self.start))
        into = _matrix(self.target[moves], self.pair[moves], len(owner))
        sources, ends = into.indices.tolist(), into.indptr.tolist()
        lost, left, alive = np.flatnonzero(options == 0).tolist(), options.tolist(), kept.tolist()
        while lost:
            state = lost.pop()
            for pair in sources[ends[state] : ends[state + 1]]:
                if alive[pair]:
                    alive[pair] = False
                    left[owner[pair]] -= 1
                    if not left[owner[pair]]:
                        lost.append(owner[pair])
        return moves & np.array(alive)[self.pair]


def _matrix(source: Indices, target: Indices, size: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(source)), (source, target)), (size, size))


def _reach(source: Indices, target: Indices, states: Mask) -> Mask:
    root, first = len(states), np.flatnonzero(states)
    edges = _matrix(np.r_[source, np.full(len(first), root)], np.r_[target, first], root + 1)
    reached = np.zeros(root + 1, dtype=bool)
    reached[csgraph.breadth_first_order(edges, root, return_predecessors=False)] = True
    return reached[:-1]


def groups(numbers: Indices, chosen: Mask) -> list[Indices]:
    """The positions in `chosen`, split by their `numbers`."""
    order = np.flatnonzero(chosen)[np.argsort(numbers[chosen], kind="stable")]
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(order) else []
