"""A population of weighted paths, steered towards those that keep a rival's odds O high.

A *guide* is the function O^α · h(state), for a power α and a look-ahead h. Each step draws the
sampled parameter *and* the observation in proportion to the guide's value afterwards, and divides
the path's weight by the favour that it was shown. With several guides, each steers an equal share
of the population. Now and then a path *explores*: it takes any step that leaves the rival possible,
however rare, in case the guides misjudge it. Where weights grow uneven, paths are resampled.
Weighted means are unbiased whatever the guides are; the guides only set the variance.
"""

from typing import NamedTuple

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.runtime import lanes
from pmdp.runtime.compiled import compiled, inlined

# A posterior is held times this, so that a prior weight of 1e-300 has room to fall.
_TOTAL = 1e150


class Course(NamedTuple):
    """A solved problem as the paths meet it."""

    start: int
    prior: Floats  # (K,)
    choice: Indices  # (S, K)
    offsets: Indices  # (M + 1,)
    next_state: Indices  # (N,)
    likelihood: Floats  # (N, K)


class Guides(NamedTuple):
    """Whose posterior weight is measured, and A guides. Row A of a law is for exploring."""

    measured: Floats  # (K,): 1 or 0
    explores: bool
    log_start: Floats  # (A,): log O^α at the start
    factor: Floats  # (A, N): what an observation multiplies O^α by
    ahead: Floats  # (A, S): h
    probability: Floats  # (N,) under the truth
    law: Floats  # (A + 1, N): probability times factor times h of the next state
    worth: Floats  # (A + 1, M): the sum of `law` over a pair's observations


class _Paths(NamedTuple):
    """P paths."""

    state: Indices  # (P,)
    posterior: Floats  # (P, K), times _TOTAL
    weight: Floats  # (P,)
    lift: Floats  # (P, A): the weight times each O^α, over that guide's scale
    pull: Floats  # (P, A): what the next step is expected to make of lift times h
    score: Floats  # (P,): the sum of the pulls, each over its mean


class _Totals(NamedTuple):
    """(A,): each guide's totals over the paths."""

    log_scale: Floats  # what has been divided out of the lifts, to keep them near 1
    inverse: Floats  # 1 over the mean pull
    lift: Floats


def run_populations(
    course: Course,
    guides: Guides,
    random: np.random.Generator,
    count: int,
    size: int,
    horizon: int,
    stop: float,
) -> Floats:
    """(count, 2, T): the mean measured weight, and the least E O^α, its bound from then on.

    A population's run ends once that bound is at most `stop`, and leaves NaN after that.
    """
    rungs, found = len(guides.log_start), np.full((count, 2, horizon), np.nan)
    shapes = (size, len(course.prior)), (size,), (size, rungs), (size, rungs), (size,)
    paths, spare = (_Paths(np.zeros(size, np.int64), *map(np.zeros, shapes)) for _ in range(2))
    _run(course, guides, random, paths, spare, _Totals(*np.zeros((3, rungs))), stop, found)
    return found


@compiled
def _run(
    course: Course,
    guides: Guides,
    random: np.random.Generator,
    paths: _Paths,
    spare: _Paths,
    totals: _Totals,
    stop: float,
    found: Floats,
) -> None:
    mode = lanes.swap_float_mode(lanes.FLUSH_SUBNORMALS)
    size, horizon = len(paths.state), found.shape[2]
    curiosity = guides.explores * min(0.1, horizon**-1.25)  # most paths never explore
    for n in range(len(found)):
        _begin(course, guides, paths, totals)
        for t in range(horizon):
            total, squares = _score(course, guides, paths, totals)
            if 2 * total**2 < size * squares:  # the effective size is below a half
                _resample(paths, spare, total, random.random())
                paths, spare = spare, paths
            value = 0.0
            for i in range(size):
                if not paths.score[i] > 0:
                    _drop(paths, i)
                    continue
                u = (random.random() - curiosity) / (1 - curiosity)
                guide = _pick_guide(paths, i, totals, u)
                pair, belief = _pick_pair(course, guides, paths, i, guide, random.random())
                seen = _pick_observation(course, guides, pair, guide, random.random())
                paths.state[i] = course.next_state[seen]
                _reweigh(guides, paths, i, totals, seen, belief, curiosity)
                value += paths.weight[i] * _learn(course, guides, paths, i, seen)
            found[n, 0, t], found[n, 1, t] = value / size, _bound(totals, size)
            if found[n, 1, t] <= stop:
                break
    lanes.swap_float_mode(mode)


@inlined
def _begin(course: Course, guides: Guides, paths: _Paths, totals: _Totals) -> None:
    """Put every path at the start, with the prior."""
    for i in range(len(paths.state)):
        paths.state[i], paths.weight[i] = course.start, 1.0
        for k in range(len(course.prior)):
            paths.posterior[i, k] = course.prior[k] * _TOTAL
        for a in range(len(guides.log_start)):
            paths.lift[i, a], totals.log_scale[a] = 1.0, guides.log_start[a]


@inlined
def _drop(paths: _Paths, i: int) -> None:
    """Take all weight from a path on which the rival is ruled out."""
    paths.weight[i] = 0.0
    for a in range(paths.lift.shape[1]):
        paths.lift[i, a] = 0.0


@inlined
def _score(course: Course, guides: Guides, paths: _Paths, totals: _Totals) -> tuple[float, float]:
    """Begin a step: set pulls and scores. Returns the sums of the scores and of their squares."""
    size, rungs = paths.lift.shape
    for a in range(rungs):
        total = 0.0
        for i in range(size):
            worth, choice = 0.0, course.choice[paths.state[i]]
            for k in range(len(choice)):
                worth += paths.posterior[i, k] * guides.worth[a, np.uint64(choice[k])]
            paths.pull[i, a] = paths.lift[i, a] * (worth / _TOTAL)
            total += paths.pull[i, a]
        totals.inverse[a], totals.lift[a] = size / total if total > 1e-300 else 0.0, 0.0
        totals.log_scale[a] += np.log(total / size)
    total = squares = 0.0
    for i in range(size):
        score = 0.0
        for a in range(rungs):
            score += paths.pull[i, a] * totals.inverse[a]
        paths.score[i], total, squares = score, total + score, squares + score * score
    return total, squares


@inlined
def _resample(old: _Paths, new: _Paths, total: float, u: float) -> None:
    """Systematic resampling, in proportion to the scores, which end up even."""
    size, rungs = old.lift.shape
    spacing, parent, passed = total / size, 0, 0.0
    for i in range(size):
        while parent < size - 1 and passed + old.score[parent] <= (i + u) * spacing:
            passed, parent = passed + old.score[parent], parent + 1
        share = spacing / old.score[parent] if old.score[parent] > 0 else 0.0
        new.state[i], new.weight[i] = old.state[parent], old.weight[parent] * share
        for k in range(old.posterior.shape[1]):
            new.posterior[i, k] = old.posterior[parent, k]
        for a in range(rungs):
            new.lift[i, a], new.pull[i, a] = (
                old.lift[parent, a] * share,
                old.pull[parent, a] * share,
            )
        new.score[i] = spacing if new.lift[i, 0] + new.weight[i] > 0 else 0.0


@inlined
def _pick_guide(paths: _Paths, i: int, totals: _Totals, u: float) -> int:
    """In proportion to the guides' shares of the score. A negative `u` gives A, to explore."""
    mark, guide = u * paths.score[i], len(totals.inverse)
    for a in range(len(totals.inverse)):
        share = paths.pull[i, a] * totals.inverse[a]
        if mark >= 0 and share > 0:
            mark, guide = mark - share, a
    return guide


@inlined
def _pick_pair(
    course: Course, guides: Guides, paths: _Paths, i: int, guide: int, mark: float
) -> tuple[int, float]:
    """Sample a parameter as the guide would. Returns the pair that it plays, and its weight."""
    guided, pair, belief = guide < len(guides.log_start), 0, 0.0
    if guided:
        mark *= paths.pull[i, guide] / paths.lift[i, guide] * _TOTAL
    for k in range(len(course.prior)):
        each = course.choice[paths.state[i], k]
        chance = guides.worth[guide, np.uint64(each)] * (paths.posterior[i, k] if guided else 1.0)
        if chance > 0:
            mark, pair, belief = mark - chance, each, paths.posterior[i, k]
            if mark < 0:
                break
    return pair, belief


@inlined
def _pick_observation(course: Course, guides: Guides, pair: int, guide: int, u: float) -> int:
    mark, seen = u * guides.worth[guide, pair], 0
    for each in range(course.offsets[pair], course.offsets[pair + 1]):
        chance = guides.law[guide, np.uint64(each)]
        if chance > 0:
            mark, seen = mark - chance, each
            if mark < 0:
                break
    return seen


@inlined
def _reweigh(
    guides: Guides,
    paths: _Paths,
    i: int,
    totals: _Totals,
    seen: int,
    belief: float,
    curiosity: float,
) -> None:
    """Divide a path's weight by the favour of its step: its chance here over its natural one."""
    rungs, guided = len(totals.lift), 0.0
    for a in range(rungs):
        paths.lift[i, a] *= guides.factor[a, seen] * totals.inverse[a]
        guided += paths.lift[i, a] * guides.ahead[a, paths.state[i]]
    natural = belief / _TOTAL * guides.probability[seen]
    exploring = curiosity * guides.law[rungs, seen] / natural
    favour = (1 - curiosity) * guided / paths.score[i] + exploring
    undo = 1 / favour if favour > 1e-300 else 0.0
    paths.weight[i] *= undo
    for a in range(rungs):
        paths.lift[i, a] *= undo
        totals.lift[a] += paths.lift[i, a]


@inlined
def _learn(course: Course, guides: Guides, paths: _Paths, i: int, seen: int) -> float:
    """Update a path's posterior, and return the measured weight."""
    total = measured = 0.0
    for k in range(len(course.prior)):
        paths.posterior[i, k] *= course.likelihood[seen, k]
        total += paths.posterior[i, k]
        measured += paths.posterior[i, k] * guides.measured[k]
    total = total if total > 1e-150 else 1e-150
    for k in range(len(course.prior)):
        paths.posterior[i, k] *= _TOTAL / total
    return measured / total


@inlined
def _bound(totals: _Totals, size: int) -> float:
    """The least E O^α."""
    bound = np.inf
    for a in range(len(totals.lift)):
        if totals.lift[a] > 0:
            bound = min(bound, np.exp(totals.log_scale[a] + np.log(totals.lift[a] / size)))
    return bound if bound < np.inf else 0.0
