"""Open a results folder for the steps that present it."""

import json
from dataclasses import fields
from pathlib import Path

from pmdp.results.claim import Claim
from pmdp.results.list_result import Result
from pmdp.results.manifest import Settings
from pmdp.results.names import folder_name
from pmdp.results.range_result import RangeResult
from pmdp.results.store import cell_text, load_solution
from pmdp.results.tables import read_table

Described = list[Settings]  # what `describe()` gives, for each problem or range of the config


def open_results(folder: Path, cases: Described) -> list[Result]:
    homes = [folder / folder_name(case["name"]) for case in cases]
    return [
        Result(home, load_solution(home / "solution.npz"), **case)
        for home, case in zip(homes, cases, strict=True)
    ]


def open_ranges(folder: Path, ranges: Described) -> list[RangeResult]:
    return [RangeResult(folder / folder_name(each["name"]), **each) for each in ranges]


def read_claims(folder: Path, cases: Described) -> list[Claim]:
    names = {cell_text(case["name"]): case["name"] for case in cases}
    table = read_table(folder / "claims.csv", text=[each.name for each in fields(Claim)])
    return [Claim(names[name], *rest) for name, *rest in table.itertuples(index=False)]


def read_cost(folder: Path) -> dict[str, float]:
    """The kernel's seconds per step, by problem."""
    return json.loads((folder / "cost.json").read_bytes())["seconds_per_step"]
