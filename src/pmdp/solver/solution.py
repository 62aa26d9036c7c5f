"""The optimal policy of each parameter, under the long-run average reward.

The gain g and the bias h satisfy g + h(s) = max over a of r(s, a) + Σ P(s′|s, a)·h(s′), with h = 0
at the first state. The action gap Δ(s, a) ≥ 0 is how far action a falls short of that maximum.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic

import numpy as np
from numpy.typing import NDArray

from pmdp.arrays import Floats, Indices
from pmdp.errors import InputError, located, notify
from pmdp.problem.base import Kind
from pmdp.problem.finite import FiniteProblem, GridProblem
from pmdp.problem.table import is_too_large
from pmdp.runtime.progress import progress
from pmdp.solver.display import policy_words, solution_html, solution_repr
from pmdp.solver.rewards import Rewards
from pmdp.text.labels import Label, find_label, label_text

if TYPE_CHECKING:
    import pandas as pd

SOLUTION_FIELDS = ("gain", "bias", "residual", "choice", "action_gap")
_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Policies(Generic[Kind]):
    """A problem with its K optimal policies. `choice` and `action_gap` are internal."""

    problem: Kind
    gain: Floats  # (K,)
    bias: Floats  # (K, S)
    residual: Floats  # (K,): the largest error in the Bellman equation
    choice: Indices  # (K, S): the pair that the optimal policy takes in each state
    action_gap: Floats  # (K, M)

    def policy_text(self, k: int) -> str:
        """The optimal policy of the parameter at position `k`, in words. Internal."""
        return policy_words(self, k)


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Policies[FiniteProblem]):
    """A solved list. Rows follow `problem.thetas`, and `to_frame` gives the policies by name."""

    def __repr__(self) -> str:
        return solution_repr(self)

    def _repr_html_(self) -> str:
        return solution_html(self)

    def action(self, theta: object, state: object) -> Label:
        """The optimal action in `state`, if the parameter is `theta`."""
        problem = self.problem
        k, s = (
            find_label("theta", theta, problem.thetas),
            find_label("state", state, problem.states),
        )
        return problem.actions[problem.pair_action[self.choice[k, s]]]

    def wrong(self, truth: int) -> NDArray[np.bool_]:
        """(K,): the parameters that count as posterior error. Internal.

        In a list, that is all but the truth. In a range, it is those with another policy.
        """
        if not isinstance(self.problem, GridProblem):
            return np.arange(len(self.choice)) != truth
        return (self.choice != self.choice[truth]).any(axis=1)

    def to_frame(self) -> pd.DataFrame:
        """The columns theta, state, action, gain and bias, as in `policies.csv`."""
        import pandas as pd

        problem = self.problem
        actions = problem.pair_action[self.choice]
        rows = [
            (theta, state, problem.actions[actions[k, s]], self.gain[k], self.bias[k, s])
            for k, theta in enumerate(problem.thetas)
            for s, state in enumerate(problem.states)
        ]
        return pd.DataFrame(rows, columns=["theta", "state", "action", "gain", "bias"])


def solve_finite(problem: FiniteProblem, neighbour: Indices | None = None) -> Solution:
    """`solve`, for a list of parameters. The policy of a `neighbour` of the first saves time."""
    # Imported here so that simulation jobs, which only read solutions, start without SciPy.
    from pmdp.solver.bellman import MDP, optimum
    from pmdp.solver.chains import pair_matrices

    rewards, rows, blur = Rewards.of(problem), [], 0.0
    limits = rewards.matters, rewards.noise
    at_once = isinstance(problem, GridProblem) or is_too_large(problem.table)
    if len(problem.states) == 1 and at_once:
        return _of_one_state(problem, rewards)
    for k, transition in enumerate(progress(pair_matrices(problem), "solving", len(rewards.mean))):
        mdp = MDP(transition, rewards.mean[k], problem.pair_state, rewards.size[k], *limits)
        with located(f"theta {label_text(problem.thetas[k])}"):
            best = optimum(mdp, neighbour)
            gain, bias = best.gain, best.bias.sum(axis=0)
            size = mdp.reward_size[best.policy].max()
            if np.ptp(gain) > max(min(_TOLERANCE * size, rewards.matters), 10 * mdp.tie(size)):
                gain = gain + rewards.offset
                low, high = (label_text(problem.states[s]) for s in (gain.argmin(), gain.argmax()))
                raise InputError(
                    f"the optimal gain depends on the start: it is {gain.min():.6g} from state "
                    f"{low} and {gain.max():.6g} from state {high}"
                )
        neighbour = mdp.first_best(best.action_gap)
        if np.count_nonzero(best.action_gap == 0) > len(neighbour):
            blur = max(blur, float(mdp.tie(2 * size)))
        gain = gain[0] + rewards.offset
        rows.append((gain, bias - bias[0], best.residual, neighbour, best.action_gap))
    if blur > 10 * rewards.matters:
        notify(
            f"the rewards are so large beside their differences that actions within {blur:.1g} of "
            "each other count as tied, and some do; subtract what the rewards have in common"
        )
    return Solution(problem, *(np.array(column) for column in zip(*rows, strict=True)))


def _of_one_state(problem: FiniteProblem, rewards: Rewards) -> Solution:
    """With one state, the best mean reward is optimal. A range's many points are solved at once."""
    from pmdp.solver.bellman import MDP

    (count, pairs), gain = rewards.mean.shape, rewards.mean.max(axis=1)
    point, limits = np.arange(count).repeat(pairs), (rewards.matters, rewards.noise)
    mdp = MDP(None, rewards.mean.ravel(), point, rewards.size.ravel(), *limits)
    gap = mdp.shortfall(mdp.reward, mdp.tie(mdp.reward_size + np.abs(gain)[point]))
    choice, zeros = mdp.first_best(gap)[:, None] % pairs, np.zeros((count, 1))
    gain = gain + rewards.offset
    return Solution(problem, gain, zeros, zeros[:, 0], choice, gap.reshape(count, pairs))
