"""How a problem shows itself, in a terminal and in a notebook. No result depends on this."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pmdp.problem.prior import law_text
from pmdp.text.display import sections_html
from pmdp.text.labels import label_text, some

if TYPE_CHECKING:
    from pmdp.problem.base import Problem
    from pmdp.problem.finite import FiniteProblem
    from pmdp.problem.range_problem import RangeProblem


def finite_repr(problem: FiniteProblem) -> str:
    return _repr(problem, f"{len(problem.thetas):,} thetas")


def range_repr(problem: RangeProblem) -> str:
    return _repr(problem, f"thetas {problem.thetas!r}")


def finite_html(problem: FiniteProblem) -> str:
    uniform = problem.prior.min() == problem.prior.max()
    prior = "uniform" if uniform else some([f"{p:.3g}" for p in problem.prior])
    values = some(list(map(label_text, problem.thetas)))
    return _html(problem, (f"{len(problem.thetas):,} thetas", values), prior)


def range_html(problem: RangeProblem) -> str:
    return _html(problem, ("thetas", repr(problem.thetas)), prior_text(problem))


def prior_text(problem: RangeProblem) -> str:
    """The law of each unknown, as it is typed."""
    return ", ".join(map(law_text, problem.prior))


def _repr(problem: Problem, thetas: str) -> str:
    return f"<Problem: {thetas}, {len(problem.states):,} states, {len(problem.actions):,} actions>"


def _html(problem: Problem, thetas: tuple[str, str], prior: str) -> str:
    rows = [
        thetas,
        (f"{len(problem.states):,} states", some(list(map(label_text, problem.states)))),
        (f"{len(problem.actions):,} actions", some(list(map(label_text, problem.actions)))),
        ("prior", prior),
        ("initial state", label_text(problem.initial_state)),
        ("the agent sees", "reward and next state" if problem.rewards_seen else "next state only"),
    ]
    return sections_html([("", [("Problem", ""), *rows])])
