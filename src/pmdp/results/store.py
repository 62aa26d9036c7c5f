"""The stored formats: solutions and shards as `.npz` with a JSON header, and tables as CSV.

An archive names its kind, its format version and what it was made from, and carries a checksum of
its contents. Pickles are refused, so loading one executes no code.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pmdp.arrays import Floats
from pmdp.errors import InputError, located
from pmdp.problem.finite import ARRAY_FIELDS, LABEL_FIELDS, FiniteProblem
from pmdp.runtime.atomic import replacing, write_text
from pmdp.solver.solution import SOLUTION_FIELDS, Solution
from pmdp.text.labels import Label, as_label, label_text

if TYPE_CHECKING:
    import pandas as pd

Arrays = dict[str, np.ndarray]
# Version 2 adds unseen rewards, and 3 rewards in bins. A file takes the lowest that can hold it.
VERSION = 3
_MEANS = "unseen_reward"  # the stored name of `given_means`
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def save_solution(path: Path, solution: Solution) -> None:
    problem = solution.problem
    header = {field: getattr(problem, field) for field in (*LABEL_FIELDS, "start")}
    arrays = {field: getattr(problem, field) for field in ARRAY_FIELDS}
    arrays |= {field: getattr(solution, field) for field in SOLUTION_FIELDS}
    if problem.untidied:
        header["untidied"] = problem.untidied
    if problem.given_means is not None:
        header["version"] = 3 if problem.rewards_seen else 2
        arrays[_MEANS] = problem.given_means
    save_archive(path, "solution", header, arrays)


def load_solution(path: Path) -> Solution:
    header, arrays = load_archive(path, "solution")
    labels: dict[str, Any] = {field: as_label(header[field]) for field in LABEL_FIELDS}
    labels["untidied"] = as_label(header.get("untidied", ())) or None
    tables: dict[str, Any] = {field: arrays[field] for field in ARRAY_FIELDS}
    tables["table"] = tables.pop("probability")
    tables["given_means"] = arrays.get(_MEANS)
    problem = FiniteProblem(**labels, start=header["start"], **tables)
    return Solution(problem, *(arrays[field] for field in SOLUTION_FIELDS))


def save_shard(path: Path, identity: Mapping[str, object], sums: Floats) -> None:
    """Store (K, horizon, COLUMNS) sums. `identity` says which paths of what they are."""
    save_archive(path, "shard", identity, {"sums": sums})


def load_shard(path: Path, identity: Mapping[str, object]) -> Floats:
    """The sums of a shard, which must be whole and must be the one asked for."""
    header, arrays = load_archive(path, "shard")
    for key, value in identity.items():
        if header.get(key) != value:
            raise InputError(
                f"{path}: is the wrong shard: its {key} is {header.get(key)}, not {value}; "
                "rebuild it with -R simulate"
            )
    return arrays["sums"]


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write floats in full, and text so that no spreadsheet takes it for a formula."""
    table = table.copy()
    for column in table.columns:
        if column in ("theta", "state", "action") or table[column].dtype.kind not in "fiu":
            table[column] = [cell_text(value) for value in table[column].tolist()]
        elif table[column].dtype == np.float64:  # Python prints the same digits faster than NumPy
            table[column] = table[column].astype(object)
    with replacing(path) as file:
        table.to_csv(file, index=False, lineterminator="\n", encoding="utf-8")


def write_json(path: Path, record: object) -> None:
    write_text(path, json.dumps(record, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def checksum(path: Path) -> str | None:
    """The SHA-256 of a file, or None if there is no such file."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (FileNotFoundError, NotADirectoryError):
        return None


def cell_text(value: Label) -> str:
    """A label as a CSV file has it."""
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return label_text(value)


def save_archive(path: Path, kind: str, header: Mapping[str, object], arrays: Arrays) -> None:
    text = json.dumps({"kind": kind, "version": 1, **header}, sort_keys=True)
    stored: dict[str, Any] = {"header": np.array(text), **arrays}
    with replacing(path) as file:
        np.savez(file, checksum=np.array(arrays_digest(stored)), **stored)


def load_archive(path: Path, kind: str) -> tuple[dict[str, Any], Arrays]:
    with located(path), path.open("rb") as file:
        try:
            arrays = dict(np.load(file, allow_pickle=False))
            header = dict(json.loads(str(arrays["header"])))
        except MemoryError:
            raise
        except Exception:  # zipfile, zlib and NumPy have a dozen ways to say so
            raise InputError(f"is damaged, or is not a {kind}") from None
        if header.get("kind") != kind:
            raise InputError(f"is not a {kind}")
        if header.get("version") not in range(1, VERSION + 1):
            raise InputError(
                f"has format version {header.get('version')!r}; this release reads 1 to {VERSION}"
            )
        if str(arrays.pop("checksum", None)) != arrays_digest(arrays):
            raise InputError("was changed after it was written: its checksum does not match")
    return header, arrays


def arrays_digest(arrays: Arrays) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(f"{name} {arrays[name].dtype.str} {arrays[name].shape}".encode())
        digest.update(np.ascontiguousarray(arrays[name]).data)
    return digest.hexdigest()
