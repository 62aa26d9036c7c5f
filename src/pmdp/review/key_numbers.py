"""The headline numbers of one problem, from whichever of its files a finished run has."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmdp.results.folder import ResultsFolder
from pmdp.results.outline import Outline
from pmdp.results.store import cell_text

ESTIMATE, EXACT, BOUND = "estimate", "exact", "bound"
_FEWEST_BY_DEFAULT = 400  # paths of an agent on a range


@dataclass(frozen=True)
class Value:
    kind: str
    value: float
    error: float = 0
    paths: float = math.inf  # where they are not known, they are taken to be many


# By measure, agent and parameter. The parameter None is the average over the prior.
Values = dict[tuple[str, str | None, str | None], Value]


class KeyNumbers:
    """One problem of one run. A table is None if its file is not there."""

    def __init__(self, run: ResultsFolder, name: str, home: str) -> None:
        self.run, self.name, self.case = run, name, run.cases.get(name, {})
        self.problem = run.problem(home)
        self.tables = run.tables(home, self.problem)
        self.range_record = run.range_record(home)
        self.outline = Outline.of(self.problem) if self.problem else run.outline(home)

    def steps(self, *stems: str) -> set[int] | None:
        """The steps that those tables all have. None if there is none of them."""
        found = [
            set(x["t"].dropna().astype(int))
            for stem in stems
            if (x := self.tables[stem]) is not None
        ]
        return set.intersection(*found) if found else None

    def range_values(self, t: int | None) -> Values:
        """Regret after t steps with θ drawn from a range, and what is computed of that range."""
        found: Values = {}
        slopes = self.range_record["agents"] if self.range_record else {}
        if (rows := self._rows_at("range", t)) is not None:
            for row in rows.itertuples():
                paths = slopes[row.agent]["paths"] if row.agent in slopes else math.inf
                key = "range_regret", None if row.agent == "thompson" else row.agent, None
                found[key] = Value(ESTIMATE, row.regret, row.regret_se, paths)
        if self.range_record:
            stalls = [each for each in self.range_record["intervals"] if each["can_stall"]]
            share = sum(each.get("stall_probability", each["probability"]) for each in stalls)
            # Older releases counted the whole of each interval in which some θ can stall.
            kind = EXACT if all("stall_probability" in each for each in stalls) else BOUND
            found["range_policies", None, None] = Value(EXACT, len(self.range_record["intervals"]))
            found["range_stall", None, None] = Value(kind, float(share))
            if (constant := self.range_record["regret_constant"]) is not None:
                found["regret_constant", None, None] = Value(EXACT, constant)
        return found

    def values(self, t: int | None) -> Values:
        """The headline numbers after t steps."""
        found: Values = {}
        policies, bounds = self.tables["policies"], self.tables["bounds"]
        if policies is not None and "gain" in policies:
            found |= self._by_theta("gain", policies.drop_duplicates("theta"), EXACT)
        if (curves := self._rows_at("curves", t)) is not None:
            for measure in ("regret", "posterior_error"):
                found |= self._by_theta(measure, curves, ESTIMATE)
        if (agents := self._rows_at("agents", t)) is not None:
            for agent, rows in agents.groupby("agent", sort=False):
                if not rows["theta"].iloc[0] and not self.problem:  # drawn from a range's prior
                    regret, error = rows[["regret", "regret_se"]].iloc[0]
                    key = "regret", None if agent == "thompson" else agent, None
                    found[key] = Value(ESTIMATE, regret, error, self.agent_paths)
                elif agent != "thompson":  # which has its estimate in curves.csv
                    found |= self._by_theta("regret", rows, ESTIMATE, agent)
        if (least := self._rows_at("least_regret", t)) is not None:
            for row in least.itertuples():
                found["optimum", None, None] = Value(EXACT, row.optimum)
                found["floor", None, None] = Value(BOUND, row.floor)
        if bounds is not None:
            found |= self._by_theta("regret_bound", bounds, BOUND)
        return {key: each for key, each in found.items() if math.isfinite(each.value)}

    def _rows_at(self, stem: str, t: int | None) -> pd.DataFrame | None:
        table = self.tables[stem]
        return None if table is None else table[table["t"] == t]

    @property
    def agent_paths(self) -> float:
        """The manifest has a range's only if the config set them. Else they are at least these."""
        for settings in (self.case, self.run.manifest.get("config", {})):
            if "agent_paths" in settings:
                return settings["agent_paths"]
        return min(self.case["paths"], _FEWEST_BY_DEFAULT) if self.case else math.inf

    def _by_theta(
        self, measure: str, rows: pd.DataFrame, kind: str, agent: str | None = None
    ) -> Values:
        paths = self.case.get("agent_paths" if agent else "paths", math.inf)
        errors = rows[f"{measure}_se"] if kind == ESTIMATE else np.zeros(len(rows))
        each = {
            theta: Value(kind, value, error, paths)
            for theta, value, error in zip(rows["theta"], rows[measure], errors, strict=True)
        }
        found: Values = {}
        if self.problem is not None:
            pairs = zip(map(cell_text, self.problem.thetas), self.problem.prior, strict=True)
            prior = {theta: weight for theta, weight in pairs if weight > 0}
            if prior.keys() <= each.keys():
                mean = sum(weight * each[theta].value for theta, weight in prior.items())
                error = math.hypot(*(weight * each[theta].error for theta, weight in prior.items()))
                found[measure, agent, None] = Value(kind, float(mean), error, paths)
        return found | {(measure, agent, theta): value for theta, value in each.items()}
