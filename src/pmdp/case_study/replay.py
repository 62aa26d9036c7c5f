"""Play a recorded series of demand through an inventory, with an agent that sees only its sales."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pmdp.advice.logs.counts import rounded
from pmdp.agents.agent import class_of, refuse_batched, require_call
from pmdp.agents.sampler import ThompsonSampler
from pmdp.errors import InputError
from pmdp.problem.base import Problem
from pmdp.problem.values import listed, whole
from pmdp.text.labels import find_label

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("state", "action", "reward", "next_state", "demand", "sold")


def replay(
    problem: Problem,
    demand: ArrayLike,
    agent: str | Callable[..., Any] = "thompson",
    seed: int = 1,
    *,
    likelihood: str = "joint",
) -> pd.DataFrame:
    """Play recorded demand through a shop, in which an agent orders and sees only its sales.

    Parameters
    ----------
    problem
        An `inventory` of one good.
    demand
        A whole number for each day, as a list, an array or a Series. Fractions on up to a tenth of
        the days are rounded, with a notice.
    agent
        A built-in name, a function or a class, as for `simulate`. It is told its reward and the
        next state, and never the demand.
    seed
        Of the agent's random numbers.
    likelihood
        "joint" or "product", as for `ThompsonSampler`.

    Returns
    -------
    DataFrame
        A row for each day, with the columns state, action, reward, next_state, demand and sold.
        A Series lends it its index.

    Examples
    --------
    >>> import pmdp
    >>> shop = pmdp.inventory(capacity=5, orders=[5], perishable=True)
    >>> pmdp.replay(shop, [4, 7, 2])["sold"].tolist()
    [4, 5, 2]
    """
    import pandas as pd

    good = problem.good if isinstance(problem, Problem) else None
    if good is None:
        raise InputError(
            f"replay needs a problem from pmdp.inventory, of one good; got {problem!r}"
        )
    index = demand.index if isinstance(demand, pd.Series) else None
    days = _days(demand, index)
    refuse_batched(agent)
    if callable(agent) and class_of(agent):
        require_call(agent, "an agent's class", ("problem", "rng"))
        player = agent(problem, np.random.default_rng(whole("seed", seed)))
        require_call(getattr(player, "act", None), "the agent's method act", ("state",))
        require_call(getattr(player, "observe", None), "the agent's method observe", _COLUMNS[:4])
    else:
        player = ThompsonSampler(problem, seed, likelihood=likelihood, agent=agent)

    state, rows = problem.start, []  # a state is its own position
    offered = [problem.actions_in(each) for each in problem.states]
    for day, wanted in enumerate(days, start=1):
        key = f"on day {day}, in state {state}, the agent's action"
        action = offered[state][find_label(key, player.act(state), offered[state])]
        sold = min(wanted, good.shelf(state, action))
        reward, after = good.results(state, action)[sold]
        player.observe(state, action, reward if problem.rewards_seen else None, after)
        rows.append((state, action, reward, after, wanted, sold))
        state = after
    return pd.DataFrame(rows, index=index, columns=_COLUMNS)


def _days(demand: object, index: pd.Index | None) -> list[int]:
    if len(shape := getattr(demand, "shape", ())) > 1:
        raise InputError(
            f"demand must be one column, with a number for each day; got shape {shape}"
        )
    days = listed("demand", demand)
    rows = range(len(days)) if index is None else index
    for row, value in zip(rows, days, strict=True):
        if not isinstance(value, Real) or not 0 <= float(value) < 2**53:
            raise InputError(
                f"demand must be a whole number, at least 0, on every day; row {row} has {value}"
            )
    return rounded("demand", np.array(days, np.float64), rows).tolist()
