"""The result files of one problem, made without the workflow."""

import json

import numpy as np
import pandas as pd

import pmdp
from pmdp.claims.rows import claims
from pmdp.results.list_result import Result
from pmdp.simulation.long_run import long_curves
from pmdp.simulation.tails.importance import tail_curve
from pmdp.simulation.tuned.simulator import Simulator


def build(folder, problem, likelihood="joint", horizon=200, paths=4000, **about):
    solution, thetas = pmdp.solve(problem), problem.thetas
    record = pmdp.check(problem, likelihood=likelihood).to_dict()
    (folder / "assumptions.json").write_text(json.dumps(record))
    run = {"paths": paths, "horizon": horizon, "likelihood": likelihood}
    curves = pd.concat(pmdp.simulate(problem, theta, seed=1, **run) for theta in thetas)
    tails = np.hstack([tail_curve(solution, k, horizon, 1, likelihood) for k in range(len(thetas))])
    curves.to_csv(folder / "curves.csv", index=False)
    curves[["theta", "t"]].assign(posterior_error=tails[0], posterior_error_se=tails[1]).to_csv(
        folder / "tails.csv", index=False
    )
    long = long_curves(Simulator(solution, likelihood), 200, 2 * horizon, 1)
    long.to_csv(folder / "long.csv", index=False)
    about = {"name": "case", "model": "table", "settings": {}, "control_for": None, **about}
    sizes = {"long_paths": 200, "long_horizon": 2 * horizon, "agent_paths": 0}
    return Result(folder, solution, highlight=0, has_exact=False, **run, **sizes, **about)


def rows_of(result):
    return {row.key: row for row in claims(result, 1e-9)}


def example(folder, model, **settings):
    problem = getattr(pmdp, model)(**settings)
    return build(folder, problem, horizon=3, paths=100, model=model, settings=settings)
