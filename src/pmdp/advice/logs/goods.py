"""Take one good's rows from an export of several."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pmdp.advice.logs.order import GOODS, date_cells, is_useful
from pmdp.arrays import Mask
from pmdp.errors import InputError, notify
from pmdp.readers.sheets import cells
from pmdp.readers.sheets.dates import DAY, is_date, read_dates
from pmdp.readers.sheets.headers import Key
from pmdp.readers.sheets.sheet import Sheet, is_blank, rows_text
from pmdp.text.labels import label_text, some


def rows_of_good(table: Sheet, good: str, source: object) -> Sheet:
    """`table` has all its columns, as any may name the goods. The result has the useful ones."""
    titled = [key for key in table.places if _is_for_goods(table, key)]
    # A number could be met by chance in a column of prices.
    others = [key for key in table.places if isinstance(key, int) and re.search(r"[^\W\d]", good)]
    for key in [*titled, *others]:
        if (chosen := table.where(key, lambda cell: plain_name(cell) == plain_name(good))).any():
            table = with_dates_filled(table)
            _check_unnamed(table, key, source)
            return _useful(table.only(chosen))
    if titled:
        title, names = table.title(titled[0]), names_in(table, titled[0])
        raise InputError(f"the column {title!r} has no good {good!r}; choose one of {some(names)}")
    notify(f"{source}: no column names {good!r}, so all rows are taken to be of that good")
    return _useful(table)


def names_in(table: Sheet, key: Key) -> list[str]:
    """What a column holds, each in quotes."""
    return [repr(_text(cell)) for cell in table.distinct[key] if not is_blank(cell)]


def with_dates_filled(table: Sheet) -> Sheet:
    """A date may be written only on the first row of its day, which may be another good's."""
    codes = dict(table.codes)
    for key in _date_columns(table):
        codes[key] = table.codes[key][table.nearest_filled(key)]
    return replace(table, codes=codes)


def last_day(table: Sheet, days: set[int]) -> int:
    """The last day of a whole export, when its dates are read so that `days` are among them."""
    for key in _date_columns(table):
        dates = [cell for cell in date_cells(table, key) if is_date(cell) or str(cell).isdigit()]
        for seconds in read_dates(dates).values():
            if days <= (found := set((seconds // DAY).astype(int).tolist())):
                return max(found)
    return max(days)


def _date_columns(table: Sheet) -> list[Key]:
    others = [key for key in table.places if isinstance(key, int)]
    dated: list[Key] = [key for key in others if _mostly_dates(date_cells(table, key)[:9])]
    return ["date"] if "date" in table.places else dated


def _mostly_dates(sample: Sequence[object]) -> bool:
    return 2 * sum(bool(read_dates([cell])) for cell in sample if not is_blank(cell)) >= len(sample)


def _is_for_goods(table: Sheet, key: Key) -> bool:
    titled = key == "series" or (isinstance(key, int) and GOODS.fullmatch(table.header[key]))
    return bool(titled) and not all(map(is_blank, table.distinct[key]))


def _text(cell: object) -> str:
    return label_text(cell) if isinstance(cell, float) else cells.tidy(str(cell))


def plain_name(cell: object) -> str:
    """A config may spell `Carrot cake` as `carrot_cake`."""
    return re.sub(r"[ _-]+", " ", _text(cell).casefold())


def _check_unnamed(table: Sheet, key: Key, source: object) -> None:
    unnamed: Mask = table.where(key, is_blank)
    if "sold" in table.codes:
        unnamed &= ~table.where("sold", is_blank)
    if 2 * np.count_nonzero(unnamed) > len(unnamed):
        raise InputError(
            f"the column {table.title(key)!r} is empty in {rows_text(table.rows[unnamed])}; write "
            "the good's name in each of its rows"
        )
    if unnamed.any():
        notify(f"{source}: skipped {rows_text(table.rows[unnamed])}, where no good is named")


def _useful(table: Sheet) -> Sheet:
    kept = [
        key
        for key, distinct in table.distinct.items()
        if isinstance(key, str) or key == 0 or is_useful(table.header[key], distinct[:5])
    ]
    return replace(
        table,
        places={key: table.places[key] for key in kept},
        distinct={key: table.distinct[key] for key in kept},
        codes={key: table.codes[key] for key in kept},
    )
