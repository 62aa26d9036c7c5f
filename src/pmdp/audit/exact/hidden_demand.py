"""A floor on the least regret, from an agent that is shown the demand that censoring hides.

Whenever what the agent sees depends on a Poisson demand, show it all of that demand. That can only
help it, and its posterior then rests on two counts: m such steps, and their total demand x. With a
*budget* of j steps, which is the horizon less the steps that showed nothing, its least regret is

    V(j, m, x, s) = min over a of  Σ_θ π(θ | m, x)·Δ_θ(s, a) + E V(j, m + 1, x + D, s′),

or with E V(j - 1, m, x, s′) for an action that shows nothing. It is 0 once m reaches j. One pass
from the largest m down to 0 gives V(t, 0, 0, start) for every t.

No gap is negative, so it stays a floor if some of what is to come counts as 0. That is how the work
is limited: to the counts that leave real doubt, the pairs that are cheap, and some of the budgets.
"""

from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, pdtrc

from pmdp.arrays import Floats, Indices, Mask
from pmdp.problem.base import DemandLaw, sum_by_pair
from pmdp.problem.finite import SAME, FiniteProblem
from pmdp.problem.observations import nearest_observations
from pmdp.runtime.compiled import compiled, inlined
from pmdp.runtime.progress import progress
from pmdp.solver.solution import Solution

_DOUBT = 3e-6  # the share of the first doubt that is given up at each m
_RARE = 1e-6  # a demand with less chance is not followed
_MOST_WORK = 2e10  # vector elements, in one pass
_MOST_ENTRIES = 2e7  # in any one array
_LOOP = 16  # elements that take as long as starting a loop, or as one scalar step
_TRIAL = 30  # steps, which cost next to nothing and find most of the pairs that matter
_MOST_PASSES = 3
_AGREEMENT = 1e-10  # between the declared law of a pair and that in the table, in all
_ROUNDING = 1e-6  # far more than that of any sum here, relatively

# The law of the next state, as (state, share).
_Landing = tuple[tuple[int, float], ...]


class _Chain(NamedTuple):
    """The S′ states that the cheap pairs reach from the start, which is state 0, and their pairs.

    A *landing* is a law of the next state. A *course* gives the landing after each demand. Many
    pairs share them, as all the orders that fill a shelf to one height do.
    """

    pairs: Indices  # (M′,) positions in the problem, state by state
    first_pair: Indices  # (S′ + 1,)
    state: Indices  # (M′,)
    course: Indices  # (M′,): of a cheap pair that shows the demand, or else -1
    landing: Indices  # (M′,): of a cheap pair that shows nothing, or else -1
    blind: Indices  # the pairs that have a landing, less any that is the twin of another
    courses: Indices  # (courses, demands)
    offsets: Indices  # (landings + 1,)
    next_state: Indices  # (terms,)
    share: Floats  # (terms,)


class _Level(NamedTuple):
    """What is to come after m steps that showed the demand."""

    totals: Indices  # (X,) increasing
    values: Floats  # (X, landings, the budgets above m)


class _Step(NamedTuple):
    """What the posterior at each total of a level expects of the next step."""

    gaps: Floats  # (X, M′)
    chances: Floats  # (X, demands)
    least_demand: int
    first: Indices  # (X,): the first total of the level above that can follow


class _Demand:
    """The Poisson laws of the parameters that have weight, and the posteriors that they lead to."""

    def __init__(self, solution: Solution) -> None:
        problem = solution.problem
        live = problem.prior > 0
        self.means, self.prior = np.array(problem.thetas, float)[live], problem.prior[live]
        self.gaps = solution.action_gap[live].clip(0)
        policies, self.policy = np.unique(solution.choice[live], axis=0, return_inverse=True)
        self.loses = np.array([self.gaps[:, policy].any(axis=1) for policy in policies])
        low, high = self.means.min(), self.means.max()
        self.window = range(max(0, int(low - 6 * low**0.5)), int(high + 6 * high**0.5 + 7))
        self.negligible = _DOUBT * self.doubt(self.prior[None])[0]

    def weights(self, m: int, totals: Indices) -> Floats:
        """(totals, K): the chance of each parameter together with each total of m demands."""
        return self.prior * _poisson(m * self.means, totals) if m else self.prior[None]

    def doubt(self, weights: Floats) -> Floats:
        """The weight of the parameters that lose under the policy of the likeliest one."""
        return (weights * self.loses[self.policy.ravel()[weights.argmax(axis=1)]]).sum(axis=1)

    def totals_in_doubt(self) -> Iterator[Indices]:
        """For m = 0, 1, …, the totals that hold all but a little of the doubt."""
        m, totals = 0, np.zeros(1, np.int64)
        while len(totals):
            yield totals
            first, last = int(totals[0]) + self.window[0], int(totals[-1]) + self.window[-1]
            if (last - first) * len(self.means) > _MOST_ENTRIES:
                return
            m, totals = m + 1, np.arange(first, last + 1)
            doubt = self.doubt(self.weights(m, totals))
            order = doubt.argsort(kind="stable")
            totals = np.sort(totals[order[doubt[order].cumsum() > self.negligible]])


def demand_floor(solution: Solution, law: DemandLaw, times: Indices) -> Floats:
    """A lower bound on the least regret after each of the increasing `times`.

    `law` is the problem's `hidden_demand`.
    """
    problem, demand, found = solution.problem, _Demand(solution), np.zeros(len(times))
    landings, shows = _landings(problem, law), _shows_demand(problem)
    entries = len(demand.window) * max(len(shows), len(demand.means))
    if not demand.negligible or entries > _MOST_ENTRIES:
        return found
    least_gap, cheap = demand.gaps.min(axis=0), 0.0
    least_gap[solution.choice[problem.prior > 0]] = 0
    for wanted in (times.clip(max=_TRIAL), times):
        for _ in range(_MOST_PASSES):
            chain = _chain(problem, demand, landings, shows, least_gap <= cheap)
            # Where no optimal policy takes a step that shows nothing, such steps are few.
            every_budget = bool((least_gap[chain.pairs[chain.blind]] == 0).any())
            totals, budgets = _affordable(demand, chain, wanted, every_budget)
            values, largest = _induct(demand, chain, totals, budgets)
            found = np.maximum(found, values[np.searchsorted(budgets, times, side="right") - 1])
            # Nothing was counted after a dear pair, which matters only if it beat a cheap one.
            gaps = least_gap[chain.pairs]
            if not ((cheap < gaps) & (gaps < largest)).any():
                break
            cheap = 2 * largest
    return found * (1 - _ROUNDING)


def _poisson(means: Floats, counts: Indices) -> Floats:
    """(counts, means): the Poisson masses."""
    return np.exp(np.outer(counts, np.log(means)) - means - gammaln(counts + 1)[:, None])


def _shows_demand(problem: FiniteProblem) -> Mask:
    """(M,): the pairs at which what is seen depends on the parameter."""
    laws = problem.probability[problem.prior > 0]
    differs = np.ptp(laws, axis=0) > SAME * laws.max(axis=0)
    return np.logical_or.reduceat(differs, problem.offsets[:-1])


def _landings(problem: FiniteProblem, law: DemandLaw) -> list[list[_Landing]]:
    """For each pair, the landing after each demand; the last is also that after any higher one.

    The floor rests on `law`, so that must give back the problem's own table.
    """
    states, actions = problem.given_labels[1:]
    position = {state: s for s, state in enumerate(states)}
    known: dict[_Landing, _Landing] = {}  # one copy of each, since a large shop has millions
    landings, outcomes = [], array("d")
    for pair, (s, a) in enumerate(zip(problem.pair_state, problem.pair_action, strict=True)):
        listed = [each for each in law(states[s], actions[a]) if each[1] > 0]
        room = max(met for met, *_ in listed)
        moves: list[list[tuple[int, float]]] = [[] for _ in range(room + 1)]
        for met, share, reward, after in listed:
            moves[met].append((position[after], share))
            outcomes.extend((pair, position[after], met, met == room, share, reward))
        landings.append([known.setdefault(each, each) for each in map(tuple, map(sorted, moves))])
    _require_table(problem, np.reshape(outcomes, (-1, 6)))
    return landings


def _require_table(problem: FiniteProblem, outcomes: Floats) -> None:
    pair, target, met, censored = outcomes[:, :4].T.astype(np.int64)
    share, reward = outcomes[:, 4:].T
    seen, counts = nearest_observations(problem, pair, target, reward), np.arange(met.max() + 1)
    for mean, given in zip(np.array(problem.thetas, float), problem.probability, strict=True):
        masses, tails = _poisson(mean[None], counts)[:, 0], np.r_[1, pdtrc(counts[:-1], mean)]
        chance = share * np.where(censored, tails[met], masses[met])
        rebuilt = np.bincount(seen[seen >= 0], chance[seen >= 0], len(given))
        if sum_by_pair(problem, np.abs(rebuilt - given)).max() > _AGREEMENT:
            raise ValueError("the model's hidden_demand does not give back its own law")


def _chain(
    problem: FiniteProblem,
    demand: _Demand,
    landings: list[list[_Landing]],
    shows: Mask,
    cheap: Mask,
) -> _Chain:
    numbers: dict[_Landing, int] = {}
    courses: dict[tuple[int, ...], int] = {}
    blind: dict[tuple[int, int, bytes], int] = {}
    rows: list[tuple[int, int, int, int]] = []
    reached, place = [problem.start], {problem.start: 0}
    law = problem.probability[problem.prior.argmax()]
    for s in reached:  # which grows
        for pair in range(problem.state_offsets[s], problem.state_offsets[s + 1]):
            course, landing, laws = -1, -1, []
            if cheap[pair] and shows[pair]:
                last = len(landings[pair]) - 1
                laws = [landings[pair][min(d, last)] for d in demand.window]
                each = tuple(numbers.setdefault(moves, len(numbers)) for moves in laws)
                course = courses.setdefault(each, len(courses))
            elif cheap[pair]:
                seen = slice(*problem.offsets[pair : pair + 2])
                laws = [tuple(zip(problem.next_state[seen].tolist(), law[seen], strict=True))]
                landing = numbers.setdefault(laws[0], len(numbers))
                blind.setdefault((s, landing, demand.gaps[:, pair].tobytes()), len(rows))
            for moves in laws:
                for target, _ in moves:
                    if target not in place:
                        place[target] = len(reached)
                        reached.append(target)
            rows.append((pair, place[s], course, landing))
    pairs, state, course_of, landing_of = np.array(rows).T.copy()
    return _Chain(
        pairs,
        np.searchsorted(state, np.arange(len(reached) + 1)),
        state,
        course_of,
        landing_of,
        np.array([*blind.values()], np.int64),
        np.array([*courses], np.int64).reshape(len(courses), len(demand.window)),
        np.cumsum([0, *map(len, numbers)]),
        np.array([place[target] for moves in numbers for target, _ in moves]),
        np.array([share for moves in numbers for _, share in moves]),
    )


def _affordable(
    demand: _Demand, chain: _Chain, times: Indices, every_budget: bool
) -> tuple[list[Indices], Indices]:
    """The totals at each m, and the budgets, up to the longest horizon that the limits allow."""
    courses, demands = chain.courses.shape
    followed = min(demands, 10 * demand.means.max() ** 0.5 + 6)
    loops = followed * courses + len(chain.pairs) + len(chain.share)
    per_budget = loops + _LOOP * len(chain.blind)
    per_total = _LOOP * loops + len(demand.means) * (4 * _LOOP + (demands + len(chain.pairs)) / 8)
    levels, totals, budgets = demand.totals_in_doubt(), [], [0]
    asked, work, cells, widest = set(times.tolist()), 0.0, 0, 0
    for j in range(1, times[-1] + 1):
        if (level := next(levels, None)) is not None:
            totals.append(level)
            work, cells = work + per_total * len(level), cells + len(level)
            widest = max(widest, len(level))
        entries = widest * max(len(chain.offsets) * len(budgets), demands, len(chain.pairs))
        full = work + per_budget * cells > _MOST_WORK or entries > _MOST_ENTRIES
        last = full or (level is None and not every_budget)
        if every_budget or j in asked or last:
            budgets.append(j)
            work += per_budget * cells
        if last:
            break
    return totals, np.array(budgets)


def _induct(
    demand: _Demand, chain: _Chain, totals: list[Indices], budgets: Indices
) -> tuple[Floats, float]:
    """V at the start for each of the `budgets`, which begin with 0; and the largest V anywhere."""
    masses = _poisson(demand.means, np.array(demand.window)).T
    gaps, largest = demand.gaps[:, chain.pairs], 0.0
    states, landings = chain.state[-1] + 1, len(chain.offsets) - 1
    # Nothing is counted beyond the last m.
    above = _Level(np.zeros(0, np.int64), np.zeros((0, landings, 0)))
    best = np.zeros((states, len(budgets) - 1))
    for m in progress(range(len(totals))[::-1], "hidden demand"):
        weights, count = demand.weights(m, totals[m]), (budgets > m).sum()
        posterior = weights / weights.sum(axis=1, keepdims=True)
        level = _Level(totals[m], np.empty((len(posterior), landings, count)))
        best, ahead = np.empty((states, count)), np.empty((len(chain.courses), count))
        first = np.searchsorted(above.totals, level.totals + demand.window[0])
        step = _Step(posterior @ gaps, posterior @ masses, demand.window[0], first)
        largest = max(largest, _fill(chain, step, level, above, ahead, best))
        above = level
    return np.r_[0, best[0]], largest


@compiled
def _fill(
    chain: _Chain, step: _Step, level: _Level, above: _Level, ahead: Floats, best: Floats
) -> float:
    """Fill `level` from that of m + 1, and return its largest V.

    For each total in turn, `ahead` holds what is to come by course and budget, and `best` holds V
    by state and budget. Budgets are unsigned, so that loops over them vectorise.
    """
    count, largest = np.uint64(best.shape[1]), 0.0
    for x in range(len(level.totals)):
        _expect(chain, step, x, level.totals[x], above, ahead)
        _choose(chain, step.gaps, x, ahead, best)
        for landing in range(len(chain.offsets) - 1):
            for j in range(count):
                level.values[x, landing, j] = 0.0
            for term in range(chain.offsets[landing], chain.offsets[landing + 1]):
                share, s = chain.share[term], chain.next_state[term]
                for j in range(count):
                    level.values[x, landing, j] += share * best[s, j]
        for s in range(len(best)):
            largest = max(largest, best[s, -1])
    return largest


@inlined
def _expect(chain: _Chain, step: _Step, x: int, total: int, above: _Level, ahead: Floats) -> None:
    """Average each course over the demand. The lowest budget may have no step left for it."""
    values, chances, base = above.values, step.chances, total + step.least_demand
    count, spent = np.uint64(values.shape[2]), np.uint64(ahead.shape[1] - values.shape[2])
    first = end = step.first[x]
    while end < len(above.totals) and above.totals[end] - base < chances.shape[1]:
        end += 1
    while first < end and chances[x, above.totals[first] - base] < _RARE:
        first += 1
    while first < end and chances[x, above.totals[end - 1] - base] < _RARE:
        end -= 1
    for c in range(len(ahead)):
        for j in range(spent + count):
            ahead[c, j] = 0.0
        for i in range(first, end, 2):  # two demands share a load and a store
            k = min(i + 1, end - 1)  # an odd one out is taken again, with no weight
            d, e = above.totals[i] - base, above.totals[k] - base
            p, q = chances[x, d], chances[x, e] * (k - i)
            one, two = chain.courses[c, d], chain.courses[c, e]
            for j in range(count):
                ahead[c, spent + j] += p * values[i, one, j] + q * values[k, two, j]


@inlined
def _choose(chain: _Chain, gaps: Floats, x: int, ahead: Floats, best: Floats) -> None:
    count = np.uint64(best.shape[1])
    for s in range(len(best)):
        dear = np.inf
        for pair in range(chain.first_pair[s], chain.first_pair[s + 1]):
            if chain.course[pair] < 0 and chain.landing[pair] < 0:
                dear = min(dear, gaps[x, pair])
        for j in range(count):
            best[s, j] = dear
        for pair in range(chain.first_pair[s], chain.first_pair[s + 1]):
            c, gap = chain.course[pair], gaps[x, pair]
            if c >= 0:
                for j in range(count):
                    best[s, j] = min(best[s, j], gap + ahead[c, j])
    # A step that shows nothing leads to the budget before, so these go one budget at a time.
    for j in range(count):
        for pair in chain.blind:
            cost, landing, s = gaps[x, pair], chain.landing[pair], chain.state[pair]
            if j > 0:
                for term in range(chain.offsets[landing], chain.offsets[landing + 1]):
                    cost += chain.share[term] * best[chain.next_state[term], j - np.uint64(1)]
            best[s, j] = min(best[s, j], cost)
