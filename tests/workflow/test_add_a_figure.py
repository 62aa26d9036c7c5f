"""Follow CONTRIBUTING's recipe for a new figure, on a copy of the source."""

import re
import textwrap

import pytest
from commands import PMDP, ROOT, call, configure, copy_source
from matplotlib.image import imread

SECTION = (ROOT / "CONTRIBUTING.md").read_text().partition("## Add a figure")[2].split("\n## ")[0]
STEPS = re.split(r"^\d\. ", SECTION, flags=re.MULTILINE)[1:]


def parts(step, source):
    """The file that a step names, and its blocks of code."""
    blocks = re.findall(r"```\w+\n(.*?) *```", step, re.DOTALL)
    return source / re.search(r"`((?:src|workflow)/\S+)`", step)[1], *map(textwrap.dedent, blocks)


@pytest.mark.slow
def test_the_recipe_gives_a_figure(tmp_path):
    source = copy_source(tmp_path)
    file, code = parts(STEPS[0], source)
    file.write_text(code)
    file, first, last = parts(STEPS[1], source)
    text = file.read_text().replace("from pmdp", f"{first}from pmdp", 1)
    file.write_text(text + textwrap.indent(last, "    "))
    file, line = parts(STEPS[2], source)
    before, rule = file.read_text().split("rule main_figures:")
    rule = rule.replace("output:\n", f"output:\n        {line}", 1)
    file.write_text(f"{before}rule main_figures:{rule}")

    target = re.search(r"`\./run results-quick/(\S+)", SECTION)[1]
    settings = configure(source, paths=200, horizon=20, agents=[], run=["pricing"])
    command = [*PMDP, "run", f"results/{target}", "--cores", "1", *settings]
    call(command, source, env={"PYTHONPATH": str(source / "src")})
    grey = imread(source / "results" / target)[..., 0]
    assert (abs(grey - 0.4) < 0.01).mean() > 0.05  # the bars
