"""Do estimates agree with each other and stay under their bounds, beyond what chance explains?

A normal test fails where a mean rests on a few rare paths. So differences are scored by the
empirical Bernstein inequality of Maurer and Pontil. If one path can move a mean by at most `jump`,
the mean is off by more than z·se + (7/6)·z²·jump with probability at most 4·exp(-z²/2), for any
law and any number of paths. The score z is the difference in standard errors once paths are many.

An importance sampler's weights have no useful bound. Its allowance is an approximation, which the
tests check against exact answers.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pmdp.arrays import Floats
from pmdp.results.list_result import Result

FALSE_ALARM = 1e-3  # for a whole family of comparisons
# The kernel's sums are good to about this, relatively, where their standard error is 0.
_ROUNDING = 1e-6
# The tails' errors allow for Student's t out to four standard errors, and this out to six.
_STUDENT = 1.15
_SOURCES = {"curves": "simulated", "tails": "sampled tail", "long": "long-run", "exact": "exact"}


@dataclass(frozen=True)
class Agreement:
    """The largest of `count` differences, in standard errors."""

    count: int
    largest: float
    place: str

    @property
    def allowed(self) -> float:
        return critical_value(self.count)

    @property
    def holds(self) -> bool:
        return self.largest <= self.allowed

    def __add__(self, other: "Agreement") -> "Agreement":
        worst = max(self, other, key=lambda each: each.largest)
        return Agreement(self.count + other.count, worst.largest, worst.place)

    def __str__(self) -> str:
        return (
            f"the largest of {self.count:,} differences is {self.largest:.1f} standard errors "
            f"({self.place}), and chance alone explains up to {self.allowed:.1f}"
        )


NOTHING = Agreement(0, -1.0, "")


def critical_value(count: int) -> float:
    """The two-sided Bonferroni threshold, which holds however the comparisons are correlated."""
    return math.sqrt(2 * math.log(4 * max(count, 1) / FALSE_ALARM))


def compare(
    what: str, t: Floats, value: Floats, target: Floats, error: Floats, jump: Floats | float = 0
) -> Agreement:
    """Compare two curves at the times `t`. Points whose `error` is NaN are left out."""
    used = ~np.isnan(error)
    if not used.any():
        return NOTHING
    scale = np.hypot(error, _ROUNDING * np.abs(target)).clip(1e-307)
    difference = np.abs(value - target)
    with np.errstate(over="ignore", invalid="ignore"):
        z = 2 * difference / (scale + np.hypot(scale, np.sqrt(14 / 3 * jump) * np.sqrt(difference)))
    z = np.nan_to_num(z, nan=np.inf, posinf=np.inf)[used]
    return Agreement(len(z), float(z.max()), f"{what}, t = {t[used][z.argmax()]:.0f}")


def simulation_agreement(result: Result) -> Agreement:
    """The kernel and the importance sampler against the exact curves, or else each other."""
    against = "exact" if result.has_exact else "tails"
    checks = [("curves", "posterior_error")]
    if result.has_exact:
        checks += [("curves", "regret"), ("tails", "posterior_error")]
    t, total = result[against]["t"], NOTHING
    for table, column in checks:
        both = _estimates(result, table, column), _estimates(result, against, column)
        for theta, ours, theirs in zip(result.thetas, *both, strict=True):
            value, error, jump = (each[: len(t)] for each in ours)
            what = f"{_SOURCES[table]} {column}, θ = {theta}"
            error = np.hypot(error, theirs[1])
            total += compare(what, t, value, theirs[0], error, jump + theirs[2])
    return total


def bounds_agreement(result: Result) -> Agreement:
    """How far any estimate lies over its certificate. One under it scores 0."""
    total = NOTHING
    tables = ["curves", "tails", "long"]
    if result.has_exact:
        tables.append("exact")
    for table in tables:
        t = result[table]["t"]
        exponent = np.log(result.bound("a").clip(1e-307))[:, None] - np.outer(result.bound("b"), t)
        ceilings = {"posterior_error": np.exp(exponent), "regret": result.bound("regret_bound")}
        for column in (name for name in ceilings if name in result[table]):
            rows = zip(
                result.thetas, ceilings[column], _estimates(result, table, column), strict=True
            )
            for theta, ceiling, (value, error, jump) in rows:
                what = f"{_SOURCES[table]} {column}, θ = {theta}"
                error = np.where(np.isnan(ceiling), np.nan, error)
                total += compare(what, t, value, np.minimum(value, ceiling), error, jump)
    return total


def _estimates(result: Result, table: str, column: str) -> Iterator[tuple[Floats, Floats, Floats]]:
    """For each parameter: a curve, its error, and the most that one path can move it."""
    columns, solution = result[table], result.solution
    t, played = columns["t"], np.unique(solution.choice)
    for k, value in enumerate(columns[column]):
        width = t * solution.action_gap[k, played].max() if column == "regret" else np.ones(len(t))
        if table == "exact":  # NaN there is a value that was left empty
            yield value, columns["dropped_mass"][k] * width + 0 * value, 0 * width
            continue
        error = columns[f"{column}_se"][k]
        if table == "tails":
            # As if the mean came from (mean / error)² equal jumps.
            yield value, _STUDENT * error, error * (error / np.maximum(value, error).clip(1e-307))
        else:
            paths = result.paths if table == "curves" else result.long_paths
            yield value, error, width / max(paths - 1, 1)
