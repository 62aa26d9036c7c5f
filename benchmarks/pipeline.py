"""Where a finished build spent its time: python benchmarks/pipeline.py results"""

import argparse
import json
from pathlib import Path

SIMULATION = ("solve", "simulate", "aggregate")
AUDIT = ("check", "certificate", "tails", "long", "other_likelihood", "exact", "claims")
AGENTS = ("agents", "built_in_agents", "least_regret")
RANGES = ("range_regret", "range_record", "range_curves", "range_policies", "grid_loss")


def shares(results: Path) -> None:
    timings = json.loads((results / "manifest.json").read_bytes())["timings"]

    def total(measure: str, *stages: str) -> float:
        return sum(each[measure] for step, each in timings.items() if step.startswith(stages))

    control = total("cpu_seconds", *(f"{stage}_control" for stage in SIMULATION))
    everything = total("cpu_seconds", "")
    simulation = total("cpu_seconds", *SIMULATION) - control
    audit, agents = total("cpu_seconds", *AUDIT) + control, total("cpu_seconds", *AGENTS)
    kernel = total("kernel_seconds", "simulate") / total("cpu_seconds", "simulate")
    print(f"Processor time in jobs: {everything:.0f} s, of which {simulation:.0f} s for the curves")
    print(f"The kernel's share of the simulation stage: {kernel:.1%}")
    ranges = total("cpu_seconds", *RANGES)
    rest = everything - simulation - audit - agents - ranges
    for name, seconds in (
        ("The audit and the control", audit),
        ("The other agents and the least regret", agents),
        ("Ranges", ranges),
        ("Figures, tables, report and article", rest),
    ):
        print(f"{name} add {seconds:.0f} s, or {seconds / simulation:.0%} of the curves' time")
    print(f"Largest job: {max(each['peak_megabytes'] for each in timings.values()):.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    shares(parser.parse_args().results)


if __name__ == "__main__":
    main()
