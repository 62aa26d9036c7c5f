import json
import math

import numpy as np
import pytest
from ranges import UNIT, arms, bet, bet_or_pass, exact_regret
from scipy import stats

import pmdp


@pytest.mark.parametrize("prior", [(1, 1), (3, 2)])
def test_the_constant_is_the_slope_of_the_exact_regret(prior):
    found = pmdp.check(bet(prior=stats.beta(*prior)))
    # The wrong call loses 2·|θ - 1/2|, and a toss has Fisher information 4.
    assert found.regret_constant == pytest.approx(stats.beta.pdf(0.5, *prior) / 2, rel=1e-3)
    regret = exact_regret(400, prior=prior)
    slope = (regret[399] - regret[199]) / np.log(2)
    assert slope == pytest.approx(found.regret_constant, rel=0.03)


def test_nothing_is_called_proved_or_certified():
    found = pmdp.check(bet())
    assert not found.certified
    assert str(found).startswith("Computed")
    assert "Proved" not in str(found)
    assert json.loads(json.dumps(found.to_dict()))["cuts"] == pytest.approx([0.5])


def test_a_policy_that_reveals_nothing_can_stall():
    found = pmdp.check(bet_or_pass())
    assert found.intervals.can_stall.tolist() == [True, False]
    assert found.regret_constant is None
    assert "from 0 to 0.5, the optimal policy settles on actions that reveal" in " ".join(
        str(found).split()
    )


def test_so_can_one_that_sees_the_same_under_two_distant_values():
    def law(theta, _, action):
        chance = (theta - 0.5) ** 2 + 0.3 if action == "near" else theta
        return [(chance, 1, 0), (1 - chance, 0, 0)]

    problem = pmdp.Problem.from_function(law, pmdp.between(0, 1), [0], ["near", "far"])
    found = pmdp.check(problem)
    assert found.intervals.can_stall.tolist() == [True, False]
    assert "cannot tell" in str(found)


def test_with_several_unknowns_an_arm_is_blind_to_the_others():
    found = pmdp.check(arms(2))
    assert found.intervals.can_stall.all()
    assert "reveal nothing of theta[1]" in found.to_dict()["summary"][1]


def test_a_problem_that_shows_nothing_never_learns():
    assert "never learns" in str(pmdp.check(bet(rewards_seen=False)))


def test_one_policy_leaves_nothing_to_learn():
    found = pmdp.check(bet(pmdp.between(0.6, 0.9)))
    assert found.regret_constant == 0
    assert "nothing to learn" in str(found)


def paying(chances, thetas=UNIT, **settings):
    """One state, in which action i pays 1 with the i-th of `chances(θ)`."""

    def law(theta, _, action):
        chance = chances(theta)[action]
        return [(chance, 1, 0), (1 - chance, 0, 0)]

    return pmdp.Problem.from_function(law, thetas, [0], range(len(chances(thetas.low))), **settings)


def stalled(problem):
    return pmdp.check(problem).intervals.stall_probability.sum()


@pytest.mark.slow
@pytest.mark.parametrize(("seen", "d"), [(lambda x: sum(x) / 2, 2), (math.prod, 2), (math.prod, 3)])
def test_a_combination_that_fixes_the_policy_is_no_stall(seen, d):
    found = pmdp.check(paying(lambda x: (seen(x), 1 - seen(x)), pmdp.between([0] * d, [1] * d)))
    assert not found.intervals.can_stall.any()
    assert "no stall was found" in str(found)


def test_arms_stall_just_where_another_arm_could_be_better():
    problem = paying(lambda x: x, pmdp.between([0.4, 0.1], [0.9, 0.6]))
    found = pmdp.check(problem)
    assert found.intervals.stall_probability.tolist() == pytest.approx([0.32, 0.08], abs=0.01)
    assert "for about 40% of the prior" in str(found)
    prior = [stats.beta(2, 2, 0.4, 0.5), None]
    assert stalled(problem.with_prior(prior)) == pytest.approx(prior[0].cdf(0.6), abs=0.02)


@pytest.mark.parametrize("top", [0.74, 0.7499, 0.7, 0.76])
def test_only_the_part_of_an_interval_that_has_twins_counts(top):
    def chances(theta):  # below 1/2 the second is best, and is the same at 2·top - θ
        return 0.5 + 0.8 * (theta - 0.5), 0.5 + 0.5 * ((top - 0.5) ** 2 - (theta - top) ** 2)

    share = max(1.5 - 2 * top, 0)
    assert stalled(paying(chances)) == pytest.approx(share, abs=1e-5)
    if top == 0.74:
        words = " ".join(str(pmdp.check(paying(chances))).split())
        assert "for 2.0% of the prior" in words
        assert "With theta from 0.48 to 0.5," in words


def test_a_run_of_stalls_between_two_values_of_the_scan_is_found():
    def chances(theta):  # the first repeats, above 0.9, what it does from 0.301 to 0.303
        return (theta, theta / 3) if theta < 0.9 else (0.301 + 0.02 * (theta - 0.9), 0.8)

    problem = paying(chances, prior=stats.uniform(0.1, 0.9))
    assert pmdp.check(problem).intervals.stall_probability[0] == pytest.approx(0.002 / 0.9, rel=0.1)


@pytest.mark.parametrize("power", [3, 5])
def test_a_law_that_is_flat_at_a_cut_is_no_stall_but_has_no_constant(power):
    found = pmdp.check(bet(chance=lambda theta: 0.5 + (theta - 0.5) ** power))
    assert (found.intervals.can_stall.any(), found.regret_constant) == (False, None)


def test_laws_that_pass_close_by_each_other_are_no_stall():
    def law(theta, _, action):  # a helix, whose turns are 1e-5 apart
        x, y = 0.3 + 0.1 * np.cos(12 * theta), 0.3 + 0.1 * np.sin(12 * theta)
        z = 0.1 + 2e-5 * theta
        paid = [0, 0.1, 0.2, 0.3] if action == "look" else [0.1, 0, 0.2, 0.3]
        return [(p, reward, 0) for p, reward in zip([x, y, z, 1 - x - y - z], paid, strict=True)]

    assert stalled(pmdp.Problem.from_function(law, UNIT, [0], ["look", "swap"])) == 0


@pytest.mark.parametrize(
    ("chance", "prior", "constant"),
    [
        (lambda x: 0.5 + (x - 0.5) * (0.1 if x < 0.5 else 0.9), None, None),
        (lambda x: 0.5 + np.sign(x - 0.5) * abs(x - 0.5) ** 1.2, None, None),
        (lambda x: 0.5 + np.sign(x - 0.5) * abs(x - 0.5) ** 0.95 / 2, None, None),
        (lambda x: x, stats.rv_histogram(([1, 3], [0, 0.5, 1])), None),
        (lambda x: x, stats.dgamma(0.5, 0.5), None),
        (lambda x: x, stats.uniform(0.5, 0.5), 0),
        (lambda x: 0.5 + (x - 0.5) / 4, None, pytest.approx(2, rel=1e-3)),
    ],
)
def test_there_is_a_constant_only_where_its_argument_holds(chance, prior, constant):
    assert pmdp.check(bet(chance=chance, prior=prior)).regret_constant == constant


def try_or_not(chance, low, high, prior):
    def law(theta, _, action):
        p = chance(theta) if action == "try" else 0.5
        return [(p, 1, 0), (1 - p, 0, 0)]

    return pmdp.Problem.from_function(
        law, pmdp.between(low, high), [0], ["safe", "try"], prior=prior
    )


@pytest.mark.parametrize(
    ("scale", "low", "high", "prior"),
    [
        (lambda x: np.log(x / 3), 1e-2, 1e4, stats.loguniform(1e-2, 1e4)),
        (lambda x: x - 7, -1000, 1000, stats.norm(7, 1)),
        (lambda x: x - 7, 0, 1000, stats.norm(7, 1)),
    ],
)
def test_a_policy_in_a_sliver_of_the_range_is_found_if_the_prior_is_there(scale, low, high, prior):
    problem = try_or_not(lambda x: 0.2 + 0.6 * np.exp(-(scale(x) ** 2)), low, high, prior)
    cuts, found = pmdp.solve(problem).cuts, pmdp.check(problem)
    assert scale(cuts) == pytest.approx(np.sqrt(np.log(2)) * np.array([-1, 1]), rel=1e-4)
    assert str(found).startswith("Computed: learning can stall")
    safe = 1 - np.diff(prior.cdf(cuts))[0]
    assert found.intervals.stall_probability.sum() == pytest.approx(safe, rel=1e-3)


@pytest.mark.parametrize("high", [1e4, 1e6])
def test_odds_over_many_decades_have_no_stall_and_no_wrong_constant(high):
    def law(odds, _, call):
        p = odds / (1 + odds) if call else 1 / (1 + odds)
        return [(p, 1, 0), (1 - p, 0, 0)]

    span, prior = pmdp.between(1e-3, high), stats.loguniform(1e-3, high)
    with pytest.warns(UserWarning, match="take the log of theta"):
        found = pmdp.check(pmdp.Problem.from_function(law, span, [0], [0, 1], prior=prior))
    assert not found.intervals.can_stall.any()
    # In log odds, the wrong call loses half the distance, and a toss has information 1/4.
    exact = pytest.approx(2 / np.log(high / 1e-3), rel=1e-3)
    assert found.regret_constant == (exact if high == 1e4 else None)


@pytest.mark.parametrize(("mean", "sd"), [(0.5, 1e-4), (0.45, 0.01), (0.495, 0.001)])
def test_a_narrow_prior_has_its_constant_also_with_the_cut_in_its_tail(mean, sd):
    found = pmdp.check(bet(prior=stats.norm(mean, sd))).regret_constant
    assert found == pytest.approx(stats.norm.pdf(0.5, mean, sd) / 2, rel=0.01)


def test_ends_that_differ_by_rounding_do_not_move():
    def law(theta, _, action):
        mean = theta if action else 1 - theta
        yield 1, stats.truncnorm(-mean / 0.3, (1 - mean) / 0.3, mean, 0.3), 0

    problem = pmdp.Problem.from_function(law, pmdp.between(0.1, 0.9), [0], [0, 1])
    assert not problem.support_moves


def test_a_support_that_moves_has_no_constant_and_its_simulation_says_so():
    def law(theta, _, action):
        yield 1, stats.expon(theta if action else -theta), 0

    problem = pmdp.Problem.from_function(law, pmdp.between(-1, 1.3), [0], [0, 1])
    found = pmdp.check(problem)
    assert found.regret_constant is None
    assert "theta decides which rewards are possible" in " ".join(str(found).split())
    with pytest.warns(UserWarning, match="can have far less regret"):
        pmdp.simulate(problem, 0.1, paths=10, horizon=5)
