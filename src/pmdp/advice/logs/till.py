"""Read a till's log: for each day, the stock at opening, what was delivered, and what was sold."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pmdp.advice.deliveries import Timing, delivery_timing
from pmdp.advice.logs import books
from pmdp.advice.logs.counts import read_counts, require_one_row_a_day, require_one_series
from pmdp.advice.logs.days import Calendar, calendar_of, date_doubts, ends_early, missing_steps
from pmdp.advice.logs.order import Order, find_order
from pmdp.advice.sales import Sales
from pmdp.arrays import Floats, Indices, Mask
from pmdp.errors import InputError, notify
from pmdp.problem.good import Good
from pmdp.readers.sheets.dates import DAY
from pmdp.readers.sheets.sheet import RowNames, Sheet, is_blank, rows_text

COLUMNS = ("stock", "delivered", "sold")
CHECKS = ("closing", "waste")  # columns that may be there too
_CLOSING = ("closing", "closingstock", "stockatclosing", "endingstock", "endstock")
# `sales` is not among them, because it is as often a sum of money.
ALIASES = {
    **dict.fromkeys(("openingstock", "stockatopening", "startingstock", "opening"), "stock"),
    **dict.fromkeys(_CLOSING, "closing"),
    **dict.fromkeys(("delivery", "deliveries", "received", "unitsdelivered"), "delivered"),
    **dict.fromkeys(("unitssold", "qtysold", "quantitysold", "soldqty", "itemssold"), "sold"),
    **dict.fromkeys(("wasted", "wastage", "binned", "discarded"), "waste"),
}
MOST_ON_SHELF = 10_000
_BUSY = 8  # a shop that usually sells this many was probably closed if it sold none
_ONE_GOOD = "a till's log is of one good in one shop. Export one shop, and choose with --good NAME"
_ONE_ROW = (
    "a till's log is of one good, with one row a day. Add up each day's rows, and keep the stock "
    "at its opening; or if they are of several goods, choose one with --good NAME"
)

Notice = Callable[[str], None]


@dataclass(frozen=True)
class Till:
    """One entry per day, oldest first."""

    rows: RowNames
    shelf: Indices  # what was on offer: the stock, and the delivery if it came in time
    sold: Indices
    present: int  # the stock now
    calendar: Calendar
    deliveries: Timing
    idle: Indices  # the shelf of each day that has no row, perhaps because it sold nothing

    def only(self, kept: Mask) -> "Till":
        shelf, sold, calendar = self.shelf[kept], self.sold[kept], self.calendar.only(kept)
        return replace(self, rows=self.rows[kept], shelf=shelf, sold=sold, calendar=calendar)

    def with_idle_days(self) -> "Till":
        """The log if those days were open. Its entries have no names, dates or order."""
        shelf, sold = np.r_[self.shelf, self.idle], np.r_[self.sold, 0 * self.idle]
        return replace(self, rows=np.arange(len(sold)), shelf=shelf, sold=sold, calendar=Calendar())


@dataclass(frozen=True)
class _Days:
    """Every row, oldest first, with NaN for what is not known."""

    rows: RowNames
    opening: Floats
    shelf: Floats
    sold: Floats
    left: Floats  # at closing


def read_till(table: Sheet, good: Good, source: object) -> Till:
    """Each day stands alone, so gaps and days left blank cost only those days."""

    def notice(message: str) -> None:
        notify(f"{source}: {message}")

    table = table.only(~np.all([table.where(x, is_blank) for x in table.codes], axis=0))
    written, undelivered = _read_books(table, good, source, notice)
    order = _read_order(table, written, source)
    filled = ~np.all([table.where(x, is_blank) for x in table.codes if x in COLUMNS], axis=0)
    known = ~np.isnan(written.sold)
    if not good.perishable:
        known |= ~np.isnan(written.count) | ~undelivered
    if not known.any():
        raise InputError("has no rows that are filled in; write what was delivered and sold")
    calendar = calendar_of(order, filled[order.rows])
    missing = missing_steps(order, calendar)
    follows = missing == 0
    if order.time is None:
        follows &= np.abs(np.diff(table.lines)) == 1

    read = written.balanced(order.rows[:-1][follows], order.rows[1:][follows])
    if read.when != books.OPENING:
        notice(f"the column {table.title(_count_of(table))!r} is read as the stock {read.when}")
    days = _days(table, read, undelivered, order.rows, follows, notice)
    last = int(np.flatnonzero(known[order.rows])[-1])
    present = 0 if good.perishable else _present(days, last, good.capacity)
    used = _usable(days, order, last, notice)
    _note_doubts(days, used, good, notice)

    idle = np.zeros(0, dtype=np.int64)
    if not good.perishable and calendar.step == "day":
        idle = _idle(days, used, missing)
    if missing.any():
        notice(
            f"the column {order.title!r} has a gap after {rows_text(days.rows[:-1][missing > 0])}; "
            "the missing days are skipped. If the shop was open then and sold nothing, add them"
        )
    shelf, sold, opening = (x[used].astype(int) for x in (days.shelf, days.sold, days.opening))
    _require_countable(days.rows[used], shelf)
    timing: Timing = "in time"
    if not good.perishable:
        sound = sold <= shelf
        timing = delivery_timing(Sales(shelf, sold).only(sound), opening[sound], good.capacity)
    if timing == "late":
        shelf = opening
    return Till(days.rows[used], shelf, sold, present, calendar.only(used), timing, idle)


def _count_of(table: Sheet) -> str:
    """The column that counts the stock. The count at opening is preferred."""
    return "closing" if "closing" in table.codes and "stock" not in table.codes else "stock"


def _read_books(
    table: Sheet, good: Good, source: object, notice: Notice
) -> tuple[books.Books, Mask]:
    """The columns as their headers describe them, and the rows with no entry for a delivery."""
    name = _count_of(table)
    count, delivered, sold = (
        read_counts(table, x, f"{source}: ") for x in (name, "delivered", "sold")
    )
    at_closing = name == "closing" or (
        name in table.places and table.header[table.places[name]].startswith(_CLOSING)
    )
    when = books.CLOSING if at_closing else books.OPENING
    waste = np.nan_to_num(_read_check(table, "waste", notice)) if name in table.codes else 0 * sold
    numbers = count, np.nan_to_num(delivered), sold, np.nan_to_num(waste)
    return books.Books(*numbers, good.perishable, when), np.isnan(delivered)


def _read_check(table: Sheet, name: str, notice: Notice) -> Floats:
    """A column that we can do without. Its title may mean something else, such as money."""
    try:
        return read_counts(table, name)
    except InputError:
        notice(f"the column {table.title(name)!r} is not used, as it does not hold whole units")
        return np.full(len(table.lines), np.nan)


def _read_order(table: Sheet, written: books.Books, source: object) -> Order:
    numbers = np.nan_to_num([written.delivered, written.sold])
    if np.count_nonzero(numbers[1]) > 3 and (numbers[:, 0] == numbers[:, 1:].sum(axis=1)).all():
        raise InputError(
            f"row {table.rows[0]} is no day: it holds the totals of the other rows. Delete it, or "
            "write Total in its first cell"
        )
    order = find_order(table, written.joins, source, gaps_matter=False, dates_matter=True)
    require_one_series(table, _ONE_GOOD)
    require_one_row_a_day(table, order, _ONE_ROW)
    if order.days is not None and (np.diff(order.days) < 0).any():
        row = table.rows[order.rows[1:][np.diff(order.days) < 0][0]]
        notify(
            f"{source}: the dates are not used, so weekdays and gaps are not checked. Correct the "
            f"date of row {row} or of the one before it, or write all dates as 2025-12-31"
        )
        return Order(order.rows)
    for doubt in date_doubts(table, order):
        notify(f"{source}: {doubt}")
    return order


def _days(
    table: Sheet, read: books.Books, undelivered: Mask, rows: Indices, follows: Mask, notice: Notice
) -> _Days:
    names, opening = table.rows[rows], read.opening[rows]
    # A count that is always 0 was taken after what was left had been thrown away.
    if read.perishable and (read.count > 0).any() and (lost := opening < 0).any():
        notice(
            f"in {rows_text(names[lost])}, some of the delivery was neither sold nor counted. It "
            "is taken to have been on sale all day. If it was not, take it off delivered, or the "
            "estimate is too low"
        )
    if read.perishable or read.when == books.CLOSING:  # what was thrown away may not be written
        opening = opening.clip(0)
    delivered, sold, waste = read.delivered[rows], read.sold[rows], read.waste[rows]
    if read.perishable:
        opening = np.nan_to_num(opening)
        # People leave `delivered` blank on days without one. A perishable good has no such days.
        unknown = undelivered[rows] & ((opening == 0) | (sold > opening))
        shelf = np.where(unknown, np.nan, opening + delivered)
        return _Days(names, opening, shelf, sold, 0 * opening)

    change = delivered - sold - waste
    closing = read.count[rows]
    if read.when != books.CLOSING:
        closing = _closing_counts(table, rows, opening, change, notice)
    for i in np.flatnonzero(np.isnan(opening[1:]) & follows):  # stock that was not counted
        opening[i + 1] = opening[i] + change[i] if np.isnan(closing[i]) else closing[i]
    shelf = opening + delivered
    left = np.where(np.isnan(closing), shelf - np.nan_to_num(sold) - waste, closing)
    unbooked = closing - (opening + change)
    overnight = np.where(follows & ~np.isnan(sold[:-1]), opening[1:] - left[:-1], np.nan)
    if read.when == books.OPENING:
        # If stock appeared on a day with no delivery written, the shelf is not known.
        appeared = (sold > shelf) | (unbooked > 0) | np.r_[overnight > 0, False]
        shelf[undelivered[rows] & appeared] = np.nan
    _check_joins(names, opening, np.where(np.isnan(shelf[:-1]), np.nan, overnight), notice)
    if (differs := np.abs(unbooked) > 0).any():
        notice(
            f"in {rows_text(names[differs])}, the stock at closing is not what the day's numbers "
            "leave. The count is taken to be right"
        )
    return _Days(names, opening, shelf, sold, left)


def _check_joins(names: RowNames, opening: Floats, overnight: Floats, notice: Notice) -> None:
    """`overnight` is how much more each day opens with than the one before it left."""
    differs = np.abs(overnight) > 0
    if not differs.any():
        return
    where = f"in {rows_text(names[1:][differs])}, the stock is not what the day before left"
    if differs.sum() >= 3 and not (opening > 0).any():
        where += (
            ": every day opens empty, so the advice may be wrong. If what is left at closing is "
            "thrown away, set perishable: true"
        )
    elif differs.sum() >= 3 and 2 * differs.sum() > np.count_nonzero(~np.isnan(overnight)):
        where += (
            ". That is most days, so the estimate and the stock now may be wrong. Check that sold "
            "holds all sales, and that all columns are in the same unit; give losses a column waste"
        )
    notice(f"{where}. Each day is taken as it is written")


def _closing_counts(
    table: Sheet, rows: Indices, opening: Floats, change: Floats, notice: Notice
) -> Floats:
    """The column that counts the stock a second time, unless the books show that it does not."""
    closing = _read_check(table, "closing", notice)[rows]
    odd = (np.abs(closing - opening - change) > 0) & (closing != np.r_[opening[1:], np.nan])
    if odd.sum() > max(1, np.count_nonzero(~np.isnan(closing)) / 2):
        notice(f"the column {table.title('closing')!r} is not used, as the stock contradicts it")
        return np.full(len(rows), np.nan)
    return closing


def _present(days: _Days, last: int, capacity: int) -> int:
    present = days.left[last]
    if not 0 <= present <= capacity:
        left = "is not known" if np.isnan(present) else f"comes to {present:.0f}"
        raise InputError(
            f"row {days.rows[last]}: the stock after this last day {left}, and must be from 0 to "
            f"the model's capacity, {capacity}. Correct the row or capacity, or add a row for "
            "today with only its date and stock"
        )
    return int(present)


def _usable(days: _Days, order: Order, last: int, notice: Notice) -> Mask:
    """The rows that show a whole day's sales. `last` is the newest that has any number."""
    used = ~np.isnan(days.shelf + days.sold)
    skipped = ~used
    if np.isnan(days.sold[last]):
        skipped[last] = False
        notice(
            f"the last row, {days.rows[last]}, has no sales, so it gives only the stock now, "
            f"{days.left[last]:.0f}. If that day is over, fill in what it sold"
        )
    elif order.dated and order.clock is not None and ends_early(order.clock[: last + 1] % DAY):
        used[last] = False
        notice(
            f"the last row, {days.rows[last]}, is from earlier in the day than the others, so its "
            "sales are left out of the estimate. Export again after closing"
        )
    if skipped.any():
        rows = rows_text(days.rows[skipped])
        notice(f"skipped {rows}, where stock, delivered or sold is left blank")
    return used


def _note_doubts(days: _Days, used: Mask, good: Good, notice: Notice) -> None:
    if good.perishable and (kept := used & (days.opening > 0)).sum() > 1:
        how = "open with stock"
        if (days.shelf == days.opening)[kept].any():
            how, kept = "sell from stock with no delivery", kept & (days.shelf == days.opening)
        notice(
            f"some days {how}, as in {rows_text(days.rows[kept])}, though perishable says that "
            "nothing is kept overnight. If the good keeps, set perishable: false, or the estimate "
            "may be wrong"
        )
    if (over := days.shelf > good.capacity).any():
        rows = rows_text(days.rows[over])
        notice(f"in {rows}, the shelf held more than capacity, {good.capacity}")
    wanted = used & (days.sold < days.shelf)  # days that show their demand
    unsold, slow = wanted & (days.sold == 0), wanted & np.isin(days.sold, (1, 2, 3))
    if unsold.sum() > slow.sum() and np.median(days.sold[used]) >= _BUSY:
        notice(
            f"nothing was sold in {rows_text(days.rows[unsold])}, which is taken to mean that "
            "nobody wanted any. If the shop was closed, leave the sales blank"
        )


def _idle(days: _Days, used: Mask, missing: Indices) -> Indices:
    """Many tills write no row for a day without sales. The stock then joins up across the gap."""
    if not (used & (days.sold <= 1) & (days.sold < days.shelf)).any():  # none is to be expected
        return np.zeros(0, dtype=np.int64)
    joined = days.left[:-1] == days.opening[1:]
    return np.repeat(days.left[:-1][joined], missing[joined]).astype(np.int64)


def _require_countable(rows: RowNames, shelf: Indices) -> None:
    if (large := shelf > MOST_ON_SHELF).any():
        raise InputError(
            f"row {rows[large.argmax()]}: the shelf held {shelf[large][0]:,}, and the limit is "
            f"{MOST_ON_SHELF:,}; correct the row, or count in boxes"
        )
