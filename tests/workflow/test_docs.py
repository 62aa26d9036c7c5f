"""The docs' commands, code, targets and links."""

import json
import math
import re
import shlex
import shutil
import sys

import pandas as pd
import pytest
import yaml
from commands import PMDP, ROOT, call, jobs

import pmdp


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("page", ["docs/machine.md", "docs/shop.md"])
def test_a_tutorial_works_as_written(tmp_path, page):
    examples = shutil.copytree(ROOT / "examples", tmp_path / "examples")
    printed = ""
    files = [each.read_text() for kind in ("csv", "yaml") for each in examples.glob(f"*.{kind}")]
    for block in (*blocks(page, "csv"), *blocks(page, "yaml")):
        assert any(block in file for file in files)
    for command in blocks(page, "sh"):
        arguments = shlex.split(command.removeprefix("pmdp"))
        printed += call([*PMDP, *arguments], tmp_path, status=int("bakery.yaml" in command))
    printed += call([sys.executable, "-c", "".join(blocks(page, "python"))], tmp_path)
    for line in "".join(blocks(page, "text")).splitlines():
        assert line in printed
    if page == "docs/machine.md":
        report = (tmp_path / "results-machine/report.html").read_text()
        assert "On “machine”, Thompson sampling has regret" in report


@pytest.mark.slow
def test_the_study_works_as_written_in_an_empty_folder(tmp_path):
    page, results = "docs/tutorial.md", tmp_path / "results-pond"
    init, study, more = (shlex.split(each)[1:] for each in blocks(page, "sh"))
    call([*PMDP, *init], tmp_path)
    code = blocks(page, "python")
    shown = {"pond.py": code[0], "episodes.py": code[2], "pond.yaml": blocks(page, "yaml")[0]}
    assert shown == {name: (tmp_path / "examples" / name).read_text() for name in shown}
    call([*PMDP, *study], tmp_path)
    text = (ROOT / page).read_text()
    for file in re.findall(r"`((?:figures|tables|pond)/[\w.]+)`", text):
        assert (results / file).exists()
    quoted = re.findall(r"([\d.]+) ± ([\d.]+)", text)
    for row, (regret, half) in zip(
        pd.read_csv(results / "pond/sweep.csv").itertuples(), quoted, strict=True
    ):
        assert abs(row.regret - float(regret)) < 4 * math.hypot(row.regret_se, float(half) / 1.96)
    report = (results / "report.html").read_text()
    assert report.count(">episodes</t") == 2  # in the tables of the sweep and of the agents
    assert "least_gap" not in (results / "pond/range.csv").read_text()
    printed = call([sys.executable, "-c", "".join(code)], tmp_path)
    assert all(line in printed for line in "".join(blocks(page, "text")).splitlines())
    call([*PMDP, *more], tmp_path)
    assert (results / "figures/sweep.svg").exists() and (tmp_path / "regret.pdf").exists()


def test_the_samples_are_what_their_script_generates(tmp_path):
    examples = shutil.copytree(ROOT / "examples", tmp_path / "examples")
    call([sys.executable, examples / "make_samples.py"], tmp_path)
    for name in ("machine-log.csv", "machine-misfit.csv", "till.csv", "bakery.csv"):
        assert (examples / name).read_text() == (ROOT / "examples" / name).read_text()
    book, text = (pmdp.read_csv(ROOT / f"examples/machine.{kind}") for kind in ("xlsx", "csv"))
    assert book.fingerprint == text.fingerprint


def test_the_library_page_names_the_whole_interface():
    page = (ROOT / "docs/library.md").read_text()
    ways_in = [name for name in vars(pmdp.Problem) if name.startswith("from_")]
    assert not [name for name in (*pmdp.__all__, *ways_in) if not re.search(rf"[`.]{name}\b", page)]


def test_the_library_example_runs(tmp_path):
    assert "Certified" in call(
        [sys.executable, "-c", *blocks("docs/library.md", "python")], tmp_path
    )


@pytest.mark.slow
def test_the_example_of_a_range_runs(tmp_path):
    printed = call([sys.executable, "-c", *blocks("docs/ranges.md", "python")], tmp_path)
    (tmp_path / "shop.yaml").write_text(*blocks("docs/ranges.md", "yaml"))
    verdict = call([*PMDP, "check", "shop.yaml"], tmp_path, status=1).splitlines()[2]
    assert "log t" in verdict
    assert verdict in printed


@pytest.mark.slow
def test_the_case_studys_example_runs(tmp_path):
    code = blocks("docs/case-study.md", "python")
    assert "in stock: order" in call([sys.executable, "-c", *code], tmp_path)


def test_every_target_in_the_paper_map_can_be_built(tmp_path):
    table = (ROOT / "docs/replication.md").read_text().partition("|---|")[2].partition("\n\n")[0]
    targets = [f"results/{name}" for name in re.findall(r"`([\w/.]+)`", table)]
    assert len(targets) > 20
    assert "report_page" in jobs(call([*PMDP, "run", "--dry-run", *targets], tmp_path))
    assert not (tmp_path / "results").exists()


def test_the_assumptions_fail_where_the_sweep_of_holding_costs_is_said_to_show_it():
    page = (ROOT / "docs/configuration.md").read_text()
    config = yaml.safe_load((ROOT / "config/holding_costs.yaml").read_text())
    rows = re.findall(r"^\| (\w+) \| [\d.]+ \| ([\d.]+) \| ([\d.]+) \| ([^|]+) \|", page, re.M)
    assert len(rows) == 3
    for model, last, first, failing in rows:
        costs = config["problems"][model]["sweep"]["holding_cost"]
        assert costs[costs.index(float(last)) + 1] == float(first)
        before, after = (pmdp.check(getattr(pmdp, model)(holding_cost=x)) for x in (last, first))
        assert before.holds and before.certified and not after.certified
        found = [n for n in "123" if not after.to_dict()[f"assumption_{n}"]["holds"]]
        assert " and ".join(found) == failing
        assert ("without bound" in after.to_dict()["stall"]["message"]) == (model != "admission")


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
