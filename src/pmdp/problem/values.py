"""Checks of single settings. Numbers may arrive as text, as `5e6` does from a command line."""

import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from difflib import get_close_matches
from numbers import Integral
from typing import Any, TypeGuard

from pmdp.errors import InputError


def number(
    key: str, value: Any, low: float = -math.inf, high: float = math.inf, *, strict: bool = False
) -> float:
    """`value` as a finite float from `low` to `high`. With `strict`, `low` itself is refused."""
    try:
        result = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if math.isfinite(result) and low <= result <= high and not (strict and result == low):
        return result
    bounds = [f"{'above' if strict else 'at least'} {low:g}"] if low > -math.inf else []
    bounds += [f"at most {high:g}"] if high < math.inf else []
    wanted = ", ".join(["a finite number", *bounds])
    message = f"{key} must be {wanted}; got {value!r}"
    if isinstance(value, str) and "," in value and value.replace(",", "", 1).strip("-").isdigit():
        message += "; write a decimal point"
    raise InputError(message)


def whole(key: str, value: object, low: int = 0) -> int:
    """`value` as an integer of at least `low`, with no digit lost on the way."""
    if not isinstance(value, bool):
        try:
            exact = Decimal(int(value) if isinstance(value, Integral) else str(value))
            if exact.is_finite() and exact.adjusted() < 60 and low <= exact == int(exact):
                return int(exact)
        except InvalidOperation:
            pass
    raise InputError(f"{key} must be a whole number, at least {low}; got {value!r}")


def flag(key: str, value: object) -> bool:
    """`value` as true or false, in any of the spellings of Python and YAML."""
    text = str(value).strip().lower()
    if text not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise InputError(f"{key} must be true or false; got {value!r}")
    return text in ("true", "yes", "on", "1")


def listed(key: str, value: object) -> list[Any]:
    """`value` as a list that is not empty."""
    if isinstance(value, set | frozenset):
        raise InputError(f"{key} must be a list, because order matters and a set has none")
    if is_list(value) and (items := list(value)):
        return items
    raise InputError(f"{key} must be a list of one or more values; got {value!r}")


def one_of(key: str, value: object, choices: Iterable[str]) -> str:
    """`value`, if it is among `choices`."""
    choices = list(choices)
    if value not in choices:
        raise InputError(f"{key} must be one of {', '.join(choices)}; got {value!r}")
    return str(value)


def require_known(keys: Iterable[object], known: Iterable[str], kind: str = "key") -> None:
    """Refuse the first of `keys` that is not `known`, and offer the nearest one that is."""
    known = list(known)
    for key in keys:
        if key not in known:
            nearest = get_close_matches(str(key).lower(), known, n=1, cutoff=0)
            hint = f"; the nearest valid one is {nearest[0]!r}" if nearest else ""
            raise InputError(f"unknown {kind} {key!r}{hint}")


def is_list(value: object) -> TypeGuard[Sequence[Any]]:
    """Whether `value` holds several values in order."""
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def per_item(key: str, value: object, count: int, items: str) -> list[Any]:
    """One value for each of `count` items. A single value serves them all."""
    values = listed(key, value) if is_list(value) else [value] * count
    if len(values) != count:
        raise InputError(f"{key} has {len(values)} entries, but the number of {items} is {count}")
    return values


def plain(value: float) -> int | float:
    """A whole number as an `int`, so that it reads well as a label."""
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
