"""Find whether a shop's sales vary more than Poisson demand allows, or less."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from pmdp.advice.evidence import Sales
from pmdp.arrays import Floats
from pmdp.models.distributions import censored_negative_binomial, censored_poisson

_CLEAR = 3.0  # standard errors


@dataclass(frozen=True)
class Overdispersed:
    """The likeliest negative binomial demand."""

    mean: float
    ratio: float  # its variance over its mean


@dataclass(frozen=True)
class Underdispersed:
    """Sales that are too even for any law of ours."""

    ratio: float  # their variance, over that under the likeliest Poisson demand


def dispersion(sales: Sales) -> Overdispersed | Underdispersed | None:
    """None if Poisson demand will do.

    The ratio is estimated by maximum likelihood, so that days which sold out count for what they
    show.
    """
    shelf, sold, days = sales.shelf, sales.sold, sales.days
    shelves = {n: np.flatnonzero(shelf == n) for n in np.unique(shelf).tolist()}

    def loss(logs: Floats) -> float:
        mean, ratio = np.exp(np.r_[logs, 0][:2]).tolist()
        laws = ((i, censored_negative_binomial(mean, ratio, n)) for n, i in shelves.items())
        return -sum(float(days[i] @ np.log(law)[sold[i]]) for i, law in laws)

    start = math.log(max(days @ sold / days.sum(), 1e-3))
    limits = [(start - 3, start + 3), (0, 7)]
    poisson = minimize(loss, [start], bounds=limits[:1])
    spread = minimize(loss, [poisson.x[0], 0.5], bounds=limits)
    if 2 * (poisson.fun - spread.fun) > _CLEAR**2:
        return Overdispersed(*np.exp(spread.x).tolist())
    observed = expected = noise = 0.0
    for n, i in shelves.items():
        law = np.array(censored_poisson(math.exp(poisson.x[0]), n))
        squares = (np.arange(n + 1) - law @ np.arange(n + 1)) ** 2
        observed += days[i] @ squares[sold[i]]
        expected += days[i].sum() * (law @ squares)
        noise += days[i].sum() * (law @ (squares - law @ squares) ** 2)
    if expected - observed <= _CLEAR * math.sqrt(noise):
        return None
    return Underdispersed(observed / expected)
