"""A sweep and agents on a range, through the workflow."""

import json
import shutil

import pandas as pd
import pytest
from commands import build, configure, jobs
from ranges import exact_regret

import pmdp
from pmdp.review.compare import compare

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("sweep")]
MODEL = """
import pmdp

def build(stake=1.0, thetas=pmdp.between(0, 1)):
    def law(theta, _, call):
        return [(theta, stake * (call == "heads"), 0), (1 - theta, stake * (call == "tails"), 0)]

    return pmdp.Problem.from_function(law, thetas, [0], ["tails", "heads"])
"""
STUBBORN = """
class Heads:
    batched = True

    def __init__(self, model, paths, rng):
        pass

    def act(self, states, posterior):
        return 0 * states + 1
"""
OWN = "=heads $1 & <b>"
TARGETS = ["results/figures/sweep.pdf", "results/tables/sweep.tex", "results/coin/agents.csv"]


def config(stakes=(2, -0.5)):
    return {
        "horizon": 20,
        "paths": 4000,
        "agent_paths": 4000,
        "run": ["coin", "desk"],
        "agents": [{"name": OWN, "file": "heads.py", "agent": "Heads"}],
        "problems": {
            "coin": {"model": "python", "file": "coin.py", "sweep": {"stake": list(stakes)}},
            "desk": {
                "model": "admission",
                "capacity": 3,
                "thetas": [0.2, 0.8],
                "prior": [1, 3],
                "sweep": {"holding_cost": [4, 1]},
            },
        },
    }


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "coin.py").write_text(MODEL)
    (folder / "heads.py").write_text(STUBBORN)
    configure(folder, **config())
    build(folder, *TARGETS)
    return folder


def assert_near(row, expected):
    assert abs(row.regret - expected) < 4 * row.regret_se < 0.15 * expected


def test_a_range_agrees_with_exact_answers(built):
    text = (built / "results/coin/sweep.csv").read_text()
    assert text.startswith("setting,value,agent,regret,regret_se,floor,certified\nstake,2,thompson")
    table = pd.read_csv(built / "results/coin/sweep.csv")
    assert table[["floor", "certified"]].isna().all(axis=None)
    rows = table.set_index(["value", "agent"])
    agents = pd.read_csv(built / "results/coin/agents.csv")
    assert agents.theta.isna().all() and list(agents.agent.unique()) == ["thompson", f"'{OWN}"]
    for agent, expected in (("thompson", exact_regret(20)[-1]), (f"'{OWN}", 20 / 4)):
        assert_near(agents[agents.agent == agent].iloc[-1], expected)
        for stake in (2, -0.5):
            assert_near(rows.loc[stake, agent], abs(stake) * expected)


def test_a_list_is_weighted_by_its_prior_and_audited(built):
    rows = pd.read_csv(built / "results/desk/sweep.csv").query("agent == 'thompson'")
    assert list(rows.value) == [4, 1] and list(rows.certified) == [False, True]
    desk = pmdp.admission(capacity=3, thetas=[0.2, 0.8], prior=[1, 3], holding_cost=1)
    row = rows.iloc[1]
    assert_near(row, pmdp.simulate(desk, None, paths=10**6, horizon=20).regret.iloc[-1])
    assert 0 < row.floor < row.regret
    table = (built / "results/tables/sweep.tex").read_text()
    assert "2, 3 fail & no" in table and "hold & yes" in table and r"\$1 \&" in table


def test_compare_sees_a_changed_value_of_a_sweep(built, tmp_path):
    old, copy = (shutil.copytree(built / "results", tmp_path / name) for name in ("old", "new"))
    for folder in (old, copy):  # a file by which a problem's folder is known
        (folder / "coin/range.csv").write_text("agent,t,regret,regret_se\nthompson,1,1,0.1\n")
    assert not compare(old, copy)["differs"]
    record = json.loads((copy / "coin/sweep.json").read_text())
    record["points"][1]["regrets"][0]["regret"] *= 1.3
    (copy / "coin/sweep.json").write_text(json.dumps(record))
    changed = [row for row in compare(old, copy)["numbers"] if row["differs"]]
    assert [(row["agent"], row["theta"]) for row in changed] == [(None, "stake -0.5")]
    assert not any("sweeps of coin differ" in note for note in compare(old, copy)["notes"])
    (copy / "coin/sweep.json").write_text(json.dumps(record | {"points": record["points"][:1]}))
    assert any("sweeps of coin differ" in note for note in compare(old, copy)["notes"])


def test_one_more_value_or_an_edited_agent_reruns_nothing_else(built, tmp_path):
    copy = shutil.copytree(built, tmp_path / "copy")
    configure(copy, **config((2, 3, -0.5)))
    ran = jobs(build(copy, *TARGETS))
    runs = {job for job in ran if job.startswith("sweep_agents/coin/")}
    assert len(runs) == 2 and ran - runs == {"sweep/coin", "sweep_figure", "sweep_table"}
    before, after = (json.loads((x / "results/coin/sweep.json").read_text()) for x in (built, copy))
    assert after["points"][::2] == before["points"]
    (copy / "heads.py").write_text(STUBBORN.replace("+ 1", "+ 0"))
    due = jobs(build(copy, "--dry-run", *TARGETS))
    assert len([job for job in due if job.startswith(("sweep_agents", "range_agents"))]) == 6
    assert not [job for job in due if "built-in" in job or job.startswith("sweep_audit")]
