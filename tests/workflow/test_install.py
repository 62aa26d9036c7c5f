"""Away from the checkout: wheels, git installs, the `run` script and SLURM."""

import json
import os
import re
import shlex
import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

import pytest
import yaml
from commands import CURVES, PMDP, ROOT, SMALL, build, call, configure, copy_source, digests, logged

from pmdp.pipeline.tex import missing_tex

UV = shutil.which("uv", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
# Another user must be able to read it, which rules out a Python in root's home.
PYTHON = os.environ.get("PMDP_TEST_PYTHON", sys.executable)
NOBODY = 65534


@pytest.fixture
def place():
    with tempfile.TemporaryDirectory(prefix="pmdp é ") as name:
        Path(name).chmod(0o755)
        yield Path(name)
        call(["chmod", "-R", "u+w", name], name)


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", pytest.param("git", marks=pytest.mark.exhaustive)])
def test_an_installed_package_builds_everything_in_an_empty_folder(place, origin):
    source, venv, work, tools = (place / name for name in ("source", "venv", "my work", "tools"))
    copy_source(source)
    if origin == "wheel":
        call([UV, "build", "--out-dir", place], source)  # by way of the source distribution
        package, commit = next(place.glob("*.whl")), None
    else:
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
        for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
            call([*git, *arguments], source)
        package, commit = (
            f"git+{source.as_uri()}",
            call([*git, "rev-parse", "HEAD"], source).strip(),
        )
    call([UV, "venv", "--python", PYTHON, venv], place)
    options = ["--link-mode=copy", "--compile-bytecode", "--constraint", "requirements.lock"]
    call([UV, "pip", "install", "--python", venv, *options, package], source)
    shutil.rmtree(source)
    call(["chmod", "-R", "a+rX,a-w", venv], place)

    for folder in (work, tools):
        folder.mkdir()
    for tool in filter(None, map(shutil.which, ("bash", "pdflatex", "kpsewhich"))):  # and no git
        (tools / Path(tool).name).symlink_to(tool)
    user = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.getuid() == 0 else {}
    if user:
        os.chown(work, NOBODY, NOBODY)
    bare = [shutil.which("env"), "-i", f"PATH={tools}", "HOME=/nonexistent", "LANG=C.UTF-8"]
    command = [*bare, venv / "bin/python", venv / "bin/pmdp"]
    run = [*command, "run", "--config", "paths=500", "horizon=30", "run=[pricing]", "agents=[]"]
    if origin == "git":  # the same files as in the wheel, and a record of the commit
        assert "Job stats" in call([*run, "--dry-run"], work, **user)
        program = "from pmdp.pipeline.steps.manifest import _commit; print(_commit())"
        assert call([*command[:-1], "-c", program], work, **user).strip() == commit
        return
    quick = [*command, "run", "--dry-run", "--configfile", "config/quick.yaml"]
    assert "pmdp init" in call(quick, work, status=2, **user)
    call([*command, "init"], work, **user)
    assert (work / "examples/pond.py").exists() and (work / "config/quick.yaml").exists()
    call(run, work, **user)
    assert "agrees with the reference" in call([*command, "verify"], work, **user)
    manifest = json.loads((work / "results/manifest.json").read_text())
    assert {"report.html", "figures/figure2.pdf"} <= set(manifest["checksums"])
    assert (work / "results/paper.pdf").exists() == (not missing_tex())
    assert manifest["commit"] == commit


@pytest.mark.exhaustive
def test_run_works_from_a_zip_and_repairs_a_half_made_environment(place):
    source = copy_source(place / "source")
    (source / "run").chmod(0o644)
    call([sys.executable, "-m", "venv", "--without-pip", source / ".venv"], place)
    assert "Setting up" in call(["sh", "run", "setup"], source)
    assert "Job stats" in (printed := call(["sh", "run", "--dry-run"], source))
    assert "Setting up" not in printed
    assert "profiles/default" in printed


def disguise(file, change):
    """A Python that seems different to `-c` programs, and names itself if asked to make a venv."""
    program = f"import platform, sys; {change}; sys._base_executable = {str(file)!r}"
    python = shlex.join([sys.executable, "-c", f"{program}; exec(sys.argv[2])"])
    file.write_text(f'#!/bin/sh\n[ "$1" = -c ] && exec {python} "$@"\necho "chose $0"; exit 1\n')
    file.chmod(0o755)


NO_COMPILER = "sys.version_info = (3, 14); import os; os.environ['CC'] = 'absent'"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("sys.version_info = (3, 9)", "3.11 or later is needed"),
        ("sys.modules['ensurepip'] = None", "apt-get install python3-venv"),
        (NO_COMPILER, "needs a C compiler"),
        ("platform.libc_ver = lambda: ('glibc', '2.17')", "glibc before 2.27"),
        ("sys.platform, platform.machine = 'darwin', lambda: 'x86_64'", "Intel Macs"),
        ("sys.exit(1)", "python cannot be run"),
    ],
)
def test_run_explains_an_unfit_python(tmp_path, change, message):
    source = copy_source(tmp_path / "source")
    disguise(tmp_path / "python", change)
    printed = call(["./run"], source, status=2, env={"PYTHON": str(tmp_path / "python")})
    assert message in printed and len(printed.splitlines()) == 1


def test_run_prefers_a_python_that_works(tmp_path):
    source = copy_source(tmp_path / "source")
    disguise(tmp_path / "python3", NO_COMPILER)
    disguise(tmp_path / "python3.13", "sys.modules['ensurepip'] = None")
    disguise(tmp_path / "python3.12", "sys.version_info = (3, 12)")
    env = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "PYTHON": ""}
    assert f"chose {tmp_path}/python3.12" in call(["./run"], source, status=2, env=env)


@pytest.mark.exhaustive
def test_the_conda_route_builds(tmp_path):
    if not shutil.which("micromamba"):
        pytest.skip("needs micromamba")
    source, prefix = copy_source(tmp_path / "source"), ["--prefix", tmp_path / "env"]
    alone = {"env": {"PYTHONPATH": ""}}
    call(["micromamba", "create", "--yes", *prefix, "--file", "environment.yml"], source, **alone)
    command = ["snakemake", "--cores", "2", CURVES, *configure(source, **SMALL)]
    assert "The results are in" in call(["micromamba", "run", *prefix, *command], source, **alone)
    assert (source / CURVES).exists()


@pytest.mark.slow
@pytest.mark.parametrize("locked", ["work", "home/.cache"])
def test_a_read_only_folder_gives_one_line_or_a_fallback(tmp_path, locked):
    for name in ("work", "home/.cache"):
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / locked).chmod(0o555)
    bound = ["setpriv", "--bounding-set=-dac_override"] * (os.getuid() == 0)  # as users are
    command = [*bound, *PMDP, "run", "results/pricing/policies.csv"]
    env = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": ""}
    printed = call(command, tmp_path / "work", status=2 * (locked == "work"), env=env)
    if locked == "work":
        assert "a build must write here" in printed and len(printed.splitlines()) == 1
    else:
        assert (tmp_path / "work/results/pricing/policies.csv").exists()


@pytest.mark.slow
@pytest.mark.parametrize("whole", [False, pytest.param(True, marks=pytest.mark.exhaustive)])
def test_slurm_gives_the_bytes_of_a_local_run(tmp_path, whole):
    if not os.environ.get("CI") and (os.getuid() or not shutil.which("slurmctld")):
        pytest.skip("needs root, and Debian's slurm-wlm")
    local, cluster = tmp_path / "local", tmp_path / "cluster"
    for folder in (local, cluster):
        folder.mkdir()
        configure(folder, **SMALL | {"paths": 5000})
    targets = [CURVES, "results/pricing/tails.csv", *["results/pricing/agents.csv"] * whole]
    build(local, *targets)
    groups = ["--groups", "simulate=shards", "--group-components", "shards=2"]
    soon = ["--slurm-init-seconds-before-status-checks", "5"]  # jobs start at once here
    flags = ["--workflow-profile", "slurm", *soon, *groups, "--configfile", "my.yaml"]
    run = [*PMDP, "run", *(["all"] if whole else targets), *flags]
    printed = call([ROOT / "tests/slurm-cluster", *run], cluster) + logged(cluster)
    submitted = re.findall(r"has been submitted with SLURM jobid .*", printed)
    assert sum("shards" in each for each in submitted) == 1, printed  # two shards, in one group
    assert digests(local / "results").items() <= digests(cluster / "results").items()
    if whole:
        call([*PMDP, "verify"], cluster)


@pytest.mark.slow
@pytest.mark.parametrize("grouped", [True, pytest.param(False, marks=pytest.mark.exhaustive)])
def test_a_submission_that_slurm_refuses_is_reported_in_its_words(tmp_path, grouped):
    if not os.environ.get("CI") and (os.getuid() or not shutil.which("slurmctld")):
        pytest.skip("needs root, and Debian's slurm-wlm")
    flags = [*configure(tmp_path, **SMALL), "--workflow-profile", "slurm"]
    flags += ["--set-resources", "simulate:slurm_partition=nowhere"]
    flags += ["--slurm-init-seconds-before-status-checks", "1"]
    if grouped:
        flags += ["--groups", "simulate=shards", "--group-components", "shards=3"]
    printed = call([ROOT / "tests/slurm-cluster", *PMDP, "run", CURVES, *flags], tmp_path, status=1)
    assert "error: the job simulate pricing failed: SLURM sbatch failed" in printed
    assert "invalid partition" in printed
    assert "memory" not in printed


def test_the_slurm_profile_keeps_the_default_settings():
    default, slurm = (
        yaml.safe_load((ROOT / "profiles" / name / "config.yaml").read_text())
        for name in ("default", "slurm")
    )
    assert default.items() <= slurm.items()


def test_the_conda_file_installs_the_locked_versions():
    lock = (ROOT / "requirements.lock").read_text()
    assert "://" not in lock
    locked = dict(re.findall(r"^([\w.-]+)==(\S+)", lock, re.MULTILINE))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needed = [*project["dependencies"], *project["optional-dependencies"]["test"]]
    names = [re.match(r"[\w-]+", each)[0] for each in needed]
    pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"][-1]["pip"]
    pins = [f"{name}=={locked[name]}" for name in sorted(names)]
    assert pip == ["--constraint requirements.lock", *pins, "--editable ."]
