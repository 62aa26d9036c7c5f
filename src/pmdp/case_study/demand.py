"""Read recorded demand: a row for each day, and a column for each good."""

import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pmdp.advice.logs.counts import DASHES, amounts, read_counts, require_one_good
from pmdp.advice.logs.days import calendar_of, date_doubts, missing_steps
from pmdp.advice.logs.order import Order, find_order, is_useful
from pmdp.errors import InputError, Notice, located, notify
from pmdp.readers.sheets import cells, sheet
from pmdp.readers.sheets.headers import Columns, Key, column_name
from pmdp.readers.sheets.margins import without_margins
from pmdp.readers.sheets.sheet import Sheet, is_blank, rows_text
from pmdp.text.labels import some

_LIMIT = "rows in a log"
_ADVICE = ". The key goods lists the headers of the columns to read"
_WHOLE = re.compile(r"\d+([ .,]\d{3})*([.,]0+)?\D{0,6}|[\d.,]+[eE]\+?\d+")  # perhaps with a unit
# Titles, as `column_name` gives them, of what people keep beside their demand.
_ABOUT_THE_DAY = re.compile(
    r"weekday|dayof(the)?(week|month|year)|dow|wday|wochentag|weekofyear|kw|quarter|index|id|unnamed\d+"
    r"|(public|bank|school)?holiday|feiertag|weekend|open|closed|promo(tion)?(\w*week)?"
    r"|temp|temperature?|rain(fall)?|wind|clouds|sunshine|price|revenue"
)
_FLAG = re.compile(r"(is|has)[ _]", re.IGNORECASE)
_TOTAL = re.compile(r"(grand|daily|day)?(totale?|sum|summe|gesamt|somme|suma)(sold|sales|demand)?")

Source = str | os.PathLike[str]


def find_goods(path: Source) -> list[str]:
    """The headers of the columns that hold mostly whole numbers, and are about nothing else."""
    with located(path):
        table = sheet.read_file(path, Columns({}, _LIMIT, useful=lambda *_: True))
    titles = [cells.tidy(title) for title in table.titles]
    named = [place for place, title in enumerate(titles) if title and not _is_clock(table, place)]
    goods = [place for place in named if _may_be_a_good(table, place)]
    if not goods:
        raise InputError(f"{path}: has no column of whole numbers{_ADVICE}")
    totals = _totals(table, goods)
    kept = {place for place in goods if place not in totals} or set(goods)
    if others := [repr(titles[place]) for place in named if place not in kept]:
        notify(f"{path}: not taken for goods: {some(others)}{_ADVICE}")
    return [titles[place] for place in sorted(kept)]


def _is_clock(table: Sheet, place: int) -> bool:
    """Whether a column may give the order of the rows, or tell several series apart."""
    return is_useful(column_name(table.titles[place]), table.distinct[place][:5])


def _may_be_a_good(table: Sheet, place: int) -> bool:
    title = cells.tidy(table.titles[place])
    if _ABOUT_THE_DAY.fullmatch(column_name(title)) or _FLAG.match(title):
        return False
    whole = table.where(place, lambda x: _WHOLE.fullmatch(cells.tidy(str(x))))
    filled = ~table.where(place, is_blank)
    if 2 * whole.sum() > filled.sum():
        return True
    # A dash is 0 for a slow good, and nothing in a column of remarks. The other cells decide.
    others = filled & ~table.where(place, lambda x: cells.tidy(str(x)) in DASHES)
    return bool(others.any() and (whole & ~np.isnan(amounts(table, place)))[others].all())


def _totals(table: Sheet, goods: list[int]) -> set[int]:
    """The columns that say that they are totals, or that are the sum of all the others."""
    found = {place for place in goods if _TOTAL.fullmatch(column_name(table.titles[place]))}
    if found or len(goods) < 3:
        return found
    columns = np.nan_to_num([amounts(table, place) for place in goods])
    total = columns.sum(axis=0)
    sums = [place for place, x in zip(goods, columns, strict=True) if np.allclose(2 * x, total)]
    return set(sums) if len(sums) == 1 else set()


def read_demand(path: Source, goods: Sequence[str]) -> list[pd.Series]:
    """Each good's days, oldest first. The index holds dates, if the file has them."""
    with located(path):
        whole = sheet.read_file(path, replace(_wanted(goods[0]), useful=lambda *_: True))
        columns = _Columns(whole)
        orders: dict[bytes, Order] = {}  # by the rows that are left without the margins
        found: list[pd.Series] = []
        for good in goods:
            # What there is to say of the rows is said for the first good.
            with warnings.catch_warnings(action="ignore" if found else None, category=Notice):
                table = without_margins(columns.of(good), path)
                rows = table.lines.tobytes()
                if rows not in orders:
                    orders[rows] = _order(table, path)
            found.append(_series(table, orders[rows], good, path))
    return found


def _wanted(good: str) -> Columns:
    return Columns({("demand",): ()}, _LIMIT, {}, {"demand": good}, is_useful, _ADVICE)


class _Columns:
    """A file that was read once, from which each good's table is cut."""

    def __init__(self, whole: Sheet) -> None:
        self._whole = whole = replace(  # with every column known by its position
            whole,
            places={place: place for place in whole.places.values()},
            distinct={place: whole.distinct[name] for name, place in whole.places.items()},
            codes={place: whole.codes[name] for name, place in whole.places.items()},
        )
        self._shared = [x for x in whole.places.values() if x == 0 or _is_clock(whole, x)]
        self._titled: dict[str, list[int]] = {}
        for place, title in enumerate(whole.titles):
            self._titled.setdefault(cells.tidy(title), []).append(place)

    def of(self, good: str) -> Sheet:
        """The good's column as `demand`, with those that may show the order, or mark totals."""
        whole, places = self._whole, self._titled.get(good, [])
        if len(places) != 1:  # a looser match or a refusal, which takes a pass over all titles
            places = [_wanted(good).places(whole.titles, [()] * len(whole.titles))["demand"]]
        wanted: dict[Key, int] = {"demand": places[0]}
        wanted |= {place: place for place in self._shared if place != places[0]}
        distinct = {name: whole.distinct[place] for name, place in wanted.items()}
        codes = {name: whole.codes[place] for name, place in wanted.items()}
        return replace(whole, places=wanted, distinct=distinct, codes=codes)


def _order(table: Sheet, path: Source) -> Order:
    order = find_order(table, np.equal, path, gaps_matter=False, dates_matter=True)  # no rows join
    require_one_good(table, order, "give each good a column, and each day a row")
    for doubt in date_doubts(table, order):
        notify(f"{path}: {doubt}")
    calendar = calendar_of(order, np.ones(len(order.rows), bool))
    if calendar.step not in (None, "day"):
        notify(f"{path}: its step is “{calendar.step}”, so that is what a day means in the results")
    elif (missing := missing_steps(order, calendar)).any():
        notify(
            f"{path}: has no row for {missing.sum():,} of {missing.sum() + len(order.rows):,} "
            f"days, the first of them after row {table.rows[order.rows[missing.nonzero()[0][0]]]}. "
            "They are taken for days on which the shop was closed. If nothing was sold on them, "
            "add them with 0, or demand is overstated"
        )
    return order


def _dates(order: Order) -> pd.DatetimeIndex | None:
    """The dates that gave the order, if they have years, and so weekdays."""
    if order.moments is None or (np.diff(order.moments) <= 0).any():
        return None
    return pd.DatetimeIndex(order.moments.astype("datetime64[s]")).normalize()


def _series(table: Sheet, order: Order, good: str, path: Source) -> pd.Series:
    with located(f"column {good!r}"):
        demand = read_counts(table, "demand", f"{path}: column {good!r}: ")[order.rows]
        rows, blank = table.rows[order.rows], np.isnan(demand)
        days = demand[~blank].astype(np.int64)
        if not days.any():
            raise InputError("has no demand on any day")
    if blank.any():
        notify(f"{path}: skipped {rows_text(rows[blank])}, left blank for {good}")
    dates = _dates(order)
    return pd.Series(days, np.flatnonzero(~blank) if dates is None else dates[~blank], name=good)
