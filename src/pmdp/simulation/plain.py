"""The plain simulator: the paper's Algorithm 1, one path at a time, in double precision.

It is the specification of the tuned kernel and shares none of its tables. It also runs the other
built-in agents, and agents in a world that is none of their parameters.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from pmdp.agents.catalogue import THOMPSON
from pmdp.agents.compiled import CompiledAgent, compile_agent, decide, draw
from pmdp.arrays import Floats, Indices, Mask
from pmdp.problem.finite import FiniteProblem, informative_pairs, likelihood_table
from pmdp.runtime.compiled import compiled, inlined
from pmdp.simulation.curves import COLUMNS, GAIN_REGRET, INFORMATIVE, POSTERIOR_ERROR, REGRET
from pmdp.solver.solution import Solution

# Smaller weights are set to 0, because they are subnormal and slow.
NEGLIGIBLE = float(np.finfo(np.float64).tiny)
POSTERIOR_GAP = COLUMNS  # Σ over steps of Σ_θ π(θ)·Δ_θ(S, A), and then its square


class World(NamedTuple):
    """A solved problem as arrays, with one parameter as the truth."""

    truth: int  # -1 if it is none of the agent's parameters
    start: int
    prior: Floats  # (K,)
    choice: Indices  # (K, S)
    offsets: Indices  # (M + 1,)
    next_state: Indices  # (N,)
    probability: Floats  # (N,) under the truth
    likelihood: Floats  # (N, K)
    action_gap: Floats  # (M,) under the truth
    bias: Floats  # (S,) under the truth, 0 at the start
    informative: Mask  # (M,)
    wrong: Mask  # (K,): the parameters that count as posterior error
    agent: CompiledAgent


class Impossible(Exception):
    """The observation at position `args[0]` ruled out every parameter that the agent had left."""


def make_world(
    solution: Solution, truth: int, likelihood: str, agent: CompiledAgent | None = None
) -> World:
    """The arrays for the parameter at position `truth`. The default agent is Thompson sampling."""
    problem = solution.problem
    return World(
        truth,
        problem.start,
        problem.prior,
        solution.choice,
        problem.offsets,
        problem.next_state,
        problem.probability[truth],
        _by_observation(problem, likelihood),
        solution.action_gap[truth],
        solution.bias[truth] - solution.bias[truth, problem.start],
        informative_pairs(problem, likelihood),
        solution.wrong(truth),
        agent or compile_agent(solution, THOMPSON, 1, likelihood),
    )


@lru_cache(maxsize=1)
def _by_observation(problem: FiniteProblem, likelihood: str) -> Floats:
    return likelihood_table(problem, likelihood).T.copy()


def run_plain(
    world: World,
    seed: np.random.SeedSequence,
    paths: int,
    horizon: int,
    *,
    strict: bool = False,
    columns: int = COLUMNS,
) -> Floats:
    """The sums of `paths` paths.

    The agent ignores an observation that it holds impossible; `strict` raises `Impossible` instead.
    With two more `columns`, the posterior mean gaps are summed too.
    """
    sums = np.zeros((horizon, columns))
    seen = _run(world, np.random.default_rng(seed), paths, sums, strict)
    if seen >= 0:
        raise Impossible(seen)
    return sums


@compiled
def _run(world: World, random: np.random.Generator, paths: int, sums: Floats, strict: bool) -> int:
    agent, history = world.agent, np.empty(len(sums), np.int64)
    for _ in range(paths):
        state, posterior, belief, regret = world.start, world.prior.copy(), -1, 0.0
        expected = 0.0
        for t in range(len(sums)):
            pair, belief = decide(
                agent, belief, posterior, state, t, len(sums) - t, random.random()
            )
            if sums.shape[1] > POSTERIOR_GAP:
                for k in range(len(posterior)):
                    expected += posterior[k] * agent.gaps[pair, k]
                _tally(sums, t, POSTERIOR_GAP, expected)
            first, end = world.offsets[pair], world.offsets[pair + 1]
            seen = draw(world.probability, first, end, random.random())
            state, history[t] = world.next_state[seen], seen
            lost = not apply_bayes(posterior, world.likelihood, seen) and strict
            if lost and not recompute_posterior(
                posterior, world.prior, world.likelihood, history[: t + 1]
            ):
                return seen

            regret += world.action_gap[pair]
            _tally(sums, t, REGRET, regret)
            _tally(sums, t, GAIN_REGRET, regret + world.bias[state])
            _tally(sums, t, POSTERIOR_ERROR, wrong_mass(posterior, world.wrong))
            sums[t, INFORMATIVE] += world.informative[pair]
    return -1


@inlined
def apply_bayes(posterior: Floats, likelihood: Floats, seen: int) -> bool:
    """Update (K,) `posterior` in place with row `seen` of the (N, K) `likelihood`, if possible."""
    total = 0.0
    for k in range(len(posterior)):
        total += posterior[k] * likelihood[seen, k]
    if total >= NEGLIGIBLE:
        scale = 1 / total
        for k in range(len(posterior)):
            weight = posterior[k] * likelihood[seen, k] * scale
            posterior[k] = weight if weight >= NEGLIGIBLE else 0.0
    return total >= NEGLIGIBLE


@register_jitable
def recompute_posterior(
    posterior: Floats, prior: Floats, likelihood: Floats, history: Indices
) -> bool:
    """Make `posterior` afresh, in logarithms, if the observations leave any parameter possible.

    A weight that has underflowed comes back when an observation rules out the others.
    """
    top = -np.inf
    for k in range(len(prior)):
        posterior[k] = np.log(prior[k])
        for seen in history:
            posterior[k] += np.log(likelihood[seen, k])
        top = max(top, posterior[k])
    total = 0.0
    for k in range(len(prior)):
        total += np.exp(posterior[k] - top)
    for k in range(len(prior)):
        posterior[k] = np.exp(posterior[k] - top) / total
    return top > -np.inf


@inlined
def wrong_mass(posterior: Floats, wrong: Mask) -> float:
    """The posterior error, summed over the wrong parameters so that nothing cancels."""
    total = 0.0
    for k in range(len(posterior)):
        if wrong[k]:
            total += posterior[k]
    return total


@inlined
def _tally(sums: Floats, t: int, column: int, value: float) -> None:
    sums[t, column] += value
    sums[t, column + 1] += value * value
