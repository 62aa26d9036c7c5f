"""The paper's three assumptions, checked for any problem.

1. Each optimal policy gives an ergodic unichain under its own parameter.
2. In some state s*, every optimal policy takes an informative action.
3. Consistent policies keep visiting s*: at a positive rate (`visits.py`), or path by path as the
   paper prints it (`pathwise.py`).
"""

from dataclasses import dataclass

import numpy as np

from pmdp.arrays import Indices
from pmdp.audit.assumptions.pairs import Divergences, RulingOut, divergences, ruling_out
from pmdp.audit.assumptions.pathwise import Pathwise, check_paths
from pmdp.audit.assumptions.visits import RateForm, RelaxedForm, VisitRates, Visits
from pmdp.audit.graph import Graph
from pmdp.audit.witness import Confusion, confusion
from pmdp.solver.chains import pair_matrix, period, recurrent_classes


@dataclass(frozen=True)
class Chain:
    """The shape of the chain that an optimal policy gives under its own parameter."""

    recurrent_states: list[int]  # the first state of each recurrent class
    period: int  # of the first class

    @property
    def ergodic(self) -> bool:
        return len(self.recurrent_states) == 1 and self.period <= 1


@dataclass(frozen=True)
class SpecialStates:
    """The states s* of Assumption 2."""

    states: Indices
    recurrent: bool  # some optimal policy keeps returning to one of them
    confusion: Confusion | None  # at the start, if there are none


@dataclass(frozen=True)
class Assumptions:
    """Every assumption, with its evidence or witness."""

    chains: list[Chain]  # for each parameter
    special: SpecialStates
    rate_form: RateForm
    pathwise: Pathwise
    pathwise_rates: VisitRates | None  # of the s* for which the printed form holds
    relaxed_form: RelaxedForm
    ruling_out: RulingOut | None  # what breaks absolute continuity
    divergences: Divergences

    @property
    def holds(self) -> bool:
        """Whether all three hold, the third in its rate form."""
        return all(chain.ergodic for chain in self.chains) and self.rate_form.holds


def check_assumptions(graph: Graph) -> Assumptions:
    """Check each assumption, and each form of the third."""
    chains, special = _chains(graph), _special_states(graph)
    visits = Visits(graph, special.states)
    rate_form = visits.check()
    pathwise = check_paths(graph, special.states, rate_form)
    pathwise_rates = None
    if pathwise.example and rate_form.rates:
        pathwise_rates = rate_form.rates
        if pathwise.example.state != pathwise_rates.state:
            pathwise_rates = visits.rates(pathwise.example.state)
    return Assumptions(
        chains=chains,
        special=special,
        rate_form=rate_form,
        pathwise=pathwise,
        pathwise_rates=pathwise_rates,
        relaxed_form=visits.check_relaxed(),
        ruling_out=ruling_out(graph),
        divergences=divergences(graph),
    )


def _chains(graph: Graph) -> list[Chain]:
    problem, by_habit = graph.problem, []
    for k in np.unique(graph.habit, return_index=True)[1]:
        chain = pair_matrix(problem, problem.probability[k])[graph.solution.choice[k]]
        classes = recurrent_classes(chain)
        members = np.flatnonzero(classes == 0)
        firsts = [int(np.argmax(classes == each)) for each in range(classes.max() + 1)]
        by_habit.append(Chain(firsts, period(chain[members][:, members])))
    return [by_habit[habit] for habit in graph.habit]


def _special_states(graph: Graph) -> SpecialStates:
    states = np.flatnonzero(graph.informative[graph.solution.choice].all(axis=0))
    if not len(states):
        return SpecialStates(states, False, confusion(graph.solution, *_worst_confusion(graph)))
    recurrent = any(
        graph.states_of(each)[states].any()
        for k in range(len(graph.table))
        for each in graph.classes(k)
    )
    return SpecialStates(states, recurrent, None)


def _worst_confusion(graph: Graph) -> tuple[int, int, int]:
    """An action at the start and two parameters that it confuses, at a cost if possible."""
    solution, best = graph.solution, (-1, 0, 0, 0)
    taken = solution.choice[:, graph.problem.start]
    pairs = np.unique(taken[~graph.informative[taken]])
    for k in range(len(taken)):
        met = graph.states_of(graph.met(k, k))
        costly = solution.action_gap[k, solution.choice[:, met]].any(axis=1)
        score = graph.alike(k)[:, pairs] * (1 + (pairs == taken[k]) + 2 * costly[:, None])
        score[k] = 0
        rival, place = np.unravel_index(score.argmax(), score.shape)
        best = max(best, (score.max(), int(pairs[place]), k, int(rival)), key=lambda x: x[0])
        if best[0] == 4:
            break
    return best[1:]
