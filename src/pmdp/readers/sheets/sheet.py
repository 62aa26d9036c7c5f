"""Take named columns from a text file, a workbook or a DataFrame. Tables and logs share this."""

import csv
import os
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, product
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from pmdp.arrays import Indices, Mask
from pmdp.errors import InputError, located, notify
from pmdp.problem.limits import require_within
from pmdp.readers.sheets import cells
from pmdp.readers.sheets.headers import NUMBERS, Candidate, Columns, Key, column_name
from pmdp.readers.sheets.workbook import is_workbook, worksheets
from pmdp.readers.textfile import read_text

if TYPE_CHECKING:
    import pandas as pd

_DELIMITERS = ",;\t|"
_LINES_ABOVE_HEADER = 200
_SAMPLE = 5  # rows that show what a column holds
Row = tuple[int, Sequence[object]]  # its number, and its cells
# What to call each row: its line in the file, or its label in the frame.
RowNames: TypeAlias = "Indices | pd.Index"
Value = TypeVar("Value")


@dataclass(frozen=True)
class Sheet:
    """Each column as its distinct cells and a code per row, so that a cell is read only once.

    A column that was asked for is known by its name, and any other by its position.
    """

    titles: list[str]  # as written
    rows: RowNames
    lines: Indices  # where each row is. A step of more than 1 passes an empty row.
    places: dict[Key, int]
    distinct: dict[Key, list[object]]
    codes: dict[Key, Indices]
    delimiter: str = ","

    @property
    def header(self) -> list[str]:
        return list(map(column_name, self.titles))

    @property
    def mark(self) -> str | None:
        """The decimal mark, if the numbers show it."""
        numbers = [x for name in NUMBERS for x in self.distinct.get(name, ())]
        texts = (cells.tidy(x) for x in numbers if isinstance(x, str))
        return cells.decimal_mark(texts, self.delimiter)

    def read(
        self, name: str, reader: Callable[[object], Value], blank: Value | None = None
    ) -> list[Value]:
        """The value of each distinct cell of a column. An error names the first row with it.

        An empty cell has the value `blank`, if that is given.
        """
        values = []
        for code, cell in enumerate(self.distinct[name]):
            try:
                if is_blank(cell) and blank is None:
                    raise InputError(f"{name} is empty")
                if fault := cells.fault(cell):
                    raise InputError(f"{name} {fault}")
                values.append(blank if blank is not None and is_blank(cell) else reader(cell))
            except InputError as error:
                raise InputError(f"row {self.first_row(name, code)}: {error}") from None
        return values

    def column(
        self, name: str, reader: Callable[[object], object], blank: object = None
    ) -> np.ndarray:
        """The value in each row."""
        return np.array(self.read(name, reader, blank))[self.codes[name]]

    def where(self, name: Key, test: Callable[[object], object]) -> Mask:
        """Whether each row's cell passes the test."""
        return np.array([bool(test(x)) for x in self.distinct[name]])[self.codes[name]]

    def title(self, name: Key) -> str:
        """A column's title, as it is written."""
        return self.titles[self.places[name]]

    def nearest_filled(self, name: Key) -> Indices:
        """For each row, the nearest at or above it whose cell is filled; or else the first such."""
        filled = ~self.where(name, is_blank)
        return np.maximum.accumulate(np.where(filled, np.arange(len(filled)), filled.argmax()))

    def cell(self, name: Key, row: int) -> object:
        return self.distinct[name][self.codes[name][row]]

    def first_row(self, name: Key, code: int) -> object:
        return self.rows[int(np.argmax(self.codes[name] == code))]

    def only(self, kept: Mask) -> "Sheet":
        """The rows that are marked in `kept`."""
        if kept.all():
            return self
        if not kept.any():
            raise InputError("has no rows that are filled in")
        distinct, codes = {}, {}
        for name, column in self.codes.items():
            used, first = np.unique(column[kept], return_index=True)
            used = used[np.argsort(first)]  # labels are in order of first appearance
            distinct[name] = [self.distinct[name][code] for code in used.tolist()]
            renumbered = np.zeros(len(self.distinct[name]), dtype=np.int64)
            renumbered[used] = np.arange(len(used))
            codes[name] = renumbered[column[kept]]
        rows, lines = self.rows[kept], self.lines[kept]
        return replace(self, rows=rows, lines=lines, distinct=distinct, codes=codes)


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cells.tidy(cell)


def rows_text(rows: "RowNames | Sequence[object]") -> str:
    """`row 4`, `rows 4, 9`, or `12 rows (4, 9, 11, …)`."""
    names = ", ".join(map(str, rows[:3]))
    if len(rows) > 3:
        return f"{len(rows):,} rows ({names}, …)"
    return f"rows {names}" if len(rows) > 1 else f"row {names}"


def read_file(path: str | os.PathLike[str], wanted: Columns) -> Sheet:
    """The wanted columns of a text file or workbook."""
    if is_workbook(path):
        return _from_workbook(path, wanted)
    text = read_text(path)
    require_within(wanted.limit, text.count("\n") - _LINES_ABOVE_HEADER)
    above, delimiter, titles = wanted.header_among(_possible_headers(text))
    rows = _text_rows(text, above, delimiter, len(titles))
    return _collect(rows, above, titles, wanted, delimiter)


def read_frame(frame: "pd.DataFrame", wanted: Columns) -> Sheet:
    """The wanted columns of a DataFrame, of pandas or Polars. They may be levels of its index."""
    import pandas as pd

    if type(frame).__module__.startswith("polars") and hasattr(frame, "lazy"):
        frame = pd.DataFrame(frame.lazy().collect().to_dict(as_series=False))
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"expected a pandas DataFrame; got {type(frame).__name__}. Polars will do")
    require_within(wanted.limit, len(frame))
    columns = list(frame.items())
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        dated = isinstance(values, pd.DatetimeIndex | pd.PeriodIndex)
        title = "date" if name is None and dated else name
        if title is not None and column_name(title) not in map(column_name, frame.columns):
            columns.append((title, values.to_series()))
    titles = [str(title) for title, _ in columns]
    places = wanted.places(titles, [x.iloc[:_SAMPLE].tolist() for _, x in columns])
    filled = np.any([x.notna().to_numpy() for _, x in columns], axis=0)
    if not filled.any():
        raise InputError("has no rows")
    distinct, codes = {}, {}
    for name, place in places.items():
        column = columns[place][1][filled]
        if column.dtype == object:  # lists and arrays cannot be hashed
            column = column.map(_hashable if isinstance(name, str) else str, na_action="ignore")
        codes[name], values = pd.factorize(column, use_na_sentinel=False)
        distinct[name] = ["" if pd.isna(x) is True else x for x in values.tolist()]
    # After a concat, labels repeat and would name no row.
    rows = frame.index if frame.index.is_unique else np.arange(len(frame))
    if not filled.all():
        notify(
            f"skipped {rows_text(rows[~filled])} of the frame, with no values. pandas reads a "
            "workbook's errors and unsaved formulas so: give the file's path to have them named"
        )
    return Sheet(titles, rows[filled], np.flatnonzero(filled), places, distinct, codes)


def _hashable(cell: object) -> object:
    return tuple(cell) if isinstance(cell, list | np.ndarray) else cell


def _from_workbook(path: str | os.PathLike[str], wanted: Columns) -> Sheet:
    found, faults = {}, []
    for name, rows, doubt in worksheets(path):
        top = ((i, ",", row) for i, row in enumerate(rows[:_LINES_ABOVE_HEADER], start=1))
        try:
            with located(f"sheet {name!r}"):
                above, _, titles = wanted.header_among(top)
            # A model has every column of a log, and may be kept in the same workbook.
            is_model = {"theta", "probability"} <= set(map(column_name, titles))
            numbers = (type(x) is not str for row in rows[above : above + 20] for x in row)
            merit = wanted.count(titles) if wanted.forms else any(numbers)  # as notes have none
            found[name] = (not is_model, merit), rows, above, titles, doubt
        except InputError as error:
            faults.append((max((wanted.count(row) for row in rows[:20]), default=0), str(error)))
    if not found:
        raise InputError(max(faults, default=(0, "has no sheets"))[1])
    best = max(each[0] for each in found.values())
    names = [name for name, each in found.items() if each[0] == best]
    if len(names) > 1:
        both = " and ".join(map(repr, names))
        raise InputError(f"the sheets {both} each have the columns; hide or remove all but one")
    _, rows, above, titles, doubt = found[names[0]]
    require_within(wanted.limit, len(rows) - above)
    table = _collect(enumerate(rows[above:], start=above + 1), above, titles, wanted, ",")
    if doubt and len(empty := np.setdiff1d(np.arange(above, len(rows)) + 1, table.lines)):
        message = f"{path}: skipped {rows_text(empty.tolist())}, with no values; {doubt}"
        notify(message)
    return table


def _lines(text: str) -> Iterator[str]:
    return (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _possible_headers(text: str) -> Iterator[Candidate]:
    """Each early row under each delimiter, with its last line: a title in quotes may be wrapped."""
    top = list(islice(_lines(text), _LINES_ABOVE_HEADER))
    for i, delimiter in product(range(len(top)), _DELIMITERS):
        reader = _reader(_lines("".join(top[i : i + 20])[:100_000]), delimiter)
        titles: list[str] = next(reader, [])
        yield i + reader.line_num, delimiter, titles


def _text_rows(text: str, above: int, delimiter: str, width: int) -> Iterator[Row]:
    """The rows below the header, none shorter than it."""
    reader, line = _reader(islice(_lines(text), above, None), delimiter), above + 1
    try:
        for row in reader:
            if len(row) < width:
                if above + reader.line_num > line:
                    raise csv.Error("it runs on over several lines")
                row += [""] * (width - len(row))
            elif len(row) > width and any(map(str.strip, row[width:])):
                raise InputError(
                    f"row {line}: more cells than the header has; "
                    f"a cell that holds {delimiter!r} needs quotes"
                )
            yield line, row
            line = above + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {line}: {error}; is a quote left open?") from None


def _collect(
    rows: Iterator[Row], above: int, titles: Sequence[object], wanted: Columns, delimiter: str
) -> Sheet:
    sample, numbers = list(islice(rows, _SAMPLE)), array("q")
    places = wanted.places(titles, [[row[i] for _, row in sample] for i in range(len(titles))])
    distinct: dict[Key, dict[object, int]] = {name: {} for name in places}
    codes = {name: array("q") for name in places}
    columns = [(place, distinct[name], codes[name].append) for name, place in places.items()]
    first, familiar = columns[0][0], set()
    for number, row in chain(sample, rows):
        if row[first] not in familiar:  # which spares most rows the slower tests
            if row == titles or all(map(is_blank, row)):  # pasted tables repeat the header
                continue
            if row[first] != titles[first] and not is_blank(row[first]):
                familiar.add(row[first])
        numbers.append(number)
        for place, known, append in columns:
            append(known.setdefault(row[place], len(known)))
    if not numbers:
        raise InputError(f"no rows below the header in row {above}")
    lines, coded = np.asarray(numbers), {k: np.asarray(x) for k, x in codes.items()}
    listed = {name: list(known) for name, known in distinct.items()}
    return Sheet(list(map(str, titles)), lines, lines, places, listed, coded, delimiter)
