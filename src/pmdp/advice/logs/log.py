"""Read a log of what happened, in the labels of a problem."""

import math
import os
import re
from ast import literal_eval
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from pmdp.advice.logs import till
from pmdp.advice.logs.days import Calendar, as_date, calendar_of
from pmdp.advice.logs.goods import last_day, rows_of_good
from pmdp.advice.logs.order import Joins, Order, find_order, is_useful, series_column
from pmdp.arrays import Floats, Indices, Mask
from pmdp.errors import InputError, located, notify
from pmdp.problem.base import Problem
from pmdp.problem.observations import find_pairs, nearest_observations
from pmdp.problem.values import require_known
from pmdp.readers.sheets import cells, sheet
from pmdp.readers.sheets.headers import Columns, column_name
from pmdp.readers.sheets.margins import without_margins
from pmdp.readers.sheets.sheet import RowNames, Sheet, rows_text
from pmdp.text.labels import Label, find_label, label_text, some

if TYPE_CHECKING:
    import pandas as pd

LogSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"

COLUMNS = ("state", "action", "reward", "next_state")
_ORDER_COLUMNS = ("date", "step", "series")
_ADVICE = ". Name another header with --columns NAME=HEADER, or in Python columns={NAME: HEADER}"


@dataclass(frozen=True)
class Log:
    """One entry per step, oldest first. States and actions are positions among the labels."""

    rows: RowNames
    state: Indices
    action: Indices
    reward: Floats | None  # None if rewards are not seen, or were not written down
    last_digit: Floats  # the size of the last digit to which each reward is written
    next_state: Indices
    present: int  # the state now
    calendar: Calendar

    def only(self, kept: Mask) -> "Log":
        return Log(
            self.rows[kept],
            self.state[kept],
            self.action[kept],
            None if self.reward is None else self.reward[kept],
            self.last_digit[kept],
            self.next_state[kept],
            self.present,
            self.calendar.only(kept),
        )


def read_log(
    problem: Problem, source: LogSource, columns: object = None, good: str | None = None
) -> Log | till.Till:
    """Read a file or a DataFrame, or only the rows of a `good`. A shop's may be a till's log."""
    wanted = _wanted(problem, columns)
    if good is not None:
        wanted = replace(wanted, useful=lambda *_: True)
    name = source if isinstance(source, str | os.PathLike) else "log"
    with located(name):
        if isinstance(source, str | os.PathLike):
            table = sheet.read_file(source, wanted)
        else:
            table = sheet.read_frame(source, wanted)
        if {"theta", "probability"} <= set(table.header) <= {"theta", "probability", *COLUMNS}:
            raise InputError(
                "has just the columns of a model, so it is taken for one, not a log; give "
                "the model first, and the log second"
            )
        own = without_margins(table if good is None else rows_of_good(table, good, name), name)
        log: Log | till.Till
        if problem.good and "sold" in own.codes:
            log = till.read_till(own, problem.good, name)
        else:
            log = _read_steps(problem, own, name)
    if good is None or log.calendar.days is None or not len(log.calendar.days):
        return log
    until = max(log.calendar.until, last_day(table, set(log.calendar.days.tolist())))
    if until > log.calendar.until:
        notify(
            f"{name}: the rows of {good!r} end on {as_date(log.calendar.until)}, and the export on "
            f"{as_date(until)}"
        )
    return replace(log, calendar=replace(log.calendar, until=until))


def _wanted(problem: Problem, columns: object) -> Columns:
    shop, of_till = problem.good, (*till.COLUMNS, *till.CHECKS)
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns must be a dict, such as {{'state': 'level'}}; got {columns!r}")
    chosen = {column_name(name): str(title).strip() for name, title in (columns or {}).items()}
    known = (*COLUMNS, *(of_till if shop else ()), *_ORDER_COLUMNS)
    for name, title in chosen.items():
        if name not in known and column_name(title) in known:
            raise InputError(f"columns: our name comes first, as in {column_name(title)}={name}")
        if name in of_till and not shop:
            raise InputError(f"columns: {name} is of a till's log, for an inventory of one good")
    with located("columns"):
        require_known(chosen, known, "column")
    if not problem.rewards_seen:
        chosen.pop("reward", None)
    order = tuple(name for name in _ORDER_COLUMNS if name in chosen)
    forms: dict[tuple[str, ...], tuple[str, ...]] = {}
    if not set(chosen) & set(of_till):
        forms["state", "action"] = (*_optional(problem), *order)
    if shop and not set(chosen) & set(COLUMNS):
        further = ("stock", *till.CHECKS, *order)
        if shop.perishable:
            forms["delivered", "sold"] = further
        else:
            forms["closing", "delivered", "sold"] = forms[till.COLUMNS] = further
    if not forms:
        raise InputError(
            f"columns: {', '.join(chosen)} are not all of one kind of log; name those of steps, "
            "or those of a till"
        )
    return Columns(forms, "rows in a log", till.ALIASES, chosen, is_useful, _ADVICE)


def _optional(problem: Problem) -> tuple[str, ...]:
    """The columns that a log of steps may lack."""
    return ("reward", "next_state") if problem.rewards_seen else ("next_state",)


def _read_steps(problem: Problem, table: Sheet, source: object) -> Log:
    def notice(message: str) -> None:
        notify(f"{source}: {message}")

    mark, inferred = table.mark, "next_state" not in table.codes
    _note_missing_columns(problem, table, notice)

    def labels(name: str, among: Sequence[Label]) -> Indices:
        if name not in table.codes:
            return np.full(len(table.lines), -1)
        return table.column(name, _finder(name, among, mark), blank=-1)

    state, action = labels("state", problem.states), labels("action", problem.actions)
    after = labels("next_state", problem.states)
    reward, digit = np.full((2, len(state)), np.nan)
    if "reward" in table.codes:
        amounts = table.column(
            "reward", lambda x: cells.read_amount("reward", x, mark), (np.nan,) * 2
        )
        reward, digit = amounts.T
    blank = (state < 0) & (action < 0) & (after < 0) & np.isnan(reward)
    if blank.all():
        raise InputError("has no rows that are filled in; write a state and an action in each")

    joins = _joins(problem, state, action, after, inferred)
    order = find_order(table, joins, source, gaps_matter=inferred)
    rows, last = order.rows, order.rows[~blank[order.rows]][-1]
    # The last row may give only the present state.
    unfinished = inferred or (action[last] < 0 and after[last] < 0 and np.isnan(reward[last]))
    whole = ~blank & ~((np.arange(len(state)) == last) & unfinished)
    empty = {"state": state < 0, "action": action < 0, "next_state": after < 0}
    for name, lacking in (empty | {"reward": np.isnan(reward)}).items():
        needed = ~blank if name == "state" else whole
        if name in table.codes and (lacking & needed).any():
            row = table.rows[np.argmax(lacking & needed)]
            raise InputError(f"row {row}: {name} is empty; fill it in, or delete the row")
    if blank.any():
        notice(f"skipped {rows_text(table.rows[blank])}, left blank")
    if inferred:
        after = _next_states(problem, table, order, state, joins, notice)
        if len(lost := rows[(whole & (after < 0))[rows]]):
            notice(
                f"skipped {rows_text(table.rows[lost])}, whose next state is not known, because a "
                "gap, a blank row or the end of a series comes next"
            )
    used = rows[(whole & (after >= 0))[rows]]
    present = int(state[last] if unfinished else after[last])
    paid = reward[used] if "reward" in table.codes else None
    digits = _last_digits(reward[used], digit[used])
    calendar = calendar_of(order, ~blank[rows]).only((whole & (after >= 0))[rows])
    steps = state[used], action[used], paid, digits, after[used]
    return Log(table.rows[used], *steps, present, calendar)


def _note_missing_columns(problem: Problem, table: Sheet, notice: Callable[[str], None]) -> None:
    """A column that is missing may be there under another header."""
    unread = [
        repr(title)
        for i, title in enumerate(table.titles)
        if title.strip()
        and not is_useful(column_name(title), table.distinct.get(i, [])[:5])
        and i not in [place for name, place in table.places.items() if isinstance(name, str)]
    ]
    effects = {"reward": "rewards are not seen", "next_state": "it is the next row's state"}
    for name in _optional(problem):
        if name not in table.codes and unread:
            notice(f"no column {name}, so {effects[name]}. Not read: {some(unread)}{_ADVICE}")


def _joins(
    problem: Problem, state: Indices, action: Indices, after: Indices, inferred: bool
) -> Joins:
    """Where next states are not written, a row joins another if the model has such a move."""
    pair = find_pairs(problem, state, action)

    def joins(first: Indices, second: Indices) -> Mask:
        if inferred:
            possible = nearest_observations(problem, pair[first], state[second], 0.0) >= 0
            return possible | (action[first] < 0) | (state[second] < 0)
        return (after[first] == state[second]) | (after[first] < 0) | (state[second] < 0)

    return joins


def _next_states(
    problem: Problem,
    table: Sheet,
    order: Order,
    state: Indices,
    joins: Joins,
    notice: Callable[[str], None],
) -> Indices:
    """For each row of the table, the state of the next row of its system; -1 across a gap."""
    if problem.endings and "episode" in table.header:
        raise InputError("has no column next_state, which a log of episodes needs; add it")
    rows, name = order.rows, series_column(table)
    series = np.zeros(len(rows)) if name is None else table.codes[name][rows]
    grouped = np.argsort(series, kind="stable")
    first, second = grouped[:-1], grouped[1:]
    linked = (series[first] == series[second]) & ~order.apart(first, second)
    if order.time is None:
        # An empty row may be a day that was missed, unless the whole file is spaced out.
        spaced = np.diff(table.lines) > 1
        linked &= ~spaced[first] | (spaced.mean() > 0.5 if len(spaced) else True)
    elif (tied := linked & (order.time[first] == order.time[second])).any():
        doubt = (
            f"rows {table.rows[rows[first[tied][0]]]} and {table.rows[rows[second[tied][0]]]} "
            f"have the same {order.title!r}"
        )
        remedy = "add the column next_state, or name the column of the system: --columns series=…"
        if not joins(rows[first[tied]], rows[second[tied]]).all():
            raise InputError(f"{doubt}, so which row follows which is not known; {remedy}")
        notice(f"{doubt}, and are taken for steps of one system. If there are several, {remedy}")
    after = np.full(len(rows), -1)
    after[rows[first[linked]]] = state[rows[second[linked]]]
    return after


def _last_digits(reward: Floats, written: Floats) -> Floats:
    """Spreadsheets drop trailing zeros, so the longest number shows how the column was rounded."""
    sizes = np.unique(np.abs(reward[np.isfinite(reward) & (reward != 0)]))
    if not len(sizes):
        return np.full(len(reward), np.fmin.reduce(written, initial=1.0))
    digit = np.full(len(sizes), 0.0)
    for unit in 10.0 ** np.arange(-15, 1):  # allowing for single precision
        digit[np.abs(np.rint(sizes / unit) * unit - sizes) <= 1e-7 * sizes] = unit
    finest = min(digit.min(), np.fmin.reduce(written, initial=math.inf))
    if finest == 0:
        return np.zeros(len(reward))
    # A program may have kept a number of significant digits instead, as printf's %g does.
    figures = (np.floor(np.log10(sizes)) - np.log10(digit)).max() + 1
    leading = np.floor(np.log10(np.maximum(np.abs(reward), 1e-300)))
    return np.clip(10 ** (leading + 1 - figures) * (figures >= 5), finest, 1)


def _finder(name: str, labels: Sequence[Label], mark: str | None) -> Callable[[object], int]:
    position: dict[object, int] = {cells.tidy(label_text(x)): i for i, x in enumerate(labels)}
    position |= {label: i for i, label in enumerate(labels)}

    def find(cell: object) -> int:
        if isinstance(cell, str):
            for text in (cell, cells.tidy(cell)):
                if text in position:
                    return position[text]
        label = cells.read_label(cell, mark)
        if label in position:
            return position[label]
        if (truth := cells.truth(label)) is not None:
            with suppress(InputError):
                return find_label(name, truth, labels)
        if isinstance(label, str):  # as pandas writes a tuple, or a member of an Enum
            with suppress(ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
                if label.startswith(("(", "[")):
                    return find_label(name, literal_eval(_literal(label)), labels)
            kind, _, member = label.partition(".")
            if kind.isidentifier() and member.isidentifier() and member in position:
                return position[member]
        return find_label(name, label if type(cell) is str else cell, labels)

    return find


def _literal(text: str) -> str:
    """`(1, 'A')` from `(np.int64(1), <Shelf.A: 1>)`."""
    text = re.sub(r"\bnp\.\w+\(([^()]*)\)|\bnp\.(True|False)_", r"\1\2", text)
    return re.sub(r"<\w+\.(\w+): [^<>]*>", r"'\1'", text)
