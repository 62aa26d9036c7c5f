"""A problem with a list of K parameters: the description that the solver and the simulators read.

Each observation of `base.py` has a probability under each parameter.
"""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pmdp.arrays import Floats, Mask
from pmdp.errors import InputError
from pmdp.problem.base import Problem, sum_by_pair
from pmdp.problem.display import finite_html, finite_repr
from pmdp.problem.table import IndexedTable, Table, as_array, identity, is_too_large, row_blocks
from pmdp.problem.values import listed, number, one_of
from pmdp.text.labels import Label, find_label, label_text

LIKELIHOODS = ("joint", "product")
LABEL_FIELDS = ("thetas", "states", "actions")
ARRAY_FIELDS = (
    "prior",
    "pair_state",
    "pair_action",
    "offsets",
    "reward",
    "next_state",
    "probability",
)

SAME = 1e-12  # the relative difference within which two probabilities are one


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FiniteProblem(Problem):
    """A problem whose θ is one of a list."""

    thetas: tuple[Label, ...]
    prior: Floats  # (K,)
    table: Table  # (K, N): the probabilities. Take rows and columns from here.
    # (K, M): the mean rewards, if the agent does not observe rewards, and `reward` is all 0; or if
    # it observes them in bins, for each of which `reward` has one number.
    given_means: Floats | None = None
    # The labels as given, if any was tidied, as 0.30000000000000004 is. They identify the problem.
    untidied: tuple[tuple[Label, ...], ...] | None = None

    def __repr__(self) -> str:
        return finite_repr(self)

    def _repr_html_(self) -> str:
        return finite_html(self)

    def with_prior(self, prior: Any) -> Self:
        if hasattr(prior, "cdf"):
            raise InputError("prior can be a law only if thetas is a range, as from pmdp.between")
        if hasattr(prior, "items"):  # a mapping or a Series: by label, and never by position
            named = {find_label("each key of prior", k, self.thetas): x for k, x in prior.items()}
            prior = [named[position] for position in sorted(named)]
        weights = np.array([number("each weight in prior", x, 0) for x in listed("prior", prior)])
        if len(weights) != len(self.thetas):
            raise InputError(
                f"prior has {len(weights)} weights, but there are {len(self.thetas)} parameters"
            )
        if not weights.any():
            raise InputError("prior must give some parameter a weight above 0")
        weights = weights / weights.max() + 0.0  # + 0.0 turns -0.0 into 0.0
        return replace(self, prior=weights / weights.sum())

    @cached_property
    def probability(self) -> Floats:
        """(K, N): the whole `table` as an array. Refused if it is too large."""
        return as_array(self.table)

    @property
    def outline(self) -> FiniteProblem:
        return self

    @property
    def given_labels(self) -> tuple[tuple[Label, ...], ...]:
        """The parameters, states and actions as they were given, for stored digests."""
        return self.untidied or (self.thetas, self.states, self.actions)

    @cached_property
    def product_of_marginals(self) -> Floats:
        """(K, N): the probability of each observation's reward, times that of its next state."""
        marginals = []
        for seen in (self.reward, self.next_state):
            keys = np.column_stack([self.observation_pair, seen])
            group = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
            marginals.append([np.bincount(group, weights=row)[group] for row in self.probability])
        # An underflow to 0 would rule out a parameter that allows the observation.
        return np.maximum(np.prod(marginals, axis=0), 1e-300 * np.all(marginals, axis=0))

    @cached_property
    def informative(self) -> dict[str, Mask]:
        """What `informative_pairs` has found so far, by likelihood."""
        return {}

    def _fingerprint(self) -> str:
        names = [[label_text(each) for each in labels] for labels in self.given_labels]
        digest = hashlib.sha256(json.dumps([names, self.start]).encode())
        for field in ARRAY_FIELDS:
            array = identity(self.table) if field == "probability" else getattr(self, field)
            digest.update(array.tobytes())
        if self.given_means is not None:
            digest.update(self.given_means.tobytes())
        return digest.hexdigest()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GridProblem(FiniteProblem):
    """A finite problem whose parameters are points that stand for a range."""

    cells: Floats  # (K,): the volume that each point stands for

    @classmethod
    def of(cls, finite: FiniteProblem, cells: Floats) -> GridProblem:
        given = {field.name: getattr(finite, field.name) for field in fields(FiniteProblem)}
        return cls(**given, cells=cells)


def as_finite(problem: Problem) -> FiniteProblem:
    """`problem`, in code that has already turned ranges away."""
    assert isinstance(problem, FiniteProblem)
    return problem


def mean_reward(problem: FiniteProblem) -> Floats:
    """(K, M): the expected reward of each pair under each parameter."""
    if problem.given_means is not None:
        return problem.given_means
    return expectation(problem, problem.reward)


def expectation(problem: FiniteProblem, values: Floats) -> Floats:
    """(K, M): the mean of the (N,) `values` at each pair, under each parameter."""
    table = problem.table
    if isinstance(table, IndexedTable) and is_too_large(table):
        from scipy.sparse import csr_array

        # Ten times as fast, but it adds in another order, and stored gains keep their last digit.
        shape = len(problem.pair_state), table.chances.shape[1]
        return table.chances @ csr_array((values, table.entries, problem.offsets), shape).T
    return np.vstack([sum_by_pair(problem, block * values) for block in row_blocks(table)])


def likelihood_table(problem: FiniteProblem, likelihood: str) -> Floats:
    """(K, N): the factor by which each observation multiplies each parameter's weight.

    `joint` is exact Bayes. `product` multiplies the marginal laws of the reward and of the next
    state, as the paper prints it, which counts evidence twice where the two are dependent.
    """
    factors = likelihood_factors(problem, likelihood)
    return problem.probability if factors is problem.table else as_array(factors)


def likelihood_factors(problem: FiniteProblem, likelihood: str) -> Table:
    """`likelihood_table`, for those who need only some of its rows or columns."""
    if one_of("likelihood", likelihood, LIKELIHOODS) == "joint" or not problem.rewards_seen:
        return problem.table
    return problem.product_of_marginals


def same_law(problem: FiniteProblem, first: int, second: int, likelihood: str = "joint") -> Mask:
    """(M,): the pairs at which two parameters have the same likelihood, up to rounding."""
    table = likelihood_table(problem, likelihood)
    return np.logical_and.reduceat(_close(table[first], table[second]), problem.offsets[:-1])


def informative_pairs(problem: FiniteProblem, likelihood: str = "joint") -> Mask:
    """(M,): the pairs at which every two parameters of positive weight differ in likelihood."""
    table = likelihood_table(problem, likelihood)
    if likelihood not in problem.informative:
        problem.informative[likelihood] = _all_differ(problem, table[problem.prior > 0])
    return problem.informative[likelihood].copy()


def _close(p: Floats, q: Floats) -> Mask:
    return np.abs(p - q) <= SAME * np.maximum(p, q)


def _all_differ(problem: FiniteProblem, table: Floats) -> Mask:
    """Sort each pair's laws by a digest that equal laws nearly share, and compare neighbours."""
    weight = 2 + np.sin(np.arange(table.shape[1]) ** 2.0)
    digest = sum_by_pair(problem, weight * np.log(np.maximum(table, 5e-324)))
    reach = 100 * SAME * sum_by_pair(problem, weight)
    order = np.argsort(digest, axis=0)
    digest = np.take_along_axis(digest, order, axis=0)
    differ = np.ones(len(problem.pair_state), dtype=bool)
    for lag in range(1, len(table)):
        near = differ & ((digest[lag:] - digest[:-lag]).min(axis=0) <= reach)
        if not near.any():
            break
        seen = np.flatnonzero(near[problem.observation_pair])
        laws = table[order[:, problem.observation_pair[seen]], seen]
        starts = np.searchsorted(seen, problem.offsets[:-1][near])
        same = np.logical_and.reduceat(_close(laws[lag:], laws[:-lag]), starts, axis=1)
        differ[near] = ~same.any(axis=0)
    return differ
