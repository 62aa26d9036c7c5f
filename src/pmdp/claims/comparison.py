"""Which agent has the least regret, and how far each is from the least possible.

Regret is averaged over the prior.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from pmdp.arrays import Floats
from pmdp.results.limits import ends_on_limit
from pmdp.results.list_result import Result
from pmdp.results.range_result import RangeResult
from pmdp.results.tables import Columns, read_table
from pmdp.text.numerals import MISSING, Z95, interval, rounded, short

_NONE = 1e-200  # a least regret that is 0 for all purposes, and would overflow a ratio


class Bracket(NamedTuple):
    """Where the least regret at the horizon lies."""

    low: float  # the optimum or, where that is not known, the floor
    high: float  # the top of an agent's 95% interval; NaN if no interval reaches `low`
    exact: bool  # whether `low` is the optimum
    agent: str | None  # the one that gives `high`

    @property
    def width(self) -> float:
        """How far `high` is above `low`, as a share of it. NaN if that is 0."""
        return self.high / self.low - 1 if self.low > _NONE else math.nan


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
    # Rows of `bayes_regret.csv`, by agent. They are sharper than the average of its curves.
    bayes_regret: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @classmethod
    def of(cls, result: Result | RangeResult, agents: Sequence[str]) -> "Comparison":
        """Thompson sampling comes first, with its main curves, so that it has one estimate.

        A range has one curve for each agent, under its prior, and nothing on the least regret.
        """
        if isinstance(result, RangeResult):
            return cls(agents, result.agents(len(agents)), np.ones(1), result.folder)
        curves, prior = [result["curves"]], result.solution.problem.prior
        if not agents[1:]:
            return cls(["thompson"], curves, prior, result.folder)
        curves += result.agents(len(agents))[1:]
        sharper = {}
        if (result.folder / "bayes_regret.csv").exists():  # earlier releases have none
            by_agent = result.table("bayes_regret").groupby("agent")
            sharper = {name: rows for name, rows in by_agent if name != agents[0]}
        return cls(agents, curves, prior, result.folder, sharper)

    @cached_property
    def least(self) -> pd.DataFrame:
        """The columns t, floor and optimum of `least_regret.csv`."""
        return read_table(self.folder / "least_regret.csv")

    @property
    def floor(self) -> float:
        """The floor at the horizon."""
        return float(self.least["floor"].iloc[-1])

    @property
    def optimum(self) -> float:
        """The optimum at the horizon, or NaN."""
        return float(self.least["optimum"].iloc[-1])

    @cached_property
    def bracket(self) -> Bracket:
        """An interval that ends below `low` has missed its agent's regret, and is passed over."""
        exact = not math.isnan(self.optimum)
        low, tops = self.optimum if exact else self.floor, self._final[0] + Z95 * self._final[1]
        reaching = [(float(x), name) for x, name in zip(tops, self.agents, strict=True) if x >= low]
        if not reaching:
            return Bracket(low, math.nan, exact, None)
        high, agent = min(reaching)
        return Bracket(low, high, exact, agent)

    def average(self, column: str) -> tuple[Floats, Floats]:
        """(agents, T): a measure averaged over the prior, and its standard error."""
        live, prior = self.prior > 0, self.prior[self.prior > 0]
        means = np.array([prior @ curves[column][live] for curves in self.curves])
        errors = np.sqrt([prior**2 @ curves[f"{column}_se"][live] ** 2 for curves in self.curves])
        for i, name in enumerate(self.agents):
            if column == "regret" and name in self.bayes_regret:
                means[i], errors[i] = self.bayes_regret[name][["regret", "regret_se"]].to_numpy().T
        return means, errors

    def error_is_limit(self, agent: str) -> bool:
        """Whether the error of the agent's final regret is our lower limit, and not measured."""
        i = self.agents.index(agent)
        if agent in self.bayes_regret:
            regret, error = self.average("regret")
            return ends_on_limit(np.ones(1), regret[[i]], error[[i]])
        live, curves = self.prior > 0, self.curves[i]
        return ends_on_limit(self.prior[live], curves["regret"][live], curves["regret_se"][live])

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
        least = self.bracket.low if self.bracket.low > _NONE else np.nan
        ratio, error = self._final[:, self.agents.index(agent)] / least
        return Price(float(ratio), float(error), self.bracket.exact)

    def times_text(self, agent: str) -> str:
        """The agent's regret over the least, allowing for its own 95% interval and the bracket."""
        ratio, error, exact = self.price(agent)
        if math.isnan(ratio):
            return MISSING
        if exact:
            return interval(ratio, error)
        at_least, at_most = (ratio - Z95 * error) / (1 + self.bracket.width), ratio + Z95 * error
        if not at_most >= 1:  # there is one path, or the interval has missed
            return f"≤ {interval(ratio, error)}"
        return _range_text(max(at_least, 1), at_most)

    def floor_text(self) -> str:
        return _bound_text(self.floor, up=False)

    def least_text(self) -> str:
        """The least regret, as a bare number or interval."""
        low, high, exact, _ = self.bracket
        if exact:
            return short(low, 6)
        return f"≥ {self.floor_text()}" if math.isnan(high) else _range_text(low, high)

    def bracket_text(self) -> str:
        """What is known of the least regret, and so of the price of Thompson sampling."""
        bracket = self.bracket
        top = f"the top of the 95% interval of the agent {bracket.agent}"
        if bracket.exact:
            words = f"The least regret is exactly {self.least_text()}"
            if math.isnan(bracket.width):
                return f"{words}."
            return f"{words}, and {top} is {self.width_text()} above it."
        if bracket.agent is None:
            return f"The least regret is at least {self.floor_text()}."
        words = f"The least regret is {self.least_text()}: from a proven floor to {top}"
        if math.isnan(bracket.width):
            return f"{words}."
        return (
            f"{words}, which is {self.width_text()} higher. So Thompson sampling has "
            f"{self.times_text('thompson')} times the least."
        )

    def width_text(self) -> str:
        return f"{short(rounded(100 * self.bracket.width, up=True, digits=2))}%"

    def regret_text(self, agent: str) -> str:
        return interval(*self._final[:, self.agents.index(agent)])

    def price_text(self, agent: str) -> str:
        """The agent's final regret, and how it stands to the least possible."""
        ratio, error, exact = self.price(agent)
        if not ratio > 0:
            return self.regret_text(agent)
        least = "the least that any agent can have"
        if not exact:
            least = "a proven floor under every agent's regret"
        return f"{self.regret_text(agent)}, which is {interval(ratio, error)} times {least}"

    @cached_property
    def _final(self) -> Floats:
        """(2, agents): regret at the horizon, and its standard error."""
        return np.array(self.average("regret"))[..., -1]


def _range_text(low: float, high: float) -> str:
    return f"{_bound_text(low, up=False)} to {_bound_text(high, up=True)}"


def _bound_text(bound: float, *, up: bool) -> str:
    return short(rounded(bound, up=up))
