"""The exact numbers that a table's floats stand for, as a certificate writes them.

A third is stored as 0.3333333333333333, and 1 - 0.7 as 0.30000000000000004. Taken to the last
digit, three such thirds are no law, and two actions that were meant to tie do not.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

_NOISE = 1e-15  # what a few operations leave in a number of size 1
_LARGEST_SIZE = 1e6  # in larger numbers, the last digits may be meant


def meant(value: float, size: float = 1) -> Fraction:
    """A simple fraction or a short decimal within rounding of `value`, or else its own digits.

    `size` is that of the terms from which it may have been computed.
    """
    return _meant(float(value), _NOISE * min(max(size, abs(value)), _LARGEST_SIZE))


@lru_cache(10_000)
def _meant(value: float, noise: float) -> Fraction:
    if value == 0:
        return Fraction(0)
    # With no larger denominator, a fraction is rarely this near by chance.
    simple = Fraction(value).limit_denominator(int(math.sqrt(1e-3 / max(noise, 1e-300))))
    if simple != 0 and abs(simple - value) <= noise:
        return simple
    short = f"{value:.12g}"
    if abs(float(short) - value) <= min(noise, _NOISE * abs(value)):
        return Fraction(short)
    return Fraction(repr(value))


def exact_law(chances: Iterable[float]) -> list[Fraction]:
    """Chances that sum to exactly 1. The largest share what rounding left over; zeros stay 0."""
    law = [meant(chance) for chance in chances]
    most = max(law)
    share = (1 - sum(law, Fraction(0))) / law.count(most)
    return [chance + share if chance == most else chance for chance in law]


def written(value: Fraction) -> int | float | str:
    """A number for JSON if its digits are exactly `value`, and else a text such as "1/3"."""
    if value.denominator == 1:
        return value.numerator
    return float(value) if Fraction(repr(float(value))) == value else str(value)
