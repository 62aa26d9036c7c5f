"""Read a problem from a table with one row per outcome: a text file, a workbook or a DataFrame."""

import os
import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import TYPE_CHECKING

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.errors import InputError, located, notify
from pmdp.problem.base import with_beginning
from pmdp.problem.finite import FiniteProblem
from pmdp.problem.limits import require_within
from pmdp.problem.rounding import EXACT, single_precision
from pmdp.problem.tabulation import Outcomes, tabulate, warn_if_revealing
from pmdp.problem.values import flag
from pmdp.readers.sheets import cells, sheet
from pmdp.readers.sheets.headers import Columns
from pmdp.readers.sheets.margins import without_margins
from pmdp.readers.sheets.sheet import Sheet
from pmdp.text.labels import Label, find_label, label_text

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("theta", "state", "action", "next_state", "reward", "probability")
_WANTED = Columns({COLUMNS: ()}, "table entries")
# Six times 0.17 is rounding. Three times 0.3 is more likely a missing row.
_MOST_ROUNDING = 0.025


def read_csv(
    path: str | os.PathLike[str],
    *,
    prior: Iterable[float] | None = None,
    initial_state: object = None,
    rewards_seen: bool = True,
) -> FiniteProblem:
    r"""Read a table with the columns theta, state, action, next_state, reward and probability.

    The file is delimited text or a workbook. Labels are numbers or text, in order of first
    appearance. An action with no rows in a state is not available there. Probabilities that sum to
    1 within their rounding are rescaled, with a warning. Anything ambiguous or wrong raises
    `InputError`, naming the row.

    Parameters
    ----------
    path
        The file.
    prior
        A weight for each parameter, in order of first appearance. Equal by default.
    initial_state
        The label of the state in which paths begin. The first by default.
    rewards_seen
        If false, the agent observes only the next state.

    Returns
    -------
    Problem

    Examples
    --------
    >>> import pathlib, tempfile, pmdp
    >>> rows = ["theta,state,action,next_state,reward,probability"]
    >>> rows += ["fair,s,toss,s,1,0.5", "fair,s,toss,s,0,0.5"]
    >>> rows += ["bent,s,toss,s,1,0.8", "bent,s,toss,s,0,0.2"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "coin.csv")
    ...     _ = file.write_text("\n".join(rows))
    ...     pmdp.read_csv(file).thetas
    ('fair', 'bent')
    """
    if not isinstance(path, str | os.PathLike):
        got = type(path).__name__
        raise InputError(f"expected the path of a file; got {got}. Problem.from_frame takes frames")
    rewards_seen = flag("rewards_seen", rewards_seen)
    with located(path):
        problem = _problem(sheet.read_file(path, _WANTED), path, rewards_seen)
    return with_beginning(problem, prior, initial_state)


def read_frame(frame: "pd.DataFrame", rewards_seen: bool) -> FiniteProblem:
    """The problem behind `Problem.from_frame`."""
    rewards_seen = flag("rewards_seen", rewards_seen)
    with located("frame"):
        return _problem(sheet.read_frame(frame, _WANTED), "frame", rewards_seen)


def _problem(table: Sheet, source: object, rewards_seen: bool) -> FiniteProblem:
    table = without_margins(table, source)
    if "prior" in table.header:
        message = "the table's column prior is not read; give prior in the config or the call"
        notify(message)
    mark = table.mark
    thetas, theta = _labels(table, "theta", "parameters", mark)
    states, state = _labels(table, "state", "states", mark)
    actions, action = _labels(table, "action", "actions", mark)
    position = {label: s for s, label in enumerate(states)}

    def find_state(cell: object) -> int:
        label = cells.read_label(cell, mark)
        try:
            return position[label] if label in position else find_label("", label, states)
        except InputError:
            near = get_close_matches(label_text(label), map(label_text, states), n=1)
            hint = f"; did you mean {near[0]!r}?" if near else ""
            cause = f"next state {label_text(label)!r} has no actions: no row starts there{hint}"
            raise InputError(cause) from None

    target = table.column("next_state", find_state)
    reward = table.column("reward", lambda cell: cells.read_amount("reward", cell, mark)[0])
    chance, last_digit = table.column("probability", cells.read_probability).T
    pair = state * len(actions) + action
    try:
        _require_every_parameter(table, thetas, theta, pair)
        chance = _rescale(table, pair * len(thetas) + theta, chance, last_digit, source)
    except InputError as error:
        raise InputError(f"{error}{_likely_typo(table)}") from None
    outcomes = Outcomes(theta, state, action, target, reward, chance)
    return warn_if_revealing(tabulate(thetas, states, actions, outcomes, rewards_seen))


def _labels(table: Sheet, name: str, limit: str, mark: str | None) -> tuple[list[Label], Indices]:
    """A column's labels in order of first appearance, and each row's position among them."""
    position: dict[Label, int] = {}
    spelling: dict[str, Label] = {}

    def find(cell: object) -> int:
        label = cells.read_label(cell, mark)
        if str(label).lower() in ("true", "false"):  # TRUE and True are one label
            label = spelling.setdefault(str(label).lower(), label)
        return position.setdefault(label, len(position))

    found = table.column(name, find)
    require_within(limit, len(position))
    return list(position), found


def _text(cell: object) -> str:
    return cells.tidy(cell) if isinstance(cell, str) else label_text(cells.read_label(cell, None))


def _describe(table: Sheet, row: int, *names: str) -> str:
    return ", ".join(f"{x} {_text(table.distinct[x][table.codes[x][row]])}" for x in names)


def _likely_typo(table: Sheet) -> str:
    """A hint at a rare label that looks like a commoner one. A typo shows up in other rows."""
    for name in ("theta", "state", "action"):
        labels, counts = list(map(_text, table.distinct[name])), np.bincount(table.codes[name])
        for code in np.argsort(counts, kind="stable")[:10].tolist():
            commoner = {
                x.lower(): x for x, n in zip(labels, counts, strict=True) if n > counts[code]
            }
            rare = labels[code]
            for near in get_close_matches(rare.lower(), commoner, n=1, cutoff=0.7):
                if re.sub(r"[\d.,]", "", rare) != re.sub(r"[\d.,]", "", commoner[near]):
                    row = table.first_row(name, code)
                    return f"; is {rare!r} in row {row} meant to be {commoner[near]!r}?"
    return ""


def _require_every_parameter(
    table: Sheet, thetas: list[Label], theta: Indices, pair: Indices
) -> None:
    pairs, first_row = np.unique(pair, return_index=True)
    present = np.unique(pair * len(thetas) + theta) // len(thetas)
    incomplete = np.bincount(np.searchsorted(pairs, present)) < len(thetas)
    if incomplete.any():
        row = first_row[incomplete].min()
        absent = np.setdiff1d(np.arange(len(thetas)), theta[pair == pair[row]])[0]
        raise InputError(
            f"row {table.rows[row]}: {_describe(table, row, 'state', 'action')} has rows for "
            f"{_describe(table, row, 'theta')}, but they are missing for "
            f"theta {label_text(thetas[absent])}"
        )


def _rescale(
    table: Sheet, law: Indices, chance: Floats, last_digit: Floats, source: object
) -> Floats:
    """Make each law sum to 1, if rounding to the digits shown can explain the difference."""
    first_row, law = np.unique(law, return_index=True, return_inverse=True)[1:]
    total = np.bincount(law, chance)
    # Spreadsheets drop trailing zeros, so a law's longest decimal shows how it was rounded.
    digit = np.full(len(total), 1.0)
    np.minimum.at(digit, law, last_digit)
    rounding = np.minimum(np.bincount(law, np.isfinite(last_digit)) * digit / 2, _MOST_ROUNDING)
    miss = np.abs(total - 1)
    rounded = (miss > EXACT) & (miss < rounding - 1e-12)
    wrong = ~rounded & (miss > single_precision(law, chance)[1])
    if wrong.any():
        row = first_row[wrong].min()
        rows = [str(table.rows[i]) for i in np.flatnonzero(law == law[row])]
        names = ", ".join(rows if len(rows) <= 8 else [*rows[:8], "…"])
        raise InputError(
            f"{'rows' if len(rows) > 1 else 'row'} {names}: the "
            f"probabilities of {_describe(table, row, 'theta', 'state', 'action')} "
            f"sum to {total[law[row]]:.10g}, not 1"
        )
    if rounded.any():
        row = first_row[rounded].min()
        notify(
            f"{source}: rounded probabilities were rescaled to sum to 1 in {rounded.sum()} "
            f"place(s), first at row {table.rows[row]}, where they sum to {total[law[row]]:.10g}"
        )
    return chance / np.where(rounded, total, 1)[law]
