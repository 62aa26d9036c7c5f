"""An agent in a user's file: from the config to the report."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from commands import PMDP, ROOT, call, jobs, logged, rules
from references import largest_z
from scipy import stats

import pmdp
from pmdp.pipeline.config.experiment import load_experiment
from pmdp.pipeline.config.layers import read_layers
from pmdp.pipeline.steps import own_agent
from pmdp.results.store import save_solution

pytestmark = pytest.mark.xdist_group("own_agent")
PAGE = (ROOT / "docs/agents.md").read_text(encoding="utf-8")
EXPLORER = re.search(r"```python\n(# explorer.py\n.*?)```", PAGE, re.DOTALL)[1]
CONFIG = re.search(r"```yaml\n(# explorer.yaml\n.*?)```", PAGE, re.DOTALL)[1]
SMALL = ["horizon=30", "paths=2000", "agent_paths=60", "problems.admission.thetas=[0.2, 0.7]"]


def own_agents(entry):
    return load_experiment(read_layers([], ["run=pricing", f"agents=[{entry}]"])).own_agents


def simulated(folder, problem, entry, paths, horizon, recipe=None):
    """The rows that the rule own_agent writes. Only rewards with a density need the `recipe`."""
    (agent,), home = own_agents(entry), folder / "case"
    (home / "agents").mkdir(parents=True)
    save_solution(home / "solution.npz", pmdp.solve(problem))
    own_agent.run(folder, "case", recipe, vars(agent), 1, paths, horizon, "joint")
    return pd.read_csv(home / f"agents/{agent.part}.csv")


def explorer_regret(problem, k, horizon, trial=20):
    """Carry forward the joint law of the queue's length and of the arrivals in the trial."""
    solution, theta = pmdp.solve(problem), problem.thetas[k]
    gap = solution.action_gap[k].reshape(-1, 2)  # by state; close, then open
    nearest = [abs(np.array(problem.thetas) - n / trial).argmin() for n in range(trial + 1)]
    law, total = {(0, 0): 1.0}, np.zeros(horizon)
    for t in range(horizon):
        law, before = {}, law
        for (n, count), chance in before.items():
            opens = 1 if t < trial else solution.choice[nearest[count], n] % 2
            total[t] += chance * gap[n, opens]
            for came, p in ((1, theta * opens), (0, 1 - theta * opens)):
                for left, q in ((1, 0.3), (0, 0.7)) if n + came else ((0, 1),):
                    if p:
                        after = n + came - left, count + came * (t < trial)
                        law[after] = law.get(after, 0) + chance * p * q
    return total.cumsum()


def test_the_explorer_of_the_docs_agrees_with_an_exact_recursion(tmp_path):
    (tmp_path / "explorer.py").write_text(EXPLORER)
    problem = pmdp.admission(thetas=[0.12, 0.33])
    entry = f"{{name: =mine, file: '{tmp_path}/explorer.py', agent: Explorer}}"
    rows = simulated(tmp_path, problem, entry, 500, 40)
    assert set(rows.agent) == {"'=mine"}
    for k, (_, curves) in enumerate(rows.groupby("theta")):
        assert largest_z(curves, {"regret": explorer_regret(problem, k, 40)}, ["regret"]) < 4
    assert largest_z(curves, {"regret": explorer_regret(problem, k, 40, 12)}, ["regret"]) > 6


DENSITY = """import pmdp, scipy.stats

def build():
    law = lambda theta, state, arm: [(1, scipy.stats.norm(theta * arm, 1), 0)]
    return pmdp.Problem.from_function(law, [-1, 1], [0], [0, 1])

class Once:
    "Try arm 1, and keep it if it paid over 0.3."
    def __init__(self, problem, rng):
        self.first = None
    def act(self, state):
        return int(self.first is None or self.first > 0.3)
    def observe(self, state, action, reward, next_state):
        assert reward not in PAID, "the middle of a bin"
        PAID.add(reward)
        self.first = reward if self.first is None else self.first

PAID = set()
"""


def test_in_a_build_too_rewards_with_a_density_are_real_draws(tmp_path):
    (file := tmp_path / "arms.py").write_text(DENSITY)
    config = {"run": ["arms"], "problems": {"arms": {"model": "python", "file": str(file)}}}
    [case] = load_experiment([("my.yaml", config)]).cases
    entry = f"{{file: '{file}', agent: Once}}"
    last = simulated(tmp_path, case.problem, entry, 2000, 2, case.recipe).iloc[-1]
    assert abs(last.regret - stats.norm.cdf(0.3, 1)) < 4 * last.regret_se < 0.05


def test_the_optimist_opens_a_queue_that_greedy_keeps_shut(tmp_path):
    problem = pmdp.admission(opening_cost=1.2, thetas=[0.1, 0.7], prior=[4, 1])
    entry = f"{{file: '{ROOT}/examples/optimist.py', agent: Optimist}}"
    regret = simulated(tmp_path, problem, entry, 30, 200).groupby("theta").regret.last()
    greedy = pmdp.simulate(problem, 0.7, agent="greedy", paths=30, horizon=200).regret.iloc[-1]
    assert regret.max() < greedy / 10


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("class Mine: pass", r"mine.py: an agent's class must take \(problem, rng\)"),
        ("class Mien: pass", "mine.py: unknown class or function 'Mine'; the nearest .* 'Mien'"),
        ("Mine = 3", "mine.py: agent must be a class or a function; got int"),
        ("def Mine(state): pass", r"mine.py: agent must take \(posterior, state, rng\)"),
        ("\nimport absent", "mine.py: line 2: ModuleNotFoundError"),
        ("class Mine", "mine.py: line 1: expected"),
    ],
)
def test_a_mistake_in_the_file_shows_before_any_job(tmp_path, code, message):
    (tmp_path / "mine.py").write_text(code)
    with pytest.raises(pmdp.InputError, match=f"--config: agents: Mine: .*{message}"):
        own_agents(f"{{file: '{tmp_path}/mine.py', agent: Mine}}")


def test_the_modules_that_the_file_imports_count_as_its_code(tmp_path):
    def digest(file, text):
        (tmp_path / file).write_text(text)
        return own_agents(f"{{file: '{tmp_path}/mine.py', agent: mine}}")[0].digest

    (tmp_path / "tools").mkdir()
    first = digest("mine.py", "def mine(*_):\n    import helper\n")
    assert digest("unrelated.py", "") == first
    edits = [
        ("helper.py", "from tools.a import x"),
        ("tools/a.py", "x = 1"),
        ("tools/a.py", "x = 2"),
    ]
    assert len({first, *(digest(*each) for each in edits)}) == 4


def run(folder, *arguments, **options):
    earlier = set(folder.glob(".snakemake/log/*"))
    command = [*PMDP, "run", "--configfile", "explorer.yaml", "--config", *SMALL, *arguments]
    return call(command, folder, **options) + logged(folder, earlier)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explorer")
    (folder / "explorer.py").write_text(EXPLORER)
    (folder / "other.py").write_text("def shut(posterior, state, rng):\n    return 'close'\n")
    second = "  - {name: _shut $1 & <b>, file: other.py, agent: shut}\n"
    (folder / "explorer.yaml").write_text(CONFIG.replace("agents:\n", f"agents:\n{second}"))
    run(folder)
    return folder


@pytest.fixture
def copy(built, tmp_path):
    return shutil.copytree(built, tmp_path / "copy")


@pytest.mark.slow
def test_it_stands_beside_the_others(built):
    results = built / "results-explorer"
    last = pd.read_csv(results / "admission/agents.csv").groupby("agent", sort=False).regret.last()
    assert list(last.index) == ["thompson", "lookahead", "_shut $1 & <b>", "explorer"]
    page = (results / "report.html").read_text()
    assert ">explorer</td>" in page and ">_shut $1 &amp; &lt;b&gt;</td>" in page
    assert "explorer &" in (results / "tables/agents.tex").read_text()
    assert "intact" in call([*PMDP, "verify", results], built)


@pytest.mark.slow
def test_editing_its_file_reruns_its_jobs_and_no_other_simulation(copy):
    assert "Nothing to be done" in run(copy, "--dry-run")
    (copy / "explorer.py").write_text(EXPLORER.replace("20", "10"))
    printed = run(copy, "--dry-run")
    assert {job for job in jobs(printed) if "/" in job} == {
        "own_agent/admission/explorer",
        "agents/admission",
    }
    assert {"rival_figure", "audit_tables", "report_page"} <= rules(printed)


@pytest.mark.slow
def test_an_agent_that_raises_gets_its_traceback_on_the_console(copy):
    (copy / "explorer.py").write_text(EXPLORER + "        1 / (self.steps - 3)\n")
    command = [*PMDP, "run", "--configfile", "explorer.yaml", "--config", *SMALL]
    printed = call(command, copy, status=1, traceback=True)
    assert "agent explorer: theta 0.2: the agent failed on path 1, at step 3" in printed
    assert re.search(r'explorer.py", line \d+, in observe\n +1 / \(self', printed)
    assert "ZeroDivisionError" in printed and "own_agent.py" not in printed
