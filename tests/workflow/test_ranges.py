import json

import pandas as pd
import pytest
from commands import PMDP, build, call, configure, jobs
from ranges import exact_regret

from pmdp.errors import InputError
from pmdp.pipeline.config.experiment import load_experiment
from pmdp.runtime.sources import closure

MODEL = """import pmdp

def law(theta, state, call):
    return [(theta, int(call == "heads"), 0), (1 - theta, int(call == "tails"), 0)]

def build():
    return pmdp.Problem.from_function(law, pmdp.between(0, 1), [0], ["tails", "heads"])
"""
NAME = "bet & <i>50%"
BET = {"model": "python", "file": "bet.py", "prior": {"beta": [3, 2]}, "highlight": 0.55}
RANGE = {"model": "pricing", "thetas": {"between": [1, 5]}}


def experiment(**config):
    return load_experiment([("my.yaml", config)])


@pytest.mark.slow
def test_a_build_of_a_range_alone(tmp_path):
    (tmp_path / "bet.py").write_text(MODEL)
    sizes = {"paths": 4000, "horizon": 20, "agent_paths": 100}
    configure(tmp_path, **sizes, run=[NAME], problems={NAME: BET})
    assert "regret under the prior grows like 0.75·log t" in build(tmp_path)
    results = tmp_path / "results"
    [home] = results.glob("bet*")

    regret = pd.read_csv(home / "range.csv")
    assert regret.columns.tolist() == ["agent", "t", "regret", "regret_se"]
    last = regret.groupby("agent").last()
    ours = last.loc["thompson"]
    assert abs(ours.regret - exact_regret(200, prior=(3, 2))[-1]) < 4 * ours.regret_se < 0.5
    assert last.regret["least_gap"] < ours.regret
    curve = pd.read_csv(home / "curves.csv").query("theta == 0.55").iloc[-1]
    assert abs(curve.regret - exact_regret(20, 0.55, (3, 2))[-1]) < 4 * curve.regret_se
    assert json.loads((home / "assumptions.json").read_text())["cuts"] == pytest.approx([0.5])

    page = (results / "report.html").read_text()
    assert "A range has no certificates" in page
    assert "<h1>Thompson sampling on bet" in page
    summary = (results / "summary.txt").read_text()
    assert "paper" not in summary + page.partition("<img")[0]
    ends = pd.read_csv(home / "agents.csv").groupby("agent").regret.last()
    assert f"{ends.idxmin()} has the least regret after 20 steps" in summary
    assert "bet &amp; &lt;i&gt;50%" in page
    assert "statement by statement" not in page
    assert "intact" in call([*PMDP, "verify"], tmp_path)

    assert not jobs(build(tmp_path, "--dry-run"))
    # No value that the fingerprint knows lies where this changes the law.
    edited = MODEL.replace("    return [", "    theta += 0.1 * (0.51 < theta < 0.52)\n    return [")
    (tmp_path / "bet.py").write_text(edited)
    assert {"range_policies", "range_curves", "range_regret"} <= {
        job.partition("/")[0] for job in jobs(build(tmp_path, "--dry-run"))
    }


@pytest.mark.slow
def test_few_paths_and_no_regret_are_said_plainly(tmp_path):
    (tmp_path / "bet.py").write_text(MODEL)
    (tmp_path / "sure.py").write_text(MODEL.replace("between(0, 1)", "between(0.6, 0.9)"))
    problems = {name: {"model": "python", "file": f"{name}.py"} for name in ("bet", "sure")}
    sizes = {"paths": 100, "horizon": 20, "agent_paths": 3, "agents": ["greedy"]}
    configure(tmp_path, **sizes, run=list(problems), problems=problems)
    assert "On sure, no agent had any regret." in build(tmp_path)
    results = tmp_path / "results"
    assert not pd.read_csv(results / "sure/agents.csv").regret.any()
    table = (results / "tables/agents.tex").read_text()
    assert table.count("{*}") > 1 and "our lower limit" in table
    assert "our lower limit" in (results / "report.html").read_text()


def test_only_the_papers_own_lists_are_audited_unasked():
    assert [x.name for x in experiment().spans] == ["admission", "inventory", "pricing"]
    problems = {"desk": {"model": "admission"}, "pricing": {"thetas": [2]}}
    assert not experiment(run=["desk", "pricing"], problems=problems).spans


def test_a_range_drops_the_control_and_its_resolved_config_repeats_it():
    first = experiment(problems={"admission": {"thetas": {"between": ["0.1", 0.9]}}})
    assert [each.name for each in first.problems] == ["inventory", "pricing", "admission"]
    again = experiment(**json.loads(json.dumps(first.resolved())))
    assert [x.recipe for x in again.spans] == [x.recipe for x in first.spans]
    assert [x.paths for x in again.spans] == [x.paths for x in first.spans]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"thetas": {"between": [5, 1]}}, "reversed"),
        ({"prior": {"uniform": [7, 1]}}, "no mass"),
        ({"prior": [1, 2]}, "continuous law"),
        ({"highlight": 9}, "highlight: theta must lie between"),
        ({"control_for": "admission"}, "cannot be a control"),
    ],
)
def test_a_bad_range_in_a_config_names_its_place(given, words):
    with pytest.raises(InputError, match=rf"my.yaml: problems.shop.*{words}"):
        experiment(run=["admission", "shop"], problems={"shop": RANGE | given})


@pytest.mark.parametrize("step", ["range_regret", "range_curves"])
def test_an_edit_to_wording_reruns_no_simulation_of_a_range(step):
    assert not [name for name in closure(f"pmdp.pipeline.steps.{step}") if ".claims." in name]
