"""Open a results folder from outside a build. It may be of any release, and may lack files."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

import pandas as pd

from pmdp.errors import InputError
from pmdp.problem.finite import FiniteProblem
from pmdp.results.manifest import (
    MANIFEST,
    PROBLEM_KEYS,
    Manifest,
    Settings,
    nearby,
    read_manifest,
    require_folder,
)
from pmdp.results.names import folder_name
from pmdp.results.outline import Outline, load_outline
from pmdp.results.range_result import RangeRecord
from pmdp.results.store import cell_text, checksum, load_solution
from pmdp.results.sweep import Sweep, read_sweep
from pmdp.results.tables import STABLE_COLUMNS, read_table

_SIGNS = ("policies.csv", "curves.csv", "range.csv")  # of a problem's folder
_READ = (
    "sweep.json",
    *(f"{stem}.csv" for stem in STABLE_COLUMNS),
    "solution.npz",
    "outline.npz",
    "range.json",
)


@dataclass(frozen=True)
class ResultsFolder:
    """What a build left in `folder`. A problem's `home` is the name of its folder in there."""

    folder: Path
    manifest: Manifest = field(default_factory=Manifest)  # empty if none describes the files
    note: str = ""  # why it is empty

    @classmethod
    def open(cls, folder: Path) -> "ResultsFolder":
        require_folder(folder)
        run = cls(folder, note=f"has no {MANIFEST}, which a whole build writes")
        if (folder / MANIFEST).exists():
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
            raise InputError(f"{folder}: holds no results{nearby(folder)}")
        return run

    @property
    def cases(self) -> dict[str, Settings]:
        """Each problem's settings, by name."""
        cases = {case["name"]: case for case in self.manifest.get("problems", ())}
        for name, given in self.manifest.get("config", {}).get("problems", {}).items():
            own = {key: x for key, x in given.items() if key not in PROBLEM_KEYS}
            cases.setdefault(name, given | {"settings": own})  # a range is in the config only
        return cases

    @property
    def problems(self) -> dict[str, str]:
        """Each problem's home, by name."""
        names = {folder_name(name): name for name in self.cases}
        homes = dict.fromkeys([*names, *sorted(each.name for each in self.folder.iterdir())])
        return {
            names.get(home, home): home
            for home in homes
            if any(self._has(f"{home}/{sign}") for sign in _SIGNS)
        }

    def claims(self) -> pd.DataFrame | None:
        """None if the run has no such file. A run that has only ranges has no rows."""
        return self._table("claims.csv")

    def tables(self, home: str, problem: FiniteProblem | None) -> dict[str, pd.DataFrame | None]:
        """The stable columns of a problem's tables, by stem, and None for a file that it lacks."""
        found = {}
        for stem in STABLE_COLUMNS:
            if stem == "claims":
                continue
            file = f"{home}/{stem}.csv"
            found[stem] = table = self._table(file)
            if table is None:
                continue
            if table.empty:
                raise InputError(f"{self.folder / file}: is damaged: it was cut short")
            if stem in ("curves", "agents") and not _is_whole(table, problem):
                raise InputError(f"{self.folder / file}: is damaged: rows are missing")
        return found

    def range_record(self, home: str) -> RangeRecord | None:
        file = f"{home}/range.json"
        if not self._has(file):
            return None
        try:
            record = dict(json.loads((self.folder / file).read_bytes()))
        except (TypeError, ValueError):
            record = {}
        if not record.keys() >= {"agents", "between", "intervals", "prior", "regret_constant"}:
            raise InputError(f"{self.folder / file}: is damaged")
        return cast(RangeRecord, record)

    def sweep(self, home: str) -> Sweep | None:
        file = f"{home}/sweep.json"
        return read_sweep(self.folder / file) if self._has(file) else None

    def problem(self, home: str) -> FiniteProblem | None:
        file = f"{home}/solution.npz"
        return load_solution(self.folder / file).problem if self._has(file) else None

    def outline(self, home: str) -> Outline | None:
        """That of a range."""
        file = f"{home}/outline.npz"
        return load_outline(self.folder / file) if self._has(file) else None

    def _table(self, file: str) -> pd.DataFrame | None:
        if not self._has(file):
            return None
        return read_table(self.folder / file, forms=STABLE_COLUMNS[Path(file).stem])

    def _has(self, file: str) -> bool:
        """A file that the manifest does not list was left by an earlier config."""
        listed = not self.manifest or file in self.manifest["checksums"]
        return listed and (self.folder / file).is_file()


def _is_whole(curves: pd.DataFrame, problem: FiniteProblem | None) -> bool:
    """Whether every parameter has a curve, and each curve reaches the same last step."""
    ends = curves.groupby([key for key in ("agent", "theta") if key in curves])["t"].max()
    thetas = set(map(cell_text, problem.thetas)) if problem else set()
    return ends.nunique() == 1 and thetas <= set(curves["theta"])
