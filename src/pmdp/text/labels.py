"""Names of parameters, states and actions: numbers, text, or tuples of these."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from enum import Enum
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np

from pmdp.errors import InputError

Label: TypeAlias = "int | float | str | tuple[Label, ...]"


def as_label(value: object) -> Label:
    """`value` in plain Python types, so that it can be hashed, compared and stored as JSON."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real | Decimal) and math.isfinite(value):
        return float(value)
    if isinstance(value, list | tuple):
        return tuple(as_label(part) for part in value)
    if isinstance(value, Enum):  # last, because an IntEnum or a StrEnum is equal to its value
        return value.name or str(value)
    raise InputError(f"a label must be a finite number, text, or a tuple of these; got {value!r}")


def label_text(label: Label) -> str:
    """How a label is written in results and messages. `1.0` is written `1`."""
    if isinstance(label, tuple):
        return f"({', '.join(map(label_text, label))})"
    return repr(label).removesuffix(".0") if isinstance(label, float) else str(label)


def distinct_labels(key: str, values: Iterable[object]) -> tuple[Label, ...]:
    """`values` as labels, of which no two are equal or are written alike.

    The noise of arithmetic is removed, so the third of `np.arange(0.1, 1, 0.1)` is 0.3.
    """
    labels: dict[Label, None] = {}
    texts = set()
    for value in values:
        try:
            label = as_label(value)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        if label in labels or label_text(label) in texts:
            raise InputError(f"{key} lists {label_text(label)} twice")
        labels[label] = None
        texts.add(label_text(label))
    numbers = [x for label in labels for x in _parts(label) if isinstance(x, float)]
    if not numbers:
        return tuple(labels)
    # A grid's error grows with each step. Only one that crosses 0 can leave noise in place of 0.
    noise = (len(labels) + 4) * math.ulp(max(map(abs, numbers)))
    tidied = tuple(_tidy(label, noise, min(numbers) < 0) for label in labels)
    return tidied if len(set(map(label_text, tidied))) == len(labels) else tuple(labels)


def find_label(key: str, value: object, labels: Sequence[Label]) -> int:
    """The position of `value` in `labels`. Text that spells a label finds it too.

    So does a number that differs from one label, and only one, by rounding.
    """
    readings = []
    for reading in (_unchanged, _numbers_read, _truth_read):
        with suppress(ValueError, KeyError):
            readings.append(reading(as_label(value)))
            return labels.index(readings[-1])
    texts = [label_text(label) for label in labels]
    for text in (str(value), value.name if isinstance(value, Enum) else None):
        if text in texts:
            return texts.index(text)
    if (truth := str(value).lower()) in ("true", "false"):  # spreadsheets write TRUE
        with suppress(ValueError):
            return [text.lower() for text in texts].index(truth)
    for wanted in readings:
        near = [i for i, label in enumerate(labels) if _within_rounding(wanted, label)]
        if len(near) == 1:
            return near[0]
    raise InputError(f"{key} must be one of {some(texts)}; got {value!r}")


def _unchanged(label: Label) -> Label:
    return label


def _numbers_read(label: Label) -> Label:
    return tuple(map(_numbers_read, label)) if isinstance(label, tuple) else float(label)


def _truth_read(label: Label) -> Label:
    return {"false": 0, "true": 1}[str(label).lower()]


def _parts(label: Label) -> list[Label]:
    return [x for part in label for x in _parts(part)] if isinstance(label, tuple) else [label]


def _is_single(value: float) -> bool:
    """Whether `value` is a single-precision number that uses more than half of its bits."""
    scaled = math.frexp(value)[0] * 2**24
    bits = round(scaled)
    # A large number may use them for its whole part. A spreadsheet keeps only 15 digits.
    return abs(value) < 1e4 and math.isclose(scaled, bits, rel_tol=5e-15) and bits % 2**12 != 0


def _tidy(label: Label, noise: float, signed: bool) -> Label:
    if isinstance(label, tuple):
        return tuple(_tidy(part, noise, signed) for part in label)
    if not isinstance(label, float) or label.is_integer():
        return label
    if signed and abs(label) <= noise and (math.frexp(label)[0] * 2**24).is_integer():
        return 0.0
    # Each rule is a number of digits, and the relative error within which they are taken.
    rules = [(4, 5e-7), (6, 6e-8)] if _is_single(label) else [(7, min(noise / abs(label), 1e-10))]
    for digits, error in rules:
        if abs((short := float(f"{label:.{digits}g}")) - label) <= error * abs(label):
            return short
    return label


def _within_rounding(value: Label, label: Label) -> bool:
    if isinstance(value, tuple) and isinstance(label, tuple):
        return len(value) == len(label) and all(map(_within_rounding, value, label))
    if not isinstance(value, float) or not isinstance(label, int | float):
        return value == label
    if label == 0:
        return abs(value) < 1e-12 and (math.frexp(value)[0] * 2**24).is_integer()
    # Among whole numbers, such as serial numbers, a near miss is a miss.
    if value.is_integer() and float(label).is_integer():
        return value == label
    return math.isclose(value, label, rel_tol=5e-7 if _is_single(value) else 1e-10)


def some(texts: list[str]) -> str:
    """The texts as one list, with the middle left out if there are more than twelve."""
    return ", ".join(texts if len(texts) <= 12 else [*texts[:10], "…", texts[-1]])
