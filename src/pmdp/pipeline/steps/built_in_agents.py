"""Simulate Thompson sampling and its built-in rivals."""

from pathlib import Path

import pandas as pd

from pmdp.results.names import BUILT_IN_PART
from pmdp.results.store import load_solution, write_csv
from pmdp.simulation.runs import agent_curves


def run(
    results: Path,
    folder: str,
    agents: list[str],
    seed: int,
    agent_paths: int,
    horizon: int,
    likelihood: str,
) -> None:
    solution = load_solution(results / folder / "solution.npz")
    frames = {a: agent_curves(solution, a, agent_paths, horizon, seed, likelihood) for a in agents}
    table = pd.concat(frames, names=["agent"]).reset_index(0)
    write_csv(results / folder / "agents" / f"{BUILT_IN_PART}.csv", table)
