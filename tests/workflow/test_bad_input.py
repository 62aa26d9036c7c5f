"""Bad input to the real commands: one message, no traceback, and nothing written."""

import json
import resource

import pytest
from commands import PMDP, ROOT, SNAKEMAKE, call

HEADER = "theta,state,action,next_state,reward,probability\n"


def two_gigabytes():
    resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))


@pytest.mark.parametrize(
    ("command", "config", "message"),
    [
        (SNAKEMAKE, "paths: 10\npaths: 20", "my.yaml: line 2: the key 'paths' is repeated"),
        (
            SNAKEMAKE,
            "horizen: 10",
            "my.yaml: unknown key 'horizen'; the nearest valid one is 'horizon'",
        ),
        ([*PMDP, "run", "results/pricing/curve.csv"], "{}", "one is 'results/pricing/curves.csv'"),
        ([*PMDP, "run", "--paths", "5"], "{}", "use --config paths=VALUE"),
        ([*PMDP, "run"], "paths: [", "my.yaml: line 1: not valid YAML"),
        ([*PMDP, "run"], "problems: {../up: {model: pricing}}", "problems.../up: a problem's name"),
        ([*PMDP, "run"], "problems: {admission: {capacity: 1e9}}", "too many states"),
        (
            [*PMDP, "run"],
            "run: [split]\nproblems: {split: {model: table, file: split.csv}}",
            "problems.split: theta 1: the optimal gain depends on the start",
        ),
    ],
)
@pytest.mark.slow
def test_a_bad_config_stops_the_build_before_any_job(tmp_path, command, config, message):
    (tmp_path / "my.yaml").write_text(config)
    (tmp_path / "split.csv").write_text(HEADER + "1,a,stay,a,0,1\n1,b,stay,b,1,1\n")
    printed = call([*command, "--cores", "1", "--configfile", "my.yaml"], tmp_path, status=2)
    assert message in printed
    assert printed.lower().count("error") == 1
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("file", "content", "limit"),
    [
        ("a.yaml", "horizon: 1e9", "steps in the horizon"),
        ("a.yaml", "horizon: 1e6", "rows of curves"),
        ("a.yaml", "problems: {inventory: {capacity: 1e5}}", "outcomes"),
        ("a.yaml", "problems: {inventory: {capacity: 99, thetas: [[1, 1, 1, 1]]}}", "states"),
        (
            "a.yaml",
            f"problems: {{pricing: {{value: 0, thetas: {list(range(1, 1002))}}}}}",
            "parameters",
        ),
        ("a.csv", None, "table entries"),
        (
            "a.py",
            "from pmdp import *\nProblem.from_function(print, [1], range(10**10), [1])",
            "states",
        ),
    ],
    ids=range(7),
)
@pytest.mark.slow
def test_a_limit_is_named_within_two_gigabytes(tmp_path, file, content, limit):
    (tmp_path / file).write_text(content or HEADER + "1,1,1,1,1,1\n" * 5_100_000)
    printed = call(
        [*PMDP, "check", file],
        tmp_path,
        status=2,
        preexec_fn=two_gigabytes,
        env={"OPENBLAS_NUM_THREADS": "1"},
    )
    assert f"too many {limit}" in printed
    assert len(printed.splitlines()) == 1


def test_check_answers_by_its_exit_status(tmp_path):
    assert "Certified:" in call([*PMDP, "check", "examples/machine.py"], ROOT)
    (tmp_path / "my.yml").write_text("problems: {costly: {model: admission, opening_cost: 1.2}}")
    answer = json.loads(call([*PMDP, "check", "my.yml", "--json"], tmp_path, status=1))
    assert (answer["certified"], list(answer["problems"])) == (False, ["costly"])
    assert answer["problems"]["costly"]["witness"]["action"] == "close"
    (tmp_path / "noisy.py").write_text(
        "import pmdp, time\nbuild = lambda: pmdp.admission(toll=time.time() % 1)"
    )
    assert "different problem each time" in call([*PMDP, "check", "noisy.py"], tmp_path, status=2)
    assert "absent.csv: cannot be read" in call([*PMDP, "check", "absent.csv"], tmp_path, status=2)
    assert "results: there is no such folder" in call([*PMDP, "verify"], tmp_path, status=1)
