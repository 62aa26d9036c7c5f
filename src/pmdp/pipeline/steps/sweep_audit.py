"""For one value of a swept setting: the floor under regret, the certificate and the assumptions."""

from pathlib import Path

from pmdp.audit.exact.least_regret import least_regret
from pmdp.audit.findings import audit
from pmdp.errors import located
from pmdp.pipeline.recipe import Recipe, rebuild
from pmdp.problem.finite import FiniteProblem
from pmdp.results.store import write_json
from pmdp.results.sweep import Audit
from pmdp.solver.solution import solve_finite


def run(
    results: Path,
    folder: str,
    value: str,
    place: str,
    recipe: Recipe,
    horizon: int,
    likelihood: str,
) -> None:
    """`value` is the folder of the value's files, and `place` names it in messages."""
    with located(place):
        solution = solve_finite(rebuild(FiniteProblem, folder, recipe))
        findings = audit(solution, likelihood)
    assumptions = findings.assumptions
    holds = {
        1: all(chain.ergodic for chain in assumptions.chains),
        2: len(assumptions.special.states) > 0,
        3: assumptions.rate_form.holds,
    }
    found = Audit(
        floor=float(least_regret(solution, horizon, exact_horizon=1)["floor"].iloc[-1]),
        certified=bool(findings.certificate.certified),
        failing=[number for number in holds if not holds[number]],
    )
    write_json(results / folder / "sweep" / value / "list.audit.json", found)
