"""Open a results folder from outside a build. It may be of any release, and may lack files."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from pmdp.errors import InputError, located
from pmdp.problem.finite import FiniteProblem
from pmdp.results.manifest import PROBLEM_KEYS, VERSION
from pmdp.results.names import folder_name
from pmdp.results.store import checksum, load_solution
from pmdp.runtime.atomic import record_checksum

_SIGNS = ("policies.csv", "curves.csv", "range.csv")  # of a problem's folder
_READ = (
    *_SIGNS,
    *("agents.csv", "bounds.csv", "least_regret.csv", "solution.npz", "range.json", "claims.csv"),
)
_TEXT = ("agent", "theta", "state", "action", "problem", "key", "claim", "verdict")


def require_folder(results: Path) -> None:
    """Refuse what is no folder, and name the results folders that can be seen from there."""
    if not results.is_dir():
        cause = "is a file, not a results folder" if results.exists() else "there is no such folder"
        raise InputError(f"{results}: {cause}{_others(results)}")


def _others(results: Path) -> str:
    places = dict.fromkeys([results, results.parent, Path()])
    found = dict.fromkeys(
        str(file.parent) for place in places for file in sorted(place.glob("*/manifest.json"))
    )
    shown = [*found][:10] + ["…"] * (len(found) > 10)
    return f". These are results folders: {', '.join(shown)}" if found else ""


def read_manifest(results: Path) -> dict[str, Any]:
    require_folder(results)
    path = results / "manifest.json"
    try:
        manifest = dict(json.loads(path.read_bytes()))
        if manifest["version"] != VERSION:
            raise InputError(
                f"{path}: has format version {manifest['version']!r}; this release reads {VERSION}"
            )
        if manifest.pop("checksum") == record_checksum(manifest):
            return manifest
    except FileNotFoundError:
        raise InputError(
            f"{path}: there is no such file; it is written when a build ends{_others(results)}"
        ) from None
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(f"{path}: is damaged, or was changed after it was written")


@dataclass(frozen=True)
class ResultsFolder:
    """What a build left in `folder`."""

    folder: Path
    manifest: dict[str, Any] = field(default_factory=dict)  # empty if none describes the files
    note: str = ""  # why it is empty

    @classmethod
    def open(cls, folder: Path) -> "ResultsFolder":
        require_folder(folder)
        run = cls(folder, note="has no manifest.json, which a whole build writes")
        if (folder / "manifest.json").exists():
            manifest = read_manifest(folder)
            changed = manifest.get("out_of_date") or [
                file
                for file, digest in manifest["checksums"].items()
                if Path(file).name in _READ and checksum(folder / file) not in (None, digest)
            ]
            note = f"has files that its manifest does not describe, such as {min(changed or [''])}"
            run = cls(folder, note=note) if changed else cls(folder, manifest)
        if "replay" in (run.manifest.get("config") or ()):
            raise InputError(f"{folder}: holds a case study, which compare does not read")
        if not run.problems:
            raise InputError(f"{folder}: holds no results{_others(folder)}")
        return run

    @property
    def cases(self) -> dict[str, dict[str, Any]]:
        """Each problem's settings, by name."""
        cases = {case["name"]: case for case in self.manifest.get("problems", ())}
        for name, given in self.manifest.get("config", {}).get("problems", {}).items():
            own = {key: x for key, x in given.items() if key not in PROBLEM_KEYS}
            cases.setdefault(name, given | {"settings": own})  # a range is in the config only
        return cases

    @property
    def problems(self) -> dict[str, str]:
        """Each problem's folder, by name."""
        names = {folder_name(name): name for name in self.cases}
        homes = dict.fromkeys([*names, *sorted(each.name for each in self.folder.iterdir())])
        return {
            names.get(home, home): home
            for home in homes
            if any(self._has(f"{home}/{sign}") for sign in _SIGNS)
        }

    def table(self, file: str, *forms: Sequence[str]) -> pd.DataFrame | None:
        """The first of `forms`, each a list of columns, that a CSV file has. Labels stay text.

        None if the run has no such file.
        """
        if not self._has(file):
            return None
        path = self.folder / file
        with located(path):
            try:
                header = set(pd.read_csv(path, nrows=0).columns)
                columns = next((form for form in forms if header >= set(form)), forms[0])
                table = pd.read_csv(
                    path,
                    usecols=list(columns),
                    dtype={column: str if column in _TEXT else float for column in columns},
                    keep_default_na=False,
                    na_values={column: [""] for column in columns if column not in _TEXT},
                )
            except ValueError as error:
                raise InputError(f"is damaged: {' '.join(str(error).split())}") from None
            # A run that has only ranges has no claims.
            if (table.empty and file != "claims.csv") or not path.read_bytes().endswith(b"\n"):
                raise InputError("is damaged: it was cut short")
        return table

    def record(self, file: str, *keys: str) -> dict[str, Any]:
        """Those keys of a JSON file. Empty if the run has no such file."""
        if not self._has(file):
            return {}
        try:
            record = json.loads((self.folder / file).read_bytes())
            return {key: record[key] for key in keys}
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{self.folder / file}: is damaged") from None

    def problem(self, home: str) -> FiniteProblem | None:
        file = f"{home}/solution.npz"
        return load_solution(self.folder / file).problem if self._has(file) else None

    def _has(self, file: str) -> bool:
        """A file that the manifest does not list was left by an earlier config."""
        listed = not self.manifest or file in self.manifest["checksums"]
        return listed and (self.folder / file).is_file()
