"""Solve and check the two counterexamples that are problems of their own."""

from pathlib import Path

from pmdp.claims.argument import counterexamples
from pmdp.claims.argument.counterexamples import TABLE, TWO_CLASS_SETTINGS, config_text
from pmdp.claims.check.check import Check
from pmdp.models.catalogue import build_problem
from pmdp.problem.base import Problem
from pmdp.problem.finite import as_finite
from pmdp.readers.outcomes import read_csv
from pmdp.results.store import write_csv, write_json
from pmdp.runtime.atomic import write_text
from pmdp.solver.solution import solve_finite


def run(results: Path) -> None:
    home = results / counterexamples.TWO_CLASSES
    problem = build_problem("admission", TWO_CLASS_SETTINGS)
    _store(home, problem, config_text("admission", TWO_CLASS_SETTINGS))

    home = results / counterexamples.ASSUMPTION_3
    write_csv(home / TABLE, counterexamples.mirrored_actions())
    _store(home, read_csv(home / TABLE), config_text("table", {"file": TABLE}))


def _store(home: Path, problem: Problem, config: str) -> None:
    solution = solve_finite(as_finite(problem))
    write_text(home / "config.yaml", config)
    write_csv(home / "policies.csv", solution.to_frame())
    write_json(home / "assumptions.json", Check(solution, "joint").to_dict())
