"""A log as a series of observations, and where it departs from the model.

The observations are those of the user's problem, unless the log shows something else: less, where
rewards are missing or rounded; or in a till's log the sales from any shelf. They are then those of
a second problem, with the same parameters and prior.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import kl_div

from pmdp.advice.logs.log import Log, LogSource, read_log
from pmdp.advice.logs.till import Till
from pmdp.advice.sales import Sales
from pmdp.arrays import Floats, Indices
from pmdp.errors import InputError, notify
from pmdp.models.inventory import selling
from pmdp.problem.base import Problem, sum_by_pair
from pmdp.problem.coarsening import merged, without_rewards
from pmdp.problem.law import tabulate_law
from pmdp.problem.limits import require_within
from pmdp.problem.observations import (
    find_observations,
    find_pairs,
    look_alike,
    nearest_observations,
    restarts,
)
from pmdp.problem.written import Intervals, as_written
from pmdp.readers.sheets.sheet import RowNames

_MOST_FINDINGS = 3

Cause = Literal["unavailable", "no move", "outside support", "other reward", "no weight"]


@dataclass(frozen=True)
class ImpossibleStep:
    """A row that no parameter allows. States and actions are positions among the labels."""

    row: object
    state: int
    action: int
    reward: float
    next_state: int
    cause: Cause
    nearest_reward: float  # of the model's for that move, if it has any


@dataclass(frozen=True)
class Oversold:
    """A row of a till's log that sold more than was there."""

    row: object
    shelf: int
    sold: int


@dataclass(frozen=True)
class Departure:
    """An observation that the log has too often, or too seldom."""

    observation: int
    count: int
    visits: int  # to its pair of state and action
    expected: float


@dataclass(frozen=True, eq=False)
class Evidence:
    """The rows of a log that some parameter allows, oldest first."""

    problem: Problem  # in whose terms they are told
    seen: Indices  # the observation of each row
    rows: RowNames  # what to call each row
    length: int  # of the whole log
    state: int  # the present one, as a position in the user's problem
    seed: list[int]  # a digest of the log. A fixed seed would repeat one draw, and never explore.
    impossible: tuple[ImpossibleStep | Oversold, ...]  # the first rows that were left out
    days: Indices | None  # of each row, if the log has dates with years
    till: bool = False  # whether states are shelves, and rewards the numbers sold
    rewards: Intervals | None = None  # where each row's reward lay, if rewards have a density

    @cached_property
    def counts(self) -> Indices:
        """(N,): how often each observation was seen."""
        return np.bincount(self.seen, minlength=len(self.problem.reward))

    def departures(self, chance: Floats) -> list[Departure]:
        """The pairs of greatest deviance from a (N,) law, by the observation that adds most."""
        problem, counts = self.problem, self.counts
        visits = sum_by_pair(problem, counts)
        expected = visits[problem.observation_pair] * chance
        deviance = 2 * kl_div(counts, expected)
        # Chance alone gives about 1 for each kind of observation seen.
        excess = np.where(visits > 0, sum_by_pair(problem, deviance - (counts > 0)), -np.inf)
        found: list[Departure] = []
        for m in np.argsort(-excess, kind="stable")[:_MOST_FINDINGS]:
            if found and excess[m] < max(excess.max() / 10, 1):
                break
            first, end = problem.offsets[m : m + 2]
            o = first + deviance[first:end].argmax()
            if found and self.till and counts[o] == 1 and expected[o] * len(self.seen) > 0.01:
                continue  # on a large shelf, every number sold is unlikely
            found.append(Departure(o, counts[o], visits[m], expected[o]))
        return found

    @cached_property
    def sales(self) -> Sales | None:
        """Of each row. None unless the problem is a shop, and the log shows what was sold."""
        problem, good = self.problem, self.problem.good
        if good is None:
            return None
        pair = problem.observation_pair[self.seen]
        # A pair has an observation for each number sold, in order of next state and then reward.
        sizes, rank = np.diff(problem.offsets), self.seen - problem.offsets[pair]
        shelf = sizes[pair] - 1
        if self.till:
            return Sales(shelf, problem.reward[self.seen].astype(int))
        for m in np.unique(pair):
            action = problem.actions[problem.pair_action[m]]
            if sizes[m] != good.shelf(problem.pair_state[m], action) + 1:
                return None
        return Sales(shelf, rank if good.perishable else shelf - rank)


def read_evidence(
    problem: Problem, log: LogSource, columns: Mapping[str, str] | None = None
) -> Evidence:
    """The evidence in `log`, a path or a DataFrame. `columns` names those with other headers."""
    return evidence_of(problem, read_log(problem, log, columns))


def evidence_of(problem: Problem, log: Log | Till) -> Evidence:
    """The evidence in a log that has been read."""
    return _of_till(problem, log) if isinstance(log, Till) else _of_steps(problem, log)


def _of_steps(problem: Problem, log: Log) -> Evidence:
    if log.reward is None:
        problem = without_rewards(problem)
    reward = np.zeros(len(log.rows)) if log.reward is None else log.reward
    pair, following = find_pairs(problem, log.state, log.action), np.r_[log.state, -1][1:]
    after = restarts(problem, (pair, log.next_state, reward), np.random.default_rng(0), following)
    present = after[-1] if len(after) and log.next_state[-1] == log.present else log.present
    intervals = None
    if problem.bins and problem.rewards_seen:
        told, seen, intervals = as_written(problem, pair, after, reward, log.last_digit)
    else:
        told, seen = _match(problem, pair, after, reward, log.last_digit)

    def impossible(i: int) -> ImpossibleStep:
        cause: Cause
        nearest = -1
        if pair[i] < 0:
            cause = "unavailable"
        elif (nearest := int(nearest_observations(problem, pair[i], after[i], reward[i]))) < 0:
            cause = "no move"
        elif seen[i] < 0:
            cause = "outside support" if problem.bins else "other reward"
        else:
            cause = "no weight"
        step = log.state[i], log.action[i], reward[i], log.next_state[i]
        return ImpossibleStep(log.rows[i], *step, cause, problem.reward[nearest])

    return _evidence(told, seen, log, int(present), impossible, intervals)


def _match(
    problem: Problem, pair: Indices, after: Indices, reward: Floats, last_digit: Floats
) -> tuple[Problem, Indices]:
    """Each row's observation or -1, in a problem that merges rewards which are written alike."""
    exact = find_observations(problem, pair, after, reward)
    seen = find_observations(problem, pair, after, reward, last_digit)
    if (last_digit == 1).all() and (seen[reward != 0] < 0).any():
        in_cents = find_observations(problem, pair, after, reward / 100, 0.01)
        if (seen[reward != 0] < 0).mean() > 0.9 and (in_cents >= 0).mean() > 0.9:
            notify("the log's rewards were read as cents: 548 is 5.48")
            return _match(problem, pair, after, reward / 100, last_digit / 100)
    if (seen == exact).all():  # nothing shows that the log was rounded
        return problem, seen
    alike = np.any([look_alike(problem, unit) for unit in np.unique(last_digit)], axis=0)
    if not alike.any():
        return problem, seen
    message = (
        "the log's rewards have too few digits to tell some outcomes apart, which so count as one"
    )
    notify(message)
    return merged(problem, alike), np.where(seen < 0, -1, np.cumsum(~alike)[seen] - 1)


def _of_till(problem: Problem, till: Till) -> Evidence:
    """The state is the shelf, whatever was delivered, and the reward is the number sold."""
    good = problem.good
    assert good is not None
    # The test of fit needs a problem that does not depend on the log, so all shelves are listed.
    shelves = np.union1d(np.arange(good.capacity + 1), till.shelf)
    try:
        require_within("outcomes", int((shelves + 1).sum()))
    except InputError as error:
        raise InputError(
            f"a till's log with up to {shelves[-1]:,} on the shelf: {error}; lower capacity to the "
            "most that you would order, or count in boxes"
        ) from None

    def results(shelf: int, _: str) -> list[tuple[int, int]]:
        kept = 0 if good.perishable else good.capacity
        return [(sold, min(shelf - sold, kept)) for sold in range(shelf + 1)]

    law = selling(good, int(shelves[-1]), lambda shelf, _: shelf, results)
    states = shelves.tolist()
    told = tabulate_law(
        law,
        problem.thetas,
        states,
        ["sell"],
        prior=problem.prior,
        initial_state=None,
        rewards_seen=True,
    )
    left = (till.shelf - till.sold).clip(0, good.states[-1])
    seen = find_observations(told, np.searchsorted(shelves, till.shelf), left, till.sold)

    def impossible(i: int) -> Oversold:
        return Oversold(till.rows[i], till.shelf[i], till.sold[i])

    found = _evidence(replace(told, good=good), seen, till, till.present, impossible)
    return replace(found, till=True)


def _evidence(
    problem: Problem,
    seen: Indices,
    log: Log | Till,
    state: int,
    describe: Callable[[int], ImpossibleStep | Oversold],
    rewards: Intervals | None = None,
) -> Evidence:
    outline = problem.outline
    met, which = np.unique(seen, return_inverse=True)
    possible = (seen >= 0) & (outline.table[:, met][outline.prior > 0].max(axis=0)[which] > 0)
    impossible = tuple(map(describe, np.flatnonzero(~possible)[:_MOST_FINDINGS].tolist()))
    seed = list(hashlib.sha256(seen.astype("<i8").tobytes()).digest())
    rows, days = log.rows[possible], log.calendar.only(possible).days
    found = Evidence(problem, seen[possible], rows, len(seen), state, seed, impossible, days)
    return found if rewards is None else replace(found, rewards=rewards[possible])
