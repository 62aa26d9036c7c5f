"""Open a results folder for the steps that present it."""

import csv
import json
from pathlib import Path
from typing import Any

from pmdp.results.claim import Claim
from pmdp.results.list_result import Result
from pmdp.results.names import folder_name
from pmdp.results.range_result import RangeResult
from pmdp.results.store import load_solution

Described = list[dict[str, Any]]  # one `Case.describe()` for each problem


def open_results(folder: Path, cases: Described) -> list[Result]:
    homes = [folder / folder_name(case["name"]) for case in cases]
    return [
        Result(home, load_solution(home / "solution.npz"), **case)
        for home, case in zip(homes, cases, strict=True)
    ]


def open_ranges(folder: Path, ranges: Described) -> list[RangeResult]:
    """`ranges` has one `Span.describe()` for each."""
    return [RangeResult(folder / folder_name(each["name"]), **each) for each in ranges]


def read_claims(folder: Path, cases: Described) -> list[Claim]:
    names = {case["name"] for case in cases}
    with (folder / "claims.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))[1:]
    # A name that looks like a formula was stored behind an apostrophe.
    return [Claim(name if name in names else name[1:], *rest) for name, *rest in rows]


def read_cost(folder: Path) -> dict[str, float]:
    """The kernel's seconds per step, by problem."""
    return json.loads((folder / "cost.json").read_bytes())["seconds_per_step"]
