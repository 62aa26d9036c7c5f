import json
import math
from dataclasses import replace

import numpy as np
import pytest
from references import bandit, outcomes

import pmdp
from pmdp.audit.certificates import ceilings, decay, operators, potential
from pmdp.audit.certificates.certify import certify
from pmdp.problem.finite import LIKELIHOODS

# Rewards that give the parameter away are among the cases that these tests are after.
pytestmark = pytest.mark.filterwarnings("ignore::pmdp.errors.RevealingRewards")


def bounds(problem, likelihood="joint"):
    """(K, 3): a, b and the ceiling, with NaN for what is not proved."""
    rows = [vars(row) for row in certify(pmdp.solve(problem), likelihood).bounds]
    json.dumps(rows, allow_nan=False)
    return np.array([[row["a"], row["b"], row["regret_bound"]] for row in rows], dtype=float)


def recursion(problem, k, likelihood="joint", horizon=40, nodes=300):
    """Posterior error by step, and final regret, by carrying the law of (state, posterior) on.

    Only the likeliest nodes are kept, so both can only be too low.
    """
    solution, every = pmdp.solve(problem), range(len(problem.thetas))
    laws = []
    for state, action in zip(problem.pair_state, problem.pair_action, strict=True):
        law = np.array([outcomes(problem, j, state, action) for j in every])
        p, (_, reward, after) = law[:, :, 0], law[k].T
        factor = p
        if likelihood == "product":
            factor = (p @ np.equal.outer(reward, reward)) * (p @ np.equal.outer(after, after))
        laws.append([(p[k, o], factor[:, o], int(after[o])) for o in np.flatnonzero(p[k])])
    mass, state, belief = np.ones(1), np.array([problem.start]), problem.prior[None]
    error, regret = [], 0.0
    for _ in range(horizon):
        wrong = mass * np.delete(belief, k, axis=1).sum(axis=1)
        error.append(wrong.sum())
        if not len(kept := np.argsort(-wrong)[: min(nodes, np.count_nonzero(wrong))]):
            break
        mass, state, belief, later = mass[kept], state[kept], belief[kept], []
        for pair, s in enumerate(problem.pair_state):
            chance = mass * (state == s) * (belief @ (solution.choice[:, s] == pair))
            regret += chance.sum() * solution.action_gap[k, pair]
            for p, factor, after in laws[pair]:
                new = belief[chance > 0] * factor
                new /= new.sum(axis=1, keepdims=True)
                later.append((p * chance[chance > 0], np.full(len(new), after), new))
        mass, state, belief = map(np.concatenate, zip(*later, strict=True))
        key = state + np.log(belief + 1e-320) @ np.sqrt(np.arange(2.5, len(every) + 2))
        _, first, node = np.unique(key.round(10), return_index=True, return_inverse=True)
        mass, state, belief = np.bincount(node, mass), state[first], belief[first]
    return np.array(error), regret


def awkward_problem(seed):
    """Zeros in the law, blind actions, twins, near twins, ties, and skewed or zero priors."""
    random = np.random.default_rng(seed)
    count, states = random.integers(2, 6), random.integers(1, 4)
    likeness, table = random.choice([0, 0, 0.9, 1]), {}
    for state in range(states):
        for action in range(2):
            chances = random.dirichlet(np.full(3, 0.7), count)
            kind = random.random()
            if kind < 0.2:
                chances[:] = chances[0]
            elif kind < 0.35:
                chances[random.random(count) < 0.5, 2] = 0
            elif kind < 0.45:
                chances[:] = [1, 0, 0]
                chances[random.integers(count)] = [0, 1, 0]
            chances /= chances.sum(axis=1, keepdims=True)
            if count > 2:
                chances[1] = likeness * chances[0] + (1 - likeness) * chances[1]
            targets = [(state + 1) % states] * 2 + [random.integers(states)]
            table[state, action] = chances, random.integers(0, 4, 3), targets
        if random.random() < 0.1:
            table[state, 1] = table[state, 0]
    prior = 10 ** -random.uniform(0, random.choice([0, 1, 4]), count)
    prior[-1] *= random.choice([1, 1, 1, 1, 0, 1e-200])

    def law(theta, state, action):
        chances, rewards, targets = table[state, action]
        return zip(chances[theta], rewards, targets, strict=True)

    return pmdp.Problem.from_function(law, range(count), range(states), range(2), prior=prior)


def breaches(seed):
    """Which bounds of one random problem lie under the recursion."""
    problem, likelihood, found = awkward_problem(seed), LIKELIHOODS[seed % 2], set()
    for k, (a, b, ceiling) in enumerate(bounds(problem, likelihood)):
        if not np.isnan([a, ceiling]).all():
            error, regret = recursion(problem, k, likelihood)
            if (error > a * np.exp(-b * np.arange(len(error))) + 1e-300).any():
                found.add("error")
            if regret > ceiling:
                found.add("regret")
    return found


@pytest.fixture(params=["one by one", "shared", "loose", "faulty search"])
def route(request, monkeypatch):
    """Small problems, sent the ways that large ones go."""
    if request.param == "shared":
        monkeypatch.setattr(decay, "is_small", lambda _: False)
        monkeypatch.setattr(ceilings, "_EASY_WORK", 0)
        monkeypatch.setattr(ceilings, "_NARROW", 1.0)
    elif request.param == "loose":
        monkeypatch.setattr(ceilings, "_groups", lambda *_: [])
    elif request.param == "faulty search":
        needed = potential._Groups._needed
        monkeypatch.setattr(decay._Batch, "resolvent", lambda _, __, v: v + (v.cumsum(0) % 3) / 9)
        monkeypatch.setattr(
            potential._Groups, "_needed", lambda own, *a: needed(replace(own, gap=own.gap / 9), *a)
        )
    return request.param


def test_no_bound_is_under_the_recursion_over_posteriors(route):
    seeds = range(24 if route in ("one by one", "shared") else 8)
    assert [seed for seed in seeds if breaches(seed)] == []


@pytest.mark.exhaustive
def test_nor_on_more_problems():
    assert [seed for seed in range(100, 200) if breaches(seed)] == []


@pytest.mark.parametrize(
    ("module", "name", "fault", "seed"),
    [
        (decay, "_rate", lambda right: lambda shrink: 1.3 * right(shrink) + 0.1, 0),
        (decay, "_floor", lambda _: lambda own, __: own.plays.mean(1, keepdims=True), 168),
        (potential, "xlogy", lambda right: lambda x, y: 2 * right(x, y), 5),
        (operators, "likelihood_table", lambda right: lambda p, _: right(p, "joint"), 23),
    ],
)
def test_a_planted_fault_is_found(monkeypatch, module, name, fault, seed):
    assert not breaches(seed)
    monkeypatch.setattr(module, name, fault(getattr(module, name)))
    assert breaches(seed)


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_the_papers_problems_are_certified_and_the_control_is_not(likelihood):
    for model in (pmdp.admission, pmdp.inventory, pmdp.pricing):
        assert certify(pmdp.solve(model()), likelihood).certified
    control = pmdp.admission(opening_cost=1.2)
    assert len(certify(pmdp.solve(control), likelihood).refused) == 9
    assert np.isnan(bounds(control, likelihood)).all()


@pytest.mark.parametrize(
    ("problem", "horizon"),
    [
        (pmdp.admission(), 4000),
        (pmdp.admission(toll=6, capacity=8, thetas=[0.2, 0.5, 0.8], prior=[5, 3, 2]), 1000),
        (pmdp.inventory(), 600),
        (pmdp.pricing(), 2000),
    ],
)
def test_ceilings_are_about_twice_the_simulated_limit(problem, horizon):
    last = [
        pmdp.simulate(problem, theta=theta, paths=1000, horizon=horizon, seed=1).regret.iloc[-1]
        for theta in problem.thetas
    ]
    ceiling = bounds(problem)[:, 2]
    assert (ceiling >= last).all()
    assert problem.prior @ ceiling < 2.2 * (problem.prior @ last)


def test_a_nearly_blind_action_does_not_set_the_ceiling():
    problem = bandit({"good": [0.51, 0.8], "bad": [0.5, 0.2]})
    assert 2.7 < bounds(problem)[:, 2].mean() < 2.5 * 2.7  # the limit of the recursion


def test_a_tiny_prior_costs_its_logarithm():
    # The odds start at 1e200 and fall by the KL divergence at each step, which costs 0.6.
    problem = bandit({"a": [0.8, 0.2], "b": [0.2, 0.8]}, prior=[1e-200, 1])
    regret = 0.6 * math.log(1e200) / (0.6 * math.log(4))
    assert regret < bounds(problem)[0, 2] < 3 * regret


def test_a_parameter_of_weight_0_takes_no_part():
    arms = {"a": [0.5, 0.7], "b": [0.5, 0.8], "idle": [0.5, 0.1]}
    assert not certify(pmdp.solve(bandit(arms))).certified
    problem = bandit(arms, prior=[1, 1, 0])
    assert certify(pmdp.solve(problem)).certified
    assert np.isnan(bounds(problem)[2]).all()
    assert bounds(problem)[:2] == pytest.approx(bounds(bandit({k: arms[k] for k in "ab"})))
    assert bounds(bandit(arms, prior=[0, 1, 0]))[1, [0, 2]].tolist() == [0, 0]


def test_laws_with_the_same_marginals_are_alike_to_the_product_likelihood():
    def law(theta, _, __):
        return [(0.5 * abs(theta - (r ^ s)), r, s) for r in (0, 1) for s in (0, 1)]

    solution = pmdp.solve(pmdp.Problem.from_function(law, [0.2, 0.8], [0, 1], ["go"]))
    assert [certify(solution, each).certified for each in LIKELIHOODS] == [True, False]


def test_evidence_counted_twice_gives_the_same_rate_at_half_the_power():
    def law(theta, _, __):
        return [(theta, 1, 1), (1 - theta, 0, 0)]

    problem = pmdp.Problem.from_function(law, [0.2, 0.6], [0, 1], ["go"])
    rate = -math.log(math.sqrt(0.2 * 0.6) + math.sqrt(0.8 * 0.4))
    a, b, _ = bounds(problem, "product")[0]
    assert 0.985 * rate < b < rate
    assert a == pytest.approx(0.25**0.25 * 0.75**0.75)


@pytest.mark.parametrize("rich", [0.5, 0.01])
def test_a_blind_action_is_no_trap_if_the_other_settles_the_matter(rich):
    def law(theta, _, action):
        return [(1, 1 if action == "keep" else 2 * (theta == "rich"), 0)]

    labels = ["rich", "poor"], [0], ["keep", "dig"]
    problem = pmdp.Problem.from_function(law, *labels, prior=[rich, 1 - rich])
    a, b, ceiling = bounds(problem).T
    assert not certify(pmdp.solve(problem)).certified
    assert (a >= [1 - rich, rich]).all()
    assert b == pytest.approx(-0.992 * math.log(1 - rich), rel=0.008)
    assert (ceiling >= [1 / rich - 1, 1]).all()


def test_twins_have_a_ceiling_but_no_rate():
    problem = bandit({"a": [0.7, 0.3], "twin": [0.7, 0.3], "b": [0.3, 0.7]})
    _, b, ceiling = bounds(problem).T
    assert np.isnan(b).tolist() == [True, True, False]
    assert ceiling / [1.1505, 1.1505, 2.3009] == pytest.approx(1.5, abs=0.1)


def test_a_tie_is_certified_only_if_the_telling_action_is_listed_first():
    assert certify(pmdp.solve(bandit({"low": [0.5, 0.5], "high": [0.8, 0.5]}))).certified
    _, b, ceiling = bounds(bandit({"low": [0.5, 0.5], "high": [0.5, 0.8]})).T
    assert np.isnan(b).all()
    assert ceiling == pytest.approx([0, np.nan], nan_ok=True)


def test_a_blind_end_that_costs_nothing_leaves_a_ceiling():
    def law(theta, state, action):
        if state == "end":
            return [(1, 0, "end")]
        chance = 0.8 if theta == action else 0.2
        return [(p / 2, r, s) for p, r in ((chance, 1), (1 - chance, 0)) for s in states]

    states = ["start", "end"]
    problem = pmdp.Problem.from_function(law, [0, 1], states, [0, 1])
    _, b, ceiling = bounds(problem).T
    assert np.isnan(b).all()
    assert 1 < ceiling[0] / recursion(problem, 0)[1] < 1.2


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_sharing_keeps_the_rates_of_a_shuffled_grid(monkeypatch, likelihood):
    problem = pmdp.admission(thetas=np.random.default_rng(0).permutation(np.linspace(0.1, 0.9, 25)))
    alone = bounds(problem, likelihood)
    monkeypatch.setattr(decay, "_OWN_VECTOR_WORK", 0)
    monkeypatch.setattr(ceilings, "_EASY_WORK", 0)
    shared = bounds(problem, likelihood)
    assert shared[:, 1] == pytest.approx(alone[:, 1], rel=0.011)
    assert (shared[:, 2] > 0.9 * alone[:, 2]).all()
    assert shared[:, 2].sum() < 1.5 * alone[:, 2].sum()


def test_sparse_solves_give_the_bounds_of_dense_ones(monkeypatch):
    problem = pmdp.admission(thetas=[0.2, 0.5, 0.8])
    dense = bounds(problem)
    monkeypatch.setattr(operators, "_DENSE_STATES", 0)
    assert bounds(problem) == pytest.approx(dense, rel=1e-6)
