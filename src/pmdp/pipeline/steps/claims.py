"""Give each claim its verdict."""

from dataclasses import fields
from pathlib import Path

import pandas as pd

from pmdp.claims.ranges import range_answer
from pmdp.claims.rows import answer, claims
from pmdp.claims.scope import Scope
from pmdp.errors import InputError
from pmdp.results.claim import Claim
from pmdp.results.names import folder_name
from pmdp.results.reading import Described, open_ranges, open_results
from pmdp.results.stamps import read_timings
from pmdp.results.store import write_csv, write_json
from pmdp.runtime.atomic import write_text


def run(results: Path, cases: Described, ranges: Described) -> None:
    cost = {}
    for name in (case["name"] for case in cases):
        spent = read_timings(results, f"aggregate/{folder_name(name)}")
        if not spent.get("steps"):
            raise InputError(f"{results}: the time that {name} took is lost; add -R simulate")
        cost[name] = spent["kernel_seconds"] / spent["steps"]
    shown, given = open_results(results, cases), open_ranges(results, ranges)
    rows = [row for each in shown for row in claims(each, cost[each.name])]
    write_csv(results / "claims.csv", pd.DataFrame(rows, columns=[x.name for x in fields(Claim)]))
    write_json(results / "cost.json", {"version": 1, "seconds_per_step": cost})
    lines = [Scope.of([*shown, *given]).line, *(f"{x.name}: {answer(x, rows)}" for x in shown)]
    lines += [f"{each.name}: {range_answer(each)}" for each in given]
    write_text(results / "summary.txt", "".join(f"{line}\n" for line in lines))
