"""Solve a problem, and store its policies."""

from pathlib import Path

from pmdp.pipeline.recipe import Recipe, rebuild
from pmdp.problem.finite import FiniteProblem
from pmdp.results.store import save_solution, write_csv
from pmdp.solver.solution import solve_finite


def run(results: Path, folder: str, recipe: Recipe) -> None:
    solved = solve_finite(rebuild(FiniteProblem, folder, recipe))
    save_solution(results / folder / "solution.npz", solved)
    write_csv(results / folder / "policies.csv", solved.to_frame())
