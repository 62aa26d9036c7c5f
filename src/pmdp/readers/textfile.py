"""Read a text file that a person saved, in whichever encoding their program chose."""

import codecs
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from pmdp.errors import InputError, notify
from pmdp.problem.limits import require_within

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: str | os.PathLike[str]) -> str:
    """The file's text, with every line ending as a line feed. Errors leave the file unnamed."""
    try:
        require_within("bytes in a file", Path(path).stat().st_size)
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if data.startswith(WORKBOOK_MARKS):
        raise InputError("is a workbook or an archive, not text")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and 4 * data[:200].count(0) > len(data[:200]):
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"is not valid {encoding} text, at byte {error.start}") from None
        # Other code pages give odd-looking labels but the same problem: no two bytes read alike.
        text = _as_western(data)
        message = f"{path} is not UTF-8, so it was read as Windows-1252; if labels look wrong, "
        notify(message + "save it as UTF-8")
    if "\0" in text:
        raise InputError("is not a text file: it holds NUL bytes")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


@cache
def spellings(text: str) -> frozenset[str]:
    """`text`, and what `read_text` makes of it in a file with another code page."""
    found = {text}
    for page in (874, 932, 936, 949, 950, *range(1250, 1259)):
        with suppress(UnicodeEncodeError):
            found.add(_as_western(text.encode(f"cp{page}")))
    return frozenset(found)


def _as_western(data: bytes) -> str:
    letters = (bytes([i]).decode("cp1252", "ignore") or chr(i) for i in range(256))
    return data.decode("latin-1").translate(dict(enumerate(letters)))
