"""The shape of `assumptions.json`. A `holds` of None means that it is not decided."""

from __future__ import annotations

from typing import NotRequired, TypedDict

from pmdp.text.labels import Label

Policy = list[list[Label]]  # a state and its action, for each state


class Place(TypedDict):
    state: Label
    action: Label


class Finding(TypedDict):
    holds: bool | None
    message: str


class Witness(TypedDict):
    state: Label | None
    action: Label | None
    thetas: list[Label]
    costs_reward: bool
    own_policy: NotRequired[bool]
    message: str


class StallRecord(Place):
    theta: Label
    rival: Label
    kind: str
    costly: bool | None
    agent: str | None
    message: str


class TieRecord(TypedDict):
    theta: Label
    state: Label
    actions: list[Label]
    message: str


class RateRecord(Finding):
    eta: NotRequired[float | None]


class BoundRecord(TypedDict):
    theta: Label
    a: float | None
    b: float | None
    regret_bound: float | None
    can_stall: bool


class ChainRecord(TypedDict):
    theta: Label
    recurrent_classes: int
    period: int


class FirstAssumption(Finding):
    chains: list[ChainRecord]


class SecondAssumption(Finding):
    witness: NotRequired[Witness]


class VisitRecord(TypedDict):
    theta: Label
    rate: float | None
    policy: Policy


class ThirdAssumption(Finding):
    state: Label | None
    least_rate: float | None
    rates: list[VisitRecord]


class PrintedThird(Finding):
    state: Label | None
    policy: Policy | None
    least_rate: NotRequired[float | None]


class RelaxedThird(Finding):
    state: NotRequired[Label]
    probability: NotRequired[float | None]


class RulingOutRecord(Place):
    thetas: list[Label]


class Continuity(Finding):
    witness: NotRequired[RulingOutRecord]


class PairRecord(Place):
    informative: bool
    playable: bool
    least_kl: float | None  # None stands for infinity
    greatest_kl: float | None


class AssumptionsRecord(TypedDict):
    holds: bool
    special_states: list[Label]
    assumption_1: FirstAssumption
    assumption_2: SecondAssumption
    assumption_3: ThirdAssumption
    printed_assumption_3: PrintedThird
    relaxed_assumption_3: RelaxedThird
    absolute_continuity: Continuity
    pairs: list[PairRecord]


class CheckRecord(AssumptionsRecord):
    version: int
    likelihood: str
    certified: bool
    zero_weight: list[Label]
    witness: Witness | None
    stall: StallRecord | None
    tie: TieRecord | None
    rates: dict[str, RateRecord]
    bounds: list[BoundRecord]
