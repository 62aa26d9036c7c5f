"""What `pmdp compare` found, as text."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter

from pmdp.review.changes import (
    Change,
    Changes,
    NumberChange,
    PolicyChange,
    SettingChange,
    VerdictChange,
)
from pmdp.review.key_numbers import BOUND, ESTIMATE
from pmdp.text.display import Section, sections_text
from pmdp.text.numerals import MISSING, interval, rounded, setting_text, short
from pmdp.text.policies import state_runs

_MOST_ROWS = 12  # of one problem's policies, or of its numbers for single parameters
_NOT_COUNTED = "does not count"
_MEASURES = {
    "gain": "optimal gain",
    "posterior_error": "posterior error",
    "optimum": "least possible regret",
    "floor": "floor under any regret",
    "regret_bound": "ceiling on regret",
    "range_policies": "optimal policies",
    "range_stall": "share of θ that can stall",
    "regret_constant": "c in regret ≈ c·log t",
}


def differences_text(found: Changes) -> str:
    sections: list[Section] = [
        (f"Old: {found['old']}. New: {found['new']}.", []),
        *((note, []) for note in found["notes"]),
        *_settings(found["settings"]),
        *_verdicts(found["verdicts"]),
        *_policies(found["policies"]),
        *_numbers(found["numbers"]),
        (_conclusion(found), []),
    ]
    return sections_text(sections)


def _settings(rows: list[SettingChange]) -> Iterator[Section]:
    """A change that several problems share has one line."""
    problems: dict[tuple[str, ...], list[str]] = {}
    for row in rows:
        old, new = (MISSING if x is None else setting_text(x) for x in (row["old"], row["new"]))
        cells = row["key"], old, new, "" if row["differs"] else _NOT_COUNTED
        problems.setdefault(cells, []).append(row["problem"] or "")
    table = [[key, ", ".join(names), *rest] for (key, *rest), names in problems.items()]
    if table:
        yield "Settings that differ", [["setting", "of", "old", "new", ""], *table]


def _verdicts(rows: list[VerdictChange]) -> Iterator[Section]:
    table = []
    for row in rows:
        claim = row["claim"] if row["differs"] else f"{row['claim']} ({_NOT_COUNTED})"
        table.append([row["problem"], row["old"], row["new"], claim])
    if table:
        yield "Verdicts that changed", [["problem", "old", "new", "claim"], *table]


def _policies(rows: list[PolicyChange]) -> Iterator[Section]:
    for name, group in groupby(rows, key=lambda row: row["problem"]):
        table = [
            [x["theta"], state_runs(x["states"], [0] * len(x["states"]))[0], x["old"], x["new"]]
            for x in group
        ]
        header = ["θ", "in states", "old", "new"]
        yield f"Optimal actions that changed in {name}", [header, *_cut(table)]


def _numbers(rows: list[NumberChange]) -> Iterator[Section]:
    """The averages over the prior, and then the parameters that differ most clearly."""
    for (name, t, on_range), group in groupby(rows, key=itemgetter("problem", "t", "on_range")):
        own = list(group)
        means = [row for row in own if row["theta"] is None]
        singles = [row for row in own if row["theta"] is not None and (row["differs"] or not means)]
        singles.sort(key=lambda x: (not x["differs"], x["measure"] != "regret", bool(x["agent"])))
        title = f"Numbers of {name}"
        if on_range:
            title += ", with θ drawn from its whole range"
        if t:
            title += f", after {t:,} steps"
        header = ["", "θ", "old", "new", "new − old", ""]
        if own[0]["measure"] == "sweep_regret":
            title, header[1] = f"The sweep of {name}", "at"
        yield title, [header, *map(_number, means), *_cut([_number(row) for row in singles])]


def _number(row: NumberChange) -> list[str]:
    measure = _MEASURES.get(row["measure"], f"regret of {row['agent'] or 'thompson'}")
    theta = row["theta"]
    if theta is None:
        theta = "" if row["on_range"] else "prior mean"
    difference, mark = _difference(row), ""
    if row["differs"]:
        mark = "differs"
    elif row["allowed"] is None and difference not in (MISSING, "0"):
        mark = _NOT_COUNTED
    old, new = _value(row, row["old"], row["old_se"]), _value(row, row["new"], row["new_se"])
    return [measure, theta, old, new, difference, mark]


def _value(row: NumberChange, value: float | None, error: float | None) -> str:
    if value is None:
        return MISSING
    if row["kind"] == ESTIMATE:
        return interval(value, error or 0)
    if row["kind"] == BOUND:
        return short(rounded(value, up=row["measure"] != "floor"))
    return short(value, 7)


def _difference(row: NumberChange) -> str:
    difference, old = row["difference"], row["old"]
    if difference is None or old is None:
        return MISSING
    if row["kind"] == ESTIMATE:
        return interval(difference, row["difference_se"] or 0)
    if abs(difference) <= (row["allowed"] or 1e-9 * old):
        return "0"
    return short(difference, 3 if row["kind"] == BOUND else 7)


def _cut(table: list[list[str]]) -> list[list[str]]:
    if len(table) <= _MOST_ROWS + 1:
        return table
    blank = [""] * (len(table[0]) - 1)
    return [*table[:_MOST_ROWS], [f"… and {len(table) - _MOST_ROWS} more", *blank]]


def _conclusion(found: Changes) -> str:
    parts: dict[str, Sequence[Change]] = {
        "settings": found["settings"],
        "verdicts": found["verdicts"],
        "policies": found["policies"],
        "numbers": found["numbers"],
    }
    counts = {part: n for part, rows in parts.items() if (n := sum(x["differs"] for x in rows))}
    answer = "Nothing differs beyond sampling error."
    if unchecked := found["unchecked_models"]:
        answer = (
            "Nothing that could be compared differs beyond sampling error, but the model of "
            f"{', '.join(unchecked)} may have changed."
        )
    if found["differs"]:
        where = ", ".join(f"{part} ({count})" for part, count in counts.items())
        answer = f"The runs differ in: {where}." if counts else "The runs share no problem."
    return (
        f"{answer} ± is a 95% interval. A number differs only if it is far outside that, so that "
        f"another seed alone raises a false alarm in at most about 1 of "
        f"{1 / found['false_alarm_rate']:,.0f} comparisons of runs. --json has every parameter."
    )
