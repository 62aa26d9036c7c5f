"""`pmdp compare`, on folders as the steps write them and as earlier releases wrote them."""

import itertools
import json
import shutil

import pandas as pd
import pytest
from commands import PMDP, ROOT, call

import pmdp
from pmdp.pipeline.config.experiment import load_experiment
from pmdp.pipeline.config.layers import read_layers
from pmdp.pipeline.steps import range_curves, range_policies, range_record, range_regret
from pmdp.results.store import checksum, save_solution, write_csv, write_json
from pmdp.review.compare import compare
from pmdp.review.differences import differences_text
from pmdp.runtime.atomic import record_checksum
from pmdp.simulation.runs import agent_curves

FIRST, SECOND, THIRD = (ROOT / f"tests/data/v{version}/results" for version in (1, 2, 3))
# The config of those. The third also has the same queue on a range, as `any_rate`.
QUEUE = {
    "paths": 4000,
    "horizon": 20,
    "run": "queue",
    "problems.queue": "{model: admission, capacity: 3, holding_cost: 1, thetas: [0.2, 0.8]}",
}
PARTS = ("settings", "verdicts", "policies", "numbers")


def built(folder, *entries, rivals=(), simulated=True, **changes):
    """A run's policies, curves and manifest, without Snakemake."""
    given = [f"{key}={value}" for key, value in (QUEUE | changes).items()]
    experiment = load_experiment(read_layers([], [*given, *entries]))
    for span in experiment.ranges:
        (folder / span.folder).mkdir(parents=True)
        job = folder, span.folder, span.recipe
        range_policies.run(*job, "joint")
        if not simulated:
            continue
        range_curves.run(*job, span.truths, paths=500, horizon=span.horizon, seed=experiment.seed)
        range_regret.run(*job, experiment.seed, "joint", span.long_horizon, 1000, 200)
        range_record.run(*job, "joint")
        (folder / "claims.csv").write_text("problem,key,claim,verdict\n")
    for case in experiment.cases:
        (home := folder / case.folder).mkdir(parents=True)
        save_solution(home / "solution.npz", solution := pmdp.solve(case.problem))
        write_csv(home / "policies.csv", solution.to_frame())
        if not simulated:
            continue
        sizes = {"paths": case.paths, "horizon": case.horizon, "seed": experiment.seed}
        curves = [pmdp.simulate(case.problem, each, **sizes) for each in case.problem.thetas]
        write_csv(home / "curves.csv", pd.concat(curves))
        if rivals:
            sizes["paths"] = case.agent_paths
            frames = {agent: agent_curves(solution, agent, **sizes) for agent in rivals}
            write_csv(home / "agents.csv", pd.concat(frames, names=["agent"]).reset_index(0))
    record = {
        "version": 1,
        "config": experiment.resolved(),
        "problems": [case.describe() for case in experiment.cases],
        "checksums": {str(f.relative_to(folder)): checksum(f) for f in folder.rglob("*.*")},
    }
    write_json(folder / "manifest.json", record | {"checksum": record_checksum(record)})
    return folder


def counted(found, part, *keys):
    return [tuple(row[key] for key in keys) for row in found[part] if row["differs"]]


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(SECOND, tmp_path / "copy")


def test_the_earlier_releases_agree_with_each_other_and_with_another_seed(tmp_path):
    today = built(tmp_path, seed=5, paths=9000)
    for old, new in itertools.permutations([FIRST, SECOND, THIRD, today], 2):
        found = compare(old, new)
        assert counted(found, "settings", "key") == ([("run",)] if THIRD in (old, new) else [])
        assert not [row for part in PARTS[1:] for row in counted(found, part)], found
        assert sum(row["allowed"] is not None for row in found["numbers"]) >= 9
    settings = compare(SECOND, today)["settings"]
    assert [(x["key"], x["old"], x["new"]) for x in settings] == [
        ("seed", 1, 5),
        ("paths", 4000, 9000),
    ]


def test_the_third_releases_range_is_read(tmp_path):
    copy = shutil.copytree(THIRD, tmp_path / "copy")
    assert not compare(THIRD, copy)["differs"]
    table = pd.read_csv(copy / "any_rate/range.csv")
    table.assign(regret=1.5 * table.regret).to_csv(copy / "any_rate/range.csv", index=False)
    found = counted(compare(THIRD, copy), "numbers", "problem", "measure", "agent")
    assert found == [("any_rate", "range_regret", None), ("any_rate", "range_regret", "least_gap")]


def test_the_agents_of_a_range_are_compared(tmp_path):
    def folder(name, factor):
        home = shutil.copytree(THIRD / "any_rate", tmp_path / name / "pond")
        rows = {"agent": ["thompson", "greedy"], "regret": [factor, 1.0], "regret_se": 0.01}
        write_csv(home / "agents.csv", pd.DataFrame(rows | {"theta": "", "t": 20}))
        return home.parent

    old = folder("old", 1)
    assert not compare(old, folder("near", 1.02))["differs"]
    found = compare(old, folder("far", 1.2))
    assert counted(found, "numbers", "measure", "agent", "theta") == [("regret", None, None)]


def test_a_changed_cost_shows_in_the_settings_the_policies_and_the_numbers(tmp_path):
    new = built(tmp_path, "problems.queue.holding_cost=0.3")
    found = json.loads(call([*PMDP, "compare", SECOND, new, "--json"], tmp_path, status=1))
    assert counted(found, "settings", "key", "old", "new") == [("holding_cost", 1, 0.3)]
    before, after = (
        pmdp.solve(pmdp.admission(capacity=3, holding_cost=cost, thetas=[0.2, 0.8]))
        for cost in (1, 0.3)
    )
    changed = before.to_frame()[before.to_frame().action != after.to_frame().action]
    told = [(x["theta"], state) for x in found["policies"] for state in x["states"]]
    assert told == [(str(row.theta), str(row.state)) for row in changed.itertuples()] != []
    mean = {x["measure"]: x for x in found["numbers"] if not x["theta"] and not x["agent"]}
    assert mean["gain"]["difference"] == pytest.approx((after.gain - before.gain).mean())
    assert mean["regret"]["differs"]
    assert "The runs differ in: settings (1), policies" in differences_text(found)


@pytest.mark.slow
def test_ranges(tmp_path):
    between = "problems.queue.thetas={between: [0.2, 0.8]}"
    first = built(tmp_path / "first", between)
    found = compare(first, built(tmp_path / "seed", between, seed=2, long_horizon=100))
    assert not found["differs"], differences_text(found)
    assert {x["t"] for x in found["numbers"] if x["measure"] == "range_regret"} == {100}

    found = compare(first, built(tmp_path / "cost", between, "problems.queue.holding_cost=0.9"))
    assert counted(found, "settings", "key") == [("holding_cost",)]
    assert ("regret_constant",) in counted(found, "numbers", "measure")
    cuts = [
        pmdp.solve(pmdp.admission(capacity=3, holding_cost=h, thetas=pmdp.between(0.2, 0.8))).cuts[
            -1
        ]
        for h in (1, 0.9)
    ]
    assert found["policies"][-1]["theta"] == "{:.7g} to {:.7g}".format(*cuts)

    found = compare(SECOND, first)  # the list 0.2, 0.8 has the range's policies at its ends
    assert counted(found, "settings", "key") == [("thetas",)]
    assert not found["policies"]


def test_a_shorter_run_is_compared_at_its_last_step(tmp_path):
    found = compare(SECOND, built(tmp_path, horizon=10, seed=3))
    assert {row["t"] for row in found["numbers"]} == {10}
    assert counted(found, "settings", "key") == [("horizon",)]
    assert not counted(found, "numbers")


def test_an_edit_to_a_models_file_differs_and_a_move_does_not(tmp_path):
    def run(name, text):
        (tmp_path / f"{name}.csv").write_text(text)
        problem = f"{{model: table, file: '{tmp_path / name}.csv'}}"
        return built(tmp_path / f"{name}{len(text)}", **{"problems.queue": problem}, paths=100)

    table = (ROOT / "examples/machine.csv").read_text()
    first = run("a", table)
    assert not compare(first, run("b", table))["differs"]
    found = compare(first, run("a", table.replace("-40", "-40.01")))
    assert counted(found, "settings", "key") == [("digest of the model",)]


COIN = """
import pmdp
from scipy import stats

def law(theta, state, action):
    yield from [(theta, 1 + 0, 0), (1 - theta, 0 + 0, 0)] if action else [(1, 0.5 + 0, 0)]

def build():
    return pmdp.Problem.from_function(law, pmdp.between(0.2, 0.8), [0], [0, 1], prior=None)
"""


def coin(folder, text=COIN):
    """A model of one's own on a range, with no simulation."""
    folder.mkdir()
    (folder / "coin.py").write_text(text)
    problem = f"{{model: python, file: '{folder / 'coin.py'}'}}"
    return built(folder / "results", simulated=False, **{"problems.queue": problem})


@pytest.mark.parametrize(
    ("old", "new", "differs"),
    [
        (" + 0,", " + 5,", True),  # every reward, which leaves policies and regret alone
        ("(theta, 1 + 0, 0), (1 - theta,", "(theta**1.001, 1, 0), (1 - theta**1.001,", True),
        ("prior=None", "prior=stats.beta(2, 2)", True),
        ("0.8)", "0.9)", True),
        ("pmdp.between(0.2, 0.8)", "[0.2, 0.8]", True),
        ("import pmdp", "import pmdp  # a comment", False),
    ],
)
def test_an_edit_to_a_model_on_a_range_differs(tmp_path, old, new, differs):
    found = compare(coin(tmp_path / "a"), coin(tmp_path / "b", COIN.replace(old, new)))
    assert bool(counted(found, "settings")) == differs
    assert found["differs"] == differs
    assert found["unchecked_models"] == ([] if differs else ["queue"])


def test_a_model_on_a_range_that_was_only_moved_is_the_same(tmp_path):
    found = compare(coin(tmp_path / "a"), coin(tmp_path / "b"))
    assert "Nothing differs" in differences_text(found)


def test_a_range_without_its_outline_is_not_called_the_same(tmp_path):
    old, new = coin(tmp_path / "a"), coin(tmp_path / "b", COIN.replace(" + 0,", " + 5,"))
    for file in (old / "queue/outline.npz", old / "manifest.json"):
        file.unlink()
    found = compare(old, new)
    text = " ".join(differences_text(found).split())
    assert found["unchecked_models"] == ["queue"] and "Nothing differs" not in text
    assert f"is not stored in {old}" in text and "the model of queue may have changed" in text


@pytest.mark.parametrize(("factor", "differs"), [(1.03, False), (1.3, True)])
def test_a_number_is_judged_against_its_error(copy, factor, differs):
    curves = pd.read_csv(copy / "queue/curves.csv")
    curves.assign(regret=curves.regret * factor).to_csv(copy / "queue/curves.csv", index=False)
    found = compare(SECOND, copy)
    assert found["differs"] == differs
    assert "manifest does not describe, such as queue/curves.csv" in found["notes"][0]


@pytest.mark.parametrize(("verdict", "differs"), [("contradicted", True), ("inconclusive", False)])
def test_only_an_opposite_verdict_counts(copy, verdict, differs):
    text = (copy / "claims.csv").read_text()
    (copy / "claims.csv").write_text(text.replace("supported", verdict, 1))
    found = compare(SECOND, copy)
    assert [(x["key"], x["new"]) for x in found["verdicts"]] == [("assumption_1", verdict)]
    assert found["differs"] == differs


def test_a_handful_of_paths_is_not_judged(tmp_path):
    numbers = compare(SECOND, built(tmp_path, paths=5))["numbers"]
    assert {row["allowed"] for row in numbers if row["kind"] == "estimate"} == {None}


def test_any_one_file_of_a_problem_is_enough(tmp_path):
    for file in ("curves.csv", "policies.csv"):
        (home := tmp_path / file / "queue").mkdir(parents=True)
        shutil.copy(SECOND / "queue" / file, home)
        found = compare(SECOND, home.parent)
        assert not found["differs"] and any(x["difference"] == 0 for x in found["numbers"])
        assert "has no manifest.json" in " ".join(differences_text(found).split())


def test_files_that_an_earlier_config_left_are_not_read(copy):
    shutil.copytree(copy / "queue", copy / "older")
    assert compare(SECOND, copy)["notes"] == []


@pytest.mark.parametrize(
    ("file", "damage"),
    [
        ("queue/curves.csv", lambda data: data[:-30]),
        ("queue/curves.csv", lambda data: b"".join(data.splitlines(True)[:21])),
        ("queue/agents.csv", lambda data: b"".join(data.splitlines(True)[:-1])),
        ("queue/policies.csv", lambda data: b""),
        ("claims.csv", lambda data: b"\xff\xfe\n"),
        ("queue/solution.npz", lambda data: data[:100]),
        ("manifest.json", lambda data: data[:100]),
    ],
)
def test_a_damaged_file_is_named(copy, file, damage):
    (copy / file).write_bytes(damage((copy / file).read_bytes()))
    with pytest.raises(pmdp.InputError, match=f"{file}: is damaged"):
        compare(SECOND, copy)


def test_a_folder_that_is_not_there_gets_the_names_of_those_that_are(copy):
    assert "These are results folders: copy" in call([*PMDP, "verify"], copy.parent, status=1)
    assert "folders: copy" in call([*PMDP, "compare", ".", "copy"], copy.parent, status=2)


@pytest.mark.parametrize("seeds", [3, pytest.param(23, marks=pytest.mark.exhaustive)])
def test_another_seed_alone_is_no_difference(tmp_path, seeds):
    """On a problem that stalls, where regret is skewed, and with runs of very unlike sizes."""
    queue = {"problems.queue": "{model: admission, opening_cost: 1.2, thetas: [0.1, 0.2, 0.9]}"}
    sizes = itertools.product(range(seeds), (30, 100, 5000))
    runs = [
        built(tmp_path / str(i), rivals=["greedy"], seed=i, paths=paths, horizon=100, **queue)
        for i, (_, paths) in enumerate(sizes)
    ]
    alarms = [compare(*pair)["differs"] for pair in itertools.combinations(runs, 2)]
    assert not any(alarms)
