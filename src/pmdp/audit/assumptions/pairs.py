"""How far apart the parameters are at each pair, in the KL divergence of the agent's likelihood."""

import numpy as np
from scipy.special import kl_div

from pmdp.arrays import Floats
from pmdp.audit.graph import Graph
from pmdp.audit.witness import Record, named, place
from pmdp.text.labels import label_text

_CELLS = 2_000_000  # in one batch of (pairs, K, K)


def pair_records(graph: Graph) -> list[Record]:
    """Each pair's least and greatest KL divergence between parameters; None stands for infinity."""
    problem, count = graph.problem, len(graph.table)
    least, most = np.full(len(graph.playable), np.inf), np.zeros(len(graph.playable))
    laws, owner = _laws(graph)
    sizes = np.bincount(owner)
    starts = sizes.cumsum() - sizes
    for size in np.unique(sizes) if count > 1 else ():
        pairs = np.flatnonzero(sizes == size)
        batches = min(len(pairs), 1 + len(pairs) * count * (count + size) // _CELLS)
        for batch in np.array_split(pairs, batches):
            columns = starts[batch, None] + np.arange(size)
            least[batch], most[batch] = _extremes(laws[:, columns].transpose(1, 0, 2))
    least[~graph.informative] = 0
    most[graph.alike(0).all(axis=0)] = 0
    played = np.any([graph.met(k, k) for k in range(count)], axis=0)
    return [
        {
            **place(problem, m),
            "informative": bool(graph.informative[m]),
            "playable": bool(played[m]),
            "least_kl": float(least[m]) if np.isfinite(least[m]) else None,
            "greatest_kl": float(most[m]) if np.isfinite(most[m]) else None,
        }
        for m in range(len(played))
    ]


def _laws(graph: Graph) -> tuple[Floats, np.ndarray]:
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


def absolute_continuity(graph: Graph) -> Record:
    """Whether no observation of one parameter rules another out, as the paper requires."""
    problem = graph.problem
    for seen in np.flatnonzero(graph.possible.any(axis=0) & ~graph.spares.all(axis=0))[:1]:
        where = place(problem, graph.pair[seen])
        allows, forbids = int(graph.possible[:, seen].argmax()), int(graph.spares[:, seen].argmin())
        return {
            "holds": False,
            "witness": {**where, "thetas": [problem.thetas[allows], problem.thetas[forbids]]},
            "message": (
                f"In state {label_text(where['state'])}, action {label_text(where['action'])} has "
                f"an outcome that {named(problem, allows)} allows and that rules out "
                f"{named(problem, forbids)}. The paper's proof excludes this; ours do not."
            ),
        }
    return {"holds": True, "message": "No observation rules a parameter out."}
