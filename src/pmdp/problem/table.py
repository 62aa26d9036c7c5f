"""The (K, N) table of each observation's probability under each parameter, in either of two forms.

It is an array, or an `IndexedTable`. The second lets a shop have two million observations: what
a sampler or advice needs of them is a few rows and columns, and sums that need no (K, N) array.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from pmdp.arrays import Floats, Indices, Mask
from pmdp.errors import InputError
from pmdp.problem.limits import LIMITS, require_within

_BLOCK = 1_000_000  # entries that are written out at a time

_Part: TypeAlias = int | np.integer | slice | Indices | Mask


@dataclass(frozen=True, eq=False)
class IndexedTable:
    """A table whose N columns are copies of only V. Entry (k, n) is `chances[k, entries[n]]`."""

    chances: Floats  # (K, V)
    entries: Indices  # (N,)
    size: int  # what the whole table counts for, towards the limit on table entries

    def __getitem__(self, key: _Part | tuple[_Part, _Part]) -> Floats:
        """Some rows, or some columns of some rows, as an array."""
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        return self.chances[rows][..., self.entries[columns]]


Table: TypeAlias = Floats | IndexedTable


def is_too_large(table: Table) -> bool:
    """Whether the table may not be written out whole."""
    return isinstance(table, IndexedTable) and table.size > LIMITS["table entries"]


def require_small(table: Table) -> None:
    """Refuse a table that may not be written out whole."""
    if isinstance(table, IndexedTable):
        try:
            require_within("table entries", table.size)
        except InputError as error:
            raise InputError(
                f"{error}. A shop this large works with advise, replay and ThompsonSampler, under "
                "the joint likelihood and any agent but lookahead. For anything else, lower "
                "capacity, as by counting in boxes, or list fewer quantities as orders"
            ) from None


def as_array(table: Table) -> Floats:
    """The whole table."""
    require_small(table)
    return table.chances.take(table.entries, axis=1) if isinstance(table, IndexedTable) else table


def row_blocks(table: Table) -> Iterator[Floats]:
    """The whole table, a few rows at a time."""
    if not isinstance(table, IndexedTable):
        yield table
        return
    rows = max(_BLOCK // len(table.entries), 1)
    for first in range(0, len(table.chances), rows):
        yield table.chances[first : first + rows].take(table.entries, axis=1)


def condensed(table: Table, weights: Floats | Indices) -> tuple[Floats, Floats | Indices]:
    """The (K, V) columns that are no copies, and for each the sum of its copies' (N,) `weights`.

    A weighted sum over observations is then the same sum over these.
    """
    if not isinstance(table, IndexedTable):
        return table, weights
    return table.chances, np.bincount(table.entries, weights, table.chances.shape[1])


def log_table(table: Table) -> Table:
    """The log of each entry, which is -inf for 0."""
    with np.errstate(divide="ignore"):
        if isinstance(table, IndexedTable):
            return replace(table, chances=np.log(table.chances))
        return np.log(table)


def identity(table: Table) -> Floats:
    """The numbers by which digests know the table."""
    if isinstance(table, IndexedTable) and is_too_large(table):
        return table.chances
    return as_array(table)
