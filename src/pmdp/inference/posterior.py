"""The posterior of θ, behind one interface, whether θ is one of a list or any value in a range.

Either kind is a weight for each of K `values`. On a list those are the user's parameters. On a
range they are points that follow the posterior, and are laid anew from time to time.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pmdp.arrays import Floats, Indices, Mask
from pmdp.inference.caveats import Doubt
from pmdp.problem.base import Problem
from pmdp.problem.finite import FiniteProblem, as_finite, likelihood_factors
from pmdp.problem.range_problem import RangeProblem
from pmdp.problem.table import log_table
from pmdp.problem.written import Intervals
from pmdp.solver.solution import Solution, solve_finite
from pmdp.text.labels import Label


@dataclass(frozen=True)
class Trial:
    """Parameters under which the fit of a log is to be tested."""

    problem: FiniteProblem
    only_first: bool  # whether the others serve as alternatives alone


@dataclass(frozen=True)
class Reading:
    """The posterior after a whole log, and what else the log says of θ."""

    values: FiniteProblem
    weights: Floats  # (K,), of sum 1
    estimate: Floats | None  # (d, 4), if θ is numeric
    likeliest: str  # the name of the θ that explains the log best
    chance: Floats  # (N,): its law, in the terms of the log
    forbidden: Mask  # (rows,): if every θ is ruled out, the rows that this one does not allow
    doubts: list[Doubt]
    trials: Callable[[Any], Iterable[Trial]]  # given the problem in the terms of the log


class Posterior(ABC):
    """What is believed of θ. It starts as the prior, once `start` or `restore` has been called."""

    values: FiniteProblem
    log_weights: Floats  # (K,): the greatest is 0

    def __init__(self, likelihood: str) -> None:
        self.likelihood = likelihood

    @abstractmethod
    def start(self) -> None:
        """Believe the prior."""

    @abstractmethod
    def update(self, seen: int, random: np.random.Generator) -> bool:
        """Take in the observation at position `seen`. False, and no change, if it is impossible."""

    @abstractmethod
    def ruled_out_by(self, seen: int) -> str:
        """What made an observation impossible, for the message that refuses it."""

    @abstractmethod
    def estimate(self) -> Floats | None:
        """(d, 4): each unknown's mean, sd and central 95%. None unless θ is numeric."""

    @abstractmethod
    def nearest(self, theta: Label) -> int:
        """The position among the `values` of θ, which was one of them earlier."""

    @abstractmethod
    def read(
        self, told: Any, seen: Indices, rewards: Intervals | None, random: np.random.Generator
    ) -> Reading:
        """The prior, updated by a whole log at once. This posterior does not change.

        `told` is the problem in the terms of the log, and `seen` has each row's observation in it.
        If rewards have a density, `rewards` says where each row's lay.
        """

    @abstractmethod
    def saved(self) -> dict[str, Any]:
        """The fields that a saved sampler needs, besides the `log_weights`."""

    @abstractmethod
    def restore(self, saved: dict[str, Any]) -> None:
        """Take the `values` back from what `saved` gave."""

    def solved(self) -> Solution:
        """The optimal policies of the `values`."""
        return solve_finite(self.values)

    def _hold(self, values: FiniteProblem) -> None:
        """Take these values, with the weights of their prior."""
        self.values = values
        self._log_likelihood = log_table(likelihood_factors(values, self.likelihood))
        with np.errstate(divide="ignore"):
            self.log_weights = np.log(values.prior / values.prior.max())

    def _weights_after(self, seen: int) -> Floats | None:
        """The `log_weights` after an observation. None if no value that is left allows it."""
        updated = self.log_weights + self._log_likelihood[:, seen]
        if not self.values.table[:, seen][updated > -np.inf].any():
            return None
        return updated - updated.max()


def posterior_of(problem: Problem, likelihood: str) -> Posterior:
    """The kind of posterior that suits `problem`."""
    # Imported here because they import this module, and so that a list starts without SciPy.
    if isinstance(problem, RangeProblem):
        from pmdp.inference.on_range import RangePosterior

        return RangePosterior(problem, likelihood)
    from pmdp.inference.on_list import ListPosterior

    return ListPosterior(as_finite(problem), likelihood)
