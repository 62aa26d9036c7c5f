"""Put a log's rows in the order in which they happened, and find the gaps between them.

Two things show the order: a column of dates or step numbers, and how the rows *join*, each
beginning where the one before it ended. The column decides, unless the joins clearly contradict it.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmdp.arrays import Floats, Indices, Mask
from pmdp.errors import InputError, notify
from pmdp.readers.sheets.dates import (
    DAY,
    from_serials,
    has_years,
    is_date,
    read_dates,
    read_numbers,
)
from pmdp.readers.sheets.headers import Key
from pmdp.readers.sheets.sheet import Sheet, is_blank

# The titles of columns that count time, from coarse to fine.
_CLOCKS = (
    "year",
    "month",
    "week(ending|beginning|commencing|starting|start|of)?",
    "episode",
    "(business|sales?|trading)?(date|day)|datum|fecha|datetime|timestamp|tag|jour|d[ií]a|дата|日付|日期",
    "shift|period|round",
    "time|step|timestep|t|iteration|sequence",
)
_UNITS: dict[int | None, str] = {0: "year", 1: "month", 2: "week", 4: "day"}  # of some of those
GOODS = re.compile(r"(good|product|item|article|sku|artikel|produkt)(id|name|no|nr)?")
_SERIES = re.compile(rf"{GOODS.pattern}|(series|machine|unit|shop|store)(id|name|no|nr)?")
_WAYS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

# Whether each of some rows can be followed by each of some others.
Joins = Callable[[Indices, Indices], Mask]


@dataclass(frozen=True)
class Order:
    """The rows of a table, oldest first, and what shows when each happened."""

    rows: Indices  # (n,): positions in the table, oldest first
    time: Floats | None = None  # (n,): of those rows, in usual steps
    title: str = ""  # of the column that gave it
    key: Key | None = None  # of that column
    clock: Floats | None = None  # (n,): its own values; for dates, seconds since 1970
    dated: bool = False
    has_years: bool = False  # if not, the dates have some year that suits them
    unit: str | None = None  # what the title says that it counts, such as "week"

    @property
    def moments(self) -> Floats | None:
        """(n,): in seconds since 1970, as they are written. None unless they have years."""
        return self.clock if self.has_years else None

    @property
    def days(self) -> Indices | None:
        """(n,): the same in whole days, also for dates that have no year."""
        if self.clock is None or not self.dated:
            return None
        evening, night = self.clock % DAY / 3600 >= 18, after_midnight(self.clock)
        # A shop that closes in the evening may, on some days, do so after midnight.
        late = night & (evening.any() and (evening | night).all())
        return (self.clock // DAY).astype(np.int64) - late

    def of_rows(self, rows: Indices) -> "Order":
        """Of an order that has the rows as they are written: the same with these `rows`."""
        assert self.time is not None
        assert self.clock is not None
        return replace(self, rows=rows, time=self.time[rows], clock=self.clock[rows])

    def apart(self, first: Indices | slice, second: Indices | slice) -> Mask:
        """Whether time is missing, or runs back, between the rows at these places in the order."""
        if self.time is None:
            return np.zeros(len(self.rows[first]), dtype=bool)
        passed = self.time[second] - self.time[first]
        return ~((passed >= 0) & (passed < 1.5))  # months differ in length

    @property
    def gaps(self) -> Mask:
        """(n - 1,): `apart`, for each row and the next."""
        return self.apart(np.s_[:-1], np.s_[1:])


def is_useful(title: str, sample: Sequence[object]) -> bool:
    """Whether a column may give the order, or tell several systems apart."""
    return _rank(title) is not None or bool(_SERIES.fullmatch(title)) or any(map(is_date, sample))


def series_column(table: Sheet) -> Key | None:
    """The column that names the system of each row, if there are several."""
    header = table.header
    for name, place in table.places.items():
        likely = isinstance(name, int) and _SERIES.fullmatch(header[place])
        if (name == "series" or likely) and sum(not is_blank(x) for x in table.distinct[name]) > 1:
            return name
    return None


def find_order(
    table: Sheet, joins: Joins, source: object, *, gaps_matter: bool, dates_matter: bool = False
) -> Order:
    """The order of the rows, with a notice if it is not the file's, or is in doubt.

    Gaps that are in doubt get a notice if `gaps_matter`, and dates if `dates_matter`.
    """

    def notice(message: str) -> None:
        notify(f"{source}: {message}")

    def breaks(rows: Indices) -> int:
        return int(np.count_nonzero(~joins(rows[:-1], rows[1:])))

    written, several = np.arange(len(table.lines)), series_column(table) is not None
    readings = _times(table, notice)
    if not readings:
        _refuse_backwards(joins, written, notice, refuse=True)
        return Order(written)
    times = {way: time for way, (time, _) in readings.items()}
    orders = {
        way: order.of_rows(_sorted(time, breaks, several))
        for way, (time, order) in readings.items()
    }
    way = _likeliest(orders, times, breaks, gaps_matter, dates_matter, notice)
    order, time = orders[way], times[way]
    backwards = len(written) > 1 and (order.rows == written[::-1]).all()
    if (np.diff(time[order.rows]) < 0).any() and _distinct(time) and not several:
        how = (
            "from the last to the first, and were taken so" if backwards else "so they were left so"
        )
        notice(f"the column {order.title!r} is out of order, but the rows join up, {how}")
    elif (order.rows != written).any():
        how = "newest first" if backwards else "out of order"
        notice(f"the rows are {how}, so they were put in the order of the column {order.title!r}")
    _refuse_backwards(joins, order.rows, notice, refuse=np.ptp(time) == 0)
    return order


def after_midnight(seconds: Floats) -> Mask:
    """Which moments lie between midnight and five. A date with no time of day does not."""
    hour = seconds % DAY / 3600
    return (hour > 0) & (hour < 5)


def unit_of(table: Sheet, name: Key) -> str | None:
    """What a column's title says that it counts, such as "week"."""
    return _UNITS.get(_rank(table.header[table.places[name]]))


def date_cells(table: Sheet, name: Key) -> Sequence[object]:
    """A column's distinct cells. Under a title of dates, a spreadsheet's numbers become dates."""
    if name == "date" or unit_of(table, name) in ("day", "week"):
        return from_serials(table.distinct[name])
    return table.distinct[name]


def _rank(title: str) -> int | None:
    fits = (re.fullmatch(rf"({x})(no|nr|num|number|id|index)?", title) for x in _CLOCKS)
    return next((rank for rank, found in enumerate(fits) if found), None)


def _distinct(values: Floats) -> bool:
    return len(np.unique(values)) == len(values)


def _monotone(values: Floats) -> bool:
    return bool((np.diff(values) >= 0).all() or (np.diff(values) <= 0).all())


def _clocks(table: Sheet, notice: Callable[[str], None]) -> Iterator[tuple[Key, dict[str, Floats]]]:
    """Each column that counts time, with its values under each reading. Dates come first."""
    header = table.header
    ranks = {x: _rank(header[x]) for x in table.places if isinstance(x, int)}
    names: list[Key] = [x for x in ("date", "step") if x in table.places]
    dates = [x for x in ranks if any(map(is_date, table.distinct[x][:5]))]
    if dates and not names:
        names.append(min(dates, key=lambda x: ranks[x] is None))
    counters = [x for x in ranks if ranks[x] is not None and x not in dates]
    for name in [*names, *sorted(counters, key=lambda x: ranks[x] or 0)]:
        distinct, codes = date_cells(table, name), table.codes[name]
        readings = read_dates(distinct)
        if not readings and (numbers := read_numbers(distinct)) is not None:
            readings = {"": numbers}
        # A date may be written only on the first row of its day.
        filled, above = ~table.where(name, is_blank), table.nearest_filled(name)
        if readings and filled.any():
            yield name, {way: values[codes[above]] for way, values in readings.items()}
        elif filled.any() and (name in names or any(re.search(r"\d", str(x)) for x in distinct)):
            sound = [is_blank(x) or is_date(x, yearless=True) for x in distinct]
            odd = np.flatnonzero(np.logical_not(sound)).tolist()
            cause = "day and month swap places, or they have no year and are out of order"
            if odd:
                cause = f"row {table.first_row(name, odd[0])} has {str(distinct[odd[0]])!r}"
            message = f"the column {table.title(name)!r} cannot be read as dates or"
            if isinstance(name, str):
                raise InputError(f"{message} step numbers: {cause}; write dates as 2025-12-31")
            notice(f"{message} step numbers, and is not used: {cause}; write dates as 2025-12-31")


def _times(table: Sheet, notice: Callable[[str], None]) -> dict[str, tuple[Floats, Order]]:
    """Under each reading of the column that counts time: each row's time, and the file's order.

    Where rows share a time, finer columns tell them apart, as a shift does within a date.
    """
    clocks = list(_clocks(table, notice))
    if not clocks:
        return {}
    # A counter that never repeats is enough, unless it may start again with a new month.
    calendar = unit_of(table, clocks[0][0]) in ("year", "month", "week")
    unique = [x for x in clocks if _distinct(next(iter(x[1].values())))]
    if unique and "" in clocks[0][1] and not isinstance(clocks[0][0], str) and not calendar:
        clocks = [unique[0]]
    (name, readings), found = clocks[0], {}
    # 25.03.01 has its year first only if that brings the dates closer together.
    if "ymd" in readings and np.ptp(readings["ymd"]) > min(map(np.ptp, readings.values())):
        del readings["ymd"]
    unit = unit_of(table, name)
    for way, values_read in readings.items():
        time = clock = values_read
        for finer, values in clocks[1:]:
            fine, joined = next(iter(values.values())), time
            alone = _distinct(fine) and not calendar
            if way and ":" in str(table.cell(finer, 0)):
                joined = time + fine % DAY
                clock = clock // DAY * DAY + fine % DAY
            elif alone and _monotone(time[np.argsort(fine)]) and np.ptp(time):
                joined = fine * np.sign(time[fine.argmax()] - time[fine.argmin()])
            elif np.ptp(fine):
                joined = np.rint(_in_steps(time)) * (np.ptp(_in_steps(fine)) + 1) + _in_steps(fine)
            if len(np.unique(joined)) > len(np.unique(time)):
                time = joined
        time, years = _in_steps(time), bool(way) and has_years(date_cells(table, name), way)
        rows, title = np.arange(len(time)), table.title(name)
        found[way] = time, Order(rows, time, title, name, clock, bool(way), years, unit)
    return found


def _in_steps(time: Floats) -> Floats:
    """In units of the usual step: the shortest, or the median if the clock is irregular."""
    steps = np.sort(np.diff(np.unique(time)))
    if not len(steps):
        return time * 0
    regular = not (time % DAY).any() or (steps[0] == 1 and np.median(steps) < 10)
    return (time - time.min()) / steps[0 if regular else (len(steps) - 1) // 2]


def _sorted(time: Floats, breaks: Callable[[Indices], int], several: bool) -> Indices:
    """The order that the column suggests, unless another has under half of its breaks."""
    written, steps = np.arange(len(time)), np.diff(time)
    if (steps >= 0).all():
        return written
    by_time = np.argsort(time, kind="stable")
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0) and not _distinct(time):
        choices = [written[::-1], by_time, written]
    elif _distinct(time) and (_monotone(time) or not several):
        choices = [by_time, written, written[::-1]]
    else:  # several systems, one after another
        choices = [written, written[::-1]] if several else [written, by_time]
    counts = [breaks(rows) for rows in choices]
    return choices[int(np.argmin(counts)) if 2 * min(counts) < counts[0] else 0]


def _likeliest(
    orders: dict[str, Order],
    times: dict[str, Floats],
    breaks: Callable[[Indices], int],
    gaps_matter: bool,
    dates_matter: bool,
    notice: Callable[[str], None],
) -> str:
    """Of the ways to read the dates, the one under which the rows are best in order."""
    by_time = {way: np.argsort(time, kind="stable") for way, time in times.items()}
    merits = {way: (breaks(by_time[way]), not _monotone(times[way])) for way in orders}
    spans = {way: 0 if x.clock is None else np.ptp(x.clock) for way, x in orders.items()}
    best, *others = sorted(orders, key=lambda way: (*merits[way], spans[way]))
    for other in others:
        ours, theirs = orders[best], orders[other]
        moved = (ours.rows != theirs.rows).any()
        parts = "day and year" if "ymd" in (best, other) else "day and month"
        doubt = f"in the column {ours.title!r}, {parts} cannot be told apart"
        if moved and merits[best] == merits[other]:
            raise InputError(f"{doubt}, and the order depends on it; write dates as 2025-12-31")
        as_good = dates_matter and merits[best] == merits[other]
        differ = (by_time[best] != by_time[other]).any()
        if moved or differ or as_good or (gaps_matter and (ours.gaps != theirs.gaps).any()):
            notice(f"{doubt}. They were read {_WAYS[best]}; to be sure, write them as 2025-12-31")
            break
    return best


def _refuse_backwards(
    joins: Joins, rows: Indices, notice: Callable[[str], None], *, refuse: bool
) -> None:
    """Rows need not join up, but if they do so only backwards, the last is not the present."""
    forward, backward = joins(rows[:-1], rows[1:]), joins(rows[1:], rows[:-1])
    lead = int(backward.sum()) - int(forward.sum())
    noise = np.sqrt(np.count_nonzero(forward != backward))  # of a sign test
    clear, mostly = lead > 3 * noise or backward.all(), 4 * backward.sum() >= 3 * len(backward)
    if lead > 0 and (clear or (mostly and lead > 2 * noise)):
        cause = "the rows join up backwards, as if the newest came first"
        if refuse and lead > 1 and clear and mostly:
            raise InputError(f"{cause}; reverse them, or add a column of dates or step numbers")
        notice(f"{cause}, but the last row is taken for the present")
