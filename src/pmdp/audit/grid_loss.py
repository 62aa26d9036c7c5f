"""What an agent that believes a list of values loses for ever, under a truth that is none of them.

While it follows one policy, each value's log weight drifts at that value's expected log-likelihood,
over the policy's long-run visits under the truth. The value of greatest drift takes over, and its
policy is followed next. The agent settles where this comes back to a policy that it has met. The
actions decide what is seen, so that can depend on the start, or be a cycle of policies between
which it alternates. The loss then lies between that of the best and the worst such policy.
"""

from typing import Any

import numpy as np
import pandas as pd

from pmdp.arrays import Floats
from pmdp.audit.growth import visit_shares
from pmdp.problem.base import sum_by_pair
from pmdp.problem.finite import FiniteProblem, likelihood_table
from pmdp.problem.range_problem import RangeProblem, spread_shares
from pmdp.solver.chains import pair_matrix, recurrent_classes
from pmdp.solver.solution import solve_finite

TRUE_VALUES = 400


def grid_loss(problem: RangeProblem, values: Floats, likelihood: str) -> pd.DataFrame:
    """The columns theta, loss and least_loss, for evenly spaced truths and a list of `values`.

    Each loss is per step. `loss` is that of the worst policy in which the agent can settle.
    """
    truths = problem.quantiles(spread_shares(TRUE_VALUES, 1))
    true, listed = solve_finite(problem.at(truths)), solve_finite(problem.at(values))
    logs = np.log(likelihood_table(listed.problem, likelihood).clip(1e-300))
    drift = np.array([sum_by_pair(problem, true.problem.probability * row) for row in logs])
    policies, policy_of = np.unique(listed.choice, axis=0, return_inverse=True)
    losses, successor = np.zeros((2, len(policies), TRUE_VALUES))
    for j, policy in enumerate(policies):
        visits = _visits(true.problem, policy)
        losses[j] = (visits * true.action_gap[:, policy]).sum(axis=1)
        successor[j] = policy_of.ravel()[(drift[:, :, policy] * visits).sum(axis=2).argmax(axis=0)]
    settled = np.indices(losses.shape)[0]
    for _ in policies:
        settled = np.take_along_axis(successor.astype(int), settled, axis=0)
    losses = np.take_along_axis(losses, settled, axis=0)
    return pd.DataFrame(
        {"theta": truths[:, 0], "loss": losses.max(axis=0), "least_loss": losses.min(axis=0)}
    )


def _visits(problem: FiniteProblem, policy: np.ndarray) -> Floats:
    """(K, S): the long-run share of time in each state, under each parameter."""
    size, pair = len(policy), problem.observation_pair
    taken = policy[problem.pair_state[pair]] == pair
    moves = np.zeros((len(problem.prior), size, size))
    where: Any = slice(None), problem.pair_state[pair[taken]], problem.next_state[taken]
    np.add.at(moves, where, problem.probability[:, taken])
    recurs = recurrent_classes(pair_matrix(problem, problem.probability.max(axis=0))[policy]) >= 0
    return visit_shares(moves, problem.start, recurs)
