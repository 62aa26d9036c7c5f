"""Say whether a shop's sales vary more than Poisson demand allows, or less."""

import math

import numpy as np
from scipy.optimize import minimize

from pmdp.arrays import Floats, Indices
from pmdp.models.distributions import censored_negative_binomial, censored_poisson
from pmdp.text.labels import label_text

_CLEAR = 3.0  # standard errors


def dispersion_finding(shelf: Indices, sold: Indices, days: Indices, means: Floats) -> str:
    """A sentence on `days` days with each shelf and number sold; empty if Poisson demand will do.

    `means` are the model's values of the mean. The ratio is estimated by maximum likelihood, so
    that days which sold out count for what they show.
    """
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
        mean, ratio = np.exp(spread.x)
        low, high = min(round(means.min(), 5), mean / 2), max(means.max(), math.ceil(1.5 * mean))
        low, high = (label_text(float(f"{x:.2g}")) for x in (low, high))
        return (
            f"Sales vary {ratio:.{1 + (ratio < 1.1)}f} times as much as Poisson demand allows: "
            "they are over-dispersed. Try demand: negative_binomial, with thetas: "
            f"{{between: [[{low}, 1], [{high}, {math.ceil(2 * ratio)}]]}}, which gives the ranges "
            "of the mean and of the variance over the mean."
        )
    observed = expected = noise = 0.0
    for n, i in shelves.items():
        law = np.array(censored_poisson(math.exp(poisson.x[0]), n))
        squares = (np.arange(n + 1) - law @ np.arange(n + 1)) ** 2
        observed += days[i] @ squares[sold[i]]
        expected += days[i].sum() * (law @ squares)
        noise += days[i].sum() * (law @ (squares - law @ squares) ** 2)
    if expected - observed <= _CLEAR * math.sqrt(noise):
        return ""
    return (
        f"Sales vary only {observed / expected:.2f} times as much as Poisson demand would. No "
        "setting allows that. Check for standing orders, and for days that sold out unrecorded."
    )
