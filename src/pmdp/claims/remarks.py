"""What the paper's Examples 1 to 3 say about their models, tested on the built-in ones.

Each remark is about every setting, so a counterexample may change the problem's own. The build
solves the changed problem into the folder `remark`, so that the verdict leads to a file.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.audit.assumptions.pathwise import always, compare_paths
from pmdp.audit.graph import Graph, live_part
from pmdp.claims.check.assumptions import path_comparison_text
from pmdp.claims.examples import setting, turns_away
from pmdp.models.catalogue import PAPER_MODELS, build_problem
from pmdp.problem.finite import as_finite
from pmdp.results.claim import Claim, verdict_of
from pmdp.results.list_result import Result
from pmdp.solver.solution import Solution, solve_finite
from pmdp.text.labels import as_label, label_text

FOLDER = "remark"
_COSTS = np.outer(10.0 ** np.arange(-2, 13), [1, 2, 5]).ravel().round(2).tolist()
_CLAIMS = {
    "admission": ("empty_queue", "Opening an empty queue is optimal if βR ≥ h (Example 1)"),
    "inventory": ("empty_shelf", "Restocking an empty shelf is always optimal (Example 2)"),
    "pricing": ("empty_queue_price", "The empty queue always satisfies Assumption 2 (Example 3)"),
}


class NamedPolicy(NamedTuple):
    """Whether the μ̄ and s* that an example names satisfy Assumption 3 as printed."""

    holds: bool | None
    message: str


class Remark(NamedTuple):
    """An example's remark on the empty state, as tested with `changes` to the settings."""

    holds: bool | None
    words: str
    changes: dict[str, float]


def named_pairs(result: Result) -> Indices:
    """(S,): the example's μ̄, which opens every door, restocks every good, or is cheapest."""
    problem = result.solution.problem
    if result.model == "pricing":
        return always(problem, int(np.argmin(np.array(problem.actions))))
    return always(problem, len(problem.actions) - 1)


def named_policy(result: Result) -> NamedPolicy | None:
    """Assumption 3 as printed, with the μ̄ and s* = 0 of the model's example, if 0 is an s*."""
    problem = result.solution.problem
    special = map(as_label, result.audit["special_states"])
    if result.model not in PAPER_MODELS or problem.states[0] not in special:
        return None
    graph = Graph(live_part(result.solution), result.likelihood)
    found = compare_paths(graph, 0, named_pairs(result))
    general = result.audit["printed_assumption_3"]
    words = f"Example {PAPER_MODELS.index(result.model) + 1} names s* and μ̄. "
    words += path_comparison_text(problem, found)
    if (
        general["holds"]
        and as_label(general["state"]) == problem.states[0]
        and general["least_rate"]
    ):
        words += (
            " Over all consistent policies and parameters, the least long-run share of steps "
            f"spent in that state is {general['least_rate']:.2g}."
        )
    return NamedPolicy(found.holds, words)


def remark_claim(result: Result) -> Claim:
    """The row of `claims.csv`, for a problem that `is_example`."""
    key, claim = _CLAIMS[result.model]
    holds, words, changes = remark(result.model, result.settings, result.solution)
    changed = ", ".join(f"{name}: {value:g}" for name, value in changes.items())
    # Where the two actions tie, the policy names only the first, and the gaps show both.
    file = f"{FOLDER}/gaps.csv" if result.model == "admission" else f"{FOLDER}/policies.csv"
    return Claim(result.name, key, claim, verdict_of(holds), words, changed=changed, rests_on=file)


def remark(model: str, settings: Mapping[str, object], solution: Solution) -> Remark:
    test = {"admission": _empty_queue, "inventory": _empty_shelf, "pricing": _empty_queue_price}
    return test[model](settings, solution)


def solve_with(model: str, settings: Mapping[str, object]) -> Solution:
    return solve_finite(as_finite(build_problem(model, settings)))


def _gaps_when_empty(solution: Solution) -> Floats:
    """(K, actions): what each action loses in state 0, where all are available."""
    return solution.action_gap[:, : solution.problem.state_offsets[1]]


def _changed_gaps(model: str, settings: Mapping[str, object], **changes: object) -> Floats:
    return _gaps_when_empty(solve_with(model, {**settings, "prior": None, **changes}))


def _empty_queue(settings: Mapping[str, object], solution: Solution) -> Remark:
    """A customer admitted to an empty queue alone earns R - h/β, so the remark is true."""
    beta, cost, toll = (
        setting("admission", settings, key)
        for key in ("service_probability", "holding_cost", "toll")
    )
    edge, thetas = cost / beta, solution.problem.thetas
    ends = sorted({min(thetas), max(thetas)})
    at_edge = _changed_gaps("admission", settings, toll=edge, thetas=ends)
    losses = [at_edge[:, 1].max()]
    if toll >= edge:
        losses.append(_gaps_when_empty(solution)[:, 1].max())
    words = (
        "A customer who is served alone pays the toll R, and costs h a step for 1/β steps on "
        f"average, where β is the service probability. Here βR = {beta * toll:g} and h = {cost:g}. "
    )
    if max(losses) > 1e-9 * max(edge, toll):
        words += f"Yet opening an empty queue can earn {max(losses):.3g} less, in total."
        return Remark(False, words, {"toll": edge})
    words += "The solver finds opening optimal "
    if toll > edge:
        words += "here, and also "
    words += f"with a toll of {edge:.6g}, which makes βR equal to h."
    if not at_edge[:, 0].any():
        words += " With that toll closing is as good, so Assumption 2 depends on which is taken."
    return Remark(True, words, {"toll": edge})


def _empty_shelf(settings: Mapping[str, object], solution: Solution) -> Remark:
    """Try the problem itself, and then its slowest demand with ever dearer storage."""

    def loses(theta: object, cost: float, loss: float) -> str:
        return (
            f"With a mean demand of {theta:g} and a holding cost of {cost:g}, storage costs more "
            f"than sales gain: restocking an empty shelf earns {loss:.3g} less, in total, than "
            "leaving it empty."
        )

    thetas, own_cost = solution.problem.thetas, setting("inventory", settings, "holding_cost")
    losses = _gaps_when_empty(solution)[:, 1]
    if losses.any():
        return Remark(False, loses(thetas[losses.argmax()], own_cost, losses.max()), {})
    slowest, cost = min(thetas), own_cost
    for cost in [each for each in _COSTS if each > own_cost][:18]:
        if loss := _changed_gaps("inventory", settings, thetas=[slowest], holding_cost=cost)[0, 1]:
            words = f"It holds at this problem's own holding cost. {loses(slowest, cost, loss)}"
            return Remark(False, words, {"holding_cost": cost})
    words = f"No holding cost up to {cost:g} gave a counterexample; a larger one might."
    return Remark(None, words, {"holding_cost": cost})


def _empty_queue_price(settings: Mapping[str, object], solution: Solution) -> Remark:
    """Once h/β passes every price that customers accept, turning them all away is optimal."""
    problem = solution.problem
    attractive = ~turns_away(problem)[: len(problem.actions)]

    def loses(cost: float, gaps: Floats) -> str:
        return (
            f"With a holding cost of {cost:g}, which the example allows, the optimal price "
            f"({label_text(problem.actions[gaps.argmin()])}) turns everyone away from an empty "
            "queue, and so teaches nothing. A price that attracts customers earns at least "
            f"{gaps[attractive].min():.3g} less, in total."
        )

    for gaps in _gaps_when_empty(solution):
        if gaps[attractive].min():
            return Remark(False, loses(setting("pricing", settings, "holding_cost"), gaps), {})
    beta = setting("pricing", settings, "service_probability")
    edge = float(np.array(problem.actions)[attractive].max()) * beta
    cost = next((each for each in _COSTS if each > edge), 2 * edge)
    gaps = _changed_gaps("pricing", settings, thetas=[min(problem.thetas)], holding_cost=cost)[0]
    if gaps[attractive].min():
        words = f"It holds at this problem's own holding cost. {loses(cost, gaps)}"
        return Remark(False, words, {"holding_cost": cost})
    words = f"A holding cost of {cost:g} gave no counterexample; a larger one might."
    return Remark(None, words, {"holding_cost": cost})
