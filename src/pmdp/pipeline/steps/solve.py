"""Solve a problem, and store its policies."""

import warnings
from pathlib import Path
from typing import Any

from pmdp.errors import InputError, Notice
from pmdp.models.catalogue import build_problem
from pmdp.problem.finite import as_finite
from pmdp.results.store import save_solution, write_csv
from pmdp.solver.solution import solve_finite


def run(
    results: Path, folder: str, model: str, settings: dict[str, Any], fingerprint: str, labels: str
) -> None:
    """`labels` is a param only so that a change of labels reruns this."""
    with warnings.catch_warnings(action="ignore", category=Notice):  # given when the build began
        built = build_problem(model, settings)
    if built.fingerprint != fingerprint:
        raise InputError(
            f"problems.{folder}: is not the same problem as when the run began; "
            "either its file was edited, or it depends on unseeded randomness or the order of a set"
        )
    solved = solve_finite(as_finite(built))
    save_solution(results / folder / "solution.npz", solved)
    write_csv(results / folder / "policies.csv", solved.to_frame())
