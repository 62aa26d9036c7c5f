"""What the paper's Examples 1 to 3 say about their models, tested on the built-in ones.

Each remark is about every setting, so a counter-example may change the problem's own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pmdp.arrays import Floats, Mask
from pmdp.audit.assumptions.pathwise import always, compare_paths
from pmdp.audit.graph import Graph, live_part
from pmdp.claims.check.assumptions import path_comparison_text
from pmdp.models.catalogue import PAPER_MODELS, build_problem, defaults
from pmdp.problem.finite import FiniteProblem, as_finite
from pmdp.results.claim import Claim, verdict_of
from pmdp.results.list_result import Result
from pmdp.solver.solution import Solution, solve_finite
from pmdp.text.labels import as_label

_COSTS = np.outer(10.0 ** np.arange(-2, 13), [1, 2, 5]).ravel().round(2).tolist()


class NamedPolicy(NamedTuple):
    """Whether the μ̄ and s* that an example names satisfy Assumption 3 as printed."""

    holds: bool | None
    message: str


def named_policy(result: Result) -> NamedPolicy | None:
    """Assumption 3 as printed, with the μ̄ and s* = 0 of the model's example, if 0 is an s*."""
    problem = result.solution.problem
    special = map(as_label, result.audit["special_states"])
    if result.model not in PAPER_MODELS or problem.states[0] not in special:
        return None
    # Open every door, restock every good, or set the lowest price.
    action = np.argmin(problem.actions) if result.model == "pricing" else len(problem.actions) - 1
    graph = Graph(live_part(result.solution), result.likelihood)
    found, general = (
        compare_paths(graph, 0, always(problem, int(action))),
        result.audit["printed_assumption_3"],
    )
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


def remarks(result: Result) -> Iterator[Claim]:
    """The example's remark on state 0, if the problem has the example's form."""
    problem = result.solution.problem
    if result.model not in PAPER_MODELS or isinstance(problem.thetas[0], tuple):
        return
    test = {"admission": _empty_queue, "inventory": _empty_shelf, "pricing": _empty_queue_price}
    yield from test[result.model](result)


def turns_away(problem: FiniteProblem) -> Mask:
    """(M,), in pricing: the pairs at which no customer joins the queue.

    They have the outcomes of a queue that is only served: it cannot grow, and its reward is sure.
    """
    pair, starts = problem.observation_pair, problem.offsets[:-1]
    grows = problem.next_state > problem.pair_state[pair]
    return ~np.logical_or.reduceat(grows | (problem.reward != problem.reward[starts][pair]), starts)


def _row(
    result: Result, key: str, claim: str, holds: bool | None, words: str, changed: str
) -> Claim:
    verdict = verdict_of(holds)
    return Claim(result.name, key, claim, verdict, words, changed=changed, rests_on="policies.csv")


def _gaps_when_empty(solution: Solution) -> Floats:
    """(K, actions): what each action loses in state 0, where all are available."""
    return solution.action_gap[:, : solution.problem.state_offsets[1]]


def _setting(result: Result, key: str) -> float:
    """A numeric setting of the problem: the first, if it has one for each class or good."""
    return float(np.ravel(result.settings.get(key, defaults(result.model)[key]))[0])


def _solved(result: Result, **changes: object) -> Floats:
    settings = {**result.settings, "prior": None, "initial_state": None, **changes}
    return _gaps_when_empty(solve_finite(as_finite(build_problem(result.model, settings))))


def _empty_queue(result: Result) -> Iterator[Claim]:
    """A customer admitted to an empty queue alone earns R - h/β, so the remark is true."""
    usual, thetas = defaults("admission"), result.solution.problem.thetas
    extras = ("opening_cost", "servers", "service_phases", "service_starts", "unknown")
    if any(result.settings.get(key, usual[key]) != usual[key] for key in extras):
        return
    beta, cost = _setting(result, "service_probability"), _setting(result, "holding_cost")
    toll, edge = _setting(result, "toll"), cost / beta
    at_edge = _solved(result, toll=edge, thetas=sorted({min(thetas), max(thetas)}))
    losses = [at_edge[:, 1].max()]
    if toll >= edge:
        losses.append(_gaps_when_empty(result.solution)[:, 1].max())
    words = (
        "A customer who is served alone pays the toll R, and costs h a step for 1/β steps on "
        f"average, where β is the service probability. Here βR = {beta * toll:g} and h = {cost:g}. "
    )
    if max(losses) > 1e-9 * max(edge, toll):
        holds = False
        words += f"Yet opening an empty queue can earn {max(losses):.3g} less, in total."
    else:
        holds = True
        words += "The solver finds opening optimal "
        if toll > edge:
            words += "here, and also "
        words += f"with a toll of {edge:.6g}, which makes βR equal to h."
        if not at_edge[:, 0].any():
            words += (
                " With that toll closing is as good, so Assumption 2 depends on which is taken."
            )
    claim = "Opening an empty queue is optimal if βR ≥ h (Example 1)"
    yield _row(result, "empty_queue", claim, holds, words, f"toll: {edge:.6g}")


def _empty_shelf(result: Result) -> Iterator[Claim]:
    """Look for a counter-example: the slowest demand, with ever dearer storage."""
    if not _setting(result, "price") > _setting(result, "unit_cost") > 0:
        return
    slowest, key = min(result.solution.problem.thetas), "empty_shelf"
    claim = "Restocking an empty shelf is always optimal (Example 2)"
    for cost in _COSTS[:18]:
        if loss := _solved(result, thetas=[slowest], holding_cost=cost)[0, 1]:
            words = (
                f"With a mean demand of {slowest:g} and holding_cost {cost:g}, storage costs more "
                f"than sales gain: restocking an empty shelf earns {loss:.3g} less, in total, "
                "than leaving it empty."
            )
            yield _row(result, key, claim, False, words, f"holding_cost: {cost:g}")
            return
    words = f"No holding_cost up to {cost:g} gave a counter-example; a larger one might."
    yield _row(result, key, claim, None, words, f"holding_cost: up to {cost:g}")


def _empty_queue_price(result: Result) -> Iterator[Claim]:
    """Once h/β passes every price that customers accept, turning them all away is optimal."""
    problem = result.solution.problem
    attractive = ~turns_away(problem)[: len(problem.actions)]
    if attractive.all() or not attractive.any():  # the example has prices of both kinds
        return
    edge = np.array(problem.actions)[attractive].max() * _setting(result, "service_probability")
    cost = next((each for each in _COSTS if each > edge), 2 * edge)
    gaps = _solved(result, thetas=[min(problem.thetas)], holding_cost=cost)[0]
    loss = gaps[attractive].min()
    words = (
        f"With holding_cost {cost:g}, which the example allows, the optimal price turns everyone "
        "away from an empty queue, and so teaches nothing. A price that attracts customers earns "
        f"at least {loss:.3g} less, in total."
        if loss
        else f"holding_cost {cost:g} gave no counter-example; a larger one might."
    )
    claim = "The empty queue always satisfies Assumption 2 (Example 3)"
    holds = False if loss else None
    yield _row(result, "empty_queue_price", claim, holds, words, f"holding_cost: {cost:g}")
