"""Simulate Thompson sampling and its built-in rivals."""

from pathlib import Path

import pandas as pd

from pmdp.results.names import BUILT_IN_PART
from pmdp.results.store import load_solution, write_csv
from pmdp.simulation.built_in import run_agent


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
    runs = {a: run_agent(solution, a, agent_paths, horizon, seed, likelihood) for a in agents}
    curves = pd.concat({a: each.curves for a, each in runs.items()}, names=["agent"])
    write_csv(results / folder / "agents" / f"{BUILT_IN_PART}.csv", curves.reset_index(0))
    averages = pd.concat({a: each.bayes_regret for a, each in runs.items()}, names=["agent"])
    write_csv(results / folder / "bayes_regret.csv", averages.reset_index(0))
