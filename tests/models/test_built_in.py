import math
import pickle

import numpy as np
import pytest
from references import law_of, linear_program_gain
from scipy.stats import poisson

import pmdp


def gains(problem):
    return pmdp.solve(problem).gain


def test_admission_law():
    problem = pmdp.admission(opening_cost=1, thetas=[0.2])
    assert law_of(problem, 0.2, 2, "open") == pytest.approx(
        {(-1.3, 1): 0.8 * 0.3, (-1.3, 2): 0.8 * 0.7, (8.55, 2): 0.2 * 0.3, (8.55, 3): 0.2 * 0.7}
    )
    assert law_of(problem, 0.2, 0, "close") == {(0, 0): 1}
    assert law_of(problem, 0.2, 40, "open") == pytest.approx({(-7, 39): 0.3, (-7, 40): 0.7})


def test_a_stock_out_is_a_tail_and_not_one_minus_a_sum():
    law = law_of(pmdp.inventory(), 1, 0, "restock")
    tail = sum(math.exp(-1) / math.factorial(d) for d in range(30, 60))
    assert law[2.8 * 30 - 60, 0] == pytest.approx(tail, rel=1e-12, abs=0)
    assert law[round(2.8 * 2 - 60 - 0.28, 9), 28] == pytest.approx(poisson.pmf(2, 1))


def test_pricing_limits_are_exact_on_the_boundary():
    assert len(pmdp.pricing().states) == 41
    # In floats, (0.7 - 0.4) * 0.5 / 0.05 is just below 3.
    assert len(pmdp.pricing(value=0.7, prices=[0.4]).states) == 4
    assert len(pmdp.pricing(prices=[0.1 + 0.2]).states) == len(pmdp.pricing(prices=[0.3]).states)
    law = law_of(pmdp.pricing(), 2, 9, 3)
    assert law[2.9, 10] == pytest.approx(0.5 * (1 - math.exp(-2)))


def test_independent_goods_add_their_gains():
    first = {"capacity": 5, "unit_cost": 2, "price": 3, "holding_cost": 0.1}
    second = {"capacity": 3, "unit_cost": 1, "price": 2.5, "holding_cost": 0.2}
    both = pmdp.inventory(thetas=[(1, 2), (3, 0.5)], **{k: [first[k], second[k]] for k in first})
    apart = gains(pmdp.inventory(thetas=[1, 3], **first)) + gains(
        pmdp.inventory(thetas=[2, 0.5], **second)
    )
    assert gains(both) == pytest.approx(apart, abs=1e-12)
    assert both.actions[1] == ("wait", "restock")


def test_with_a_server_for_everyone_nobody_waits():
    # Each customer stays 1/β periods on average, and the room is almost never full.
    problem = pmdp.admission(capacity=25, servers=25, service_probability=0.5, thetas=[0.4, 0.8])
    assert gains(problem) == pytest.approx(np.array([0.4, 0.8]) * (10 - 0.15 / 0.5))


def test_batches_with_ample_servers_earn_by_their_mean():
    problem = pmdp.admission(
        capacity=30, servers=30, service_probability=0.5, thetas=[[0.5, 0.2, 0.3]]
    )
    assert gains(problem) == pytest.approx([0.8 * (10 - 0.15 / 0.5)])


def test_phase_type_service_with_ample_servers_costs_its_mean():
    phases = {"start": [0.7, 0.3], "moves": [[0.2, 0.5], [0.1, 0.3]]}
    mean = np.array(phases["start"]) @ np.linalg.solve(np.eye(2) - phases["moves"], np.ones(2))
    problem = pmdp.admission(capacity=9, servers=9, service_phases=phases, thetas=[0.2])
    assert gains(problem) == pytest.approx([0.2 * (10 - 0.15 * mean)], abs=1e-8)


@pytest.mark.parametrize(
    "options",
    [
        {"thetas": [[0.7, 0.3], [0.4, 0.6]]},
        {"thetas": [0.3, 0.6], "service_phases": {"start": [1], "moves": [[0.7]]}},
        {
            "thetas": [0.3, 0.6],
            "service_phases": {"start": [0.5, 0.5], "moves": [[0.2, 0.5], [0.6, 0.1]]},
        },
        {"thetas": [[0.3, 0], [0.6, 0]], "toll": [10, 4]},
        {"thetas": [[0.3, 0.3], [0.6, 0.3]], "unknown": "both"},
    ],
)
@pytest.mark.parametrize("servers", [1, 2])
def test_generalisations_reduce_to_the_plain_queue(options, servers):
    plain = pmdp.admission(capacity=12, servers=servers, thetas=[0.3, 0.6])
    assert gains(pmdp.admission(capacity=12, servers=servers, **options)) == pytest.approx(
        gains(plain)
    )


def test_two_classes_turn_the_cheaper_one_away_first():
    problem = pmdp.admission(capacity=15, toll=[10, 3], thetas=[[0.15, 0.5]])
    assert law_of(problem, (0.15, 0.5), 14, ("open", "open"))[7.75, 15] == pytest.approx(0.15 * 0.7)
    solution = pmdp.solve(problem)
    actions = list(dict.fromkeys(solution.to_frame().action))
    assert actions == [("open", "open"), ("open", "close"), ("close", "close")]
    assert solution.gain[0] == pytest.approx(linear_program_gain(problem, 0), abs=1e-7)


def test_an_unknown_service_rate_is_each_known_one_in_turn():
    problem = pmdp.admission(unknown="service", arrivals=0.4, thetas=[0.2, 0.5])
    known = [gains(pmdp.admission(service_probability=b, thetas=[0.4]))[0] for b in (0.2, 0.5)]
    assert gains(problem) == pytest.approx(known)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (pmdp.admission, {"capacity": 2.5}, "capacity must be a whole number, at least 1"),
        (pmdp.admission, {"toll": float("nan")}, "toll must be a finite number"),
        (pmdp.admission, {"thetas": [1.2]}, "thetas must be .* at least 0, at most 1"),
        (pmdp.admission, {"thetas": [[0.5, 0.4]]}, "must sum to 1"),
        (pmdp.admission, {"arrivals": 0.2}, "arrivals has no effect"),
        (pmdp.admission, {"unknown": "service", "service_probability": 0.5}, "has no effect"),
        (pmdp.admission, {"unknown": "both"}, r"must be \[arrival, service\]"),
        (pmdp.admission, {"service_phases": {"start": [1], "moves": [[1, 0]]}}, "must be 1 by 1"),
        (pmdp.admission, {"capacity": 10**9}, "too many states"),
        (pmdp.inventory, {"capacity": 5000}, "too many outcomes"),
        (pmdp.inventory, {"thetas": [[1, 2]], "price": [1, 2, 3]}, "number of goods is 3"),
        (pmdp.inventory, {"thetas": [0]}, "above 0"),
        (pmdp.pricing, {"waiting_cost": 1e-9}, "too many states"),
        (pmdp.pricing, {"prices": [1, 1.0]}, "prices lists 1 twice"),
    ],
)
def test_a_bad_setting_is_named(model, options, message):
    with pytest.raises(pmdp.InputError, match=message):
        model(**options)


@pytest.mark.parametrize("model", [pmdp.admission, pmdp.inventory, pmdp.pricing])
def test_a_problem_and_its_sampler_can_be_sent_to_another_process(model):
    problem, sampler = pickle.loads(pickle.dumps((model(), pmdp.ThompsonSampler(model(), seed=1))))
    assert problem.fingerprint == model().fingerprint
    assert sampler.act(0) == pmdp.ThompsonSampler(problem, seed=1).act(0)
