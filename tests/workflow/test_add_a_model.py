"""CONTRIBUTING's recipe for a model, followed on a copy of the source."""

import re
import sys
import textwrap

import pandas as pd
import pytest
from commands import PMDP, ROOT, call, configure, copy_source


def recipe():
    """The section's code blocks, in order."""
    text = (ROOT / "CONTRIBUTING.md").read_text()
    section = text.partition("## Add a model")[2].partition("\n## ")[0]
    return [textwrap.dedent(block) for block in re.findall(r"```\w+\n(.*?) *```", section, re.S)]


def replace_once(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(), flags=re.MULTILINE)
    assert count == 1
    path.write_text(text)


@pytest.mark.slow
def test_a_fourth_model_builds_and_is_not_taken_for_one_of_the_papers(tmp_path):
    source = copy_source(tmp_path / "source")
    model, catalogue_line, import_line, config = recipe()
    package, env = source / "src/pmdp", {"PYTHONPATH": str(source / "src")}
    (package / "models/bandit.py").write_text(model)
    replace_once(package / "models/catalogue.py", r"^BUILT_IN = .*\n", catalogue_line)
    replace_once(package / "__init__.py", r"^__all__ = \[", f'{import_line}__all__ = ["bandit",')
    (source / "bandit.yaml").write_text(config)

    code = "from pmdp import *; print(solve(bandit()).gain.round(9).tolist())"
    assert call([sys.executable, "-c", code], source, env=env) == "[0.4, 0.7]\n"

    printed = call([*PMDP, "run", "--configfile", "bandit.yaml"], source, env=env)
    assert "A study of bandit." in printed
    claims = pd.read_csv(source / "results-bandit/claims.csv", index_col="key")
    assert claims.verdict["exponential_error"] == "supported"
    assert not claims.claim.str.contains("Example").any()

    sizes = {"paths": 200, "horizon": 10, "long_paths": 10, "long_horizon": 20, "agents": []}
    arguments = configure(source, **sizes)
    call([*PMDP, "run", "results/summary.txt", *arguments], source, env=env)
    headline = (source / "results/summary.txt").read_text().splitlines()[0]
    assert headline == (
        "This is not the paper's experiment: paths is 200 (the paper: 5,000,000); horizon is 10 "
        "(our replication: 1,000; the paper states none)."
    )
