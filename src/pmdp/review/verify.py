"""Are these results intact, and do they agree with the reference, which is our own full run?

`python -m pmdp.review.verify RESULTS` replaces the reference with a summary of RESULTS.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pmdp.claims.agreement import NOTHING, Agreement, compare
from pmdp.results.manifest import MANIFEST, Manifest, Settings, read_manifest
from pmdp.results.names import folder_name
from pmdp.results.stamps import OVERRIDDEN, read_record, read_stamp
from pmdp.results.store import checksum
from pmdp.results.tables import read_curves, read_table
from pmdp.review.certificates import prove_again

REFERENCE = Path(__file__).with_name("reference.json")
Reference = dict[str, Any]  # one problem of reference.json: see `summarise`
_IDENTITY = ("model", "settings", "likelihood")
_MEASURES = ("regret", "reward_regret", "gain_regret", "posterior_error")
_TIMES = (3, 10, 30, 100, 300, 1000)
# Posterior error is compared where the reference has resolved it this well.
_PRECISE = 0.05


def verify(results: Path) -> tuple[bool, list[str]]:
    """Whether the results pass, and what to tell the user."""
    manifest = read_manifest(results)
    lines = [
        f"FAILED: {results / file} is out of date: it was kept from another config or older code"
        for file in _kept(results, manifest)
    ]
    absent_shards = 0
    for file, digest in manifest["checksums"].items():
        found = checksum(results / file)
        if found is None and Path(file).parent.name == "shards":
            absent_shards += 1  # results are often passed on without them
        elif found != digest:
            cause = "was changed: its checksum does not match" if found else "is missing"
            lines.append(f"FAILED: {results / file} {cause}")
    if lines:
        return False, lines
    lines.append(f"Checksums: {len(manifest['checksums']) - absent_shards} files are intact.")
    if absent_shards:
        lines.append(f"{absent_shards} shard(s) are absent, and were not checked.")

    if "replay" in manifest["config"]:  # a case study has no reference
        return True, lines
    passed, said = prove_again(results, manifest)
    lines += said
    references = json.loads(REFERENCE.read_bytes())["problems"]
    lines.append(
        "The reference is our own run of the paper's experiment. The paper's values were not "
        "available, so agreeing with it does not mean agreeing with them."
    )
    agreements = {}
    for case in manifest["problems"]:
        matching = [r for r in references if all(r[key] == case[key] for key in _IDENTITY)]
        if not matching:
            lines.append(f"{case['name']}: there is no reference for this problem; checksums only.")
        elif faults := list(_wrong_gains(results / folder_name(case["name"]), matching[0])):
            passed = False
            lines.append(f"FAILED: {faults[0]}")
        else:
            agreements[case["name"]] = _compare_curves(results, case, matching[0])
    listed = [case["name"] for case in manifest["problems"]]
    for name in (name for name in manifest["config"]["problems"] if name not in listed):
        lines.append(f"{name}: there is no reference for a range; checksums only.")
    count = sum(each.count for each in agreements.values())
    for name, each in agreements.items():
        allowed = Agreement(count, each.largest, each.place)  # the threshold is for the whole run
        passed &= allowed.holds
        if not each.count:
            lines.append(f"{name}: the gains agree; the run is too small to compare its curves.")
            continue
        words = f"at most {each.largest:.1f} standard errors ({each.place})"
        limit = f"{allowed.allowed:.1f} is allowed for {count} comparisons"
        path = results / folder_name(name) / "curves.csv"
        lines.append(
            f"{name}: agrees with the reference, to {words}; {limit}."
            if allowed.holds
            else f"FAILED: {path} differs from the reference by "
            f"{each.largest:.1f} standard errors ({each.place}); {limit}."
        )
    return passed, lines


def summarise(results: Path) -> dict[str, object]:
    """The reference summary of a finished run."""
    manifest, problems = read_manifest(results), []
    for case in manifest["problems"]:
        thetas, gains = _gains(results / folder_name(case["name"]))
        curves = read_curves(results / folder_name(case["name"]) / "curves.csv", len(thetas))
        rows = [t - 1 for t in _TIMES if t <= case["horizon"]]
        columns = [name + suffix for name in _MEASURES for suffix in ("", "_se")]
        problems.append(
            {key: case[key] for key in (*_IDENTITY, "paths")}
            | {"thetas": thetas, "gain": gains, "t": [row + 1 for row in rows]}
            | {
                c: [[float(f"{x:.8g}") for x in curve[rows]] for curve in curves[c]]
                for c in columns
            }
        )
    return {"version": 1, "seed": manifest["config"]["seed"], "problems": problems}


def _kept(results: Path, manifest: Manifest) -> list[str]:
    """The files that `--touch` or `--rerun-triggers` spared from being rebuilt."""
    overridden = read_record(results / OVERRIDDEN)
    jobs = [job for job, stamp in overridden.items() if read_stamp(results, job) == stamp]
    files = [file for job in jobs for file in overridden[job]["output"]]
    listed = [file for file in files if file in manifest["checksums"] or file == MANIFEST]
    return sorted({*manifest.get("out_of_date", ()), *listed})


def _gains(folder: Path) -> tuple[list[str], list[float]]:
    policies = read_table(folder / "policies.csv")
    first = policies.drop_duplicates("theta")
    return first["theta"].tolist(), first["gain"].tolist()


def _wrong_gains(folder: Path, reference: Reference) -> Iterator[str]:
    thetas, gains = _gains(folder)
    if thetas != reference["thetas"]:
        yield f"{folder / 'policies.csv'} has other parameters than the reference"
    for theta, gain, expected in zip(thetas, gains, reference["gain"], strict=False):
        if not np.isclose(gain, expected, rtol=1e-9, atol=1e-9):
            yield (
                f"{folder / 'policies.csv'} has gain {gain:.10g} at θ = {theta}, "
                f"and the reference has {expected:.10g}"
            )


def _compare_curves(results: Path, case: Settings, reference: Reference) -> Agreement:
    curves = read_curves(
        results / folder_name(case["name"]) / "curves.csv", len(reference["thetas"])
    )
    t = np.array([each for each in reference["t"] if each <= case["horizon"]], dtype=int)
    total = NOTHING
    for name in _MEASURES:
        for k, theta in enumerate(reference["thetas"]):
            target, target_se = (np.array(reference[name + x][k][: len(t)]) for x in ("", "_se"))
            # A small run that missed the rare paths understates its own error, so it is given at
            # least the error that the reference's spread implies.
            implied = target_se * np.sqrt(reference["paths"] / case["paths"])
            error = np.hypot(np.maximum(curves[f"{name}_se"][k, t - 1], implied), target_se)
            if name == "posterior_error":
                error[(target_se > _PRECISE * target) | (target == 0)] = np.nan
            total += compare(f"{name}, θ = {theta}", t, curves[name][k, t - 1], target, error)
    return total


if __name__ == "__main__":
    summary = json.dumps(summarise(Path(sys.argv[1])))
    REFERENCE.write_text(summary.replace('], "', '],\n"').replace('{"model"', '\n{"model"') + "\n")
