"""The figure and the tables of a sweep: regret at the horizon against the setting."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from pmdp.arrays import Floats
from pmdp.report import style
from pmdp.report.result_tables import LIMIT_NOTE
from pmdp.report.style import Look
from pmdp.results.sweep import Audit, Regret, Sweep
from pmdp.text.numerals import MISSING, Z95, interval, rounded, setting_text, short
from pmdp.text.table import Table, spread

_FLOOR: Look = {"color": "0.45", "marker": "_", "markersize": 7, "linestyle": ""}
_FAILS: Look = {"color": "0.85", "linewidth": 0, "zorder": 0}
_LIMIT: Look = {"marker": "o", "markersize": 5, "mfc": "none", "mew": 0.6, "linestyle": ""}
_MOST_NAMES = 12  # along an axis
_LINE = 96  # characters across a table
_LONGEST = 28  # of a value or an agent's name in a table
Column = tuple[str, list[str]]  # a header, and a cell for each value


def figure(sweeps: Sequence[Sweep]) -> Figure:
    """A panel for each sweep, with 95% intervals."""
    drawn = style.grid(sweeps, _panel, height=2.5)
    agents, points = sweeps[0].agents, [point for sweep in sweeps for point in sweep.points]
    audits = [point["audit"] for point in points if point["audit"]]
    keys: list[Artist] = [
        Line2D([], [], label=style.key(name), **line) for name, line in _lines(agents).items()
    ]
    if any(audit["floor"] for audit in audits):
        keys.append(Line2D([], [], label="proven floor", **_FLOOR))
    if any(audit["failing"] for audit in audits):
        keys.append(Patch(label="an assumption fails", **_FAILS))
    if _has_limits(sweeps):
        keys.append(Line2D([], [], label="error is a lower limit", color="black", **_LIMIT))
    longest = max(len(str(key.get_label())) for key in keys)
    columns = max(1, int(drawn.get_figwidth() * 19 // (longest + 8)))
    drawn.legend(handles=keys, loc="outside upper center", ncols=columns, handlelength=2.6)
    return drawn


def _lines(agents: list[str]) -> dict[str, Look]:
    lines = style.agent_lines(agents)
    dot = {"marker": "o", "markersize": 2.5}
    return {name: dot | lines[name] | {"markevery": None, "clip_on": False} for name in agents}


def _panel(axes: Axes, sweep: Sweep) -> None:
    points = sweep.points
    is_scale = all(isinstance(point["value"], int | float) for point in points)
    if is_scale:
        x = np.array([point["value"] for point in points], float)
        points, x = [points[i] for i in x.argsort()], np.sort(x)
        _scale(axes, x)
    else:
        x = _names(axes, [_value_text(point["value"]) for point in points])
    lines, regrets = _lines(sweep.agents), []
    for i, line in enumerate(lines.values()):
        found, at = [point["regrets"][i] for point in points], x
        if not is_scale:  # no value lies between two names, and the agents stand side by side
            line, at = line | {"linestyle": ""}, x + 0.6 * ((i + 0.5) / len(lines) - 0.5)
        regret, error = (
            np.array([each[key] for each in found], float) for key in ("regret", "regret_se")
        )
        reach = np.minimum(Z95 * error, regret), Z95 * error  # regret is never negative
        axes.errorbar(at, regret, reach, elinewidth=0.7, capsize=1.5, capthick=0.7, **line)
        limited = np.array([each["lower_limit"] for each in found])
        axes.plot(at[limited], regret[limited], color=line["color"], **_LIMIT)
        regrets += regret[regret > 0].tolist()
    _audits(axes, x, [point["audit"] for point in points])
    if regrets and max(regrets) > 30 * min(regrets):
        least = max(min(regrets), max(regrets) / 1e4)
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least)), linscale=0.5)
        axes.set_ylim(top=2 * axes.get_ylim()[1])
    axes.set(xlabel=style.literal(sweep.setting), ylabel=_regret_name(sweep), ylim=(0, None))


def _regret_name(sweep: Sweep) -> str:
    when = "the horizon" if sweep.setting == "horizon" else f"t = {sweep.horizon:,}"
    return f"total regret at {when}"


def _scale(axes: Axes, x: Floats) -> None:
    """A logarithmic axis if that spaces the increasing values far more evenly."""
    if len(x) > 2 and x[0] > 0 and x[-1] >= 30 * x[0] and np.median(x) < x[-1] / 4:
        axes.set_xscale("log")
    elif not (x % 1).any():
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def _names(axes: Axes, names: list[str]) -> Floats:
    ticks = spread(len(names), _MOST_NAMES)
    axes.set_xticks(ticks, [style.literal(names[i], _LONGEST) for i in ticks])
    if len(ticks) * max(map(len, names)) > 30:
        for label in axes.get_xticklabels():
            label.set(rotation=30, ha="right", rotation_mode="anchor")
    axes.set_xlim(-0.5, len(names) - 0.5)
    return np.arange(len(names), dtype=float)


def _audits(axes: Axes, x: Floats, audits: list[Audit | None]) -> None:
    """The floors, and a narrow stripe at each value where an assumption fails."""
    floors = np.array([audit["floor"] if audit else 0 for audit in audits])
    axes.plot(x[floors > 0], floors[floors > 0], **_FLOOR)
    for at, audit in zip(x, audits, strict=True):
        if audit and audit["failing"]:
            axes.axvline(at, **_FAILS | {"linewidth": 3.5})


def tables(sweeps: Sequence[Sweep]) -> list[Table]:
    """A row for each value. A sweep whose columns would not fit across a page has several."""
    found = []
    for sweep in sweeps:
        values = [_cut(_value_text(point["value"])) for point in sweep.points]
        first = (_cut(sweep.setting), values)
        pages = [[first]]
        for block in _blocks(sweep):
            if len(pages[-1]) > 1 and sum(map(_width, [*pages[-1], *block])) > _LINE:
                pages.append([first])
            pages[-1] += block
        for page in pages:
            header, cells = zip(*page, strict=True)
            title = f"{_cut(sweep.name)}: {_regret_name(sweep)}"
            rows = list(zip(*cells, strict=True))
            found.append(Table(header, "l" + "r" * (len(page) - 1), [(title, rows)]))
    return found


def _blocks(sweep: Sweep) -> list[list[Column]]:
    """Columns that stay together: one for each agent, and then those of the audit."""
    blocks = [
        [(_cut(name), [_regret_text(point["regrets"][i]) for point in sweep.points])]
        for i, name in enumerate(sweep.agents)
    ]
    if any(point["audit"] for point in sweep.points):
        cells = zip(*(_audit_cells(point["audit"]) for point in sweep.points), strict=True)
        headers = ("floor", "assumptions", "certified")
        blocks.append(list(zip(headers, map(list, cells), strict=True)))
    return blocks


def _regret_text(found: Regret) -> str:
    text = interval(found["regret"], found["regret_se"] or 0)
    return f"{text}*" if found["lower_limit"] else text


def _audit_cells(audit: Audit | None) -> tuple[str, str, str]:
    if audit is None:
        return MISSING, MISSING, MISSING
    failing = ", ".join(map(str, audit["failing"]))
    verb = "fail" if len(audit["failing"]) > 1 else "fails"
    return (
        short(rounded(audit["floor"], up=False)),
        f"{failing} {verb}" if failing else "hold",
        "yes" if audit["certified"] else "no",
    )


def notes(sweeps: Sequence[Sweep]) -> list[str]:
    """What a reader of the tables must also know."""
    found = []
    if _has_limits(sweeps):
        found.append(LIMIT_NOTE)
    for sweep in sweeps:
        values: dict[str, list[str]] = {}
        for point in sweep.points:
            for note in point["notes"]:
                values.setdefault(note, []).append(_value_text(point["value"]))
        found += [
            f"In {sweep.name}, at {sweep.setting} {', '.join(where)}: {note}."
            for note, where in values.items()
        ]
    return found


def _has_limits(sweeps: Sequence[Sweep]) -> bool:
    points = (point for sweep in sweeps for point in sweep.points)
    return any(each["lower_limit"] for point in points for each in point["regrets"])


def _value_text(value: object) -> str:
    return "default" if value is None else setting_text(value)


def _cut(text: str) -> str:
    """Both ends are kept, since values often differ only at one."""
    half = _LONGEST // 2
    return text if len(text) <= _LONGEST else f"{text[:half]}…{text[1 - half :]}"


def _width(column: Column) -> int:
    header, cells = column
    return max(map(len, [header, *cells])) + 2
