"""Set the measured slopes of regret beside what `check` finds on the range."""

import json
from pathlib import Path

from pmdp.claims.check.on_range import RangeCheck
from pmdp.pipeline.recipe import Recipe, rebuild
from pmdp.problem.range_problem import RangeProblem
from pmdp.results.store import write_json
from pmdp.solver.cuts import solve_range


def run(results: Path, folder: str, recipe: Recipe, likelihood: str) -> None:
    found = RangeCheck(solve_range(rebuild(RangeProblem, folder, recipe)), likelihood).to_dict()
    measured = json.loads((results / folder / "range_slopes.json").read_bytes())
    write_json(results / folder / "range.json", found | measured)
