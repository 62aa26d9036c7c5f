"""The most regret that following one rival can cost, at any horizon.

Take the truth θ, a rival γ, and any *weights* w on the parameters that sum to 1. The potential
Z = π(γ) · Π_j (w_j / π(j))^w_j is at least π(γ), and an observation multiplies it by
ℓ_γ / Π_j ℓ_j^w_j. Let w_a be the weight of the parameters that play a in state s, and

    slack(s, a) = u(s) - Σ over observations of p_θ · ℓ_γ / Π_j ℓ_j^w_j · u(next state).

If u ≥ 0, no slack is negative, and Π_a slack(s, a)^w_a ≥ Δ_θ(s, μ*_γ(s)) in every state, then
following γ costs at most Z₀·u(s₀) in all. `paper/certificate.tex` has the proof. Weight on the
parameters between θ and γ credits them for taking γ's mass. The product over actions allows for
the agent playing γ's action whenever it pays γ's gap. The searches for w and u are not trusted:
the inequalities are checked directly.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import rel_entr, softmax, xlogy

from pmdp.arrays import Floats, Indices, Mask
from pmdp.audit.certificates.operators import EPSILON, Operators

_SPARE = 1e-6  # slack in every state, as a share of the largest gap, to outweigh the solver's error
_GOOD_ENOUGH = 0.1  # of the logarithm of a ceiling, by a bound that is usually several times over


def log_ceilings(
    operators: Operators, truths: Indices, members: Indices, steps: int
) -> tuple[Floats, Floats, Floats]:
    """The log of what each group can cost per unit of prior mass (B,), its w (K, B) and u (S, B).

    `members` is (R, B), with the leaders first. A group's likelihoods must have the same zeros. It
    shares its weights, which take up to `steps` conditional-gradient steps, and its vector.
    """
    groups = _Groups.of(operators, truths, members)
    leaders = replace(groups, members=members[:1])
    weights, plain = _first_weights(leaders)
    value, vector, better = leaders.fit(weights, np.zeros(groups.gap.shape))
    stride = np.full(len(truths), 0.4)
    for step in range(steps):
        # The value is convex in the weights, and can fall by no more than this divergence.
        unsettled = (rel_entr(weights, better).sum(axis=0) > _GOOD_ENOUGH) & (stride > 1e-3)
        failed = value == np.inf
        if not len(todo := np.flatnonzero(np.where(failed, step == 0, unsettled))):
            break
        trial = np.where(failed, plain, weights + stride * (better - weights))[:, todo]
        found, solved, advice = leaders[todo].fit(trial, vector[:, todo])
        gain = found < value[todo]
        stride[todo] = np.where(gain, np.minimum(1.3 * stride[todo], 0.6), stride[todo] / 3)
        for kept, new in ((value, found), (vector, solved), (better, advice), (weights, trial)):
            kept[..., todo[gain]] = new[..., gain]
    if len(members) > 1:
        value, vector, _ = groups.fit(weights, vector)
    return np.where(groups.scale > 0, value, -np.inf), weights, vector


def _first_weights(groups: _Groups) -> tuple[Floats, Floats]:
    """The weights that are best for Gaussian evidence, and safe ones on just two parameters."""
    operators, truths, leaders = groups.operators, groups.truths, groups.members[0]
    distance, items = operators.distance, np.arange(len(truths))
    pull, alpha = (1.5, 0.5) if operators.exact_bayes else (3, 0.25)
    spread = (1.5 * distance[truths].T + pull * distance[leaders].T) / distance[truths, leaders]
    # Weight on an unlikely parameter costs the logarithm of its prior.
    usual = np.maximum(operators.log_prior[truths], operators.log_prior[leaders])
    price = 1 + np.maximum(usual - operators.log_prior[:, None], 0)
    wide = softmax(np.where(groups.allowed, -spread - np.log(price), -np.inf), axis=0)
    plain = np.zeros(wide.shape)
    plain[truths, items] = alpha / price[truths, items]
    plain[leaders, items] = 1 - plain[truths, items]
    return wide, plain


@dataclass(frozen=True)
class _Groups:
    """B groups of rivals. Each has the greatest gap and the least slack of any of its members."""

    operators: Operators
    truths: Indices  # (B,)
    members: Indices  # (R, B)
    live: Mask  # (S, B): met while the group lasts, and able to lead to a gap; elsewhere u = 0
    support: Mask  # (N, B): the observations that lead from one live state to another
    allowed: Mask  # (K, B): the parameters that cannot be ruled out while the group lasts
    scale: Floats  # (B,): the largest gap
    gap: Floats  # (S, B), as a share of `scale`

    @classmethod
    def of(cls, operators: Operators, truths: Indices, members: Indices) -> _Groups:
        gap = operators.gap[operators.choice[:, members], truths].max(axis=1)
        support = (operators.probability[:, truths] > 0) & (operators.likelihood[:, members[0]] > 0)
        live = operators.reach(support, gap > 0)
        support &= live[operators.source] & live[operators.target]
        allowed = operators.rules_out @ support == 0
        scale = (gap * live).max(axis=0)
        gap = np.where(live, gap / scale, 0)
        return cls(operators, truths, members, live, support, allowed, scale, gap)

    def __getitem__(self, items: Indices) -> _Groups:
        operators, *arrays = vars(self).values()
        return _Groups(operators, *(each[..., items] for each in arrays))

    def fit(self, weights: Floats, guess: Floats) -> tuple[Floats, Floats, Floats]:
        """The log of what (K, B) weights prove, their u, and the weights to move towards."""
        operators, share = self.operators, self.operators.plays @ weights
        vector, kernel, values, policy = self._solve(self._kernels(weights), share, guess)

        live, slack = self.live[operators.pair_state], vector[operators.pair_state] - values
        valid = ((slack > 0) | ~live).all(axis=0) & (vector >= 0).all(axis=0)
        log_slack = np.log(np.where(live & valid, slack, 1))
        # Scaling u scales every slack, so u is scaled until it just covers the gaps.
        shortfall = (np.log(self.gap) - operators.by_state @ (share * log_slack)).max(axis=0)
        start, log_prior = vector[operators.start], operators.log_prior[:, None]
        potential = (xlogy(weights, weights) - weights * log_prior).sum(axis=0)
        value = potential + np.log(start) + np.log(self.scale) + shortfall
        valid &= np.isfinite(value)
        value[~valid] = np.inf
        if len(self.members) > 1:
            return value, vector, weights

        # The weights that would be best if log u(s₀) were linear in them, by its adjoint.
        origin = np.zeros(vector.shape)
        origin[operators.start] = np.where(valid, 1 / start, 0)
        visits = operators.solve(kernel, policy, origin, forward=True)[operators.pair_state]
        flow = (visits * policy)[operators.pair] * kernel * vector[operators.target]
        paid = (operators.by_state @ (policy * slack))[operators.pair_state] * visits
        score = operators.log_likelihood.T @ flow + operators.plays.T @ (paid * log_slack)
        better = softmax(np.where(self.allowed, score + log_prior, -np.inf), axis=0)
        return value, vector, np.where(np.isfinite(better).all(axis=0), better, weights)

    def _kernels(self, weights: Floats) -> Floats:
        """(N, R, B): p_θ · ℓ_γ / Π_j ℓ_j^w_j, rounded up."""
        operators, logs = self.operators, self.operators.log_likelihood
        error = 4 * (len(weights) + 8) * EPSILON  # relative, and no logarithm is above 0
        shared = np.log(operators.probability[:, self.truths]) * (1 - error)
        shared -= logs @ weights * (1 + error) - error
        kernels = logs[:, self.members] * (1 - error)
        kernels += shared[:, None]
        np.exp(np.clip(kernels, -600, 700, out=kernels), out=kernels)
        kernels *= (self.support * operators.margin)[:, None]
        return kernels

    def _solve(
        self, kernels: Floats, share: Floats, guess: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Newton's method for u. Also the worst member's kernel, its sums, and the worst policy."""
        operators, (seen, size, count) = self.operators, kernels.shape
        vector, going = guess.copy(), kernels.max(axis=(0, 1)) < 1e300
        for attempts_left in range(40, -1, -1):
            terms = (kernels * vector[operators.target, None]).reshape(seen, -1)
            sums = (operators.by_pair @ terms).reshape(-1, size, count)
            values, kernel = sums.max(axis=1), kernels[:, 0]
            if size > 1:
                worst = sums.argmax(axis=1)[operators.pair, None]
                kernel = np.take_along_axis(kernels, worst, axis=1)[:, 0]
            needed, policy = self._needed(values, share)
            spare = (_SPARE + 1e-13 * vector) * self.live
            change = np.where(self.live, needed + spare - vector, 0)
            todo = np.flatnonzero(going & (np.abs(change) > spare / 2).any(axis=0))
            if not (attempts_left and len(todo)):
                break
            vector[:, todo] += operators.solve(kernel[:, todo], policy[:, todo], change[:, todo])
            vector[~self.live] = 0
            going &= ((vector >= 0) & (vector < 1e15)).all(axis=0)
            vector[:, ~going] = 0
        return vector * going, kernel, values, policy

    def _needed(self, values: Floats, share: Floats) -> tuple[Floats, Floats]:
        """The least u(s) whose slacks cover the gap, and its derivative in the (M, B) `values`."""
        operators, state = self.operators, self.operators.pair_state
        most, least, log_gap = operators.most(values), _SPARE / 100, np.log(self.gap)
        behind, slack = most[state] - values, np.maximum(self.gap, least)
        # The log of the product is convex in the log of the least slack, so no step overshoots.
        for _ in range(20):
            slacks = slack[state] + behind
            excess = operators.by_state @ (share * np.log(slacks)) - log_gap
            policy = share / slacks
            total = operators.by_state @ policy
            before, slack = slack, np.fmax(slack * np.exp(-excess / (slack * total)), least)
            if not (before - slack > 1e-4 * before + least).any():
                break
        policy = np.where((slack > least)[state], policy / total[state], operators.greedy(values))
        return most + slack, policy
