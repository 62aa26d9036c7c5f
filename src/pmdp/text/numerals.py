"""Numbers and settings as text, the same in a verdict, a table and a comparison of runs."""

import math
import re
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import cast

from pmdp.text.labels import Label, label_text

Z95 = 1.959964  # standard errors in the half-width of a 95% interval
SUPERSCRIPTS = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_RAISED = str.maketrans("-0123456789", SUPERSCRIPTS)
MISSING = "–"
_LONGEST_LIST = 15


def short(value: float, digits: int = 3) -> str:
    """A number to a few digits, with any exponent as a power of ten."""
    if not math.isfinite(value):
        return MISSING
    text = f"{value:.{digits}g}".replace("-", "−", int(value < 0))
    return re.sub(r"e(.*)", lambda found: _power(int(found[1])), text)


def rounded(bound: float, *, up: bool, digits: int = 3) -> float:
    """A bound cut to a few digits for display, on the side that keeps it true."""
    return float(Context(digits, ROUND_CEILING if up else ROUND_FLOOR).create_decimal(str(bound)))


def at_least(bound: float) -> str:
    """A lower bound to two digits, rounded down so that it stays true."""
    return short(rounded(bound, up=False, digits=2))


def scientific(value: float) -> str:
    """A positive number as a multiple of a power of ten."""
    digits, exponent = f"{value:.2e}".split("e")
    return (digits.rstrip("0").rstrip(".") + _power(int(exponent))).removeprefix("1 × ")


def with_powers(text: str) -> str:
    """A sentence, with each number such as 4.3e-17 as a multiple of a power of ten."""
    number = r"(?<![\w.])(\d(?:\.\d+)?)e([-+]\d+)\b"
    return re.sub(number, lambda found: found[1] + _power(int(found[2])), text)


def interval(value: float, error: float) -> str:
    """An estimate and its 95% half-width, to two digits of the half-width."""
    half = Z95 * error
    if not half > 1e-7 * abs(value):
        return short(value, 6)
    exponent = math.floor(math.log10(max(abs(value), half)))
    scale = 1.0 if -3 <= exponent < 6 else 10.0**exponent
    places = max(0, 1 - math.floor(math.log10(half / scale)))
    text = f"{value / scale:.{places}f} ± {half / scale:.{places}f}".replace("-", "−")
    return text if scale == 1 else f"({text}){_power(exponent)}"


def setting_text(value: object) -> str:
    """A value of a config. A long list keeps its ends."""
    if isinstance(value, dict):
        return f"({', '.join(f'{key} {setting_text(each)}' for key, each in value.items())})"
    if isinstance(value, list | tuple):
        return f"({abridged([setting_text(each) for each in value])})"
    return str(value).lower() if isinstance(value, bool) else label_text(cast(Label, value))


def abridged(texts: list[str]) -> str:
    if len(texts) <= _LONGEST_LIST:
        return ", ".join(texts)
    return f"{', '.join(texts[:4])}, …, {texts[-1]} ({len(texts):,} in all)"


def _power(exponent: int) -> str:
    return f" × 10{str(exponent).translate(_RAISED)}"
