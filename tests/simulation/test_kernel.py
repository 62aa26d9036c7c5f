"""The tuned kernel against exact answers and the plain simulator.

Thresholds of 4.5 standard errors allow for some hundreds of comparisons in a test.
"""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from references import bandit, enumerate_paths, largest_z, random_problem

import pmdp
from pmdp.audit.exact.curves import exact_curves
from pmdp.runtime import lanes
from pmdp.simulation import runs
from pmdp.simulation.runs import agent_curves
from pmdp.simulation.streams import BLOCK, Streams
from pmdp.simulation.tuned import kernel, packing
from pmdp.simulation.tuned.simulator import Simulator

MODELS = [pmdp.admission, pmdp.inventory, pmdp.pricing]


def uneven(model, **options):
    count = len(model().thetas)
    return model(prior=np.linspace(1, 5, count) ** 2, initial_state=1, **options)


def plain(problem, paths, horizon, likelihood="joint"):
    curves = agent_curves(pmdp.solve(problem), "thompson", paths, horizon, 2, likelihood)
    return [rows.reset_index(drop=True) for _, rows in curves.groupby("theta", sort=False)]


@pytest.mark.parametrize("likelihood", ["joint", "product"])
@pytest.mark.parametrize("model", MODELS)
def test_the_kernel_agrees_with_the_plain_simulator(model, likelihood):
    problem, times = uneven(model), [9, 19, 39]
    for theta, expected in zip(problem.thetas, plain(problem, 20_000, 40, likelihood), strict=True):
        curves = pmdp.simulate(problem, theta, paths=30_011, horizon=40, likelihood=likelihood)
        assert largest_z(curves.iloc[times], expected.iloc[times]) < 4.5
        # A share lies in [0, 1], so its standard deviation is at most a half.
        difference = (curves.informative_fraction - expected.informative_fraction).abs().max()
        assert difference < 4.5 * 0.5 * np.hypot(20_000**-0.5, 30_011**-0.5)


@pytest.mark.parametrize(
    "wrong",
    [
        {"problem": uneven(pmdp.admission, service_probability=0.33)},
        {"problem": pmdp.admission(initial_state=1)},
        {"problem": uneven(pmdp.admission), "likelihood": "product"},
    ],
)
def test_that_comparison_fails_on_a_wrong_model(wrong):
    curves = pmdp.simulate(theta=0.5, paths=30_011, horizon=40, **wrong)
    assert (
        largest_z(curves.iloc[9::10], plain(uneven(pmdp.admission), 20_000, 40)[4].iloc[9::10]) > 6
    )


@pytest.mark.parametrize("likelihood", ["joint", "product"])
@pytest.mark.parametrize("seed", range(16))
def test_both_simulators_agree_with_every_history_of_a_random_problem(seed, likelihood):
    problem = random_problem(seed, count=13 if seed == 0 else None)
    k = seed % len(problem.thetas)
    expected = enumerate_paths(problem, k, 4, likelihood)
    tuned = pmdp.simulate(problem, k, paths=50_003, horizon=4, likelihood=likelihood)
    for curves in (tuned, plain(problem, 50_003, 4, likelihood)[k]):
        assert largest_z(curves, expected) < 4.5
        shares = curves.informative_fraction
        assert shares.to_numpy() == pytest.approx(expected["informative_fraction"], abs=0.01)


def test_enumeration_exposes_the_wrong_likelihood():
    problem = pmdp.admission(thetas=[0.2, 0.8])
    curves = pmdp.simulate(problem, 0.2, paths=50_003, horizon=4, likelihood="product")
    assert largest_z(curves, enumerate_paths(problem, 0, 4)) > 6


def test_values_from_a_separate_implementation():
    last = pmdp.simulate(pmdp.admission(), 0.5, paths=200_000, horizon=1000).iloc[[-1]]
    expected = {"regret": 3.22594226, "gain_regret": -14.47005642, "posterior_error": 0.02470407}
    assert largest_z(last, expected, expected) < 4


@pytest.mark.parametrize(("paths", "seeds"), [(200, 400), (200_000, 100)])
def test_standard_errors_are_honest(paths, seeds):
    solution = pmdp.solve(pmdp.admission())
    exact = exact_curves(solution, 20).query("theta == 0.5 and t == 20").iloc[0]
    simulator, scores = Simulator(solution, "joint"), []
    for seed in range(seeds):
        sums = simulator.sums(4, Streams.of(seed, solution.problem, 4), range(paths), 20)
        last = runs.to_curves(solution, 4, sums, paths).iloc[-1]
        scores.append(
            [(last[c] - exact[c]) / last[f"{c}_se"] for c in ("regret", "posterior_error")]
        )
    assert np.std(scores, axis=0) == pytest.approx([1, 1], abs=3.5 / np.sqrt(2 * seeds))
    assert np.mean(scores, axis=0) == pytest.approx([0, 0], abs=3.5 / np.sqrt(seeds))


@pytest.mark.parametrize("paths", [1, 2, 7, 9, 255, 257, BLOCK + 1])
def test_exactly_the_paths_asked_for_are_averaged(paths):
    # After one step a path's regret is 0 or 1, so the mean and its error fix the count.
    row = pmdp.simulate(bandit({"a": [1, 0], "b": [0, 1]}), "a", paths=paths, horizon=1).iloc[0]
    assert row.regret * paths == pytest.approx(round(row.regret * paths), abs=1e-9)
    assert row.informative_fraction == 1
    expected = np.sqrt(row.regret * (1 - row.regret) / (paths - 1)) if paths > 1 else np.nan
    assert row.regret_se == pytest.approx(expected, nan_ok=True)


@pytest.mark.exhaustive
def test_an_observation_of_probability_1e_7_is_drawn_at_its_rate():
    # The rare observation leads to a state that is informative, and nothing else is.
    def law(theta, state, _):
        if state == "rare":
            return [(1, theta, "usual")]
        return [(1e-7, 0, "rare"), (0.3, 0, "usual"), (0.7 - 1e-7, 1, "usual")]

    problem = pmdp.Problem.from_function(law, [0, 1], ["usual", "rare"], ["go"])
    share = pmdp.simulate(problem, 0, paths=2_000_000, horizon=1000).informative_fraction.iloc[-1]

    assert share * 2e9 == pytest.approx(199.8, abs=3.5 * np.sqrt(200))


@pytest.mark.parametrize("model", MODELS)
def test_alias_tables_hold_each_probability_to_32_bits(model):
    solution = pmdp.solve(model())
    problem, packed = solution.problem, packing.Packer(solution, "joint").pack(0)
    drawn = np.zeros(len(packed.records))
    for first, count in set(
        zip(packed.first_cell.tolist(), packed.cell_count.tolist(), strict=True)
    ):
        edges = [-(-c * 2**32 // count) for c in range(count + 1)]
        for c in range(count):
            split = min(max(int(packed.thresholds[first + c]), edges[c]), edges[c + 1])
            below, above = packed.outcomes[2 * (first + c) :][:2] // packed.records.shape[1]
            drawn[below] += split - edges[c]
            drawn[above] += edges[c + 1] - split
    expected = problem.probability[0, np.isin(problem.observation_pair, solution.choice)] * 2**32
    assert np.abs(drawn - expected)[expected < 1e6].max(initial=0) <= 1
    assert drawn == pytest.approx(expected, rel=1e-7, abs=1)


@pytest.mark.parametrize("slots", [True, False])
@pytest.mark.parametrize(
    ("problem", "theta", "released"),
    [
        (pmdp.admission(), 0.1, [62.43283335431354, -145.74572521585088, 36.80750965453218]),
        (pmdp.inventory(), 4, [57.9930864731957, 18688.572782301566, 20.334134960530463]),
        (pmdp.pricing(), 5, [99.52533074138643, -5276.760494462982, 100.19395119309371]),
        (
            pmdp.inventory(thetas=range(1, 24)),
            23,
            [51.603190309398784, 8669.029778164464, 63.92371578931629],
        ),
    ],
)
def test_a_seed_gives_the_paths_of_the_first_release(problem, theta, released, slots, monkeypatch):
    if not slots:
        monkeypatch.setattr(packing, "_MOST_SLOTS", 0)
    curves = pmdp.simulate(problem, theta, paths=1001, horizon=600)
    totals = curves[["regret", "gain_regret", "posterior_error"]].sum()
    assert totals.tolist() == pytest.approx(released, rel=1e-7)


@pytest.mark.parametrize("likelihood", ["joint", "product"])
@pytest.mark.parametrize(
    "problem",
    [
        pmdp.admission(),
        pmdp.inventory(),
        pmdp.admission(thetas=np.linspace(0, 1, 41), capacity=5),
        pmdp.inventory(thetas=[9, 2, 7, 1, 12, 5, 3, 20, 4, 6], prior=np.arange(10) ** 9 + 1),
    ],
)
def test_dropping_rivals_that_are_far_behind_changes_no_bit(problem, likelihood):
    packer, seed = packing.Packer(pmdp.solve(problem), likelihood), np.random.SeedSequence(1)
    truths = range(0, len(problem.thetas), len(problem.thetas) // 4)
    led = [packer.pack(truth) for truth in truths]
    alone = np.arange(len(led[0].leader))
    assert any((tables.leader != alone).any() for tables in led)
    for tables in led:
        kept = kernel.run_block(tables._replace(leader=alone), seed, 300, 1500)
        assert np.array_equal(kernel.run_block(tables, seed, 300, 1500), kept)


def test_a_rival_that_is_far_behind_is_kept_if_it_can_overtake(monkeypatch):
    def law(theta, state, _):  # 5 to 8 fall behind for 40 steps, and then only 1 to 4 do
        agrees = 1 if theta == 0 else ((0.9, 0.2), (0.1, 1))[state == 40][theta > 4]
        return [(agrees, 0, min(state + 1, 40)), (1 - agrees, 1, min(state + 1, 40))]

    def error():
        return pmdp.simulate(problem, 0, paths=9, horizon=90).posterior_error.iloc[-1]

    problem = pmdp.Problem.from_function(law, range(9), range(41), ["go"])
    assert error() == pytest.approx(4 * 0.2**40, rel=1e-4, abs=0)
    monkeypatch.setattr(packing, "_leaders", lambda *_: 0)
    assert error() < 0.2**40


@pytest.mark.parametrize("model", MODELS)
def test_slots_change_outcome_at_the_very_numbers_that_alias_tables_do(model):
    packed = packing.Packer(pmdp.solve(model()), "joint").pack(0)
    bits, slots = packed.slot_bits, packed.slots.view(np.int32).astype(np.int64)
    choice, slot = np.divmod(np.arange(len(slots))[:, None], 2**bits)
    last = 2 ** (32 - bits) - 1
    rest = np.c_[slots[:, :3], slots[:, :3] + 1, 0 * slot, last + 0 * slot].clip(0, last)
    luck = (slot << 32 - bits) + rest
    cell = packed.first_cell[choice] + (luck * packed.cell_count[choice] >> 32)
    drawn = slots[:, [3]] + (rest[:, :, None] > slots[:, None, :3]).sum(axis=2)
    assert len(slots) > 0
    assert np.array_equal(drawn, 2 * cell + (luck >= packed.thresholds[cell]))


@pytest.mark.parametrize(("likelihood", "share"), [("joint", 1), ("product", 0)])
def test_a_step_is_informative_if_the_agents_likelihood_says_so(likelihood, share):
    def law(theta, *_):  # the reward and the next state are even under either parameter
        return [(0.4 if r ^ s == theta else 0.1, r, s) for r in (0, 1) for s in (0, 1)]

    problem = pmdp.Problem.from_function(law, [0, 1], [0, 1], ["play"])
    curves = pmdp.simulate(problem, 0, paths=99, horizon=9, likelihood=likelihood)
    assert (curves.informative_fraction == share).all()
    assert (curves.posterior_error == 0.5).all() == (not share)


@pytest.mark.parametrize(("weight", "on_kernel"), [(1e-30, True), (1e-90, False)])
def test_a_tiny_prior_weight_on_the_truth_is_still_learned(weight, on_kernel):
    problem = pmdp.admission(thetas=[0.1, 0.9], prior=[weight, 1])
    assert packing.fits_single_precision(problem, 0) == on_kernel
    curves = pmdp.simulate(problem, 0.1, paths=4000, horizon=300)
    exact = exact_curves(pmdp.solve(problem), 300).query("theta == 0.1")
    turning = exact.posterior_error.between(0.05, 0.95).to_numpy()
    assert turning.sum() > 5
    assert largest_z(curves[turning], exact[turning], ["regret", "posterior_error"]) < 4.5
    assert curves.posterior_error.iloc[-1] < 1e-9


def test_a_block_that_overflows_is_redone_in_double_precision(monkeypatch):
    monkeypatch.setattr(packing, "_STARTING_TOTAL", 2.0**127)
    problem = bandit({"a": [0.3, 0.5], "b": [0.7, 0.5]})
    packed = packing.Packer(pmdp.solve(problem), "joint").pack(0)
    assert not np.isfinite(kernel.run_block(packed, np.random.SeedSequence(1), 99, 5)).all()
    curves = pmdp.simulate(problem, "a", paths=9000, horizon=5)
    assert largest_z(curves, enumerate_paths(problem, 0, 5)) < 4.5


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_regret_keeps_its_digits_over_a_long_horizon_at_any_scale(scale):
    # The wrong action reveals nothing and the prior is all but sure of it: regret is 0.1·t.
    def law(theta, _, action):
        return [(1, scale * {"safe": 0.2, "risky": theta}[action], 0)]

    problem = pmdp.Problem.from_function(law, [0, 0.3], [0], ["safe", "risky"], prior=[1, 1e-20])
    last = pmdp.simulate(problem, 0.3, paths=8, horizon=200_000).iloc[-1]
    assert last.regret / scale == pytest.approx(20_000, rel=1e-6)
    assert last.regret_se <= 1e-7 * last.regret


def test_the_generator_is_numpys_sfc64():
    @numba.njit
    def fill(seed, out):
        generator = kernel.seeded(seed)
        for row in range(len(out)):
            bits, generator = kernel.advance(generator)
            lanes.store(out, row * lanes.LANES, bits)

    seeds = np.random.SeedSequence(5).spawn(lanes.LANES)
    out = np.empty((1000, lanes.LANES), np.uint64)
    fill(np.array([seed.generate_state(3, np.uint64) for seed in seeds]).T.copy(), out)
    assert np.array_equal(out.T, [np.random.SFC64(seed).random_raw(1000) for seed in seeds])


def test_the_floating_point_mode_is_put_back():
    pmdp.simulate(pmdp.inventory(), 1, paths=8, horizon=200)
    assert np.float64(1e-300) * np.float64(1e-10) > 0


def test_streams_differ_by_seed_problem_parameter_purpose_and_block():
    first, second = pmdp.admission(), pmdp.admission(toll=9)
    keys = [(1, first, 0), (2, first, 0), (1, second, 0), (1, first, 1), (1, first, 0, "long")]
    words = {Streams.of(*key).block(b).generate_state(1)[0] for key in keys for b in (0, 1)}
    assert len(words) == 10


def test_ranges_of_paths_add_up():
    solution = pmdp.solve(pmdp.pricing())
    simulator, streams = Simulator(solution, "joint"), Streams.of(1, solution.problem, 2)
    parts = [simulator.sums(2, streams, p, 9) for p in (range(BLOCK), range(BLOCK, 5000))]
    assert np.array_equal(sum(parts), simulator.sums(2, streams, range(5000), 9))


@pytest.mark.slow
def test_a_processor_without_vector_extensions_gives_the_same_bits():
    program = (
        "import pmdp; print(pmdp.simulate(pmdp.inventory(), 3, paths=999, horizon=300).to_csv())"
    )
    environment = {**os.environ, "NUMBA_CPU_NAME": "generic"}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert printed == pmdp.simulate(pmdp.inventory(), 3, paths=999, horizon=300).to_csv() + "\n"


@pytest.mark.slow
def test_jobs_that_start_together_compile_once(tmp_path):
    program = "import pmdp; pmdp.simulate(pmdp.{}(), {}, paths=8, horizon=2)"
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    jobs = [
        subprocess.Popen(
            [sys.executable, "-c", program.format(*each)], env=environment, stdout=subprocess.PIPE
        )
        for each in (("admission", 0.5), ("pricing", 1))
    ]
    printed = b"".join(job.communicate()[0] for job in jobs)
    assert (printed.count(b"data saved"), printed.count(b"data loaded")) == (2, 2)  # two kernels


@pytest.mark.parametrize(
    "options",
    [{"theta": 0.55}, {"paths": 0}, {"horizon": 10**9}, {"seed": -1}, {"likelihood": "x"}],
)
def test_a_bad_argument_is_named(options):
    with pytest.raises(pmdp.InputError, match=next(iter(options))):
        pmdp.simulate(pmdp.admission(), **{"theta": 0.5, **options})
