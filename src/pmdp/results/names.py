"""A problem's name is the user's text. These make file names of it."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable
from urllib.parse import quote

from pmdp.errors import InputError

# What Snakemake would expand in a path, with no way to escape it: wildcards and path variables.
EXPANDED = re.compile(r"[{}]|<[a-z][a-z0-9_]*>")
BUILT_IN_PART = "built-in"  # the stem of the built-in agents' file; no `safe_name` has a hyphen
# What the results folder holds besides the problems. A problem may share the folder
# `counterexamples`, whose files lie in subfolders that no problem has.
_RESERVED = (
    "figures",
    "tables",
    "logs",
    "paper",
    "paper.pdf",
    "report.html",
    "report.ipynb",
    "report.json",
    "manifest.json",
    "check_certificate.py",
    "claims.csv",
    "statements.csv",
    "proof_rates.csv",
    "line_fits.csv",
    "cost.json",
    "summary.txt",
    "demand.csv",
    "profit.csv",
)


def folder_name(name: str) -> str:
    """The name itself, unless Snakemake would expand a part of it: that is percent-encoded."""
    return EXPANDED.sub(lambda found: quote(found[0]), name)


def shard_file(folder: str, paths: range) -> str:
    return f"{folder}/shards/{paths.start:012}-{paths.stop:012}.npz"


def shard_range(stem: str) -> range:
    """The paths of a shard, from its file's name."""
    return range(*map(int, stem.split("-")))


def shard_ranges(paths: int, size: int) -> list[range]:
    """The paths of each shard. Only the last one depends on `paths`."""
    return [range(paths)[first : first + size] for first in range(0, paths, size)]


def step_name(stage: str, name: str, *more: object) -> str:
    """A job's name in the manifest's timings, which `pmdp run` also takes as a target."""
    return "_".join([stage, safe_name(name), *map(str, more)])


def safe_name(name: str) -> str:
    """The name in letters, digits and underscores, with a digest if that changes it."""
    safe = re.sub(r"[^A-Za-z0-9_]", "_", name)
    return safe if safe == name else f"{safe}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def check_name(name: str, earlier: Iterable[str]) -> None:
    """Refuse a name that cannot have a folder of its own, on file systems that ignore case too."""
    if not name or name[0] in ".~" or "/" in name or not name.isprintable():
        raise InputError(
            "a problem's name is a folder inside the results folder, so it cannot be empty, "
            "begin with . or ~, or hold a slash or control characters"
        )
    if len(folder_name(name).encode()) > 100:
        raise InputError("a problem's name can be at most 100 bytes long")
    for other in (*_RESERVED, *earlier):
        if _folded(other) == _folded(name):
            raise InputError(f"the name collides with {other} in the results folder")


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", folder_name(name)).casefold()
