"""Follow regret under the prior of a range for long, and measure its slope against log t."""

from pathlib import Path

import pandas as pd

from pmdp.pipeline.recipe import Recipe, rebuild
from pmdp.problem.range_problem import RangeProblem
from pmdp.results.store import write_csv, write_json
from pmdp.simulation.grid_error import regret_of_grids, shared_out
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
    first, seeds = max(last // 10, 1), [x for _, x in shared_out(problem, long_paths, seed)]
    grids = {x: grid_for(problem, None, last, likelihood, seed=x)[0] for x in seeds}
    t = checkpoints(last, *(last // 10**n for n in range(1, len(str(last)))), 100, 300, 1000)
    frames, agents = {}, {}
    sizes = {"thompson": long_paths}
    if with_least_gap:  # the one other agent whose slope is predicted
        sizes["least_gap"] = agent_paths // 2
    for agent, paths in sizes.items():
        each = paths // len(grids)
        found = [prior_regret(grid, agent, each, t, x, likelihood) for x, grid in grids.items()]
        regret, error = regret_of_grids([run.curve() for run in found])
        frames[agent] = pd.DataFrame({"t": t, "regret": regret, "regret_se": error})
        slope, slope_error = 0.0, 0.0
        if first < last:
            slope, slope_error = map(float, regret_of_grids([x.slope(first, last) for x in found]))
        total = sum(run.paths for run in found)
        agents[agent] = {"paths": total, "slope": slope, "slope_se": slope_error}
    write_csv(results / folder / "range.csv", pd.concat(frames, names=["agent"]).reset_index(0))
    measured = {"slope_from": first, "slope_to": last, "cut_short": last < long_horizon}
    write_json(results / folder / "range_slopes.json", measured | {"agents": agents})
