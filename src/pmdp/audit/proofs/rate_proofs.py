"""The paper's three rates for one problem: each proved, refuted, or left open."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmdp.audit.graph import Graph
from pmdp.audit.proofs.learning import Learning, always_informed, longest_wait, prove_learning
from pmdp.audit.proofs.stalls import FLOOR, HARMONIC, KINDS, SLOW, Stall, dries_up, find_stalls
from pmdp.audit.witness import Record, named, place
from pmdp.problem.values import rounded
from pmdp.runtime.progress import progress
from pmdp.text.labels import label_text

RATES = {
    "informative_steps": "Informative steps grow linearly, with high probability (Proposition 1)",
    "exponential_error": "Posterior error falls exponentially",
    "bounded_regret": "Average regret is O(1/T)",
}
_ERROR = {
    SLOW: "falls more slowly than any exponential",
    HARMONIC: "falls so slowly that its sum over all t is infinite, as that of 1/t is",
    FLOOR: "never falls below a positive constant",
}


@dataclass(frozen=True)
class RateProofs:
    """What is proved under each truth. `bounds` holds a certificate's rows, if one was sought."""

    graph: Graph
    bounds: list[Record] | None = None

    @cached_property
    def learning(self) -> list[Learning]:
        truths = progress(range(len(self.graph.table)), "Proving the rates")
        return [prove_learning(self.graph, truth) for truth in truths]

    def unproved(self, rate: str, constant: str | None = None) -> list[int]:
        """The truths with neither a proof of a rate nor a certificate's `constant`."""
        return [
            k
            for k, proved in enumerate(self.learning)
            if not getattr(proved, rate)
            and not (self.bounds and constant and self.bounds[k][constant] is not None)
        ]

    @cached_property
    def stalls(self) -> list[Stall]:
        truths = progress(self.unproved("exponential", "b"), "Looking for stalls")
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
        found = ((truth, dries_up(self.graph, truth)) for truth in self.unproved("informed"))
        return next(((truth, pair) for truth, pair in found if pair is not None), None)

    @cached_property
    def holds(self) -> dict[str, bool | None]:
        """For each key of `RATES`: True if proved, False if refuted, and else None."""
        costly = self.worst is not None and bool(self.worst.losers)
        sides = (
            (self.unproved("informed"), self.dry),
            (self.unproved("exponential", "b"), self.worst),
            (self.unproved("bounded", "regret_bound"), costly),
        )
        return {
            key: True if not unproved else False if refuted else None
            for key, (unproved, refuted) in zip(RATES, sides, strict=True)
        }

    def rates(self) -> Record:
        """`holds`, with the evidence in words."""
        found = (self._informative_steps(), self._error(), self._regret())
        return {
            key: {"holds": self.holds[key], **evidence}
            for key, evidence in zip(RATES, found, strict=True)
        }

    def stall(self) -> Record | None:
        """The worst stall, what it costs, and what to do about it."""
        if self.worst is None:
            return None
        graph, problem, stall = self.graph, self.graph.problem, self.worst
        # Any action counts here, whether or not Thompson sampling would take it.
        home = np.arange(len(problem.states)) == problem.pair_state[stall.pair]
        onward = graph.reach(graph.possible[stall.truth], home)[problem.pair_state]
        separable = not graph.alike(stall.truth)[stall.rival, onward].all()
        bounded = self.holds["bounded_regret"]
        agent = "lookahead" if separable and not bounded else None
        cost = {
            True: "The stall costs nothing in the long run: regret stays bounded.",
            False: f"{self._loss()}.",
            None: "Whether regret stays bounded is not proved either way.",
        }[bounded]
        words = f"{self._error_under(stall)}. {cost}"
        if agent:
            words += " Try the agent lookahead, which values what an action teaches."
        elif not separable:
            words += (
                " No action tells the two apart from there, so no agent that uses this likelihood "
                "can."
            )
        return {
            "theta": problem.thetas[stall.truth],
            "rival": problem.thetas[stall.rival],
            **place(problem, stall.pair),
            "kind": stall.kind,
            "costly": None if bounded is None else not bounded,
            "agent": agent,
            "message": words,
        }

    def _informative_steps(self) -> Record:
        graph, problem = self.graph, self.graph.problem
        if self.dry:
            truth, pair = self.dry
            state, action = map(label_text, place(problem, pair).values())
            words = (
                f"Proved false under {named(problem, truth)}: its optimal policy settles on "
                f"uninformative actions, such as {action} in state {state}. With positive "
                "probability the share of informative steps tends to 0."
            )
        elif unproved := self.unproved("informed"):
            words = self._open(unproved, "a bound on the time spent on uninformative actions")
        elif (wait := longest_wait(graph)) is not None:
            eta = rounded(1 / (4 * wait), up=False)
            words = (
                "Proved: the chance of fewer than η·t informative steps among the "
                f"first t is at most 2·exp(-η·t), with η = {eta:g}."
            )
            return {"eta": eta, "message": words}
        else:
            words = "Proved, without its constants: " + (
                "no consistent policy can keep to uninformative actions."
                if all(always_informed(graph, k) for k in range(len(graph.table)))
                else "the truth is learned, and its policy keeps taking informative actions."
            )
        return {"eta": None, "message": words}

    def _error(self) -> Record:
        if self.worst:
            return {"message": f"Proved false. {self._error_under(self.worst)}."}
        if unproved := self.unproved("exponential", "b"):
            return {
                "message": self._open(unproved, "a bound on how far the posterior odds can drift")
            }
        if len(self.learning) == 1:
            return {"message": "One parameter has all the weight, so the error is 0."}
        if rates := self._constants("b", up=False):
            return {"message": f"Proved: it is at most a·exp(-b·t), where b is {rates}."}
        words = (
            "Proved, without constants: Thompson sampling keeps a chance, bounded away from 0, of "
            "telling the truth from the most probable wrong parameter within a few steps."
        )
        return {"message": words}

    def _regret(self) -> Record:
        if self.holds["bounded_regret"] is False:
            return {"message": f"Proved false. {self._loss()}."}
        if unproved := self.unproved("bounded", "regret_bound"):
            needed = "a bound on how often a wrong parameter is followed at a loss"
            return {"message": self._open(unproved, needed)}
        if ceilings := self._constants("regret_bound", up=True):
            return {"message": f"Proved: total regret never passes a ceiling of {ceilings}."}
        words = (
            "Proved, without a ceiling: each wrong parameter either loses its weight "
            "exponentially fast, or is followed at a loss only finitely often on average."
        )
        return {"message": words}

    def _error_under(self, stall: Stall) -> str:
        problem = self.graph.problem
        state, action = map(label_text, place(problem, stall.pair).values())
        return (
            f"Under {named(problem, stall.truth)}, posterior error {_ERROR[stall.kind]}: its own "
            f"policy settles on actions that cannot tell it from {named(problem, stall.rival)}, "
            f"such as {action} in state {state}"
        )

    def _loss(self) -> str:
        problem, losers = self.graph.problem, self.worst.losers if self.worst else ()
        under = " or ".join(
            [named(problem, k) for k in losers[:3]] + ["another"] * (len(losers) > 3)
        )
        return (
            f"Regret grows without bound under {under}, because a wrong parameter is never ruled "
            "out, and its policy keeps being followed at a loss"
        )

    def _open(self, truths: list[int], needed: str) -> str:
        more = f" and {len(truths) - 1} more" * (len(truths) > 1)
        return (
            f"Not proved either way under {named(self.graph.problem, truths[0])}{more}. No finite "
            f"run can settle it: that takes {needed}."
        )

    def _constants(self, name: str, up: bool) -> str:
        """The range of a certificate's constant over the parameters, or "" if one has none."""
        values = [row[name] for row in self.bounds or ()]
        if not values or None in values:
            return ""
        least, most = (f"{rounded(end(values), up=up):g}" for end in (min, max))
        return least if least == most else f"{least} to {most}, depending on θ"
