"""Run some of a config's agents on a problem, for the steps that build that problem themselves."""

from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np
import pandas as pd

from pmdp.agents.catalogue import Own
from pmdp.errors import located
from pmdp.pipeline.file_agent import FileAgent, Players
from pmdp.problem.base import Problem
from pmdp.problem.finite import FiniteProblem
from pmdp.simulation.curves import all_curves
from pmdp.simulation.runner import Runner
from pmdp.simulation.runs import agent_curves, own_curves, simulate
from pmdp.solver.solution import Solution, solve_finite

_KERNEL_TIMES = 20  # paths of Thompson sampling on a list, for the time of one of another agent


def play(
    problem: Problem, players: Players, paths: int, horizon: int, seed: int, likelihood: str
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each agent's name and curves: under each parameter of a list, or a range's prior."""
    solution = solve_finite(problem) if isinstance(problem, FiniteProblem) else None
    for player in players:
        name = player if isinstance(player, str) else player["name"]
        with located(f"agent {name}"), ExitStack() as files:
            agent: str | Own = name
            if not isinstance(player, str):
                agent = files.enter_context(FileAgent(**player).loaded())
            if solution is None:
                curves = simulate(
                    problem,
                    None,
                    agent=agent,
                    paths=paths,
                    horizon=horizon,
                    seed=seed,
                    likelihood=likelihood,
                )
            elif agent == "thompson":
                curves = _on_the_kernel(solution, _KERNEL_TIMES * paths, horizon, seed, likelihood)
            elif callable(agent):
                curves = own_curves(solution, agent, paths, horizon, seed, likelihood)
            else:
                curves = agent_curves(solution, agent, paths, horizon, seed, likelihood)
        yield name, curves


def _on_the_kernel(
    solution: Solution, paths: int, horizon: int, seed: int, likelihood: str
) -> pd.DataFrame:
    run = Runner(solution, solution, "thompson", horizon, seed, likelihood)
    sums = np.array([run(k, paths) for k in range(len(solution.gain))])
    return all_curves(solution, sums, paths, likelihood)
