"""How a solution shows itself, in a terminal and in a notebook. No result depends on this."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from pmdp.text.display import sections_html, sections_text
from pmdp.text.labels import label_text, some
from pmdp.text.policies import policy_text

if TYPE_CHECKING:
    from pmdp.solver.cuts import RangeSolution
    from pmdp.solver.solution import Policies, Solution

_MOST_ROWS, _MOST_PIECES = 12, 40


def policy_words(solution: Policies, k: int) -> str:
    problem = solution.problem
    actions = [problem.actions[a] for a in problem.pair_action[solution.choice[k]]]
    return policy_text(problem.states, actions)


def solution_repr(solution: Solution) -> str:
    pairs = zip(solution.problem.thetas, solution.gain, strict=True)
    gains = [f"{gain:.6g} at {label_text(theta)}" for theta, gain in pairs]
    return f"<Solution: gain {some(gains)}>"


def solution_html(solution: Solution) -> str:
    problem, count = solution.problem, len(solution.gain)
    shown = sorted({round(i * (count - 1) / (_MOST_ROWS - 1)) for i in range(_MOST_ROWS)})
    rows = [
        (label_text(problem.thetas[k]), f"{solution.gain[k]:.6g}", solution.policy_text(k))
        for k in shown
    ]
    note = f"{len(shown)} of {count:,} parameters; to_frame() has them all."
    table = [("theta", "gain", "optimal policy"), *rows]
    return sections_html([("", table), (note if len(shown) < count else "", [])])


def range_text(solution: RangeSolution) -> str:
    return sections_text(_sections(solution))


def range_html(solution: RangeSolution) -> str:
    return sections_html(_sections(solution))


def places(solution: RangeSolution) -> list[str]:
    """Where each piece lies, in as few digits as tell the pieces apart."""
    if solution.cuts is None:
        return [f"near ({', '.join(f'{x:.3g}' for x in point)})" for point in solution.middles]
    digits = (
        int(np.ceil(np.log10(np.abs(solution.edges).max() / np.diff(solution.edges).min()))) + 1
    )
    ends = [label_text(float(f"{x:.{max(digits, 4)}g}")) for x in solution.edges]
    return [f"from {low} to {high}" for low, high in pairwise(ends)]


def method(solution: RangeSolution) -> str:
    """How the pieces were found, and what that can miss."""
    if solution.cuts is None:
        return (
            f"These are the policies of {solution.scanned} evenly spread draws from the prior, "
            "so one with less than about 1% of the prior may be missing."
        )
    spacing, where = np.ptp(solution.edges) / solution.scanned, "wherever"
    if solution.problem.prior[0] is not None:
        where = "where the prior is dense, and wherever"
    return (
        f"The range was scanned in steps of {spacing:.2g}, and more finely {where} an action "
        "came close to being optimal. A narrower interval is missed if the law changes there "
        "so abruptly that it leaves no trace a step away."
    )


def _sections(solution: RangeSolution) -> list[tuple[str, list[tuple[str, ...]]]]:
    rows = [
        (place, f"{solution.shares[k]:.3f}", solution.policy_text(k))
        for k, place in enumerate(places(solution)[:_MOST_PIECES])
    ]
    note = method(solution)
    if more := len(solution.shares) - len(rows):
        note = f"to_frame() has {more:,} more. {note}"
    title = f"Optimal policies for theta {solution.problem.thetas}"
    return [(title, [("theta", "prior", "policy"), *rows]), (note, [])]
