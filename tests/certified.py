"""Make a problem's certificate as the build does, without a workflow."""

import json
import tempfile
from pathlib import Path

import pmdp
from pmdp.pipeline.steps import certificate, check
from pmdp.results.store import save_solution


def certify_into(folder, problem, model="python", settings=None, likelihood="joint"):
    """Run the two steps that end in `certificate.json` and `proved.csv`."""
    folder.mkdir(exist_ok=True)
    save_solution(folder / "solution.npz", pmdp.solve(problem))
    check.run(folder.parent, folder.name, likelihood)
    certificate.run(folder.parent, folder.name, model, settings or {}, likelihood)
    return folder


def certificate_of(problem, model="python", settings=None):
    with tempfile.TemporaryDirectory() as results:
        folder = certify_into(Path(results) / "problem", problem, model, settings)
        return json.loads((folder / "certificate.json").read_bytes())
