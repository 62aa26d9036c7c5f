"""The average-reward Bellman equation of one MDP, given as sparse arrays over its M pairs."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from pmdp.arrays import Floats, Indices
from pmdp.errors import InputError
from pmdp.solver.evaluation import Chain, difference, evaluate

_SWEEPS = 500
_IMPROVEMENTS = 2_000
_WARM_IMPROVEMENTS = 20
# Values closer than this, as a share of the terms that they are made of, are tied.
_TIE = 1e-12
_LEAST_TIE = 4e-15  # what that share may fall to, where finer differences are known to matter
_ACCURACY = 1e-7  # of an action gap, as a share of the rewards and of itself
_TOO_SLOW = (
    "the solver did not converge: some states take so long to reach each other that double "
    "precision cannot resolve the gain and the action gaps"
)


@dataclass(frozen=True)
class MDP:
    """One MDP. Its pairs are sorted by state, and every state has at least one."""

    transition: sparse.csr_array  # (M, S)
    reward: Floats  # (M,)
    pair_state: Indices  # (M,)
    reward_size: Floats  # (M,): the expected |reward|, which sets the rounding error in `reward`
    matters: float = np.inf  # a difference this large is no tie, unless it may be rounding
    noise: float = 0.0  # an error that the rewards came with

    @cached_property
    def first_pair(self) -> Indices:
        """(S,): where each state's pairs begin."""
        return np.flatnonzero(np.diff(self.pair_state, prepend=-1))

    @cached_property
    def moves(self) -> tuple[Indices, Indices, Floats]:
        """The pair, next state and probability of each possible move, sorted by pair."""
        matrix = self.transition.tocsr()
        pair = np.repeat(np.arange(len(self.reward)), np.diff(matrix.indptr))
        possible = matrix.data > 0
        return pair[possible], matrix.indices[possible].astype(np.int64), matrix.data[possible]

    def chain(self, policy: Indices) -> Chain:
        """The Markov chain of a policy, given as the (S,) pairs that it takes."""
        pair, target, chance = self.moves
        state = self.pair_state[pair]
        taken = (pair == policy[state]) & (target != state)
        return Chain(len(policy), state[taken], target[taken], chance[taken])

    def tie(self, scale: Floats | float) -> Floats:
        """How far apart two values may be and still be tied, if made of terms of this size."""
        return np.clip(self.matters, _LEAST_TIE * scale, _TIE * scale) + self.noise

    def shortfall(self, values: Floats, tie: Floats) -> Floats:
        """(M,): how far each pair's value is below the best of its state; 0 where tied with it."""
        below = np.maximum.reduceat(values, self.first_pair)[self.pair_state] - values
        best = self.first_best(below)[self.pair_state]
        return np.where(below > np.maximum(tie, tie[best]), below, 0)

    def action_gaps(self, bias: Floats, allowed: Floats | None = None) -> Floats:
        """(M,): the shortfall of r + P h, among the pairs where `allowed` is not 0."""
        values = self.reward + self.transition @ bias
        if allowed is not None:
            values = np.where(allowed, values, -np.inf)
        return self.shortfall(values, self.tie(self.reward_size + self.transition @ np.abs(bias)))

    def first_best(self, shortfall: Floats) -> Indices:
        """(S,): the first pair of each state that has no shortfall."""
        best = np.flatnonzero(shortfall == 0)
        return best[np.diff(self.pair_state[best], prepend=-1) > 0]


@dataclass(frozen=True)
class Optimum:
    gain: Floats  # (S,)
    bias: Floats  # (2, S): see `pmdp.solver.evaluation`
    policy: Indices  # (S,): pairs that attain them
    action_gap: Floats  # (M,): inf for a pair that lowers the gain
    residual: float  # the largest error in the policy's Bellman equation
    classes: int  # how many recurrent classes the policy has


def optimise(mdp: MDP) -> tuple[Floats, Floats, Indices]:
    """The optimal gain (S,), a bias (S,), and a policy (S,) of pairs that attains them."""
    best = optimum(mdp)
    return best.gain, best.bias.sum(axis=0), best.policy


def optimum(mdp: MDP, start: Indices | None = None) -> Optimum:
    """Solve an MDP. The policy `start`, from a similar one, saves time and changes nothing else.

    Relative value iteration comes close. Policy iteration, in the form that allows several
    recurrent classes (Puterman, Markov Decision Processes, section 9.2), then makes it exact.
    """
    if start is not None:
        with suppress(InputError):
            best = _policy_iteration(mdp, start, np.zeros(len(start)), _WARM_IMPROVEMENTS)
            if _is_only_solution(mdp, best):
                return best
    bias = _relative_value_iteration(mdp)
    best = _policy_iteration(mdp, mdp.first_best(mdp.action_gaps(bias)), bias, _IMPROVEMENTS)
    if np.ptp(best.gain) > mdp.tie(mdp.reward_size[best.policy].max()):
        # A better class may lie behind moves so rare that the gain of trying them looks like a tie.
        towards = _towards(mdp, best)
        if towards is not None:
            return _policy_iteration(mdp, towards, best.bias[0], _IMPROVEMENTS)
    return best


def _policy_iteration(mdp: MDP, policy: Indices, guess: Floats, most: int) -> Optimum:
    for _ in range(most):
        chain = mdp.chain(policy)
        found = evaluate(chain, mdp.reward[policy], guess)
        if found is None:
            raise InputError(_TOO_SLOW)
        gain, bias = found
        guess, size = bias[0], mdp.reward_size[policy].max()
        loss = np.zeros(len(mdp.reward))
        if np.ptp(gain) > mdp.tie(size):
            loss = mdp.shortfall(mdp.transition @ gain, np.full(len(mdp.reward), mdp.tie(size)))
        if not loss[policy].any():
            advantage, error, residual = _advantage(mdp, policy, gain, bias)
            advantage[loss > 0] = -np.inf
            level = np.minimum(mdp.transition @ np.abs(guess), 1000 * size) + np.abs(gain).max()
            loss = mdp.shortfall(advantage, mdp.tie(mdp.reward_size + level) + 10 * error)
        if not loss[policy].any():
            if np.any(error > _ACCURACY * (size + np.abs(advantage)) + 1e-300):
                raise InputError(_TOO_SLOW)
            return Optimum(gain, bias, policy, loss, residual, chain.classes.max() + 1)
        policy = np.where(loss[policy] > 0, mdp.first_best(loss), policy)
    raise InputError(f"the solver did not converge in {most:,} policy improvements")


def _advantage(
    mdp: MDP, policy: Indices, gain: Floats, bias: Floats
) -> tuple[Floats, Floats, float]:
    """(M,) r + P h − g − h, its (M,) rounding error, and the policy's largest residual.

    A huge bias cancels exactly only if it is measured from near where an action leads. So it is
    measured from the state itself, or else from where the policy most likely goes.
    """
    pair, target, chance = mdp.moves
    state, usual = mdp.pair_state[pair], policy[mdp.pair_state]

    def measured_from(origin: Indices) -> tuple[Floats, np.ndarray]:
        change = chance * difference(bias, target, origin)
        return mdp.reward + np.bincount(pair, change), 1e-15 * np.bincount(pair, np.abs(change))

    value, error = measured_from(state)
    advantage = value - gain[mdp.pair_state]
    residual = np.abs(advantage[policy]).max()
    taken = np.flatnonzero(pair == policy[state])
    taken = taken[np.lexsort((chance[taken], state[taken]))]
    likeliest = target[taken[np.diff(state[taken], append=-1) != 0]]
    value, other_error = measured_from(likeliest[state])
    copy = (value == value[usual]) & (mdp.reward == mdp.reward[usual])
    other_error = np.where(
        copy & (other_error == other_error[usual]), 0, other_error + other_error[usual]
    )
    advantage = np.where(other_error <= error, value - value[usual], advantage)
    return advantage, np.minimum(error, other_error), residual


def _is_only_solution(mdp: MDP, best: Optimum) -> bool:
    """Whether the bias is unique, up to a constant, so that the start cannot have mattered.

    It is if some state can be reached from everywhere whichever of the tied actions are taken:
    here, if the policy has one recurrent class and tied actions can make all of its moves.
    """
    tied = np.flatnonzero(best.action_gap == 0)
    if best.classes > 1 or len(tied) == len(best.policy):
        return best.classes == 1
    pair, target, _ = mdp.moves
    move = mdp.pair_state[pair] * len(best.policy) + target
    shared = np.bincount(pair, np.isin(move, move[pair == best.policy[mdp.pair_state[pair]]]))
    return bool((shared[tied] == shared[best.policy[mdp.pair_state[tied]]]).all())


def _towards(mdp: MDP, best: Optimum) -> Indices | None:
    """A policy that ends in the best recurrent class from every state, if there is one."""
    classes = mdp.chain(best.policy).classes
    goal = classes == classes[np.argmax(np.where(classes >= 0, best.gain, -np.inf))]
    pair, target, chance = mdp.moves
    state = mdp.pair_state[pair]
    backwards = sparse.csr_array((np.ones(len(pair)), (target, state)), (len(goal), len(goal)))
    steps = dijkstra(backwards, indices=np.flatnonzero(goal), unweighted=True, min_only=True)
    if np.isinf(steps).any():
        return None
    nearer = np.bincount(pair, chance * (steps[target] < steps[state]), len(mdp.reward))
    ways = mdp.first_best(mdp.shortfall(nearer.astype(np.float64), np.zeros(len(nearer))))
    return np.where(goal, best.policy, ways)


def _relative_value_iteration(mdp: MDP) -> Floats:
    first = mdp.first_pair
    bias = np.zeros(len(first))
    tolerance = 1e-9 * np.abs(mdp.reward).max()
    for _ in range(_SWEEPS):
        residual = np.maximum.reduceat(mdp.reward + mdp.transition @ bias, first) - bias
        if np.ptp(residual) <= tolerance:
            break
        bias += (residual - residual[0]) / 2  # half a step makes a periodic chain aperiodic
    return bias
