"""An agent that believes one problem, in the world of another."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pmdp.agents.region import runs
from pmdp.arrays import Indices
from pmdp.errors import InputError, located, notify
from pmdp.problem.base import Problem, require_problem
from pmdp.problem.finite import FiniteProblem, as_finite
from pmdp.problem.law import in_bins_of
from pmdp.problem.observations import find_observations
from pmdp.problem.range_problem import RangeProblem, spread_shares
from pmdp.simulation.plain import World
from pmdp.solver.solution import Solution, solve_finite
from pmdp.text.labels import Label, find_label, label_text

_TRUE_VALUES = 512  # evenly spread draws that stand for the prior of a `truth` that is a range


def solve_truth(problem: Problem, truth: Problem, theta: object) -> tuple[Solution, Label | None]:
    """`truth` as a solved list that starts where `problem` does.

    A range becomes draws from its prior if `theta` is None. Otherwise it becomes that one point,
    whose label is returned too.
    """
    label = None
    with located("truth"):
        require_problem(truth)
        truth = in_bins_of(problem, truth)
        if not isinstance(truth, RangeProblem):
            values = as_finite(truth)
        elif theta is None:
            values = truth.at(truth.quantiles(spread_shares(_TRUE_VALUES, truth.unknowns)))
        else:
            point = truth.thetas.point(theta)
            values, label = truth.at(point), truth.thetas.label(point)
        true = solve_finite(values)
    start = int(_true_positions(problem.outline, values)[0][problem.start])
    if values.start not in (0, start):
        message = f"paths start in the problem's initial state, {label_text(problem.initial_state)}"
        notify(f"{message}, not in that of truth")
    return replace(true, problem=replace(values, start=start)), label


def _true_positions(problem: FiniteProblem, truth: FiniteProblem) -> tuple[Indices, Indices]:
    """Where the (S,) states and (M,) pairs of `problem` are in `truth`. The order may differ."""
    states, actions = (_positions(kind, problem, truth) for kind in ("state", "action"))
    if problem.rewards_seen and not truth.rewards_seen:
        raise InputError("truth has only mean rewards, but the agent expects to see each reward")
    ours = states[problem.pair_state] * len(actions) + actions[problem.pair_action]
    theirs = truth.pair_state * len(actions) + truth.pair_action
    unshared = np.setxor1d(ours, theirs)
    if len(unshared):
        code = unshared[0]
        s, a = divmod(code, len(actions))
        raise InputError(
            f"truth must have the same actions as the problem, but in state "
            f"{label_text(truth.states[s])} action {label_text(truth.actions[a])} is available "
            f"only in {'the problem' if code in ours else 'truth'}"
        )
    return states, np.searchsorted(theirs, ours)


def relocate(world: World, problem: FiniteProblem, true: Solution, k: int) -> tuple[World, Indices]:
    """The agent's `world` under parameter k of `true`, and where its observations are in `true`."""
    truth = true.problem
    states, pairs = _true_positions(problem, truth)
    seen, offsets = runs(truth.offsets, pairs)
    next_state = np.argsort(states)[truth.next_state[seen]]
    pair = np.repeat(np.arange(len(pairs)), np.diff(offsets))
    known = find_observations(problem, pair, next_state, truth.reward[seen])
    position = -1
    with suppress(InputError):
        position = find_label("theta", truth.thetas[k], problem.thetas)
    return world._replace(
        truth=position,
        wrong=np.arange(len(problem.prior)) != position,
        offsets=offsets,
        next_state=next_state,
        probability=truth.probability[k, seen],
        likelihood=world.likelihood[known] * (known >= 0)[:, None],
        action_gap=true.action_gap[k, pairs],
        bias=true.bias[k, states] - true.bias[k, truth.start],
    ), seen


def _positions(kind: str, problem: FiniteProblem, truth: FiniteProblem) -> Indices:
    ours, theirs = getattr(problem, f"{kind}s"), getattr(truth, f"{kind}s")
    position = {label: i for i, label in enumerate(theirs)}
    for labels, others, where in (ours, position, "the problem"), (theirs, set(ours), "truth"):
        for label in labels:
            if label not in others:
                raise InputError(
                    f"truth must have the same {kind}s as the problem, "
                    f"but {kind} {label!r} is only in {where}"
                )
    return np.array([position[label] for label in ours])
