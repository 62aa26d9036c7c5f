"""Give each claim its verdict."""

from dataclasses import fields
from pathlib import Path

import pandas as pd

from pmdp.claims.rows import claims
from pmdp.errors import InputError
from pmdp.results.claim import Claim
from pmdp.results.names import folder_name
from pmdp.results.reading import Described, open_results
from pmdp.results.stamps import read_timings
from pmdp.results.store import write_csv, write_json


def run(results: Path, cases: Described, agents: list[str]) -> None:
    cost = {}
    for name in (case["name"] for case in cases):
        spent = read_timings(results, f"aggregate/{folder_name(name)}")
        if not spent.get("steps"):
            raise InputError(f"{results}: the time that {name} took is lost; add -R simulate")
        cost[name] = spent["kernel_seconds"] / spent["steps"]
    shown = open_results(results, cases)
    rows = [row for each in shown for row in claims(each, cost[each.name], agents)]
    write_csv(results / "claims.csv", pd.DataFrame(rows, columns=[x.name for x in fields(Claim)]))
    write_json(results / "cost.json", {"version": 1, "seconds_per_step": cost})
