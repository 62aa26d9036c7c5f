"""The largest inputs that are accepted. Each is checked before the memory for it is asked for."""

from pmdp.errors import InputError

LIMITS = {
    "states": 200_000,
    "actions": 10_000,
    "parameters": 1_000,
    # Observations times parameters; in a table file, rows.
    "table entries": 5_000_000,
    # Of one good, for one parameter: the numbers that can be sold, over all stocks and orders.
    "outcomes": 2_500_000,
    "bytes in a file": 200_000_000,
    "bytes in an unpacked workbook": 1_000_000_000,
    "cells in a sheet": 30_000_000,
    "rows in a log": 20_000_000,
    "steps in the horizon": 1_000_000,
    # Horizon times parameters.
    "rows of curves": 4_000_000,
    "paths": 10**12,
    "shards": 100_000,
}
RANGE_AS_VALUES = 12  # towards table entries, which keeps a range's few hundred points within 3 GB


def require_within(limit: str, count: int) -> None:
    """Refuse a `count` that is past the named limit."""
    if count > LIMITS[limit]:
        shown = f"{count:,}" if count < 10**18 else "more than 10^18"
        raise InputError(f"too many {limit}: {shown}, and the limit is {LIMITS[limit]:,}")
