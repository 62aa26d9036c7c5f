"""Push a law along a Markov chain for many steps, without sampling."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.runtime.compiled import compiled

_CHUNK = 2**18  # entries held at once


class Moves(NamedTuple):
    """A chain's moves. Each has chance `usual`, or `other` for the share of a step that strays."""

    source: Indices
    target: Indices
    usual: Floats
    other: Floats


def laws(moves: Moves, law: Floats, shares: Floats) -> Iterator[tuple[slice, Floats]]:
    """The laws after each of the (T,) steps, in chunks: which steps, and their (steps, S) laws."""
    size = max(1, _CHUNK // len(law))
    for first in range(0, len(shares), size):
        steps = slice(first, first + size)
        rows = np.zeros((len(shares[steps]), len(law)))
        _walk(*moves, law, shares[steps], rows)
        law = rows[-1].copy()
        yield steps, rows


@compiled
def _walk(
    source: Indices,
    target: Indices,
    usual: Floats,
    other: Floats,
    law: Floats,
    shares: Floats,
    rows: Floats,
) -> None:
    for t in range(len(rows)):
        share, after = shares[t], rows[t]
        for i in range(len(source)):
            mass = law[np.uint64(source[i])]
            if mass > 1e-280:  # anything less would soon be subnormal, and slow
                after[np.uint64(target[i])] += mass * (usual[i] + share * (other[i] - usual[i]))
        law = after
