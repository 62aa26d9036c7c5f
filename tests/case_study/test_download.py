"""The download, through the real pip, from a folder with an archive that we make."""

import io
import os
import subprocess
import sys
import tarfile

import pandas as pd
import pytest
from commands import PMDP, ROOT, call

import pmdp
from pmdp.case_study import download
from pmdp.results.store import checksum

pytestmark = pytest.mark.slow


@pytest.fixture
def archive(tmp_path, monkeypatch):
    """Like ddop's, with a build script that leaves a mark. pip sees it, and no index."""
    files = {
        "PKG-INFO": "Metadata-Version: 2.1\nName: ddop\nVersion: 0.7.6\n",
        "setup.py": f"open({str(tmp_path / 'it ran')!r}, 'w')",
        "ddop/datasets/data/yaz_data.csv": "date,is_closed\n2015-01-01,1\n2015-01-02,0\n",
        "ddop/datasets/data/yaz_target.csv": "fish,lamb\n0,0\n4,30\n",
    }
    with tarfile.open(path := tmp_path / "ddop-0.7.6.tar.gz", "w:gz") as made:
        for name, text in files.items():
            member = tarfile.TarInfo(f"ddop-0.7.6/{name}")
            member.size = len(text.encode())
            made.addfile(member, io.BytesIO(text.encode()))
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", tmp_path.as_uri())
    yield path
    assert not (tmp_path / "it ran").exists()


@pytest.mark.parametrize("has_pip", [True, False])
def test_the_tables_are_read_and_no_build_script_runs(archive, monkeypatch, has_pip):
    monkeypatch.setattr(download, "SHA256", checksum(archive))
    for name, value in {"USER": "1", "ONLY_BINARY": ":all:", "REQUIRE_VIRTUALENV": "1"}.items():
        monkeypatch.setenv(f"PIP_{name}", value)
    if not has_pip:
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", archive.parent], check=True)
        monkeypatch.setattr(sys, "executable", str(archive.parent / "bin/python"))
        monkeypatch.setattr(download, "find_spec", lambda _: None)
    [lamb] = download.restaurant_demand(["lamb"])
    assert lamb.to_dict() == {pd.Timestamp("2015-01-02"): 30}


def test_another_archive_of_that_name_is_refused(archive):
    with pytest.raises(pmdp.InputError, match="is not the published one"):
        download.restaurant_demand(["fish"])


def test_a_failure_is_given_in_pips_words(archive):
    archive.unlink()
    with pytest.raises(pmdp.InputError, match="It said: No matching distribution found for ddop"):
        download.restaurant_demand(["fish"])


def test_a_python_that_cannot_get_pip_is_named(archive, monkeypatch):
    (python := archive.with_name("python")).write_text("#!/bin/sh\necho no ensurepip; exit 1\n")
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    monkeypatch.setattr(download, "find_spec", lambda _: None)
    with pytest.raises(pmdp.InputError, match=r"python has no pip, .*: no ensurepip\. Install"):
        download.restaurant_demand(["fish"])


@pytest.mark.exhaustive
def test_the_restaurants_demand_is_fetched(tmp_path):
    target = "results-restaurant/demand.csv"
    call([*PMDP, "run", target, "--configfile", ROOT / "config/restaurant.yaml"], tmp_path)
    assert pd.read_csv(tmp_path / target).groupby("good").size().tolist() == [760] * 7
