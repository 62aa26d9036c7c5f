"""Which agent has the least regret, and how far each is from the least possible.

Regret is averaged over the prior.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from pmdp.arrays import Floats
from pmdp.results.list_result import Columns, Result
from pmdp.text.numerals import Z95, interval


class Price(NamedTuple):
    """An agent's regret over the least possible. NaN if the divisor is 0."""

    ratio: float
    error: float
    exact: bool  # if not, the divisor is the floor, and the true ratio is at most this


@dataclass(frozen=True)
class Comparison:
    """The agents of one problem. Every agent and parameter has random numbers of its own."""

    agents: Sequence[str]
    curves: list[Columns]
    prior: Floats
    folder: Path

    @classmethod
    def of(cls, result: Result, agents: Sequence[str]) -> "Comparison":
        """Thompson sampling comes first, with its main curves, so that it has one estimate."""
        rivals = result.agents(len(agents))[1:] if agents[1:] else []
        return cls(
            agents, [result["curves"], *rivals], result.solution.problem.prior, result.folder
        )

    @cached_property
    def least(self) -> pd.DataFrame:
        """The columns t, floor and optimum of `least_regret.csv`."""
        return pd.read_csv(self.folder / "least_regret.csv")

    @property
    def floor(self) -> float:
        """The floor at the horizon."""
        return float(self.least["floor"].iloc[-1])

    @property
    def optimum(self) -> float:
        """The optimum at the horizon, or NaN."""
        return float(self.least["optimum"].iloc[-1])

    def average(self, column: str) -> tuple[Floats, Floats]:
        """(agents, T): a measure averaged over the prior, and its standard error."""
        live, prior = self.prior > 0, self.prior[self.prior > 0]
        means = [prior @ curves[column][live] for curves in self.curves]
        variances = [prior**2 @ curves[f"{column}_se"][live] ** 2 for curves in self.curves]
        return np.array(means), np.sqrt(variances)

    def winners(self) -> list[str]:
        """The agent with the least final regret, and any that it does not beat at the 5% level."""
        mean, error = self._final
        best, z = mean.argmin(), -NormalDist().inv_cdf(0.025 / max(len(mean) - 1, 1))
        beaten = mean - mean[best] > z * np.hypot(error, error[best])
        return [self.agents[i] for i in mean.argsort(kind="stable") if not beaten[i]]

    def beats(self, agent: str, other: str) -> bool:
        """Whether `agent` has a lower final regret than `other`, at the 5% level."""
        mean, error = self._final[:, [self.agents.index(agent), self.agents.index(other)]]
        return bool(mean[1] - mean[0] > Z95 * np.hypot(*error))

    def price(self, agent: str) -> Price:
        """The agent's final regret over the optimum or, where that is not known, over the floor."""
        exact = not np.isnan(self.optimum)
        least = (self.optimum if exact else self.floor) or np.nan
        ratio, error = self._final[:, self.agents.index(agent)] / least
        return Price(float(ratio), float(error), exact)

    def regret_text(self, agent: str) -> str:
        return interval(*self._final[:, self.agents.index(agent)])

    def price_text(self, agent: str) -> str:
        """The agent's final regret, and how it stands to the least possible."""
        ratio, error, exact = self.price(agent)
        if not ratio > 0:
            return self.regret_text(agent)
        least = (
            "the least that any agent can have"
            if exact
            else "a proven floor under every agent's regret, so at most that many times the least"
        )
        return f"{self.regret_text(agent)}, which is {interval(ratio, error)} times {least}"

    @cached_property
    def _final(self) -> Floats:
        """(2, agents): regret at the horizon, and its standard error."""
        return np.array(self.average("regret"))[..., -1]
