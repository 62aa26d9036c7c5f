"""Prove a run's certificates again. The checker is the installed one, never the folder's copy."""

import json
from pathlib import Path

import pandas as pd

from pmdp.claims.proved import tables_text
from pmdp.errors import InputError
from pmdp.results.manifest import Manifest
from pmdp.results.names import folder_name
from pmdp.results.proved import EXACT, read_proved, run_checker
from pmdp.results.tables import read_table

_CONSTANTS = ["a", "b", "regret_bound"]


def prove_again(results: Path, manifest: Manifest) -> tuple[bool, list[str]]:
    """Whether all is proved that the results say was, and what to tell the user."""
    tables, faults = {}, []
    for case in manifest["problems"]:
        folder = folder_name(case["name"])
        if f"{folder}/certificate.json" not in manifest["checksums"]:
            continue
        try:
            tables[case["name"]] = _checked(results / folder)
        except InputError as error:
            faults.append(f"FAILED: {error}")
    if faults:
        return False, faults
    if tables:
        return True, [f"Certificates: {tables_text(tables)}"]
    if manifest["problems"]:
        return True, ["Certificates: there are none; any bound was checked in floating point only."]
    return True, []


def _checked(folder: Path) -> pd.DataFrame:
    """What the checker proves now. It must be about the published bounds, and no less than then."""
    path = folder / "certificate.json"
    found, recorded = run_checker(path), read_proved(folder)
    file = json.loads(path.read_bytes())
    for name, part in (("bounds.csv", file), ("other_bounds.csv", file.get("other"))):
        cells = read_table(folder / name, text=_CONSTANTS, forms=[_CONSTANTS])[_CONSTANTS]
        claimed = (
            [[_cell(row[key]) for key in _CONSTANTS] for row in part["bounds"]] if part else []
        )
        if cells.to_numpy().tolist() != claimed:
            raise InputError(f"{path} does not hold the claims of {name}")
    if len(found) != len(recorded):
        raise InputError(f"{folder / 'proved.csv'} does not list the claims of {path.name}")
    lost = found[(found["arithmetic"] != EXACT) & (recorded["arithmetic"] == EXACT)]
    if len(lost):
        raise InputError(f"{path} has {len(lost)} claim(s) not proved: {lost['reason'].iloc[0]}")
    return found


def _cell(value: object) -> str:
    """A constant as `bounds.csv` has it: with the same digits as in JSON."""
    return "" if value is None else repr(value)
