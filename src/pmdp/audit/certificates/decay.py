"""Constants a and b with E[1 - π_t(θ)] ≤ a·exp(-b·t) for all t.

For the truth θ, a rival γ, the agent's likelihood ℓ and 0 < α < 1, let

    (T v)(s) = max over a in A*(s) of  Σ over observations of p_θ · (ℓ_γ / ℓ_θ)^α · v(next state).

If v > 0 and T v ≤ exp(-b)·v, then E_θ π_t(γ) ≤ c · exp(-b·t) · v(s₀) / min v, where
c = α^α · (1 - α)^(1-α) · (π₀(γ) / π₀(θ))^α. `paper/certificate.tex` has the proof. The vector comes
from solving v = 1 + exp(b)·T v. That solve is not trusted: the inequality is checked directly.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pmdp.arrays import Floats, Indices, Mask
from pmdp.audit.certificates.operators import Operators
from pmdp.audit.certificates.witnesses import RateWitness, Witnesses
from pmdp.runtime.progress import progress

# With v no larger, the slack of 1 in v = 1 + exp(b)·T v stands well clear of rounding.
_LARGEST_VECTOR = 1e12
# Where one observation settles the matter every rate is valid, and this one is reported.
_LARGEST_RATE = 10.0
_PRECISION = 1.005
_SAFE = 1e-9  # covers the rounding in the few scalar operations that follow a check
# The product likelihood can count evidence twice. Then ¼ is best, and if it does not, about ½.
_PRODUCT_POWERS = (0.25, 0.32, 0.4, 0.5)
_OWN_VECTOR_WORK = 2e6  # past this, one vector serves every rival that it can
_MOST_TRUTHS = 50  # at once, so that the progress bar moves


@dataclass(frozen=True)
class Decay:
    """What is proved for each truth. The rate of a refused one means nothing."""

    rate: Floats  # (K,): b
    factor: Floats  # (K, K): each rival's term of a
    ceiling: Floats  # (K, K): a loose bound on the regret that each rival causes, or infinity
    refused: Indices  # (K,): a rival with no rate, or -1


def is_small(operators: Operators) -> bool:
    """Whether every two parameters get a vector of their own."""
    count = len(operators.thetas)
    return count <= 4 or count**2 * operators.work <= _OWN_VECTOR_WORK


def decay(operators: Operators, kept: Witnesses | None, *, floors: bool = False) -> Decay:
    """Take each truth's rivals from the nearest, which usually sets the rate, to the farthest.

    With `floors`, T allows for the parameters whose weight cannot fall while the rival lasts.
    """
    count = len(operators.thetas)
    powers = np.array((0.5,) if operators.exact_bayes else _PRODUCT_POWERS)
    kernels = _Kernels(operators, powers)
    edge, refused = np.full(count, _LARGEST_RATE), np.full(count, -1)
    factor, ceiling = np.zeros((count, count)), np.where(operators.costly, np.inf, 0)
    pending, share = ~np.eye(count, dtype=bool), not (floors or is_small(operators))

    def serve(truth: int, rivals: Indices, power: int, vector: Floats, rates: Floats) -> None:
        live = np.isfinite(vector)
        terms = kernels.constant(power, truth, rivals) * vector[operators.start] / vector.min()
        gap = operators.gap[:, truth][operators.choice[:, rivals][live]].max(axis=0)
        factor[truth, rivals] = terms * (1 + _SAFE)
        ceiling[truth, rivals] = gap * factor[truth, rivals] / -np.expm1(-rates)
        pending[truth, rivals] = False
        if kept is not None and len(rivals):
            kept.rates.append(RateWitness(truth, rivals, float(powers[power]), vector))

    size = int(np.clip(operators.batch_size() // len(powers), 1, _MOST_TRUTHS))
    for batch in progress(np.split(np.arange(count), range(size, count, size)), "Certifying"):
        while len(truths := batch[pending[batch].any(axis=1)]):
            rivals = np.where(pending[truths], operators.distance[truths], np.inf).argmin(axis=1)
            found = kernels.best(truths, rivals, edge[truths], floors)
            for truth, rival, power, most, vector, rate in zip(truths, rivals, *found, strict=True):
                if most > 0:
                    edge[truth] = most
                    serve(truth, np.array([rival]), power, vector, rate)
                    if share and len(others := np.flatnonzero(pending[truth])):
                        rates = kernels.rates(power, truth, vector)[others]
                        enough = rates >= most / _PRECISION
                        serve(truth, others[enough], power, vector, rates[enough])
                    continue
                # Only a ceiling is left to prove, and only rivals that cost reward bear on it.
                pending[truth, rival] = False
                if operators.gap[operators.choice[np.isfinite(vector), rival], truth].any():
                    pending[truth], refused[truth] = False, rival
                else:
                    pending[truth] &= operators.costly[truth]
                    ceiling[truth, rival], refused[truth] = 0, rival
    return Decay(edge / _PRECISION, factor, ceiling, refused)


class _Kernels:
    """p_θ · (ℓ_γ / ℓ_θ)^α, as a factor from the truth times a factor from the rival."""

    def __init__(self, operators: Operators, powers: Floats) -> None:
        self._operators, self._powers = operators, powers
        p, raised = operators.probability, operators.likelihood ** powers[:, None, None]
        own = np.divide(p * operators.margin, raised, out=np.zeros_like(raised), where=p > 0)
        # Rounded up, so that no product of the two underflows and hides a way into a state.
        self._truth = np.where(p > 0, np.maximum(own, 1e-100), 0)
        self._rival = np.where(raised > 0, np.maximum(raised, 1e-100), 0)

    def constant(self, power: Indices | int, truth: Indices | int, rival: Indices) -> Floats:
        alpha, log_prior = self._powers[power], self._operators.log_prior
        odds = np.exp(alpha * (log_prior[rival] - log_prior[truth]))
        return alpha**alpha * (1 - alpha) ** (1 - alpha) * odds

    def best(
        self, truths: Indices, rivals: Indices, most: Floats, floors: bool
    ) -> tuple[Indices, Floats, Floats, Floats]:
        """For each rivalry: its best α, its rate up to `most`, a vector, and what that proves.

        The vectors are (B, S), and infinite in the states that the rivalry never meets.
        """
        operators, shape = self._operators, (len(self._powers), len(truths))
        power, item = np.indices(shape).reshape(2, -1)
        truth, rival = truths[item], rivals[item]
        kernel = (self._truth[power, :, truth] * self._rival[power, :, rival]).T
        live = operators.reach(kernel > 0)
        kernel = np.ascontiguousarray(kernel * live[operators.source])
        floor = _floor(operators, kernel > 0) if floors else np.zeros((len(operators.gap), 1))
        floor = np.broadcast_to(floor, (len(floor), len(item)))
        edge, vector, proved = _search(_Batch(operators, kernel, live, floor), most[item])
        vector = np.where(live, vector, np.inf)
        term = self.constant(power, truth, rival) * vector[operators.start] / vector.min(axis=0)
        power = np.lexsort((term.reshape(shape), -edge.reshape(shape)), axis=0)[0]
        chosen = power * len(truths) + np.arange(len(truths))
        return power, edge[chosen], vector.T[chosen], proved[chosen]

    def rates(self, power: int, truth: int, vector: Floats) -> Floats:
        """(K,): the rate that one vector proves against each rival."""
        operators, live = self._operators, np.isfinite(vector)
        # A rival that can leave the vector's states meets a value that fails the check.
        weights = self._truth[power, :, truth] * np.minimum(vector, 1e290)[operators.target]
        adder = operators.by_pair.copy()
        adder.data = weights[adder.indices]
        after = operators.most(adder @ self._rival[power])
        return _rate((after[live] / vector[live, None]).max(axis=0))


def _floor(operators: Operators, support: Mask) -> Floats:
    """(M, B): the least chance of each pair. No weight falls if its likelihood is never beaten."""
    beaten = operators.likelihood < operators.likelihood.max(axis=1, keepdims=True)
    steady = beaten.T.astype(float) @ support == 0
    return operators.plays @ (steady * np.exp(operators.log_prior)[:, None]) * (1 - _SAFE)


@dataclass(frozen=True)
class _Batch:
    """The operators T of B rivalries."""

    operators: Operators
    kernel: Floats  # (N, B)
    live: Mask  # (S, B)
    floor: Floats  # (M, B)

    def __getitem__(self, items: Indices) -> _Batch:
        kernel, live, floor = self.kernel[:, items], self.live[:, items], self.floor[:, items]
        return _Batch(self.operators, kernel, live, floor)

    def apply(self, vector: Floats) -> tuple[Floats, Floats]:
        """T v, and the policy that attains it."""
        operators, values = self.operators, self.operators.expect(self.kernel, vector)
        free = 1 - operators.by_state @ self.floor
        policy = self.floor + free[operators.pair_state] * operators.greedy(values)
        return operators.by_state @ (policy * values), policy

    def rates(self, vector: Floats) -> tuple[Floats, Floats]:
        """The rate that a positive vector proves, and one that no vector can beat."""
        shrink = self.apply(vector)[0] / vector
        return _rate(shrink.max(axis=0)), _rate(np.where(self.live, shrink, np.inf).min(axis=0))

    def resolvent(self, rate: Floats, guess: Floats) -> Floats:
        """Solve v = 1 + exp(rate)·T v by policy iteration. Where that fails, keep the guess."""
        vector, todo, part = guess.copy(), np.arange(len(rate)), self
        policy = self.apply(guess)[1]
        for _ in range(200):
            growth = np.exp(rate[todo])
            found = self.operators.solve(part.kernel * growth, policy, np.ones(part.live.shape))
            valid = ((found > 0.5) & (found < _LARGEST_VECTOR)).all(axis=0)
            vector[:, todo] = found = np.where(valid, found, guess[:, todo])
            after, policy = part.apply(found)
            short = (1 + growth * after - found > 1e-3 + 1e-14 * found).any(axis=0)
            if not len(again := np.flatnonzero(valid & short)):
                break
            todo, part, policy = todo[again], part[again], policy[:, again]
        return vector


def _rate(shrink: Floats) -> Floats:
    return -np.log(np.maximum(shrink, np.exp(-2 * _LARGEST_RATE))) * (1 - _SAFE)


def _search(batch: _Batch, most: Floats) -> tuple[Floats, Floats, Floats]:
    """Nearly the largest valid rate up to `most`, or 0; a vector; and the rate that it proves.

    The vector is for a rate just under the edge, where it could be needlessly uneven.
    """
    vector = batch.resolvent(np.zeros(len(most)), np.ones(batch.live.shape))
    low, high = batch.rates(vector)
    low[low < 1 / _LARGEST_VECTOR] = 0
    high = np.minimum(high, most * _PRECISION**2)
    while len(todo := np.flatnonzero((low > 0) & (low < most) & (high > low * _PRECISION))):
        part, trial = batch[todo], np.minimum(2 * low[todo], np.sqrt(low[todo] * high[todo]))
        found = part.resolvent(trial * (1 + 1e3 * _SAFE), vector[:, todo])
        proved, limit = part.rates(found)
        good = proved >= trial
        high[todo] = np.where(good, np.minimum(high[todo], limit), trial)
        low[todo[good]], vector[:, todo[good]] = proved[good], found[:, good]
    edge = np.minimum(low, most)
    if len(todo := np.flatnonzero(edge > 0)):
        part, rate = batch[todo], edge[todo] / _PRECISION
        found = part.resolvent(rate * (1 + 1e3 * _SAFE), vector[:, todo])
        proved = part.rates(found)[0]
        good = proved >= rate
        low[todo[good]], vector[:, todo[good]] = proved[good], found[:, good]
    return edge, vector, low
