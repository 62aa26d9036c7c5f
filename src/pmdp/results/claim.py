"""A claim, with the verdict that the results give it."""

from dataclasses import dataclass

SUPPORTED, CONTRADICTED, INCONCLUSIVE = VERDICTS = ("supported", "contradicted", "inconclusive")
PAPER, AUDIT = "paper", "audit"


@dataclass(frozen=True)
class Claim:
    """One row of `claims.csv`."""

    problem: str
    key: str
    claim: str
    verdict: str
    evidence: str
    source: str = PAPER  # or AUDIT, for a check of our own
    expected: str = ""  # why a contradiction is no surprise: "control" or "outside the assumptions"
    changed: str = ""  # the settings that the row used in place of the problem's
    rests_on: str = "assumptions.json"  # the result file behind it


def verdict_of(holds: bool | None) -> str:
    """The verdict for True, False, or None where neither is shown."""
    return INCONCLUSIVE if holds is None else SUPPORTED if holds else CONTRADICTED
