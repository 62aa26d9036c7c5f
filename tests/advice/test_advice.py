import json
import runpy
from enum import Enum
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from references import law_of, random_problem

import pmdp
from pmdp.advice.fit import check_fit
from pmdp.cli import main

ROOT = Path(__file__).parents[2]
BENCHMARK = runpy.run_path(ROOT / "benchmarks/fit.py")
generate, machine = BENCHMARK["generate"], BENCHMARK["machine"]
TABLE = ROOT / "examples/machine.csv"
MACHINE = pmdp.read_csv(TABLE)
COLUMNS = ["state", "action", "reward", "next_state"]
CLEAN = "state,action,reward,next_state\ngood,run,10,good\ngood,run,10,worn\nworn,run,9,worn\n"
BAYES = np.array([0.95 * 0.05 * 0.995, 0.85 * 0.15 * 0.8, 0.6 * 0.4 * 0.5])


def frame(*rows):
    return pd.DataFrame(rows, columns=COLUMNS)


def logs(problem, world, steps, count):
    model = pmdp.solve(problem)
    return (generate(model, world, steps, np.random.default_rng(seed)) for seed in range(count))


def coins(*thetas, **settings):
    law = lambda theta, *_: [(theta, 1, 0), (1 - theta, 0, 0)]  # noqa: E731
    return pmdp.Problem.from_function(law, thetas, [0], ["toss"], **settings)


def tosses(*results):
    return frame(*((0, "toss", result, 0) for result in results))


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)

    def command(log, *options, problem=TABLE):
        (tmp_path / "log.csv").write_bytes(log if isinstance(log, bytes) else log.encode())
        with pytest.raises(SystemExit) as stop:
            main(["advise", str(problem), str(tmp_path / "log.csv"), *options])
        return stop.value.code, "".join(capsys.readouterr())

    return command


@pytest.mark.parametrize(
    "log",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        "Line 4\r\n\r\n" + CLEAN.replace(",", ";").replace("10", "10,0").replace("\n", ";x\r\n"),
        CLEAN.replace(",", " \t ").replace("next_state", "Next State") + "\t\t\t\n",
    ],
)
def test_the_command_gives_bayes_rule_for_any_form_of_log(command, log):
    status, text = command(log, "--json")
    answer = json.loads(text)
    assert (status, answer["fits"], answer["state"]) == (0, True, "worn")
    assert answer["posterior"] == pytest.approx(
        dict(zip(MACHINE.thetas, BAYES / BAYES.sum(), strict=True))
    )
    assert answer["action"] in ("run", "service")


@pytest.mark.parametrize(
    ("row", "status", "message"),
    [
        ("wron,run,9,worn", 2, "row 5: state must be one of good, worn, broken; got 'wron'"),
        ("worn,run,,worn", 2, "row 5: reward is empty"),
        ("good,run,10,broken", 1, "row 5 (state good, action run, reward 10, next state broken)"),
        ("good,run,11,good", 1, "the nearest reward in the model is 10"),
        ("good,repair,-40,good", 1, "that action is not available in that state"),
    ],
)
def test_a_wrong_row_is_named(command, row, status, message):
    code, text = command(f"{CLEAN}{row}\n")
    assert code == status
    assert message in " ".join(text.split())


def test_a_config_gives_its_prior_and_likelihood(command, tmp_path):
    config = tmp_path / "c.yaml"
    config.write_text("problems: {q: {model: admission, thetas: [0.2, 0.6], prior: [3, 1]}}")
    log = "state,action,reward,next_state\n0,open,9.85,1\n"
    for likelihood, weights in (("joint", [0.6, 0.6]), ("product", [0.12, 0.36])):
        config.write_text(f"{config.read_text().splitlines()[0]}\nlikelihood: {likelihood}")
        answer = json.loads(command(log, "--json", problem=config)[1])
        assert answer["posterior"]["0.2"] == pytest.approx(weights[0] / sum(weights))
    config.write_text("run: [admission, pricing]")
    assert "advice is for one" in command(log, problem=config)[1]


@pytest.mark.parametrize("likelihood", ["joint", "product"])
@pytest.mark.filterwarnings("ignore::pmdp.errors.Notice")
def test_advice_agrees_with_the_sampler_on_random_problems(likelihood):
    for seed in range(30):
        problem, random = random_problem(seed), np.random.default_rng(seed)
        sampler, rows = pmdp.ThompsonSampler(problem, seed, likelihood=likelihood), []
        state = problem.initial_state
        for _ in range(15):
            law = law_of(problem, 0, state, action := sampler.act(state))
            reward, after = list(law)[random.choice(len(law), p=list(law.values()))]
            rows.append((state, action, reward, state := after))
            sampler.observe(*rows[-1])
        advice = pmdp.advise(problem, frame(*rows), likelihood=likelihood)
        assert advice.posterior.tolist() == pytest.approx(sampler.posterior.tolist())


def test_the_posterior_is_a_live_samplers_and_can_start_one():
    problem = pmdp.inventory()
    log = next(logs(problem, pmdp.inventory(thetas=[5]), 400, 1))
    whole = pmdp.ThompsonSampler(problem)
    later = pmdp.ThompsonSampler(pmdp.inventory(prior=pmdp.advise(problem, log[:390]).posterior))
    for i, *row in log.itertuples():
        for sampler in (whole, later)[: 1 + (i >= 390)]:
            sampler.observe(*row)
    for posterior in (pmdp.advise(problem, log).posterior, later.posterior):
        assert posterior[2:8].tolist() == pytest.approx(whole.posterior[2:8], rel=1e-9, abs=0)


def test_the_action_is_a_draw_that_only_a_change_in_the_log_changes():
    def log(services):  # they say nothing, so the posterior stays at the prior
        return frame(*[("worn", "service", -20, "good")] * services, ("good", "run", 10, "worn"))

    problem = pmdp.read_csv(TABLE, prior=[8, 0, 1])  # the last row makes it even
    actions = [pmdp.advise(problem, log(n)).action for n in range(40)]
    assert 10 <= actions.count("run") <= 30
    assert actions[:10] == [pmdp.advise(problem, log(n)).action for n in range(10)]
    assert [chance for _, chance, _ in pmdp.advise(problem, log(0)).options] == pytest.approx(
        [0.5] * 2
    )
    assert pmdp.advise(problem, log(0), agent=lambda *_: "service").action == "service"


@pytest.mark.filterwarnings("ignore:one reward would reveal")
def test_rows_that_rule_out_every_parameter_between_them():
    advice = pmdp.advise(coins(0, 1), tosses(1, 1, 0, 1))
    assert (advice.fits, advice.posterior.tolist()) == (False, [0, 1])
    assert "does not allow row 2" in advice.findings[0]


def test_a_parameter_of_weight_0_explains_nothing():
    log = tosses(*[1, 0] * 100)
    assert pmdp.advise(coins(0.1, 0.5), log).fits
    advice = pmdp.advise(coins(0.1, 0.5, prior=[1, 0]), log)
    assert (advice.fits, advice.posterior.tolist()) == (False, [1, 0])


def test_a_prior_that_overrules_the_log_gets_a_warning():
    with pytest.warns(UserWarning, match=r"favours theta 0\.5, but the prior overrules it"):
        advice = pmdp.advise(coins(0.1, 0.5, prior=[1, 1e-200]), tosses(*[1, 0] * 100))
    assert advice.posterior[0.5] == pytest.approx(1e-200 * (0.25 / 0.09) ** 100, rel=1e-9, abs=0)


def test_unseen_rewards_are_not_read():
    problem = pmdp.read_csv(TABLE, rewards_seen=False)
    log = frame(("good", "run", "about 7", "worn"))
    for each in (log, log.drop(columns="reward")):
        assert pmdp.advise(problem, each).posterior["fast"] == pytest.approx(0.4 / 0.6)


def test_tuple_labels_come_back_from_a_file(tmp_path):
    problem = pmdp.inventory(capacity=2, thetas=[(1, 2), (2, 1)])
    log = next(logs(problem, problem, 30, 1))
    log.to_csv(tmp_path / "log.csv")
    assert str(pmdp.advise(problem, tmp_path / "log.csv")) == str(pmdp.advise(problem, log))


def test_numpy_numbers_and_enum_members_come_back_from_a_file(tmp_path):
    shelf, move = Enum("Shelf", "A B"), Enum("Move", {"GO": "go"}, type=str)
    states = [(np.int64(1), shelf.A), (np.int64(2), shelf.B)]
    problem = pmdp.Problem.from_function(
        lambda p, *_: [(p, 0, states[0]), (1 - p, 0, states[1])], [0.2, 0.6], states, move
    )
    log = pd.DataFrame([(states[0], move.GO, 0, states[1])], columns=COLUMNS)
    log.to_csv(tmp_path / "log.csv")
    for each in (log, tmp_path / "log.csv"):
        assert pmdp.advise(problem, each).posterior[0.2] == pytest.approx(0.8 / 1.2)


def test_false_alarms_for_someone_who_tests_after_every_toss():
    """Exactly: the chance that a growing log is ever a misfit, by its count of heads."""
    problem, alive = coins(0.2), np.ones(1)
    for n in range(1, 31):
        alive = np.convolve(alive, [0.8, 0.2])
        for heads in np.flatnonzero(alive)[::-1]:
            # With one parameter, the order of the tosses does not matter.
            if check_fit(problem, (np.arange(n) < heads).astype(int), range(n)).fits:
                break
            alive[heads] = 0
    assert 1e-4 < 1 - alive.sum() <= 0.01


@pytest.mark.parametrize("count", [100, pytest.param(1000, marks=pytest.mark.exhaustive)])
def test_logs_from_the_model_fit(count):
    each = logs(MACHINE, machine("medium", "medium"), 300, count)
    assert sum(not pmdp.advise(MACHINE, log).fits for log in each) <= count / 100


@pytest.mark.parametrize("count", [10, pytest.param(100, marks=pytest.mark.exhaustive)])
def test_a_machine_that_wears_slowly_and_breaks_fast_does_not(count):
    each = [
        pmdp.advise(MACHINE, log) for log in logs(MACHINE, machine("slow", "fast"), 2000, count)
    ]
    assert sum(not advice.fits for advice in each) >= 0.95 * count


@pytest.mark.parametrize(
    ("problem", "world", "words"),
    [
        (pmdp.inventory(), pmdp.inventory(thetas=[5.5]), "the truth lies between 5 and 6"),
        (pmdp.admission(), pmdp.admission(thetas=[0.5], service_probability=0.4), "next state"),
    ],
)
def test_a_slight_misfit_spread_over_a_large_model_is_found(problem, world, words):
    for log in logs(problem, world, 2000, 3):
        assert words in " ".join(pmdp.advise(problem, log).findings)


def test_a_change_of_parameter_is_found_even_if_the_totals_fit():
    advice = pmdp.advise(coins(0.25, 0.5, 0.75), tosses(*[1, 0, 0, 0] * 50, *[1, 1, 1, 0] * 50))
    assert "favour theta 0.25, and later rows theta 0.75" in advice.findings[-1]


def test_labels_stay_text_in_a_notebook():
    name = "<b>$5 & $6"
    problem = pmdp.Problem.from_function(lambda *_: [(1, 0, name)], [name], [name], [name])
    misfit = pmdp.advise(problem, frame((name, name, 1, name)))
    for shown in (problem, pmdp.solve(problem), misfit):
        assert "<b>" not in shown._repr_html_()
        assert "&lt;b&gt;<span>$</span>5 &amp; " in shown._repr_html_()


def test_single_precision_states_come_back_from_a_workbook(tmp_path):
    states = np.float32([0.1, 0.7])
    problem = pmdp.Problem.from_function(
        lambda p, *_: [(p, 0, states[0]), (1 - p, 0, states[1])], [0.2, 0.6], states, ["go"]
    )
    log = pd.DataFrame({"state": states, "action": "go", "reward": 0, "next_state": states[1]})
    log.to_excel(tmp_path / "log.xlsx", index=False)
    assert pmdp.advise(problem, tmp_path / "log.xlsx").posterior[0.2] == pytest.approx(0.8)
