"""Leave out the rows that people put around a table: units above it, totals and notes below."""

import re
from contextlib import suppress

import numpy as np

from pmdp.arrays import Mask
from pmdp.errors import InputError, notify
from pmdp.readers.sheets import cells
from pmdp.readers.sheets.dates import is_date
from pmdp.readers.sheets.headers import NUMBERS, Key
from pmdp.readers.sheets.sheet import Sheet, is_blank, rows_text

_TOTAL = re.compile(
    r"\W*(\w+\W+){0,2}((sub|grand)?tota+l[es]?|totaux|sum|(zwischen|gesamt)?summe|gesamt|somme"
    r"|suma|average|mean)\b.{0,20}",
    re.IGNORECASE,
)
_PARTS = re.compile(r"\d+|[^\W\d]+")
_PERIOD = re.compile(
    r"(?<![^\W\d])(week|wk|k?w|cw|woche|sem(aine|ana)?|settimana|q|quarter|period)(?![^\W\d])",
    re.IGNORECASE,
)
_DAYS_IN_A_RUN = 3
_NOTE = re.compile(r"[^\W\d]{2}.*:\s|^#|([^\W\d]{2}\S*\s.*){2}[^\W\d]{2}|^[^\w\s]{3,}$")


def without_margins(table: Sheet, source: object) -> Sheet:
    """The table's own rows, with a notice of each kind of row that is left out."""
    kinds = (
        ("units", _units),
        ("notes", _notes),
        ("totals", _totals),
        ("totals", _unlabelled_totals),
        ("headings or totals, with words for a date", _undated),
    )
    for kind, find in kinds:
        if (found := find(table)).any() and not found.all():
            message = f"{source}: skipped {rows_text(table.rows[found])}, taken for {kind}"
            notify(message)
            table = table.only(~found)
    return table


def _labels(table: Sheet) -> list[str]:
    return [x for x in ("theta", "state", "action", "next_state") if x in table.codes]


def _numbers(table: Sheet) -> list[str]:
    return [name for name in NUMBERS if name in table.codes]


def _units(table: Sheet) -> Mask:
    """The first row, if it has words for numbers, and no label that another row has."""

    def is_unit(name: Key) -> bool:
        cell = table.cell(name, 0)
        if not isinstance(cell, str) or cells.fault(cell) or re.search(r"\d", cell):
            return False
        if name in NUMBERS:
            return cells.truth(cell.strip()) is None
        alone = np.count_nonzero(table.codes[name] == table.codes[name][0]) == 1
        return bool(re.fullmatch(r"\W*|[(\[].*[)\]]", cell) or (alone and worded))

    worded = any(not is_blank(table.cell(name, 0)) for name in _numbers(table))
    found = np.zeros(len(table.lines), dtype=bool)
    named = [*_numbers(table), *_labels(table)]
    found[0] = all(map(is_unit, table.codes)) and not all(is_blank(table.cell(x, 0)) for x in named)
    return found


def _notes(table: Sheet) -> Mask:
    """The last rows, if each has only a sentence, or a rule such as ---, in its first cell."""
    found = np.zeros(len(table.lines), dtype=bool)
    first = min(table.places, key=table.places.__getitem__)
    for row in reversed(range(len(found))):
        text = table.cell(first, row)
        rest = (table.cell(name, row) for name in table.codes if name != first)
        if cells.fault(text) or not all(map(is_blank, rest)):
            break
        if not _NOTE.search(str(text)[:200]):
            break
        found[row] = np.count_nonzero(table.codes[first] == table.codes[first][row]) == 1
    return found


def _totals(table: Sheet) -> Mask:
    """Rows that say so. As a state may be called `total`, they must lack a label too."""
    says = [
        table.where(x, lambda x: isinstance(x, str) and _TOTAL.fullmatch(x)) for x in table.codes
    ]
    return np.any(says, axis=0) & _unlabelled(table)


def _unlabelled(table: Sheet) -> Mask:
    lacks = [table.where(name, is_blank) for name in _labels(table)]
    return np.sum(lacks, axis=0) >= min(2, len(lacks))


def _undated(table: Sheet) -> Mask:
    """Rows that lack labels, and have words of any language where most rows have a date."""

    def is_words(cell: object) -> bool:
        words = re.search(r"[^\W\d]{2}", str(cell)) and not cells.fault(cell)
        return bool(words) and not is_date(cell, yearless=True)

    found = np.zeros(len(table.lines), dtype=bool) | _unlabelled(table)
    if not found.any():
        return found
    for name, distinct in table.distinct.items():
        first = distinct[:20]
        dated = 2 * sum(is_date(x, yearless=True) for x in first) > len(first)
        if dated and name not in (*_numbers(table), *_labels(table)):
            worded = found & table.where(name, is_words)
            return worded & ~_in_unknown_months(table, name, worded)
    return np.zeros_like(found)


def _in_unknown_months(table: Sheet, name: Key, worded: Mask) -> Mask:
    """Which of the `worded` rows are dates all the same, in a month whose name we do not know.

    They are laid out as the column's dates are, and come in a run. Subtotals and headings stand
    alone between the days, so a short run counts only at an end of a file that has none of those.
    """

    def layout(cell: object) -> str:
        return "".join("0" if x[0].isdigit() else "a" for x in _PARTS.findall(str(cell)))

    if not worded.any():
        return worded
    usual = {layout(x) for x in table.distinct[name][:20] if is_date(x, yearless=True)}
    alike = worded & table.where(name, lambda x: layout(x) in usual and not _PERIOD.search(str(x)))
    runs = np.flatnonzero(np.diff(np.r_[False, alike, False])).reshape(-1, 2).tolist()
    short = [(first, end) for first, end in runs if end - first < _DAYS_IN_A_RUN]
    if any(first > 0 and end < len(alike) for first, end in short):
        for first, end in short:
            alike[first:end] = False
    return alike


def _unlabelled_totals(table: Sheet) -> Mask:
    """The last row, if it has no labels, and each of its numbers is the sum of those above."""
    found = np.zeros(len(table.lines), dtype=bool)
    filled = [x for x in (*_labels(table), *_numbers(table)) if not is_blank(table.cell(x, -1))]
    if len(found) > 3 and filled and set(filled) <= set(NUMBERS):
        mark = table.mark
        with suppress(InputError):
            columns = [
                table.column(x, lambda x: cells.read_amount("", x, mark)[0], 0) for x in filled
            ]
            sums = all(np.isclose(x[:-1].sum(), x[-1], atol=0.01) for x in columns)
            found[-1] = sums and any(np.count_nonzero(x) > 3 for x in columns)
    return found
