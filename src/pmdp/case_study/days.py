"""The weekdays of a series of recorded days."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pmdp.arrays import Indices

if TYPE_CHECKING:
    import pandas as pd


def weekdays(index: pd.Index) -> Indices | None:
    """Each day's weekday, with 0 for Monday. None without dates, or if they are a week apart."""
    import pandas as pd

    if not isinstance(index, pd.DatetimeIndex) or not (np.diff(index) < pd.Timedelta(days=7)).any():
        return None
    return index.day_of_week.to_numpy(np.int64)
