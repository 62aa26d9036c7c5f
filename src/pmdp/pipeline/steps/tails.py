"""Follow small posterior errors by importance sampling."""

from pathlib import Path

from pmdp.results.store import load_solution, write_csv
from pmdp.simulation.tails.importance import tail_curves


def run(results: Path, folder: str, seed: int, horizon: int, likelihood: str) -> None:
    solution = load_solution(results / folder / "solution.npz")
    write_csv(results / folder / "tails.csv", tail_curves(solution, horizon, seed, likelihood))
