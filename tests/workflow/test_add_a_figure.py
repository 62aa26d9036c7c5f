"""Follow CONTRIBUTING's recipe for a new figure, on a copy of the source."""

import re
import textwrap

import nbformat
import pytest
from commands import PMDP, ROOT, call, configure, copy_source
from matplotlib.image import imread

SECTION = (ROOT / "CONTRIBUTING.md").read_text().partition("## Add a figure")[2].split("\n## ")[0]
STEPS = re.split(r"^\d\. ", SECTION, flags=re.MULTILINE)[1:]
SMALL = {"small": {"model": "admission", "capacity": 3, "holding_cost": 1, "thetas": [0.2, 0.8]}}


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
    file, caption = parts(STEPS[3], source)
    file.write_text(caption)
    file, code = parts(STEPS[4], source)
    notebook, tag = nbformat.read(file, 4), re.search("the tag `(.*?)`", STEPS[4])[1]
    notebook.cells.append(nbformat.v4.new_code_cell(code, metadata={"tags": [tag]}))
    nbformat.write(notebook, file)

    target = re.search(r"`\./run results-quick/(\S+)", SECTION)[1]
    settings = configure(source, paths=200, horizon=20, agents=[], run=["small"], problems=SMALL)
    targets = [f"results/{x}" for x in (target, target.replace("png", "svg"), "report.html")]
    command = [*PMDP, "run", *targets, "--cores", "1", *settings]
    call(command, source, env={"PYTHONPATH": str(source / "src")})
    grey = imread(source / "results" / target)[..., 0]
    assert (abs(grey - 0.4) < 0.01).mean() > 0.05  # the bars
    assert "fill: #666666" in (source / targets[1]).read_text()
    page = (source / targets[2]).read_text()
    assert caption.splitlines()[0] in page and "pmdp.report.final_regret" in page
