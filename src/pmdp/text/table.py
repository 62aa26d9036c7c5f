"""A table of text, which `display.py`, `markup.py` and `latex.py` each render in one way."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

Row = Sequence[str]


@dataclass(frozen=True)
class Table:
    """Rows in groups, usually one group for each problem. A group's title may be empty."""

    header: Row
    # For each column, "l" or "r", or the share of the line that wrapped text takes.
    layout: Sequence[str | float]
    groups: Sequence[tuple[str, Sequence[Row]]]

    @classmethod
    def plain(cls, header: Row, rows: Sequence[Row]) -> "Table":
        """One untitled group, with every column flush left."""
        return cls(header, "l" * len(header), [("", rows)])

    def __len__(self) -> int:
        return sum(len(rows) for _, rows in self.groups)


def spread(count: int, most: int, *kept: int) -> list[int]:
    """Up to `most` evenly spaced positions out of `count`, and those in `kept`."""
    return sorted({*(round(i * (count - 1) / (most - 1)) for i in range(most)), *kept})


def brief_labels(labels: Sequence[str]) -> list[str]:
    """Labels with long decimals cut to four digits, if they all stay distinct."""
    cut = [re.sub(r"^-?\d*\.\d{7,}$", lambda x: f"{float(x[0]):.4g}", each) for each in labels]
    return cut if len(set(cut)) == len(cut) else list(labels)
