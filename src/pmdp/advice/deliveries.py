"""Did a day's delivery come in time for its sales?

The stock joins up either way. But if deliveries come after closing, then a day never sells more
than it opened with, and often sells just that. So the two readings are compared by likelihood.
"""

import math
from typing import Literal

import numpy as np

from pmdp.advice.sales import Sales, grid_means, least_evidence, on_grid
from pmdp.arrays import Indices

Timing = Literal["in time", "perhaps late", "late"]

# Deliveries that come in time are called late with at most this chance.
WRONGLY_LATE = 0.001
_DOUBTFUL = math.log(100)  # a ratio of likelihoods
_USUALLY = 0.85  # the share of late deliveries, in a shop where some come in time


def delivery_timing(sales: Sales, opening: Indices, capacity: int) -> Timing:
    """`sales` has the deliveries on its shelves, and `opening` is each shelf without them."""
    delivered, in_time = sales.shelf > opening, sales.sold > opening
    if not (delivered & (sales.sold == opening)).any():
        return "in time"  # no day is likelier for a late delivery
    late = Sales(np.where(in_time, sales.shelf, opening), sales.sold)
    means = grid_means(capacity)
    ours, theirs = np.moveaxis(on_grid([sales, late], means), 2, 0)
    lead = theirs.max() - ours.max()
    if in_time.any():
        lead += np.log(np.where(in_time, 1 - _USUALLY, _USUALLY))[delivered].sum()
    if lead < _DOUBTFUL:
        return "in time"
    if in_time.any() or least_evidence(sales, ours, theirs, means) < -math.log(WRONGLY_LATE):
        return "perhaps late"
    return "late"
