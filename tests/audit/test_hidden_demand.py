"""The floor from hidden demand, against recursions that share no code with it."""

import math
import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from references import outcomes
from scipy.stats import poisson

import pmdp
from pmdp.audit.exact import hidden_demand
from pmdp.audit.exact.hidden_demand import demand_floor
from pmdp.audit.exact.least_regret import duels_floor, least_regret

SHOP = {"capacity": 3, "thetas": [0.3, 1, 2.5], "holding_cost": 0.3, "unit_cost": 1.5}
QUEUE = {"waiting_cost": 0.45, "prices": [1, 2, 3], "thetas": [0.2, 0.7, 2], "holding_cost": 0.1}
SMALL = {
    "shop": (pmdp.inventory, SHOP),
    "orders": (pmdp.inventory, SHOP | {"orders": [0, 1, 3], "order_cost": 0.2}),
    "perishable": (pmdp.inventory, SHOP | {"orders": "any", "perishable": True}),
    "skewed": (pmdp.inventory, SHOP | {"prior": [20, 0, 1], "initial_state": 2}),
    "unseen sales": (pmdp.inventory, SHOP | {"orders": "any", "rewards_seen": False}),
    "nothing seen": (pmdp.inventory, SHOP | {"perishable": True, "rewards_seen": False}),
    "mostly sold out": (
        pmdp.inventory,
        {"capacity": 2, "thetas": [3, 5, 9], "orders": "any", "perishable": True, "price": 2.1},
    ),
    "queue": (pmdp.pricing, QUEUE),
    "unseen tolls": (pmdp.pricing, QUEUE | {"rewards_seen": False}),
    "full queue": (pmdp.pricing, QUEUE | {"initial_state": 3, "prior": [1, 2, 4]}),
    "crowds": (pmdp.pricing, QUEUE | {"thetas": [0.2, 4, 30], "prices": [0.1 * 3, 2, 3]}),
}


def brute_force(problem, horizon):
    """The least regret after each t, over every action at every posterior that can arise."""
    gaps, every = pmdp.solve(problem).action_gap, range(len(problem.thetas))

    @cache
    def moves(pair):
        where = problem.pair_state[pair], problem.pair_action[pair]
        laws = np.array([outcomes(problem, k, *where) for k in every])
        return list(zip(laws[:, :, 0].T, laws[0, :, 2].astype(int), strict=True))

    def ahead(state, weights, left):
        if not left or not (total := weights.sum()):
            return 0
        return total * least(state, tuple(float(f"{w / total:.12g}") for w in weights), left)

    @cache
    def least(state, posterior, left):
        weights = np.array(posterior)
        return min(
            weights @ gaps[:, pair] + sum(ahead(s, weights * p, left - 1) for p, s in moves(pair))
            for pair in np.flatnonzero(problem.pair_state == state)
        )

    return np.array([ahead(problem.start, problem.prior, t) for t in range(1, horizon + 1)])


def floor_of(problem, horizon):
    return demand_floor(pmdp.solve(problem), problem.hidden_demand, np.arange(1, horizon + 1))


@pytest.mark.parametrize("name", SMALL)
def test_it_is_under_brute_force(name):
    model, settings = SMALL[name]
    problem = model(**settings)
    found, least = floor_of(problem, 4), brute_force(problem, 4)
    assert (found <= least).all()
    assert found[0] == pytest.approx(least[0], rel=1e-5)  # nothing has been shown yet
    assert found[-1] > 0.25 * least[-1] > 0


def random_problem(seed):
    random = np.random.default_rng(seed)
    count = random.integers(2, 5)
    shared = {
        "thetas": np.exp(random.uniform(-2, 2.5, count)).round(3).tolist(),
        "prior": random.dirichlet(np.full(count, 0.7)),
        "rewards_seen": bool(random.random() < 0.6),
        "holding_cost": random.uniform(0, 0.5),
    }
    if seed % 2:
        cost, service = random.uniform(0.4, 0.7), random.uniform(0.3, 0.7)
        return pmdp.pricing(
            waiting_cost=cost, service_probability=service, prices=[1, 2, 3], **shared
        )
    return pmdp.inventory(
        capacity=random.integers(1, 5),
        unit_cost=random.uniform(0.5, 2.7),
        order_cost=random.uniform(0, 0.5),
        orders=[None, "any", [0, 1]][random.integers(3)],
        perishable=bool(random.random() < 0.4),
        **shared,
    )


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(200))
def test_it_is_under_brute_force_on_random_problems(seed):
    problem = random_problem(seed)
    assert (floor_of(problem, 5) <= brute_force(problem, 5) + 1e-15).all()


def test_it_is_the_least_regret_where_nothing_is_censored():
    problem = pmdp.inventory(
        capacity=12, orders=[11, 12], perishable=True, thetas=[0.5, 1, 2], holding_cost=0
    )
    # Both orders exceed any likely demand, so make the better one depend on it in another way.
    means = np.array(problem.thetas)[:, None]
    solution = replace(pmdp.solve(problem), action_gap=np.maximum([1, -1] * (means - 0.8), 0))
    solution = replace(solution, choice=solution.action_gap.argmin(axis=1)[:, None])
    # The best guess after m days rests on their total, which is Poisson.
    totals = np.arange(200)[:, None]
    losses = [
        (poisson.pmf(totals, m * means.T) / 3 @ solution.action_gap).min(axis=1).sum()
        for m in range(40)
    ]
    found = demand_floor(solution, problem.hidden_demand, np.arange(1, 41))
    assert (found <= np.cumsum(losses)).all()
    assert found == pytest.approx(np.cumsum(losses), rel=2e-4)


def test_it_is_the_least_regret_of_an_agent_that_is_shown_the_demand():
    """A queue written out afresh, in which a full queue or a high price shows nothing."""
    problem = pmdp.pricing(**QUEUE)
    gaps, means = pmdp.solve(problem).action_gap.reshape(3, -1, 3), np.array(QUEUE["thetas"])
    masses = poisson.pmf(np.arange(14)[:, None], means)

    def served(n, *rest):
        return (least(n, *rest) + least(max(n - 1, 0), *rest)) / 2

    @cache
    def least(n, m, total, left):
        if not left:
            return 0
        weights = np.exp(-m * means) * means**total
        posterior, costs = weights / weights.sum(), []
        for a, price in enumerate(QUEUE["prices"]):
            room = math.floor((4 - price) * 0.5 / 0.45) - n
            if room > 0:
                after = [served(n + min(d, room), m + 1, total + d, left - 1) for d in range(14)]
                costs.append(posterior @ gaps[:, n, a] + masses @ posterior @ after)
            else:
                costs.append(posterior @ gaps[:, n, a] + served(n, m, total, left - 1))
        return min(costs)

    expected = [least(0, 0, 0, t) for t in range(1, 8)]
    assert floor_of(problem, 7) == pytest.approx(expected, rel=1e-4)


def test_with_heavy_censoring_the_duels_are_kept():
    # One loaf a day shows only whether anyone came, so there are two counts and an exact optimum.
    problem = pmdp.inventory(capacity=1, perishable=True, thetas=[2, 2.6, 3.5], unit_cost=2.55)
    solution = pmdp.solve(problem)
    table = least_regret(solution, 200)
    shown = demand_floor(solution, problem.hidden_demand, table.t.to_numpy())
    duels = duels_floor(solution, table.t.to_numpy())
    assert 0 < shown[-1] < duels[-1]
    assert table["floor"].tolist() == np.maximum(shown, duels).tolist()
    assert (table["floor"] <= table.optimum).all()


@pytest.mark.parametrize("name", ["orders", "queue"])
@pytest.mark.parametrize(
    ("limit", "value"),
    [("_MOST_WORK", 1e5), ("_MOST_ENTRIES", 400), ("_DOUBT", 0.1)],
)
def test_each_limit_on_the_work_lowers_it(monkeypatch, name, limit, value):
    model, settings = SMALL[name]
    full = floor_of(model(**settings), 40)
    monkeypatch.setattr(hidden_demand, limit, value)
    cut = floor_of(model(**settings), 40)
    assert (cut <= full * (1 + 1e-12)).all()
    assert 0 < cut[-1] < 0.999 * full[-1]


@pytest.mark.parametrize(
    ("model", "horizon", "expected"),
    [
        (pmdp.pricing, 300, 0.1693),
        (pmdp.inventory, 300, 0.05447),
        pytest.param(pmdp.pricing, 1000, 0.1782, marks=pytest.mark.slow),
    ],
)
def test_the_papers_problems_match_a_separate_implementation(model, horizon, expected):
    found = least_regret(pmdp.solve(model()), horizon)["floor"].iloc[-1]
    assert found == pytest.approx(expected, rel=1e-3)


def test_a_declaration_that_is_not_the_models_law_is_refused():
    problem = pmdp.pricing(**QUEUE)
    slower = pmdp.pricing(**QUEUE, service_probability=0.49)
    with pytest.raises(ValueError, match="does not give back its own law"):
        demand_floor(pmdp.solve(problem), slower.hidden_demand, np.array([5]))


def test_only_one_good_with_poisson_demand_is_declared():
    assert pmdp.inventory(capacity=2, demand="negative_binomial").hidden_demand is None
    assert pmdp.inventory(capacity=[2, 2], thetas=[[1, 1], [2, 2]]).hidden_demand is None


@pytest.mark.parametrize("name", ["shop", "queue"])
def test_a_problem_keeps_its_declaration_through_a_pickle(name):
    model, settings = SMALL[name]
    problem = model(**settings)
    assert (floor_of(pickle.loads(pickle.dumps(problem)), 3) == floor_of(problem, 3)).all()


@pytest.mark.parametrize("settings", [{"thetas": [2]}, {"prior": [0, 1, 0]}, {"thetas": [40, 50]}])
def test_it_is_zero_where_there_is_nothing_to_learn(settings):
    assert not floor_of(pmdp.inventory(**SHOP | settings), 20).any()
