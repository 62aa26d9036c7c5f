"""What the dates of a shop's log show: how long a row is, and on which days the shop opens.

A day is a number, counted from 1 January 1970.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import TypeVar

import numpy as np

from pmdp.advice.logs.order import Order, after_midnight
from pmdp.arrays import Floats, Indices, Mask
from pmdp.errors import InputError
from pmdp.readers.sheets.dates import DAY, is_date, read_dates
from pmdp.readers.sheets.sheet import Sheet

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_PERIODS = {"week": 7, "fortnight": 14, "month": 30.4, "quarter": 91.3, "year": 365.25}  # in days
_NEVER = 3  # weeks without a weekday, after which the shop is taken to be closed on it
_RECENT = 8  # weeks, which show when the shop usually opens
_HOUR = 3600
_STRAY = 20  # days: a row that is out of place, and this far from the rest, may be mistyped

Days = TypeVar("Days", int, Indices)


@dataclass(frozen=True)
class Calendar:
    """When the entries of a log happened, as far as it shows that."""

    step: str | None = None  # the time that an entry covers, such as "day" or "week"
    days: Indices | None = None  # of each entry, if the dates have years
    until: int = 0  # the last day of which the export says anything
    closed: tuple[int, ...] = ()  # the weekdays that never have a row

    def only(self, kept: Mask | Indices) -> "Calendar":
        return self if self.days is None else replace(self, days=self.days[kept])


def weekday(days: Days) -> Days:
    """Monday is 0."""
    return (days + 3) % 7


def as_date(day: int) -> date:
    return date(1970, 1, 1) + timedelta(days=int(day))


def calendar_of(order: Order, filled: Mask) -> Calendar:
    """For each row, in `order`. `filled` marks those that hold more than a date."""
    if order.clock is None or order.days is None:
        # A number of a day may as well be a timestamp or a date that was not understood.
        once = order.clock is not None and len(np.unique(order.clock)) == len(order.clock)
        return Calendar(order.unit if once and order.unit != "day" else None)
    distinct = np.unique(order.days)
    step = _step(np.diff(distinct)) if len(distinct) == len(order.days) else None
    if not order.has_years:
        return Calendar(step)
    closed: list[int] = []
    if step == "day" and np.ptp(distinct) + 1 >= 7 * _NEVER:
        closed = np.setdiff1d(np.arange(7), weekday(distinct)).tolist()
    return Calendar(step, order.days, int(order.days[filled].max()), tuple(closed))


def date_doubts(table: Sheet, order: Order) -> Iterator[str]:
    """Reasons to think that the dates are not those of the sales, which would move the weekdays."""
    if order.moments is None or order.days is None:
        return
    is_guess = order.key != "date" and order.unit != "day"
    if is_guess and (other := _other_dates(table, order)):
        yield (
            f"the days are taken from the column {order.title!r}, and not from {other!r}. If those "
            "are the days of the sales, name that column as date, or delete the first"
        )
    if after_midnight(order.moments).all():
        yield (
            f"all the times in the column {order.title!r} are between midnight and five. Each row "
            "counts for the date that it shows; if it closes the day before, write that day's date"
        )
    newest, apart = order.rows[-1], np.diff(order.days)
    # Only the first twelve days of a month can change places with it.
    if 0 < newest < len(apart) and _step(apart) == "day" and apart[-12:].max() > _STRAY:
        yield (
            f"the newest date, {as_date(order.days[-1])} in row {table.rows[newest]}, stands "
            "among older rows, and comes after a long gap. It is taken for the present. Check "
            "its year, and that its day and month are not swapped"
        )


def _other_dates(table: Sheet, order: Order) -> str | None:
    """The title of a further column that has a date of its own for most rows."""
    assert order.moments is not None
    for name, distinct in table.distinct.items():
        if name == order.key or not any(map(is_date, distinct[:5])):
            continue
        days = [x[table.codes[name][order.rows]] // DAY for x in read_dates(distinct).values()]
        differs = days and all((each != order.moments // DAY).mean() > 0.5 for each in days)
        if differs and 2 * len(distinct) > len(order.rows):
            return table.title(name)
    return None


def _step(apart: Indices) -> str:
    """From the days between one row and the next. A few rows may be missing, early or late."""
    if not len(apart):
        return "day"
    usual = int(np.quantile(apart, 0.3, method="lower"))
    for name, length in _PERIODS.items():
        if abs(usual - length) <= max(1, length / 15) and (apart < length / 2).mean() <= 0.2:
            return name
    if usual > 1 and len(apart) > 2 and (apart == usual).mean() >= 0.9:
        return f"{usual} days"
    return "day"


def missing_steps(order: Order, calendar: Calendar) -> Indices:
    """(n - 1,): how many rows are missing after each. A closed weekday is not missed."""
    if order.days is None or calendar.step is None:
        return order.gaps.astype(np.int64)
    if calendar.step != "day":
        apart = np.diff(order.days)
        return np.maximum(np.rint(apart / np.quantile(apart, 0.3)).astype(np.int64) - 1, 0)
    dates, opens = order.days.astype("datetime64[D]"), [x not in calendar.closed for x in range(7)]
    return np.busday_count(dates[:-1] + 1, dates[1:], weekmask=opens)


def ends_early(seconds: Floats) -> bool:
    """Whether the last time of day is hours before the recent ones, and is not past midnight."""
    if len(seconds) < 4:
        return False
    return bool(1.5 * _HOUR < seconds[-15:-1].min() - seconds[-1] < 18 * _HOUR)


def next_opening(opened: Indices, until: int) -> int:
    """The first day after `until` on which the shop usually opens, given the days that it `opened`.

    A weekday is usual if, in recent weeks, the shop opened on it half as often as on any other.
    Weeks in which it never opened are holidays, and do not count.
    """
    if not len(opened) or until - opened.min() < 6:
        raise InputError("advice by weekday needs a log of at least a week; ask without it for now")
    opened = np.unique(opened)
    weeks_ago = (opened[-1] - opened) // 7
    recent = opened[np.isin(weeks_ago, np.unique(weeks_ago)[:_RECENT])]
    counts = np.bincount(weekday(recent), minlength=7)
    return next(x for x in range(until + 1, until + 8) if 2 * counts[weekday(x)] >= counts.max())
