"""Advice as people read it, in a terminal or a notebook."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pmdp.advice.fit import FALSE_ALARMS
from pmdp.advice.wording import as_rows
from pmdp.arrays import Floats
from pmdp.inference.estimate import marginals, names
from pmdp.text.labels import Label, label_text

if TYPE_CHECKING:
    from pmdp.advice.advise import Advice

_MOST_VALUES = 10  # that are printed, of the parameters or of one unknown
_MOST_ACTIONS = 5

Table = list[tuple[str, ...]]
Section = tuple[str, Table]


def sections(advice: Advice) -> list[Section]:
    """Paragraphs, each with a table, which may be empty, under a row of titles."""
    found: list[Section] = [(text, []) for text in (_verdict(advice), *advice.findings)]
    if advice.on_list:
        found += _posterior(advice)
    if advice.inference.estimate is not None:
        found.append(("Estimate", as_rows(advice.problem, advice.inference.estimate)))
    found += [(text, []) for text in advice.notes]
    return [*found, (f"{_action(advice)} (agent: {advice.agent})", _best_actions(advice))]


def _verdict(advice: Advice) -> str:
    rows = "1 row" if advice.rows == 1 else f"{advice.rows:,} rows"
    if advice.fits:
        return f"The model fits: the log of {rows} shows no misfit at the {FALSE_ALARMS:.0%} level."
    return (
        f"The model does not fit the log of {rows}. Correct the model or the log before you rely "
        "on the posterior or the action."
    )


def _posterior(advice: Advice) -> list[Section]:
    problem = advice.inference.problem
    if parts := marginals(problem, advice.weights):
        return [
            (f"Posterior of {name}", _likeliest(name, *part))
            for name, part in zip(names(len(parts)), parts, strict=True)
        ]
    return [("Posterior", _likeliest("theta", problem.thetas, advice.weights))]


def _likeliest(name: str, values: tuple[Label, ...], weights: Floats) -> Table:
    shown = np.sort(np.argsort(-weights, kind="stable")[:_MOST_VALUES])
    table: Table = [(label_text(values[k]), f"{weights[k]:.3g}") for k in shown]
    if len(rest := np.delete(weights, shown)):
        table.append((f"{len(rest):,} more", f"{rest.sum():.3g}"))
    return [(name, "probability"), *table]


def _action(advice: Advice) -> str:
    state, action = label_text(advice.state), label_text(advice.action)
    if advice.problem.good and not isinstance(advice.action, str):
        return f"Now, with {state} in stock: order {action}"
    return f"Now, in state {state}: {action}"


def _best_actions(advice: Advice) -> Table:
    ranked = sorted(advice.options, key=lambda x: (x.action != advice.action, x.expected_gap))
    best, rest = ranked[:_MOST_ACTIONS], ranked[_MOST_ACTIONS:]
    digits = ".3g" if advice.on_list else ".2f"
    table: Table = [("action", "chance that it is optimal", "expected gap")]
    for action, chance, gap in (each for each in advice.options if each in best):
        table.append((label_text(action), f"{chance:{digits}}", f"{gap:.3g}"))
    if rest:
        chance, gap = sum(each.chance_optimal for each in rest), rest[0].expected_gap
        table.append((f"{len(rest):,} more", f"{chance:{digits}}", f"{gap:.3g} or more"))
    return table
