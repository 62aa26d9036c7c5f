"""Read a table of one good's days, as a till's log and a file of demand both are."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pmdp.advice.logs.goods import names_in
from pmdp.advice.logs.order import Order, series_column, unit_of
from pmdp.arrays import Floats, Indices
from pmdp.errors import InputError, notify
from pmdp.readers.sheets import cells
from pmdp.readers.sheets.headers import Key
from pmdp.readers.sheets.sheet import RowNames, Sheet, is_blank, rows_text
from pmdp.text.labels import some

_UNKNOWN = re.compile(
    r"n/?a|nan|null|none|\?|closed|holiday|geschlossen|ruhetag|fermé|cerrado|chiuso|fechado|gesloten"
)
# Spreadsheets keep a number as text with ="12" or '12. Dozens and boxes are not single units.
_COUNT = re.compile(
    r'(?:="|\')?(.*?) ?(?:pcs?|pieces?|units?|ea|stk?|stück|uds?|szt|шт|個|个)?\.?"?'
)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")  # thousands, or three decimals
DASHES = ("-", "–", "—")  # stand for 0
_FEW = 0.1  # of the days
_NEGATIVE = {  # the usual cause of a number below 0, and its remedy
    **dict.fromkeys(
        ("stock", "closing"),
        "More was sold than the books held: add the delivery that is missing, write the true "
        "count, or leave the cell blank",
    ),
    "sold": "For a return, write what was sold before it, and add the return to the stock",
    "delivered": "For goods sent back, write 0, and take them off the next day's stock",
}


def read_counts(table: Sheet, name: str, place: str = "") -> Floats:
    """A column of whole numbers, with NaN where the number is not known.

    `place` comes before any notice.
    """
    if name not in table.codes:
        return np.full(len(table.lines), np.nan)
    table = _without_thousands_marks(table, name)
    mark = table.mark

    def count(cell: object) -> float:
        text = unicodedata.normalize("NFKC", cells.tidy(str(cell))).lower()
        if _UNKNOWN.fullmatch(text):
            return np.nan
        if text in DASHES:
            return 0
        if re.search(r"\d", text) and isinstance(cell, str) and (found := _COUNT.fullmatch(text)):
            cell = re.sub(r"\d", lambda digit: str(int(digit[0])), found[1])  # of any script
        try:
            value = cells.read_amount(name, cell, mark)[0]
        except InputError as error:
            raise InputError(f"{error}. Give the number of units, or leave it blank") from None
        if value < 0:
            cause = _NEGATIVE.get(name, "Correct it, or leave it blank")
            raise InputError(
                f"{name} must be a whole number of units, at least 0; got {cell!r}. {cause}"
            )
        if value >= 1e9:
            raise InputError(f"{name} is {cell!r}, which is too many; correct it")
        return value

    counts = table.column(name, count, np.nan).astype(float)
    known = ~np.isnan(counts)
    counts[known] = rounded(name, counts[known], table.rows[known], place)
    return counts


def rounded(
    name: str, counts: Floats, rows: "RowNames | Sequence[object]", place: str = ""
) -> Indices:
    """Whole numbers. A few fractions, such as half a loaf, are rounded, with a notice.

    Many would mean that the column is a weight or a sum of money, in which one unit means nothing.
    """
    whole = np.floor(counts + 0.5)  # halves go up, so that a day which sold out still does
    fractions = np.flatnonzero(np.abs(counts - whole) > 1e-9)
    if len(fractions):
        row, value = rows[fractions[0]], f"{counts[fractions[0]]:.10g}"
        share = f"{len(fractions):,} of the {len(counts):,} days"
        if len(fractions) > _FEW * len(counts):
            raise InputError(
                f"row {row}: {name} must be a whole number, at least 0, on nine days in ten; got "
                f"{value}, and there is a fraction on {share}. Count in the smallest unit that is "
                "sold, and not in money or by weight"
            )
        notify(f"{place}{name} was rounded to a whole number on {share}; row {row} has {value}")
    return whole.astype(np.int64)


def amounts(table: Sheet, name: Key) -> Floats:
    """Each row's number, with NaN for any other cell."""
    values, mark = np.full(len(table.distinct[name]), np.nan), table.mark
    for code, cell in enumerate(table.distinct[name]):
        with suppress(InputError):
            values[code] = cells.read_amount("", cell, mark)[0]
    return values[table.codes[name]]


def _without_thousands_marks(table: Sheet, name: str) -> Sheet:
    """1,028 or 1.028 becomes 1028, where the file or the other days leave no doubt of it."""
    distinct = table.distinct[name]
    texts = [cells.tidy(x) if isinstance(x, str) else "" for x in distinct]
    grouped = [_GROUPED.fullmatch(text) for text in texts]
    if not any(grouped):
        return table
    if decimals := cells.decimal_mark(texts, ""):
        marks = {",", "."} - {decimals}
    else:
        others = amounts(table, name)[~np.array(list(map(bool, grouped)))[table.codes[name]]]
        # Days without a delivery say nothing of its size.
        large = np.count_nonzero(others >= 100) > np.count_nonzero((others > 0) & (others < 100))
        marks = {",", "."} if large else {table.delimiter}
    plain = [
        found[0].replace(found[1], "") if found and found[1] in marks else cell
        for cell, found in zip(distinct, grouped, strict=True)
    ]
    return replace(table, distinct=table.distinct | {name: plain})


def require_one_good(table: Sheet, order: Order, remedy: str) -> None:
    """Refuse a table in which a day has several rows."""
    require_one_series(table, remedy)
    require_one_row_a_day(table, order, remedy)


def require_one_series(table: Sheet, remedy: str) -> None:
    """Refuse a table with a column that names several goods, or several shops."""
    if (name := series_column(table)) is not None:
        names = names_in(table, name)
        held = f"both {names[0]} and {names[1]}" if len(names) == 2 else some(names)
        raise InputError(f"the column {table.title(name)!r} has {held}; {remedy}")


def _refuse_shifts(table: Sheet, remedy: str) -> None:
    """Without dates, a weekday that is written twice running shows them, or a column of shifts."""
    for name, codes in table.codes.items():
        kinds, filled = len(table.distinct[name]), ~table.where(name, is_blank)
        if not isinstance(name, int) or kinds < 2 or len(codes) < 2 * kinds:
            continue
        repeats = (np.diff(codes) == 0) & filled[1:]
        if unit_of(table, name) == "day" and repeats.mean() >= 0.4:
            both = rows_text(table.rows[repeats.argmax() :][:2])
            raise InputError(f"{both} have the same {table.title(name)!r}; {remedy}")
        if table.header[name] == "shift" and (np.diff(codes) != 0).mean() > 0.8:
            raise InputError(f"the column {table.title(name)!r} shows parts of days; {remedy}")


def require_one_row_a_day(table: Sheet, order: Order, remedy: str) -> None:
    """Refuse two rows of one day, even if a shift or a time of day tells them apart."""
    if order.days is None:
        _refuse_shifts(table, remedy)
    if order.key is None or order.clock is None:
        return
    if order.days is not None:
        rows, days = order.rows[np.argsort(order.days, kind="stable")], np.sort(order.days)
        tied = np.diff(days) == 0
    else:  # the numbers of days may start again with each month
        rows, tied = order.rows, (np.diff(order.clock) == 0) & (order.unit == "day")
    if tied.any():
        both = np.sort(rows[tied.argmax() :][:2])
        if (blank := table.where(order.key, is_blank)[both]).any():
            raise InputError(
                f"row {table.rows[both[blank][0]]}: {order.title!r} is empty; give the row a date "
                "of its own, or delete it if it holds totals. If it is part of a day, add it to "
                "that day's row"
            )
        same = "have the same"
        if np.ptp(order.clock[np.isin(order.rows, both)]):
            same = "are of the same day in"
        raise InputError(f"{rows_text(table.rows[both])} {same} {order.title!r}; {remedy}")
