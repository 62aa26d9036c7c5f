"""What `pmdp compare` finds, in the form that `--json` prints.

Each change has `differs`, which is true if it counts towards the answer. One that does not count is
still shown: another seed, a tighter bound from a later release, a verdict that was left open.
"""

from typing import TypedDict


class SettingChange(TypedDict):
    problem: str | None  # None for a setting of the whole run
    key: str
    old: object
    new: object
    differs: bool


class VerdictChange(TypedDict):
    problem: str
    key: str
    claim: str
    old: str
    new: str
    differs: bool


class PolicyChange(TypedDict):
    """The states in which a parameter's optimal action changed from `old` to `new`."""

    problem: str
    theta: str
    states: list[str]
    old: str
    new: str
    differs: bool


class Place(TypedDict):
    """Which number. The agent None is Thompson sampling, and the θ None the mean over the prior."""

    problem: str
    t: int | None
    on_range: bool
    measure: str
    agent: str | None
    theta: str | None


class NumberChange(Place):
    kind: str  # an estimate, an exact value or a bound
    old: float | None
    old_se: float | None
    new: float | None
    new_se: float | None
    difference: float | None
    difference_se: float | None
    allowed: float | None  # the largest difference that chance and rounding explain
    differs: bool


Change = SettingChange | VerdictChange | PolicyChange | NumberChange


class Changes(TypedDict):
    version: int
    old: str
    new: str
    differs: bool
    false_alarm_rate: float
    settings: list[SettingChange]
    verdicts: list[VerdictChange]
    policies: list[PolicyChange]
    numbers: list[NumberChange]
    notes: list[str]
    unchecked_models: list[str]  # the problems whose model may have changed unseen
