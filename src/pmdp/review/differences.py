"""What `pmdp compare` found, as text."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any

from pmdp.problem.values import rounded
from pmdp.text.display import sections_text
from pmdp.text.labels import state_runs
from pmdp.text.numerals import MISSING, interval, setting_text, short

Record = dict[str, Any]
Section = tuple[str, list[list[str]]]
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


def differences_text(found: Record) -> str:
    sections = [
        (f"Old: {found['old']}. New: {found['new']}.", []),
        *((note, []) for note in found["notes"]),
        *_settings(found["settings"]),
        *_verdicts(found["verdicts"]),
        *_policies(found["policies"]),
        *_numbers(found["numbers"]),
        (_conclusion(found), []),
    ]
    return sections_text(sections)


def _settings(rows: list[Record]) -> Iterator[Section]:
    """A change that several problems share has one line."""
    problems: dict[tuple[str, ...], list[str]] = {}
    for row in rows:
        old, new = (MISSING if row[x] is None else setting_text(row[x]) for x in ("old", "new"))
        cells = row["key"], old, new, _NOT_COUNTED * (not row["differs"])
        problems.setdefault(cells, []).append(row["problem"] or "")
    table = [[key, ", ".join(names), *rest] for (key, *rest), names in problems.items()]
    if table:
        yield "Settings that differ", [["setting", "of", "old", "new", ""], *table]


def _verdicts(rows: list[Record]) -> Iterator[Section]:
    table = [
        [x["problem"], x["old"], x["new"], x["claim"] + f" ({_NOT_COUNTED})" * (not x["differs"])]
        for x in rows
    ]
    if table:
        yield "Verdicts that changed", [["problem", "old", "new", "claim"], *table]


def _policies(rows: list[Record]) -> Iterator[Section]:
    for name, group in groupby(rows, key=lambda row: row["problem"]):
        table = [
            [x["theta"], state_runs(x["states"], [0] * len(x["states"]))[0], x["old"], x["new"]]
            for x in group
        ]
        header = ["θ", "in states", "old", "new"]
        yield f"Optimal actions that changed in {name}", [header, *_cut(table)]


def _numbers(rows: list[Record]) -> Iterator[Section]:
    """The averages over the prior, and then the parameters that differ most clearly."""
    for (name, t, on_range), group in groupby(rows, key=itemgetter("problem", "t", "on_range")):
        own = list(group)
        means = [row for row in own if row["theta"] is None]
        singles = [row for row in own if row["theta"] is not None and (row["differs"] or not means)]
        singles.sort(key=lambda row: (row["measure"] != "regret", bool(row["agent"])))
        title = f"Numbers of {name}" + ", with θ drawn from its whole range" * on_range
        title += f", after {t:,} steps" if t else ""
        header = ["", "θ", "old", "new", "new − old", ""]
        yield title, [header, *map(_number, means), *_cut([_number(row) for row in singles])]


def _number(row: Record) -> list[str]:
    def cell(key: str) -> str:
        if row[key] is None:
            return MISSING
        if row["kind"] == "estimate":
            return interval(row[key], row[f"{key}_se"] or 0)
        rounding = key == "difference" and abs(row[key]) <= (row["allowed"] or 1e-9 * row["old"])
        if row["kind"] == "bound" and key != "difference":
            return short(rounded(row[key], up=row["measure"] != "floor"))
        return "0" if rounding else short(row[key], 7 if row["kind"] == "exact" else 3)

    measure = _MEASURES.get(row["measure"], f"regret of {row['agent'] or 'thompson'}")
    mark = "differs" * row["differs"]
    if row["allowed"] is None and cell("difference") not in (MISSING, "0"):
        mark = _NOT_COUNTED
    theta = "prior mean" * (not row["on_range"]) if row["theta"] is None else row["theta"]
    return [measure, theta, cell("old"), cell("new"), cell("difference"), mark]


def _cut(table: list[list[str]]) -> list[list[str]]:
    if len(table) <= _MOST_ROWS + 1:
        return table
    blank = [""] * (len(table[0]) - 1)
    return [*table[:_MOST_ROWS], [f"… and {len(table) - _MOST_ROWS} more", *blank]]


def _conclusion(found: Record) -> str:
    counts = {
        part: count
        for part in ("settings", "verdicts", "policies", "numbers")
        if (count := sum(row["differs"] for row in found[part]))
    }
    answer = "Nothing differs beyond sampling error."
    if found["differs"]:
        where = ", ".join(f"{part} ({count})" for part, count in counts.items())
        answer = f"The runs differ in: {where}." if counts else "The runs share no problem."
    return (
        f"{answer} ± is a 95% interval. A number differs only if it is far outside that, so that "
        f"another seed alone raises a false alarm in at most about 1 of "
        f"{1 / found['false_alarm_rate']:,.0f} comparisons of runs. --json has every parameter."
    )
