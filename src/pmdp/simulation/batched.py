"""The plain simulator's loop turned inside out, for a user's agent that plays many paths at once.

At each step the agent gives every path's action in one call. Compiled code then draws what
happens, updates the posteriors and adds to the sums. Each path has its own truth, one of J.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmdp.agents.agent import require_call
from pmdp.agents.compiled import draw
from pmdp.agents.model import Model, read_only
from pmdp.arrays import Floats, Indices, Mask
from pmdp.errors import InputError
from pmdp.problem.finite import FiniteProblem
from pmdp.runtime.compiled import compiled, inlined
from pmdp.simulation.curves import GAIN_REGRET, INFORMATIVE, POSTERIOR_ERROR, REGRET
from pmdp.simulation.own_agent import failure
from pmdp.simulation.plain import NEGLIGIBLE, World, recompute_posterior
from pmdp.text.labels import label_text

_MOST_PATHS, _FEWEST_PATHS = 4096, 128  # in a batch
_WEIGHTS = 2**17  # in a batch's posteriors, so that they and the agent's copies stay in the cache
_HISTORY = 2**25  # observations that a batch remembers, of four bytes each
_ACT = ("states", "posterior")
_OBSERVE = ("states", "actions", "rewards", "next_states")


class Worlds(NamedTuple):
    """The `World` of each of J truths, with what they share given once."""

    start: int
    prior: Floats  # (K,)
    offsets: Indices  # (M + 1,)
    next_state: Indices  # (N,)
    likelihood: Floats  # (N, K)
    informative: Mask  # (M,)
    probability: Floats  # (J, N)
    action_gap: Floats  # (J, M)
    bias: Floats  # (J, S)
    wrong: Floats  # (J, K): 1 or 0, or NaN if the truth is none of the agent's parameters

    @classmethod
    def of(cls, worlds: Iterable[World]) -> "Worlds":
        rows = []
        for world in worlds:
            wrong = world.wrong * (1.0 if world.truth >= 0 else np.nan)
            rows.append((world.probability, world.action_gap, world.bias, wrong))
        shared = world.prior, world.offsets, world.next_state, world.likelihood, world.informative
        return cls(world.start, *shared, *map(np.array, zip(*rows, strict=True)))


class ImpossibleOnPath(Exception):
    """As `Impossible`, with the position of the path's truth as `args[1]`."""


def batch_size(parameters: int, horizon: int) -> int:
    """How many paths one instance of the agent plays. It bounds the memory of a run."""
    size = int(np.clip(_WEIGHTS // parameters, _FEWEST_PATHS, _MOST_PATHS))
    return min(size, _HISTORY // horizon)


def run_batch(
    agent: Callable[..., Any],
    model: Model,
    problem: FiniteProblem,
    worlds: Worlds,
    rewards_of: Callable[[Indices], Floats],
    truths: Indices,
    seed: np.random.SeedSequence,
    sums: Floats,
) -> None:
    """Add one path for each of the `truths` to the (horizon, J, COLUMNS) `sums`.

    `problem` is the one that the agent believes. `rewards_of` is given each path's observation.
    """
    nature, random = map(np.random.default_rng, seed.spawn(2))
    paths, t = len(truths), -1
    states, regret = np.full(paths, worlds.start), np.zeros(paths)
    posterior = np.tile(worlds.prior, (paths, 1))
    history = np.empty((len(sums), paths), np.int32)
    try:
        player = agent(model, paths, random)
        require_call(getattr(player, "act", None), "the agent's method act", _ACT)
        if observe := getattr(player, "observe", None):
            require_call(observe, "the agent's method observe", _OBSERVE)
        for t in range(len(sums)):
            # Every array that the agent gets is its own to keep.
            actions = _positions(player.act(states.copy(), read_only(posterior)), paths, model)
            pairs = _find_pairs(problem.state_offsets, problem.pair_action, states, actions)
            if pairs.min() < 0:
                raise _unavailable(problem, states, actions, int(pairs.argmin()))
            seen = history[t]
            _draw(worlds.offsets, worlds.probability, truths, pairs, nature.random(paths), seen)
            before, states = states, worlds.next_state[seen]
            posterior = _updated(worlds, posterior, history[: t + 1], truths)
            _tally(worlds, truths, pairs, states, posterior, regret, sums[t])
            if observe:
                paid = rewards_of(seen) if problem.rewards_seen else None
                observe(before, actions, paid, states.copy())
    except (ImpossibleOnPath, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        raise failure(f"at step {t + 1}" if t >= 0 else "before step 1", error) from error


def _positions(answer: object, paths: int, model: Model) -> Indices:
    """What `act` returned, as a new array of positions."""
    wanted = f"act must return an array of shape ({paths},), with an action for each path"
    if answer is None:
        raise InputError(f"{wanted}; got None")
    try:
        actions = np.asarray(answer)
    except (TypeError, ValueError):
        raise InputError(f"{wanted}; got a {type(answer).__name__} that is no array") from None
    if actions.shape != (paths,):
        raise InputError(f"{wanted}; got shape {actions.shape}")
    if actions.dtype.kind in "biu":
        return actions.astype(np.int64)
    if actions.dtype.kind == "f":
        whole = (actions == actions.round()) & (np.abs(actions) < 2.0**15)
        if whole.all():
            return actions.astype(np.int64)
        actions = actions[~whole]
    raise InputError(
        f"act must return positions in model.actions, which are whole numbers from 0 to "
        f"{len(model.actions) - 1}, and not labels; got {actions.tolist()[0]!r}"
    )


def _unavailable(
    problem: FiniteProblem, states: Indices, actions: Indices, path: int
) -> InputError:
    s, a = states[path], actions[path]
    if not 0 <= a < len(problem.actions):
        return InputError(
            f"act returned {a} at index {path}, but positions in model.actions run from 0 to "
            f"{len(problem.actions) - 1}"
        )
    return InputError(
        f"act returned {a} at index {path}, but action {label_text(problem.actions[a])} is not "
        f"available in state {label_text(problem.states[s])}; model.action_gap is infinite there"
    )


def _updated(
    worlds: Worlds, posterior: Floats, history: NDArray[np.int32], truths: Indices
) -> Floats:
    """The (paths, K) posteriors after the last of the (steps, paths) observations."""
    after = np.empty_like(posterior)
    for path in _bayes(posterior, worlds.likelihood, history[-1], after):
        steps = history[:, path].astype(np.int64)
        if not _recompute(after[path], worlds.prior, worlds.likelihood, steps):
            raise ImpossibleOnPath(steps[-1], truths[path])
    return after


@compiled
def _recompute(posterior: Floats, prior: Floats, likelihood: Floats, history: Indices) -> bool:
    return recompute_posterior(posterior, prior, likelihood, history)


@compiled
def _find_pairs(
    state_offsets: Indices, pair_action: Indices, states: Indices, actions: Indices
) -> Indices:
    """The pair of each path, or -1 where its action is not available."""
    pairs = np.full(len(states), -1)
    for path in range(len(states)):
        first, action = state_offsets[states[path]], actions[path]
        # A state's actions are in order, so the a-th action is at most a places in.
        pair = first + min(action, state_offsets[states[path] + 1] - first - 1)
        while pair >= first and pair_action[pair] > action:
            pair -= 1
        if pair >= first and pair_action[pair] == action:
            pairs[path] = pair
    return pairs


@compiled
def _draw(
    offsets: Indices,
    probability: Floats,
    truths: Indices,
    pairs: Indices,
    uniform: Floats,
    seen: NDArray[np.int32],
) -> None:
    for path, pair in enumerate(pairs):
        law = probability[truths[path]]
        seen[path] = draw(law, offsets[pair], offsets[pair + 1], uniform[path])


@compiled
def _bayes(before: Floats, likelihood: Floats, seen: NDArray[np.int32], after: Floats) -> Indices:
    """Fill in the posteriors `after`. Returns the paths on which no weight is left."""
    lost = np.zeros(len(seen), np.bool_)
    for path in range(len(seen)):
        weights, factors, result = before[path], likelihood[seen[path]], after[path]
        total = _dot(weights, factors)
        lost[path] = total < NEGLIGIBLE
        scale = 1 / max(total, NEGLIGIBLE)
        for k in range(len(weights)):
            weight = weights[k] * factors[k] * scale
            result[k] = weight if weight >= NEGLIGIBLE else 0.0
    return np.flatnonzero(lost)


@compiled
def _tally(
    worlds: Worlds,
    truths: Indices,
    pairs: Indices,
    states: Indices,
    posterior: Floats,
    regret: Floats,
    sums: Floats,
) -> None:
    """Add a step to each path's `regret`, and to the (J, COLUMNS) `sums`."""
    for path, j in enumerate(truths):
        regret[path] += worlds.action_gap[j, pairs[path]]
        _add(sums, j, REGRET, regret[path])
        _add(sums, j, GAIN_REGRET, regret[path] + worlds.bias[j, states[path]])
        _add(sums, j, POSTERIOR_ERROR, _dot(posterior[path], worlds.wrong[j]))
        sums[j, INFORMATIVE] += worlds.informative[pairs[path]]


@inlined
def _add(sums: Floats, row: int, column: int, value: float) -> None:
    sums[row, column] += value
    sums[row, column + 1] += value * value


@inlined
def _dot(x: Floats, y: Floats) -> float:
    total = 0.0
    for k in range(len(x)):
        total += x[k] * y[k]
    return total
