"""One problem's result files, read back for the claims, figures and tables."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pmdp.arrays import Floats
from pmdp.results.manifest import Settings
from pmdp.results.tables import Columns, read_curves, read_table
from pmdp.solver.solution import Solution
from pmdp.text.labels import label_text

# A mean with a larger relative standard error rests on a handful of rare paths, and is more likely
# far too small than not.
RESOLVED = 0.2
PRECISE = 0.1  # and one with a larger one than this is too skewed for a normal test


@dataclass(frozen=True)
class Result:
    """A problem of the experiment. Files are read when they are first asked for."""

    folder: Path
    solution: Solution
    name: str
    model: str
    settings: Settings
    paths: int
    horizon: int
    likelihood: str
    highlight: int
    control_for: str | None
    long_paths: int
    long_horizon: int
    agent_paths: int
    has_exact: bool
    _tables: dict[str, Columns] = field(default_factory=dict)

    @cached_property
    def thetas(self) -> list[str]:
        """The parameters, as text."""
        return [label_text(theta) for theta in self.solution.problem.thetas]

    @cached_property
    def audit(self) -> dict[str, Any]:
        """The contents of `assumptions.json`."""
        return json.loads((self.folder / "assumptions.json").read_bytes())

    def bound(self, name: str) -> Floats:
        """(K,): `a`, `b` or `regret_bound`, with NaN where there is no certificate."""
        return np.array([row[name] for row in self.audit["bounds"]], dtype=float)

    def __getitem__(self, table: str) -> Columns:
        """A CSV file of curves, by its stem: `t` as (T,) and every other column as (K, T)."""
        if table not in self._tables:
            self._tables[table] = read_curves(self.folder / f"{table}.csv", len(self.thetas))
        return self._tables[table]

    def table(self, stem: str) -> pd.DataFrame:
        """Any CSV file of the problem, by its stem."""
        return read_table(self.folder / f"{stem}.csv")

    def prior_mean(self, table: str, column: str) -> tuple[float, float]:
        """A column's last value, averaged over the prior, and its standard error."""
        prior = self.solution.problem.prior
        mean, error = (self[table][key][prior > 0, -1] for key in (column, f"{column}_se"))
        return float(prior[prior > 0] @ mean), float(np.hypot.reduce(prior[prior > 0] * error))

    def agents(self, count: int) -> list[Columns]:
        """The curves of each of the `count` agents in `agents.csv`."""
        rows = read_curves(self.folder / "agents.csv", count * len(self.thetas))
        return [
            {key: x if key == "t" else np.split(x, count)[i] for key, x in rows.items()}
            for i in range(count)
        ]


def resolved_length(columns: Columns, k: int) -> int:
    """How many of a posterior-error curve's first points sampling has resolved."""
    error, spread = columns["posterior_error"][k], columns["posterior_error_se"][k]
    return int(np.logical_and.accumulate((error > 0) & (spread <= RESOLVED * error)).sum())
