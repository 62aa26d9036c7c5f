"""The rate of learning that the paper's own proof of its Theorem 2 can give.

The proof splits a log likelihood ratio into a drift and a martingale. The drift is at least ε·η·t,
for any η below r. Azuma's inequality lets the martingale pass δ·t with a probability of about
exp(−δ²·t / 2c²), and δ must be below ε·η. So no choice of η and δ gives a rate above (ε·r)² / 2c².
"""

from dataclasses import dataclass

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.problem.base import sum_by_pair
from pmdp.problem.finite import FiniteProblem, informative_pairs, likelihood_table
from pmdp.solver.chains import pair_matrix


@dataclass(frozen=True)
class ProofRate:
    """The proof's constants under one true parameter."""

    epsilon: float  # the least divergence from a rival, at an informative pair
    r: float  # the long-run share of steps that μ̄ spends in s*
    c: float  # the largest increment of the martingale

    @property
    def b(self) -> float:
        """NaN where the proof does not apply, and 0 where the rate is too small for a float."""
        if not (np.isfinite(self.epsilon) and 0 < self.c < np.inf):
            return np.nan
        return (self.epsilon * self.r / self.c) ** 2 / 2


def proof_rate(problem: FiniteProblem, truth: int, policy: Indices, likelihood: str) -> ProofRate:
    """s* is the first state, and `policy` holds the (S,) pairs that μ̄ takes."""
    chance = problem.probability[truth]
    rivals = problem.prior > 0
    rivals[truth] = False
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(likelihood_table(problem, likelihood))
        ratios = np.where(chance > 0, logs[truth] - logs[rivals], 0)  # (rivals, N)
        divergences = sum_by_pair(problem, chance * ratios)  # (rivals, M)
        increments = (ratios - divergences[:, problem.observation_pair])[:, chance > 0]
    informative = informative_pairs(problem, likelihood)
    return ProofRate(
        epsilon=float(divergences[:, informative].min(initial=np.inf)),
        r=first_share(pair_matrix(problem, chance)[policy].toarray()),
        c=float(np.abs(increments).max(initial=0)),
    )


def first_share(chain: Floats) -> float:
    """The stationary probability of the first state, which every state must be able to reach.

    It can be 1e-100, which a linear solver would lose. So states are removed from the last one
    down, and their moves rerouted, which never subtracts.
    """
    chain = chain.copy()
    leaving = np.ones(len(chain))
    for last in range(len(chain) - 1, 0, -1):
        leaving[last] = chain[last, :last].sum()
        if not leaving[last]:  # by underflow
            return 0.0
        sources = np.flatnonzero(chain[:last, last])
        chain[sources, :last] += np.outer(chain[sources, last], chain[last, :last] / leaving[last])
    shares = np.ones(1)
    for state in range(1, len(chain)):
        shares = np.append(shares * leaving[state], shares @ chain[:state, state])
        shares /= shares.sum()
    return float(shares[0])
