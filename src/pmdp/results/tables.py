"""The columns of the result tables, and the one function that reads a CSV file of results.

`store.py` writes them. Labels are written as text and stay text here, so that none needs parsing.
"""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pmdp.arrays import Floats
from pmdp.errors import InputError, located

Columns = dict[str, Floats]
LABELS = ("agent", "theta", "state", "action", "problem", "key", "claim", "verdict", "good")
_REGRET = ("t", "regret", "regret_se")
# By file: the columns that every release has written, in each form that the file takes.
STABLE_COLUMNS: dict[str, list[tuple[str, ...]]] = {
    "policies": [
        ("theta", "state", "action", "gain"),
        ("theta", "state", "action"),  # on a range with several unknowns
        ("low", "high", "state", "action"),  # on a range with one
    ],
    "curves": [("theta", *_REGRET, "posterior_error", "posterior_error_se")],
    "agents": [("agent", "theta", *_REGRET)],
    "bounds": [("theta", "regret_bound")],
    "least_regret": [("t", "floor", "optimum")],
    "range": [("agent", *_REGRET)],
    "claims": [("problem", "key", "claim", "verdict")],
}


def read_table(
    path: Path, *, text: Collection[str] = LABELS, forms: Sequence[Sequence[str]] = ()
) -> pd.DataFrame:
    """A result table. The columns in `text` stay text, and elsewhere an empty cell is NaN.

    With `forms`, each a list of columns, it is the first form that the file has, and whatever is
    not text must be a number. A text that looks like a formula keeps its apostrophe, so look for a
    label as `store.cell_text(label)`.
    """
    with located(path):
        try:
            columns: Sequence[str] = list(pd.read_csv(path, nrows=0).columns)
            types: dict[str, type] = {}
            if forms:
                columns = next((form for form in forms if set(form) <= set(columns)), forms[0])
                types = dict.fromkeys(columns, float)
            table = pd.read_csv(
                path,
                usecols=list(columns),
                dtype=types | {column: str for column in columns if column in text},
                keep_default_na=False,
                na_values={column: [""] for column in columns if column not in text},
            )
        except ValueError as error:
            raise InputError(f"is damaged: {' '.join(str(error).split())}") from None
        with path.open("rb") as file:
            file.seek(-1, 2)
            if file.read() != b"\n":
                raise InputError("is damaged: it was cut short")
    return table


def read_curves(path: Path, curves: int) -> Columns:
    """A file of equally long curves: `t` as (T,), and every other number as (curves, T)."""
    table = read_table(path).drop(columns=["theta", "agent"], errors="ignore")
    columns = {key: np.reshape(table[key].to_numpy(float), (curves, -1)) for key in table}
    return {**columns, "t": columns["t"][0]}
