"""Advice as people read it, in a terminal or a notebook."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pmdp.advice.fit import FALSE_ALARMS
from pmdp.advice.posterior_wording import as_rows, theta_name
from pmdp.arrays import Floats
from pmdp.inference.estimate import marginals, names, unknown_names
from pmdp.text.labels import Label, label_text

if TYPE_CHECKING:
    from pmdp.advice.advise import Advice
    from pmdp.advice.shop import Read

_MOST_VALUES = 10  # that are printed, of the parameters or of one unknown
_MOST_ACTIONS = 5

Table = list[tuple[str, ...]]
Section = tuple[str, Table]


def sections(advice: Advice) -> list[Section]:
    """Paragraphs, each with a table, which may be empty, under a row of titles."""
    found: list[Section] = [(text, []) for text in (_verdict(advice), *advice.findings)]
    if advice.read:
        found.insert(0, (_read(advice.read), []))
    if advice.on_list:
        found += _posterior(advice)
    if advice.inference.estimate is not None:
        found.append(("Estimate", as_rows(advice.problem, advice.inference.estimate)))
    found += [(text, []) for text in advice.notes]
    return [*found, (f"{_action(advice)} (agent: {advice.agent})", _best_actions(advice))]


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def _read(read: Read) -> str:
    rows = f"Read {_rows(read.rows)}"
    if read.good:
        rows += f" of {read.good}"
    parts = [rows, _length(read)]
    if read.first:
        parts.append(f"from {read.first} to {read.last}")
    elif read.step in (None, "day"):
        parts.append("with no dates that show the weekdays")
    if read.closed and not read.weekday:
        *most, last = (f"{name}s" for name in read.closed)
        parts.append(
            f"with none on {', '.join(most)} or {last}" if most else f"with none on {last}"
        )
    stock = f"The stock is now {read.stock:,}."
    if read.sold_out is None:
        return f"{', '.join(parts)}. {stock}"
    return f"{', '.join(parts)}; {read.sold_out:,} sold out. {stock}"


def _length(read: Read) -> str:
    if read.weekday:
        return f"each a {read.weekday}"
    if read.step is None:
        return "some on the same day" if read.first else "each taken for a day"
    return f"each {read.step}" if read.step[0].isdigit() else f"each a {read.step}"


def _verdict(advice: Advice) -> str:
    rows = _rows(advice.rows)
    if advice.fits:
        return f"The model fits: the log of {rows} shows no misfit at the {FALSE_ALARMS:.0%} level."
    return (
        f"The model does not fit the log of {rows}. Correct the model or the log before you rely "
        "on the posterior or the action."
    )


def _posterior(advice: Advice) -> list[Section]:
    problem = advice.inference.problem
    if parts := marginals(problem, advice.weights):
        unknowns = unknown_names(problem) if problem.good else names(len(parts))
        return [
            (f"Posterior of {name}", _likeliest(name, *part))
            for name, part in zip(unknowns, parts, strict=True)
        ]
    return [("Posterior", _likeliest(theta_name(problem), problem.thetas, advice.weights))]


def _likeliest(name: str, values: tuple[Label, ...], weights: Floats) -> Table:
    shown = np.sort(np.argsort(-weights, kind="stable")[:_MOST_VALUES])
    table: Table = [(label_text(values[k]), f"{weights[k]:.3g}") for k in shown]
    if len(rest := np.delete(weights, shown)):
        table.append((f"{len(rest):,} more", f"{rest.sum():.3g}"))
    return [(name, "probability"), *table]


def _action(advice: Advice) -> str:
    state, action = label_text(advice.state), label_text(advice.action)
    text = f"Now, in state {state}: {action}"
    if advice.problem.good and not isinstance(advice.action, str):
        text = f"Now, with {state} in stock: order {action}"
    if advice.read and advice.read.order_for:
        text += f" for {advice.read.weekday} {advice.read.order_for}"
    return text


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
