"""Read a till's log: for each day, the stock at opening, what was delivered, and what was sold."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pmdp.advice.logs.order import Order, find_order, series_column
from pmdp.arrays import Floats, Indices
from pmdp.errors import InputError, notify
from pmdp.readers.sheets import cells
from pmdp.readers.sheets.headers import CLOSING
from pmdp.readers.sheets.sheet import RowNames, Sheet, rows_text

COLUMNS = ("stock", "delivered", "sold")
# `sales` is not among them, because it is as often a sum of money.
ALIASES = {
    **dict.fromkeys(("openingstock", "stockatopening", "startingstock", "opening"), "stock"),
    **dict.fromkeys(CLOSING, "stock"),
    **dict.fromkeys(("delivery", "deliveries", "received", "unitsdelivered"), "delivered"),
    **dict.fromkeys(("unitssold", "qtysold", "quantitysold", "soldqty", "itemssold"), "sold"),
}
_UNKNOWN = re.compile(
    r"n/?a|nan|null|none|\?|closed|holiday|geschlossen|ruhetag|fermé|cerrado|chiuso|fechado|gesloten"
)
# Spreadsheets keep a number as text with ="12" or '12. Dozens and boxes are not single units.
_COUNT = re.compile(
    r'(?:="|\')?(.*?) ?(?:pcs?|pieces?|units?|ea|stk?|stück|uds?|szt|шт|個|个)?\.?"?'
)
_OPENING = "at opening"


class Shelf(Protocol):
    """What the reader needs to know of the shop."""

    @property
    def capacity(self) -> int: ...

    @property
    def perishable(self) -> bool: ...


@dataclass(frozen=True)
class Till:
    """One entry per day, oldest first."""

    rows: RowNames
    shelf: Indices  # what was on offer: the stock and the delivery
    sold: Indices
    present: int  # the stock now


def read_till(table: Sheet, shop: Shelf, source: object) -> Till:
    """Each day stands alone, so gaps and days left blank cost only those days."""

    def notice(message: str) -> None:
        notify(f"{source}: {message}")

    stock, delivered, sold = (read_counts(table, name) for name in COLUMNS)
    written = ~np.isnan(sold if shop.perishable else np.fmax(np.fmax(stock, delivered), sold))
    keeps = not shop.perishable
    if shop.perishable:
        stock = np.nan_to_num(stock)
        if (kept := (stock > 0) & (np.nan_to_num(delivered) == 0) & (sold > 0)).sum() > 1:
            notice(
                f"{rows_text(table.rows[kept])} sell from stock with no delivery, though "
                "perishable says that nothing is kept overnight. If the good keeps, set "
                "perishable: false, or the estimate may be wrong"
            )
    # People leave `delivered` blank on days without one. A perishable good has no such days.
    assumed = np.isnan(delivered) & ~(shop.perishable & (stock == 0))
    delivered = np.where(assumed, 0, delivered)
    # The stock at opening, for each time of day at which the column may have been counted.
    readings = {
        _OPENING: stock,
        "at closing": stock - delivered + np.nan_to_num(sold),
        "after the day's delivery": stock - delivered,
    }

    def differs(x: Floats, first: Indices, second: Indices) -> np.ndarray:
        return (np.abs(x[first] + delivered[first] - sold[first] - x[second]) > 0) * keeps

    def joins(first: Indices, second: Indices) -> np.ndarray:
        return ~np.all([differs(x, first, second) for x in readings.values()], axis=0)

    order = find_order(table, joins, source, gaps_matter=False)
    require_one_good(table, order, "a till's log is of one good in one shop, with one row a day")
    follows = ~order.gaps & keeps
    if order.time is None:
        follows &= np.abs(np.diff(table.lines)) == 1
    days = order.rows[:-1][follows], order.rows[1:][follows]
    when = _time_of_count(table, {key: differs(x, *days).sum() for key, x in readings.items()})
    if when != _OPENING:
        notice(f"the column {table.titles[table.places['stock']]!r} is read as the stock {when}")
    names = table.rows[order.rows]
    stock, delivered, sold, assumed = (
        x[order.rows] for x in (readings[when], delivered, sold, assumed)
    )
    for i in np.flatnonzero(np.isnan(stock[1:]) & follows):  # stock that was not counted
        stock[i + 1] = stock[i] + delivered[i] - sold[i]
    shelf = stock + delivered
    surplus = np.where(follows, stock[1:] - (shelf - sold)[:-1], np.nan)
    # If stock appeared on a day with no delivery written, the shelf is not known.
    shelf[assumed & ((sold > shelf) | np.r_[surplus > 0, False]) & (when == _OPENING)] = np.nan
    used = ~np.isnan(shelf + sold)

    filled = np.flatnonzero(written[order.rows])
    if not len(filled):
        raise InputError("has no rows that are filled in")
    last = filled[-1]
    present = 0 if shop.perishable else shelf[last] - np.nan_to_num(sold[last])
    if not 0 <= present <= shop.capacity:
        left = "is not known" if np.isnan(present) else f"comes to {present:.0f}"
        raise InputError(
            f"row {names[last]}: the stock after this last day {left}, and must be from 0 to the "
            f"model's capacity, {shop.capacity}. Correct the row or capacity, or add a row for "
            "today with only its stock"
        )
    # A last row that has only the stock gives the present state.
    if (skipped := ~used & ((np.arange(len(used)) != last) | ~np.isnan(sold))).any():
        notice(f"skipped {rows_text(names[skipped])}, where stock, delivered or sold is left blank")
    _note_doubts(order, names, shelf, surplus * used[:-1], shop.capacity, notice)
    return Till(names[used], shelf[used].astype(int), sold[used].astype(int), int(present))


def read_counts(table: Sheet, name: str) -> Floats:
    """A column of whole numbers, with NaN where the number is not known."""
    mark = table.mark

    def count(cell: object) -> float:
        text = unicodedata.normalize("NFKC", cells.tidy(str(cell))).lower()
        if _UNKNOWN.fullmatch(text):
            return np.nan
        if text in ("-", "–", "—"):
            return 0
        if re.search(r"\d", text) and isinstance(cell, str) and (found := _COUNT.fullmatch(text)):
            cell = re.sub(r"\d", lambda digit: str(int(digit[0])), found[1])  # of any script
        value = cells.read_amount(name, cell, mark)[0]
        if abs(value - round(value)) > 1e-9 or not 0 <= value < 1e9:
            raise InputError(f"{name} must be a whole number of units, at least 0; got {cell!r}")
        return round(value)

    if name not in table.codes:
        return np.full(len(table.lines), np.nan)
    return table.column(name, count, np.nan).astype(float)


def require_one_good(table: Sheet, order: Order, remedy: str) -> None:
    """Refuse a table in which a day has several rows."""
    if (name := series_column(table)) is not None:
        title, (first, second) = table.titles[table.places[name]], table.distinct[name][:2]
        raise InputError(f"the column {title!r} has both {first!r} and {second!r}; {remedy}")
    if order.dated and order.time is not None:
        by_time = np.argsort(order.time, kind="stable")
        if (tied := np.diff(order.time[by_time]) == 0).any():
            i = int(tied.argmax())
            both = rows_text(table.rows[order.rows[by_time[i : i + 2]]])
            raise InputError(f"{both} have the same {order.title!r}; {remedy}")


def _time_of_count(table: Sheet, faults: dict[str, int]) -> str:
    """When the stock was counted, given how many days do not add up under each reading."""
    title = table.header[table.places["stock"]] if "stock" in table.places else ""
    named = "at closing" if title.startswith(CLOSING) else _OPENING
    best = min(faults, key=faults.__getitem__)
    return best if faults[named] >= 2 and 4 * faults[best] < faults[named] else named


def _note_doubts(
    order: Order,
    names: RowNames,
    shelf: Floats,
    surplus: Floats,
    capacity: int,
    notice: Callable[[str], None],
) -> None:
    if order.gaps.any():
        after = rows_text(names[:-1][order.gaps])
        notice(f"the column {order.title!r} has a gap after {after}; the missing days are skipped")
    if (differs := np.abs(surplus) > 0).any():
        notice(
            f"in {rows_text(names[1:][differs])}, the stock is not what the day before left. "
            "Each day is taken as it is written"
        )
    if (over := shelf > capacity).any():
        notice(f"in {rows_text(names[over])}, the shelf held more than capacity, {capacity}")
