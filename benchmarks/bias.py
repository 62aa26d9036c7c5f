"""Does the kernel's speed cost accuracy? After a full run: python benchmarks/bias.py results

Curves are compared with the exact recursion where there is one, and otherwise with a long run of
the plain simulator. The exit status is 1 if any differ by more than their errors allow.
"""

import argparse
import json
import sys
from pathlib import Path

import numpy as np

from pmdp.claims.agreement import NOTHING, compare
from pmdp.results.list_result import PRECISE
from pmdp.results.reading import open_results
from pmdp.simulation.runs import agent_curves

MEASURES = ("regret", "gain_regret", "posterior_error")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--paths", type=int, default=200_000, help="of the plain simulator")
    options = parser.parse_args()
    manifest = json.loads((options.results / "manifest.json").read_bytes())
    agree = True
    print("| problem | against | points | largest z | allowed | root mean square z |")
    print("|---|---|---|---|---|---|")
    for result in open_results(options.results, manifest["problems"]):
        if result.control_for:
            continue
        if result.has_exact:
            name, target = "the exact recursion", result["exact"]
        else:
            name = f"{options.paths:,} plain paths"
            frame = agent_curves(
                result.solution, "thompson", options.paths, result.horizon, 1, result.likelihood
            )
            target = {c: frame[c].to_numpy().reshape(-1, result.horizon) for c in frame}
        curves, total, scores = result["curves"], NOTHING, []
        for measure in (each for each in MEASURES if each in target):
            expected = target[measure]
            value, error = (curves[measure + x][:, : expected.shape[1]] for x in ("", "_se"))
            error = np.hypot(error, target.get(f"{measure}_se", 0))
            error[(error > PRECISE * np.minimum(abs(value), abs(expected))) | (error == 0)] = np.nan
            scores.append((value - expected) / error)
            t = curves["t"][: expected.shape[1]]
            for k, theta in enumerate(result.thetas):
                total += compare(f"{measure}, θ = {theta}", t, value[k], expected[k], error[k])
        spread = np.sqrt(np.nanmean(np.square(scores)))
        cells = f"{total.count:,} | {total.largest:.1f} | {total.allowed:.1f} | {spread:.2f}"
        print(f"| {result.name} | {name} | {cells} |", flush=True)
        agree &= total.holds
    sys.exit(0 if agree else 1)


if __name__ == "__main__":
    main()
