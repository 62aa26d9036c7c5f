"""Compute what a problem's list of values loses for ever, under each truth between them."""

from pathlib import Path

import numpy as np

from pmdp.audit.grid_loss import grid_loss
from pmdp.pipeline.recipe import Recipe, rebuild
from pmdp.problem.range_problem import RangeProblem
from pmdp.results.store import load_solution, write_csv


def run(results: Path, folder: str, recipe: Recipe, likelihood: str) -> None:
    listed = load_solution(results / folder / "solution.npz").problem
    values = np.array(listed.thetas, float)[listed.prior > 0]
    losses = grid_loss(rebuild(RangeProblem, folder, recipe), values, likelihood)
    write_csv(results / folder / "grid_loss.csv", losses)
