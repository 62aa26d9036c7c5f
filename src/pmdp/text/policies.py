"""Sets of states, and policies, in a line of words."""

from collections.abc import Sequence
from itertools import groupby
from typing import TypeVar

from pmdp.text.labels import Label, label_text

Value = TypeVar("Value")


def state_runs(states: Sequence[Label], values: Sequence[Value]) -> dict[Value, str]:
    """For each distinct value, the states that have it, as in `0 to 2, 7`. Long lists are cut."""
    runs: dict[Value, list[str]] = {}
    for value, run in groupby(zip(states, values, strict=True), key=lambda each: each[1]):
        members = [state for state, _ in run]
        names = [label_text(state) for state in members]
        if len(members) > 2 and names[0].isdecimal():
            first = int(names[0])
            if names == [str(n) for n in range(first, first + len(names))]:
                names = [f"{names[0]} to {names[-1]}"]
        runs.setdefault(value, []).extend(names)
    return {
        value: ", ".join(names if len(names) <= 6 else [*names[:4], "…", names[-1]])
        for value, names in runs.items()
    }


def policy_text(states: Sequence[Label], actions: Sequence[Label]) -> str:
    """A policy in a line, as in `open in 0 to 2; close in 3 to 40`."""
    runs = [f"{label_text(a)} in {where}" for a, where in state_runs(states, actions).items()]
    return "; ".join(runs if len(runs) <= 6 else [*runs[:5], "…"])
