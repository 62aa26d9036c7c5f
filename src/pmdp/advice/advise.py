"""From a log of what happened: the posterior, whether the model fits, and what to do now."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pmdp.advice.display import Section, sections
from pmdp.advice.evidence import evidence_of
from pmdp.advice.findings import Inference, infer
from pmdp.advice.log_wording import capacity_reached
from pmdp.advice.logs.log import LogSource, read_log
from pmdp.advice.shop import Read, infer_for_shop, of_next_weekday, what_was_read
from pmdp.agents.agent import Agent, agent_name
from pmdp.arrays import Floats
from pmdp.errors import Caveat, InputError, notify
from pmdp.inference.estimate import COLUMNS, as_frame, as_series, marginals
from pmdp.problem.base import Problem, require_problem
from pmdp.problem.finite import LIKELIHOODS
from pmdp.problem.values import one_of
from pmdp.solver.solution import solve_finite
from pmdp.text.display import sections_html, sections_text
from pmdp.text.labels import Label, label_text

if TYPE_CHECKING:
    import pandas as pd


class Option(NamedTuple):
    """An available action, as the posterior sees it."""

    action: Label
    chance_optimal: float
    expected_gap: float


@dataclass(frozen=True, eq=False, repr=False)
class Advice:
    """What a log says about a problem. If it does not fit, the rest is not to be trusted."""

    problem: Problem
    inference: Inference
    rows: int
    state: Label
    action: Label
    agent: str
    options: tuple[Option, ...]
    read: Read | None = None  # for a shop

    @property
    def fits(self) -> bool:
        """Whether the model could have produced the log."""
        return not self.findings

    @property
    def findings(self) -> tuple[str, ...]:
        """Where the log and the model differ most. Empty if it fits."""
        return tuple(self.inference.findings)

    @property
    def notes(self) -> tuple[str, ...]:
        """Reasons not to take the posterior at face value, even if the model fits."""
        return tuple(self.inference.notes)

    @property
    def weights(self) -> Floats:
        """(K,): `posterior`, without its index."""
        return self.inference.weights

    @property
    def posterior(self) -> pd.Series:
        """The probability of each parameter, indexed by theta. It can be given as a `prior`.

        On a range, it is a few hundred weighted draws from the posterior.
        """
        return as_series(self.inference.problem, self.weights)

    @property
    def estimate(self) -> pd.DataFrame | None:
        """Each unknown's mean, sd, and central 95% from low to high. None unless θ is numeric."""
        return as_frame(self.inference.estimate)

    @property
    def on_list(self) -> bool:
        """Whether the posterior is on the problem's own list of parameters, and not on draws."""
        return self.inference.problem is self.problem

    def to_dict(self) -> dict[str, Any]:
        """What `pmdp advise --json` prints."""
        found = self.inference
        posterior = estimate = parts = read = None
        if self.on_list:
            posterior = _by_name(self.inference.problem.thetas, self.weights)
            parts = [
                _by_name(*each) for each in marginals(self.inference.problem, self.weights)
            ] or None
        if found.estimate is not None:
            estimate = [dict(zip(COLUMNS, row, strict=True)) for row in found.estimate.tolist()]
        if self.read:
            read = asdict(self.read) | {"closed": list(self.read.closed)}
            read |= {key: x.isoformat() for key, x in read.items() if isinstance(x, date)}
        return {
            "read": read,
            "posterior": posterior,
            "marginals": parts,
            "estimate": estimate,
            **{key: getattr(self, key) for key in ("fits", "state", "action", "agent", "rows")},
            "findings": found.findings.copy(),
            "notes": found.notes.copy(),
            "options": [option._asdict() for option in self.options],
        }

    def sections(self) -> list[Section]:
        """Paragraphs for people, each with a table, which may be empty, under a row of titles."""
        return sections(self)

    def __repr__(self) -> str:
        return sections_text(self.sections())

    def _repr_html_(self) -> str:
        return sections_html(self.sections())


def _by_name(values: tuple[Label, ...], weights: Floats) -> dict[str, float]:
    return dict(zip(map(label_text, values), weights.tolist(), strict=True))


def advise(
    problem: Problem,
    log: LogSource,
    *,
    agent: Any = "thompson",
    likelihood: str = "joint",
    columns: Mapping[str, str] | None = None,
    by: str | None = None,
    good: str | int | None = None,
) -> Advice:
    """From a log of what happened: the posterior, whether the model fits, and what to do now.

    Parameters
    ----------
    problem
        The model of the system.
    log
        A path or a DataFrame with the columns state, action, reward and next_state. The last two
        may be missing, and rows need not join up. An inventory of one good also takes a till's
        stock, delivered and sold.
    agent
        Who chooses the action, in the state that the newest row leaves.
    likelihood
        What the posterior learns from: "joint", "reward" or "transition".
    columns
        The columns that have other headers, as in {"state": "level"}.
    by
        With "weekday", for a perishable good: learn only from the rows of the weekday on which the
        shop opens next, and order for that day.
    good
        The name or number of the good whose rows are to be read, from an export of several.

    Returns
    -------
    Advice
        Print it, or look at `fits`, `findings`, `estimate`, `state`, `action` and `read`. The same
        log always gives the same advice.

    Examples
    --------
    >>> import pandas as pd, pmdp
    >>> shop = pmdp.inventory(capacity=10, orders="any", perishable=True)
    >>> till = pd.DataFrame({"delivered": [8, 8, 6, 8], "sold": [5, 7, 6, 4]})
    >>> advice = pmdp.advise(shop, till, agent="least_gap")
    >>> advice.fits, advice.action
    (True, 4)
    """
    require_problem(problem)
    name = agent_name(agent) or getattr(agent, "__name__", str(agent))
    likelihood = one_of("likelihood", likelihood, LIKELIHOODS)
    shop, chosen, order_for = problem.good, _good_name(problem, good), None
    _check_by(problem, by)
    entries = read_log(problem, log, columns, chosen)
    if shop and by:
        entries, order_for = of_next_weekday(problem, shop, entries)
    record = evidence_of(problem, entries)
    random, s = np.random.default_rng(record.seed), record.state
    if shop:
        found = infer_for_shop(problem, shop, entries, record, likelihood, random)
        read = what_was_read(shop, entries, record, chosen, order_for)
    else:
        found, read = infer(problem, record, likelihood, random), None
    solution, weights = solve_finite(found.problem), found.weights
    action = Agent(solution, agent, likelihood).act(weights, s, record.length, random)
    is_quantity = isinstance(action, int) and action > 0
    if shop and is_quantity and shop.shelf(s, action) == shop.capacity:
        found = replace(found, notes=[*found.notes, capacity_reached(shop)])
    options = []
    for m in range(*problem.state_offsets[s : s + 2]):
        label, gap = problem.actions[problem.pair_action[m]], solution.action_gap[:, m]
        options.append(Option(label, float(weights[gap == 0].sum()), float(weights @ gap)))
    for note in found.notes:
        notify(note, Caveat)
    return Advice(
        problem, found, record.length, problem.states[s], action, name, tuple(options), read
    )


def _good_name(problem: Problem, good: object) -> str | None:
    if good is None:
        return None
    if not isinstance(good, str | int | np.integer) or not str(good).strip():
        raise InputError(f"good must be the name or number of one good; got {good!r}")
    if problem.good is None:
        raise InputError("good is for an inventory of one good; leave it out for this problem")
    return str(good).strip()


def _check_by(problem: Problem, by: object) -> None:
    if by is None:
        return
    one_of("by", by, ("weekday",))
    if problem.good is None or not problem.good.perishable:
        raise InputError(
            "advice by weekday is for an inventory of one perishable good, whose order serves a "
            "single day. Set perishable: true if nothing is kept overnight; for a good that keeps, "
            "add the rows up by week"
        )
