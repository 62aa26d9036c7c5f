"""The paper's three assumptions, checked for any problem. Each check returns a record for JSON.

1. Each optimal policy gives an ergodic unichain under its own parameter.
2. In some state s*, every optimal policy takes an informative action.
3. Consistent policies keep visiting s*: at a positive rate (`visits.py`), or path by path as the
   paper prints it (`pathwise.py`).
"""

import numpy as np

from pmdp.arrays import Indices
from pmdp.audit.assumptions.pairs import absolute_continuity, pair_records
from pmdp.audit.assumptions.pathwise import check_paths
from pmdp.audit.assumptions.visits import Visits
from pmdp.audit.graph import Graph
from pmdp.audit.witness import Record, confusion, named
from pmdp.solver.chains import pair_matrix, period, recurrent_classes
from pmdp.text.labels import label_text


def check_assumptions(graph: Graph) -> Record:
    """Every assumption, with its evidence or witness. `holds` takes the third in its rate form."""
    problem = graph.problem
    special = np.flatnonzero(graph.informative[graph.solution.choice].all(axis=0))
    visits = Visits(graph, special)
    assumptions = {
        "assumption_1": _ergodicity(graph),
        "assumption_2": _special_states(graph, special),
        "assumption_3": visits.check(),
    }
    printed = check_paths(graph, special, assumptions["assumption_3"])
    if printed["holds"]:
        found = assumptions["assumption_3"]
        if printed["state"] != found["state"]:
            found = visits.rates(problem.states.index(printed["state"]))
            printed["message"] += f" {found['message']}"
        printed["least_rate"] = found["least_rate"]
    return {
        "holds": all(each["holds"] for each in assumptions.values()),
        "special_states": [problem.states[s] for s in special],
        **assumptions,
        "printed_assumption_3": printed,
        "relaxed_assumption_3": visits.check_relaxed(),
        "absolute_continuity": absolute_continuity(graph),
        "pairs": pair_records(graph),
    }


def _ergodicity(graph: Graph) -> Record:
    problem, shapes, faults = graph.problem, [], []
    for k in np.unique(graph.habit, return_index=True)[1]:
        chain = pair_matrix(problem, problem.probability[k])[graph.solution.choice[k]]
        classes = recurrent_classes(chain)
        members = np.flatnonzero(classes == 0)
        count, cycle = int(classes.max()) + 1, period(chain[members][:, members])
        shapes.append({"recurrent_classes": count, "period": cycle})
        here = f"Under {named(problem, k)}, state {label_text(problem.states[members[0]])}"
        if count > 1:
            other = label_text(problem.states[np.argmax(classes == 1)])
            faults.append(f"{here} and state {other} lie in separate recurrent classes.")
        elif cycle > 1:
            faults.append(f"{here} recurs with period {cycle}.")
    chains = [{"theta": x, **shapes[h]} for x, h in zip(problem.thetas, graph.habit, strict=True)]
    fine = "Each optimal policy gives one aperiodic recurrent class."
    return {"holds": not faults, "message": faults[0] if faults else fine, "chains": chains}


def _special_states(graph: Graph, special: Indices) -> Record:
    problem = graph.problem
    if len(special):
        names = ", ".join(label_text(problem.states[s]) for s in special[:5])
        more = f" and {len(special) - 5} more" if len(special) > 5 else ""
        where = f"state{'s' * (len(special) > 1)} {names}{more}"
        if not any(
            graph.states_of(each)[special].any()
            for k in range(len(graph.table))
            for each in graph.classes(k)
        ):
            where += ", to which no optimal policy keeps returning"
        return {"holds": True, "message": f"Every optimal action is informative in {where}."}
    witness = confusion(graph.solution, *_worst_confusion(graph))
    words = f"In every state some optimal action is uninformative. {witness['message']}"
    return {"holds": False, "message": words, "witness": witness}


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
