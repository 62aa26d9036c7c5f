"""Read a problem from tabular Gymnasium environments, without importing Gymnasium."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pmdp.errors import InputError, located, notify
from pmdp.problem.base import Endings
from pmdp.problem.finite import FiniteProblem, as_finite, mean_reward
from pmdp.problem.law import tabulate_law
from pmdp.problem.tabulation import place, warn_if_revealing
from pmdp.text.labels import Label, as_label, find_label, label_text

_FORM = "env.unwrapped.P[state][action], a list of (probability, next_state, reward, terminated)"


def read(environments: object, initial_state: object, rewards_seen: bool) -> FiniteProblem:
    """The continuing task behind `Problem.from_gymnasium`."""
    if not isinstance(environments, Mapping) or not environments:
        raise InputError(
            f"expected a dict from each theta to its environment; got {environments!r}"
        )
    models: dict[object, dict[object, dict[object, Any]]] = {}
    starts = {}
    for theta, environment in environments.items():
        with located(f"theta {label_text(as_label(theta))}"):
            inner = getattr(environment, "unwrapped", environment)
            models[theta] = {s: _indexed(x) for s, x in _indexed(getattr(inner, "P", None)).items()}
            states = list(next(iter(models.values())))
            if set(models[theta]) != set(states):
                raise InputError("its states are not those of the first environment")
            starts[theta] = _starts(inner, states, initial_state)

    def law(theta: Label, state: Label, action: Label) -> Iterator[tuple[float, float, object]]:
        for outcome in models[theta][state].get(action, ()):
            if not isinstance(outcome, tuple | list) or len(outcome) != 4:
                raise InputError(
                    f"{place(theta, state, action)}: expected {_FORM}; got {outcome!r}"
                )
            chance, target, reward, ends = outcome
            if ends and not starts[theta]:
                raise InputError(
                    f"{place(theta, state, action)}: an episode ends, but the environment has no "
                    "initial_state_distrib; give it one, or give initial_state"
                )
            for after, share in starts[theta].items() if ends else [(target, 1)]:
                yield chance * share, reward, after

    actions = dict.fromkeys(a for model in models.values() for x in model.values() for a in x)
    first = next(iter(starts.values()))
    if initial_state is None and first:
        initial_state = max(first, key=first.__getitem__)
    tabulated = tabulate_law(
        law,
        models,
        states,
        actions,
        prior=None,
        initial_state=initial_state,
        rewards_seen=rewards_seen,
    )
    problem = warn_if_revealing(as_finite(tabulated))
    tables = (problem.probability, mean_reward(problem))
    if len(models) > 1 and not any(np.ptp(table, axis=0).any() for table in tables):
        notify(
            "the environments have the same table, env.unwrapped.P, so there is nothing to learn; "
            "what a wrapper or step() adds, such as Taxi's fickle passenger, is not in that table"
        )
    position = {state: s for s, state in enumerate(states)}
    pairs = zip(problem.pair_state, problem.pair_action, strict=True)
    given = [(states[s], list(actions)[a]) for s, a in pairs]
    endings = [  # for each theta: the pairs that can end an episode, with the terminal states
        [
            (m, position.get(target, -1))
            for m, (state, action) in enumerate(given)
            for chance, target, _, ends in model[state][action]
            if ends and chance
        ]
        for model in models.values()
    ]
    if not any(endings):
        return problem
    _warn_if_endless(problem, [[m for m, _ in each] for each in endings])
    laws = np.array([[law.get(state, 0.0) for state in states] for law in starts.values()])
    moves = np.unique([m * len(states) + t for each in endings for m, t in each if t >= 0])
    shared = not np.ptp(laws, axis=0).any()
    return replace(problem, endings=Endings(moves, laws.sum(axis=0) / laws.sum(), shared))


def _warn_if_endless(problem: FiniteProblem, ending_pairs: list[list[int]]) -> None:
    """An episodic task may reward its goal only by ending the costs, which a restart undoes."""
    from scipy.sparse.csgraph import breadth_first_order, dijkstra

    from pmdp.solver.chains import pair_matrices
    from pmdp.solver.solve import solve

    try:
        policies = solve(problem).choice
    except InputError:  # which is for whoever solves it to report
        return
    for k, transition in enumerate(pair_matrices(problem)):
        chain = transition[policies[k]] > 0
        ends = np.flatnonzero(np.isin(policies[k], ending_pairs[k]))
        reached = breadth_first_order(chain, problem.start, return_predecessors=False)
        steps = dijkstra(chain.T, indices=ends, min_only=True)[reached] if len(ends) else np.inf
        if ending_pairs[k] and np.isinf(steps).any():
            notify(
                f"under theta {label_text(problem.thetas[k])}, the optimal policy never ends an "
                "episode, or stops doing so. We maximise the reward per step over an endless run "
                "of episodes, in which reaching the goal must pay more than staying put: add a "
                "reward for it to env.unwrapped.P"
            )
            return


def _indexed(table: object) -> dict[object, Any]:
    if isinstance(table, Mapping):
        return dict(table)
    if isinstance(table, list | tuple):
        return dict(enumerate(table))
    raise InputError(f"the environment is not tabular: it needs {_FORM}")


def _starts(
    environment: object, states: list[object], initial_state: object
) -> dict[object, float]:
    """The law of the state in which an episode begins. Empty if that is not known."""
    # The second is the name that Gym's DiscreteEnv gave it.
    law = getattr(environment, "initial_state_distrib", getattr(environment, "isd", None))
    if law is None:
        if initial_state is None:
            return {}
        return {states[find_label("initial_state", initial_state, list(map(as_label, states)))]: 1}
    law = np.ravel(law)
    if len(law) != len(states):
        raise InputError(f"initial_state_distrib has {len(law)} entries, for {len(states)} states")
    # Its positions are the states' numbers, in whatever order P lists them.
    order = range(len(law)) if set(states) == set(range(len(law))) else states
    return {order[s]: float(law[s]) for s in np.flatnonzero(law).tolist()}
