"""Tell the rounding error in a law from its rare outcomes, and from real mistakes.

Rounding must not pass for evidence: an outcome of probability `1 - 0.7 - 0.3` would separate two
parameters that have the same law. Yet a Poisson tail of 1e-17 is real, so size cannot decide.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pmdp.arrays import Floats, Indices
from pmdp.problem.finite import SAME

Flags = NDArray[np.bool_]
EXACT = 1e-9  # a sum this near 1 needs no explanation
_DOUBLE, _SINGLE = 2.0**-52, 2.0**-23
_PRINTED = 1e-14  # spreadsheets keep 15 digits


def single_precision(law: Indices, chance: Floats) -> tuple[Flags, Floats]:
    """For each law: whether it seems to be in single precision, and how far from 1 it may sum.

    `law` numbers the law that each entry of `chance` belongs to, from 0.
    """
    with np.errstate(over="ignore"):
        short = chance.astype(np.float32)
    # 0.25 is a single-precision number too, but uses so few of the bits that it shows nothing.
    stored = (np.bincount(law, np.abs(short - chance) > _PRINTED * np.abs(chance)) == 0) & (
        np.bincount(law, short.view(np.uint32) & 0xFFF) > 0
    )
    allowed = np.where(stored, 1e-5, _SINGLE * (1 + np.sqrt(np.bincount(law))))
    miss = np.abs(np.bincount(law, chance) - 1)
    return stored | ((miss > EXACT) & (miss <= allowed)), allowed


def without_remainders(law: Indices, chance: Floats, single: Flags) -> Floats:
    """`chance`, with 0 for what a subtraction such as `1 - p - q` left where 0 was meant.

    A remainder is as small as the rounding error of a sum, is far below the law's other entries,
    and is a small multiple of their last binary digit, which a computed tail is not.
    """
    noise = (np.where(single, _SINGLE, _DOUBLE) * np.sqrt(np.bincount(law)))[law]
    chance = np.where((chance < 0) & (chance > -8 * noise), 0, chance)
    large = chance > noise
    least = np.ones(len(single))
    np.minimum.at(least, law[large], chance[large])
    # In single precision, 1 - p alone is more likely a rare event than a remainder.
    apart = np.where(single, (least > 1e-4) & (np.bincount(law, large) > 1), least > 1e-9)
    small = np.flatnonzero(~large & (chance > 0) & apart[law])
    digit = np.spacing(least) * np.where(single, _SINGLE / _DOUBLE, 1) / 2
    multiple = np.maximum(chance[small] / digit[law[small]], 0.5)
    # Spreadsheets print 2**-54 as 5.55E-17.
    chance[small[np.abs(multiple - np.rint(multiple)) <= 1e-3 / multiple]] = 0
    return chance


def blur(chance: Floats, single: Flags) -> Floats:
    """How far each entry may be from what was meant, where that exceeds `SAME` of its size.

    `1 - 0.99999` keeps the absolute error of 0.99999, and shows it by ending in zero bits.
    """
    unit = np.where(single, _SINGLE, _DOUBLE)
    steps = chance / (unit / 16)
    subtracted = (np.abs(steps - np.rint(steps)) <= _PRINTED * steps) & (chance > 1000 * unit)
    error = unit * np.where(subtracted, 1, 2 * chance)
    return np.where(error > SAME * chance, error, 0)


def merge_twins(probability: Floats, error: Floats, offsets: Indices) -> None:
    """In (K, N) `probability`, make laws equal that differ by no more than their `error`."""
    starts, seen = offsets[:-1], np.arange(offsets[-1])
    pair = np.repeat(np.arange(len(starts)), np.diff(offsets))
    # Laws that are nearly equal are neighbours in the order of any weighted sum.
    digest = np.add.reduceat(probability * np.sin(seen**2.0), starts, axis=1)
    order = np.argsort(digest, axis=0, kind="stable")
    for before, after in pairwise(order):
        first, second = (before[pair], seen), (after[pair], seen)
        p, q = probability[first], probability[second]
        excess = np.abs(p - q) - SAME * np.maximum(p, q)
        within = (excess <= error[first] + error[second]) & ((p > 0) == (q > 0))
        twins = np.logical_and.reduceat(within, starts) & (np.maximum.reduceat(excess, starts) > 0)
        probability[second] = np.where(twins[pair], p, q)
