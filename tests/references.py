"""Independent answers, and small problems, that the tests share."""

from collections import defaultdict

import numpy as np
from scipy.optimize import linprog
from scipy.special import expit
from scipy.stats import binom

import pmdp


def outcomes(problem, k, state, action):
    """The (probability, reward, next state) of a pair, by position, or [] if it is unavailable."""
    pairs = np.flatnonzero((problem.pair_state == state) & (problem.pair_action == action))
    return [
        (problem.probability[k, o], problem.reward[o], int(problem.next_state[o]))
        for m in pairs
        for o in range(problem.offsets[m], problem.offsets[m + 1])
    ]


def law_of(problem, theta, state, action):
    """A pair's law by labels, as {(reward, next state): probability}."""
    where = problem.thetas.index(theta), problem.states.index(state), problem.actions.index(action)
    return {(round(r, 9), problem.states[s]): p for p, r, s in outcomes(problem, *where) if p}


def linear_program_gain(problem, k):
    """The best average reward over stationary state-action frequencies."""
    balance = np.zeros((len(problem.states) + 1, len(problem.pair_state)))
    reward = np.zeros(len(problem.pair_state))
    for m, (state, action) in enumerate(zip(problem.pair_state, problem.pair_action, strict=True)):
        balance[state, m] = balance[-1, m] = 1
        for p, r, after in outcomes(problem, k, state, action):
            balance[after, m] -= p
            reward[m] += p * r
    right = np.r_[np.zeros(len(problem.states)), 1]
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    # One balance equation follows from the others.
    return -linprog(
        -reward, A_eq=balance[1:], b_eq=right[1:], method="highs-ipm", options=tight
    ).fun


def enumerate_paths(problem, k, horizon, likelihood="joint"):
    """The columns of curves.csv, by walking every history and adding up the rewards themselves."""
    solution = pmdp.solve(problem)
    policy = problem.pair_action[solution.choice]
    every = range(len(problem.thetas))
    gain, bias = solution.gain[k], solution.bias[k]
    histories, optimal = [(1.0, problem.start, problem.prior)], {problem.start: 1.0}
    columns, earned, best, regret, informed = defaultdict(list), 0, 0, 0, 0
    for t in range(1, horizon + 1):
        longer, later = [], defaultdict(float)
        for chance, state, posterior in histories:
            for action in set(policy[:, state]):
                weight = chance * posterior[policy[:, state] == action].sum()
                laws = np.array([outcomes(problem, j, state, action) for j in every])
                informed += weight * (len(np.unique(laws[:, :, 0].round(13), axis=0)) == len(laws))
                for o, (p, r, after) in enumerate(laws[k]):
                    if not weight * p:
                        continue
                    factor = laws[:, o, 0]
                    if likelihood == "product":
                        factor = laws[:, laws[k, :, 1] == r, 0].sum(axis=1)
                        factor *= laws[:, laws[k, :, 2] == after, 0].sum(axis=1)
                    longer.append(
                        (weight * p, int(after), posterior * factor / (posterior @ factor))
                    )
                    earned += weight * p * r
                    regret += weight * p * (gain + bias[state] - r - bias[int(after)])
        for state, chance in optimal.items():
            for p, r, after in outcomes(problem, k, state, policy[k, state]):
                later[after] += chance * p
                best += chance * p * r
        histories, optimal = longer, later
        columns["regret"].append(regret)
        columns["gain_regret"].append(t * gain - earned)
        columns["reward_regret"].append(best - earned)
        columns["posterior_error"].append(sum(w * np.delete(p, k).sum() for w, _, p in histories))
        columns["informative_fraction"].append(informed / t)
    return {name: np.array(values) for name, values in columns.items()}


def random_problem(seed, count=None):
    """A small communicating problem, with unavailable actions, blind actions and rule-outs."""
    random = np.random.default_rng(seed)
    count, states = count or int(random.integers(1, 7)), int(random.integers(1, 5))
    table = {}
    for state in range(states):
        for action in range(random.integers(1, 4)):
            chances = random.dirichlet(np.full(3, 2.0), count)
            if random.random() < 0.3:
                chances[:] = chances[0]
            elif random.random() < 0.2:
                chances[random.integers(count), 2] = 0
            targets = [(state + 1) % states, *random.integers(states, size=2)]
            table[state, action] = (
                chances / chances.sum(1, keepdims=True),
                random.integers(-3, 4, 3),
                targets,
            )

    def law(theta, state, action):
        if (state, action) in table:
            chances, rewards, targets = table[state, action]
            yield from zip(chances[theta], rewards, targets, strict=True)

    start = {"prior": random.uniform(0.1, 1, count), "initial_state": random.integers(states)}
    return pmdp.Problem.from_function(
        law, range(count), range(states), sorted({a for _, a in table}), **start
    )


def bandit(arms, **start):
    """`arms` maps each parameter to the success probability of each arm."""

    def law(theta, _, arm):
        return [(arms[theta][arm], 1, "only"), (1 - arms[theta][arm], 0, "only")]

    actions = range(len(next(iter(arms.values()))))
    return pmdp.Problem.from_function(law, arms, ["only"], actions, **start)


def largest_z(
    curves, expected, columns=("regret", "reward_regret", "gain_regret", "posterior_error")
):
    """The largest difference between two sets of curves, in their combined standard errors."""
    worst = 0
    for name in columns:
        target = np.asarray(expected[name])
        error = np.hypot(curves[f"{name}_se"], np.asarray(expected.get(f"{name}_se", 0)))
        error = np.hypot(error, 1e-6 * (1 + np.abs(target)))  # single precision, where se is 0
        worst = max(worst, np.max(np.abs(np.asarray(curves[name]) - target) / np.asarray(error)))
    return worst


def coin_error(p, q, t):
    """Posterior error after t tosses of a coin with bias p, against one with bias q."""
    heads = np.arange(t + 1)
    return binom.pmf(heads, t, p) @ expit(binom.logpmf(heads, t, q) - binom.logpmf(heads, t, p))
