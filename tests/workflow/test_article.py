"""The article: its committed copy, and what it says of runs that are not the paper's."""

import re
import runpy
import shutil

import pytest
from commands import PMDP, ROOT, call, configure

from pmdp.errors import InputError
from pmdp.pipeline.tex import missing_tex

REFRESH = runpy.run_path(str(ROOT / "docs/refresh_article.py"))
needs_tex = pytest.mark.skipif(
    bool(missing_tex()) or not shutil.which("pdftotext"), reason="needs TeX and poppler"
)


def text_of(pdf):
    text = " ".join(call(["pdftotext", pdf, "-"], pdf.parent).split())
    assert "??" not in text and "[?]" not in text
    return text


def test_the_committed_copy_is_current_and_small():
    copy = REFRESH["COPY"].read_bytes()
    recorded = re.search(rb"/Sources \((\w+)\)", copy)[1].decode()
    assert recorded == REFRESH["digest"](), "build, and run: python docs/refresh_article.py results"
    assert len(copy) < 1_000_000


def test_an_edit_to_the_article_outdates_the_copy(tmp_path):
    sources = shutil.copytree(ROOT / "paper", tmp_path / "paper")
    assert REFRESH["digest"](sources) == REFRESH["digest"]()
    with (sources / "argument.tex").open("a") as file:
        file.write("One more sentence.\n")
    assert REFRESH["digest"](sources) != REFRESH["digest"]()


def test_the_copy_is_not_made_from_another_study(tiny_build):
    with pytest.raises(InputError, match="not a build of the paper's three problems"):
        REFRESH["require_current"](tiny_build / "results")


@needs_tex
def test_the_copy_has_no_names_from_the_code():
    text = text_of(REFRESH["COPY"])
    assert not re.search(r"masked|\w+_regret|\de-\d|\[U\+", text.replace("least_regret", ""))


@needs_tex
def test_a_study_of_ones_own_is_no_audit_of_the_paper(tiny_build):
    text = text_of(tiny_build / "results/paper.pdf")
    assert text.startswith("Thompson sampling on machine")
    assert "Azuma" not in text and "replicat" not in text
    assert not (tiny_build / "results/counterexamples").exists()


@needs_tex
@pytest.mark.slow
def test_a_changed_example_gets_none_of_the_prose_on_the_papers_problems(tmp_path):
    changed = {"inventory": {"capacity": 8, "thetas": [1, 3], "holding_cost": 0.3}}
    sizes = {"paths": 200, "horizon": 20, "long_paths": 20, "long_horizon": 40, "agents": []}
    arguments = configure(tmp_path, run=["inventory"], problems=changed, **sizes)
    call([*PMDP, "run", "results/paper.pdf", *arguments], tmp_path)
    text = text_of(tmp_path / "results/paper.pdf")
    assert "is proved to stall" in text and "Azuma" in text
    assert "only at changed settings" not in text and "claims replicate" not in text
