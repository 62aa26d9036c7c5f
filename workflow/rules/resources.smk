# Rough estimates of time and memory, for the progress line, the order of jobs and a cluster's limits.

import math

from pmdp.pipeline.config.records import RangeCase


def kernel_seconds(case, paths, horizon):
    count = len(case.problem.thetas)
    return 1 + count * paths * horizon * (2 + count / 6) * 1e-9


def plain_seconds(case, paths):
    count = len(case.problem.thetas)
    return 2 + count * paths * case.horizon * (30 + 5 * count) * 1e-9


def agent_seconds(case, player):
    """For a built-in agent's name, or the fields of a `FileAgent`, on a problem of either kind."""
    if isinstance(case, RangeCase):
        truths, points = 1, 130 if case.unknowns == 1 else 2000
    else:
        truths = points = len(case.problem.thetas)
    step = (60 + 5 * points) * 1e-9
    if not isinstance(player, str) and not player["batched"]:
        step = 3e-5
    return 2 + truths * case.agent_paths * case.horizon * step


def shard_seconds(wildcards):
    case = CASES[wildcards.problem]
    return round(kernel_seconds(case, len(shard_range(wildcards.paths)), case.horizon))


def long_seconds(case):
    return kernel_seconds(case, case.long_paths, case.long_horizon)


def tails_seconds(case):
    return plain_seconds(case, 2000)


def exact_seconds(case):
    return 1 + 2 * (min(case.exact_horizon, 2000) / 1000) ** 3


def range_seconds(span, steps):
    return 3 + steps * (2e-8 if span.unknowns == 1 else 1e-6)


def range_regret_seconds(span):
    return range_seconds(span, (span.long_paths + 15 * span.agent_paths) * span.long_horizon)


def minutes(seconds, margin):
    """A time limit, for a job that may take `margin` times as long as expected."""
    return lambda wildcards: 5 + math.ceil(margin * seconds(wildcards) / 60)


def time_for(estimate, of=CASES):
    """The expected `seconds` and a `runtime` limit, from a function of the job's problem."""
    seconds = lambda wildcards: math.ceil(estimate(of[wildcards.problem]))
    return {"seconds": seconds, "runtime": minutes(seconds, margin=40)}


def time_for_players(case_of):
    """The same, for the agents of the wildcard {agent} on the problem `case_of(wildcards)`."""

    def seconds(wildcards):
        case = case_of(wildcards)
        return math.ceil(sum(agent_seconds(case, each) for each in PLAYERS[wildcards.agent]))

    return {"seconds": seconds, "runtime": minutes(seconds, margin=40)}


def megabytes(over=max, times=1, extra=0):
    """For the libraries, for copies of the problems' tables, and for rows of curves."""
    sizes = (
        len(case.problem.thetas) * (300 * len(case.problem.reward) + 400 * case.horizon)
        for case in experiment.cases
    )
    return math.ceil(500 + extra + times * over([0, *sizes]) / 1e6)


def range_megabytes(wildcards):
    return points_megabytes(SPANS[wildcards.problem])


def case_megabytes(case):
    """For one problem of either kind, and the agents that play it."""
    if isinstance(case, RangeCase):
        return points_megabytes(case) + 400
    size = len(case.problem.thetas) * (300 * len(case.problem.reward) + 400 * case.horizon)
    return math.ceil(900 + size / 1e6)


def points_megabytes(span):
    """For copies of the tables of a few hundred points, or with several unknowns a few thousand."""
    points = 400 if span.unknowns == 1 else 5000
    return math.ceil(600 + (60 * points * len(span.problem.reward) + 3000 * span.horizon) / 1e6)
