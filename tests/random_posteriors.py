"""Random laws, priors and logs on a range, and their posteriors by dense quadrature.

The quadrature uses nothing of the product. The priors' shapes are written out here too.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

LEVELS = np.array([0.025, 0.975])
_POINTS = (20_000, 500, 110)  # along each axis
PRIORS = ("flat", "spike", "far", "part", "narrow", "two humps")


@dataclass
class Case:
    """Each action has a few outcomes, whose chances are `laws[action](*unknowns)`."""

    ends: np.ndarray  # (2, d)
    laws: list
    priors: list  # for each unknown: a kind, a law of SciPy, and where it has mass
    counts: list  # for each action, of its outcomes

    @property
    def kinds(self):
        return [kind for kind, _, _ in self.priors]


def random_case(seed, d):
    random = np.random.default_rng([seed, d])
    low = random.choice([0.0, 0.0, 1.0, -5.0, 1000.0], d)
    width = random.choice([1.0, 1.0, 30.0, 0.1], d)
    priors = [_prior(random, a, b) for a, b in zip(low, width, strict=True)]
    laws = [_law(random, low, width) for _ in range(random.integers(1, d + 2))]
    truth = low + width * random.choice([*random.random(6), 0.0005, 0.9995], d)
    most = (6, 4, 2.7)[d - 1]  # digits of the log's length, as far as quadrature resolves it
    rows = [int(10 ** random.uniform(-0.3, most)) for _ in laws]
    # A few logs come from no value at all.
    wrong = random.random() < 0.1
    chances = [np.ravel(law(*truth)) ** (0.8 if wrong else 1) for law in laws]
    counts = [random.multinomial(n, p / p.sum()) for n, p in zip(rows, chances, strict=True)]
    return Case(np.array([low, low + width]), laws, priors, counts)


def _prior(random, low, width):
    kind, support = random.choice(PRIORS), (low, low + width)
    if kind == "flat":
        law = None
    elif kind == "spike" and random.random() < 0.5:
        law = stats.gamma(random.uniform(0.05, 0.9), low, width * random.uniform(0.2, 5))
    elif kind == "spike":
        law = stats.beta(*random.choice([0.1, 0.2, 0.5, 1, 3], 2), low, width)
    elif kind == "far":
        law = stats.norm(low + width * random.random(), width * 10 ** random.uniform(-2.3, -1))
    elif kind == "narrow":
        law = stats.t(3, low + width * random.random(), width * 10 ** random.uniform(-3.5, -2))
    elif kind == "two humps":
        law = stats.dweibull(3, low + width / 2, width * random.uniform(0.1, 0.4))
    else:
        start, share = random.uniform(0.05, 0.6), random.uniform(0.05, 0.35)
        law = stats.beta(*random.choice([0.5, 1, 2], 2), low + width * start, width * share)
        support = law.support()
    return kind, law, support


def _law(random, low, width):
    d, size = len(low), random.integers(2, 5)
    kind = random.choice(["waves", "waves", "line", "hinge", "bump", "step"][: 6 if d == 1 else 4])
    axis, at = random.integers(d), random.uniform(0.1, 0.9)
    speeds = random.normal(0, random.choice((3, 10, 40) if d == 1 else (1, 2, 5)), (size, d))
    phases, heights = random.uniform(0, 7, size), random.uniform(0.3, 2, size)
    narrow = random.uniform(0.01, 0.1)

    def law(*theta):
        x = [(value - a) / b for value, a, b in zip(theta, low, width, strict=True)]
        if kind == "waves":
            angles = [sum(s * u for s, u in zip(row, x, strict=True)) for row in speeds]
            sizes = [
                np.exp(h * np.sin(a + p)) for h, a, p in zip(heights, angles, phases, strict=True)
            ]
            return [each / sum(sizes) for each in sizes]
        u = x[axis]
        if kind == "line":
            p = u
        elif kind == "hinge":  # the first outcome rules out all below a point
            p = np.maximum(u - at, 0)
        elif kind == "bump":
            p = 0.2 + 0.1 * u + 0.6 * np.exp(-(((u - at) / narrow) ** 2))
        else:
            p = 0.1 + 0.4 * u + 0.4 * (u > at)
        return [p, 1 - p]

    return law


def quadrature(case, density=1.0):
    """For each unknown: its mean, its standard deviation, and a fine table of its distribution.

    A first grid crowds towards the ends. Two more put half their points where the mass was found.
    """
    d = case.ends.shape[1]
    count = int(_POINTS[d - 1] * density)
    axes = [_first_edges(prior, count) for prior in case.priors]
    for _ in range(3):
        found = _marginals(case, axes)
        finer = []
        for (_, _, edges, total), prior in zip(found, case.priors, strict=True):
            pull = np.r_[0, np.cbrt(np.diff(total) * np.diff(edges) ** 2).cumsum()]
            crowded = np.interp(np.linspace(0, pull[-1], count), pull, edges)
            finer.append(np.union1d(crowded, _first_edges(prior, count // 2)))
        axes = finer
    return found


def _first_edges(prior, count):
    _, law, (low, high) = prior
    near = (high - low) * np.geomspace(1e-11, 0.02, count // 8)
    edges = np.r_[np.linspace(low, high, count * 3 // 4), low + near, high - near]
    if law is not None:
        edges = np.r_[edges, law.ppf(np.linspace(0.001, 0.999, 40))]
    return np.unique(edges.clip(low, high))


def _marginals(case, axes):
    middles = [(edges[1:] + edges[:-1]) / 2 for edges in axes]
    inside = [
        x.clip(a + 1e-9 * (b - a), b - 1e-9 * (b - a))
        for x, (a, b) in zip(middles, case.ends.T, strict=True)
    ]
    logs = sum(np.ix_(*map(_log_prior, case.priors, axes)))
    for law, counts in zip(case.laws, case.counts, strict=True):
        for p, n in zip(law(*np.ix_(*inside)), counts, strict=True):
            if n:
                logs = logs + n * np.where(p > 0, np.log(np.maximum(p, 1e-300)), -1e7)
    weights, found = np.exp(logs - logs.max()), []
    for j, (x, edges) in enumerate(zip(middles, axes, strict=True)):
        mass = np.moveaxis(weights, j, 0).reshape(len(x), -1).sum(axis=1) / weights.sum()
        mean = mass @ x
        found.append((mean, np.sqrt(mass @ (x - mean) ** 2), edges, np.r_[0, mass.cumsum()]))
    return found


def _log_prior(prior, edges):
    kind, law, _ = prior
    if law is None:
        return np.log(np.diff(edges))
    with np.errstate(divide="ignore"):
        if kind in ("spike", "part"):  # the density has no bound
            return np.log(np.maximum(np.diff(law.cdf(edges)), -np.diff(law.sf(edges))).clip(0))
        return law.logpdf((edges[1:] + edges[:-1]) / 2) + np.log(np.diff(edges))


def worst_error(estimate, exact):
    """In standard deviations. For an end of the interval, 0.002 of probability counts as 0.05."""
    errors = []
    for (mean, sd, *ends), (true_mean, true_sd, edges, total) in zip(estimate, exact, strict=True):
        errors += [abs(mean - true_mean) / true_sd, abs(sd - true_sd) / true_sd]
        far = np.abs(ends - np.interp(LEVELS, total, edges)) / true_sd
        errors += list(np.minimum(far, 25 * np.abs(np.interp(ends, edges, total) - LEVELS)))
    return max(errors)
