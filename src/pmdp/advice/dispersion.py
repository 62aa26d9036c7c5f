"""Find whether a shop's sales vary more than Poisson demand allows, or less."""

import math
from dataclasses import dataclass

import numpy as np

from pmdp.advice.sales import Sales, likeliest
from pmdp.models.distributions import censored_poisson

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
    poisson = likeliest(sales, max(sales.sold.mean(), 1e-3))
    spread = likeliest(sales, poisson.mean, math.exp(0.5))
    if 2 * (spread.log_likelihood - poisson.log_likelihood) > _CLEAR**2:
        return Overdispersed(spread.mean, spread.ratio)
    observed = expected = noise = 0.0
    for n in np.unique(sales.shelf).tolist():
        law, sold = np.array(censored_poisson(poisson.mean, n)), sales.sold[sales.shelf == n]
        squares = (np.arange(n + 1) - law @ np.arange(n + 1)) ** 2
        observed += squares[sold].sum()
        expected += len(sold) * (law @ squares)
        noise += len(sold) * (law @ (squares - law @ squares) ** 2)
    if expected - observed <= _CLEAR * math.sqrt(noise):
        return None
    return Underdispersed(observed / expected)
