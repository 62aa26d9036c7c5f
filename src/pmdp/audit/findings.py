"""Will Thompson sampling learn this problem? The assumptions and the proofs, put together."""

from dataclasses import dataclass

import numpy as np

from pmdp.audit.assumptions.checks import Assumptions, check_assumptions
from pmdp.audit.certificates.certify import Certificate, certify
from pmdp.audit.graph import Graph, live_part
from pmdp.audit.proofs.rate_proofs import RateProofs
from pmdp.audit.proofs.ties import Tie, deciding_tie
from pmdp.audit.witness import Refusal, refusal
from pmdp.solver.solution import Solution


@dataclass(frozen=True)
class Findings:
    """The audit of a list of parameters, under one likelihood."""

    # Positions in these three count every parameter.
    solution: Solution
    certificate: Certificate
    can_stall: set[int]
    # Positions in the rest count only the parameters of positive weight, as `graph` does.
    graph: Graph
    proofs: RateProofs
    refusal: Refusal | None
    cured_by_joint: bool  # learning stalls, but would not under the joint likelihood
    tie: Tie | None
    assumptions: Assumptions


def audit(solution: Solution, likelihood: str) -> Findings:
    """Check the paper's assumptions, and prove or refute its rates."""
    certificate = certify(solution, likelihood)
    live = np.flatnonzero(solution.problem.prior > 0).tolist()
    graph = Graph(live_part(solution), likelihood)
    proofs = RateProofs(graph, [certificate.bounds[k] for k in live])
    why, cured = None, False
    if worst := proofs.worst:
        why = refusal(graph, worst.truth, worst.rival, worst.pair)
        if likelihood != "joint":
            cured = bool(RateProofs(Graph(graph.solution, "joint")).holds["exponential_error"])
    elif certificate.refused:
        truth, rival = certificate.refused[0]
        why = refusal(graph, live.index(truth), live.index(rival))
    return Findings(
        solution=solution,
        certificate=certificate,
        can_stall={live[k] for each in proofs.stalls for k in (each.truth, *each.sharers)},
        graph=graph,
        proofs=proofs,
        refusal=why,
        cured_by_joint=cured,
        tie=deciding_tie(graph),
        assumptions=check_assumptions(graph),
    )
