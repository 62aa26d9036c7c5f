"""Read cells as numbers and labels, without guessing. Only a text file's cells are all text."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real

from pmdp.errors import InputError
from pmdp.problem.values import plain
from pmdp.text.labels import Label, as_label

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?", re.ASCII)
# 1,234 is a thousand and more in London, and little over one in Berlin.
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
# In India, groups before the last have two digits.
_GROUPED = re.compile(
    r"([+-]?[1-9]\d{0,2}([., '’])(?:(?:\d{3}\2)*|(?:\d\d\2)+)\d{3})((?!\2)[.,]\d+)?"
)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))
_CURRENCY = re.compile(
    r"[A-Z]{0,3}[$£¤¥฿\u20a0-\u20c0＄￥]|(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])|(?:kr|Fr|Rs)\.?|zł|Kč|Ft|[円元]"
)
# What spreadsheets write in place of a value, in English and in other languages.
_ERROR = re.compile(r"#[^\W\d][\w/ .¡]*[!?]|#[¡¿]\S+[!?]|#N[/.]?[ADVB]|#{3,}|Err:\d{3}")
_TRUTHS = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"), True),
    **dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), False),
}


class Unsaved(str):
    """A workbook's formula whose value was never calculated."""


def tidy(cell: str) -> str:
    """A cell without stray or invisible spaces, and with accents in one form."""
    return " ".join(unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).split())


def fault(cell: object) -> str | None:
    """What is wrong with a cell that a spreadsheet left without a value."""
    if isinstance(cell, Unsaved):
        return (
            f"is a formula that was never calculated, {cell}; open the workbook in a spreadsheet "
            "and save it (in LibreOffice, first recalculate it with Ctrl+Shift+F9)"
        )
    if isinstance(cell, str) and _ERROR.fullmatch(cell.strip()):
        return f"is the error {cell.strip()}; correct it, or delete the row"
    return None


def truth(cell: object) -> bool | None:
    """The truth value that a text spells, if any."""
    return _TRUTHS.get(cell.lower()) if isinstance(cell, str) else None


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The file's decimal mark, from the numbers that show it. None if that is in doubt."""
    marks = {
        found[1]
        for cell in map(_without_money, cells)
        if not _TWO_READINGS.fullmatch(cell)
        and (found := re.search(r"([.,])\d+([eE][+-]?\d+)? ?%?$", cell))
        and cell.count(found[1]) == 1
    }
    if not marks and delimiter == ",":
        return "."
    return marks.pop() if len(marks) == 1 else None


def read_amount(name: str, cell: object, mark: str | None) -> tuple[float, float]:
    """A number, a sum of money, a fraction or a truth value; and the size of its last digit.

    That size is inf where the cell does not show it, as in a fraction or a workbook's number.
    """
    if isinstance(cell, Real) and abs(float(cell)) <= 1e100:
        return float(cell), math.inf
    cell = tidy(str(cell))
    if (value := truth(cell)) is not None:
        return float(value), math.inf
    text = _without_money(cell)
    if (found := _TWO_READINGS.fullmatch(text)) and found[1] != mark:
        if mark is None or not _CURRENCY.search(cell):
            raise InputError(
                f"{name} {cell!r} is ambiguous: {found[1]!r} may mark decimals or thousands; "
                f"write {text.replace(found[1], '')} or {text}0"
            )
        text = text.replace(found[1], "")
    elif not found and (found := _GROUPED.fullmatch(text)):
        text = found[1].replace(found[2], "") + (found[3] or "")
    number, last_digit = _read_number(text)
    if not abs(number) <= 1e100:
        raise InputError(f"{name} {cell!r} is not a finite number")
    # Programs write the whole number 5 as 5.0, whatever it was rounded to.
    return number, 1.0 if text.endswith(".0") else last_digit


def read_probability(cell: object) -> tuple[float, float]:
    """A decimal, fraction or percentage, and the size of its last digit (inf for a fraction)."""
    cell = tidy(repr(float(cell)) if isinstance(cell, Real) else str(cell)).replace("−", "-")
    scale = 100 if cell.endswith("%") else 1
    value, last_digit = _read_number(cell.removesuffix("%").strip(), scale)
    if not -1e-6 <= value <= 1 + 1e-6:  # tabulation decides whether the excess is rounding
        raise InputError(f"probability {cell!r} is not a number from 0 to 1, such as 0.25 or 25%")
    return value, last_digit


def read_label(cell: object, mark: str | None) -> Label:
    """A number where the cell is one, and otherwise the text. Codes such as 007 are text."""
    if not isinstance(cell, str):
        return plain(label) if isinstance(label := as_label(cell), float) else label
    cell = tidy(cell)
    text = cell.replace("−", "-")
    text = text if mark == "." else text.replace(",", ".")
    if not _PLAIN.fullmatch(text) or re.match(r"[+-]?0\d", text) or math.isinf(float(text)):
        return cell
    value = Decimal(text)
    return int(value) if value == int(value) else float(value)


def _without_money(cell: str) -> str:
    """`-40.00` from `($40.00)`, `-$40.00` or `40.00- EUR`. In accounts, `$ -` is 0."""
    if _PLAIN.fullmatch(cell):
        return cell
    parts = _CURRENCY.split(re.sub("[−–]", "-", cell), maxsplit=1)
    if all(re.search(r"\d", part) for part in parts) and len(parts) > 1:
        return cell
    text = re.sub(r"[.,]--?$", "", "".join(parts).strip())  # 40,- is 40, and not negative
    if text == "-" and len(parts) > 1:
        return "0"
    if found := re.fullmatch(r"\( *([\d.,][^()]*?) *\)|([\d.,].*?) *-|- +(.*)", text):
        return "-" + next(filter(None, found.groups()))
    return text


def _read_number(text: str, scale: int = 1) -> tuple[float, float]:
    """The value and the size of the last digit. The value is NaN if the text is no number."""
    parts = [part.strip() for part in text.replace(",", ".").split("/")]
    if len(parts) > 2 or not all(map(_PLAIN.fullmatch, parts)):
        return math.nan, math.inf
    values = [Decimal(part) for part in parts]
    if len(values) == 2:
        return float(values[0] / values[1] / scale) if values[1] else math.nan, math.inf
    return float(values[0] / scale), 10.0 ** min(0, int(values[0].as_tuple().exponent)) / scale
