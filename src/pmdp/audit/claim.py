"""A claim, with the verdict that the results give it."""

from dataclasses import dataclass

SUPPORTED, CONTRADICTED, INCONCLUSIVE = VERDICTS = ("supported", "contradicted", "inconclusive")


@dataclass(frozen=True)
class Claim:
    """One row of `claims.csv`."""

    problem: str
    key: str
    claim: str
    verdict: str
    evidence: str


def verdict_of(holds: bool | None) -> str:
    """The verdict for True, False, or None where the run cannot tell."""
    return INCONCLUSIVE if holds is None else SUPPORTED if holds else CONTRADICTED
