"""`check` on a range: where learning can stall, and how regret grows. All of it is computed.

The paper's assumptions, and our proofs, are about finitely many parameters. Values in a range can
be as alike as one pleases, so no exponential rate holds for all of them at once.
"""

from dataclasses import dataclass

import numpy as np

from pmdp.arrays import Floats
from pmdp.audit.growth import cut_constants, long_run
from pmdp.problem.finite import FiniteProblem, likelihood_table
from pmdp.solver.chains import pair_matrix
from pmdp.solver.cuts import SCAN, RangeSolution
from pmdp.solver.solution import solve_finite

_ALIKE = 1e-12  # the distance between square roots of laws within which they are one


@dataclass(frozen=True)
class Confusion:
    """With one unknown: a truth that its own policy cannot tell from a rival with another."""

    truth: float
    rival: float
    blind: bool  # whether that policy reveals nothing at all


@dataclass(frozen=True)
class BlindSpot:
    """With several unknowns: a policy that does not reveal them all."""

    unseen: list[int]  # those of which it reveals nothing; if none, it reveals a combination


@dataclass(frozen=True)
class RangeFindings:
    """Where learning can stall, and how regret grows if it cannot."""

    stalls: dict[int, Confusion] | dict[int, BlindSpot]  # by piece of the range
    bayesian: bool  # whether the likelihood gives the exact posterior
    regret_constant: float | None


def examine(solution: RangeSolution, likelihood: str) -> RangeFindings:
    """What can be computed of learning on a solved range."""
    problem = solution.problem
    table, exact = likelihood_table(problem.outline, likelihood), problem.outline.probability
    bayesian = np.allclose(table * exact.max(axis=0), exact * table.max(axis=0), rtol=1e-9, atol=0)
    if solution.cuts is None:
        return RangeFindings(_blind_spots(solution, likelihood), bayesian, None)
    stalls = _confusions(solution, likelihood)
    if stalls or not bayesian:
        return RangeFindings(stalls, bayesian, None)
    constant = float(cut_constants(solution).sum())
    return RangeFindings(stalls, bayesian, None if np.isnan(constant) else constant)


def _evidence(solution: RangeSolution, finite: FiniteProblem, row: int, k: int) -> np.ndarray:
    """(N,): the observations that the policy of piece k keeps making, under the θ in `row`."""
    policy = solution.choice[k]
    visits = long_run(pair_matrix(finite, finite.probability[row])[policy], finite.start)
    return np.isin(finite.observation_pair, policy[visits > 0])


def _confusions(solution: RangeSolution, likelihood: str) -> dict[int, Confusion]:
    """The intervals with a truth whose own policy cannot tell it from a value with another policy.

    What that policy sees traces a curve as θ varies. It is a stall if the curve comes back to the
    truth's point, which may happen between two values of the scan.
    """
    problem, edges = solution.problem, solution.edges.clip(*solution.problem.support[:, 0])
    live = np.flatnonzero(solution.shares)
    counts = np.ceil(SCAN * np.diff(edges)[live] / np.ptp(edges)).clip(8).astype(int)
    piece = np.repeat(live, counts)
    share = np.concatenate([np.linspace(1e-3, 1 - 1e-3, count) for count in counts])
    values = edges[piece] + share * np.diff(edges)[piece]
    finite, found = problem.at(values), {}
    roots = np.sqrt(likelihood_table(finite, likelihood))
    for k in live.tolist():
        own = np.flatnonzero(piece == k)[1:-1]
        differs = (solution.choice != solution.choice[k]).any(axis=1)[piece[1:]]
        others = np.flatnonzero(differs & (piece[1:] == piece[:-1]))
        curve = roots[:, _evidence(solution, finite, own[len(own) // 2], k)]
        step = curve[others + 1] - curve[others]
        length = np.linalg.norm(step, axis=1)
        for row in own:
            offset = curve[row] - curve[others]
            along = (offset * step).sum(axis=1) / (length**2 + 1e-300)
            miss = np.linalg.norm(offset - along.clip(0, 1)[:, None] * step, axis=1)
            met = (miss <= _ALIKE) | ((miss < 0.02 * length) & (along > 0) & (along < 1))
            if met.any():
                i = int(np.argmax(met))
                rival = values[others[i]] + along[i].clip(0, 1) * np.diff(values)[others[i]]
                blind = bool(np.ptp(curve, axis=0).max() <= _ALIKE)
                found[k] = Confusion(values[row], rival, blind)
                break
    return found


def _blind_spots(solution: RangeSolution, likelihood: str) -> dict[int, BlindSpot]:
    """With several unknowns: the policies that are blind along a line that leads to another."""
    problem, found = solution.problem, {}
    low, high = problem.support
    for k, point in enumerate(solution.middles):
        steps = np.diag(high - low) * 1e-5
        finite = problem.at(np.vstack([point, point + steps, point - steps]))
        roots = np.sqrt(likelihood_table(finite, likelihood))[:, _evidence(solution, finite, 0, k)]
        slopes = roots[1 : 1 + len(point)] - roots[1 + len(point) :]
        directions, sizes, _ = np.linalg.svd(np.c_[slopes, np.zeros(steps.shape)], False)
        blind = directions.T[sizes <= max(1e-6 * sizes[0], _ALIKE)] * (high - low)
        if any(_meets_another(solution, k, direction) for direction in blind):
            unseen = np.flatnonzero(np.linalg.norm(slopes, axis=1) <= max(1e-6 * sizes[0], _ALIKE))
            found[k] = BlindSpot(unseen.tolist())
    return found


def _meets_another(solution: RangeSolution, k: int, direction: Floats) -> bool:
    line = solution.middles[k] + np.linspace(-1, 1, 17)[:, None] * direction
    solved = solve_finite(solution.problem.at(line.clip(*solution.problem.support)))
    return bool((solved.choice != solution.choice[k]).any())
