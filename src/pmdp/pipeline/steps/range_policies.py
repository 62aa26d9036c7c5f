"""Find where the optimal policy of a range changes, and where learning can stall."""

from pathlib import Path

from pmdp.claims.check.on_range import RangeCheck
from pmdp.pipeline.recipe import Recipe, rebuild
from pmdp.problem.range_problem import RangeProblem
from pmdp.results.outline import save_outline
from pmdp.results.store import checksum, write_csv, write_json
from pmdp.solver.cuts import solve_range


def run(results: Path, folder: str, recipe: Recipe, likelihood: str) -> None:
    solution = solve_range(rebuild(RangeProblem, folder, recipe))
    file = recipe["settings"].get("file")
    digest = checksum(Path(str(file))) if file else None
    save_outline(results / folder / "outline.npz", solution.problem, digest)
    write_csv(results / folder / "policies.csv", solution.to_frame())
    write_json(results / folder / "assumptions.json", RangeCheck(solution, likelihood).to_dict())
