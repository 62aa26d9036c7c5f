"""The result files of one range, read back, and what they show in words."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pmdp.text.numerals import interval, setting_text, short

# What each agent's slope is predicted to be, in units of c. See `growth.py`.
SHARE_OF_C = {"thompson": 1.0, "least_gap": 0.5}
_OF_RANGE = ("thetas", "prior")
_AGREES = 3  # standard errors
LEFT_OUT = (
    "A range has no certificates, exponential rates, small posterior errors or verdicts on the "
    "paper's claims, since those are about finitely many values. The least possible regret and the "
    "config's other agents are left out too."
)


@dataclass(frozen=True)
class RangeResult:
    """A range that the config gives, or if `listed`, the one that a problem's list spans."""

    folder: Path
    name: str
    model: str
    settings: dict[str, Any]
    paths: int
    horizon: int
    likelihood: str
    listed: bool
    highlight: str  # a θ as in curves.csv, or empty
    control_for: None = None

    @cached_property
    def record(self) -> dict[str, Any]:
        """The contents of `range.json`."""
        return json.loads((self.folder / "range.json").read_bytes())

    def table(self, stem: str) -> pd.DataFrame:
        return pd.read_csv(
            self.folder / f"{stem}.csv", dtype={"theta": str} if stem == "curves" else None
        )

    def predicted(self, agent: str) -> float | None:
        """The slope of regret against log t, where there is a prediction."""
        c = self.record["regret_constant"]
        return None if c is None else c * SHARE_OF_C[agent]

    def agrees(self, agent: str) -> bool | None:
        found, predicted = self.record["agents"][agent], self.predicted(agent)
        if predicted is None:
            return None
        return bool(abs(found["slope"] - predicted) <= _AGREES * found["slope_se"])

    @property
    def answer(self) -> str:
        """A line on whether Thompson sampling learns."""
        return str(self.record["summary"][0])

    def findings(self) -> str:
        """A paragraph."""
        found, predicted = self.record["agents"]["thompson"], self.predicted("thompson")
        first, last = self.record["slope_from"], self.record["slope_to"]
        words = [self._losses()] if self.listed else [self._setting(), *self.record["summary"][:-1]]
        words.append(
            f"Under the continuous prior, from t = {first:,} to {last:,}, the regret of Thompson "
            f"sampling rises by {interval(found['slope'], found['slope_se'])} for each unit of "
            "log t."
        )
        if predicted is None:
            words += self.record["summary"][:2] * self.listed
        elif self.agrees("thompson"):
            words.append(f"That agrees with the predicted c = {short(predicted)}.")
        else:
            words.append(
                f"That is {'above' if found['slope'] > predicted else 'below'} the predicted "
                f"c = {short(predicted)}, which is a limit: it applies once the posterior is "
                "narrow beside the intervals between cuts. A greater long_horizon shows the "
                "approach."
            )
        if self.record["cut_short"]:
            words.append(
                "The run ends there, because with several unknowns the points that stand for the "
                "prior cannot resolve a narrower posterior."
            )
        return " ".join(words)

    def _setting(self) -> str:
        given = (f"{k} {setting_text(x)}" for k, x in self.settings.items() if k not in _OF_RANGE)
        ends = zip(*np.reshape(self.record["between"], (2, -1)).tolist(), strict=True)
        span = " and ".join(f"from {setting_text(a)} to {setting_text(b)}" for a, b in ends)
        return (
            f"The model is {', '.join([self.model, *given])}. θ runs {span}, and its prior is "
            f"{self.record['prior']}."
        )

    def _losses(self) -> str:
        losses, (low, high) = self.table("grid_loss"), self.record["between"]
        where = f"of the true values from {short(low)} to {short(high)}"
        if not losses.loss.any():
            return f"With the listed values, none {where} ends on a wrong policy."
        worst = losses.loc[losses.loss.idxmax()]
        sure, possible = (f"{(losses[key] > 0).mean():.0%}" for key in ("least_loss", "loss"))
        share = sure if sure == possible else f"{sure} to {possible}, depending on luck,"
        return (
            f"With the listed values, {share} {where} end on a wrong policy for ever. That loses "
            f"{short(losses.loss.mean(), 2)} a step on average over the range, and up to "
            f"{short(worst.loss, 2)}, at θ = {short(worst.theta)}."
        )
