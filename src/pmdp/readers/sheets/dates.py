"""Read a column of dates, times or step numbers. A date is the one written, in any time zone."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import takewhile

import numpy as np

from pmdp.arrays import Floats
from pmdp.readers.sheets import cells

DAY = 86_400  # seconds
_YEAR = 365 * DAY
_MONTHS = [
    "jan|jän|ene|gen|sty|oca|янв",
    "f[eé][bv]|lut|şub|фев",
    "m[aä]r(?!ras)|mr[tz]|maa|мар",
    "a[pbv]r|kwi|nis|апр",
    "ma[yigj]|mei|ма[йя]",
    "jun|juin|giu|cze|haz|июн",
    "jul|juil|lug|lip|tem|июл",
    "aug|aoû|ago|sie|ağu|авг",
    "se[pt]|wrz|eyl|сен",
    "o[ck]t|ott|out|paź|eki|окт",
    "nov|lis|kas|ноя",
    "d[eéi][czs]|gru|ara|дек",
]
_WEEKDAY = r"(?:[^\W\d]+(?:-feira)?\.?,? )?"
_NUMERIC = re.compile(
    _WEEKDAY + r"(\d{1,4})([./-]|\. |[年년] ?)(\d{1,2})(?:\2|[月월] ?)(\d{1,4})(?:[ .,(日일]\D*)?"
)
_WORDED = re.compile(r"(\D*)(\d{1,4})(?:(\D+)(\d{1,4}))?(\D*)")
_NO_YEAR = re.compile(_WEEKDAY + r"(\d\d?)(/|\.(?=\d+\.)|月)(\d\d?)[.日]?")
_TIME = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:([AaPp])\.? ?[Mm]\.?)?"
    r" ?[A-Za-z]{0,4}(?:[+-][\d:]{1,5})?"  # one log is taken to be in one time zone
)
_FIGURES = re.compile(r"(\d?\d)(\d\d)((?:19|20)\d\d)")  # as a number, it loses a first 0
_ANY_ORDER = re.compile(
    rf"(?<![\d:/-])\d\d?[/-]\d\d?(?!\d)|(?<!\d)\d\d\.\d\d?\.\d\d(?!\d)|^{_FIGURES.pattern}$"
)
_OFFSET = re.compile(r":\d\d(?:\.\d+)? ?([+-])(\d\d):?(\d\d)?$")
_EPOCH = datetime(1970, 1, 1)
_SERIAL_ZERO = datetime(1899, 12, 30)
_SERIALS = range(36_526, 73_051)  # from 2000 to 2099


def is_date(cell: object, *, yearless: bool = False) -> bool:
    """Whether the cell is a date, in some order of its parts."""
    text, year = cells.tidy(str(cell)), 2000 if yearless else None
    return not text.isdigit() and any(_date(text, x, year) is not None for x in ("dmy", "mdy"))


def has_years(distinct: Sequence[object], way: str) -> bool:
    """Whether the cells, which are dates in this order of their parts, all give their year.

    A year such as 1447 or 2569 is of another calendar, whose weekdays we do not know.
    """
    moments = (_date(text, way, None) for text in _texts(distinct) if text)
    return all(x is not None and 1700 < 1970 + x / _YEAR < 2300 for x in moments)


def read_dates(distinct: Sequence[object]) -> dict[str, Floats]:
    """The cells in seconds, under each order of day, month and year that reads all of them.

    An empty cell is NaN. Orders that agree are given once. Dates with no year must run one way.
    """
    texts = _texts(distinct)
    found: dict[str, Floats] = {}
    doubtful = any(_ANY_ORDER.search(text) for text in texts)
    for way in ("dmy", "mdy", "ymd") if doubtful else ("dmy",):
        for year in (None, 2001, 2000):  # the last has a 29 February
            dates = (_date(text, way, year) if text else np.nan for text in texts)
            values = np.array(list(takewhile(lambda x: x is not None, dates)))
            if len(values) == len(texts):
                break
        else:
            continue
        values -= _clock_changes(texts, values)
        if year:
            known = ~np.isnan(values)
            values[known] = np.unwrap(values[known], period=_YEAR + DAY * (year == 2000))
            if {-1, 1} <= set(np.sign(np.diff(values[known]))):
                continue
        if not any(np.array_equal(values, x, equal_nan=True) for x in found.values()):
            found[way] = values
    return found


def from_serials(distinct: Sequence[object]) -> Sequence[object]:
    """The cells as dates, if all are what a spreadsheet keeps for a date of this century."""
    texts = _texts(distinct)
    if not all(re.fullmatch(r"\d{5}(\.\d+)?", text) for text in texts if text):
        return distinct
    if not all(int(text[:5]) in _SERIALS for text in texts if text):
        return distinct
    return [str(_SERIAL_ZERO + timedelta(float(text))) if text else "" for text in texts]


def read_numbers(distinct: Sequence[object]) -> Floats | None:
    """The cells as step numbers, or times of day in seconds; None unless all are."""
    values = []
    for cell in distinct:
        text = cells.tidy(str(cell))
        if not text:
            values.append(np.nan)
            continue
        value = _time(text) if ":" in text else cells.read_label(text, ".")
        if isinstance(value, str):  # as in 007, or Day 12
            value = float(found[1]) if (found := re.fullmatch(r"\D*(\d{1,15})", text)) else None
        if not isinstance(value, int | float):
            return None
        values.append(float(value))
    return np.array(values)


def _texts(distinct: Sequence[object]) -> list[str]:
    return [cells.tidy(str(cell)).removesuffix(".0") for cell in distinct]


def _clock_changes(texts: list[str], seconds: Floats) -> Floats | float:
    """How far each time's offset from UTC is ahead of the first, if some day has several times.

    Only then can the hour that summer time repeats upset their order.
    """
    offsets = [_OFFSET.search(text) for text in texts if text]
    known = ~np.isnan(seconds)
    if not all(offsets) or len(np.unique(seconds[known] // DAY)) == len(offsets):
        return 0.0
    ahead = np.zeros(len(texts))
    ahead[known] = [int(f"{x[1]}60") * (60 * int(x[2]) + int(x[3] or 0)) for x in offsets if x]
    return ahead - ahead[known][0]


def _date(text: str, way: str, usual_year: int | None) -> float | None:
    with suppress(ValueError, OverflowError):
        if re.match(r"(19|2\d)\d\d(-|\d{4}$)", text):
            moment = datetime.fromisoformat(f"{text}-01" if len(text) == 7 else text)
            return (moment.replace(tzinfo=None) - _EPOCH).total_seconds()
    clock: float | None = 0
    if found := re.search(r"[ T]\d\d?:\d\d", text):
        text, clock = text[: found.start()], _time(text[found.start() + 1 :])
    with suppress(ValueError):
        year, month, day = _calendar(text, way)
        if year is None:
            year = usual_year
        elif year < 100:
            year += 2000 if year < 70 else 1900
        if year is not None and clock is not None:
            return (datetime(year, month, day) - _EPOCH).total_seconds() + clock
    return None


def _calendar(text: str, way: str) -> tuple[int | None, int, int]:
    """The year, if it is written, the month and the day. A month of 0 means that it is no date."""
    if found := _NUMERIC.fullmatch(text):
        parts = found[1], found[3], found[4]
        if len(parts[0]) == 4:
            way = "ymd"
        elif ("." in found[2] and way == "mdy") or (way == "ymd" and len(parts[2]) == 4):
            way = "dmy"
        return int(parts[way.index("y")]), int(parts[way.index("m")]), int(parts[way.index("d")])
    if found := _FIGURES.fullmatch(text):
        day, month = (found[2], found[1]) if way == "mdy" else (found[1], found[2])
        return int(found[3]), int(month), int(day)
    if found := _NO_YEAR.fullmatch(text):
        day_first = found[2] == "." or (found[2] == "/" and way == "dmy")
        return None, int(found[3 if day_first else 1]), int(found[1 if day_first else 3])
    if not (found := _WORDED.fullmatch(text)):
        return None, 0, 0
    # The month is the last word before the year. A weekday may look like one, as mardi does.
    words = re.findall(r"[^\W\d]{3,}", f"{found[1]} {found[3] or found[5]}".lower())
    word = next((x for x in reversed(words) if x != "del"), "")
    month = next((n for n, x in enumerate(_MONTHS, 1) if re.match(x, word)), 0)
    first = int(found[2])
    if found[4]:
        return (first, month, int(found[4])) if first > 31 else (int(found[4]), month, first)
    return (first, month, 1) if first > 999 else (None, month, first)


def _time(text: str) -> float | None:
    if not (found := _TIME.fullmatch(text)):
        return None
    hour = int(found[1]) % 12 + 12 * (found[4][0] in "Pp") if found[4] else int(found[1])
    return 3600 * hour + 60 * int(found[2]) + float(found[3] or 0)
