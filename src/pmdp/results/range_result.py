"""The result files of one range, read back for the claims, figures and tables."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NotRequired, TypedDict

import pandas as pd

from pmdp.results.manifest import Settings
from pmdp.results.tables import Columns, read_curves, read_table

# What each agent's slope is predicted to be, in units of c. See `audit/growth.py`.
SHARE_OF_C = {"thompson": 1.0, "least_gap": 0.5}
_AGREES = 3  # standard errors


class Piece(TypedDict):
    """The values of θ that share an optimal policy: an interval, or those near a typical one."""

    low: NotRequired[float]
    high: NotRequired[float]
    theta: NotRequired[list[float]]
    probability: float
    policy: str
    can_stall: bool
    stall_probability: NotRequired[float]  # older results lack it


class Slope(TypedDict):
    """How fast an agent's regret grows with log t."""

    paths: int
    slope: float
    slope_se: float


class RangeRecord(TypedDict):
    """What is read of `range.json`."""

    between: list[float]  # or with several unknowns, the lows and the highs
    prior: str
    intervals: list[Piece]
    regret_constant: float | None
    summary: list[str]
    slope_from: int
    slope_to: int
    cut_short: bool
    agents: dict[str, Slope]


@dataclass(frozen=True)
class RangeResult:
    """A range that the config gives, or if `listed`, the one that a problem's list spans."""

    folder: Path
    name: str
    model: str
    settings: Settings
    paths: int
    horizon: int
    likelihood: str
    listed: bool
    highlight: str  # a θ as in curves.csv, or empty
    control_for: None = None

    @cached_property
    def record(self) -> RangeRecord:
        return json.loads((self.folder / "range.json").read_bytes())

    def table(self, stem: str) -> pd.DataFrame:
        """A CSV file, by its stem. In `grid_loss`, θ is a number and no label."""
        path = self.folder / f"{stem}.csv"
        return read_table(path, text=()) if stem == "grid_loss" else read_table(path)

    def agents(self, count: int) -> list[Columns]:
        """The curves of each of the `count` agents in `agents.csv`, as (1, T)."""
        table = read_curves(self.folder / "agents.csv", count)
        t = table.pop("t")
        return [{"t": t} | {key: x[[i]] for key, x in table.items()} for i in range(count)]

    def predicted(self, agent: str) -> float | None:
        """The slope of regret against log t, where there is a prediction."""
        c = self.record["regret_constant"]
        return None if c is None else c * SHARE_OF_C[agent]

    def agrees(self, agent: str) -> bool | None:
        found, predicted = self.record["agents"][agent], self.predicted(agent)
        if predicted is None:
            return None
        return bool(abs(found["slope"] - predicted) <= _AGREES * found["slope_se"])
