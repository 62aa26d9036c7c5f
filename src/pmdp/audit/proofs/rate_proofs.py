"""The paper's three rates for one problem: each proved, refuted, or left open."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmdp.audit.certificates.certify import Bound
from pmdp.audit.graph import Graph
from pmdp.audit.proofs.learning import Learning, always_informed, longest_wait, prove_learning
from pmdp.audit.proofs.stalls import KINDS, Stall, dries_up, find_stalls
from pmdp.runtime.progress import progress


@dataclass(frozen=True)
class RateProofs:
    """What is proved under each truth. `bounds` holds a certificate's rows, if one was sought."""

    graph: Graph
    bounds: list[Bound] | None = None

    @cached_property
    def learning(self) -> list[Learning]:
        truths = progress(range(len(self.graph.table)), "Proving the rates")
        return [prove_learning(self.graph, truth) for truth in truths]

    @cached_property
    def unproved_steps(self) -> list[int]:
        """The truths with no proof of Proposition 1."""
        return [k for k, proved in enumerate(self.learning) if not proved.informed]

    @cached_property
    def unproved_error(self) -> list[int]:
        """The truths with neither a proof of exponential error nor a certified rate."""
        truths = [k for k, proved in enumerate(self.learning) if not proved.exponential]
        return [k for k in truths if not self.bounds or self.bounds[k].b is None]

    @cached_property
    def unproved_regret(self) -> list[int]:
        """The truths with neither a proof of bounded regret nor a certified ceiling."""
        truths = [k for k, proved in enumerate(self.learning) if not proved.bounded]
        return [k for k in truths if not self.bounds or self.bounds[k].regret_bound is None]

    @cached_property
    def stalls(self) -> list[Stall]:
        truths = progress(self.unproved_error, "Looking for stalls")
        return [stall for truth in truths for stall in find_stalls(self.graph, truth)]

    @cached_property
    def worst(self) -> Stall | None:
        """The stall that matters most: one that is proved to cost, or else may."""
        gap, policy = self.graph.solution.action_gap, self.graph.policy

        def weight(stall: Stall) -> tuple[bool, bool, bool, int]:
            two = [stall.truth, stall.rival]
            own = stall.losers == (stall.truth,)
            return (
                bool(stall.losers),
                own,
                bool(gap[two][policy[two[::-1]]].any()),
                KINDS.index(stall.kind),
            )

        return max(self.stalls, key=weight, default=None)

    @cached_property
    def dry(self) -> tuple[int, int] | None:
        """A truth and a pair that refute Proposition 1."""
        found = ((truth, dries_up(self.graph, truth)) for truth in self.unproved_steps)
        return next(((truth, pair) for truth, pair in found if pair is not None), None)

    @cached_property
    def holds(self) -> dict[str, bool | None]:
        """For each of the three rates: True if proved, False if refuted, and else None."""
        costly = self.worst is not None and bool(self.worst.losers)
        return {
            "informative_steps": _decided(self.unproved_steps, refuted=self.dry is not None),
            "exponential_error": _decided(self.unproved_error, refuted=self.worst is not None),
            "bounded_regret": _decided(self.unproved_regret, refuted=costly),
        }

    @cached_property
    def wait(self) -> float | None:
        """A bound on the mean number of steps to an informative one, if one is found."""
        return longest_wait(self.graph)

    @property
    def always_informed(self) -> bool:
        """Whether no consistent policy can keep to uninformative pairs, under any truth."""
        return all(always_informed(self.graph, k) for k in range(len(self.graph.table)))

    def separable(self, stall: Stall) -> bool:
        """Whether any action can end a stall, whether or not Thompson sampling would take it."""
        graph, pair_state = self.graph, self.graph.problem.pair_state
        home = np.arange(len(graph.start)) == pair_state[stall.pair]
        onward = graph.reach(graph.possible[stall.truth], home)[pair_state]
        return not graph.alike(stall.truth)[stall.rival, onward].all()


def _decided(unproved: list[int], *, refuted: bool) -> bool | None:
    if not unproved:
        return True
    return False if refuted else None
