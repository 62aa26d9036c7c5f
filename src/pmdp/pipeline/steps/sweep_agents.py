"""Find some agents' regret at the horizon, under the prior, for one value of a swept setting."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from pmdp.errors import Notice, located
from pmdp.pipeline.file_agent import Players
from pmdp.pipeline.players import play
from pmdp.pipeline.recipe import Recipe, rebuild
from pmdp.problem.base import Problem
from pmdp.problem.finite import FiniteProblem
from pmdp.results.limits import ends_on_limit
from pmdp.results.store import write_json
from pmdp.results.sweep import Regret


def run(
    results: Path,
    folder: str,
    value: str,
    place: str,
    part: str,
    recipe: Recipe,
    players: Players,
    seed: int,
    agent_paths: int,
    horizon: int,
    likelihood: str,
) -> None:
    """`value` is the folder of the value's files, and `place` names it in messages."""
    regrets = []
    with located(place), warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always", Notice)
        problem = rebuild(Problem, folder, recipe)  # type: ignore[type-abstract]
        for name, curves in play(problem, players, agent_paths, horizon, seed, likelihood):
            regrets.append(_final(name, problem, curves))
    notes = [str(each.message) for each in given if issubclass(each.category, Notice)]
    write_json(
        results / folder / "sweep" / value / f"{part}.json", {"regrets": regrets, "notes": notes}
    )


def _final(agent: str, problem: Problem, curves: pd.DataFrame) -> Regret:
    weights = problem.prior if isinstance(problem, FiniteProblem) else np.ones(1)
    regret, error = (
        curves[key].to_numpy().reshape(len(weights), -1) for key in ("regret", "regret_se")
    )
    errors = weights * error[:, -1]
    combined = float(np.sqrt(errors @ errors))
    return Regret(
        agent=agent,
        regret=float(weights @ regret[:, -1]),
        regret_se=None if np.isnan(combined) else combined,
        lower_limit=ends_on_limit(weights, regret, error),
    )
