"""A ceiling on regret that holds at every horizon: the sum of what each rival can cost.

`potential.py` proves each term. This file spends a fixed amount of work on them: where there are
too many rivals to take one by one, neighbours are taken together. No bound rests on that choice.
"""

from collections.abc import Iterator

import numpy as np

from pmdp.arrays import Floats, Indices, Mask
from pmdp.audit.certificates.operators import Operators
from pmdp.audit.certificates.potential import log_ceilings
from pmdp.audit.certificates.witnesses import CeilingWitness, Witnesses
from pmdp.runtime.progress import progress

# For one solve of every group, in the units of `Operators.work`.
_EASY_WORK = 1e6  # up to this, each rival is a group of its own
_MOST_WORK = 1e8  # past this, the loose ceilings stand
_ALWAYS_GROUPS = 1000  # unless there are no more groups than this
# How far a rival may be from the leader of its group, as a share of the leader's from the truth.
_NARROW, _WIDE = 0.25, 0.5
_NARROW_GROUPS = 40  # for each truth
_SAFE = 1e-6  # covers the rounding in the logarithms that follow a check

Group = tuple[int, Indices]  # a truth, and some of its rivals with their leader first


def ceilings(operators: Operators, loose: Floats, kept: Witnesses | None) -> Floats:
    """(K,): a ceiling for each truth, or infinity. `loose` (K, K) has one for each rival."""
    groups = _groups(operators, (loose > 0) & ~_hopeless(operators, loose)[:, None])
    allowance = int(_EASY_WORK / operators.work) + len(groups)  # for groups that have to be split
    steps = int(np.clip(4 * _EASY_WORK / operators.work / max(len(groups), 1), 4, 30))
    best = loose.copy()
    while groups:
        failed: list[Group] = []
        for witness, found in _bounds(operators, groups, steps):
            truth, rivals = witness.truth, witness.rivals
            if found < best[truth, rivals].sum():
                best[truth, rivals] = found / len(rivals)
                if kept is not None and found > 0:
                    kept.ceilings.append(witness)
            elif len(rivals) > 1:
                failed += [(truth, half) for half in np.array_split(rivals, 2)]
        groups = failed[:allowance]
        allowance -= len(groups)
    return best.sum(axis=1) * (1 + _SAFE)


def _hopeless(operators: Operators, loose: Floats) -> Mask:
    """(K,): whether the nearest rival that has no loose ceiling has no tight one either."""
    unbounded = loose == np.inf
    nearest = np.where(unbounded, operators.distance, np.inf).argmin(axis=1)
    probes = [(truth, nearest[[truth]]) for truth in np.flatnonzero(unbounded.any(axis=1)).tolist()]
    hopeless = np.zeros(len(loose), dtype=bool)
    for witness, found in _bounds(operators, probes, steps=1):
        hopeless[witness.truth] = found == np.inf
    return hopeless


def _bounds(
    operators: Operators, groups: list[Group], steps: int
) -> Iterator[tuple[CeilingWitness, float]]:
    """For each group, a witness, and the most regret that the group can cause."""
    for batch in progress(list(_batches(operators, groups)), "Bounding regret"):
        truths, sizes = np.array([(truth, len(rivals)) for truth, rivals in batch]).T
        rivals, first = np.concatenate([rivals for _, rivals in batch]), np.cumsum(sizes) - sizes
        members = rivals[first + np.arange(sizes.max())[:, None] % sizes]  # padded with repeats
        mass = np.logaddexp.reduceat(operators.log_prior[rivals], first)
        with np.errstate(all="ignore"):  # a search that overflows fails its check
            logs, weights, vectors = log_ceilings(operators, truths, members, steps)
            logs = logs + mass
            found = np.exp(logs) + 1e-300 * (logs > -np.inf)
        for i, (truth, group) in enumerate(batch):
            yield CeilingWitness(truth, group, weights[:, i], vectors[:, i]), found[i]


def _batches(operators: Operators, groups: list[Group]) -> Iterator[list[Group]]:
    """Groups of like size together, so that little padding is needed."""
    ordered, done = sorted(groups, key=lambda group: -len(group[1])), 0
    while done < len(ordered):
        size = operators.batch_size(len(ordered[done][1]))
        yield ordered[done : done + size]
        done += size


def _groups(operators: Operators, costly: Mask) -> list[Group]:
    """The (K, K) `costly` rivals, in groups as fine as the work allows."""
    most = max(_MOST_WORK / operators.work, _ALWAYS_GROUPS)
    if costly.sum() * operators.work <= _EASY_WORK:
        return [(truth, np.array([rival])) for truth, rival in np.argwhere(costly).tolist()]
    narrow = _gather(operators, costly.copy(), _NARROW, min(most, _NARROW_GROUPS * len(costly)))
    return narrow or _gather(operators, costly.copy(), _WIDE, most)


def _gather(operators: Operators, pending: Mask, radius: float, limit: float) -> list[Group]:
    """Let each truth's nearest pending rival lead those around it. Nothing, if past the limit."""
    support = np.packbits(operators.likelihood.T > 0, axis=1)
    kind = np.unique(support, axis=0, return_inverse=True)[1].ravel()
    distance = operators.distance
    groups: list[Group] = []
    while len(truths := np.flatnonzero(pending.any(axis=1))):
        if len(groups) + len(truths) > limit:
            return []
        leader = np.where(pending[truths], distance[truths], np.inf).argmin(axis=1)
        near = distance[leader] < radius**2 * distance[truths, leader, None]
        near &= pending[truths] & (kind == kind[leader, None])
        near[np.arange(len(truths)), leader] = True
        pending[truths] &= ~near
        row, rival = np.nonzero(near)
        rival = rival[np.lexsort((distance[truths[row], rival], row))]
        groups += zip(truths.tolist(), np.split(rival, near.sum(axis=1).cumsum()[:-1]), strict=True)
    return groups
