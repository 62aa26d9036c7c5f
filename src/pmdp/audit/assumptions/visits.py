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
from pmdp.audit.witness import Record
from pmdp.errors import InputError
from pmdp.problem.values import rounded
from pmdp.runtime.progress import progress
from pmdp.solver.bellman import MDP, optimise
from pmdp.solver.chains import occupancy, pair_matrix
from pmdp.text.labels import label_text

# The solver's tolerances are absolute, so it has few correct digits in a smaller gain.
_RESOLVED = 1e-5
# With no more transitions than this, long decimals are quicker than the solver.
_SMALL = 300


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

    def check(self) -> Record:
        """The rate form, for the most visited of the special states that satisfies it."""
        problem, special = self.graph.problem, self.special
        if not len(special):
            words = "There is no state s* to visit, because Assumption 2 fails."
            return {"holds": False, "message": words, "state": None, "least_rate": 0.0, "rates": []}
        if len(special) > 1:
            special = self._ranked[np.isin(self._ranked, special)]
        found = self._always_revisited(special)
        record = self.rates(int(special[0]) if found is None else found)
        if found is None:
            k = [each["rate"] for each in record["rates"]].index(0)
            actions = dict(record["rates"][k]["policy"])
            record["message"] = "Each s* can be avoided for ever by some consistent policy."
            for place in (problem.states[s] for s in self.graph.avoiding(k, special[:1])[:1]):
                record["message"] += (
                    f" Under θ = {label_text(problem.thetas[k])}, one that takes action "
                    f"{label_text(actions[place])} in state {label_text(place)} stops visiting "
                    f"state {label_text(record['state'])}."
                )
        return {"holds": found is not None, **record}

    def rates(self, state: int) -> Record:
        """Under each θ, the least long-run rate of visits to `state`, and a policy with it."""
        problem, support = self.graph.problem, row_numbers(self.graph.possible)
        avoided = [len(trap) for trap in self._traps(np.array([state]))]
        last: dict[int, Indices] = {}
        rates: list[Record] = []
        for k, part in enumerate(self._parts()):
            guess = last.get(support[k], part.mdp.first_pair)  # a neighbour's answer is close
            rate, last[support[k]] = _least_rate(part, state, guess, avoided[support[k]] > 0)
            pairs = part.pairs[last[support[k]]]
            places = zip(problem.pair_state[pairs], problem.pair_action[pairs], strict=True)
            policy = [[problem.states[s], problem.actions[a]] for s, a in places]
            rates.append({"theta": problem.thetas[k], "rate": rate, "policy": policy})
        worst = min(rates, key=lambda each: math.ulp(0) if each["rate"] is None else each["rate"])
        words = (
            f"Every consistent policy visits state {label_text(problem.states[state])} at a "
            f"long-run rate {_at_least(worst['rate'])}. "
            f"The rate is least under θ = {label_text(worst['theta'])}."
        )
        found = {"state": problem.states[state], "least_rate": worst["rate"], "rates": rates}
        return {"message": words, **found}

    def check_relaxed(self) -> Record:
        """The paper's sketch: any state s′ keeps being visited, and between visits an s* may be."""
        problem, special = self.graph.problem, self.special
        home = self._always_revisited(np.array([problem.start]))
        if home is None:
            home = self._always_revisited(self._ranked)
        if home is None:
            return {"holds": False, "message": "No state is revisited by every consistent policy."}
        name = label_text(problem.states[home])
        if any(map(len, self._traps(special))):
            words = f"A consistent policy can keep returning to state {name} and never meet an s*."
            return {"holds": False, "message": words}
        chance = 1.0 if home in special else min(_detour(x, home, special) for x in self._parts())
        known = chance if chance >= _RESOLVED else None
        words = f"Every consistent policy keeps returning to state {name}, " + (
            "which is itself an s*."
            if home in special
            else f"and meets an s* between visits with a probability {_at_least(known)}."
        )
        found = {"state": problem.states[home], "probability": known}
        return {"holds": True, "message": words, **found}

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
    if avoided or rate >= _RESOLVED:
        return 0.0 if avoided else rate, policy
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


def _at_least(value: float | None) -> str:
    if value is None:
        return "above 0, of a size that could not be resolved"
    return f"of at least {rounded(value * (1 + 1e-12), up=False):g}"
