"""Run a built-in agent on the plain simulator, with each parameter in turn as the truth.

The same paths give its *Bayes regret*: regret averaged over the prior. Under exact Bayes, a step's
posterior mean gap is the expectation of its true gap, given all that the agent has seen. So sums of
the two have the same mean, and the first varies less. That holds only on average over the prior,
and not under any one truth.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pmdp.agents.catalogue import LEAST_GAP, LOOKAHEAD, THOMPSON, agent_number
from pmdp.agents.compiled import compile_agent
from pmdp.runtime.progress import progress
from pmdp.simulation.curves import REGRET, curve_rows, estimates, mean_and_error
from pmdp.simulation.least_errors import missed_chance
from pmdp.simulation.plain import POSTERIOR_GAP, make_world, run_plain
from pmdp.simulation.streams import Streams
from pmdp.solver.solution import Solution


class AgentRun(NamedTuple):
    """One agent's rows of two files."""

    curves: pd.DataFrame  # of `agents.csv`
    bayes_regret: pd.DataFrame  # of `bayes_regret.csv`


def run_agent(
    solution: Solution, agent: str, paths: int, horizon: int, seed: int, likelihood: str = "joint"
) -> AgentRun:
    """`paths` paths under each parameter. Those of two parameters are independent."""
    problem, number = solution.problem, agent_number(agent)
    compiled = compile_agent(solution, number, horizon, likelihood)
    exact_bayes = likelihood == "joint" or not problem.rewards_seen
    frames, average, error = [], np.zeros(horizon), np.zeros(horizon)
    for k in progress(range(len(problem.prior)), agent):
        world = make_world(solution, k, likelihood, compiled)
        streams = Streams.of(seed, problem, k, "agents").batch(number)
        sums = np.zeros((horizon, POSTERIOR_GAP + 2))
        for block, count in streams.blocks(range(paths)):
            sums += run_plain(world, block, count, horizon, columns=sums.shape[1])
        found = estimates(solution, k, sums, paths, likelihood, thompson=number == THOMPSON)
        frames.append(curve_rows(solution, k, found, sums, paths))
        mean, spread, least = found[REGRET]
        if exact_bayes:
            mean, spread = mean_and_error(sums, POSTERIOR_GAP, paths)
            if number in (LEAST_GAP, LOOKAHEAD):
                # These weigh the very gaps that are summed, so an undrawn path adds less.
                least = np.minimum(least, missed_chance(paths) * _largest_unavoidable_gap(solution))
        if problem.prior[k] > 0:
            average += problem.prior[k] * mean
            error = np.hypot(error, problem.prior[k] * np.maximum(spread, least))
    bayes_regret = {"t": np.arange(1, horizon + 1), "regret": average, "regret_se": error}
    return AgentRun(pd.concat(frames, ignore_index=True), pd.DataFrame(bayes_regret))


def _largest_unavoidable_gap(solution: Solution) -> float:
    """The most that the least posterior mean gap can be, in any state and under any posterior."""
    problem = solution.problem
    worst = solution.action_gap[problem.prior > 0].max(axis=0)
    return float(np.minimum.reduceat(worst, problem.state_offsets[:-1]).max())
