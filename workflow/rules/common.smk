"""The one shape that every rule has. The other files declare their steps through it."""

import math
import sys

from pmdp.pipeline.names import step_name
from pmdp.pipeline.step import Step


def declare(*arguments, **keywords):
    """Make a rule of a `Step`. Each step has a rule of its own, so no user's text is a wildcard."""
    step = Step(*arguments, **keywords)
    timed, untimed = build.add(step)

    rule:
        name:
            step.name
        input:
            timed,
            ancient(untimed),
        output:
            build.paths(step.output),
        params:
            python=lambda _: sys.executable,
            order=lambda _: build.order(step),
        log:
            build.log(step),
        message:
            step.name
        # Long jobs first, so that short ones fill the gaps at the end; but first of all the short
        # ones that others wait for.
        priority: 10**9 if step.local else round(step.seconds)
        localrule: step.local
        resources:
            mem_mb=math.ceil(step.megabytes),
            runtime=5 + math.ceil(5 * step.seconds / 60),  # minutes, on a core five times as slow
        shell:
            "{params.python:q} -P -m pmdp.pipeline.job {params.order:q}"

    return step


def files(cases, *names):
    """The named files of each problem."""
    return [f"{case.folder}/{name}" for case in cases for name in names]


def steps_of(case, paths, horizon):
    """Thompson steps in a run with every parameter in turn as the truth."""
    return len(case.problem.thetas) * paths * horizon


def kernel_seconds(case, paths, horizon):
    return 1 + steps_of(case, paths, horizon) * (2 + len(case.problem.thetas) / 6) * 1e-9


def plain_seconds(case, paths, horizon):
    return 2 + steps_of(case, paths, horizon) * (30 + 5 * len(case.problem.thetas)) * 1e-9


def memory(*cases, rows=0):
    """Megabytes for the libraries, for copies of the problems' tables, and for rows of curves."""
    entries = sum(case.problem.probability.size for case in cases)
    rows = rows or sum(len(case.problem.thetas) * case.horizon for case in cases)
    return 500 + (300 * entries + 400 * rows) / 1e6
