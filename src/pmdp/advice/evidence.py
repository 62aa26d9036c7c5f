"""A log as a series of observations, and words for where it departs from the model.

The observations are those of the user's problem, unless the log shows something else: less, where
rewards are missing or rounded; or in a till's log the sales from any shelf. They are then those of
a second problem, with the same parameters and prior.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import kl_div

from pmdp.advice.logs.log import Log, read_log
from pmdp.advice.logs.till import Till
from pmdp.arrays import Floats, Indices
from pmdp.errors import located, notify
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
from pmdp.text.labels import label_text

_MOST_FINDINGS = 3


@dataclass(frozen=True, eq=False)
class Evidence:
    """The rows of a log that some parameter allows, oldest first."""

    problem: Problem  # in whose terms they are told
    seen: Indices  # the observation of each row
    rows: Any  # what to call each row
    length: int  # of the whole log
    state: int  # the present one, as a position in the user's problem
    seed: list[int]  # a digest of the log. A fixed seed would repeat one draw, and never explore.
    impossible: tuple[str, ...]  # findings on the rows that were left out
    till: bool = False  # whether states are shelves, and rewards the numbers sold

    @cached_property
    def counts(self) -> Indices:
        """(N,): how often each observation was seen."""
        return np.bincount(self.seen, minlength=len(self.problem.reward))

    def row(self, i: int) -> str:
        """The row of `seen[i]`, in words."""
        o = self.seen[i]
        return f"row {self.rows[i]} ({self._pair(o)}, {self._observation(o)})"

    def differences(self, chance: Floats, theta: str) -> list[str]:
        """Why the log does not fit, given the (N,) law and the name of the likeliest θ.

        That is said in the model's own terms if it can be. Otherwise it is the pairs of greatest
        deviance, each with the observation that adds most to it.
        """
        if explanation := self._dispersion():
            return [explanation]
        problem, counts = self.problem, self.counts
        visits = sum_by_pair(problem, counts)
        expected = visits[problem.observation_pair] * chance
        deviance = 2 * kl_div(counts, expected)
        # Chance alone gives about 1 for each kind of observation seen.
        excess = np.where(visits > 0, sum_by_pair(problem, deviance - (counts > 0)), -np.inf)
        findings: list[str] = []
        for m in np.argsort(-excess, kind="stable")[:_MOST_FINDINGS]:
            if findings and excess[m] < max(excess.max() / 10, 1):
                break
            first, end = problem.offsets[m : m + 2]
            o = first + deviance[first:end].argmax()
            findings.append(
                f"{'With' if self.till else 'After'} {self._pair(o)}, the log has "
                f"{self._observation(o)} in {counts[o]:,} of {visits[m]:,} rows. The likeliest "
                f"theta, {theta}, expects "
                f"{expected[o]:{',.0f' if expected[o] >= 100 else '.3g'}} such rows."
            )
        return findings

    def _dispersion(self) -> str:
        from pmdp.advice.dispersion import dispersion_finding

        problem, good = self.problem, self.problem.good
        if good is None or good.demand != "poisson":
            return ""
        seen = np.flatnonzero(self.counts)
        pair = problem.observation_pair[seen]
        # A pair has an observation for each number sold, in order of next state and then reward.
        shelf, rank = np.diff(problem.offsets)[pair] - 1, seen - problem.offsets[pair]
        if self.till:
            sold = problem.reward[seen].astype(int)
        else:
            actions = [problem.actions[a] for a in problem.pair_action[pair]]
            if shelf.tolist() != list(map(good.shelf, problem.pair_state[pair], actions)):
                return ""  # the log does not show the sales
            sold = rank if good.perishable else shelf - rank
        return dispersion_finding(shelf, sold, self.counts[seen], np.array(problem.outline.thetas))

    def _pair(self, o: int) -> str:
        problem, m = self.problem, self.problem.observation_pair[o]
        if self.till:
            return f"{problem.states[problem.pair_state[m]]} on the shelf"
        return _pair(problem, problem.pair_state[m], problem.pair_action[m])

    def _observation(self, o: int) -> str:
        if self.till:
            return f"{self.problem.reward[o]:.0f} sold"
        return _observation(self.problem, self.problem.reward[o], self.problem.next_state[o])


def read_evidence(problem: Problem, log: Any, columns: Any = None) -> Evidence:
    """The evidence in `log`, a path or a DataFrame. `columns` names those with other headers."""
    good = problem.good
    steps = read_log(problem, log, columns, good)
    return _of_till(problem, steps) if isinstance(steps, Till) else _of_steps(problem, steps)


def _of_steps(problem: Problem, log: Log) -> Evidence:
    if log.reward is None:
        problem = without_rewards(problem)
    reward = np.zeros(len(log.rows)) if log.reward is None else log.reward
    pair, following = find_pairs(problem, log.state, log.action), np.r_[log.state, -1][1:]
    after = restarts(problem, (pair, log.next_state, reward), np.random.default_rng(0), following)
    present = after[-1] if len(after) and log.next_state[-1] == log.present else log.present
    told, seen = _match(problem, pair, after, reward, log.last_digit)

    def impossible(i: int) -> str:
        if pair[i] < 0:
            cause = "that action is not available in that state"
        elif (nearest := nearest_observations(problem, pair[i], after[i], reward[i])) < 0:
            cause = "the model has no such move"
        elif seen[i] < 0 and problem.bins:
            cause = "that reward is outside the support of its law"
        elif seen[i] < 0:
            cause = f"the nearest reward in the model is {problem.reward[nearest]:.10g}"
        else:
            cause = "only parameters of prior weight 0 allow it"
        done = _pair(problem, log.state[i], log.action[i])
        return f"({done}, {_observation(problem, reward[i], log.next_state[i])}): {cause}"

    return _evidence(told, seen, log.rows, int(present), impossible)


def _match(
    problem: Problem, pair: Indices, after: Indices, reward: Floats, last_digit: Floats
) -> tuple[Problem, Indices]:
    """Each row's observation or -1, in a problem that merges rewards which are written alike."""
    exact = find_observations(problem, pair, after, reward)
    seen = find_observations(problem, pair, after, reward, last_digit)
    if problem.bins:
        return problem, seen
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
    with located(f"a till's log with up to {shelves[-1]:,} on the shelf"):
        require_within("table entries", len(problem.outline.thetas) * int((shelves + 1).sum()))

    def results(shelf: int, _: str) -> list[tuple[int, int]]:
        kept = 0 if good.perishable else good.capacity
        return [(sold, min(shelf - sold, kept)) for sold in range(shelf + 1)]

    law = selling(good, int(shelves[-1]), lambda shelf, _: shelf, results)
    settings: dict[str, Any] = {"prior": problem.prior, "initial_state": None, "rewards_seen": True}
    told = tabulate_law(law, problem.thetas, shelves.tolist(), ["sell"], **settings)
    left = (till.shelf - till.sold).clip(0, good.capacity) * (not good.perishable)
    seen = find_observations(told, np.searchsorted(shelves, till.shelf), left, till.sold)

    def impossible(i: int) -> str:
        return f"({till.shelf[i]} on the shelf, {till.sold[i]} sold): more was sold than was there"

    found = _evidence(replace(told, good=good), seen, till.rows, till.present, impossible)
    return replace(found, till=True)


def _evidence(
    problem: Problem, seen: Indices, rows: Any, state: int, describe: Callable[[int], str]
) -> Evidence:
    outline = problem.outline
    possible = (seen >= 0) & (outline.probability[outline.prior > 0].max(axis=0)[seen] > 0)
    wrong = np.flatnonzero(~possible).tolist()
    findings = [f"No parameter allows row {rows[i]} {describe(i)}." for i in wrong[:_MOST_FINDINGS]]
    if wrong:
        count = f"{len(wrong):,} impossible row{'s are' if len(wrong) > 1 else ' is'}"
        findings.append(f"{count} left out of the posterior.")
    seed = list(hashlib.sha256(seen.astype("<i8").tobytes()).digest())
    return Evidence(
        problem, seen[possible], rows[possible], len(seen), state, seed, tuple(findings)
    )


def _pair(problem: Problem, state: int, action: int) -> str:
    return (
        f"state {label_text(problem.states[state])}, action {label_text(problem.actions[action])}"
    )


def _observation(problem: Problem, reward: float, next_state: int) -> str:
    size = f"about {reward:.4g}" if problem.bins else f"{reward:.10g}"
    paid = f"reward {size}, " * problem.rewards_seen
    return f"{paid}next state {label_text(problem.states[next_state])}"
