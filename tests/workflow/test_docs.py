"""The docs' commands, code, targets and links."""

import json
import re
import shlex
import shutil
import sys

import pytest
from commands import PMDP, ROOT, call, jobs


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_tutorial_works_as_written(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    page, printed = "docs/tutorial.md", ""
    assert (tmp_path / "examples/machine.csv").read_text().startswith(*blocks(page, "csv"))
    for command in blocks(page, "sh"):
        printed += call([*PMDP, *shlex.split(command.removeprefix("pmdp"))], tmp_path)
    for line in "".join(blocks(page, "text")).splitlines():
        assert line in printed
    assert "“machine” is certified" in (tmp_path / "results-machine/report.html").read_text()
    assert call([sys.executable, "-c", *blocks(page, "python")], tmp_path) == "fast\n"


def test_the_library_example_runs(tmp_path):
    assert "Certified" in call(
        [sys.executable, "-c", *blocks("docs/library.md", "python")], tmp_path
    )


def test_every_target_in_the_paper_map_can_be_built(tmp_path):
    table = (ROOT / "docs/paper-map.md").read_text().partition("|---|")[2].partition("\n\n")[0]
    targets = [f"results/{name}" for name in re.findall(r"`([\w/.]+)`", table)]
    assert len(targets) > 20
    assert "report_page" in jobs(call([*PMDP, "run", "--dry-run", *targets], tmp_path))
    assert not (tmp_path / "results").exists()


def test_the_extensions_are_all_certified():
    answer = json.loads(call([*PMDP, "check", "config/extensions.yaml", "--json"], ROOT))
    assert len(answer["problems"]) == 10
    assert answer["problems"]["unknown_service"]["relaxed_assumption_3"]["holds"]


@pytest.mark.parametrize(
    "page", sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]), ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
