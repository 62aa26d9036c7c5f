"""The least regret of any agent, averaged over the prior: a proven floor, and the exact value.

Split the prior into pieces on two parameters each. An agent that is told its piece can do no worse
than one that is not, so the pieces' least regrets add up to a floor. Each piece is a duel, and a
linear program picks the split. Every limit on the work below only lowers the floor.

A problem with a hidden demand has a second floor, in `hidden_demand.py`, and gets the larger.
"""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog
from scipy.special import expit

from pmdp.agents.duel import duel, sweep_work
from pmdp.agents.region import Region
from pmdp.arrays import Floats, Indices
from pmdp.audit.exact.hidden_demand import demand_floor
from pmdp.audit.exact.optimum import optimum
from pmdp.runtime.progress import progress
from pmdp.solver.solution import Solution

_GRID = np.linspace(-9.6, 9.5, 192)  # log-odds
_MOST_WORK = 2e10  # vector elements, over all duels
_MOST_DUELS = 600
_VISITS = 100  # steps over which a policy's share of each pair is taken
_SPLITS = 6  # times at which the split is optimised; each time takes the best of them
_ROUNDING = 1e-9  # far more than the rounding of any sum here, relatively


def least_regret(
    solution: Solution, horizon: int, exact_horizon: int | None = None
) -> pd.DataFrame:
    """The rows of `least_regret.csv`. `optimum` is NaN where too large, or past `exact_horizon`."""
    decades = np.outer(10 ** np.arange(7), [1, 1.5, 2, 3, 4, 5, 6, 7, 8, 9]).astype(np.int64)
    times = np.unique(np.append(decades[decades < horizon], horizon))
    exact = pd.Series(optimum(solution, exact_horizon or horizon)).reindex(times - 1).to_numpy()
    floor = duels_floor(solution, times)
    if solution.problem.hidden_demand:
        floor = np.maximum(floor, demand_floor(solution, solution.problem.hidden_demand, times))
    return pd.DataFrame({"t": times, "floor": floor, "optimum": exact})


def duels_floor(solution: Solution, times: Indices) -> Floats:
    """A lower bound on the least regret after each of the increasing `times`."""
    region, prior = Region.ample(solution), solution.problem.prior
    sweeps = _MOST_WORK / sweep_work(region, _GRID)
    # Few duels that run their course give more than many that are cut short.
    count = int(np.clip(sweeps / min(times[-1], 1000), 4, _MOST_DUELS))
    duels = _pick_duels(solution, region, times[-1], count)
    if not len(duels):
        return np.zeros(len(times))
    # Regret only grows, so a floor at one time holds at all later ones.
    steps = times.clip(1, max(1, int(sweeps / len(duels))))
    values = np.array(
        [
            [value[0] * expit(-_GRID) for value, _ in duel(solution, region, two, _GRID, steps)]
            for two in progress(duels, "floor")
        ]
    )
    values = values.transpose(1, 0, 2).reshape(len(times), -1)  # for a piece of unit mass
    shares = np.tile([expit(-_GRID), expit(_GRID)], len(duels))
    places = np.repeat(duels.T, len(_GRID), axis=1).ravel(), np.tile(np.arange(shares.shape[1]), 2)
    usage = sparse.csc_array((shares.ravel(), places), (len(prior), shares.shape[1]))
    chosen = np.unique(np.linspace(len(times) - 1, 0, _SPLITS).astype(int))
    floors = [values @ _split(values[n], usage, prior) for n in chosen]
    return np.max(floors, axis=0) * (1 - _ROUNDING)


def _pick_duels(solution: Solution, region: Region, steps: int, count: int) -> Indices:
    """(at most `count`, 2): the most promising duels, in rounds that use a parameter once each."""
    live = np.flatnonzero(solution.problem.prior)
    promise = np.triu(_promise(solution, region, live, steps), 1)
    ranked = np.argwhere(promise > 0)[np.argsort(-promise[promise > 0], kind="stable")].tolist()
    picked: list[list[int]] = []
    while ranked and len(picked) < count:
        busy: set[int] = set()
        waiting = []
        for two in ranked:
            if busy.isdisjoint(two):
                busy.update(two)
                picked.append(two)
            else:
                waiting.append(two)
        ranked = waiting
    return live[np.array(picked[:count], np.int64).reshape(-1, 2)]


def _promise(solution: Solution, region: Region, live: Indices, steps: int) -> Floats:
    """A guess at each duel's value: a step's cost of confusing the two, times how long that lasts.

    It is 0 if one's policy is optimal for both.
    """
    problem = solution.problem
    law = problem.probability[live][:, region.seen]
    taken = region.pairs == solution.choice[live][:, problem.pair_state[region.pairs]]
    state = np.repeat(np.arange(len(region.states)), np.diff(region.first_pair))
    into = sparse.eye_array(len(region.states), format="csr")[region.next_state]
    at, visits = np.eye(1, len(region.states)), 1e-6 * taken
    for _ in range(min(steps, _VISITS)):
        flow = at[:, state] * taken
        at, visits = (flow[:, region.owner] * law) @ into, visits + flow
    visits /= visits.sum(axis=1, keepdims=True)
    loss = np.sqrt(solution.action_gap[live][:, region.pairs].clip(0) @ visits.T)
    affinity = (visits[:, region.owner] * np.sqrt(law)) @ np.sqrt(law).T
    distance = (affinity.diagonal()[:, None] - affinity).clip(0)
    lasting = 1 / (np.minimum(distance, distance.T) + 0.5 / steps)
    return loss * loss.T * lasting * np.minimum.outer(problem.prior[live], problem.prior[live])


def _split(values: Floats, usage: sparse.csc_array, prior: Floats) -> Floats:
    """The masses of the pieces, of which none uses more of a parameter than the prior has."""
    # In units of the largest mass that each piece could have alone, so that no prior is too small.
    shares = sparse.csc_array(sparse.diags_array(1 / prior.clip(1e-300)) @ usage)
    most = 1 / shares.max(axis=0).toarray().ravel()
    worth, masses = values * most, np.zeros(len(values))
    useful = np.flatnonzero(worth > 1e-4 * worth.max())
    if len(useful):
        shares = (shares @ sparse.diags_array(most))[:, useful]
        found = linprog(-worth[useful] / worth.max(), shares, np.ones(len(prior)))
        amounts = found.x.clip(0) if found.success else 1.0 * (worth[useful] == worth.max())
        masses[useful] = most[useful] * amounts / (shares @ amounts).max(initial=1)
    return masses
