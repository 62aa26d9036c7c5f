"""`manifest.json`: where the results came from, and a checksum of each."""

import json
from pathlib import Path
from typing import Any, TypedDict

from pmdp.errors import InputError
from pmdp.results.store import write_json
from pmdp.runtime.atomic import record_checksum

VERSION = 1
MANIFEST = "manifest.json"
# The keys of a problem in a config that are not settings of its model.
PROBLEM_KEYS = ("model", "paths", "horizon", "likelihood", "highlight", "control_for", "sweep")
_MOST_FOLDERS = 10  # that a message names

Settings = dict[str, Any]  # a config or a problem's part of it, as JSON


class Manifest(TypedDict, total=False):
    """Earlier releases wrote fewer keys."""

    version: int
    created: str
    commit: str | None
    config: Settings  # null, if any file is out of date
    problems: list[Settings]  # those with a list of parameters
    agent_digests: dict[str, str]
    out_of_date: list[str]
    packages: dict[str, str | None]
    processor: str
    timings: dict[str, dict[str, float]]
    checksums: dict[str, str]


def write_manifest(results: Path, facts: dict[str, object]) -> None:
    """`facts` has the keys of a `Manifest`, but for the version."""
    record = {"version": VERSION, **facts}
    write_json(results / MANIFEST, {**record, "checksum": record_checksum(record)})


def read_manifest(results: Path) -> Manifest:
    require_folder(results)
    path = results / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["version"] != VERSION:
            raise InputError(
                f"{path}: has format version {manifest['version']!r}; this release reads {VERSION}"
            )
        if manifest.pop("checksum") == record_checksum(manifest):
            return manifest
    except FileNotFoundError:
        raise InputError(
            f"{path}: there is no such file; it is written when a build ends{nearby(results)}"
        ) from None
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(f"{path}: is damaged, or was changed after it was written")


def require_folder(results: Path) -> None:
    """Refuse what is no folder."""
    if not results.is_dir():
        cause = "is a file, not a results folder" if results.exists() else "there is no such folder"
        raise InputError(f"{results}: {cause}{nearby(results)}")


def nearby(results: Path) -> str:
    """The end of a message: the results folders that can be seen from a wrong path."""
    places = dict.fromkeys([results, results.parent, Path()])
    files = (file for place in places for file in sorted(place.glob(f"*/{MANIFEST}")))
    found = list(dict.fromkeys(str(file.parent) for file in files))
    if not found:
        return ""
    if len(found) > _MOST_FOLDERS:
        found[_MOST_FOLDERS:] = ["…"]
    return f". These are results folders: {', '.join(found)}"
