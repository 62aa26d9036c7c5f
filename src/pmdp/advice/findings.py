"""What the evidence of a log says of θ, and whether the model could have produced it."""

from dataclasses import dataclass

import numpy as np

from pmdp.advice import log_wording, posterior_wording
from pmdp.advice.evidence import Evidence
from pmdp.advice.fit import FALSE_ALARMS, check_trials
from pmdp.arrays import Floats
from pmdp.inference.caveats import Doubt, Leaning
from pmdp.inference.posterior import Reading, posterior_of
from pmdp.problem.base import Problem
from pmdp.problem.finite import FiniteProblem


@dataclass(frozen=True)
class Inference:
    """A posterior, and what is to be said of it."""

    problem: FiniteProblem  # the user's; for a range, the finite one at points of the posterior
    weights: Floats  # (K,)
    estimate: Floats | None  # (d, 4), if θ is numeric
    findings: list[str]  # of misfit
    notes: list[str]  # reasons for care, whether or not the model fits


def infer(
    problem: Problem,
    record: Evidence,
    likelihood: str,
    random: np.random.Generator,
    level: float = FALSE_ALARMS,
) -> Inference:
    """The posterior after `record`, and the test of fit, whose chance of a false alarm is `level`.

    Only a range draws from `random`.
    """
    posterior = posterior_of(problem, likelihood)
    reading = posterior.read(record.problem, record.seen, record.rewards, random)
    findings = _misfits(record, reading, level)
    doubts = [each for each in reading.doubts if not _is_poisson(problem, each)]
    notes = [posterior_wording.doubt_text(problem, doubt) for doubt in doubts]
    return Inference(reading.values, reading.weights, reading.estimate, findings, notes)


def _is_poisson(problem: Problem, doubt: Doubt) -> bool:
    """Whether a shop's variance over mean leans on 1, below which no range can be widened."""
    leans = isinstance(doubt, Leaning) and (doubt.unknown, doubt.high, doubt.end) == (1, False, 1)
    return leans and problem.good is not None


def _misfits(record: Evidence, reading: Reading, level: float) -> list[str]:
    findings = list(log_wording.impossible_rows(record))
    if reading.forbidden.any():
        first = int(reading.forbidden.argmax())
        findings.append(
            posterior_wording.ruled_out_text(reading.likeliest, log_wording.row(record, first))
        )
    if findings or not len(record.seen):
        return findings
    fit = check_trials(reading.trials(record.problem), record.seen, record.rows, level)
    if not fit.fits:
        findings += log_wording.differences(record, reading.chance, reading.likeliest)
    if fit.hint:
        findings.append(posterior_wording.hint_text(record.problem, fit.hint))
    return findings
