"""The prior on a range: an independent law of `scipy.stats` for each unknown."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pmdp.arrays import Floats, Mask
from pmdp.errors import InputError
from pmdp.problem.between import Between
from pmdp.problem.scipy_laws import TRUSTED, ScipyLaw, is_discrete, levels, log_mass, method
from pmdp.problem.values import is_list, number, per_item, require_known
from pmdp.text.labels import label_text

_NO_MASS = -1e18  # stands for log 0, below what any likelihood can make up for
_KNOTS = 129  # of each kind, between which positions are linear


@dataclass(frozen=True)
class Marginal:
    """The prior of one unknown: a law of `scipy.stats`, or None for the uniform law.

    `low` and `high` are the ends of its range, drawn in to where the law has any density.
    """

    law: ScipyLaw
    low: float
    high: float

    def mass(self, start: ArrayLike, end: ArrayLike) -> Floats:
        """The prior probability from each `start` to its `end`, up to a common factor."""
        _, first, last = self._levels(start, end)
        return np.abs(last - first)

    def log_mass(self, start: Floats, end: Floats) -> Floats:
        """The log of `mass`, which keeps its digits however far out in a tail."""
        if self.law is None:
            return np.log(np.maximum(end - start, 1e-300))
        return np.maximum(log_mass(self.law, start, end), _NO_MASS)

    def density(self, values: Floats) -> Floats:
        """The prior density, up to a common factor."""
        return np.ones(len(values)) if self.law is None else self.law.pdf(values)

    def quantile(self, start: ArrayLike, end: ArrayLike, share: ArrayLike) -> Floats:
        """The value that has this `share` of the mass from `start` to `end` below it."""
        upper, first, last = self._levels(start, end)
        level = first + np.asarray(share) * (last - first)
        if self.law is None:
            return level
        # SciPy can fail to invert a beta law at a level of 1e-16, and warns. The clip bounds that.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            inverse = method(self.law, "isf")(level), method(self.law, "ppf")(level)
        return np.where(upper, *inverse).clip(start, end)

    def within(self, start: Floats, end: Floats, share: Floats) -> Floats:
        """`quantile`, for short intervals. Where one has next to no mass, it counts as even."""
        values, heavy = start + share * (end - start), self.mass(start, end) > TRUSTED
        values[heavy] = self.quantile(start[heavy], end[heavy], share[heavy])
        return values

    def position(self, values: ArrayLike) -> Floats:
        """From 0 to 1 over the support: half by distance, and half by the prior's mass.

        Evenly spaced positions so miss neither a stretch of the range nor a part of the prior.
        """
        return np.interp(np.asarray(values, dtype=float), *self._scale)

    def at_position(self, positions: Floats) -> Floats:
        """The inverse of `position`."""
        if self.law is None:
            return self.low * (1 - positions) + self.high * positions
        return np.interp(positions, *self._scale[::-1])

    @cached_property
    def _scale(self) -> tuple[Floats, Floats]:
        """Some values, and their positions."""
        shares = np.linspace(0, 1, _KNOTS)
        even = self.low * (1 - shares) + self.high * shares
        if self.law is None:
            return even[[0, -1]], shares[[0, -1]]
        values = np.union1d(even, self.quantile(self.low, self.high, shares[1:-1]))
        mass = np.r_[0, self.mass(values[:-1], values[1:]).cumsum()]
        return values, (mass / mass[-1] + (values - self.low) / (self.high - self.low)) / 2

    def _levels(self, start: ArrayLike, end: ArrayLike) -> tuple[Mask | bool, Floats, Floats]:
        if self.law is None:
            return False, np.asarray(start, dtype=float), np.asarray(end, dtype=float)
        return levels(self.law, start, end)


def read_prior(span: Between, prior: object) -> tuple[Marginal, ...]:
    """One marginal for each unknown. A single law serves them all."""
    if is_list(prior) and any(isinstance(each, int | float) for each in prior):
        raise InputError(_wanted(prior))
    laws = per_item("prior", prior, span.ends.shape[1], "unknowns")
    return tuple(map(_marginal, laws, *span.ends.tolist()))


def _marginal(law: ScipyLaw, low: float, high: float) -> Marginal:
    if law is None or (isinstance(law, str) and law == "uniform"):
        return Marginal(None, low, high)
    from scipy import stats

    given = law
    try:
        if isinstance(law, Mapping) and len(law) == 1:
            [(name, values)] = law.items()
            known = [key for key, x in vars(stats).items() if isinstance(x, stats.rv_continuous)]
            require_known([name], known, "continuous law of scipy.stats for prior:")
            if isinstance(values, Mapping):
                law = getattr(stats, name)(**{k: number("prior", x) for k, x in values.items()})
            else:
                values = values if is_list(values) else [values]
                law = getattr(stats, name)(*(number("prior", x) for x in values))
        if is_discrete(law):
            raise InputError(
                f"on a range, prior must be a continuous law, but {law_text(law)} is discrete; "
                "for a few possible values, list them as thetas, with a weight for each as prior"
            )
        start, end = map(float, law.support())
        with np.errstate(all="ignore"):
            if np.isnan(start) or not np.isfinite(law.pdf(low + (high - low) / np.pi)):
                raise TypeError
    except (AttributeError, TypeError):
        raise InputError(_wanted(given)) from None
    found = Marginal(law, max(low, start), min(high, end))
    if found.low >= found.high or not found.mass(found.low, found.high) > 1e-250:
        middle = Marginal(law, start, end).quantile(start, end, [0.005, 0.995])
        raise InputError(
            f"prior has no mass from {label_text(low)} to {label_text(high)}: 99% of it lies from "
            f"{middle[0]:.3g} to {middle[1]:.3g}. It is cut to the range, not stretched over it; "
            "set its loc and scale"
        )
    return found


def law_text(law: ScipyLaw) -> str:
    """A law of `scipy.stats` as it is typed, such as `beta(2, 5)`."""
    if not hasattr(law, "dist"):
        return "uniform" if law is None else getattr(law, "name", str(law))
    values = [*map(label_text, law.args), *(f"{k}={label_text(x)}" for k, x in law.kwds.items())]
    return f"{law.dist.name}({', '.join(values)})"


def _wanted(prior: object) -> str:
    if hasattr(prior, "index") and hasattr(prior, "items"):
        return "on a range, prior must be a law, not a posterior; let a sampler observe the log"
    return (
        "on a range, prior must be a continuous law of scipy.stats with valid arguments, such as "
        "scipy.stats.beta(2, 5), or {beta: [2, 5]} in a config; got "
        + (law_text(prior) if hasattr(prior, "dist") else repr(prior)[:80])
    )
