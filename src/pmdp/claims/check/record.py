"""The audit's findings as `assumptions.json` holds them."""

import numpy as np

from pmdp.audit.findings import Findings
from pmdp.claims.check.assumptions import assumptions_record
from pmdp.claims.check.rates import rate_records, stall_record, tie_record
from pmdp.claims.check.schema import BoundRecord, CheckRecord
from pmdp.claims.check.witnesses import refusal_record

_VERSION = 1


def check_record(found: Findings) -> CheckRecord:
    """Everything that was found, by label, with a sentence for each finding."""
    whole, problem, worst = found.solution.problem, found.graph.problem, found.proofs.worst
    bounds: list[BoundRecord] = [
        {
            "theta": bound.theta,
            "a": bound.a,
            "b": bound.b,
            "regret_bound": bound.regret_bound,
            "can_stall": k in found.can_stall,
        }
        for k, bound in enumerate(found.certificate.bounds)
    ]
    return {
        "version": _VERSION,
        "likelihood": found.graph.likelihood,
        "certified": found.certificate.certified,
        "zero_weight": [whole.thetas[k] for k in np.flatnonzero(whole.prior == 0)],
        "witness": refusal_record(problem, found.refusal) if found.refusal else None,
        "stall": stall_record(found.proofs, worst, found.cured_by_joint) if worst else None,
        "tie": tie_record(problem, found.tie) if found.tie else None,
        "rates": rate_records(found.proofs),
        "bounds": bounds,
        **assumptions_record(found.graph, found.assumptions),
    }
