"""`proved.csv`: which of a certificate's claims the installed checker proves, and if not, why."""

import json
from pathlib import Path

import pandas as pd

from pmdp.audit import check_certificate
from pmdp.errors import InputError
from pmdp.results.tables import read_table
from pmdp.text.labels import as_label

EXACT, FLOATING = "exact", "floating point"
_COLUMNS = ["claim", "likelihood", "theta", "arithmetic", "reason"]


def run_checker(path: Path) -> pd.DataFrame:
    """The rows of `proved.csv` for a certificate: one for each policy, rate and ceiling in it."""
    try:
        file = check_certificate.read(path)
        verdicts = check_certificate.check(file)
        verdicts = [("policy", "", k, "") for k in range(len(file["thetas"]))] + verdicts
    except check_certificate.Unreadable as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    except check_certificate.NotProved as fault:
        verdicts = _all_unproved(path, str(fault))
    thetas = json.loads(path.read_bytes())["thetas"]
    rows = [
        (claim, likelihood, as_label(thetas[k]), FLOATING if why else EXACT, why)
        for claim, likelihood, k, why in verdicts
    ]
    return pd.DataFrame(rows, columns=_COLUMNS, dtype=object)


def read_proved(folder: Path) -> pd.DataFrame:
    """The `proved.csv` of a problem's folder. Every column is text."""
    return read_table(folder / "proved.csv", text=_COLUMNS)


def _all_unproved(path: Path, why: str) -> list[check_certificate.Verdict]:
    """Without the law or the optimal policies, none of the claims is proved."""
    file = json.loads(path.read_bytes())
    verdicts = [("policy", "", k, why) for k in range(len(file["thetas"]))]
    for part in (file, file["other"]):
        for k, row in enumerate(part["bounds"]):
            for claim, key in (("rate", "b"), ("regret_bound", "regret_bound")):
                if row[key] is not None:
                    verdicts.append((claim, part["likelihood"], k, why))
    return verdicts
