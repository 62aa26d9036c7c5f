"""`check` on a range: where learning can stall, and how regret grows. All of it is computed.

The paper's assumptions, and our proofs, are about finitely many parameters. Values in a range can
be as alike as one pleases, so no exponential rate holds for all of them at once.
"""

from dataclasses import dataclass

import numpy as np

from pmdp.audit.growth import cut_constants
from pmdp.audit.range_stalls import Stall, find_stalls
from pmdp.problem.finite import likelihood_table
from pmdp.solver.cuts import RangeSolution


@dataclass(frozen=True)
class RangeFindings:
    """Where learning can stall, and how regret grows if it cannot."""

    stalls: dict[int, Stall]  # by piece of the range
    bayesian: bool  # whether the likelihood gives the exact posterior
    regret_constant: float | None


def examine(solution: RangeSolution, likelihood: str) -> RangeFindings:
    """What can be computed of learning on a solved range."""
    problem = solution.problem
    table, exact = likelihood_table(problem.outline, likelihood), problem.outline.probability
    bayesian = np.allclose(table * exact.max(axis=0), exact * table.max(axis=0), rtol=1e-9, atol=0)
    stalls = find_stalls(solution, likelihood)
    if solution.cuts is None or stalls or not bayesian or problem.support_moves:
        return RangeFindings(stalls, bayesian, None)
    constant = float(cut_constants(solution).sum())
    return RangeFindings(stalls, bayesian, None if np.isnan(constant) else constant)
