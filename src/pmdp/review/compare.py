"""`pmdp compare`: what differs between two results folders, beyond sampling error?"""

import json
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from pmdp.claims.agreement import FALSE_ALARM, critical_value
from pmdp.models.catalogue import BUILT_IN, defaults
from pmdp.results.claim import INCONCLUSIVE
from pmdp.results.folder import ResultsFolder
from pmdp.results.manifest import Settings
from pmdp.results.sweep import Sweep
from pmdp.review.changes import (
    Change,
    Changes,
    NumberChange,
    Place,
    PolicyChange,
    SettingChange,
    VerdictChange,
)
from pmdp.review.key_numbers import ESTIMATE, EXACT, KeyNumbers, Value

_Pair = tuple[Place, Value | None, Value | None]  # where a number is, and its two values
_VERSION = 1
_SAMPLING = ("paths", "agent_paths", "long_paths", "long_horizon", "exact_horizon")
_OWN_CHECKS = ("agreement", "under_certificates")  # tests with false alarms of their own
# Relative differences that rounding explains. The kernel and the optimum have seven digits.
_ROUNDING = {"gain": 1e-9, "regret_constant": 1e-3, "range_stall": 1e-3}
_USUAL_ROUNDING = 1e-6
_LEAST_PATHS = 30  # fewer can all go wrong, or all go right, and then show no spread
_SAME_CUT = 1e-6  # of the width of a range


def compare(old: Path, new: Path) -> Changes:
    """Everything that `pmdp compare --json` prints."""
    runs = ResultsFolder.open(old), ResultsFolder.open(new)
    notes = [f"{run.folder} {run.note}, so settings are not compared." for run in runs if run.note]
    settings = list(_run_settings(*runs))
    policies: list[PolicyChange] = []
    pairs: list[_Pair] = []
    unchecked = []
    homes = [run.problems for run in runs]
    shared = [name for name in homes[0] if name in homes[1]]
    for run, names in zip(runs, homes, strict=True):
        if alone := [name for name in names if name not in shared]:
            notes.append(f"Only {run.folder} has {', '.join(alone)}.")
    for name in shared:
        sides = [KeyNumbers(run, name, each[name]) for run, each in zip(runs, homes, strict=True)]
        settings += _problem_settings(*sides)
        policies += _policies(*sides)
        pairs += _paired_values(*sides)
        sweeps = [run.sweep(each[name]) for run, each in zip(runs, homes, strict=True)]
        if all(run.manifest for run in runs):
            settings += _setting(name, "sweep", [*map(_swept, sweeps)], counts=True)
        elif _swept(sweeps[0]) != _swept(sweeps[1]):
            notes.append(f"The sweeps of {name} differ; only the values of both are compared.")
        pairs += _sweep_values(name, sweeps, sides)
        notes += _missing(*sides)
        if doubt := _doubt(*sides):
            unchecked.append(name)
            notes.append(doubt)
    verdicts, numbers = list(_verdicts(*runs)), _judged(pairs)
    every: list[Change] = [*settings, *verdicts, *policies, *numbers]
    return Changes(
        version=_VERSION,
        old=str(old),
        new=str(new),
        differs=any(row["differs"] for row in every) or not shared,
        false_alarm_rate=FALSE_ALARM,
        settings=settings,
        verdicts=verdicts,
        policies=policies,
        numbers=numbers,
        notes=list(dict.fromkeys(notes)),
        unchecked_models=unchecked,
    )


def _setting(
    problem: str | None, key: str, values: Sequence[object], counts: bool
) -> Iterator[SettingChange]:
    old, new = values
    if old != new:
        yield SettingChange(problem=problem, key=key, old=old, new=new, differs=counts)


def _run_settings(*runs: ResultsFolder) -> Iterator[SettingChange]:
    if not all(run.manifest for run in runs):
        return
    configs = [run.manifest["config"] for run in runs]
    yield from _setting(None, "seed", [each["seed"] for each in configs], counts=False)
    yield from _setting(None, "run", [sorted(each["run"]) for each in configs], counts=True)
    # The first release compared no agents by default, and had no such key then.
    recorded = all("agents" in each for each in configs)
    yield from _setting(None, "agents", [*map(_rivals, configs)], counts=recorded)
    old, new = (run.manifest.get("agent_digests", {}) for run in runs)
    for name in (name for name in old if name in new):  # the numbers say whether an edit matters
        yield from _setting(None, f"code of the agent {name}", [old[name], new[name]], counts=False)


def _rivals(config: Settings) -> list[str]:
    names = {x if isinstance(x, str) else x["name"] for x in config.get("agents", ())}
    return sorted(names - {"thompson"})


def _problem_settings(*sides: KeyNumbers) -> Iterator[SettingChange]:
    name, cases = sides[0].name, [side.case for side in sides]
    yield from _model_changes(*sides)
    for key in ("likelihood", "horizon", *_SAMPLING):
        if all(key in case for case in cases):
            yield from _setting(name, key, [x[key] for x in cases], counts=key not in _SAMPLING)


def _model_changes(old: KeyNumbers, new: KeyNumbers) -> list[SettingChange]:
    """Its settings that differ; and if none of them counts, what shows an edit to its file."""
    name, before, after = old.name, old.outline, new.outline
    same = bool(before and after and before.matches(after))
    rows: list[SettingChange] = []
    for key, values in _model_settings(old.case, new.case).items():
        # The outline of a range has only some values of θ, so it excuses only a file's move.
        excused = same and (old.problem is not None or key == "file")
        rows += _setting(name, key, values, counts=not excused)
    if any(row["differs"] for row in rows):
        return rows
    if before and after and same:  # the numbers say whether such an edit matters
        rows += _setting(name, "checksum of its file", [before.file, after.file], counts=False)
    elif before and after:
        rows += _setting(name, "digest of the model", [before.digest, after.digest], counts=True)
    elif old.range_record and new.range_record:
        records = old.range_record, new.range_record
        rows += _setting(name, "ends of the range", [x["between"] for x in records], counts=True)
        rows += _setting(name, "prior", [x["prior"] for x in records], counts=True)
    elif (old.problem and new.range_record) or (old.range_record and new.problem):
        kinds = ["a list" if side.problem else "a range" for side in (old, new)]
        rows += _setting(name, "thetas", kinds, counts=True)
    return rows


def _model_settings(*cases: Settings) -> dict[str, list[object]]:
    """Each setting's value in both runs, as far as their manifests tell."""
    if not all(cases):
        return {}
    models = [case["model"] for case in cases]
    if models[0] != models[1]:
        return {"model": models}
    usual = defaults(models[0])
    keys = [*usual, *cases[0]["settings"], *cases[1]["settings"]]
    return {
        key: [_as_json(case["settings"].get(key, usual.get(key))) for case in cases] for key in keys
    }


def _doubt(old: KeyNumbers, new: KeyNumbers) -> str:
    """Why a change of the model might go unseen, if it might. Settings define a built-in one."""
    sides = [side for side in (old, new) if side.case.get("model") not in BUILT_IN]
    if lacking := [str(side.run.folder) for side in sides if side.outline is None]:
        return (
            f"The model of {old.name} is not stored in {' or '.join(lacking)}, so an edit to it "
            "shows only if it changes a policy or a number below. Older releases stored none on "
            "a range; build the folder again to store it."
        )
    before, after = old.outline, new.outline
    if before and after and before.file != after.file and before.matches(after):
        return (
            f"The file of {old.name} was edited. Its law is the same at the evenly spaced values "
            "of θ that are stored, so a change between them shows only in a policy or a number."
        )
    return ""


def _as_json(value: object) -> object:
    return [_as_json(each) for each in value] if isinstance(value, list | tuple) else value


def _verdicts(*runs: ResultsFolder) -> Iterator[VerdictChange]:
    old, new = (run.claims() for run in runs)
    if old is None or new is None:
        return
    both = old.merge(new, on=["problem", "key"], suffixes=("_old", ""))
    for row in both[both["verdict_old"] != both["verdict"]].itertuples():
        # More paths, or a later release, can settle a verdict without contradicting the other run.
        counts = INCONCLUSIVE not in (row.verdict_old, row.verdict) and row.key not in _OWN_CHECKS
        yield VerdictChange(
            problem=row.problem,
            key=row.key,
            claim=row.claim,
            old=row.verdict_old,
            new=row.verdict,
            differs=counts,
        )


def _policies(old: KeyNumbers, new: KeyNumbers) -> Iterator[PolicyChange]:
    """For each parameter and change of action, the states that have that change."""
    before, after = old.tables["policies"], new.tables["policies"]
    if before is None or after is None:
        return
    if "low" in before or "low" in after:
        places = _places(before, after)
        before, after = (_policies_at(places, x) if "low" in x else x for x in (before, after))
    both = pd.merge(before, after, on=["theta", "state"])
    changed = both[both["action_x"] != both["action_y"]]
    for (theta, was, now), rows in changed.groupby(["theta", "action_x", "action_y"], sort=False):
        states = rows["state"].tolist()
        yield PolicyChange(
            problem=old.name, theta=theta, states=states, old=was, new=now, differs=True
        )


def _places(*policies: pd.DataFrame) -> dict[str, float]:
    """Where to compare a range's policies: at a list's values, or between the cuts of both."""
    for table in policies:
        if "theta" in table:
            thetas = table["theta"].unique()
            return dict(zip(thetas, pd.to_numeric(thetas, errors="coerce"), strict=True))
    edges = np.unique([x for table in policies for x in (*table["low"], *table["high"])])
    pieces = [(a, b) for a, b in pairwise(edges) if b - a > _SAME_CUT * np.ptp(edges)]
    return {f"{a:.7g} to {b:.7g}": (a + b) / 2 for a, b in pieces}


def _policies_at(places: dict[str, float], policies: pd.DataFrame) -> pd.DataFrame:
    """The rows of a range's policies, with the names of `places` as their theta."""
    rows = [
        policies[(policies["low"] <= x) & (x <= policies["high"])].assign(theta=name)
        for name, x in places.items()
    ]
    return pd.concat(rows).drop_duplicates(["theta", "state"])


def _missing(*sides: KeyNumbers) -> Iterator[str]:
    for side, other in (sides, sides[::-1]):
        lacks = [
            f"{stem}.csv"
            for stem, table in side.tables.items()
            if table is None and other.tables[stem] is not None
        ]
        if lacks:
            yield f"Only {other.run.folder} has {', '.join(lacks)} for {side.name}."


def _paired_values(old: KeyNumbers, new: KeyNumbers) -> Iterator[_Pair]:
    """Each number of both runs, at the last step that both have."""
    for stems, read in (
        (("curves", "agents"), KeyNumbers.values),
        (("range",), KeyNumbers.range_values),
    ):
        steps = [each for side in (old, new) if (each := side.steps(*stems)) is not None]
        t = max(set.intersection(*steps), default=None) if steps else None
        before, after = read(old, t), read(new, t)
        for key in before | after:
            measure, agent, theta = key
            on_range = "range" in stems
            place = Place(
                problem=old.name, t=t, on_range=on_range, measure=measure, agent=agent, theta=theta
            )
            yield place, before.get(key), after.get(key)


def _swept(sweep: Sweep | None) -> Settings | None:
    return {sweep.setting: [point["value"] for point in sweep.points]} if sweep else None


def _sweep_values(
    name: str, sweeps: list[Sweep | None], sides: list[KeyNumbers]
) -> Iterator[_Pair]:
    """Each agent's regret under each value that both runs sweep, to the same horizon."""
    old, new = sweeps
    if not old or not new or (old.horizon != new.horizon and old.setting != "horizon"):
        return
    found: list[dict[tuple[str, str], Value]] = [{}, {}]
    for values, sweep, side in zip(found, (old, new), sides, strict=True):
        paths = side.agent_paths
        for point in sweep.points:
            where = f"{sweep.setting} {json.dumps(point['value'], ensure_ascii=False)}"
            for each in point["regrets"]:
                error = math.nan if each["regret_se"] is None else each["regret_se"]
                values[where, each["agent"]] = Value(ESTIMATE, each["regret"], error, paths)
    for where, agent in (key for key in found[0] if key in found[1]):
        place = Place(
            problem=name,
            t=None,
            on_range=False,
            measure="sweep_regret",
            agent=None if agent == "thompson" else agent,
            theta=where,
        )
        yield place, found[0][where, agent], found[1][where, agent]


def _judged(pairs: list[_Pair]) -> list[NumberChange]:
    """All the estimates share one Bonferroni threshold, so the false-alarm rate is for them all."""
    z = critical_value(sum(bool(old and new and old.kind == ESTIMATE) for _, old, new in pairs))
    return [_number(*pair, z) for pair in pairs]


def _number(place: Place, old: Value | None, new: Value | None, z: float) -> NumberChange:
    absent = Value("", math.nan, math.nan)
    before, after = old or absent, new or absent
    difference = after.value - before.value
    allowed = _allowed(place["measure"], old, new, z) if old and new else math.nan
    return {
        **place,
        "kind": before.kind or after.kind,
        "old": _known(before.value),
        "old_se": _known(before.error),
        "new": _known(after.value),
        "new_se": _known(after.error),
        "difference": _known(difference),
        "difference_se": _known(math.hypot(before.error, after.error)),
        "allowed": _known(allowed),
        "differs": bool(abs(difference) > allowed),
    }


def _known(number: float) -> float | None:
    return None if math.isnan(number) else number


def _allowed(measure: str, old: Value, new: Value, z: float) -> float:
    """The largest difference that chance and rounding explain. NaN if it cannot be judged."""
    rounding = _ROUNDING.get(measure, _USUAL_ROUNDING) * max(abs(old.value), abs(new.value)) + 1e-12
    if old.kind != ESTIMATE:
        # Two bounds on one number can both be right.
        return rounding if old.kind == new.kind == EXACT else math.nan
    few, many = sorted((old, new), key=lambda each: each.paths)
    if few.paths < _LEAST_PATHS:
        return math.nan
    # A small run that missed the rare paths understates its own error, so it is given at least the
    # error that the larger run's spread implies.
    implied = many.error * math.sqrt(many.paths / few.paths) if many.paths < math.inf else 0
    error = math.hypot(float(np.maximum(few.error, implied)), many.error)
    student = -float(stdtrit(min(few.paths - 1, 1e6), ndtr(-z)))
    # One path moves a mean posterior error by up to 1/paths, as in claims/agreement.py.
    jump = 7 / 6 * z**2 / few.paths if measure == "posterior_error" else 0
    return student * error + jump + rounding
