"""Get the restaurant's demand, which is published inside the package ddop."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from pmdp.errors import InputError
from pmdp.results.store import checksum

PACKAGE = "ddop==0.7.6"
CHECKSUMS = {
    "yaz_data.csv": "fc857e32e4338817a7c184d157cd884f63866347d2efc02dd96c8cd2877d75d9",
    "yaz_target.csv": "961f9202379aacb941ccc480a9ca33d56682646518a70a78e6bdf361e306b657",
}


def restaurant_demand(goods: list[str]) -> list[pd.Series]:
    """The open days of YAZ. The package goes into a scratch folder, and is never imported."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-compile", "--quiet"]
        command += ["--disable-pip-version-check", "--no-input", "--target", folder, PACKAGE]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if done.returncode:
            print(done.stdout, done.stderr)
            raise InputError(
                f"pip could not get {PACKAGE}, which holds the restaurant's demand. Check the "
                "network, or name a file of your own as replay.file. pip said: "
                + done.stderr.strip().rpartition("\n")[2]
            )
        days, demand = (_checked(Path(folder, "ddop/datasets/data", name)) for name in CHECKSUMS)
    table = demand.set_index(pd.to_datetime(days["date"]))[days["is_closed"].to_numpy() == 0]
    return [table[good] for good in goods]


def _checked(path: Path) -> pd.DataFrame:
    if checksum(path) != CHECKSUMS[path.name]:
        raise InputError(f"{path.name} of {PACKAGE} is missing, or its checksum does not match")
    return pd.read_csv(path)
