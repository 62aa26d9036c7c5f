"""Simulate the built-in agents, or one from a user's file, under the prior of a range."""

from pathlib import Path

import pandas as pd

from pmdp.pipeline.file_agent import Players
from pmdp.pipeline.players import play
from pmdp.pipeline.recipe import Recipe, rebuild
from pmdp.problem.range_problem import RangeProblem
from pmdp.results.store import write_csv


def run(
    results: Path,
    folder: str,
    part: str,
    recipe: Recipe,
    players: Players,
    seed: int,
    agent_paths: int,
    horizon: int,
    likelihood: str,
) -> None:
    problem = rebuild(RangeProblem, folder, recipe)
    frames = dict(play(problem, players, agent_paths, horizon, seed, likelihood))
    table = pd.concat(frames, names=["agent"]).reset_index(0).assign(theta="")
    write_csv(results / folder / "agents" / f"{part}.csv", table)
