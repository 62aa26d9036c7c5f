"""Export a problem's certificates under both likelihoods, and run the stand-alone checker."""

import json
from pathlib import Path

from pmdp.audit.certificates.certify import Bound, certify
from pmdp.audit.certificates.witnesses import Witnesses
from pmdp.results.certificate import (
    bounds_record,
    certificate_record,
    within_limit,
    write_certificate,
)
from pmdp.results.proved import run_checker
from pmdp.results.store import load_solution, write_csv


def run(
    results: Path, folder: str, model: str, settings: dict[str, object], likelihood: str
) -> None:
    home, other = results / folder, "product" if likelihood == "joint" else "joint"
    solution = load_solution(home / "solution.npz")
    # The claims are the published ones. The search is repeated only for its witnesses.
    rows = json.loads((home / "assumptions.json").read_bytes())["bounds"]
    published = [Bound(row["theta"], row["a"], row["b"], row["regret_bound"]) for row in rows]
    witnesses, other_witnesses = Witnesses(), Witnesses()
    if within_limit(solution.problem):
        certify(solution, likelihood, witnesses)
        second = certify(solution, other, other_witnesses)
    else:
        second = certify(solution, other)
    write_csv(home / "other_bounds.csv", second.to_frame())

    record = certificate_record(
        solution,
        model,
        settings,
        chosen=bounds_record(solution, likelihood, published, witnesses),
        other=bounds_record(solution, other, second.bounds, other_witnesses),
    )
    write_certificate(home / "certificate.json", record)
    write_csv(home / "proved.csv", run_checker(home / "certificate.json"))
