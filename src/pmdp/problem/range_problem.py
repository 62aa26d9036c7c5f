"""A problem whose θ is any value in a range.

It keeps its law, and makes finite problems at whichever points a job needs: `at`. All of them have
the same observations, which are those of its *outline*, a finite problem on a coarse, fixed grid.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pmdp.arrays import Floats, Indices
from pmdp.errors import InputError
from pmdp.problem.base import Given, Law, Problem, shared_fields, sum_by_pair
from pmdp.problem.between import Between, Theta
from pmdp.problem.display import range_html, range_repr
from pmdp.problem.finite import SAME, FiniteProblem
from pmdp.problem.observations import nearest_observations
from pmdp.problem.prior import Marginal, read_prior
from pmdp.problem.table import IndexedTable, Table
from pmdp.problem.tabulation import USE_MEANS, place
from pmdp.text.labels import Label, find_label, label_text

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_OUTLINE_POINTS = (33, 7, 4)  # along each axis, for one, two and three unknowns
_REMAINDER = 1e-12  # a smaller probability may be what rounding left of 1 - p - q
_SUM_ERROR = 1e-5
_STEPS = ((), (0.6180339887498949,), (0.7548776662466927, 0.5698402909980532))  # golden, plastic


def outline_points(span: Between, along: int | None = None) -> Floats:
    """(K, d): the points of the outline, or so many `along` each axis. They include the corners."""
    low, high = span.ends
    axes = np.linspace(low, high, along or _OUTLINE_POINTS[len(low) - 1]).T
    return span.inside(list(product(*axes)))


def spread_shares(count: int, d: int, shift: Floats | None = None) -> Floats:
    """(count, d): points spread evenly over the unit cube, in order along the first axis.

    The other axes advance by irrational steps. The (d,) uniform numbers `shift` move them all.
    """
    shift, i = np.full(d, 0.5) if shift is None else shift, np.arange(count)
    return np.column_stack([(i + shift[0]) / count, (np.outer(i, _STEPS[d - 1]) + shift[1:]) % 1])


def fall_among(chances: Floats, shares: Floats) -> tuple[Indices, Floats]:
    """Where (K,) `shares` fall among (n,) or (K, n) `chances`, and how far into each."""
    total = chances.cumsum(axis=-1)
    shares = shares.clip(1e-12, 1 - 1e-12)
    if chances.ndim == 1:
        i = at = total.searchsorted(shares * total[-1])
    else:
        i = (total < shares[:, None]).sum(axis=1)
        at = i + np.arange(len(i)) * chances.shape[1]
    return i, (1 - (total.ravel()[at] - shares) / chances.ravel()[at]).clip(0, 1)


@dataclass(frozen=True)
class IndexedLaw:
    """A law whose probabilities all come from one short vector, so that `at` need not call it."""

    law: Law
    chances: Callable[[Floats], Floats]  # the (K, V) vectors of (K, d) points
    # For a state and an action: as the law, but each probability as a position in the vector and a
    # factor by which to multiply that entry.
    outcomes: Callable[[Any, Any], Iterable[tuple[int, float, float, Label]]]
    # Whether each factor is 1, no entry is ever 0, and states are spelled as they were given. The
    # problem can then have an `IndexedTable`.
    copies: bool = False

    def __call__(self, theta: Theta, state: Label, action: Label) -> Any:
        return self.law(theta, state, action)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RangeProblem(Problem):
    """A problem whose θ is any value in `thetas`, with a law for each unknown as its prior."""

    thetas: Between
    law: Law
    arguments: tuple[Given, Given]  # the states and the actions, as the law takes them
    marginals: tuple[Marginal, ...]
    outline_table: Table  # the `table` of the outline
    outline_means: Floats | None  # and its `given_means`
    remake: Callable[..., Problem] | None = None  # gives a problem with this law, for unpickling

    @classmethod
    def of(
        cls, outline: FiniteProblem, span: Between, law: Law, arguments: tuple[Given, Given]
    ) -> RangeProblem:
        """The range of which `outline` is the outline, with a uniform prior."""
        if outline.given_means is None and not isinstance(law, IndexedLaw):
            _require_shared_rewards(outline)
        problem = cls(
            **shared_fields(outline),
            thetas=span,
            law=law,
            arguments=arguments,
            marginals=read_prior(span, None),
            outline_table=outline.table,
            outline_means=outline.given_means,
        )
        if isinstance(law, IndexedLaw):  # only its corners were tabulated
            full = problem.at(outline_points(span))
            return replace(problem, outline_table=full.table, outline_means=full.given_means)
        return problem

    def __getstate__(self) -> dict[str, Any]:
        """The fields, without what has been worked out from them, or a law that can be remade."""
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        return state | {"law": None} if self.remake else state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self.remake:
            vars(self)["law"] = vars(self.remake())["law"]

    def __repr__(self) -> str:
        return range_repr(self)

    def _repr_html_(self) -> str:
        return range_html(self)

    def with_prior(self, prior: object) -> Self:
        return replace(self, marginals=read_prior(self.thetas, prior))

    @property
    def prior(self) -> tuple[Any, ...]:
        """The law of each unknown, as the user gave it, with None for a uniform one."""
        return tuple(each.law for each in self.marginals)

    @property
    def unknowns(self) -> int:
        """How many numbers θ has: d, in the shapes of arrays."""
        return len(self.marginals)

    @property
    def width(self) -> int:
        """How many numbers `at` keeps for each point."""
        table = self.outline_table
        return table.chances.shape[1] if isinstance(table, IndexedTable) else len(self.reward)

    @cached_property
    def outline(self) -> FiniteProblem:
        points = outline_points(self.thetas)
        return self._finite(points, None, self.outline_table, self.outline_means)

    def _fingerprint(self) -> str:
        digest = hashlib.sha256(self.outline.fingerprint.encode() + self.deciles.tobytes())
        return digest.hexdigest()

    @cached_property
    def deciles(self) -> Floats:
        """(11, d): of the prior. They identify it in digests."""
        return self.quantiles(np.linspace(0, 1, 11)[:, None].repeat(self.unknowns, axis=1))

    @cached_property
    def support(self) -> Floats:
        """(2, d): the ends of the part of the range in which the prior has any density."""
        return np.array([(each.low, each.high) for each in self.marginals]).T

    @property
    def support_moves(self) -> bool:
        """Whether θ decides which rewards are possible. Bins then hide some of what they show."""
        return bool(self.bins and self.bins.support_moves)

    @cached_property
    def varying(self) -> NDArray[np.bool_]:
        """(M,): the pairs whose observations depend on θ."""
        table = self.outline.probability
        if any(law is not None for law in self.prior):  # it may lie between the outline's points
            likely = self.quantiles(spread_shares(_OUTLINE_POINTS[0], self.unknowns))
            table = np.vstack([table, self.at(likely).probability])
        return sum_by_pair(self, np.ptp(table, axis=0) > SAME * table.max(axis=0)) > 0

    @cached_property
    def remembered(self) -> dict[str, Any]:
        """Room for what other modules have worked out about this problem."""
        return {}

    def quantiles(self, shares: Floats, box: tuple[Floats, Floats] | None = None) -> Floats:
        """(n, d): the points with these (n, d) shares of the prior below them, within `box`."""
        low, high = self.support if box is None else box
        columns = [
            each.quantile(low[..., j], high[..., j], shares[:, j])
            for j, each in enumerate(self.marginals)
        ]
        return np.column_stack(columns)

    def log_mass(self, low: Floats, high: Floats) -> Floats:
        """(..., d): the log of each unknown's prior probability from `low` to `high`."""
        masses = [
            each.mass(low[..., j], high[..., j]) / each.mass(each.low, each.high)
            for j, each in enumerate(self.marginals)
        ]
        return np.log(np.maximum(np.stack(masses, axis=-1), 1e-305))

    def at(
        self, points: ArrayLike, weights: Floats | None = None, pairs: Indices | None = None
    ) -> FiniteProblem:
        """The finite problem at (K, d) `points`, with prior `weights` of any sum.

        With `pairs`, only those are worked out, and the rest have probability 0: that is enough
        for the likelihood of a log.
        """
        points = self.thetas.inside(points)
        if isinstance(self.outline_table, IndexedTable) and isinstance(self.law, IndexedLaw):
            table = replace(self.outline_table, chances=self.law.chances(points))
            return self._finite(points, weights, table, None)
        pairs = np.arange(len(self.pair_state)) if pairs is None else pairs
        probability = np.zeros((len(points), len(self.reward)))
        means = np.zeros((len(points), len(self.pair_state)))
        if isinstance(self.law, IndexedLaw):
            chances, (adds, pays) = self.law.chances(points), self._from_vector
            wanted: Indices | slice = np.isin(self.observation_pair, pairs).nonzero()[0]
            if len(pairs) == len(self.pair_state):
                wanted = slice(None)
            probability[:, wanted] = chances[:, : adds.shape[1]] @ adds[wanted].T
            means[:, pairs] = chances[:, : adds.shape[1]] @ pays[pairs].T
        else:
            for k, point in enumerate(points):
                probability[k], means[k] = self._row(self.thetas.label(point), pairs)
        kept = None if self.outline_means is None else means
        return self._finite(points, weights, probability, kept)

    def _finite(
        self, points: Floats, weights: Floats | None, table: Table, means: Floats | None
    ) -> FiniteProblem:
        weights = np.ones(len(points)) if weights is None else weights
        return FiniteProblem(
            **shared_fields(self),
            thetas=tuple(x[0] if len(x) == 1 else tuple(x) for x in points.tolist()),
            prior=weights / weights.sum(),
            table=table,
            given_means=means,
        )

    @cached_property
    def _calls(self) -> list[tuple[Label, Label, dict[tuple[float, object], int]]]:
        """For each pair: its state, its action, and the observations that it has met so far."""
        states, actions = self.arguments
        pairs = zip(self.pair_state.tolist(), self.pair_action.tolist(), strict=True)
        return [(states[s], actions[a], {}) for s, a in pairs]

    @cached_property
    def _from_vector(self) -> tuple[csr_array, csr_array]:
        """Sparse maps from an `IndexedLaw`'s vector to (N,) probabilities and (M,) mean rewards."""
        from scipy.sparse import csr_array

        law = self.law
        assert isinstance(law, IndexedLaw)
        rows = [
            (self._find(m, reward * self.rewards_seen, target), m, entry, factor, reward)
            for m, (state, action, _) in enumerate(self._calls)
            for entry, factor, reward, target in law.outcomes(state, action)
            if factor
        ]
        seen, pair, entry, factor, reward = map(np.array, zip(*rows, strict=True))
        return csr_array((factor, (seen, entry))), csr_array((factor * reward, (pair, entry)))

    def _row(self, theta: Label, pairs: Indices) -> tuple[Floats, Floats]:
        """The (N,) probabilities and the (M,) mean rewards that are not seen, under one θ."""
        row, means, seen = [0.0] * len(self.reward), np.zeros(len(self._calls)), self.rewards_seen
        for m in pairs.tolist():
            state, action, known = self._calls[m]
            try:
                outcomes = self.law(theta, state, action)
                for chance, reward, target in () if outcomes is None else outcomes:
                    try:
                        row[known[reward if seen else 0, target]] += chance
                    except (KeyError, TypeError):
                        try:
                            row[self._find(m, reward if seen else 0, target)] += chance
                        except InputError:
                            if not abs(chance) <= _REMAINDER:
                                raise
                    if not seen and chance:
                        means[m] += chance * reward
                means[m] = getattr(outcomes, "exact_mean", means[m])
            except Exception as error:
                cause = error if isinstance(error, InputError) else f"the law raised {error!r}"
                raise InputError(f"{place(theta, state, action)}: {cause}") from error
        table = np.array(row, dtype=np.float64)
        totals, least = sum_by_pair(self, table), np.minimum.reduceat(table, self.offsets[:-1])
        valid = (np.abs(totals - 1) <= _SUM_ERROR) & (least >= -_SUM_ERROR) & np.isfinite(means)
        if not valid[pairs].all():
            m = pairs[~valid[pairs]][0]
            message = (
                f"{place(theta, *self._calls[m][:2])}: the law is not valid there: its "
                f"probabilities sum to {totals[m]:.10g}, and the least is {least[m]:.10g}"
            )
            raise InputError(message if seen else f"{message}; its mean reward is {means[m]:.10g}")
        totals[totals == 0] = 1
        return table.clip(0) / totals[self.observation_pair], means / totals

    def _find(self, m: int, reward: float, target: object) -> int:
        """The position of an observation, which is then remembered as the law spelled it."""
        s = self._positions.get(target) if isinstance(target, int | str) else None
        s = find_label("next state", target, self.states) if s is None else s
        if (o := self._exact.get((m * len(self.states) + s) + 1j * reward)) is None:
            o = int(nearest_observations(self, m, s, reward))
            if o < 0 or not abs(self.reward[o] - reward) <= 1e-12 * self.largest_reward:
                paid = f"reward {reward:.10g} with " if self.rewards_seen else ""
                raise InputError(
                    f"{paid}next state "
                    f"{label_text(self.states[s])} can happen there, but at none of the "
                    f"{len(self.outline.thetas)} evenly spaced values from which outcomes are "
                    "listed; narrow the range, or give it a tiny probability everywhere"
                )
        with suppress(TypeError):
            self._calls[m][2][reward, target] = o
        return o

    @cached_property
    def _positions(self) -> dict[Label, int]:
        return {state: s for s, state in enumerate(self.states)}

    @cached_property
    def _exact(self) -> dict[complex, int]:
        return {key: o for o, key in enumerate(self.observation_keys.tolist())}


def _require_shared_rewards(outline: FiniteProblem) -> None:
    """Refuse a reward that moves with θ: each θ would have observations of its own."""
    along = _OUTLINE_POINTS[np.size(outline.thetas[0]) - 1]
    # With several unknowns, a reward that moves with one of them is shared by a slice of the grid.
    alone = (outline.probability > 0).sum(axis=0) <= len(outline.thetas) // along
    moves, counts = np.unique(outline.observation_keys.real[alone], return_counts=True)
    moving = moves[counts >= along - 1]
    if len(moving):
        pair = int(moving[0]) // len(outline.states)
        raise InputError(
            f"in state {label_text(outline.states[outline.pair_state[pair]])}, the rewards of "
            f"action {label_text(outline.actions[outline.pair_action[pair]])} move with theta, "
            "so that one of them would reveal it. On a range, only their probabilities may "
            f"depend on theta. If these are mean rewards, {USE_MEANS}"
        )
