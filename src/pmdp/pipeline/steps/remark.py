"""Solve a problem again with the settings that test its example's remark on the empty state."""

from pathlib import Path

import pandas as pd

from pmdp.claims.argument.counterexamples import config_text
from pmdp.claims.remarks import FOLDER, remark, solve_with
from pmdp.results.store import load_solution, write_csv
from pmdp.runtime.atomic import write_text


def run(results: Path, folder: str, model: str, settings: dict[str, object]) -> None:
    solution = load_solution(results / folder / "solution.npz")
    changed = settings | remark(model, settings, solution).changes
    solution, home = solve_with(model, changed), results / folder / FOLDER
    write_text(home / "config.yaml", config_text(model, changed))
    write_csv(home / "policies.csv", solution.to_frame())
    problem = solution.problem
    gaps = [
        (theta, problem.states[0], action, solution.action_gap[k, a])
        for k, theta in enumerate(problem.thetas)
        for a, action in enumerate(problem.actions)
    ]
    write_csv(home / "gaps.csv", pd.DataFrame(gaps, columns=["theta", "state", "action", "gap"]))
