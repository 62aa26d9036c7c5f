"""Simulate one agent from a user's file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from pmdp.errors import located
from pmdp.pipeline.file_agent import FileAgent
from pmdp.pipeline.recipe import Recipe, rebuild
from pmdp.problem.finite import FiniteProblem
from pmdp.results.store import load_solution, write_csv
from pmdp.simulation.runs import own_curves


def run(
    results: Path,
    folder: str,
    recipe: Recipe,
    agent: dict[str, Any],
    seed: int,
    agent_paths: int,
    horizon: int,
    likelihood: str,
) -> None:
    solution, own = load_solution(results / folder / "solution.npz"), FileAgent(**agent)
    if solution.problem.rewards_seen and solution.problem.given_means is not None:
        # Its rewards have a density, and only their bins are stored.
        solution = replace(solution, problem=rebuild(FiniteProblem, folder, recipe))
    with located(f"agent {own.name}"), own.loaded() as loaded:
        curves = own_curves(solution, loaded, agent_paths, horizon, seed, likelihood)
    curves.insert(0, "agent", own.name)
    write_csv(results / folder / "agents" / f"{own.part}.csv", curves)
