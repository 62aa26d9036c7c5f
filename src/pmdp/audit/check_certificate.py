"""Prove the claims of a certificate, with no floating point and no code but this file.

    python3 -I -S check_certificate.py admission/certificate.json ...      (Python 3.10 or later)

A certificate makes three claims for each θ as the truth. The lemmas are in paper/certificate.tex.

1. Its policy is optimal for the long-run average reward (the lemma labelled `lem:optimal`).
2. Thompson sampling with these policies has E[1 - π_t(θ)] ≤ a·exp(-b·t) at every t (`lem:error`).
3. Its regret, the expected sum of action gaps, never passes `regret_bound` (`lem:regret`).

The file's witnesses are hints that need no trust: a bad one can only make a proof fail.
The exit status is 0 if every claim is proved, 1 if one is not, and 2 if a file cannot be read.
"""

from __future__ import annotations

import json
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal, Overflow, localcontext
from fractions import Fraction
from functools import cache, cached_property
from itertools import accumulate, starmap
from pathlib import Path
from typing import Any, NamedTuple


class Unreadable(Exception):
    """The file is not a certificate."""


class NotProved(Exception):
    """A claim is false, or its witnesses do not prove it."""


def require(condition: object, fault: str, error: type[Exception] = NotProved) -> None:
    if not condition:
        raise error(fault)


# Arithmetic. A Fraction is exact, and an Interval holds the true value. A bare Decimal is an upper
# bound, or a number from the file: `check` makes +, * and / on Decimals round upwards.

UP = Context(prec=60, rounding=ROUND_CEILING)
DOWN = Context(prec=60, rounding=ROUND_FLOOR)
NEAREST = Context(prec=22)  # its exp and ln are correctly rounded, so the next number is above
ZERO = Decimal(0)


def log(x: Decimal | Number) -> Decimal:
    return NEAREST.next_plus(NEAREST.ln(x if isinstance(x, Decimal) else enclose(x).high))


def exp(x: Decimal) -> Decimal:
    return NEAREST.next_plus(NEAREST.exp(x))


def power(logarithm: Decimal, exponent: Fraction) -> Decimal:
    return exp(logarithm * exponent.numerator / exponent.denominator)


@dataclass(frozen=True, slots=True)
class Interval:
    low: Decimal
    high: Decimal

    def __add__(self, other: Number) -> Interval:
        other = enclose(other)
        return Interval(DOWN.add(self.low, other.low), UP.add(self.high, other.high))

    def __neg__(self) -> Interval:
        return Interval(self.high.copy_negate(), self.low.copy_negate())

    def __mul__(self, other: Number) -> Interval:
        other = enclose(other)
        if self.low >= 0 and other.low >= 0:
            return Interval(DOWN.multiply(self.low, other.low), UP.multiply(self.high, other.high))
        ends = [(x, y) for x in (self.low, self.high) for y in (other.low, other.high)]
        low = min(DOWN.multiply(x, y) for x, y in ends)
        return Interval(low, max(UP.multiply(x, y) for x, y in ends))

    __radd__, __rmul__ = __add__, __mul__


Number = Fraction | Interval


def enclose(x: Number) -> Interval:
    if isinstance(x, Interval):
        return x
    return Interval(DOWN.divide(x.numerator, x.denominator), UP.divide(x.numerator, x.denominator))


def inverse(x: Number) -> Number:
    require(enclose(x).low > 0, "a divisor is not above 0")
    if isinstance(x, Fraction):
        return 1 / x
    return Interval(DOWN.divide(1, x.high), UP.divide(1, x.low))


def same(x: Number, y: Number) -> bool:
    """Whether two numbers are surely equal. Two intervals with the same ends need not be."""
    return x is y or (isinstance(x, Fraction) and x == y)


def read(path: Path) -> Any:
    """JSON, with each number kept as it is written. The next functions check its form."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        require(len(dict(pairs)) == len(pairs), "an object repeats a key", Unreadable)
        return dict(pairs)

    try:
        return json.loads(path.read_bytes(), parse_float=Decimal, object_pairs_hook=unique)
    except (OSError, ValueError, ArithmeticError, RecursionError) as error:
        raise Unreadable(f"it is not a file of JSON ({error})") from None


def field(record: Any, key: str) -> Any:
    require(isinstance(record, dict) and key in record, f"the key {key} is missing", Unreadable)
    return record[key]


def items(record: Any, key: str, count: int | None = None) -> list[Any]:
    found = field(record, key)
    require(isinstance(found, list), f"{key} must be a list", Unreadable)
    require(count in (None, len(found)), f"{key} must have {count} entries", Unreadable)
    return found


def number(value: Any, key: str) -> Fraction:
    """A number exactly as it is written: in decimals, or as a text such as "1/3"."""
    plain = type(value) is int or (isinstance(value, Decimal) and abs(value.adjusted()) < 4000)
    ratio = isinstance(value, str) and re.fullmatch(r"-?[0-9]{1,4000}/[1-9][0-9]{0,4000}", value)
    require(plain or ratio, f"{key} has {value!r:.40} in place of a finite number", Unreadable)
    return Fraction(value)


def numbers(record: Any, key: str, count: int | None = None) -> list[Fraction]:
    return [number(each, key) for each in items(record, key, count)]


def position(value: Any, key: str, count: int) -> int:
    valid = type(value) is int and 0 <= value < count
    require(valid, f"{key} has {value!r:.40}, not a whole number below {count}", Unreadable)
    return value


def shown(label: Any) -> str:
    return json.dumps(label, default=float)


def settings(model: Any, *keys: str) -> list[Fraction]:
    require(set(model) == {"name", *keys}, f"the model's keys must be name and {keys}", Unreadable)
    return [number(model[key], key) for key in keys]


class Outcome(NamedTuple):
    reward: Fraction
    state: int  # the next one
    chances: list[Number]  # under each parameter


Law = Callable[[int, int], Iterator[Outcome]]  # of a state and an action


def poisson(mean: Fraction, most: int) -> tuple[list[Number], list[Number]]:
    """P(D = d) and P(D ≥ d), for d up to `most` and beyond, from the series of exp(mean)."""
    require(0 < mean <= 10_000, "a mean demand must be above 0, and at most 10,000")
    terms = [enclose(Fraction(1))]
    for d in range(1, most + 2 * int(mean) + 200):
        terms.append(terms[-1] * (mean / d))
    rest = Interval(ZERO, terms[-1].high)  # each later term is under half of the one before
    tails = list(accumulate(reversed(terms), initial=rest))[::-1]
    scale = inverse(tails[0])
    return [x * scale for x in terms], [Fraction(1), *(x * scale for x in tails[1:])]


def demand(laws: list[tuple[list[Number], list[Number]]], count: int, room: int) -> list[Number]:
    """P(min(D, room) = count), under each of the Poisson `laws`."""
    return [masses[count] if count < room else tails[room] for masses, tails in laws]


def served(reward: Fraction, n: int, chances: list[Number], rate: Fraction) -> Iterator[Outcome]:
    """The end of a period with n in the queue: one leaves, with the service probability."""
    require(0 < rate <= 1, "the service probability is out of range")
    yield Outcome(reward, max(n - 1, 0), [p * rate for p in chances])
    if rate < 1:
        yield Outcome(reward, n, [p * (1 - rate) for p in chances])


def admission(file: Any, model: Any, top: int) -> Law:
    keys = ("capacity", "toll", "holding_cost", "service_probability", "opening_cost")
    capacity, toll, holding_cost, rate, opening_cost = settings(model, *keys)
    thetas = numbers(file, "thetas")
    require(capacity == top and file["actions"] == ["close", "open"], "the labels do not fit")
    require(all(0 <= theta <= 1 for theta in thetas), "an arrival probability is out of range")

    def law(n: int, opened: int) -> Iterator[Outcome]:
        arrival = [theta if opened and n < capacity else Fraction(0) for theta in thetas]
        for joined in (0, 1):
            reward = toll * joined - holding_cost * (n + joined) - opening_cost * opened
            yield from served(reward, n + joined, [p if joined else 1 - p for p in arrival], rate)

    return law


def inventory(file: Any, model: Any, top: int) -> Law:
    keys = ("capacity", "unit_cost", "price", "holding_cost")
    capacity, unit_cost, price, holding_cost = settings(model, *keys)
    require(capacity == top and file["actions"] == ["wait", "restock"], "the labels do not fit")
    laws = [poisson(theta, top) for theta in numbers(file, "thetas")]

    def law(stock: int, restock: int) -> Iterator[Outcome]:
        shelf = top if restock else stock
        for sold in range(shelf + 1):
            reward = price * sold - unit_cost * (shelf - stock) - holding_cost * (shelf - sold)
            yield Outcome(reward, shelf - sold, demand(laws, sold, shelf))

    return law


def pricing(file: Any, model: Any, top: int) -> Law:
    keys = ("value", "waiting_cost", "service_probability", "holding_cost")
    value, waiting_cost, rate, holding_cost = settings(model, *keys)
    require(waiting_cost > 0, "the waiting cost is not above 0")
    prices = numbers(file, "actions")
    limits = [max(0, (value - price) * rate // waiting_cost) for price in prices]
    require(max(limits, default=None) == top, "the labels do not fit")
    laws = [poisson(theta, top) for theta in numbers(file, "thetas")]

    def law(n: int, action: int) -> Iterator[Outcome]:
        room = max(0, limits[action] - n)
        for joined in range(room + 1):
            reward = prices[action] * joined - holding_cost * (n + joined)
            yield from served(reward, n + joined, demand(laws, joined, room), rate)

    return law


class Problem:
    """A law, a prior and policies. Parameters, states and actions are places in their lists."""

    def __init__(self, file: Any) -> None:
        self.thetas, self.states = items(file, "thetas"), items(file, "states")
        self.actions, model = items(file, "actions"), field(file, "model")
        self.count, self.size = len(self.thetas), len(self.states)
        require(self.count, "thetas is empty, so nothing is claimed", Unreadable)
        self.start = position(field(file, "start"), "start", self.size)
        weights = numbers(file, "prior", self.count)
        require(min(weights) >= 0 and sum(weights) > 0, "the prior is no probability law")
        self.prior = [weight / sum(weights) for weight in weights]
        self.followed = tuple(j for j in range(self.count) if self.prior[j] > 0)
        self.policies = []
        for policy in items(file, "policies", self.count):
            valid = isinstance(policy, list) and len(policy) == self.size
            valid = valid and all(label in self.actions for label in policy)
            require(valid, "each of policies must list one of actions for each state", Unreadable)
            self.policies.append([self.actions.index(label) for label in policy])

        self.law: list[dict[int, list[Outcome]]] = [{} for _ in self.states]
        self.means: dict[tuple[int, int], list[Fraction]] = {}  # if rewards are hidden, or in bins
        require(model is not None, "the file holds no model, as for a problem over the size limit")
        name = str(field(model, "name"))
        builders = {"admission": admission, "inventory": inventory, "pricing": pricing}
        require(name in (*builders, "table"), f"the model {name!r:.40} is unknown", Unreadable)
        if name == "table":
            for pair in items(model, "pairs"):
                self.add_from_table(pair)
            return
        require(self.states == list(range(self.size)), "the labels do not fit")
        law = builders[name](file, model, self.size - 1)
        for s in range(self.size):
            self.law[s] = {a: observations(law(s, a)) for a in range(len(self.actions))}

    def add_from_table(self, pair: Any) -> None:
        s = position(field(pair, "state"), "state", self.size)
        a = position(field(pair, "action"), "action", len(self.actions))
        require(a not in self.law[s], "the table repeats a state and action", Unreadable)
        rewards = numbers(pair, "rewards")
        targets = [position(x, "next", self.size) for x in items(pair, "next", len(rewards))]
        rows = items(pair, "chances", self.count)
        laws = [numbers({"chances": row}, "chances", len(rewards)) for row in rows]
        valid = all(sum(law) == 1 and min(law) >= 0 for law in laws)
        require(valid, f"the chances of {self.place(s, a)} are no probability law")
        columns = map(list, zip(*laws, strict=True))
        self.law[s][a] = observations(map(Outcome, rewards, targets, columns))
        if "means" in pair:
            self.means[s, a] = numbers(pair, "means", self.count)

    def place(self, s: int, a: int) -> str:
        return f"action {shown(self.actions[a])} in state {shown(self.states[s])}"


def totals(keyed: Iterator[tuple[Any, list[Number]]]) -> dict[Any, list[Number]]:
    """Under each parameter, the sum of the chances that share a key."""
    found: dict[Any, list[Number]] = {}
    for key, chances in keyed:
        if key in found:
            chances = [p + q for p, q in zip(found[key], chances, strict=True)]
        found[key] = chances
    return found


def observations(outcomes: Iterator[Outcome]) -> list[Outcome]:
    """Outcomes with the same reward and next state are one: the agent sees nothing else."""
    found = totals(((o.reward, o.state), o.chances) for o in outcomes)
    return [Outcome(reward, s, chances) for (reward, s), chances in found.items() if any(chances)]


# lem:optimal. Solve g + h = r + P h for the policy. It is optimal if no action gap is below 0.

Step = tuple[Number, dict[int, Number]]  # a mean reward, and the chance of each next state
Gaps = list[dict[int, Decimal]]  # upper bounds, by state and action


def step(problem: Problem, truth: int, s: int, a: int, exact: bool) -> Step:
    reward: Number = Fraction(0)
    moves: dict[int, Number] = defaultdict(Fraction)
    for o in problem.law[s][a]:
        if o.chances[truth] != 0:
            chance = o.chances[truth] if exact else enclose(o.chances[truth])
            reward += chance * o.reward
            moves[o.state] += chance
    return (problem.means[s, a][truth] if (s, a) in problem.means else reward), moves


def evaluate(chain: list[Step], anchors: dict[int, Fraction]) -> tuple[Number, dict[int, Number]]:
    """The gain and the bias, given the bias at one state, its anchor, of each recurrent class.

    The other states are removed one at a time: a move into one is replaced by where it leads, and
    takes over the reward and the time that are spent there.
    """
    reward, moves = [each[0] for each in chain], [each[1] for each in chain]
    time: list[Number] = [Fraction(1)] * len(chain)
    order = [s for s in range(len(chain)) if s not in anchors]
    for left, s in reversed(list(enumerate(order))):
        moves[s].pop(s, None)
        require(moves[s], "a recurrent class has no anchor")
        visits = inverse(sum(moves[s].values(), Fraction(0)))
        too_long = isinstance(visits, Fraction) and visits.denominator.bit_length() > 4000
        require(not too_long, "deciding a tie takes fractions that are too long")
        reward[s], time[s] = reward[s] * visits, time[s] * visits
        moves[s] = {target: p * visits for target, p in moves[s].items()}
        for source in [*anchors, *order[:left]]:
            if s in moves[source]:
                through = moves[source].pop(s)
                reward[source] += through * reward[s]
                time[source] += through * time[s]
                for target, p in moves[s].items():
                    moves[source][target] += through * p
    closed = all(list(moves[s]) == [s] for s in anchors)
    require(closed, "an anchor is transient, or shares its recurrent class")
    gain, *others = (reward[s] * inverse(time[s]) for s in anchors)
    require(all(same(gain, other) for other in others), "its recurrent classes differ in gain")
    bias: dict[int, Number] = dict(anchors)
    for s in order:
        bias[s] = sum((p * bias[t] for t, p in moves[s].items()), reward[s] + -gain * time[s])
    return gain, bias


def alike(problem: Problem, truth: int, s: int, a: int, b: int) -> bool:
    """Whether two actions surely have the same outcomes, and so the same gap."""
    first, second = problem.law[s][a], problem.law[s][b]
    if [o[:2] for o in first] != [o[:2] for o in second]:  # their rewards and next states
        return False
    chances = [(x.chances[truth], y.chances[truth]) for x, y in zip(first, second, strict=True)]
    return all(starmap(same, chances)) and problem.means.get((s, a)) == problem.means.get((s, b))


def action_gaps(problem: Problem, truth: int, witness: Any, exact: bool = False) -> Gaps:
    """Prove that a policy is optimal: in intervals, or in fractions if those leave a tie open."""
    states = [position(s, "anchors", problem.size) for s in items(witness, "states")]
    anchors = dict(zip(states, numbers(witness, "bias", len(states)), strict=True))
    policy, exact = problem.policies[truth], exact or len(anchors) > 1
    require(all(a in problem.law[s] for s, a in enumerate(policy)), "an action is not available")
    chain = [step(problem, truth, s, a, exact) for s, a in enumerate(policy)]
    gain, bias = evaluate(chain, anchors)
    gaps: Gaps = [dict.fromkeys(actions, ZERO) for actions in problem.law]
    for s, actions in enumerate(problem.law):
        for a in actions:
            if a == policy[s] or alike(problem, truth, s, a, policy[s]):
                continue
            reward, moves = step(problem, truth, s, a, exact)
            value = sum((p * bias[target] for target, p in moves.items()), reward)
            gap = enclose(gain + bias[s] + -value)
            require(gap.high >= 0, f"{problem.place(s, a)} is better, by {-gap.high:.2g}")
            if gap.low < 0 and not exact:
                return action_gaps(problem, truth, witness, exact=True)
            require(gap.low >= 0, f"{problem.place(s, a)} may be better")
            gaps[s][a] = gap.high
    return gaps


class Evidence:
    """An observation's chances p and likelihoods ℓ. Many share these, and then share this."""

    def __init__(self, chances: tuple[Number, ...], likelihoods: tuple[Number, ...]) -> None:
        self.chance, self.likelihoods = [enclose(p).high for p in chances], likelihoods
        # By parameter, of those that the observation does not rule out.
        self.log = {j: log(x) for j, x in enumerate(likelihoods) if x != 0}
        self.log_inverse = {j: log(inverse(likelihoods[j])) for j in self.log}
        self.never_beaten = cache(self.is_likeliest)

    def is_likeliest(self, j: int, others: tuple[int, ...]) -> bool:
        ours = self.likelihoods[j]
        return all(i == j or enclose(ours + -self.likelihoods[i]).low >= 0 for i in others)


Moves = dict[int, dict[int, list[tuple[Evidence, int]]]]  # by state and action, with next states


def playable(problem: Problem, likelihood: str) -> Moves:
    """The observations of the actions A*(s), which some parameter of positive weight takes."""
    evidence = cache(Evidence)
    moves: Moves = {s: {} for s in range(problem.size)}
    for s, a in {pair for j in problem.followed for pair in enumerate(problem.policies[j])}:
        outcomes, moves[s][a] = problem.law[s][a], []
        likelihoods = [o.chances for o in outcomes]
        if likelihood == "product":
            of_reward = totals((o.reward, o.chances) for o in outcomes)
            of_state = totals((o.state, o.chances) for o in outcomes)
            pairs = (zip(of_reward[o.reward], of_state[o.state], strict=True) for o in outcomes)
            likelihoods = [[p * q for p, q in each] for each in pairs]
        for o, row in zip(outcomes, likelihoods, strict=True):
            moves[s][a].append((evidence(tuple(o.chances), tuple(row)), o.state))
    return moves


def before_ruling_out(every: Moves, start: int, truth: int, rival: int) -> Moves:
    """The states that can be reached under θ while γ keeps some weight, with their observations."""
    moves: Moves = {}
    waiting = {start}
    while waiting:
        s = waiting.pop()
        moves[s] = {}
        for a, seen in every[s].items():
            moves[s][a] = [(e, t) for e, t in seen if e.chance[truth] > 0 and rival in e.log]
            waiting.update(t for _, t in moves[s][a] if t not in moves)
    return moves


class Rivalry:
    """The truth θ, and another parameter γ. Both bounds are sums over such rivals."""

    def __init__(self, problem: Problem, every: Moves, truth: int, rival: int, hints: Any) -> None:
        self.problem, self.truth, self.rival, self.hints = problem, truth, rival, hints
        self.moves = before_ruling_out(every, problem.start, truth, rival)
        self.seen = {x for each in self.moves.values() for seen in each.values() for x in seen}

    def witnesses(self, key: str) -> Iterator[tuple[Any, list[Decimal]]]:
        for witness in items(self.hints, key):
            if self.rival in items(witness, "rivals"):
                vector = numbers(witness, "vector", self.problem.size)
                yield witness, [enclose(x).high for x in vector]

    def sums(self, s: int, kernel: dict[Evidence, Decimal], v: list[Decimal]) -> dict[int, Decimal]:
        """For each action, the sum over its observations of kernel · v(next state)."""
        moves = self.moves[s].items()
        return {a: sum((kernel[e] * v[t] for e, t in seen if v[t]), ZERO) for a, seen in moves}

    @cached_property
    def decays(self) -> list[tuple[Decimal, Decimal]]:
        return [self.decay(*each) for each in self.witnesses("rates")]

    def decay(self, witness: Any, v: list[Decimal]) -> tuple[Decimal, Decimal]:
        """lem:error: a factor and a λ with E π_t(γ) ≤ factor · λ^t."""
        problem, truth, rival, prior = self.problem, self.truth, self.rival, self.problem.prior
        alpha, least = number(field(witness, "power"), "power"), min(v[s] for s in self.moves)
        require(0 < alpha < 1, "a power is not between 0 and 1")
        require(least > 0, "a vector of its rate is not above 0")
        seen, live = {e for e, _ in self.seen}, problem.followed
        ratios = {e: power(e.log[rival] + e.log_inverse[truth], alpha) for e in seen}
        kernel = {e: e.chance[truth] * ratios[e] for e in seen}
        # No observation lowers these parameters' weights, so their actions keep those chances.
        steady = [j for j in live if all(e.never_beaten(j, live) for e in seen)]
        free = enclose(1 - sum((prior[j] for j in steady), Fraction(0))).high
        shrink = ZERO
        for s in self.moves:
            values = self.sums(s, kernel, v)
            kept = sum(enclose(prior[j]).high * values[problem.policies[j][s]] for j in steady)
            shrink = max(shrink, (kept + free * max(values.values())) / v[s])
        factor = power(log(alpha * prior[rival] / prior[truth]), alpha)
        return factor * power(log(1 - alpha), 1 - alpha) * v[problem.start] / least, shrink

    def ceiling(self, witness: Any, u: list[Decimal], costs: dict[int, Decimal]) -> Decimal:
        """lem:regret: the most that all the steps which sample γ add to regret."""
        problem, truth, rival = self.problem, self.truth, self.rival
        given = items(witness, "weights", problem.count)
        weights = {j: w for j, w in enumerate(given) if position(w, "weights", 10**30) > 0}
        total = sum(weights.values())  # the lemma's w is these whole numbers over their total
        seen = {e for e, target in self.seen if u[target]}
        require(min(u) >= 0, "a vector of its ceiling is below 0")
        allowed = all(problem.prior[j] > 0 and all(j in e.log for e in seen) for j in weights)
        require(weights and allowed, "no weight is given, or one to a parameter that is ruled out")

        def mean(logs: dict[int, Decimal]) -> Decimal:
            return sum((w * logs[j] for j, w in weights.items()), ZERO) / total

        kernel = {e: e.chance[truth] * exp(e.log[rival] + mean(e.log_inverse)) for e in seen}
        scale = ZERO  # the least multiple of u whose slacks cover every cost
        for s, cost in costs.items():
            slack = {a: DOWN.subtract(u[s], x) for a, x in self.sums(s, kernel, u).items()}
            require(min(slack.values()) >= 0, "a slack of its ceiling is below 0")
            if cost > 0:
                actions = {j: problem.policies[j][s] for j in weights}
                require(all(slack[a] > 0 for a in actions.values()), "a gap meets a slack of 0")
                logs = {a: log(1 / slack[a]) for a in set(actions.values())}
                scale = max(scale, cost * exp(mean({j: logs[a] for j, a in actions.items()})))
        odds = {j: log(Fraction(w, total) / problem.prior[j]) for j, w in weights.items()}
        return scale * u[problem.start] * enclose(problem.prior[rival]).high * exp(mean(odds))


def prove_rate(rivalries: list[Rivalry], row: Any, _: Gaps) -> None:
    a, b, total = number(row["a"], "a"), number(row["b"], "b"), ZERO
    for rivalry in rivalries:
        factors = [factor for factor, shrink in rivalry.decays if shrink == 0 or log(shrink) <= -b]
        require(factors, f"no witness gives this b against parameter number {rivalry.rival}")
        total += min(factors)
    require(total <= a, f"the witnesses give a = {total:.10g}")


def prove_ceiling(rivalries: list[Rivalry], row: Any, gaps: Gaps) -> None:
    claimed, total = number(row["regret_bound"], "regret_bound"), ZERO
    for rivalry in rivalries:
        costs = {s: gaps[s][rivalry.problem.policies[rivalry.rival][s]] for s in rivalry.moves}
        if any(costs.values()):
            ceilings = [rivalry.ceiling(*each, costs) for each in rivalry.witnesses("ceilings")]
            for factor, shrink in rivalry.decays:
                if shrink < 1:  # the largest cost, times a geometric series
                    ceilings.append(max(costs.values()) * factor / DOWN.subtract(1, shrink))
            require(ceilings, f"no witness gives one against parameter number {rivalry.rival}")
            total += min(ceilings)
    require(total <= claimed, f"the witnesses give {total:.10g}")


CLAIMS = {"rate": (["a", "b"], prove_rate), "regret_bound": (["regret_bound"], prove_ceiling)}
Verdict = tuple[str, str, int, str]  # a claim, its likelihood, its truth, and why it is not proved


def check_bounds(problem: Problem, gaps: list[Gaps], part: Any) -> Iterator[Verdict]:
    likelihood, hints = field(part, "likelihood"), items(part, "witnesses", problem.count)
    require(likelihood in ("joint", "product"), "its likelihood is unknown", Unreadable)
    every = playable(problem, likelihood)
    for k, row in enumerate(items(part, "bounds", problem.count)):
        require(field(row, "theta") == problem.thetas[k], "bounds and thetas differ", Unreadable)
        rivalries = [Rivalry(problem, every, k, j, hints[k]) for j in problem.followed if j != k]
        for claim, (keys, prove) in CLAIMS.items():
            if [field(row, key) for key in keys] != [None] * len(keys):
                try:
                    require(problem.prior[k] > 0, "its prior weight is 0")
                    prove(rivalries, row, gaps[k])
                    yield claim, likelihood, k, ""
                except NotProved as fault:
                    yield claim, likelihood, k, str(fault)


def check(file: Any) -> list[Verdict]:
    """A verdict on each bound. Raises NotProved unless every policy is proved optimal."""
    require(field(file, "version") == 1, "its version is not 1", Unreadable)
    with localcontext(UP):
        problem, gaps = Problem(file), []
        for k, anchors in enumerate(items(file, "anchors", problem.count)):
            try:
                gaps.append(action_gaps(problem, k, anchors))
            except (NotProved, Overflow) as fault:
                raise NotProved(f"policy of theta {shown(problem.thetas[k])}: {fault}") from None
        parts = [file, file["other"]] if "other" in file else [file]
        return [verdict for part in parts for verdict in check_bounds(problem, gaps, part)]


def report(path: str) -> int:
    """Say what is proved in one file, and return its exit status."""
    try:
        file = read(Path(path))
        verdicts = check(file)
    except Unreadable as error:
        print(f"{path} cannot be read: {error}", file=sys.stderr)
        return 2
    except NotProved as fault:
        print(f"{path}: NOT PROVED: {fault}")
        return 1
    proved = Counter({"optimal policy": len(file["thetas"])})
    for claim, likelihood, k, why in verdicts:
        name, theta = f"{claim} ({likelihood})", shown(file["thetas"][k])
        proved[name] += 0 if why else 1
        if why:
            print(f"{path}: NOT PROVED: {name} of theta {theta}: {why}")
    print(f"{path}: proved:", ", ".join(f"{count} x {name}" for name, count in proved.items()))
    return 1 if any(why for *_, why in verdicts) else 0


if __name__ == "__main__":
    if not sys.argv[1:]:
        print(__doc__, file=sys.stderr)
    sys.exit(max(map(report, sys.argv[1:]), default=2))
