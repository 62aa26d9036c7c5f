"""From a log of what happened: the posterior, whether the model fits, and what to do now."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pmdp.advice.evidence import read_evidence
from pmdp.advice.findings import Inference, infer
from pmdp.advice.fit import FALSE_ALARMS
from pmdp.agents.agent import Agent, agent_name
from pmdp.arrays import Floats
from pmdp.errors import Caveat, notify
from pmdp.inference.estimate import COLUMNS, as_frame, as_rows, as_series, marginals, names
from pmdp.problem.base import Problem, require_problem
from pmdp.problem.finite import LIKELIHOODS
from pmdp.problem.values import one_of
from pmdp.solver.solution import solve_finite
from pmdp.text.display import sections_html, sections_text
from pmdp.text.labels import Label, label_text

if TYPE_CHECKING:
    import pandas as pd

_MOST_VALUES = 10  # that are printed, of the parameters or of one unknown
_MOST_ACTIONS = 5

Table = list[tuple[str, ...]]


@dataclass(frozen=True, eq=False, repr=False)
class Advice:
    """What a log says about a problem. If it does not fit, the rest is not to be trusted."""

    problem: Problem
    inference: Inference
    rows: int
    state: Label
    action: Label
    agent: str
    # Each available action, the chance that it is optimal, and its expected gap.
    options: tuple[tuple[Label, float, float], ...]

    @property
    def fits(self) -> bool:
        """Whether the model could have produced the log."""
        return not self.findings

    @property
    def findings(self) -> tuple[str, ...]:
        """Where the log and the model differ most. Empty if it fits."""
        return tuple(self.inference.findings)

    @property
    def notes(self) -> tuple[str, ...]:
        """Reasons not to take the posterior at face value, even if the model fits."""
        return tuple(self.inference.notes)

    @property
    def weights(self) -> Floats:
        """(K,): `posterior`, without its index."""
        return self.inference.weights

    @property
    def posterior(self) -> pd.Series:
        """The probability of each parameter, indexed by theta. It can be given as a `prior`.

        On a range, it is a few hundred weighted draws from the posterior.
        """
        return as_series(self.inference.problem, self.weights)

    @property
    def estimate(self) -> pd.DataFrame | None:
        """Each unknown's mean, sd, and central 95% from low to high. None unless θ is numeric."""
        return as_frame(self.inference.estimate)

    @property
    def _listed(self) -> bool:
        return self.inference.problem is self.problem

    def to_dict(self) -> dict[str, Any]:
        """What `pmdp advise --json` prints."""
        found, keys = self.inference, ("action", "chance_optimal", "expected_gap")
        posterior = estimate = parts = None
        if self._listed:
            posterior = _by_name(self.inference.problem.thetas, self.weights)
            parts = [
                _by_name(*each) for each in marginals(self.inference.problem, self.weights)
            ] or None
        if found.estimate is not None:
            estimate = [dict(zip(COLUMNS, row, strict=True)) for row in found.estimate.tolist()]
        return {
            "posterior": posterior,
            "marginals": parts,
            "estimate": estimate,
            **{key: getattr(self, key) for key in ("fits", "state", "action", "agent", "rows")},
            "findings": found.findings.copy(),
            "notes": found.notes.copy(),
            "options": [dict(zip(keys, option, strict=True)) for option in self.options],
        }

    def sections(self) -> list[tuple[str, Table]]:
        """Paragraphs for people, each with a table, which may be empty, under a row of titles."""
        rows = f"{self.rows:,} row{'s' * (self.rows != 1)}"
        verdict = (
            f"The model fits: the log of {rows} shows no misfit at the {FALSE_ALARMS:.0%} level."
            if self.fits
            else f"The model does not fit the log of {rows}. Correct the model or the log before "
            "you rely on the posterior or the action."
        )
        sections: list[tuple[str, Table]] = [(text, []) for text in (verdict, *self.findings)]
        if self._listed:
            parts = marginals(self.inference.problem, self.weights)
            sections += [
                (f"Posterior of {name}", _likeliest(name, *part))
                for name, part in zip(names(len(parts)), parts, strict=True)
            ] or [("Posterior", _likeliest("theta", self.inference.problem.thetas, self.weights))]
        if self.inference.estimate is not None:
            sections.append(("Estimate", as_rows(self.inference.estimate)))
        advice = f"Now, in state {label_text(self.state)}: {label_text(self.action)}"
        if self.problem.good and not isinstance(self.action, str):
            advice = f"Now, with {label_text(self.state)} in stock: order {label_text(self.action)}"
        return [
            *sections,
            *((text, []) for text in self.notes),
            (f"{advice} (agent: {self.agent})", self._best_actions()),
        ]

    def _best_actions(self) -> Table:
        ranked = sorted(self.options, key=lambda x: (x[0] != self.action, x[2]))
        best = {option[0] for option in ranked[:_MOST_ACTIONS]}
        chance = ".3g" if self._listed else ".2f"
        table: Table = [
            ("action", "chance that it is optimal", "expected gap"),
            *(
                (label_text(a), f"{p:{chance}}", f"{g:.3g}")
                for a, p, g in self.options
                if a in best
            ),
        ]
        if rest := ranked[_MOST_ACTIONS:]:
            share = sum(option[1] for option in rest)
            table.append((f"{len(rest):,} more", f"{share:{chance}}", f"{rest[0][2]:.3g} or more"))
        return table

    def __repr__(self) -> str:
        return sections_text(self.sections())

    def _repr_html_(self) -> str:
        return sections_html(self.sections())


def _by_name(values: tuple[Label, ...], weights: Floats) -> dict[str, float]:
    return dict(zip(map(label_text, values), weights.tolist(), strict=True))


def _likeliest(name: str, values: tuple[Label, ...], weights: Floats) -> Table:
    shown = np.sort(np.argsort(-weights, kind="stable")[:_MOST_VALUES])
    table: Table = [(label_text(values[k]), f"{weights[k]:.3g}") for k in shown]
    if len(rest := np.delete(weights, shown)):
        table.append((f"{len(rest):,} more", f"{rest.sum():.3g}"))
    return [(name, "probability"), *table]


def advise(
    problem: Problem,
    log: Any,
    *,
    agent: Any = "thompson",
    likelihood: str = "joint",
    columns: Mapping[str, str] | None = None,
) -> Advice:
    """Advise from `log`, a path or a DataFrame with the columns state, action, reward, next_state.

    The last two may be missing, and an inventory also takes a till's stock, delivered and sold.
    `columns` names those with other headers, as in {"state": "level"}. Rows need not join up. The
    action is the one that `agent` takes in the state that the newest row leaves. The same log
    always gives the same advice.
    """
    require_problem(problem)
    name = agent_name(agent) or getattr(agent, "__name__", str(agent))
    likelihood = one_of("likelihood", likelihood, LIKELIHOODS)
    record = read_evidence(problem, log, columns)
    random, s = np.random.default_rng(record.seed), record.state
    found = infer(problem, record, likelihood, random)
    solution, weights = solve_finite(found.problem), found.weights
    action = Agent(solution, agent, likelihood).act(weights, s, record.length, random)
    options = tuple(
        (
            problem.actions[problem.pair_action[m]],
            float(weights[gap == 0].sum()),
            float(weights @ gap),
        )
        for m in range(*problem.state_offsets[s : s + 2])
        for gap in [solution.action_gap[:, m]]
    )
    for note in found.notes:
        notify(note, Caveat)
    return Advice(problem, found, record.length, problem.states[s], action, name, options)
