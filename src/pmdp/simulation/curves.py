"""Sums over paths, and the curves and standard errors that follow from them.

A simulator returns a (horizon, COLUMNS) array: row t - 1 describes the moment after t decisions.
Each measure has a column for its sum over paths and the next for its sum of squares, so results
for separate paths add. Paths are independent, so a standard error is their spread over √paths,
or the least error from `least_errors.py` where that is larger.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from pmdp.arrays import Floats
from pmdp.solver.solution import Solution
from pmdp.text.labels import Label

if TYPE_CHECKING:
    import pandas as pd

REGRET = 0  # Σ Δ(S, A)
GAIN_REGRET = 2  # Σ Δ(S, A) + h(S_t) - h(s₀): the mean of t·g - Σ R, without the rewards' noise
POSTERIOR_ERROR = 4
INFORMATIVE = 6  # whether the t-th decision was informative; has no sum of squares
COLUMNS = 7
_ROUNDING = 2.0**-24  # of the kernel's single precision

# By a measure's column: its mean, its standard error, and the least error.
Estimates = dict[int, tuple[Floats, Floats, Floats]]


def mean_and_error(sums: Floats, column: int, paths: int) -> tuple[Floats, Floats]:
    """The mean of one measure over time, and its standard error (NaN for a single path)."""
    mean = sums[:, column] / paths
    if paths == 1:
        return mean, np.full_like(mean, np.nan)
    return mean, np.sqrt(np.maximum(sums[:, column + 1] / paths - mean**2, 0) / (paths - 1))


def estimates(
    solution: Solution,
    truth: int,
    sums: Floats,
    paths: int,
    likelihood: str,
    *,
    thompson: bool = True,
    foreign: bool = False,
) -> Estimates:
    """Each measure, from the sums of `paths` paths. `to_curves` explains the last two arguments."""
    from pmdp.simulation.least_errors import Undrawn

    found = {c: mean_and_error(sums, c, paths) for c in (REGRET, GAIN_REGRET, POSTERIOR_ERROR)}
    regret, gain, error = (mean for mean, _ in found.values())
    undrawn = Undrawn(solution, truth, likelihood, paths, len(sums), thompson=thompson)
    if thompson:
        least_of_error = undrawn.posterior_error(error)
    else:
        least_of_error = undrawn.chance * np.maximum(error, 1 - error)
    leasts = [*undrawn.regrets(np.fmin(error + least_of_error, 1), gain - regret), least_of_error]
    result = {}
    for (column, (mean, spread)), least in zip(found.items(), leasts, strict=True):
        if not thompson and column != POSTERIOR_ERROR:
            # Nothing is known of what another agent does on a path that was not drawn.
            unknown = foreign | (spread <= _ROUNDING * np.abs(mean))
            step = _largest_step(solution, truth, with_bias=foreign and column == GAIN_REGRET)
            least = np.maximum(least, unknown * undrawn.chance * step)
        rounded = np.abs(mean) * (np.frexp(mean)[0] * 1024 % 1 != 0)  # a half is not rounded
        if column == POSTERIOR_ERROR:  # each step may round a likelihood ratio the same way
            rounded *= 1 + np.arange(len(mean)) / 3 * (1 - mean)
            if solution.problem.prior[truth] > 0:
                rounded += mean == 1
        result[column] = mean, np.maximum(spread, np.maximum(least, _ROUNDING * rounded)), least
    return result


def _largest_step(solution: Solution, truth: int, *, with_bias: bool) -> float:
    """The most that one action adds to the regret, and with it the change of bias."""
    problem, bias = solution.problem, solution.bias[truth]
    change = bias[problem.next_state] - bias[problem.pair_state[problem.observation_pair]]
    step = solution.action_gap[truth, problem.observation_pair]
    if with_bias:
        step = step + change
    return float(np.abs(step[problem.probability[truth] > 0]).max())


def to_curves(
    solution: Solution,
    truth: int,
    sums: Floats,
    paths: int,
    likelihood: str = "joint",
    *,
    thompson: bool = True,
    foreign: bool = False,
) -> pd.DataFrame:
    """The rows of `curves.csv` for the parameter at position `truth`.

    `thompson` says that the paths are those of Thompson sampling on this very problem, and
    `foreign` that their agent does not go by its policies or its parameters.
    """
    found = estimates(solution, truth, sums, paths, likelihood, thompson=thompson, foreign=foreign)
    return curve_rows(solution, truth, found, sums, paths)


def curve_rows(
    solution: Solution, truth: int, found: Estimates, sums: Floats, paths: int
) -> pd.DataFrame:
    """As `to_curves`, once the `estimates` are `found`."""
    gain_regret, gain_regret_se, _ = found[GAIN_REGRET]
    reward = gain_regret - _optimal_gain_regret(solution, truth, len(sums)), gain_regret_se
    measures = {column: each[:2] for column, each in found.items()}
    return _frame(solution.problem.thetas[truth], measures, reward, sums[:, INFORMATIVE], paths)


def pooled_curves(
    solution: Solution, theta: Label | None, runs: Iterable[tuple[int, Floats, int]]
) -> pd.DataFrame:
    """As `to_curves`, for all the paths of several runs: each a truth, its sums and its paths.

    The least errors are those that hold for any agent: an undrawn path may take the worst
    step, or have any posterior error.
    """
    from pmdp.simulation.least_errors import missed_chance

    total = rewards = np.zeros(())
    paths, step = 0, 0.0
    for truth, sums, count in runs:
        shift, gain = _optimal_gain_regret(solution, truth, len(sums)), sums[:, GAIN_REGRET]
        squares = sums[:, GAIN_REGRET + 1] + shift * (count * shift - 2 * gain)
        rewards = rewards + np.column_stack([gain - count * shift, squares])
        total, paths = total + sums, paths + count
        step = max(step, _largest_step(solution, truth, with_bias=False))

    def measure(sums: Floats, column: int) -> tuple[Floats, Floats]:
        mean, spread = mean_and_error(sums, column, paths)
        most = np.maximum(mean, 1 - mean) if column == POSTERIOR_ERROR else step
        return mean, np.maximum(spread, missed_chance(paths) * most)

    measures = {column: measure(total, column) for column in (REGRET, GAIN_REGRET, POSTERIOR_ERROR)}
    return _frame(theta, measures, measure(rewards, 0), total[:, INFORMATIVE], paths)


def _frame(
    theta: Label | None,
    measures: Mapping[int, tuple[Floats, Floats]],
    reward: tuple[Floats, Floats],
    informative: Floats,
    paths: int,
) -> pd.DataFrame:
    import pandas as pd

    t = np.arange(1, len(informative) + 1)
    regret, regret_se = measures[REGRET]
    gain_regret, gain_regret_se = measures[GAIN_REGRET]
    error, error_se = measures[POSTERIOR_ERROR]
    return pd.DataFrame(
        {
            "theta": [theta] * len(t),
            "t": t,
            "regret": regret,
            "regret_se": regret_se,
            "average_regret": regret / t,
            "reward_regret": reward[0],
            "reward_regret_se": reward[1],
            "gain_regret": gain_regret,
            "gain_regret_se": gain_regret_se,
            "posterior_error": error,
            "posterior_error_se": error_se,
            "informative_fraction": np.cumsum(informative) / paths / t,
        }
    )


def all_curves(solution: Solution, sums: Floats, paths: int, likelihood: str) -> pd.DataFrame:
    """The rows of `curves.csv`, from the (K, horizon, COLUMNS) sums of every parameter."""
    import pandas as pd

    frames = [to_curves(solution, k, each, paths, likelihood) for k, each in enumerate(sums)]
    return pd.concat(frames, ignore_index=True)


def _optimal_gain_regret(solution: Solution, truth: int, horizon: int) -> Floats:
    """t·g less the expected reward of the optimal policy, which is E h(S_t) - h(s₀). Exact."""
    from pmdp.simulation.propagate import Moves, laws

    problem = solution.problem
    source = problem.pair_state[problem.observation_pair]
    taken = solution.choice[truth, source] == problem.observation_pair
    chance = problem.probability[truth, taken]
    moves = Moves(source[taken], problem.next_state[taken], chance, chance)
    bias = solution.bias[truth] - solution.bias[truth, problem.start]
    start = np.zeros(len(bias))
    start[problem.start] = 1
    chunks = laws(moves, start, np.zeros(horizon))
    return np.concatenate([(law * bias).sum(axis=1) for _, law in chunks])
