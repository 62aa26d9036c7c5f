"""The posterior on a list of parameters: Bayes' rule, in logs."""

from typing import Any

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.inference.caveats import CONFLICT, Conflict, coarseness
from pmdp.inference.estimate import summarise
from pmdp.inference.posterior import Posterior, Reading, Trial
from pmdp.problem.finite import FiniteProblem, likelihood_factors
from pmdp.problem.table import condensed
from pmdp.problem.written import Intervals
from pmdp.text.labels import Label, label_text


class ListPosterior(Posterior):
    """A weight for each parameter of the user's problem."""

    def __init__(self, problem: FiniteProblem, likelihood: str) -> None:
        super().__init__(likelihood)
        self.values = problem

    def start(self) -> None:
        self._hold(self.values)

    def update(self, seen: int, random: np.random.Generator) -> bool:
        updated = self._weights_after(seen)
        if updated is not None:
            self.log_weights = updated
        return updated is not None

    def ruled_out_by(self, seen: int) -> str:
        allowed = self.values.prior @ self.values.table[:, seen]
        return "earlier observations" if allowed else "the prior"

    def estimate(self) -> Floats | None:
        weights = np.exp(self.log_weights)
        return summarise(self.values, weights / weights.sum())

    def nearest(self, theta: Label) -> int:
        return self.values.thetas.index(theta)

    def read(
        self,
        told: FiniteProblem,
        seen: Indices,
        rewards: Intervals | None,
        random: np.random.Generator,
    ) -> Reading:
        problem, counts = self.values, np.bincount(seen, minlength=len(told.reward))
        table, times = condensed(likelihood_factors(told, self.likelihood), counts)
        # If every parameter is ruled out, those with the fewest impossible rows share the weight.
        against = np.where(problem.prior > 0, (table == 0) @ times, np.inf)
        left = np.flatnonzero(against == against.min())
        evidence = np.log(table[left] + (table[left] == 0)) @ times
        logs = np.log(problem.prior[left]) + evidence
        weights = np.zeros(len(against))
        weights[left] = np.exp(logs - logs.max())
        weights /= weights.sum()

        best = int(np.argmax(weights))
        doubts = coarseness(told, counts, best)
        if evidence.max() - evidence[logs.argmax()] > CONFLICT:
            doubts.append(Conflict(label_text(problem.thetas[left[evidence.argmax()]])))
        some_allow = told.table[:, counts > 0][problem.prior > 0].all(axis=1).any()
        return Reading(
            values=problem,
            weights=weights,
            estimate=summarise(problem, weights),
            likeliest=label_text(problem.thetas[best]),
            chance=told.table[best],
            forbidden=(told.table[best, seen] == 0) & ~some_allow,
            doubts=doubts,
            trials=lambda tested: [Trial(tested, only_first=False)],
        )

    def saved(self) -> dict[str, Any]:
        return {}

    def restore(self, saved: dict[str, Any]) -> None:
        self.start()
