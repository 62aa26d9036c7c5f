"""Follow CONTRIBUTING's recipe for a new built-in agent, on a copy of the source."""

import json
import re
import sys
import textwrap

import numpy as np
import pandas as pd
import pytest
from commands import PMDP, ROOT, call, configure, copy_source

import pmdp

pytestmark = pytest.mark.slow

SECTION = (ROOT / "CONTRIBUTING.md").read_text().partition("## Add an agent")[2].split("\n## ")[0]
STEPS = re.split(r"^\d\. ", SECTION, flags=re.MULTILINE)[1:]
OWN = "pmdp.simulate(pmdp.pricing(), 3, paths=5, horizon=30, agent=lambda p, s, rng: 3).regret"
# Nothing is ever learnt here, and each parameter has its own best action.
LIVE = """
law = lambda theta, state, action: [(1, float(action == theta), 0)]
problem = pmdp.Problem.from_function(law, range(50), [0], range(50), rewards_seen=False)
sampler, actions = pmdp.ThompsonSampler(problem, 1, agent="patient"), []
for _ in range(40):
    actions.append(sampler.act(0))
    sampler.observe(0, actions[-1], 0, 0)
print(actions)
"""


def follow(steps, source):
    """Put each step's code into the file that it names, after the line that it names."""
    for step in steps:
        if named := re.search(r"`(src/\S+\.py)`", step):
            file = source / named[1]
        anchor = re.search(r"after the line that begins with `(.*?)`", step)[1]
        code = textwrap.dedent(re.search(r"```python\n(.*?) *```", step, re.DOTALL)[1])
        lines = file.read_text().splitlines(keepends=True)
        (at,) = [i for i, line in enumerate(lines) if line.lstrip().startswith(anchor)]
        depth = len(lines[at]) - len(lines[at].lstrip())
        if code.startswith("elif"):
            depth -= 4
        lines.insert(at + 1, textwrap.indent(code, " " * depth))
        file.write_text("".join(lines))


def python(code, source, **options):
    command = [sys.executable, "-c", f"import pmdp\n{code}"]
    return call(command, source, env={"PYTHONPATH": str(source / "src")}, **options)


def test_the_recipe_gives_an_agent_that_works_everywhere(tmp_path):
    source = copy_source(tmp_path)
    follow(STEPS[:3], source)
    trial = re.search(r"`(pmdp\.simulate.*?)`", STEPS[3])[1]
    own, live = python(f"{trial}\nprint({OWN}.tolist())\n{LIVE}", source).splitlines()
    assert json.loads(own) == eval(OWN, {"pmdp": pmdp}).tolist()
    uniforms = np.random.default_rng(1).random(40)  # the sampler draws one at each step
    assert json.loads(live) == [int(50 * uniforms[t - t % 10]) for t in range(40)]

    settings = configure(source, horizon=20, agent_paths=50, agents=["patient"], run=["pricing"])
    command = [*PMDP, "run", "results/pricing/agents.csv", "--cores", "1", *settings]
    call(command, source, env={"PYTHONPATH": str(source / "src")})
    assert set(pd.read_csv(source / "results/pricing/agents.csv").agent) == {"thompson", "patient"}


def test_a_name_without_code_fails(tmp_path):
    source = copy_source(tmp_path)
    follow(STEPS[:2], source)
    for code in (LIVE, 'pmdp.simulate(pmdp.pricing(), 3, paths=1, agent="patient")'):
        assert "has no branch in `decide`" in python(code, source, status=1, traceback=True)


@pytest.mark.parametrize("taken", [5, 6])
def test_a_number_that_is_taken_fails(tmp_path, taken):
    source = copy_source(tmp_path)
    follow([STEPS[0].replace("= 7", f"= {taken}"), STEPS[1]], source)
    assert "a number of its own" in python("pmdp.simulate", source, status=1, traceback=True)
