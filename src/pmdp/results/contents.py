"""`report.json`: what the report is about, so that its notebook runs wherever the folder is."""

import json
from pathlib import Path, PurePath
from typing import TypedDict

from pmdp.errors import InputError
from pmdp.results.manifest import Settings
from pmdp.results.reading import Described
from pmdp.results.store import write_json

_VERSION = 1
_FILE = "report.json"


class Caption(TypedDict):
    text: str
    data: list[str]  # the files that the figure shows, relative to the results
    rule: str
    module: str  # that draws it


class Contents(TypedDict):
    cases: Described
    ranges: Described
    agents: list[str]
    sweeps: list[str]  # the problems that have one
    figures: dict[str, Caption]  # by name


def write_contents(results: Path, contents: Contents) -> None:
    problems = {key: list(map(_portable, contents[key])) for key in ("cases", "ranges")}
    write_json(results / _FILE, {"version": _VERSION, **contents, **problems})


def read_contents(results: Path) -> Contents:
    path = results / _FILE
    try:
        contents = json.loads(path.read_bytes())
        version = contents["version"]
    except FileNotFoundError:
        raise InputError(
            f"{path}: there is no such file; run the notebook in the results folder of a build"
        ) from None
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: is damaged") from None
    if version != _VERSION:
        raise InputError(f"{path}: has format version {version!r}; this release reads {_VERSION}")
    return contents


def _portable(case: Settings) -> Settings:
    """Without the folder of a model's file, which means nothing on another machine."""
    settings = case["settings"]
    if "file" not in settings:
        return case
    return case | {"settings": settings | {"file": PurePath(settings["file"]).name}}
