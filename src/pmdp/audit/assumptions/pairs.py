"""How far apart the parameters are at each pair, in the KL divergence of the agent's likelihood."""

from dataclasses import dataclass

import numpy as np
from scipy.special import kl_div

from pmdp.arrays import Floats, Indices, Mask
from pmdp.audit.graph import Graph

_CELLS = 2_000_000  # in one batch of (pairs, K, K)


@dataclass(frozen=True)
class Divergences:
    """(M,) arrays: each pair's least and greatest divergence between two parameters."""

    least: Floats
    greatest: Floats
    played: Mask  # Thompson sampling may meet the pair, under some parameter


@dataclass(frozen=True)
class RulingOut:
    """A pair with an observation that one parameter allows, and that rules another out."""

    pair: int
    allows: int
    forbids: int


def divergences(graph: Graph) -> Divergences:
    """The divergences at every pair. They may be infinite."""
    count = len(graph.table)
    least, most = np.full(len(graph.playable), np.inf), np.zeros(len(graph.playable))
    if count > 1:
        laws, owner = _laws(graph)
        sizes = np.bincount(owner)
        starts = sizes.cumsum() - sizes
        for size in np.unique(sizes):
            pairs = np.flatnonzero(sizes == size)
            batches = min(len(pairs), 1 + len(pairs) * count * (count + size) // _CELLS)
            for batch in np.array_split(pairs, batches):
                columns = starts[batch, None] + np.arange(size)
                least[batch], most[batch] = _extremes(laws[:, columns].transpose(1, 0, 2))
    least[~graph.informative] = 0
    most[graph.alike(0).all(axis=0)] = 0
    played = np.logical_or.reduce([graph.met(k, k) for k in range(count)])
    return Divergences(least, most, played)


def _laws(graph: Graph) -> tuple[Floats, Indices]:
    """(K, columns), and each column's pair. The divergence of a product is its factors' sum."""
    problem = graph.problem
    if graph.table is problem.probability:
        return problem.probability, graph.pair
    keys = [
        np.column_stack([graph.pair, np.full(len(seen), side), seen])
        for side, seen in enumerate((problem.reward, problem.next_state))
    ]
    columns, column = np.unique(np.vstack(keys), axis=0, return_inverse=True)
    laws = [np.bincount(column.ravel(), np.tile(row, 2)) for row in problem.probability]
    return np.array(laws), columns[:, 0].astype(np.int64)


def _extremes(laws: Floats) -> tuple[Floats, Floats]:
    """The least and greatest divergence between two rows of each (K, columns) matrix of `laws`.

    A matrix product finds the two rows. It cancels, so their divergence is then summed by terms.
    """
    count, each = laws.shape[1], np.arange(len(laws))
    logs = np.log(np.where(laws > 0, laws, 1))
    logs -= logs[:, :1].copy()
    rough = (laws * logs).sum(axis=2)[..., None] - laws @ logs.transpose(0, 2, 1)
    if (zero := laws == 0).any():
        rough[np.sign(laws) @ zero.transpose(0, 2, 1) > 0] = 1e300
    rough = rough.reshape(len(laws), -1)
    found = []
    for diagonal, pick in ((np.inf, np.argmin), (-np.inf, np.argmax)):
        rough[:, :: count + 1] = diagonal
        first, second = np.divmod(pick(rough, axis=1), count)
        found.append(kl_div(laws[each, first], laws[each, second]).sum(axis=1).clip(0))
    return found[0], found[1]


def ruling_out(graph: Graph) -> RulingOut | None:
    """The first observation that breaks absolute continuity, which the paper requires."""
    breaking = graph.possible.any(axis=0) & ~graph.spares.all(axis=0)
    if not breaking.any():
        return None
    seen = breaking.argmax()
    allows, forbids = graph.possible[:, seen].argmax(), graph.spares[:, seen].argmin()
    return RulingOut(int(graph.pair[seen]), int(allows), int(forbids))
