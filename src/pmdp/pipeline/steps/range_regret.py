"""Follow regret under the prior of a range for long, and measure its slope against log t."""

from pathlib import Path

import pandas as pd

from pmdp.pipeline.recipe import Recipe, rebuild
from pmdp.problem.range_problem import RangeProblem
from pmdp.results.store import write_csv, write_json
from pmdp.simulation.grids import grid_for, resolved_steps
from pmdp.simulation.long_run import checkpoints
from pmdp.simulation.stratified import prior_regret


def run(
    results: Path,
    folder: str,
    recipe: Recipe,
    seed: int,
    likelihood: str,
    long_horizon: int,
    long_paths: int,
    agent_paths: int,
    with_least_gap: bool = True,
) -> None:
    problem = rebuild(RangeProblem, folder, recipe)
    last = resolved_steps(problem, long_horizon, likelihood)
    grid, first = grid_for(problem, None, last, likelihood)[0], max(last // 10, 1)
    t = checkpoints(last, *(last // 10**n for n in range(1, len(str(last)))), 100, 300, 1000)
    frames, agents = {}, {}
    sizes = {"thompson": long_paths}
    if with_least_gap:  # the one other agent whose slope is predicted
        sizes["least_gap"] = agent_paths // 2
    for agent, paths in sizes.items():
        found = prior_regret(grid, agent, paths, t, seed, likelihood)
        regret, error = found.curve()
        frames[agent] = pd.DataFrame({"t": t, "regret": regret, "regret_se": error})
        slope = found.slope(first, last) if first < last else (0.0, 0.0)
        agents[agent] = {"paths": found.paths, "slope": slope[0], "slope_se": slope[1]}
    write_csv(results / folder / "range.csv", pd.concat(frames, names=["agent"]).reset_index(0))
    measured = {"slope_from": first, "slope_to": last, "cut_short": last < long_horizon}
    write_json(results / folder / "range_slopes.json", measured | {"agents": agents})
