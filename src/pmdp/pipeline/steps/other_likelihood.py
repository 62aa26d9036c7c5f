"""Repeat the long run and the tails under the likelihood that was not chosen."""

from pathlib import Path

from pmdp.results.store import load_solution, write_csv
from pmdp.simulation.long_run import long_curves
from pmdp.simulation.tails.importance import ROUGH_ERROR, tail_curves
from pmdp.simulation.tuned.simulator import Simulator


def run(
    results: Path,
    folder: str,
    seed: int,
    long_paths: int,
    long_horizon: int,
    horizon: int,
    likelihood: str,
) -> None:
    home, other = results / folder, "product" if likelihood == "joint" else "joint"
    solution = load_solution(home / "solution.npz")
    long = long_curves(Simulator(solution, other), long_paths, long_horizon, seed)
    write_csv(home / "other_long.csv", long)
    write_csv(home / "other_tails.csv", tail_curves(solution, horizon, seed, other, ROUGH_ERROR))
