"""Give each claim its verdict."""

from pathlib import Path

import pandas as pd

from pmdp.audit.claims import claims
from pmdp.pipeline.reading import Described, open_results
from pmdp.pipeline.step import read_receipt
from pmdp.pipeline.store import write_csv, write_json


def verdicts(results: Path, cases: Described, simulations: dict[str, list[str]]) -> None:
    """`simulations` names each problem's shard steps, whose receipts hold the kernel's time."""
    cost = {}
    for name, steps in simulations.items():
        timings = [read_receipt(results, step)["timings"] for step in steps]
        cost[name] = sum(t["kernel_seconds"] for t in timings) / sum(t["steps"] for t in timings)
    rows = [row for each in open_results(results, cases) for row in claims(each, cost[each.name])]
    write_csv(results / "claims.csv", pd.DataFrame(rows))
    write_json(results / "cost.json", {"version": 1, "seconds_per_step": cost})
