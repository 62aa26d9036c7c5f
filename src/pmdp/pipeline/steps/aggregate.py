"""Add up a problem's shards, always in the order of their paths, and write its curves."""

from pathlib import Path
from typing import Any

from pmdp.results.names import shard_file, shard_ranges
from pmdp.results.stamps import read_timings
from pmdp.results.store import load_shard, load_solution, write_csv
from pmdp.simulation.curves import all_curves


def run(
    results: Path, folder: str, fingerprint: str, paths: int, shard_paths: int, **identity: Any
) -> dict[str, float]:
    """`identity` is what each shard must be of. Returns the shards' time in the kernel."""
    solution = load_solution(results / folder / "solution.npz")
    sums: Any = 0
    spent = {"kernel_seconds": 0.0, "steps": 0}
    for each in shard_ranges(paths, shard_paths):
        file = results / shard_file(folder, each)
        sums += load_shard(
            file, identity | {"problem": fingerprint, "paths": [each.start, each.stop]}
        )
        timings = read_timings(results, f"simulate/{folder}/{file.stem}")
        spent = {key: total + timings.get(key, 0) for key, total in spent.items()}
    table = all_curves(solution, sums, paths, identity["likelihood"])
    write_csv(results / folder / "curves.csv", table)
    return spent
