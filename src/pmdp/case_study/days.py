"""What a series of recorded days needs before it is replayed: whole numbers, and weekdays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.errors import InputError, notify

if TYPE_CHECKING:
    import pandas as pd

_FEW = 0.1  # of the days


def rounded(
    demand: Floats, rows: Sequence[object] | Indices | pd.Index, place: str = ""
) -> Indices:
    """Whole numbers. A few fractions, such as half a loaf, are rounded, with a notice.

    Many would mean that demand is a weight or a sum of money, in which one unit means nothing.
    """
    whole = np.rint(demand)
    fractions = np.flatnonzero(np.abs(demand - whole) > 1e-9)
    if len(fractions):
        first = f"row {rows[fractions[0]]} has {demand[fractions[0]]:.10g}"
        share = f"{len(fractions):,} of the {len(demand):,} days"
        if len(fractions) > _FEW * len(demand):
            raise InputError(
                f"demand must be a whole number, at least 0, on nine days in ten; {first}, and "
                f"there is a fraction on {share}. Count in the smallest unit that is sold"
            )
        notify(f"{place}demand was rounded to a whole number on {share}; {first}")
    return whole.astype(np.int64)


def weekdays(index: pd.Index) -> Indices | None:
    """Each day's weekday, with 0 for Monday. None without dates, or if they are a week apart."""
    import pandas as pd

    if not isinstance(index, pd.DatetimeIndex) or not (np.diff(index) < pd.Timedelta(days=7)).any():
        return None
    return index.day_of_week.to_numpy(np.int64)
