"""Assumption 3 in its rate form: do all consistent policies keep visiting an informative state?

The paper compares visits path by path with those of one ergodic policy. Its proof only uses that
their long-run rate is positive, which is weaker. Whether it is positive is decided on the graph.
Its size is the gain of an MDP that is paid to stay away; None means positive but unresolved.
"""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pmdp.arrays import Indices
from pmdp.audit.assumptions.returns import rarest_return
from pmdp.audit.consistent import Consistent
from pmdp.audit.graph import Graph, row_numbers
from pmdp.errors import InputError
from pmdp.runtime.progress import progress
from pmdp.solver.bellman import MDP, optimise
from pmdp.solver.chains import occupancy, pair_matrix

# The solver's tolerances are absolute, so it has few correct digits in a smaller gain.
_RESOLVED = 1e-5
# With no more transitions than this, long decimals are quicker than the solver.
_SMALL = 300


@dataclass(frozen=True)
class VisitRates:
    """Under each θ, the least long-run rate of visits to `state`, and a policy with it."""

    state: int
    rates: list[float | None]
    policies: list[Indices]  # the pairs taken, in the states that can be reached

    @property
    def slowest(self) -> int:
        """The parameter under which the rate is least."""
        return int(np.argmin([math.ulp(0) if rate is None else rate for rate in self.rates]))


@dataclass(frozen=True)
class RateForm:
    """Whether every consistent policy visits some s* at a positive rate."""

    holds: bool
    rates: VisitRates | None = None  # of that s*, or else of the most visited; None if no s* exists
    escape: int | None = None  # if it fails, a pair from which the slowest policy stays away


@dataclass(frozen=True)
class RelaxedForm:
    """The paper's sketch: some state keeps being visited, and between visits an s* may be."""

    holds: bool
    home: int | None  # a state that every consistent policy keeps returning to
    chance: float | None = None  # of meeting an s* between visits, at least


@dataclass(frozen=True)
class Visits:
    """How often consistent policies must meet the `special` states of Assumption 2."""

    graph: Graph
    special: Indices

    def _parts(self) -> Iterable[Consistent]:
        laws = progress(self.graph.problem.probability, "Counting visits")
        return (Consistent.of(self.graph.solution, law) for law in laws)

    def _traps(self, states: Indices) -> Iterable[Indices]:
        """Where `states` can be avoided for ever, for each set of possible observations."""
        return (self.graph.avoiding(k, states) for k in self.graph.supports)

    @cached_property
    def _ranked(self) -> Indices:
        """All states, from the one that the optimal policies visit most in the worst case."""
        problem, choice = self.graph.problem, self.graph.solution.choice
        shares = [
            occupancy(pair_matrix(problem, probability)[policy], problem.start)
            for probability, policy in zip(problem.probability, choice, strict=True)
        ]
        return np.argsort(-np.min(shares, axis=0).round(9), kind="stable")

    def check(self) -> RateForm:
        """The rate form, for the most visited of the special states that satisfies it."""
        special = self.special
        if not len(special):
            return RateForm(False)
        if len(special) > 1:
            special = self._ranked[np.isin(self._ranked, special)]
        found = self._always_revisited(special)
        if found is not None:
            return RateForm(True, self.rates(found))
        rates = self.rates(int(special[0]))
        trap, policy = (
            self.graph.avoiding(rates.slowest, special[:1]),
            rates.policies[rates.slowest],
        )
        if not len(trap):
            return RateForm(False, rates)
        escape = policy[self.graph.problem.pair_state[policy] == trap[0]]
        return RateForm(False, rates, int(escape[0]))

    def rates(self, state: int) -> VisitRates:
        """How rarely consistent policies can visit `state`."""
        support = row_numbers(self.graph.possible)
        avoided = [len(trap) for trap in self._traps(np.array([state]))]
        last: dict[int, Indices] = {}
        rates, policies = [], []
        for k, part in enumerate(self._parts()):
            guess = last.get(support[k], part.mdp.first_pair)  # a neighbour's answer is close
            rate, last[support[k]] = _least_rate(part, state, guess, avoided[support[k]] > 0)
            rates.append(rate)
            policies.append(part.pairs[last[support[k]]])
        return VisitRates(state, rates, policies)

    def check_relaxed(self) -> RelaxedForm:
        """The relaxed form, at the start if that keeps being visited."""
        special = self.special
        home = self._always_revisited(np.array([self.graph.problem.start]))
        if home is None:
            home = self._always_revisited(self._ranked)
        if home is None or any(map(len, self._traps(special))):
            return RelaxedForm(False, home)
        if home in special:
            return RelaxedForm(True, home, 1.0)
        chance = min(_detour(part, home, special) for part in self._parts())
        return RelaxedForm(True, home, chance if chance >= _RESOLVED else None)

    def _always_revisited(self, candidates: Indices) -> int | None:
        """The first candidate that no consistent policy can avoid for ever, under any parameter."""
        while len(candidates):
            trap = next(filter(len, self._traps(candidates[:1])), None)
            if trap is None:
                return int(candidates[0])
            candidates = candidates[np.isin(candidates, trap)]  # the trap avoids the others too
        return None


def _least_rate(
    part: Consistent, state: int, policy: Indices, avoided: bool
) -> tuple[float | None, Indices]:
    """The least long-run rate of visits to `state` from any reachable one, and a policy with it."""
    home = int(np.searchsorted(part.states, state))
    if not avoided and part.mdp.transition.nnz <= _SMALL:
        return rarest_return(part.mdp, home, policy) or (None, policy)
    visit, rate = part.states[part.mdp.pair_state] == state, 0.0
    with suppress(InputError):  # out of reach in double precision
        gain, _, policy = optimise(replace(part.mdp, reward=0.0 - visit, reward_size=0.0 + visit))
        rate = -float(gain.max())
    if avoided:
        return 0.0, policy
    if rate >= _RESOLVED:
        return rate, policy
    return rarest_return(part.mdp, home, policy) or (None, policy)


def _detour(part: Consistent, home: int, special: Indices) -> float:
    """The least probability of reaching a special state before returning to `home`.

    Both are made absorbing, and only the special states cost anything, so it is minus the gain.
    """
    state = part.states[part.mdp.pair_state]
    ends = np.isin(state, special) | (state == home)
    rows = np.flatnonzero(ends)
    loops = (np.ones(len(rows)), (rows, part.mdp.pair_state[rows]))
    transition = sparse.diags_array(1.0 - ends) @ part.mdp.transition
    transition = sparse.csr_array(transition + sparse.csr_array(loops, transition.shape))
    transition.eliminate_zeros()
    cost = np.where(np.isin(state, special), 1.0, 0.0)
    try:
        gain = optimise(MDP(transition, -cost, part.mdp.pair_state, cost))[0]
    except InputError:  # out of reach in double precision
        return 0.0
    return max(0.0, -float((part.mdp.transition @ gain)[state == home].max()))
