"""Tabulate a law that is given as a function."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import islice
from numbers import Integral
from operator import getitem
from typing import Any

import numpy as np

from pmdp.errors import InputError, located, notify
from pmdp.problem.base import Given, Law, Problem, with_beginning
from pmdp.problem.between import as_range
from pmdp.problem.bins import is_density, least_overlap
from pmdp.problem.density import BinnedLaw
from pmdp.problem.finite import LABEL_FIELDS, FiniteProblem
from pmdp.problem.indexed import tabulate_indexed
from pmdp.problem.limits import LIMITS, require_within
from pmdp.problem.range_problem import IndexedLaw, RangeProblem, outline_points, spread_shares
from pmdp.problem.tabulation import Outcomes, place, tabulate, warn_if_revealing
from pmdp.problem.values import flag, listed
from pmdp.runtime.progress import progress
from pmdp.text.labels import Label, as_label, distinct_labels, find_label, label_text

_ORDER = "the reward comes second here, and the next state third; Gymnasium has them the other way"
_FURTHER_VALUES = (0, 64, 256, 1024)
_NEAR = 0.7  # the affinity of two laws that are 1.7 standard deviations apart
_PLAIN = frozenset((int, str, tuple))


def from_function(*given: Any, **settings: Any) -> Problem:
    """`tabulate_law`, with warnings of the slips that are easy to make in a law of one's own."""
    problem = tabulate_law(*given, **settings, suspicious=True)
    unused = np.setdiff1d(np.arange(len(problem.actions)), problem.pair_action)
    if len(unused):
        notify(
            f"the law yields nothing for action {label_text(problem.actions[unused[0]])} anywhere"
        )
    return warn_if_revealing(problem) if isinstance(problem, FiniteProblem) else problem


def tabulate_law(
    law: Law,
    thetas: Any,
    states: Iterable[Any],
    actions: Iterable[Any],
    *,
    prior: object,
    initial_state: object,
    rewards_seen: object,
    suspicious: bool = False,
) -> Problem:
    """The problem in which `law(theta, state, action)` yields (probability, reward, next_state).

    `thetas` is a list or a range.
    """
    if span := as_range(thetas):
        # An indexed law has the same outcomes everywhere, so its corners show them all.
        along = 2 if isinstance(law, IndexedLaw) else None
        thetas = list(map(span.label, outline_points(span, along)))
    given = (
        _bounded("thetas", "parameters", thetas),
        _bounded("states", "states", states),
        _bounded("actions", "actions", actions),
    )
    labels = [distinct_labels(*each) for each in zip(LABEL_FIELDS, given, strict=True)][1]
    require_within("table entries", len(given[0]) * len(labels))
    if isinstance(law, IndexedLaw) and law.copies and flag("rewards_seen", rewards_seen):
        indexed = tabulate_indexed(law, *given, on_range=bool(span))
        if indexed is not None:
            whole = RangeProblem.of(indexed, span, law, given[1:]) if span else indexed
            return with_beginning(whole, prior, initial_state)
    with located(f"thetas {span}") if span else nullcontext():
        try:
            outcomes = _call_law(law, labels, *given)
        except _HasDensity:
            law = BinnedLaw(law, span or given[0], *given[1:])
            if flag("rewards_seen", rewards_seen):
                _choose_bins(law, given[0])
            outcomes, suspicious = _call_law(law, labels, *given), False
        problem = tabulate(*given, outcomes, rewards_seen)
    if isinstance(law, BinnedLaw) and problem.rewards_seen:
        pairs = list(zip(problem.pair_state, problem.pair_action, strict=True))
        means = np.array(
            [[law.mean(k, given[1][s], given[2][a]) for s, a in pairs] for k in given[0]]
        )
        problem = replace(problem, given_means=means, bins=law)
    if suspicious and _looks_swapped(law, outcomes, labels, given):
        message = "the law's rewards look more like states than its next states do"
        notify(f"{message}: {_ORDER}")
    if span:
        return with_beginning(RangeProblem.of(problem, span, law, given[1:]), prior, initial_state)
    return with_beginning(problem, prior, initial_state)


def in_bins_of(problem: Problem, truth: Problem) -> Problem:
    """`truth`, with its densities in the bins of an agent that believes `problem`."""
    ours, theirs = problem.bins, truth.bins
    if ours is None or theirs is None or ours is theirs or not truth.rewards_seen:
        return truth
    return with_law(truth, theirs.with_bins_of(ours))


def with_law(problem: Problem, law: BinnedLaw) -> Problem:
    """`problem`, in the bins of `law`."""
    return tabulate_law(
        law,
        law.thetas,
        law.states,
        law.actions,
        prior=problem.prior,
        initial_state=problem.initial_state,
        rewards_seen=True,
    )


class _HasDensity(Exception):
    """A law yielded a reward with a density, and must be called through `BinnedLaw`."""


def _choose_bins(law: BinnedLaw, thetas: Given) -> None:
    """On a range, add values until each is so near another that none between them is missed."""
    span = as_range(law.thetas)
    if span is None:
        law.choose_bins(thetas)
        return
    low, high = span.ends
    for count in _FURTHER_VALUES if len(low) == 1 else _FURTHER_VALUES[1:]:
        points = span.inside(low + (high - low) * spread_shares(count, len(low)))
        affinity, laws = law.choose_bins([*thetas, *map(span.label, points)])
        if affinity > _NEAR:
            break
    # A narrow part of a mixture gets only the notice: saved samplers rely on the bins as they are.
    mixed = (each for each in laws if max(map(len, each)) > 1)
    if affinity > _NEAR and all(least_overlap(each) > _NEAR / 2 for each in mixed):
        return
    message = f"thetas {span} is so wide, beside the spread of a reward, that its bins may lose "
    notify(message + "over 1% of the information; narrow the range")


def _bounded(key: str, limit: str, values: Iterable[Any]) -> Given:
    """List `values` without ever holding more of them than the limit allows."""
    if isinstance(values, Sized):
        require_within(limit, len(values))
    elif isinstance(values, Iterable):
        values = list(islice(values, LIMITS[limit] + 1))
        require_within(limit, len(values))
    return listed(key, list(values) if isinstance(values, dict) else values)


class _Positions(dict[Any, int]):
    """The position of each state, remembered for every spelling that has been looked up."""

    def __init__(self, labels: tuple[Label, ...]):
        super().__init__((label, s) for s, label in enumerate(labels))
        self.labels = labels

    def __missing__(self, label: Label) -> int:
        if isinstance(label, int | str):
            raise KeyError(label)
        try:
            return self.setdefault(label, find_label("", label, self.labels))
        except InputError:
            raise KeyError(label) from None


def _call_law(
    law: Law, labels: tuple[Label, ...], thetas: Given, states: Given, actions: Given
) -> Outcomes:
    position = _Positions(labels)
    position.update((as_label(state), s) for s, state in enumerate(states))
    indices, numbers = array("q"), array("d")
    most = 2 * LIMITS["table entries"]
    for k, theta in enumerate(progress(thetas, "tabulating")):
        for s, state in enumerate(states):
            for a, action in enumerate(actions):
                for outcome in _outcomes(law, theta, state, action):
                    try:
                        chance, reward, target = outcome
                        if chance == 0:  # a law may step off the edge with probability 0
                            continue
                        numbers.extend((reward, chance))
                        known = type(target) in _PLAIN and target in position
                        indices.extend((k, s, a, position[target if known else as_label(target)]))
                    except (KeyError, TypeError, ValueError) as error:
                        if isinstance(outcome, tuple | list) and any(map(is_density, outcome[1:2])):
                            raise _HasDensity from None
                        cause = _fault(outcome, isinstance(error, KeyError), position)
                        raise InputError(f"{place(theta, state, action)}: {cause}") from None
                    if len(numbers) > most:
                        require_within("table entries", len(numbers) // 2)
    return Outcomes(*np.reshape(indices, (-1, 4)).T, *np.reshape(numbers, (-1, 2)).T)


def _outcomes(law: Callable[..., Any], *where: object) -> Iterator[Any]:
    outcomes = law(*where)
    returned = yield from outcomes if isinstance(outcomes, np.ndarray) else outcomes or ()
    if returned is not None:  # Python would drop it, and the action with it
        raise InputError(f"{place(*where)}: the law returned {returned!r}; it must yield outcomes")


def _fault(outcome: Any, unknown_state: bool, position: _Positions) -> str:
    cause = f"expected (probability, reward, next_state); got {outcome!r}"
    with suppress(TypeError, LookupError, InputError):
        if unknown_state:
            cause = f"next state {tuple(outcome)[2]!r} is not among the states"
        if len(outcome) == 4:
            cause += "; for Gymnasium's four-tuples, use Problem.from_gymnasium"
        elif as_label(outcome[1]) in position:
            cause += f"; note that {_ORDER}"
    return cause


def _looks_swapped(
    law: Law, outcomes: Outcomes, states: tuple[Label, ...], given: tuple[Given, Given, Given]
) -> bool:
    """Whether the rewards are states, and reach more of them or have their type."""
    rewards = set(np.unique(outcomes.reward).tolist())
    if not rewards or not rewards <= set(states):
        return False
    if len(rewards) > len(np.unique(outcomes.next_state)):
        return True
    first = np.array([outcomes.theta, outcomes.state, outcomes.action])[:, 0]
    _, reward, target = next(_outcomes(law, *map(getitem, given, first)))
    return isinstance(reward, Integral) and isinstance(target, float) and type(states[0]) is int
