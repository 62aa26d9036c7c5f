"""The least that a standard error may be, given the paths that a run did not draw.

The spread of n paths says nothing of an event that none of them met. Such an event may have a
chance of several in n, and it moves a mean by that chance times what one path can add. The model
says how much that is. Where an estimate is resolved, its spread is far above that least error.
"""

import math
from collections.abc import Iterator

import numpy as np

from pmdp.arrays import Floats, Indices, Mask
from pmdp.problem.finite import likelihood_table
from pmdp.simulation.propagate import Moves, laws
from pmdp.solver.solution import Solution

_POWERS = (0.25, 0.5, 1, 4, 16, 64, 256, 4096)  # of the odds, for Chernoff's bound
_LOOK_AHEAD = 64  # steps, after which the cost of a wrong belief is extrapolated
_UNDERFLOW = 1e-37  # the kernel reads a smaller posterior error as 0
_TINY = 1e-300


def missed_chance(paths: int) -> float:
    """What three standard errors must cover: a third of the chance of an event that no path met.

    That chance is below log(n) / n except once in n runs, and below 9 / n except once in 8000.
    """
    return min(math.log(paths), 9) / (3 * paths)


class Undrawn:
    """The least errors for one true parameter. Each is (T,), for t = 1 … horizon."""

    def __init__(
        self,
        solution: Solution,
        truth: int,
        likelihood: str,
        paths: int,
        horizon: int,
        *,
        thompson: bool = True,
    ) -> None:
        problem = solution.problem
        self.solution, self.truth = solution, truth
        self.table = likelihood_table(problem, likelihood)
        # The power of the odds that evidence always shrinks: a product counts some of it twice.
        self.power = 0.5 if likelihood == "joint" else 0.25
        self.rivals = np.flatnonzero((problem.prior > 0) & (np.arange(len(problem.prior)) != truth))
        played = np.zeros(len(problem.pair_state), dtype=bool)
        played[solution.choice[[truth, *self.rivals]]] = True
        possible = (problem.probability[truth] > 0) & (self.table[truth] > 0)
        self.seen = np.flatnonzero(played[problem.observation_pair] & possible)
        self.pair = problem.observation_pair[self.seen]
        self.probability = problem.probability[truth, self.seen]
        with np.errstate(divide="ignore"):
            logs = np.log(self.table[:, self.seen])
            self.log_ratio = logs[self.rivals] - logs[truth]  # (rivals, seen)
            self.log_odds = np.log(problem.prior[self.rivals]) - np.log(problem.prior[truth])
        self.chance = np.full(horizon, missed_chance(paths))
        if thompson:
            self.chance = np.minimum(self.chance, self._straying(self.chance[0], horizon))

    def posterior_error(self, mean: Floats) -> Floats:
        """The chance of an undrawn event, times how far from `mean` the error can be in one."""
        if not len(self.rivals) or self.solution.problem.prior[self.truth] == 0:
            return np.zeros(len(mean))
        times, place = _knots(len(mean))
        surprise = -np.log(self.chance.clip(_TINY))[times - 1]
        high, low, expected = (np.full((len(self.rivals), len(times)), np.inf) for _ in range(3))
        for power in _POWERS:
            up, down = (self._growth(p, times) / power for p in (power, -power))
            if power >= 1:  # Hölder's inequality bounds the mean odds within the event
                high = np.minimum(high, up + surprise / power)
            low = np.minimum(low, down + surprise / power)
            if power <= 1:  # the error is at most the odds to such a power
                expected = np.minimum(expected, power * (self.log_odds[:, None] + up))
        top, bottom = (_error(self.log_odds[:, None] + shift) for shift in (high, -low))
        most = np.exp(expected.clip(max=0)).sum(axis=0)
        # A time between two knots takes the worse of them.
        top, most = (np.maximum(x[place], x[(place - 1).clip(0)]) for x in (top, most))
        bottom = np.minimum(bottom[place], bottom[(place - 1).clip(0)])
        above = np.minimum(self.chance * (top - mean), most)
        least = np.maximum(above, self.chance * (mean - bottom))
        underflow = most.clip(_TINY, _UNDERFLOW) if np.isfinite(self.log_ratio).any() else 0.0
        return np.maximum(least, underflow)

    def regrets(self, error: Floats, bias: Floats) -> tuple[Floats, Floats]:
        """For `regret` and `gain_regret`, from the mean posterior error and E h(S_t).

        An undrawn path can hold a wrong belief in any state, and it can be in a state whose bias
        is far from the rest. Each counts only as often as a path can be expected in that state.
        """
        solution, problem = self.solution, self.solution.problem
        times, place = _knots(len(error))
        cost = self._cost_of_wrong_beliefs(times)
        h = solution.bias[self.truth] - solution.bias[self.truth, problem.start]
        prior = problem.prior[self.rivals]
        usual = self.probability * self._takes([self.truth])[0]
        other = self.probability * (prior / prior.sum() @ self._takes(self.rivals))
        source, target = problem.pair_state[self.pair], problem.next_state[self.seen]
        shares = np.r_[prior.sum(), error[:-1]].clip(0, 1) if len(prior) else np.zeros(len(error))
        reached = np.zeros(len(h))
        reached[problem.start] = 1
        regret, gain = np.empty(len(error)), np.empty(len(error))
        for steps, law in laws(Moves(source, target, usual, other), reached, shares):
            chance, before = self.chance[steps, None], np.vstack([reached, law]).cumsum(axis=0)
            likely = before[:-1] / max(len(prior), 1)  # there, and believing one given rival
            regret[steps] = (cost[place[steps]] * np.minimum(chance, likely)).max(axis=1)
            gain[steps] = (np.abs(h - bias[steps, None]) * np.minimum(chance, law)).max(axis=1)
            reached = before[-1]
        return regret, np.maximum(regret, gain)

    def _takes(self, parameters: Indices | list[int]) -> Mask:
        """(parameters, seen): whether an observation follows the action of each one's policy."""
        state = self.solution.problem.pair_state[self.pair]
        return self.solution.choice[parameters][:, state] == self.pair

    def _growth(self, power: float, times: Indices) -> Floats:
        """(rivals, times): a bound on log E (odds now / odds at first) ** power, for any agent."""
        terms = (np.log(self.probability) + power * self.log_ratio).clip(-1e9, 1e9)
        first = np.r_[True, np.diff(self.pair) > 0]
        largest = np.maximum.reduceat(terms, np.flatnonzero(first), axis=1)
        scaled = np.exp((terms - largest[:, first.cumsum() - 1]).clip(-700))
        logs = largest + np.log(np.add.reduceat(scaled, np.flatnonzero(first), axis=1))
        return np.outer(logs.max(axis=1), times)

    def _cost_of_wrong_beliefs(self, times: Indices) -> Floats:
        """(times, S): the regret of one wrong action, or of one misleading observation.

        After that observation each rival has the best odds that it can get from one, and is
        followed at those odds. Steps are discounted by the affinity of the two laws.
        """
        problem, chance = self.solution.problem, max(self.chance[-1], _TINY)
        gaps = self.solution.action_gap[self.truth, self.solution.choice[self.rivals]]
        wrong = gaps.any(axis=1)
        if not wrong.any():
            return np.zeros((len(times), len(problem.states)))
        gaps, log_ratio, log_odds = gaps[wrong], self.log_ratio[wrong], self.log_odds[wrong]
        # A rival of tiny prior weight is believed even less often than an undrawn event happens.
        rarity = np.exp((log_odds / 2 - math.log(chance)).clip(max=0))
        credible = self.probability * times[-1] >= chance / 100
        odds = np.exp((log_odds + log_ratio[:, credible].max(axis=1, initial=0)).clip(-600, 600))
        belief = np.maximum(odds / (1 + odds.sum()), rarity / len(self.rivals))

        doubt = 1 / (1 + odds.clip(1))[:, None]
        played = (1 - doubt) * self._takes(self.rivals[wrong]) + doubt * self._takes([self.truth])
        row, at = np.nonzero(played)
        source = row * gaps.shape[1] + problem.pair_state[self.pair[at]]
        target = row * gaps.shape[1] + problem.next_state[self.seen[at]]
        affinity = self.probability[at] * np.exp((self.power * log_ratio[row, at]).clip(max=700))
        affinity *= played[row, at]
        affinity /= np.bincount(source, affinity).clip(1)[source]
        totals = _totals(Moves(target, source, affinity, affinity), gaps, times, problem.start)
        one_action = (rarity[:, None] * gaps).max(axis=0)
        return np.array([np.maximum(belief @ total, one_action) for total in totals])

    def _straying(self, enough: float, horizon: int) -> Floats:
        """(T,): a bound on the chance of having left Thompson sampling's likeliest path."""
        solution, problem = self.solution, self.solution.problem
        steps, state, posterior = np.ones(horizon), problem.start, problem.prior
        for t in range(min(horizon, 1000)):
            pairs = solution.choice[:, state]
            pair = pairs[posterior.argmax()]
            law = problem.probability[self.truth, problem.offsets[pair] : problem.offsets[pair + 1]]
            seen = problem.offsets[pair] + law.argmax()
            steps[t] = posterior[pairs != pair].sum() + np.sort(law)[:-1].sum()
            after = posterior * self.table[:, seen]
            if steps[: t + 1].sum() >= enough or not after.any():
                break
            after /= after.sum()
            if problem.next_state[seen] == state and np.array_equal(after, posterior):
                steps[t:] = steps[t]
                break
            state, posterior = problem.next_state[seen], after
        return steps.cumsum()


def _totals(backward: Moves, gaps: Floats, times: Indices, start: int) -> Iterator[Floats]:
    """For each of the times, the (rivals, S) sum of the gaps that are met until then."""
    total, quarters, t = gaps, [], 1
    yield total
    for _, rows in laws(backward, gaps.ravel(), np.zeros(min(_LOOK_AHEAD, times[-1]) - 1)):
        for row in rows:
            total, t = total + row.reshape(gaps.shape), t + 1
            if t % (_LOOK_AHEAD // 4) == 0:
                quarters.append(total)
            if t in times:
                yield total
    if times[-1] > _LOOK_AHEAD:
        third, fourth = np.diff(quarters[1:], axis=0)
        decay = (fourth / (third + 1e-12 * fourth + _TINY))[:, [start]].clip(0, 1 - 1e-9)
        for later in 4 * (times[times > _LOOK_AHEAD] / _LOOK_AHEAD - 1):
            yield total + fourth * (decay * (1 - decay**later) / (1 - decay))


def _knots(horizon: int) -> tuple[Indices, Indices]:
    """Four times in each doubling, and for each t the position of the first that is not earlier."""
    times = np.unique(np.ceil(2 ** (np.arange(4 * horizon.bit_length() + 1) / 4)).clip(1, horizon))
    return times.astype(int), np.searchsorted(times, np.arange(1, horizon + 1))


def _error(log_odds: Floats) -> Floats:
    """The posterior error, from the (rivals, …) log-odds against the truth."""
    odds = np.exp(log_odds.clip(-700, 600)).sum(axis=0)
    return odds / (1 + odds)
