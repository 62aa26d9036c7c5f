"""Get the restaurant's demand, which is published only inside the source archive of ddop.

pip fetches the archive, since it knows the user's mirror, proxy and certificates, and holds it
against a pinned hash. It would then fetch build tools and run the archive's `setup.py`, only to
learn its name and version. So it is told to fetch no tools, and finds `_BACKEND` in their place.
Nothing that was downloaded is run or installed: two tables are read out of the archive.
"""

import os
import subprocess
import sys
import tarfile
import tempfile
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from pmdp.errors import InputError
from pmdp.results.store import checksum

VERSION = "0.7.6"
SHA256 = "def7756324fae64e64f9318b195c1daa7c4141611543a16ba744daf3993a5da2"
_ARCHIVE = f"ddop-{VERSION}.tar.gz"
# `setuptools.build_meta:__legacy__` is what PEP 517 has pip ask about an archive like this one.
_BACKEND = """
import shutil
from pathlib import Path

class __legacy__:
    def prepare_metadata_for_build_wheel(metadata_directory, config_settings=None):
        Path(metadata_directory, "ddop.dist-info").mkdir()
        shutil.copy("PKG-INFO", Path(metadata_directory, "ddop.dist-info", "METADATA"))
        return "ddop.dist-info"
"""
_OR_OWN = "or name a file of your own as replay.file"


def restaurant_demand(goods: list[str]) -> list[pd.Series]:
    """The open days of YAZ."""
    with tempfile.TemporaryDirectory() as folder, tarfile.open(_download(Path(folder))) as archive:
        days, demand = (
            pd.read_csv(archive.extractfile(f"ddop-{VERSION}/ddop/datasets/data/{name}"))
            for name in ("yaz_data.csv", "yaz_target.csv")
        )
    table = demand.set_index(pd.to_datetime(days["date"]))[days["is_closed"].to_numpy() == 0]
    return [table[good] for good in goods]


def _download(folder: Path) -> Path:
    """The archive, in this empty folder."""
    (folder / "backend/setuptools").mkdir(parents=True)
    (folder / "backend/setuptools/__init__.py").touch()
    (folder / "backend/setuptools/build_meta.py").write_text(_BACKEND)
    (folder / "wanted.txt").write_text(f"ddop=={VERSION} --hash=sha256:{SHA256}\n")
    command = [
        *(_python_with_pip(folder), "-P", "-m", "pip", "download", "--dest", folder),
        *("--requirement", folder / "wanted.txt", "--require-hashes", "--no-deps"),
        *("--no-binary", "ddop", "--use-pep517", "--no-build-isolation"),
        *("--no-input", "--disable-pip-version-check"),
    ]
    path = [str(folder / "backend"), *filter(None, [os.environ.get("PYTHONPATH")])]
    # A user may have told pip to install only in a venv, but this installs nothing.
    if said := _failure(command, PYTHONPATH=os.pathsep.join(path), PIP_REQUIRE_VIRTUALENV="0"):
        if "DO NOT MATCH THE HASHES" not in said:
            raise InputError(
                f"pip could not get {_ARCHIVE}, which holds the restaurant's demand. It said: "
                f"{_cause(said)}. Mend that, {_OR_OWN}"
            )
    elif checksum(folder / _ARCHIVE) == SHA256:
        return folder / _ARCHIVE
    raise InputError(
        f"the {_ARCHIVE} that pip found is not the published one: its SHA-256 is not {SHA256}. "
        f"None of it was used. Check pip's index and cache, {_OR_OWN}"
    )


def _python_with_pip(folder: Path) -> str | Path:
    """This Python, or else that of a scratch venv, which gets the pip that comes with Python."""
    if find_spec("pip"):
        return sys.executable
    if said := _failure([sys.executable, "-P", "-m", "venv", folder / "venv"]):
        raise InputError(
            f"the restaurant's demand is fetched by pip, but {sys.executable} has no pip, and "
            f"could not make a venv that has: {_cause(said)}. Install pip there, {_OR_OWN}"
        )
    return folder / "venv/bin/python"


def _failure(command: list[str | Path], **settings: str) -> str:
    """What a command said, if it failed. That also goes into the job's log."""
    done = subprocess.run(
        command, env=os.environ | settings, capture_output=True, text=True, errors="replace"
    )
    if not done.returncode:
        return ""
    print(done.stdout, done.stderr)
    return done.stderr.strip() or done.stdout.strip() or f"exit status {done.returncode}"


def _cause(said: str) -> str:
    """If pip cannot connect, it only warns of that, and then says that there is no such version."""
    lines = said.splitlines()
    retries = [line.partition("broken by ")[2] for line in lines if "broken by " in line]
    errors = [line.removeprefix("ERROR: ") for line in lines if line.startswith("ERROR: ")]
    if retries:
        return f"no connection to its index, {retries[-1]}"
    return (errors or lines)[-1].strip().rstrip(".")
