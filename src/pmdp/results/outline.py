"""What is stored of a problem, to tell later whether it has changed.

A list has its whole law in `solution.npz`. The law of a range is code, so `outline.npz` holds it at
evenly spaced values of θ.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pmdp.problem.finite import ARRAY_FIELDS, LABEL_FIELDS, FiniteProblem
from pmdp.problem.range_problem import RangeProblem
from pmdp.results.store import Arrays, arrays_digest, load_archive, save_archive
from pmdp.text.labels import Label, as_label


@dataclass(frozen=True)
class Outline:
    labels: Label  # the parameters, the states and the actions
    arrays: Arrays
    file: str | None = None  # on a range: a checksum of the model's file, if it has one

    @classmethod
    def of(cls, problem: FiniteProblem) -> "Outline":
        arrays = {field: np.asarray(getattr(problem, field)) for field in (*ARRAY_FIELDS, "start")}
        if problem.given_means is not None:
            arrays["given_means"] = problem.given_means
        return cls(tuple(getattr(problem, field) for field in LABEL_FIELDS), arrays)

    @property
    def digest(self) -> str:
        labels = np.array(repr(self.labels))
        return arrays_digest({"labels": labels, **self.arrays})[:16]

    def matches(self, other: "Outline") -> bool:
        """Up to the last digits, in which processors differ."""
        if self.labels != other.labels or self.arrays.keys() != other.arrays.keys():
            return False
        pairs = ((self.arrays[key], other.arrays[key]) for key in self.arrays)
        return all(
            x.shape == y.shape and np.allclose(x, y, rtol=1e-12, atol=1e-15, equal_nan=True)
            for x, y in pairs
        )


def save_outline(path: Path, problem: RangeProblem, file: str | None) -> None:
    """The prior is known by its deciles. `file` is a checksum."""
    outline = Outline.of(problem.outline)
    header = {"labels": outline.labels, "file": file and file[:16]}
    save_archive(path, "outline", header, outline.arrays | {"deciles": problem.deciles})


def load_outline(path: Path) -> Outline:
    header, arrays = load_archive(path, "outline")
    del arrays["header"]
    return Outline(as_label(header["labels"]), arrays, header["file"])
