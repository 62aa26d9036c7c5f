"""The paper's experiment, small, from plain `snakemake`; and what each kind of change reruns."""

import html
import json
import os
import re
import shutil
import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from commands import (
    PMDP,
    ROOT,
    SNAKEMAKE,
    build,
    call,
    configure,
    copy_source,
    digests,
    jobs,
    times,
)

import pmdp
from pmdp.claims.agreement import simulation_agreement
from pmdp.claims.rows import claims
from pmdp.pipeline.config.experiment import load_experiment
from pmdp.pipeline.config.layers import read_layers
from pmdp.pipeline.tex import missing_tex
from pmdp.results import reading
from pmdp.results.stamps import Stamps
from pmdp.runtime.atomic import record_checksum
from pmdp.runtime.sources import closure
from pmdp.text.labels import label_text

pytestmark = pytest.mark.xdist_group("paper")
SETTINGS = {
    "paths": 5000,
    "horizon": 100,
    "shard_paths": 4096,
    "long_horizon": 4000,
    "long_paths": 1000,
    "agent_paths": 200,
    "seed": 7,
}
PROBLEMS = ("admission", "inventory", "pricing", "control")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    printed = call([*SNAKEMAKE, "--cores", "4", *configure(folder, **SETTINGS)], folder)
    assert "The results are in results" in printed
    return folder


@pytest.fixture
def copy(built, tmp_path):
    """The same results, without Snakemake's own records."""
    return shutil.copytree(built, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))


@pytest.fixture
def download(copy):
    """The same with new modification times, in the worst order: each input after its output."""
    files = (file for file in (copy / "results").rglob("*") if file.is_file())
    for age, file in enumerate(sorted(files, key=lambda file: file.stat().st_mtime)):
        os.utime(file, (time.time() - age,) * 2)
    return copy


def simulated(names):
    return {name for name in names if name.startswith("simulate")}


def test_result_files_have_their_columns(built):
    headers = {
        "policies": "theta,state,action,gain,bias",
        "curves": "theta,t,regret,regret_se,average_regret,reward_regret,reward_regret_se,"
        "gain_regret,gain_regret_se,posterior_error,posterior_error_se,informative_fraction",
        "bounds": "theta,a,b,regret_bound",
        "tails": "theta,t,posterior_error,posterior_error_se",
        "least_regret": "t,floor,optimum",
        "exact": "theta,t,regret,posterior_error,dropped_mass",
    }
    for name, header in headers.items():
        assert (built / f"results/admission/{name}.csv").read_text().startswith(header + "\n")
    assert (built / "results/control/bounds.csv").read_text().splitlines()[1] == "0.1,,,"


def test_the_pipeline_gives_what_the_library_gives(built):
    curves = pd.read_csv(built / "results/inventory/curves.csv")
    expected = pmdp.simulate(pmdp.inventory(), 4, paths=5000, horizon=100, seed=7)
    assert curves.query("theta == 4").to_numpy() == pytest.approx(
        expected.to_numpy(), rel=1e-12, abs=0
    )


def test_the_paper_is_supported_and_the_control_fails(built):
    verdicts = pd.read_csv(built / "results/claims.csv").set_index(["problem", "key"]).verdict
    for key in (
        "assumption_2",
        "assumption_3",
        "informative_steps",
        "exponential_error",
        "bounded_regret",
    ):
        assert [verdicts[name, key] for name in PROBLEMS] == ["supported"] * 3 + ["contradicted"]
    assert {verdicts[name, "agreement"] for name in PROBLEMS} == {"supported"}
    assert verdicts["admission", "negative_gain_regret"] == "supported"
    assert verdicts["admission", "uninformative_actions"] == "supported"
    assert verdicts["inventory", "uninformative_actions"] == "contradicted"
    assert verdicts["inventory", "empty_shelf"] == "contradicted"


@pytest.mark.parametrize(
    ("table", "column", "factor", "keys"),
    [
        ("tails", "posterior_error", 50, {"agreement", "under_certificates"}),
        ("long", "regret", 100, {"under_certificates"}),
        ("curves", "gain_regret", -1, {"negative_gain_regret"}),
    ],
)
def test_a_verdict_turns_when_the_evidence_does(built, table, column, factor, keys):
    cases = json.loads((built / "results/manifest.json").read_text())["problems"]
    result = reading.open_results(built / "results", cases)[0]

    def contradicted():
        return {claim.key for claim in claims(result, 1e-9) if claim.verdict == "contradicted"}

    before = contradicted()
    result[table][column] = result[table][column] * factor
    assert contradicted() - before == keys


def test_a_regret_that_is_15_percent_too_high_is_caught_with_100_000_paths(built):
    cases = json.loads((built / "results/manifest.json").read_text())["problems"]
    result = replace(reading.open_results(built / "results", cases)[0], paths=100_000)
    problem, curves = pmdp.admission(), result["curves"]
    runs = [pmdp.simulate(problem, k, paths=100_000, horizon=100) for k in problem.thetas]
    curves.update({key: np.array([run[key] for run in runs]) for key in curves if key != "t"})
    assert simulation_agreement(result).holds
    curves["regret"] *= 1.15
    assert not simulation_agreement(result).holds


def test_a_slower_machine_does_not_contradict_the_papers_cost(built):
    cases = json.loads((built / "results/manifest.json").read_text())["problems"]
    result = reading.open_results(built / "results", cases)[0]
    assert {claim.key: claim.verdict for claim in claims(result, 1)}["cost"] == "inconclusive"


def test_each_failing_remark_leads_to_a_file_that_shows_it(built):
    rows = pd.read_csv(built / "results/claims.csv").set_index(["problem", "key"])
    assert all((built / "results" / name / x).is_file() for (name, _), x in rows.rests_on.items())
    # At a price of 4, nobody joins.
    for name, key, action in (
        ("inventory", "empty_shelf", "wait"),
        ("pricing", "empty_queue_price", "4"),
    ):
        shown, own = (
            pd.read_csv(built / "results" / name / file, dtype=str).action[0]
            for file in (rows.rests_on[name, key], "policies.csv")
        )
        assert shown == action != own


@pytest.mark.parametrize(
    "folder",
    [
        "inventory/remark",
        "pricing/remark",
        "counterexamples/two_classes",
        "counterexamples/assumption_3",
    ],
)
def test_each_counterexample_has_a_config_that_gives_it(built, folder, monkeypatch):
    monkeypatch.chdir(built / "results" / folder)
    (case,) = load_experiment(read_layers(["config.yaml"], [])).cases
    stored, solved = pd.read_csv("policies.csv", dtype=str), pmdp.solve(case.problem).to_frame()
    assert stored.action.tolist() == [label_text(each) for each in solved.action]
    assert stored.gain.astype(float).tolist() == pytest.approx(solved.gain.tolist())


def test_the_statements_have_their_verdicts_and_their_files(built):
    rows = pd.read_csv(built / "results/statements.csv", keep_default_na=False, index_col="id")
    assert rows.index.is_unique
    assert rows.verdict[["theorem_2", "theorem_3", "assumption_3"]].eq("supported").all()
    assert rows.verdict[["proof_2_azuma", "likelihood"]].eq("repaired").all()
    assert set(rows.query("verdict == 'contradicted'").index) - {"figure_2d_confirms"} == {
        "more_general",
        "example_1_generalises",
        "example_2_empty",
        "example_3_empty",
    }
    for row in rows.query("verdict != 'not checked'").itertuples():
        assert row.basis in ("computation", "written argument")
        assert all((built / "results" / file).is_file() for file in row.rests_on.split(";"))
    rates = pd.read_csv(built / "results/proof_rates.csv")
    assert len(rates) == 24 and (rates.paper_b < rates.b / 100).all()


def test_the_summary_names_what_fails_and_the_other_findings(built):
    summary = (built / "results/summary.txt").read_text()
    assert summary.count("fails, but only at changed settings (holding_cost:") == 2
    for words in ("Azuma", "two classes", "never takes an uninformative", "most on inventory"):
        assert words in summary


def test_the_report_is_one_offline_file_that_answers_first(built):
    page = (built / "results/report.html").read_text()
    assert not re.search(r"""src=["'](?!data:)|href=["']\w+:|<link|<script|@import""", page)
    opening = html.unescape(re.sub("<[^>]*>", "", page[: page.index("<img")]))
    for line in (built / "results/summary.txt").read_text().splitlines()[1:]:
        assert line.removeprefix("- ") in opening
    assert "Example 2" in opening and "Example 3" in opening and "likelihood" in opening
    assert "stand-alone checker" in opening
    assert "<table" not in page[: page.index("<img")] and "read_csv" not in page
    assert page.count("<img") == page.count('<p class="caption">') == 11
    assert "fails, as expected" in page and "with holding_cost" in page


def test_the_reports_long_tables_are_behind_a_click(built):
    page = (built / "results/report.html").read_text()
    in_view = re.sub("<details>.*?</details>", "", page, flags=re.DOTALL)
    rows = [table.count("<tr>") for table in re.findall("<table.*?</table>", in_view, re.DOTALL)]
    assert 0 < max(rows) < 24 < max(part.count("<tr>") for part in page.split("<table"))


def test_every_link_of_the_report_opens_the_file_that_it_names(built):
    page = (built / "results/report.html").read_text()
    links = re.findall(r'<a href="([^"#]+)">([^<]*)', page)
    assert not [file for file, _ in links if not (built / "results" / file).is_file()]
    assert all(file == name or file.startswith(f"{name}/") for file, name in links)
    assert not re.search(r'href="#[^"]*">[^<]*\.(csv|json)', page)
    rows = pd.read_csv(built / "results/claims.csv")
    cited = set(map(os.path.normpath, rows.problem + "/" + rows.rests_on))
    assert cited | {"paper/argument.tex", "check_certificate.py"} <= dict(links).keys()


def test_each_caption_names_the_data_the_rule_and_the_module_of_its_figure(built):
    stamps = Stamps(built / "results", {})
    figures = json.loads((built / "results/report.json").read_text())["figures"]
    assert figures.keys() == {file.stem for file in built.glob("results/figures/*.png")}
    for name, caption in figures.items():
        assert caption["rule"] == stamps.maker[f"figures/{name}.png"]
        assert caption["module"] in closure(f"pmdp.pipeline.steps.{caption['rule']}")
        assert caption["data"] or name == "figure1"
    assert "control/curves.csv" in figures["figure2"]["data"]


def test_the_notebook_runs_again_in_a_folder_that_was_moved(built, tmp_path):
    text = (built / "results/report.ipynb").read_text()
    assert not [path for path in (built, ROOT, sys.prefix) if str(path) in text]
    moved = shutil.copytree(built / "results", tmp_path / "a b", ignore=lambda *_: [".build"])
    # A reader's edit to the data must show in the figure that is drawn from it, and in no other.
    curves = pd.read_csv(moved / "control/curves.csv")
    curves.assign(average_regret=curves.regret).to_csv(moved / "control/curves.csv", index=False)
    command = [sys.executable, "-m", "nbconvert", "--execute", "--inplace", "a b/report.ipynb"]
    call(command, tmp_path, env={"IPYTHONDIR": str(tmp_path), "JUPYTER_DATA_DIR": str(tmp_path)})

    def drawn(notebook):
        outputs = [x for cell in json.loads(notebook)["cells"] for x in cell.get("outputs", ())]
        return [x["data"]["image/png"] for x in outputs if "image/png" in x.get("data", ())]

    pairs = zip(drawn(text), drawn((moved / "report.ipynb").read_text()), strict=True)
    assert [before == after for before, after in pairs] == [True, False]
    assert "report.ipynb" not in json.loads((moved / "manifest.json").read_text())["checksums"]


@pytest.mark.slow
def test_a_figure_as_svg_is_drawn_on_request_and_follows_the_config(copy):
    files = ["results/figures/figure2.svg", "results/figures/panels/pricing_error.svg"]
    before = times(copy / "results", "*.png")
    assert jobs(build(copy, *files)) == {"svg/figure2", "svg/panels/pricing_error"}
    first = (copy / files[0]).read_text()
    assert "<!-- control -->" in first and "<dc:date>" not in first
    assert len(list(copy.rglob("*.svg"))) == 2 and times(copy / "results", "*.png") == before
    build(copy, files[0], "--config", "problems.pricing.highlight=1")
    assert (copy / files[0]).read_text() != first
    build(copy, files[0])
    assert (copy / files[0]).read_text() == first


def test_a_small_run_does_not_pass_for_the_papers(built):
    page = html.unescape((built / "results/report.html").read_text())
    opening = page[: page.index("<b>admission:</b>")]
    assert "This is not the paper's experiment." in opening
    assert "paths is 5,000 (the paper: 5,000,000)" in opening
    assert "rebuilt" not in page and "We replicated" not in page


def test_the_report_gives_one_estimate_of_thompson_samplings_price(built):
    page = (built / "results/report.html").read_text()
    told = re.findall(r"has regret (\S+ ± \S+), which is (\S+ ± \S+) times the least", page)
    row = re.search(r">thompson</td>(.*)", page.partition(">The agents compared<a")[2])[1]
    assert told.count(told[0]) == 2 and all(f">{figure}<" in row for figure in told[0])


def test_the_report_reads_the_other_likelihood(built):
    def mean(file, column):
        return (
            pd.read_csv(built / "results/inventory" / file).groupby("theta")[column].last().mean()
        )

    page = html.unescape((built / "results/report.html").read_text())
    row = re.findall(r">product \(the paper's\)</td>(.*)", page)[1]
    ratio = float(re.findall(r">([\d.]+) ± ", row)[-1])
    expected = mean("other_bounds.csv", "regret_bound") / mean("other_long.csv", "regret")
    assert ratio == pytest.approx(expected, abs=0.006)
    bounds = pd.read_csv(built / "results/inventory/other_bounds.csv")
    assert bounds.to_numpy() == pytest.approx(
        pmdp.check(pmdp.inventory(), likelihood="product").bounds.to_numpy()
    )


def test_prices_that_turn_everyone_away_are_shown_as_one(built):
    policies = (built / "results/tables/policies.tex").read_text()
    assert "price 3 in 0, 1; turn customers away in 2 to 40" in policies


def test_each_verdict_and_heading_of_the_report_is_linked(built):
    page = (built / "results/report.html").read_text()
    links, anchors = (set(re.findall(rf'{key}([^"]+)"', page)) for key in ('href="#', ' id="'))
    assert links <= anchors
    rows = len(pd.read_csv(built / "results/claims.csv"))
    assert {f"claim-{number}" for number in range(rows)} <= links
    assert page.partition("<nav>")[2].partition("</nav>")[0].count("<li>") == page.count("<h2")


def test_figures_have_no_date_and_no_type_3_font(built):
    figures = list((built / "results/figures").rglob("*.pdf"))
    assert len(figures) == 10 + 9
    for figure in figures:
        assert not re.search(b"/Type3|CreationDate", figure.read_bytes())


@pytest.mark.skipif(
    bool(missing_tex()) or not shutil.which("pdftotext"), reason="needs TeX and poppler"
)
def test_the_article_compiles(built):
    text = call(["pdftotext", "results/paper.pdf", "-"], built)
    assert "Findings" in text and "[?]" not in text and "??" not in text and "[U+" not in text
    assert re.search("This is not the paper.s experiment", " ".join(text.split()))
    assert "rebuilt" not in text and "end on a wrong policy for ever" in " ".join(text.split())


@pytest.mark.slow
def test_without_tex_the_build_succeeds_and_says_what_to_install(copy):
    (copy / "results/paper.pdf").unlink(missing_ok=True)
    (copy / "bin").mkdir()
    for tool in ("bash", "which"):  # the SLURM plugin, where installed, calls the second
        (copy / "bin" / tool).symlink_to(shutil.which(tool))
    printed = build(copy, env={"PATH": str(copy / "bin")})  # no git either
    assert "apt-get install texlive-latex-recommended" in printed
    assert "intact" in call([*PMDP, "verify"], copy)


def test_a_second_run_does_nothing_and_imports_nothing_heavy(download):
    before = times(download / "results")
    printed = build(download, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "Nothing to be done" in printed
    assert times(download / "results") == before
    assert " pmdp.pipeline.engine.guard" in printed
    assert not re.search(r"\| +(numba|matplotlib)$", printed, re.MULTILINE)


@pytest.mark.slow
def test_the_spelling_of_a_config_reruns_nothing(copy):
    text = (
        "problems: {admission: {holding_cost: .15, toll: '1e1'}}\r\n"
        'seed: "7"\r\nlong_paths: 1e3\r\nlong_horizon: 4_000\r\n'
        "shard_paths: 4096.0\r\nagent_paths: 2e2\r\nhorizon: 1e2\r\n"
    )
    (copy / "my.yaml").write_bytes(text.encode("utf-16"))
    entries = ["paths=5e3", "problems.pricing.value='4'"]
    assert "Nothing to be done" in build(copy, "--dry-run", "--config", *entries)
    (copy / "my.yaml").write_bytes(text.encode("utf-8-sig"))
    entries = ["paths=5_000", "problems={inventory: {capacity: 3e1}}"]
    command = [*SNAKEMAKE, "--dry-run", "--configfile", "my.yaml", "--config", *entries]
    assert "Nothing to be done" in call(command, copy)


def test_changing_one_problem_reruns_that_problem(copy):
    names = jobs(build(copy, "--dry-run", "--config", "problems.pricing.holding_cost=0.02"))
    assert {"solve/pricing", "simulate/pricing/0-4096", "main_figures"} <= names
    assert not [name for name in names if re.search("admission|inventory|control", name)]


def test_raising_paths_keeps_the_finished_shards(download):
    names = jobs(build(download, "--dry-run", "--config", "problems.pricing.paths=9000"))
    assert simulated(names) == {"simulate/pricing/4096-8192", "simulate/pricing/8192-9000"}


@pytest.mark.slow
def test_a_new_highlight_redraws_and_simulates_nothing(copy):
    before = digests(copy / "results", "figure2.png")
    printed = build(copy, "results/figures/figure2.png", "--config", "problems.pricing.highlight=1")
    assert jobs(printed) == {"main_figures"}
    assert "other results there are out of date" in printed
    assert digests(copy / "results", "figure2.png") != before


@pytest.mark.parametrize(
    ("file", "problems"),
    [
        ("report/style.py", set()),
        ("agents/lookahead.py", set()),
        ("runtime/lanes.py", set(PROBLEMS)),
        ("models/inventory.py", {"inventory"}),
    ],
)
@pytest.mark.slow
def test_an_edit_to_the_code_reruns_what_it_can_change(copy, tmp_path, file, problems):
    source = copy_source(tmp_path / "source")
    with (source / "src/pmdp" / file).open("a") as code:
        code.write("_actions = lambda *_: ('restock', 'wait')\n")
    names = jobs(build(copy, "--dry-run", env={"PYTHONPATH": str(source / "src")}))
    assert {name.split("/")[1] for name in simulated(names)} == problems
    assert {name.split("/")[1] for name in names if name.startswith("tails")} <= problems
    assert ("rival_figure" if "lookahead" in file else "main_figures") in names


def test_comments_and_docstrings_rerun_nothing(copy, tmp_path):
    source = copy_source(tmp_path / "source") / "src"
    for file in (source / "pmdp").rglob("*.py"):
        if file.name == "check_certificate.py":  # its text is a result
            continue
        file.write_text("# A comment.\n\n" + file.read_text().replace('"""', '"""Edited. ', 1))
    assert "Nothing to be done" in build(copy, "--dry-run", env={"PYTHONPATH": str(source)})


def test_a_folder_is_a_target(copy):
    shutil.rmtree(copy / "results/tables")
    assert jobs(build(copy, "--dry-run", "results/tables/")) == {
        "main_tables",
        "audit_tables",
        "verdict_tables",
        "range_tables",
    }


def test_another_seed_with_fewer_paths_verifies(built):
    assert call([*PMDP, "verify", "results"], built).count("agrees with the reference") == 4


@pytest.mark.parametrize("file", ["pricing/curves.csv", "tables/final.tex", "manifest.json"])
def test_an_edited_file_fails_to_verify(copy, file):
    path = copy / "results" / file
    path.write_text(path.read_text().replace("5", "6"))
    assert f"results/{file}" in call([*PMDP, "verify"], copy, status=1)


@pytest.mark.parametrize(
    ("file", "old", "new", "place"),
    [
        pytest.param(
            "models/pricing.py",
            "holding_cost * (n + joined)",
            "holding_cost * n",
            "policies.csv has gain",
            marks=pytest.mark.exhaustive,
        ),
        (
            "simulation/tuned/packing.py",
            "np.fmin(ratios.T,",
            "np.fmin(ratios.T**1.5,",
            "curves.csv differs",
        ),
    ],
)
@pytest.mark.slow
def test_a_wrong_model_fails_to_verify(copy, tmp_path, file, old, new, place):
    source = copy_source(tmp_path / "source") / "src"
    code = (source / "pmdp" / file).read_text()
    assert old in code
    (source / "pmdp" / file).write_text(code.replace(old, new))
    build(copy, "results/pricing/curves.csv", env={"PYTHONPATH": str(source)})
    # Stand in for the rest of that build, which would record the new files' checksums.
    manifest = json.loads((copy / "results/manifest.json").read_text())
    del manifest["checksum"]
    manifest["checksums"] = digests(copy / "results", "*.csv")
    (copy / "results/manifest.json").write_text(
        json.dumps(manifest | {"checksum": record_checksum(manifest)})
    )
    assert re.search(
        rf"FAILED: results/pricing/{place}.*θ = ", call([*PMDP, "verify"], copy, status=1)
    )


def test_the_manifest_records_provenance(built):
    manifest = json.loads((built / "results/manifest.json").read_text())
    assert manifest["config"]["paths"] == 5000
    assert manifest["packages"]["numpy"] == np.__version__
    assert sys.version.startswith(manifest["packages"]["python"])
    assert manifest["timings"]["simulate_pricing_0_4096"]["steps"] == 4096 * 100 * 5
    assert digests(built / "results").items() <= manifest["checksums"].items()
    assert str(built) not in json.dumps(manifest)


@pytest.mark.exhaustive
def test_two_clean_runs_give_the_same_bytes_on_any_number_of_cores(built, tmp_path):
    configure(tmp_path, **SETTINGS)
    names = ("curves", "bounds", "exact", "agents", "least_regret")
    build(tmp_path, *(f"results/admission/{name}.csv" for name in names), "--cores", "1")
    assert digests(tmp_path / "results").items() <= digests(built / "results").items()
