"""A table of plain text, which `latex.py` and `markup.py` both render."""

import re
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    """Rows in titled groups, usually one group for each problem."""

    header: Sequence[str]
    # For each column, "l" or "r", or the share of the line that wrapped text takes.
    layout: Sequence[str | float]
    groups: Sequence[tuple[str, Sequence[Sequence[str]]]]


def spread(count: int, most: int, *kept: int) -> list[int]:
    """Up to `most` evenly spaced positions out of `count`, and those in `kept`."""
    return sorted({*(round(i * (count - 1) / (most - 1)) for i in range(most)), *kept})


def brief_labels(labels: Sequence[str]) -> list[str]:
    """Labels with long decimals cut to four digits, if they all stay distinct."""
    cut = [re.sub(r"^-?\d*\.\d{7,}$", lambda x: f"{float(x[0]):.4g}", each) for each in labels]
    return cut if len(set(cut)) == len(cut) else list(labels)
