"""A law that yields rewards with a density, as one whose rewards are bins that every θ shares."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from pmdp.arrays import Floats, Indices
from pmdp.errors import InputError, located
from pmdp.problem.base import Given, Law
from pmdp.problem.between import Between
from pmdp.problem.bins import Density, Mixture, choose_edges, is_density
from pmdp.problem.scipy_laws import ScipyLaw
from pmdp.problem.tabulation import place
from pmdp.text.labels import Label, as_label

Reward = float | Density


class BinnedOutcomes(list[tuple[float, float, Label]]):
    """Outcomes whose rewards stand for bins, with the mean of the rewards themselves."""

    exact_mean: float


@dataclass(frozen=True)
class Bins:
    """The bins of one state and action."""

    edges: Floats
    middles: Floats  # the number that stands for each bin
    # Whether a reward that is given as a number falls into its bin too. It must, if a reward with
    # a density can be seen as that very number.
    take_numbers: bool = False

    def draw(
        self,
        middle: float,
        parts: Sequence[tuple[float, Reward]],
        count: int,
        random: np.random.Generator,
    ) -> Floats:
        """Rewards in the bin that `middle` stands for, from `parts` that each have a chance."""
        i = int(np.abs(self.middles - middle).argmin())
        low, high = np.r_[-np.inf, self.edges, np.inf][i : i + 2]
        weights = np.zeros(len(parts))
        for j, (chance, reward) in enumerate(parts):
            if isinstance(reward, Density):
                weights[j] = max(chance, 0) * reward.masses(np.array([low, high]))[1]
            elif self.take_numbers and low < reward <= high:
                weights[j] = max(chance, 0)
        chosen, draws = random.choice(len(parts), count, p=weights / weights.sum()), np.empty(count)
        for j in np.unique(chosen).tolist():
            reward, here = parts[j][1], chosen == j
            if isinstance(reward, Density):
                draws[here] = reward.within(low, high, random.random(here.sum()))
            else:
                draws[here] = reward
        return draws


class BinnedLaw:
    """Stands for `law`. It is also the problem's `bins`, which finds the bin of a reward.

    Each state and action has bins of its own.
    """

    def __init__(self, law: Law, thetas: Between | Given, states: Given, actions: Given) -> None:
        self.law, self.thetas, self.states, self.actions = law, thetas, states, actions
        self.bins: dict[tuple[int, int], Bins] = {}  # by the positions of state and action
        self.discrete = False  # whether any of the laws is
        self.support_moves = False  # whether θ decides which rewards are possible
        self._state, self._action = (
            {as_label(x): i for i, x in enumerate(labels)} for labels in (states, actions)
        )

    def choose_bins(self, thetas: Sequence[object]) -> tuple[float, list[tuple[Mixture, ...]]]:
        """Fit the bins to `thetas`.

        Returns the least affinity of one to its nearest neighbour, and the laws that were met.
        """
        least = 1.0
        known: dict[tuple[Mixture, ...], Floats] = {}  # many pairs have the same laws
        for (s, state), (a, action) in product(enumerate(self.states), enumerate(self.actions)):
            rows = [list(self._outcomes(theta, state, action)) for theta in thetas]
            targets: dict[Label, int] = {}
            mixtures = tuple(
                tuple(
                    (float(chance), reward, targets.setdefault(as_label(target), len(targets)))
                    for chance, reward, target in row
                    if isinstance(reward, Density)
                )
                for row in rows
            )
            if targets:
                if mixtures not in known:
                    known[mixtures], affinity = choose_edges(mixtures)
                    least = min(least, affinity)
                numbers = {x for row in rows for _, x, _ in row if not isinstance(x, Density)}
                self.bins[s, a] = _bins(known[mixtures], numbers, mixtures)
                laws = [[law for _, law, _ in row] for row in mixtures if row]
                self.discrete |= any(law.whole for row in laws for law in row)
                self.support_moves |= _ends_move(laws)
        return least, list(known)

    def __call__(self, theta: object, state: object, action: object) -> BinnedOutcomes:
        """Where there are no bins, a density is replaced by its mean."""
        found, outcomes = BinnedOutcomes(), list(self._outcomes(theta, state, action))
        bins = self.bins.get((self._state[as_label(state)], self._action[as_label(action)]))
        for chance, reward, target in outcomes:
            if bins and isinstance(reward, Density):
                shares = zip(reward.masses(bins.edges).tolist(), bins.middles.tolist(), strict=True)
                found += [(chance * share, middle, target) for share, middle in shares if share]
            elif bins and bins.take_numbers and not isinstance(reward, Density):
                found.append((chance, bins.middles[bins.edges.searchsorted(reward)], target))
            else:
                found.append((chance, _mean([(1, reward, target)]), target))
        found.exact_mean = _mean(outcomes) if outcomes else 0
        return found

    def mean(self, theta: object, state: object, action: object) -> float:
        return _mean(list(self._outcomes(theta, state, action)))

    def outcomes(self, theta: object, s: int, a: int) -> Iterator[tuple[float, Reward, Label]]:
        """What the law itself gives, for the state and the action at these positions."""
        return self._outcomes(theta, self.states[s], self.actions[a])

    def with_edges(self, edges: dict[tuple[int, int], Floats]) -> "BinnedLaw":
        """This law with other edges at some pairs, whose bins then take numbers too."""
        law = copy.copy(self)
        law.bins = self.bins | {at: Bins(x, _middles(x, set()), True) for at, x in edges.items()}
        return law

    def with_bins_of(self, other: "BinnedLaw") -> "BinnedLaw":
        """This law, in the bins that `other` has for the same state and action."""
        law = BinnedLaw(self.law, self.thetas, self.states, self.actions)
        for (state, s), (action, a) in product(self._state.items(), self._action.items()):
            theirs = other._state.get(state, -1), other._action.get(action, -1)
            if bins := other.bins.get(theirs, self.bins.get((s, a))):
                law.bins[s, a] = bins
        return law

    def seen(self, state: Indices, action: Indices, reward: Floats) -> Floats:
        """The number that stands for the bin of each reward. NaN where there are no bins."""
        found = np.full(reward.shape, np.nan)
        codes = state * len(self.actions) + action
        for code in np.unique(codes).tolist():
            if bins := self.bins.get(divmod(code, len(self.actions))):
                found[codes == code] = bins.middles[bins.edges.searchsorted(reward[codes == code])]
        return found

    def stands_for_bin(self, state: Indices, action: Indices, reward: Floats) -> np.ndarray:
        """Whether each of a problem's rewards is a bin's number, and not one that the law gave."""
        steps = list(zip(state.tolist(), action.tolist(), reward.tolist(), strict=True))
        found = {
            (s, a, x): (s, a) in self.bins
            and np.isclose(self.bins[s, a].middles, x, 1e-13, 2e-12).any()
            for s, a, x in set(steps)
        }
        return np.array([found[step] for step in steps], dtype=bool)

    def _outcomes(self, *where: object) -> Iterator[tuple[float, Reward, Label]]:
        reward: Any
        for outcome in self.law(*where) or ():
            try:
                chance, reward, target = outcome
                if chance == 0:
                    continue
                chance, reward = (
                    chance + 0.0,
                    _density(reward) if is_density(reward) else reward + 0.0,
                )
            except (TypeError, ValueError):
                expected = "expected (probability, reward, next_state)"
                raise InputError(f"{place(*where)}: {expected}; got {outcome!r}") from None
            if isinstance(reward, Density) and "mean" not in vars(reward):
                with located(place(*where)):
                    _ = reward.mean
            if isinstance(reward, Density) and (values := _uneven_values(reward.law)):
                yield from ((chance * share, value, target) for value, share in values)
            else:
                yield chance, reward, target


def _ends_move(laws: Sequence[Sequence[Density]]) -> bool:
    """Whether the supports, under all the parameters, have more ends than under any one."""
    ends = [[x for law in row for x in law.support if np.isfinite(x)] for row in laws]
    every = [x for row in ends for x in row]
    rounding = 1e-12 * np.abs([*every, *(law.mean for row in laws for law in row)]).max()

    def count(values: list[float]) -> int:
        return int(np.count_nonzero(np.diff(np.sort(values), prepend=-np.inf) > rounding))

    return count(every) > max(map(count, ends))


def _uneven_values(law: ScipyLaw) -> list[tuple[float, float]]:
    """The values and chances of a law that lists them, unless they are whole steps apart."""
    table: ScipyLaw = getattr(law, "dist", law)
    if not hasattr(table, "xk") or not (np.diff(table.xk) % 1).any():
        return []
    values = table.xk + (law.support()[0] - table.xk[0])
    return list(zip(values.tolist(), table.pk.tolist(), strict=True))


def _bins(edges: Floats, numbers: set[float], mixtures: Sequence[Mixture]) -> Bins:
    """A number that a discrete law can give too, as 0 can, looks the same from either."""
    offsets = {law.offset for row in mixtures for _, law, _ in row if law.whole}
    if any(abs(math.remainder(x - offset, 1)) < 1e-9 for x in numbers for offset in offsets):
        edges = np.union1d(edges, [x + side for x in numbers for side in (-0.5, 0.5)])
        return Bins(edges, _middles(edges, set()), take_numbers=True)
    return Bins(edges, _middles(edges, numbers))


def _mean(outcomes: list[tuple[float, Reward, Label]]) -> float:
    paid = sum(p * (x.mean if isinstance(x, Density) else x) for p, x, _ in outcomes)
    return paid / (sum(p for p, _, _ in outcomes) or 1)


def _density(law: ScipyLaw) -> Density:
    """One object for equal laws, so that nothing is worked out twice."""
    from scipy import stats

    name = getattr(getattr(law, "dist", None), "name", "")
    if type(getattr(stats, name, None)) is type(getattr(law, "dist", law)):
        values = (*law.args, *law.kwds.values())
        if all(isinstance(x, int | float) for x in values):
            shared = _slot(name, law.args, *law.kwds.items())
            return shared.setdefault("law", Density(law))
    return Density(law)


@lru_cache(4096)
def _slot(*_: object) -> dict[str, Density]:
    return {}


def _middles(edges: Floats, taken: set[float]) -> Floats:
    """A number for each bin, far enough from the others and from `taken` not to be merged."""
    widths = np.diff(edges) if len(edges) > 1 else np.ones(1)
    middles = np.r_[edges[0] - widths[0], edges[:-1] + np.diff(edges) / 2, edges[-1] + widths[-1]]
    last = -np.inf
    for i, value in enumerate(middles.tolist()):
        room = 1e-11 * max(abs(value), 10)
        last = max(value, last + room)
        while any(abs(last - x) < room for x in taken):
            last += room
        middles[i] = last
    return middles
