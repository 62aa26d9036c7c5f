"""The rewards that a user's agent is told of.

A simulation draws only the bin of a reward that has a density, which is all that our posterior
needs. But an agent may average its rewards, and the numbers that stand for the bins have another
mean and spread. So it is given a draw from the true law, within the bin.
"""

from array import array
from collections import Counter, defaultdict

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.problem.between import Between
from pmdp.problem.finite import FiniteProblem
from pmdp.text.labels import find_label

# Draws are made ahead, since a call to SciPy costs far more than a draw does. Each time, a bin gets
# as many as it has had so far, within these limits.
_FEWEST, _MOST = 32, 1024


class Rewards:
    """`seen` (N,) says where each of the simulation's observations is among those of `truth`."""

    def __init__(self, truth: FiniteProblem, seen: Indices, random: np.random.Generator) -> None:
        self._truth, self._seen, self._random = truth, seen, random
        self._listed = truth.reward[seen]
        self._is_bin = np.zeros(len(seen), bool)
        if truth.bins:
            pair = truth.observation_pair[seen]
            where = truth.pair_state[pair], truth.pair_action[pair]
            self._is_bin = truth.bins.stands_for_bin(*where, self._listed)
        self._unused: dict[tuple[int, int], array[float]] = defaultdict(lambda: array("d"))
        self._drawn: Counter[tuple[int, int]] = Counter()

    def one(self, k: int, observation: int) -> float:
        """The reward of an observation, under the parameter at position k."""
        if not self._is_bin[observation]:
            return float(self._listed[observation])
        unused = self._unused[k, observation]
        if not unused:
            count = min(max(self._drawn[k, observation], _FEWEST), _MOST)
            unused.extend(self._draws(k, self._seen[observation], count))
            self._drawn[k, observation] += count
        return unused.pop()

    def many(self, truths: Indices, observations: Indices) -> Floats:
        """`one`, for each path."""
        paid, binned = self._listed[observations], self._is_bin[observations]
        paid[binned] = list(map(self.one, truths[binned].tolist(), observations[binned].tolist()))
        return paid

    def _draws(self, k: int, o: int, count: int) -> Floats:
        truth, law, pair = self._truth, self._truth.bins, self._truth.observation_pair[o]
        assert law is not None
        theta = truth.thetas[k] if isinstance(law.thetas, Between) else law.thetas[k]
        s, a = truth.pair_state[pair], truth.pair_action[pair]
        parts = [
            (chance, reward)
            for chance, reward, target in law.outcomes(theta, s, a)
            if find_label("next state", target, truth.states) == truth.next_state[o]
        ]
        return law.bins[s, a].draw(truth.reward[o], parts, count, self._random)
