"""Read recorded demand: a row for each day, and a column for each good."""

import os
import re
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pmdp.advice.logs.counts import read_counts, require_one_good
from pmdp.advice.logs.order import Order, find_order, is_useful
from pmdp.errors import InputError, Notice, located, notify
from pmdp.readers.sheets import cells, sheet
from pmdp.readers.sheets.dates import is_date, read_dates
from pmdp.readers.sheets.headers import Columns, column_name
from pmdp.readers.sheets.margins import without_margins
from pmdp.readers.sheets.sheet import Sheet, is_blank, rows_text
from pmdp.text.labels import some

if TYPE_CHECKING:
    import pandas as pd

_LIMIT = "rows in a log"
_ADVICE = ". The key goods lists the headers of the columns to read"
_WHOLE = re.compile(r"\d+([ .,]\d{3})*([.,]0+)?\D{0,6}|[\d.,]+[eE]\+?\d+")  # perhaps with a unit


def find_goods(path: str | os.PathLike[str]) -> list[str]:
    """The headers of the columns that hold mostly whole numbers, and do not count time."""
    with located(path):
        table = sheet.read_file(path, Columns({}, _LIMIT, useful=lambda *_: True))
    goods, others = list[str](), list[str]()
    for place, title in enumerate(map(cells.tidy, table.titles)):
        if title and not is_useful(column_name(title), table.distinct[place][:5]):
            filled = np.count_nonzero(~table.where(place, is_blank))
            whole = table.where(place, lambda x: _WHOLE.fullmatch(cells.tidy(str(x))))
            (goods if 2 * whole.sum() > filled else others).append(title)
    if not goods:
        raise InputError(f"{path}: has no column of whole numbers{_ADVICE}")
    if others:
        message = f"{path}: not taken for goods: {some(list(map(repr, others)))}{_ADVICE}"
        notify(message)
    return goods


def read_demand(path: str | os.PathLike[str], goods: Sequence[str]) -> "list[pd.Series]":
    """Each good's days, oldest first. The index holds dates, if the file has them."""
    import pandas as pd

    found: list[pd.Series] = []
    for good in goods:
        wanted = Columns({("demand",): ()}, _LIMIT, {}, {"demand": good}, is_useful, _ADVICE)
        with located(path):
            # What there is to say of the rows is said for the first good.
            with warnings.catch_warnings(action="ignore" if found else None, category=Notice):
                table = without_margins(sheet.read_file(path, wanted), path)
                order = find_order(table, np.equal, path, gaps_matter=False)  # no two rows join
            require_one_good(table, order, "give each good a column, and each day a row")
            with located(f"column {good!r}"):
                demand = read_counts(table, "demand")[order.rows]
                if not np.nansum(demand):
                    raise InputError("has no demand on any day")
        if (blank := np.isnan(demand)).any():
            rows = rows_text(table.rows[order.rows][blank])
            notify(f"{path}: skipped {rows}, left blank for {good}")
        found.append(pd.Series(demand, _dates(table, order), name=good).dropna().astype(int))
    return found


def _dates(table: Sheet, order: Order) -> NDArray[np.datetime64] | None:
    """The dates that gave the order, if they have years, and so weekdays."""
    for name, place in table.places.items():
        if order.dated and table.titles[place] == order.title and is_date(table.cell(name, 0)):
            days = table.codes[name][order.rows]
            readings = [x[days] for x in read_dates(table.distinct[name]).values()]
            if rising := [x for x in readings if (np.diff(x) > 0).all()]:
                return min(rising, key=np.ptp).astype("datetime64[s]")
    return None
