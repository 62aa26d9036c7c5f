"""The likelihood of a shop's sales under any negative binomial demand, Poisson included.

It serves the questions that lie outside the user's model: does demand vary too much, does it depend
on the weekday, and do deliveries come too late for the day's sales?
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from pmdp.arrays import Floats, Indices, Mask
from pmdp.models.distributions import demand_tables

# A grid of laws, which is fixed before any log is seen. Ratios are of the variance to the mean.
RATIOS: Floats = np.exp(np.arange(17) / 3)
_LEAST_MEAN = 0.05
_STEP = 0.02  # from the log of one mean to the next
_NEAR = 0.1, 0.5  # the usual distances of an alternative's log mean and log ratio from the law's


@dataclass(frozen=True)
class Sales:
    """What each day had on its shelf, and how much of that it sold."""

    shelf: Indices
    sold: Indices

    @property
    def sold_out(self) -> Mask:
        """The days that show only that demand was at least what they sold."""
        return self.sold == self.shelf

    def only(self, days: Mask) -> "Sales":
        return Sales(self.shelf[days], self.sold[days])


@dataclass(frozen=True)
class Demand:
    """A law of demand, and the log-likelihood of some sales under it."""

    mean: float
    ratio: float
    log_likelihood: float


def log_likelihoods(parts: Sequence[Sales], laws: Floats) -> Floats:
    """(K, P): of each of P parts of a log, under (K, 2) `laws`, each a mean and a ratio."""
    size = max(int(part.sold.max(initial=0)) for part in parts) + 1
    days = [np.bincount(2 * part.sold + part.sold_out, minlength=2 * size) for part in parts]
    return np.log(demand_tables(laws, size)).reshape(len(laws), -1) @ np.transpose(days)


def grid_means(capacity: int) -> Floats:
    """(M,): the means of the grid, evenly spaced in their logs."""
    return np.exp(np.arange(math.log(_LEAST_MEAN), math.log(3 * capacity), _STEP))


def on_grid(parts: Sequence[Sales], means: Floats) -> Floats:
    """(R, M, P): the log-likelihood of each part, under each of `RATIOS` and of `means`."""
    return np.array([log_likelihoods(parts, np.c_[means, np.full(len(means), x)]) for x in RATIOS])


def likeliest(sales: Sales, mean: float, ratio: float | None = None) -> Demand:
    """The law of greatest likelihood, sought from a `mean` and a `ratio`; Poisson if it is None."""
    law, loss = _least(lambda law: -log_likelihoods([sales], law[None]).item(), mean, ratio)
    return Demand(law[0], law[1], -loss)


def least_evidence(
    sales: Sales, ours: Floats, theirs: Floats, means: Floats, *, poisson: bool = False
) -> float:
    """The log of the least evidence against any law, or any `poisson` one, for an alternative.

    `ours` and `theirs` are the (R, M) log-likelihoods of the sales on the grid, as they stand and
    under the alternative. Against a law, the evidence is Q / P, where P is the likelihood under it,
    and Q is that of the alternative, averaged over the laws near it. If the law is true, Q / P is a
    martingale from 1, however the shelves were chosen. So by Ville's inequality, the least of them
    ever reaches x with probability at most 1 / x.
    """

    def weights(grid: Floats, centre: float, distance: float) -> Floats:
        logs = -np.hypot(1, np.log(grid / centre) / distance)  # a rounded peak, with long tails
        return logs - np.logaddexp.reduce(logs)

    def evidence(law: Floats) -> float:
        # An alternative explains some of the variance, so its ratio tends to be lower.
        near = weights(means, law[0], _NEAR[0]) + weights(RATIOS, law[1] / 1.4, _NEAR[1])[:, None]
        return logsumexp(theirs + near) - log_likelihoods([sales], law[None]).item()

    r, m = np.unravel_index((ours[:1] if poisson else ours).argmax(), ours.shape)
    return _least(evidence, means[m], None if poisson else RATIOS[r])[1]


def _least(
    loss: Callable[[Floats], float], mean: float, ratio: float | None
) -> tuple[Floats, float]:
    """The law of least `loss`, and that loss."""
    from scipy.optimize import minimize

    def law(logs: Floats) -> Floats:
        return np.exp(np.r_[logs, 0][:2])

    start, limits = [math.log(mean)], [(math.log(mean) - 6, math.log(mean) + 6)]
    if ratio is not None:
        start.append(math.log(ratio))
        limits.append((0, 9))
    found = minimize(lambda logs: loss(law(logs)), start, bounds=limits)
    return law(found.x), found.fun
