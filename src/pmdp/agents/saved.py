"""The file in which a sampler is saved: JSON, with a version, a checksum and the problem's digests.

Version 2 adds an agent and its memory, and version 3 a range. A file takes the lowest that it can.
"""

import hashlib
import json
import os
from typing import Any

import numpy as np

from pmdp.arrays import Floats
from pmdp.errors import InputError
from pmdp.problem.base import Problem, require_problem
from pmdp.problem.finite import as_finite
from pmdp.problem.range_problem import RangeProblem
from pmdp.problem.table import identity
from pmdp.readers.textfile import read_text
from pmdp.runtime.atomic import record_checksum, write_text
from pmdp.text.labels import Label, label_text

_FORMAT = "thompson-pmdp sampler"
_VERSIONS = (1, 2, 3)


def write_saved(path: str | os.PathLike[str], problem: Problem, fields: dict[str, Any]) -> None:
    """An earlier file stays whole until the new one is."""
    version = 3 if "range" in fields else 2 if "agent" in fields else 1
    saved = {"format": _FORMAT, "version": version, "problem": _signature(problem), **fields}
    write_text(path, json.dumps({**saved, "checksum": record_checksum(saved)}) + "\n")


def read_saved(path: str | os.PathLike[str], problem: Problem) -> dict[str, Any]:
    """The fields of a whole, unchanged file that was saved for `problem`."""
    require_problem(problem)
    try:
        saved = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"is not a whole saved sampler: {error}") from None
    if not isinstance(saved, dict) or saved.get("format") != _FORMAT:
        raise InputError("is not a saved sampler")
    if (version := saved.get("version")) not in _VERSIONS:
        raise InputError(f"has format version {version!r}; this release reads 1 to {_VERSIONS[-1]}")
    if saved.pop("checksum", None) != record_checksum(saved):
        raise InputError("was changed after it was saved: its checksum does not match")
    signature = _signature(problem)
    for part in (*signature, "mean rewards"):
        if saved["problem"].get(part) != signature.get(part):
            raise InputError(f"was saved for a different problem: the {part} differ")
    return saved


def _signature(problem: Problem) -> dict[str, str]:
    """Digests of the problem. Part of the saved format, so it must never change within a version.

    Numbers are rounded to 24 bits, so the last digit of an `exp` on another processor is ignored.
    A range is known by its outline, and by the deciles of its prior.
    """

    def rounded(values: Floats) -> bytes:
        mantissa, exponent = np.frexp(values)
        return np.ldexp(np.rint(mantissa * 2**24), exponent - 24).astype("<f8").tobytes()

    def texts(labels: tuple[Label, ...]) -> bytes:
        return json.dumps([label_text(label) for label in labels]).encode()

    prior = problem.deciles if isinstance(problem, RangeProblem) else as_finite(problem).prior
    problem = problem.outline
    moves = np.r_[problem.pair_state, problem.pair_action, problem.offsets, problem.next_state]
    thetas, states, actions = problem.given_labels
    parts = {
        "parameters": texts(thetas),
        "states": texts(states),
        "actions": texts(actions),
        "possible moves": moves.astype("<i8").tobytes(),
        "rewards": rounded(problem.reward),
        "probabilities": rounded(identity(problem.table)),
        "prior weights": rounded(prior),
    }
    if problem.given_means is not None:
        parts["mean rewards"] = rounded(problem.given_means)
    return {part: hashlib.sha256(data).hexdigest()[:32] for part, data in parts.items()}
