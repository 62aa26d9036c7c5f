"""Snakemake's own flags and interfaces, each against what its manual says."""

import json
import re
import shutil
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
from commands import PMDP, ROOT, SNAKEMAKE, TINY, build, call, configure, digests, jobs, rules

import pmdp

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("flags")]
CURVES = "results/machine/curves.csv"
SHARDS = {"simulate/machine/0-4096", "simulate/machine/4096-5000"}
SEED = ["--config", "seed=2"]


def has_seed(folder, seed, file=CURVES):
    """Whether the curves are those that the library gives for a seed."""
    problem = pmdp.read_csv(ROOT / "examples/machine.csv")
    expected = pmdp.simulate(problem, "fast", paths=5000, horizon=20, seed=seed).regret
    found = pd.read_csv(folder / file).query("theta == 'fast'").regret
    return found.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-12)


@pytest.mark.parametrize(
    "flags",
    [
        ["--no-hooks", "--workflow-profile", "none", "--cores", "2"],
        pytest.param(["--drop-metadata"], marks=pytest.mark.exhaustive),
    ],
)
def test_a_new_seed_is_built_without_hooks_profiles_or_records(tiny, flags):
    build(tiny, CURVES, *flags, *SEED)
    assert has_seed(tiny, 2) and not has_seed(tiny, 1)
    build(tiny, CURVES)
    assert has_seed(tiny, 1)


def test_a_dry_run_and_the_list_of_changes_name_the_params(tiny):
    printed = build(tiny, "--dry-run", *SEED)
    assert re.search(r'reason: Params have changed.*"seed": 1.*"seed": 2', printed)
    assert rules(printed).isdisjoint({"solve", "check"})
    listed = build(tiny, "--list-changes", "params", *SEED)
    assert CURVES in listed and "policies.csv" not in listed


def test_stages_are_rules(tiny):
    forced = jobs(build(tiny, "--dry-run", "-R", "simulate"))
    assert SHARDS | {"aggregate/machine", "main_figures", "manifest"} <= forced
    assert forced.isdisjoint({"solve/machine", "tails/machine"})
    shutil.rmtree(tiny / "results")
    assert jobs(build(tiny, "--dry-run", "--until", "solve")) == {"solve/machine"}
    printed = build(
        tiny, "-n", "--omit-from", "aggregate", "--set-resources", "simulate:mem_mb=777"
    )
    assert {"simulate", "tails"} <= rules(printed) and "aggregate" not in rules(printed)
    assert len(re.findall("resources: .*mem_mb=777", printed)) == 2


def test_forcing_the_solver_reruns_all_that_follows(tiny):
    assert jobs(build(tiny, "-n", "-R", "solve")) >= SHARDS | {"tails/machine", "claims"}


def test_the_rules_are_few_and_the_same_for_every_config(tiny):
    def listed(*arguments):
        printed = call([*SNAKEMAKE, "--list-rules", *arguments], tiny)
        return re.findall(r"^(\w+)(?: \(|$)", printed, re.MULTILINE)

    names = listed()
    assert {"solve", "simulate", "aggregate", "check", "tails", "figures", "claims"} <= set(names)
    assert len(names) <= 50
    assert listed("--configfile", "my.yaml", "--config", "results=elsewhere") == names
    drawn = re.findall(r'label = "(\w+)"', call([*SNAKEMAKE, "--rulegraph"], tiny))
    assert sorted(drawn) == sorted(set(drawn))
    graph = (ROOT / "docs/architecture.md").read_text().partition("```mermaid")[2]
    assert set(drawn) - {"all"} <= set(re.findall(r"\w+", graph.partition("```")[0]))


def test_the_linter_misses_only_an_environment_for_each_rule(tmp_path):
    # Jobs run in the environment that runs Snakemake, which is where our package is installed.
    printed = call([*SNAKEMAKE, "--lint"], tmp_path, status=1)
    titles = set(re.findall(r"^ +\* (.*):$", printed, re.MULTILINE))
    assert titles == {"Specify a conda environment or container for each rule."}


def test_a_shard_that_the_config_lacks_is_no_target(tiny):
    shard = "results/machine/shards/000000000000-000000000100.npz"
    assert "unknown target" in build(tiny, shard, status=2)


@pytest.mark.exhaustive
def test_forcing_one_rule_leaves_no_other_result_stale(tiny):
    table = tiny / "machine.csv"
    table.write_text(table.read_text().replace("-40", "-45"))
    before = digests(tiny / "results")
    build(tiny, "-R", "main_tables")
    unchanged = dict(before.items() & digests(tiny / "results").items())
    assert not unchanged.keys() & {"machine/curves.csv", "figures/figure2.png", "figures/rates.pdf"}
    assert "Nothing to be done" in build(tiny, "--dry-run")
    call([*PMDP, "verify"], tiny)


@pytest.mark.parametrize("flags", [["--touch"], ["--rerun-triggers", "mtime"]])
def test_files_kept_on_purpose_fail_to_verify(tiny, flags):
    before = digests(tiny / "results")
    build(tiny, *flags, *SEED)
    assert digests(tiny / "results") == before
    assert json.loads((tiny / "results/manifest.json").read_text())["config"]["seed"] == 1
    printed = call([*PMDP, "verify"], tiny, status=1)
    assert f"{CURVES} is out of date" in printed and "figure2.png" in printed
    assert "policies.csv" not in printed
    assert ("Nothing to be done" in build(tiny, "--dry-run", *SEED)) == (flags == ["--touch"])


@pytest.mark.exhaustive
def test_a_manifest_over_kept_files_claims_no_config(tiny):
    build(tiny, "--touch", *SEED)
    build(tiny, "-R", "main_tables", *SEED)
    manifest = json.loads((tiny / "results/manifest.json").read_text())
    assert manifest["config"] is None
    assert {"machine/curves.csv", "tables/final.tex"} <= set(manifest["out_of_date"])
    assert CURVES in call([*PMDP, "verify"], tiny, status=1)


@pytest.mark.exhaustive
def test_forcing_everything_rebuilds_files_that_were_kept(tiny):
    build(tiny, "--touch", *SEED)
    build(tiny, "-R", "main_tables", *SEED)
    build(tiny, "--forceall", *SEED)
    call([*PMDP, "verify"], tiny)
    assert has_seed(tiny, 2)


@pytest.mark.exhaustive
def test_a_folder_that_is_swapped_behind_snakemakes_back_is_noticed(tiny):
    shutil.copytree(tiny / "results", tiny / "backup")
    build(tiny, CURVES, *SEED)
    shutil.rmtree(tiny / "results")
    (tiny / "backup").rename(tiny / "results")
    build(tiny, CURVES, *SEED)
    assert has_seed(tiny, 2)


def test_an_up_to_date_folder_that_is_put_back_reruns_nothing(tiny):
    shutil.copytree(tiny / "results", tiny / "backup")
    build(tiny, CURVES, *SEED)
    shutil.rmtree(tiny / "results")
    (tiny / "backup").rename(tiny / "results")
    assert "Nothing to be done" in build(tiny)


@pytest.mark.parametrize("whole", [False, pytest.param(True, marks=pytest.mark.exhaustive)])
def test_the_cache_serves_shards_to_another_folder(tiny, tmp_path, whole):
    (tmp_path / "cache").mkdir()
    env = {"SNAKEMAKE_OUTPUT_CACHE": str(tmp_path / "cache")}
    build(tiny, CURVES, "--cache", "--config", "results=results", "seed=2", env=env)
    stored = {file: file.read_bytes() for file in (tmp_path / "cache").iterdir()}
    target = "all" if whole else "second/machine/curves.csv"
    build(tiny, target, "--cache", "simulate", "--config", "results=second", "seed=2", env=env)
    shards = list((tiny / "second/machine/shards").iterdir())
    assert len(shards) == 2 and all(shard.resolve() in stored for shard in shards)
    assert has_seed(tiny, 2, "second/machine/curves.csv")
    if whole:
        call([*PMDP, "verify", "second"], tiny)
    build(tiny, CURVES, "--cache", "--config", "seed=3", env=env)
    assert has_seed(tiny, 3)
    assert stored == {file: file.read_bytes() for file in stored}


def test_snakemakes_report_shows_the_figures(tiny):
    build(tiny, "--report", "report.zip")
    names = zipfile.ZipFile(tiny / "report.zip").namelist()
    assert {"figure2.png", "claims.csv"} <= {name.rpartition("/")[2] for name in names}
    page = zipfile.ZipFile(tiny / "report.zip").read("report/report.html").decode()

    def record(key, first):
        start = re.search(f'"{key}": (?={{"{first}")', page).end()
        return json.JSONDecoder().raw_decode(page, start)[0]

    rule, figure = record("main_figures", "input"), record("results/figures/figure2.png", "name")
    assert "results/machine/curves.csv" in rule["input"]
    assert "inverse_regret" in rule["code"] and "printf" not in rule["code"]
    assert "posterior error" in figure["caption"] and "pmdp.report.figure2" in figure["caption"]


def test_the_workflow_is_a_module(tiny):
    (tiny / "Snakefile").write_text(
        f"module paper:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n"
        f"    config: {TINY | {'seed': 2}!r}\n\nuse rule * from paper as paper_*\n"
    )
    call([sys.executable, "-m", "snakemake", "--cores", "2", CURVES], tiny)
    assert has_seed(tiny, 2)


@pytest.mark.exhaustive
def test_the_python_api_builds_twice_in_one_process(tiny):
    program = f"""
from pathlib import Path
from snakemake.api import SnakemakeApi
from snakemake.settings.types import ConfigSettings, DAGSettings, ResourceSettings

for seed in (1, 3, 2):
    with SnakemakeApi() as api:
        api.workflow(
            ResourceSettings(cores=2),
            ConfigSettings(config={{"seed": seed}}, configfiles=[Path("my.yaml")]),
            snakefile=Path({str(ROOT / "Snakefile")!r}),
        ).dag(DAGSettings(targets={{{CURVES!r}}})).execute_workflow()
"""
    call([sys.executable, "-c", program], tiny)
    assert has_seed(tiny, 2)


@pytest.mark.exhaustive
def test_relative_paths_start_from_the_directory_flag(tiny):
    arguments = ["--directory", "tiny", "--configfile", "tiny/my.yaml", *SEED]
    call([*SNAKEMAKE, CURVES, "--cores", "2", *arguments], tiny.parent)
    assert has_seed(tiny, 2)
    call([*PMDP, "run", CURVES, *arguments[:-1], "seed=3"], tiny.parent)
    assert has_seed(tiny, 3)


def test_a_jobs_name_is_a_target(tiny):
    printed = build(tiny, "aggregate_machine", "--dry-run", *SEED)
    assert jobs(printed) == SHARDS | {"aggregate/machine"}


def test_a_file_left_by_another_config_is_no_target(tiny):
    configure(tiny, **TINY | {"run": ["pricing"]})
    assert "unknown target" in build(tiny, CURVES, status=2)


def test_the_first_releases_results_verify_and_are_built_upon(tiny, tmp_path):
    archive = subprocess.run(["git", "archive", "3285915"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("needs the project's history")
    (release := tmp_path / "release").mkdir()
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=release, check=True)
    expected = digests(tiny / "results")
    for name in ("results", ".snakemake"):
        shutil.rmtree(tiny / name)
    build(tiny, *SEED, env={"PYTHONPATH": str(release / "src")})
    assert (tiny / "results/.build/receipts").is_dir() and has_seed(tiny, 2)
    call([*PMDP, "verify"], tiny)
    build(tiny)
    assert expected.items() <= digests(tiny / "results").items()
    call([*PMDP, "verify"], tiny)
