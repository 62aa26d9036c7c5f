"""The least rate of visits to a state, where that rate is too small for double precision.

In the paper's admission problem a consistent policy can keep the queue busy for 10¹⁷ steps, and
the choices that bring this about change expected times only in their seventeenth digit. So the
longest expected return time is found by policy iteration in long decimals.
"""

from decimal import Context, Decimal, localcontext

import numpy as np

from pmdp.arrays import Indices
from pmdp.solver.bellman import MDP

_DIGITS = 300
_LONGEST = Decimal("1e120")  # leaves digits for the comparisons
_TIE = Decimal("1e-150")
_MOST_WORK = 500_000  # multiplications: about a second

Row = dict[int, Decimal]


def rarest_return(mdp: MDP, home: int, policy: Indices) -> tuple[float, Indices] | None:
    """The least rate of visits to `home` and a policy with it, or None if it is out of reach.

    Every policy must lead to `home` from every state.
    """
    matrix, owner, policy = mdp.transition, mdp.pair_state.tolist(), policy.copy()
    if matrix.nnz > _MOST_WORK / 10:
        return None
    with localcontext(Context(_DIGITS)):
        rows = []
        for begin, end in zip(matrix.indptr[:-1], matrix.indptr[1:], strict=True):
            chances = [Decimal(p) for p in matrix.data[begin:end].tolist()]
            total = sum(chances)
            targets = matrix.indices[begin:end].tolist()
            rows.append({s: p / total for s, p in zip(targets, chances, strict=True)})
        work = _MOST_WORK
        while True:
            times, work = _hitting_times([rows[m] for m in policy], home, work - matrix.nnz)
            if not times or max(times) > _LONGEST:
                return None
            values = [1 + sum(p * times[s] for s, p in row.items()) for row in rows]
            before = policy.copy()
            for pair, state in enumerate(owner):
                if values[pair] > values[policy[state]] + _TIE:
                    policy[state] = pair
            if np.array_equal(policy, before):
                return float(1 / values[policy[home]]), policy


def _hitting_times(chain: list[Row], home: int, work: int) -> tuple[list[Decimal], int]:
    """Expected steps to `home`, by eliminating states, and the work left. Empty if it runs out."""
    rows = [{s: p for s, p in row.items() if s != home} for row in chain]
    steps = [Decimal(1)] * len(rows)
    sources: list[set[int]] = [set() for _ in rows]
    order = [s for s in range(len(rows)) if s != home]
    for state in order:
        for target in rows[state]:
            sources[target].add(state)
    for state in reversed(order):
        leaves = 1 - rows[state].pop(state, 0)
        work -= (len(rows[state]) + 1) * (len(sources[state]) + 1)
        if work < 0 or leaves * _LONGEST < 1:
            return [], work
        steps[state] /= leaves
        rows[state] = {s: p / leaves for s, p in rows[state].items()}
        for source in (s for s in sources[state] if s < state):
            through = rows[source].pop(state)
            steps[source] += through * steps[state]
            for target, p in rows[state].items():
                rows[source][target] = rows[source].get(target, 0) + through * p
                sources[target].add(source)
    times = [Decimal(0)] * len(rows)
    for state in order:
        times[state] = steps[state] + sum(p * times[s] for s, p in rows[state].items())
    return times, work
