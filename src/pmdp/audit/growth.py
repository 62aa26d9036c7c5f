"""How fast Thompson sampling's regret grows under a continuous prior on one unknown: c·log t.

Only truths near a cut matter in the long run. There the posterior is normal, with a precision J,
and its mean is z standard deviations above the cut. The agent follows the upper policy with chance
p = Φ(z). With that mixture of the two policies, a step adds the Fisher information I(p) to J, and
loses κ₋(p)·p times the truth's distance below the cut, or κ₊(p)·(1 - p) times its distance above.
Those distances average ψ(-z)/√J and ψ(z)/√J, where ψ(z) = φ(z) + z·Φ(z). The prior density ρ puts
ρ·dz/√J on each z, and log J takes J/I(p) steps to grow by 1, as log t does. So each cut adds

    ρ ∫ [κ₋(p)·p·ψ(-z) + κ₊(p)·(1 - p)·ψ(z)] / I(p) dz

to c, which is ρ·κ/I if neither depends on p. This is an asymptotic argument, not a proof.

It needs ρ to be continuous at the cut, the law to have one slope there, the loss to be linear on
each side, and I to be above 0 under both policies. Each of these is checked, by comparing the two
sides of the cut, and one step from it with two. Where one fails, there is no c.
"""

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from pmdp.arrays import Floats, Indices
from pmdp.problem.base import sum_by_pair
from pmdp.problem.finite import FiniteProblem
from pmdp.solver.chains import pair_matrix, recurrent_classes, solve_linear
from pmdp.solver.cuts import RangeSolution
from pmdp.solver.solution import solve_finite

_Z = np.linspace(-4.5, 4.5, 13)
_STEPS = np.array([1e-5, 1e-6, 1e-7])  # of the differences, as shares of the range
_LEAK = 1e-10  # the chance of a restart in each step, which leaves one law of visits
_AT_THE_EDGE = 1e-7  # a cut this near the edge of the prior's support, in its positions
_SMOOTH = 0.01  # by how much two measures of one slope or density may differ
_NO_DENSITY = 1e-9  # of the prior, beside that of a flat one
_MOST_DENSE = 150  # states


def cut_constants(solution: RangeSolution) -> Floats:
    """What each cut adds to c. NaN where the argument fails."""
    return np.array([_constant(solution, i) for i in range(len(solution.edges) - 2)], dtype=float)


def _constant(solution: RangeSolution, i: int) -> float:
    """That of cut i. What is not smooth over the first step may be so over a shorter one."""
    (prior,), edges = solution.problem.marginals, solution.edges
    cut, position = edges[i + 1], prior.position(edges[i + 1])
    if min(position, 1 - position) < _AT_THE_EDGE:  # no truth is taken for one on the far side
        return 0.0
    room = min(cut - prior.low, prior.high - cut, *np.diff(edges[i : i + 3]))
    first, *shorter = np.minimum(_STEPS * np.ptp(edges), room / 4)
    if not np.isnan(found := _measured(solution, i, first)):
        return found
    # Over a short step, a loss can pass for a tie. So 0 is not believed there.
    return next((x for step in shorter if (x := _measured(solution, i, step)) > 0), np.nan)


def _measured(solution: RangeSolution, i: int, step: float) -> float:
    problem, cut = solution.problem, solution.edges[i + 1]
    (prior,) = problem.marginals
    mass = prior.mass(cut - step, cut + step)
    density = float(mass / prior.mass(prior.low, prior.high)) / (2 * step)
    starts = cut + step * np.arange(-2, 2)
    sides = prior.mass(starts, starts + step)
    if density * np.ptp(solution.edges) > _NO_DENSITY and np.ptp(sides) > _SMOOTH * mass:
        return np.nan
    near = problem.at(cut + step * np.array([-2, -1, 1, 2]))
    return _integral(near, step, solution.choice[i]) * density if density else 0.0


def _integral(near: FiniteProblem, step: float, below: Indices) -> float:
    """`near` holds the values 2 and 1 steps below a cut, and 1 and 2 steps above it."""
    solved = solve_finite(near, below)
    lower, upper = solved.choice[1:3]
    gaps = np.vstack([solved.action_gap[:2, upper], solved.action_gap[2:, lower]])
    roots = np.sqrt(near.probability)
    information = sum_by_pair(near, ((roots[2] - roots[1]) / step) ** 2)
    information[information * step**2 < 1e-24] = 0
    one_sided = sum_by_pair(near, (2 * (roots[[1, 3]] - roots[[0, 2]]) / step) ** 2)
    moves = pair_matrix(near, near.probability[1:3].mean(axis=0))
    chains = moves[lower], moves[upper]
    recurs, total = recurrent_classes(chains[0] + chains[1]) >= 0, 0.0
    low, high = (x.toarray() if len(lower) <= _MOST_DENSE else x for x in chains)
    for z, p in zip(_Z, ndtr(_Z), strict=True):
        visits = visit_shares(p * high + (1 - p) * low, near.start, recurs)
        loss = gaps @ visits / step
        if not np.allclose(loss[[0, 3]], 2 * loss[1:3], rtol=_SMOOTH, atol=0):
            return np.nan
        psi = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) + z * p
        if loss.any():
            rate = visits @ (p * information[upper] + (1 - p) * information[lower])
            rates = (p * one_sided[:, upper] + (1 - p) * one_sided[:, lower]) @ visits
            if not np.allclose(rates, rate, rtol=2 * _SMOOTH, atol=0):
                return np.nan
            total += (loss[1] * p * (psi - z) + loss[2] * (1 - p) * psi) / (rate or np.nan)
    sides: tuple[Indices, Indices] = (lower, upper)
    if total and not all(long_run(moves[x], near.start) @ information[x] for x in sides):
        return np.nan
    return total * (_Z[1] - _Z[0])


def long_run(chain: sparse.csr_array, start: int) -> Floats:
    """(S,): the long-run share of time in each state, from `start`."""
    return visit_shares(chain, start, recurrent_classes(sparse.csr_array(chain)) >= 0)


def visit_shares(chains: Floats | sparse.csr_array, start: int, recurs: np.ndarray) -> Floats:
    """`long_run` of a sparse chain or of dense (..., S, S) ones, in which these states recur."""
    first = 1.0 * (np.arange(len(recurs)) == start)
    if sparse.issparse(chains):
        system = sparse.csr_array(sparse.eye_array(len(recurs)) - (1 - _LEAK) * chains.T)
        visits = solve_linear(system, first)
    else:
        system = np.eye(len(recurs)) - (1 - _LEAK) * chains.swapaxes(-1, -2)
        right = np.broadcast_to(first[:, None], (*system.shape[:-1], 1))
        visits = np.linalg.solve(system, right)[..., 0]
    visits = visits.clip(1e-300) * recurs
    return visits / visits.sum(axis=-1, keepdims=True)
