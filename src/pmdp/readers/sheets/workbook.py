"""Read the cells of a workbook, with calamine.

calamine gives an empty cell for an error and for a formula with no value, and it trusts the 0 that
a script stores as a formula's value. So we look for those in the XML of an .xlsx file ourselves.
It also fills in the rectangle around a sheet's values, and aborts the process if memory runs out,
so we measure that first.
"""

import io
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO, TYPE_CHECKING
from xml.etree import ElementTree

from pmdp.errors import InputError, located
from pmdp.problem.limits import require_within
from pmdp.readers.sheets.cells import Unsaved
from pmdp.readers.textfile import WORKBOOK_MARKS

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

Cell = str | float
_DOUBT = "only in an .xlsx workbook can errors and unsaved formulas be told from empty cells"


def is_workbook(path: str | os.PathLike[str]) -> bool:
    """Whether the file begins as a workbook does, whatever its name."""
    try:
        if not Path(path).is_file():  # a pipe can be read only once
            return False
        with Path(path).open("rb") as file:
            return file.read(4) in WORKBOOK_MARKS
    except OSError:
        return False


def worksheets(path: str | os.PathLike[str]) -> Iterator[tuple[str, list[list[Cell]], str]]:
    """The name and rows of each visible sheet, and any reason to doubt its empty cells.

    A cell is a number or text, and "" if empty. An error is its text, such as `#REF!`.
    """
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    require_within("bytes in a file", Path(path).stat().st_size)
    data = io.BytesIO(Path(path).read_bytes())
    try:
        faults = _faults_by_sheet(data)
        data.seek(0)
        with _panics_as_errors():
            book = CalamineWorkbook.from_filelike(data)
        for each in book.sheets_metadata:
            if each.visible == SheetVisibleEnum.Visible and each.typ == SheetTypeEnum.WorkSheet:
                with _panics_as_errors(), located(f"sheet {each.name!r}"):
                    rows = _rows(book.get_sheet_by_name(each.name), faults.get(each.name, {}))
                yield each.name, rows, "" if each.name in faults else _DOUBT
    except InputError:
        raise
    # zipfile raises RuntimeError for a password, or for a version that it does not know.
    except (
        *(CalamineError, ElementTree.ParseError, KeyError, ValueError, OverflowError),
        *(zipfile.BadZipFile, zlib.error, RuntimeError, EOFError),
    ) as error:
        raise InputError(f"is not a workbook that can be read: {error}") from None


@contextmanager
def _panics_as_errors() -> Iterator[None]:
    """A panic of calamine's Rust code prints a backtrace, and raises a bare `BaseException`."""
    with Path(os.devnull).open("wb") as aside:
        console = os.dup(2)
        os.dup2(aside.fileno(), 2)
        try:
            yield
        except BaseException as error:
            if type(error).__name__ != "PanicException":
                raise
            raise ValueError(str(error)) from None
        finally:
            os.dup2(console, 2)
            os.close(console)


def _faults_by_sheet(data: io.BytesIO) -> dict[str, dict[tuple[int, int], str]]:
    """`_faults` of each visible sheet. Nothing unless the workbook is an .xlsx file."""
    if not zipfile.is_zipfile(data):
        return {}
    with zipfile.ZipFile(data) as archive:
        require_within("bytes in an unpacked workbook", sum(x.file_size for x in archive.filelist))
        parts = {name.lower(): name for name in archive.namelist()}
        if "content.xml" in parts:
            with archive.open(parts["content.xml"]) as xml:
                _measure_ods(xml)
        if "xl/workbook.xml" not in parts:
            return {}
        book, links = (
            ElementTree.fromstring(archive.read(parts[name]))
            for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
        # A script that writes formulas asks the spreadsheet to calculate them. Saving clears that.
        uncalculated = any(
            each.get("fullCalcOnLoad") in ("1", "true") or each.get("calcOnSave") in ("0", "false")
            for each in book.iterfind("{*}calcPr")
        )
        found = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            link = next((x for key, x in sheet.items() if key.endswith("}id")), None)
            part = "xl/" + targets.get(link, "").removeprefix("/").removeprefix("xl/")
            if sheet.get("state", "visible") == "visible" and part in parts:
                with archive.open(parts[part]) as xml:
                    found[sheet.get("name", "")] = _faults(xml, uncalculated)
        return found


def _faults(xml: IO[bytes], uncalculated: bool) -> dict[tuple[int, int], str]:
    """The errors and unsaved formulas of a sheet, by row and column from 0.

    Also refuses a sheet whose values lie too far apart. The size that a sheet declares would not
    do for that, since it counts formats too.
    """
    faults: dict[tuple[int, int], str] = {}
    row = height = width = 0
    for _, element in ElementTree.iterparse(xml):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column, space = int(element.get("r", row + 1)), 0, element.tag.removesuffix("row")
        for cell in element:
            column = _column(cell.get("r", "").rstrip("0123456789")) or column + 1
            if not len(cell):
                continue
            height, width = max(height, row), max(width, column)
            formula, value = cell.findtext(space + "f"), cell.findtext(space + "v")
            if cell.get("t") == "e":
                faults[row - 1, column - 1] = value or "#N/A"
            elif formula is not None and cell.get("t") != "inlineStr":
                if uncalculated:
                    saved = (value or "0") not in ("0", "0.0")
                else:  # text may be empty
                    saved = bool(value) or (value is not None and cell.get("t") == "str")
                if not saved:
                    faults[row - 1, column - 1] = Unsaved(f"={formula or '…'}")
        _require_near(height, width)
        element.clear()
    return faults


def _measure_ods(xml: IO[bytes]) -> None:
    """Refuse an .ods workbook that is too large once its repeated rows, cells and spaces are there.

    calamine loads all its sheets at once, the hidden ones too.
    """
    earlier = letters = row = height = width = 0
    for _, element in ElementTree.iterparse(xml):
        tag = element.tag.rpartition("}")[2]
        if tag == "table":
            earlier += height * width
            row = height = width = 0
        elif tag == "table-row":
            rows, column = _repeats(element, "number-rows-repeated"), 0
            row += rows
            for cell in element:
                columns = _repeats(cell, "number-columns-repeated")
                column += columns
                if any(key.endswith(("value", "value-type", "formula")) for key in cell.attrib):
                    height, width = row, max(width, column)
                    spaces = sum(_repeats(each, "c") for each in cell.iterfind(".//{*}s"))
                    text = "".join([*cell.itertext(), *cell.attrib.values()])
                    letters += rows * columns * (len(text) + spaces)
            _require_near(height, width, earlier)
            require_within("bytes in an unpacked workbook", letters)
            element.clear()


def _repeats(element: ElementTree.Element, attribute: str) -> int:
    counts = (int(x) for key, x in element.items() if key.rpartition("}")[2] == attribute)
    return max(next(counts, 1), 1)


def _require_near(height: int, width: int, earlier: int = 0) -> None:
    """`earlier` counts the cells of other sheets that are in memory with this one."""
    try:
        require_within("cells in a sheet", earlier + height * width)
    except InputError as error:
        raise InputError(
            f"a sheet reaches to cell {_letters(width)}{height}: {error}; delete what lies far "
            "from the table, or save the table alone as CSV"
        ) from None


@cache
def _column(letters: str) -> int:
    return sum((ord(x) - 64) * 26**i for i, x in enumerate(reversed(letters.upper())))


def _letters(column: int) -> str:
    return _letters((column - 1) // 26) + chr(65 + (column - 1) % 26) if column else ""


def _rows(sheet: "CalamineSheet", faults: dict[tuple[int, int], str]) -> list[list[Cell]]:
    try:
        with _panics_as_errors():
            values = sheet.to_python(skip_empty_area=False)
    except (OverflowError, ValueError):
        raise InputError(
            f"row {_first_unreadable(sheet)}: a cell is formatted as a date or a duration, but its "
            "value is far too large for one; correct it, or format it as a number"
        ) from None
    # Truth values and dates become the text that saving as CSV would give.
    rows: list[list[Cell]] = [
        [x if type(x) is float or type(x) is str or type(x) is int else str(x).upper() for x in row]
        for row in values
    ]
    if faults:
        height, width = (max(place) + 1 for place in zip(*faults, strict=True))
        width = max(width, len(rows[0]) if rows else 0)
        rows += [[] for _ in range(height - len(rows))]
        rows = [row + [""] * (width - len(row)) for row in rows]
        for (i, j), fault in faults.items():
            rows[i][j] = fault
    for (top, left), (bottom, _) in getattr(sheet, "merged_cell_ranges", None) or ():
        for row in rows[top + 1 : bottom + 1]:  # a label written once, beside several rows
            row[left : left + 1] = rows[top][left : left + 1]
    return rows


def _first_unreadable(sheet: "CalamineSheet") -> int:
    """The number of the first row that calamine cannot turn into Python's values."""
    number = 1
    with suppress(OverflowError, ValueError), _panics_as_errors():
        for _ in sheet.iter_rows():
            number += 1
    return number
