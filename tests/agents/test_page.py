"""The code in docs/agents.md runs, and prints what the page says."""

import re
from pathlib import Path

import pytest

import pmdp

PAGE = (Path(__file__).parents[2] / "docs" / "agents.md").read_text(encoding="utf-8")
BATCHED, _, OWN_AGENT, PLOT, COARSE_GRID = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


def test_the_batched_agent_has_the_exact_regret_of_thompson_sampling():
    exec(BATCHED, names := {})
    last = names["curves"].iloc[-1]
    assert abs(last.regret - 3.22594226) < 4 * last.regret_se < 0.3


def test_the_agent_of_ten_lines(capsys):
    assert len([line for line in OWN_AGENT.splitlines() if line]) <= 10
    exec(OWN_AGENT, {})
    assert OWN_AGENT.endswith(f"# {capsys.readouterr().out}")


@pytest.mark.slow
def test_the_plot_of_two_agents(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(OWN_AGENT + PLOT, {})
    assert (tmp_path / "agents.png").stat().st_size > 10_000


@pytest.mark.slow
def test_the_cost_of_a_coarse_grid(capsys):
    exec(COARSE_GRID, {"pmdp": pmdp})
    rows = re.findall(r"^\| (\d+) \|[^|]+\| (\S+) \| (\S+) \| (\S+) \|$", PAGE, re.MULTILINE)
    assert capsys.readouterr().out.splitlines() == ["{} [{}, {}, {}]".format(*row) for row in rows]
