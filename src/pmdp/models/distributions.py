"""Laws that several models share."""

import math
from collections.abc import Hashable, Iterable, Iterator
from functools import lru_cache
from itertools import product
from typing import TypeVar

import numpy as np

from pmdp.arrays import Floats
from pmdp.errors import InputError
from pmdp.problem.rounding import single_precision, without_remainders
from pmdp.problem.values import listed, number

Value = TypeVar("Value", bound=Hashable)
_POISSON = 1e-14  # a smaller excess of the variance over the mean, as a share of it, counts as none
LEAST = 1e-300  # an underflow to 0 would claim that the outcome rules the parameter out


def censored_poisson(mean: float, most: int) -> list[float]:
    """The law of min(D, most) for D ~ Poisson(mean). The last entry is a tail, computed as one."""
    return censored_negative_binomial(mean, 1, most)


def censored_negative_binomial(mean: float, ratio: float, most: int) -> list[float]:
    """The law of min(D, most), where D has this mean, and `ratio` times that as its variance.

    A ratio of 1 is Poisson.
    """
    masses, tails = _masses_and_tails(mean, ratio - 1, max(32, 1 << most.bit_length()))
    return [*masses[:most], tails[most]]


@lru_cache(64)  # a model asks for every shelf under one θ before it turns to the next
def _masses_and_tails(mean: float, excess: float, count: int) -> tuple[list[float], list[float]]:
    """P(D = d) and P(D ≥ d) for each d below `count`. The variance is mean·(1 + excess)."""
    if excess >= _POISSON:
        masses, tails = demand_tables(np.array([[mean, 1 + excess]]), count)[0].T.tolist()
        return masses, tails
    from scipy.special import pdtrc

    masses = [math.exp(n * math.log(mean) - mean - math.lgamma(n + 1)) for n in range(count)]
    tails = np.maximum(pdtrc(np.arange(count - 1), mean), LEAST).tolist()
    return [max(p, LEAST) for p in masses], [1.0, *tails]


def demand_tables(thetas: Floats, count: int) -> Floats:
    """(K, count, 2): P(D = d) and P(D ≥ d). A row of `thetas` is a mean, and perhaps a ratio."""
    from scipy.special import betainc, pdtrc

    mean, d = thetas[:, :1], np.arange(1, count)
    excess = np.maximum(thetas[:, 1:] - 1 if thetas.shape[1] > 1 else 0 * mean, 1e-100)
    # By ratios of neighbours, which keep their digits near Poisson, as gamma functions do not.
    steps = np.log((mean + (d - 1) * excess) / (d * (1 + excess)))
    masses = np.exp(np.hstack([-mean * np.log1p(excess) / excess, steps]).cumsum(axis=1))
    spread = np.maximum(excess, _POISSON)
    beyond = betainc(count, mean / spread, spread / (1 + spread))
    beyond = np.where(excess < _POISSON, pdtrc(count - 1, mean), beyond)
    tails = np.hstack([beyond, masses[:, ::-1]]).cumsum(axis=1)[:, :0:-1]
    return np.maximum(np.stack([masses, tails], axis=2) / tails[:, :1, None], LEAST)


def independent(
    laws: Iterable[Iterable[tuple[Value, float]]],
) -> Iterator[tuple[tuple[Value, ...], float]]:
    """The joint law of independent draws. Each law lists (value, probability)."""
    for draws in product(*laws):
        values, chances = zip(*draws, strict=True)
        yield values, math.prod(chances)


def probability(key: str, value: object, *, strict: bool = False) -> float:
    """`value` as a number from 0 to 1. Rounding may have taken it just outside."""
    if isinstance(value, float | np.floating):
        noise = 1e-6 if isinstance(value, np.float32) else 1e-13
        value = min(max(value, 0), 1) if -noise < value < 1 + noise else value
    return number(key, value, 0, 1, strict=strict)


def probabilities(key: str, value: object) -> tuple[float, ...]:
    """`value` as a list of probabilities that sum to 1, but for rounding."""
    chances = np.array([probability(f"each entry of {key}", x) for x in listed(key, value)])
    law = np.zeros(len(chances), dtype=np.int64)
    single, allowed = single_precision(law, chances)
    if abs(chances.sum() - 1) > allowed[0]:
        raise InputError(f"{key} must sum to 1; {chances.tolist()} sums to {chances.sum():.10g}")
    # Once it is multiplied by another probability, a remainder can no longer be recognised.
    return tuple(without_remainders(law, chances, single).tolist())
