"""Simulate one agent from a user's file."""

from pathlib import Path
from typing import Any

from pmdp.errors import located
from pmdp.pipeline.file_agent import FileAgent
from pmdp.results.store import load_solution, write_csv
from pmdp.simulation.runs import own_curves


def run(
    results: Path,
    folder: str,
    agent: dict[str, Any],
    seed: int,
    agent_paths: int,
    horizon: int,
    likelihood: str,
) -> None:
    solution, own = load_solution(results / folder / "solution.npz"), FileAgent(**agent)
    with located(f"agent {own.name}"), own.loaded() as loaded:
        curves = own_curves(solution, loaded, agent_paths, horizon, seed, likelihood)
    curves.insert(0, "agent", own.name)
    write_csv(results / folder / "agents" / f"{own.part}.csv", curves)
