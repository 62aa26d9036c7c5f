"""What is proved for each parameter: E[1 - π_t(θ)] ≤ a·exp(-b·t), and a ceiling on regret."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pmdp.audit.certificates.ceilings import ceilings
from pmdp.audit.certificates.decay import decay, is_small
from pmdp.audit.certificates.operators import Operators
from pmdp.audit.certificates.witnesses import Witnesses
from pmdp.solver.solution import Solution
from pmdp.text.labels import Label

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Bound:
    """The constants of one parameter, with None for what is not proved."""

    theta: Label
    a: float | None = None
    b: float | None = None
    regret_bound: float | None = None


@dataclass(frozen=True)
class Certificate:
    """The bounds of every parameter, under one likelihood."""

    bounds: list[Bound]
    # (truth, rival) by position: one rival for each truth that has no rate, and one whose policy
    # costs reward if there is such a one.
    refused: list[tuple[int, int]]

    @property
    def certified(self) -> bool:
        return not self.refused

    def to_frame(self) -> pd.DataFrame:
        """The rows of `bounds.csv`, with NaN where there is no certificate."""
        import pandas as pd

        frame = pd.DataFrame([vars(bound) for bound in self.bounds])
        return frame.astype(dict.fromkeys(frame.columns[1:], float))


def certify(
    solution: Solution, likelihood: str = "joint", kept: Witnesses | None = None
) -> Certificate:
    """Search for the constants, adding witnesses to `kept`. Parameters of weight 0 take no part."""
    operators = Operators(solution, likelihood)
    thetas, found = operators.thetas.tolist(), decay(operators, kept)
    refused = [(thetas[k], thetas[rival]) for k, rival in enumerate(found.refused) if rival >= 0]
    proofs = [found]
    if refused and is_small(operators) and not operators.likelihood.all():
        proofs.append(decay(operators, kept, floors=True))
    regret = ceilings(operators, np.min([proof.ceiling for proof in proofs], axis=0), kept)

    bounds = [Bound(theta) for theta in solution.problem.thetas]
    for k, theta in enumerate(thetas):
        a = b = None
        if proof := next((each for each in proofs if each.refused[k] < 0), None):
            a, b = float(proof.factor[k].sum()), float(proof.rate[k])
        ceiling = float(regret[k]) if np.isfinite(regret[k]) else None
        bounds[theta] = Bound(solution.problem.thetas[theta], a, b, ceiling)
    return Certificate(bounds, refused)
