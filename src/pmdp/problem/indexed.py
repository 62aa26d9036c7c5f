"""Make a problem with an `IndexedTable`, from a law whose probabilities are copies of a few."""

from array import array
from collections.abc import Sequence

import numpy as np

from pmdp.problem.finite import FiniteProblem
from pmdp.problem.limits import RANGE_AS_VALUES, require_within
from pmdp.problem.range_problem import IndexedLaw
from pmdp.problem.table import IndexedTable, is_too_large
from pmdp.problem.tabulation import unify_rewards
from pmdp.text.labels import Label, distinct_labels

_RANGE_AS_ROWS = 400  # about the most points at which a posterior is held


def tabulate_indexed(
    law: IndexedLaw,
    thetas: Sequence[Label],
    states: Sequence[Label],
    actions: Sequence[Label],
    on_range: bool,
) -> FiniteProblem | None:
    """What `tabulate` would give, with rewards seen, but without calling the law for each θ.

    None if two outcomes of a pair look alike, so that their probabilities must be added, or if
    `tabulate` has a reward to refuse.
    """
    position = {state: s for s, state in enumerate(states)}
    pairs, sizes = [], []
    entries, rewards, targets = array("q"), array("d"), array("q")
    for s, state in enumerate(states):
        for a, action in enumerate(actions):
            if outcomes := list(law.outcomes(state, action)):
                pairs.append((s, a))
                sizes.append(len(outcomes))
                entries.extend([each[0] for each in outcomes])
                rewards.extend([each[2] for each in outcomes])
                targets.extend([position[each[3]] for each in outcomes])
                require_within("outcomes", len(entries))
    if not np.abs(rewards).max() <= 1e100:
        return None

    reward, target = unify_rewards(np.asarray(rewards)), np.asarray(targets)
    move = np.repeat(np.arange(len(pairs)) * len(states), sizes) + target
    order = np.lexsort((reward, move))
    if ((np.diff(move[order]) == 0) & (np.diff(reward[order]) == 0)).any():
        return None

    chances = law.chances(np.array(thetas, np.float64).reshape(len(thetas), -1))
    size = len(order) * (RANGE_AS_VALUES if on_range else len(thetas))
    table = IndexedTable(chances, np.asarray(entries)[order], size)
    if is_too_large(table):
        rows = _RANGE_AS_ROWS if on_range else len(thetas)
        require_within("table entries", rows * chances.shape[1])
    pair_state, pair_action = np.array(pairs, np.int64).T.copy()
    return FiniteProblem(
        thetas=distinct_labels("thetas", thetas),
        states=distinct_labels("states", states),
        actions=distinct_labels("actions", actions),
        prior=np.full(len(thetas), 1 / len(thetas)),
        start=0,
        pair_state=pair_state,
        pair_action=pair_action,
        offsets=np.r_[0, np.cumsum(sizes)],
        reward=reward[order],
        next_state=target[order],
        table=table,
    )
