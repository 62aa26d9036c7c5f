"""What the evidence of a log says of θ, and whether the model could have produced it."""

from dataclasses import dataclass, replace

import numpy as np

from pmdp.advice import sentences
from pmdp.advice.evidence import Evidence
from pmdp.advice.fit import Fit, check_fit, check_range
from pmdp.arrays import Floats
from pmdp.errors import notify
from pmdp.inference.estimate import coarseness, coordinates, leaning, summarise
from pmdp.inference.lattice import Lattice, believed, locate
from pmdp.problem.base import Problem
from pmdp.problem.finite import FiniteProblem, as_finite, likelihood_table
from pmdp.problem.range_problem import RangeProblem
from pmdp.text.labels import label_text

_OVERRULED = np.log(1e4)  # a likelihood ratio
_AROUND = 1.5  # standard deviations from the likeliest value, at which the fit is tried too


@dataclass(frozen=True)
class Inference:
    """A posterior, and what is to be said of it."""

    problem: (
        FiniteProblem  # the user's; for a range, the finite one at points drawn from the posterior
    )
    weights: Floats  # (K,)
    estimate: Floats | None  # (d, 4), if θ is numeric
    findings: list[str]  # of misfit
    notes: list[str]  # reasons for care, whether or not the model fits


def infer(
    problem: Problem, record: Evidence, likelihood: str, random: np.random.Generator
) -> Inference:
    """The posterior after `record`. Only a range draws from `random`."""
    if isinstance(problem, RangeProblem) and isinstance(record.problem, RangeProblem):
        return _on_range(problem, record.problem, record, likelihood, random)
    return _on_list(as_finite(problem), record, likelihood)


def _on_list(problem: FiniteProblem, record: Evidence, likelihood: str) -> Inference:
    told, counts = as_finite(record.problem), record.counts
    table = likelihood_table(told, likelihood)
    # If every parameter is ruled out, those with the fewest impossible rows share the posterior.
    against = np.where(problem.prior > 0, (table == 0) @ counts, np.inf)
    left = np.flatnonzero(against == against.min())
    evidence = np.log(table[left] + (table[left] == 0)) @ counts
    logs = np.log(problem.prior[left]) + evidence
    if evidence.max() - evidence[logs.argmax()] > _OVERRULED:
        _overruled(label_text(problem.thetas[left[evidence.argmax()]]))
    weights = np.zeros(len(against))
    weights[left] = np.exp(logs - logs.max())
    weights /= weights.sum()

    best, findings = int(np.argmax(weights)), sentences.impossible_rows(record)
    chance, name = told.probability[best], label_text(problem.thetas[best])
    if ((told.probability[problem.prior > 0] == 0) @ counts).min() > 0:
        findings.append(_ruled_out(record, chance, name))
    if not findings and len(record.seen):
        findings = _misfit(check_fit(told, record.seen, record.rows), record, chance, name)
    points = coordinates(problem)
    estimate = None if points is None else summarise(points, weights)
    return Inference(problem, weights, estimate, findings, coarseness(told, counts, best))


def _on_range(
    problem: RangeProblem,
    told: RangeProblem,
    record: Evidence,
    likelihood: str,
    random: np.random.Generator,
) -> Inference:
    """`told` is `problem` in the terms of the log."""
    counts = record.counts
    lattice = plain = locate(told, counts, likelihood)
    # The fit is tested where the log itself points, wherever the prior may pull the posterior.
    flat = tuple(replace(each, law=None) for each in told.marginals)
    if likelihood != "joint" or any(law is not None for law in told.prior):
        plain = locate(replace(told, marginals=flat), counts)
    likeliest = plain.corner(0.5)[plain.evidence.argmax()]
    name = told.thetas.text(likeliest)
    favoured = plain.evidence.max() - lattice.evidence[lattice.weights.argmax()]
    if likelihood == "joint" and favoured > _OVERRULED:
        _overruled(name)

    findings, chance = sentences.impossible_rows(record), told.at(likeliest).probability[0]
    if not chance[counts > 0].all():
        findings.append(_ruled_out(record, chance, name))
    if not findings and len(record.seen):
        fit = check_range(told, _candidates(plain, likeliest), record.seen, record.rows)
        findings = _misfit(fit, record, chance, name)
    finite = believed(problem, lattice, counts, likelihood, random.random(len(flat)))
    estimate = lattice.estimate()
    notes = leaning(problem.thetas, estimate) + [
        "The log pins down some combination of the unknowns far more closely than it does each "
        "of them, so this estimate is rough. Fix one of the unknowns in the model."
    ] * (not lattice.resolved)
    return Inference(finite, finite.prior, estimate, findings, notes)


def _candidates(lattice: Lattice, likeliest: Floats) -> Floats:
    steps = np.diag(_AROUND * lattice.moments[1])
    return np.vstack([likeliest, likeliest - steps, likeliest + steps])


def _overruled(favoured: str) -> None:
    message = f"the log strongly favours theta {favoured}, but the prior overrules it"
    notify(message)


def _ruled_out(record: Evidence, chance: Floats, name: str) -> str:
    return (
        f"Every parameter is ruled out by some row. Theta {name} comes closest, but does not "
        f"allow {sentences.row(record, np.flatnonzero(chance[record.seen] == 0)[0])}."
    )


def _misfit(fit: Fit, record: Evidence, chance: Floats, name: str) -> list[str]:
    return (
        []
        if fit.fits
        else [*sentences.differences(record, chance, name), *[fit.hint] * bool(fit.hint)]
    )
