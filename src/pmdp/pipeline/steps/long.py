"""Run fewer paths for longer."""

from pathlib import Path

from pmdp.results.store import load_solution, write_csv
from pmdp.simulation.long_run import long_curves
from pmdp.simulation.tuned.simulator import Simulator


def run(
    results: Path, folder: str, seed: int, long_paths: int, long_horizon: int, likelihood: str
) -> None:
    simulator = Simulator(load_solution(results / folder / "solution.npz"), likelihood)
    write_csv(results / folder / "long.csv", long_curves(simulator, long_paths, long_horizon, seed))
