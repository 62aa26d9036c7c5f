"""Find out whether a problem's posterior depends on two counts alone.

In single-class admission they are the arrivals and the non-arrivals seen. Nothing here knows that
model: it is enough that the observations' likelihoods, up to a factor, take two forms besides the
flat one.
"""

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.problem.finite import FiniteProblem

FLAT = 2


def two_counts(problem: FiniteProblem) -> tuple[Floats, Indices] | None:
    """The (3, K) likelihood forms and the (N,) form of each observation, or None if there are more.

    Each form has 1 as its largest entry. The one at position `FLAT` is all ones.
    """
    shapes = (problem.probability / problem.probability.max(axis=0)).T
    forms, form = np.ones((3, len(problem.thetas))), np.full(len(shapes), -1)
    for number in (FLAT, 0, 1):
        unmatched = np.flatnonzero(form < 0)
        if number != FLAT and len(unmatched):
            forms[number] = shapes[unmatched[0]]
        alike = np.isclose(shapes[unmatched], forms[number], rtol=1e-12, atol=0).all(axis=1)
        form[unmatched[alike]] = number
    return None if (form < 0).any() else (forms, form)
