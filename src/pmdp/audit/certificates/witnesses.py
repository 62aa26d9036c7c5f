"""What the searches found: all that a checker needs to prove the bounds again.

Parameters and states are numbered as `Operators` numbers them, within the part that matters.
"""

from dataclasses import dataclass, field

from pmdp.arrays import Floats, Indices


@dataclass(frozen=True)
class RateWitness:
    """A power α and a vector v, for some rivals of one truth. See `decay.py`."""

    truth: int
    rivals: Indices
    power: float
    vector: Floats  # (S,), infinite in the states that the rivals never meet


@dataclass(frozen=True)
class CeilingWitness:
    """Weights w and a vector u, for some rivals of one truth. See `potential.py`."""

    truth: int
    rivals: Indices
    weights: Floats  # (K,)
    vector: Floats  # (S,), up to a factor


@dataclass(frozen=True)
class Witnesses:
    """Filled by a search that is given it. With many parameters, they would fill the memory."""

    rates: list[RateWitness] = field(default_factory=list)
    ceilings: list[CeilingWitness] = field(default_factory=list)
