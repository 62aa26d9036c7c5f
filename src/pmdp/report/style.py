"""The look of all figures: print size, legible in greyscale, and the same bytes each time."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from itertools import cycle
from pathlib import Path
from typing import Any, Protocol, TypeVar

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter

from pmdp.arrays import Floats
from pmdp.results.list_result import Columns
from pmdp.runtime.atomic import replacing
from pmdp.text.numerals import Z95, scientific
from pmdp.text.table import brief_labels, spread

Look = dict[str, Any]  # matplotlib's keywords for a line or an area, which have no common type
WIDTH = 7.0  # inches, across two columns
COLUMNS = 3  # problems side by side
DOTS_PER_INCH = 200
GREY = "0.65"
# Okabe and Ito's colours, each with a dash pattern of its own.
SERIES: tuple[Look, ...] = (
    {"color": "black", "linestyle": "-"},
    {"color": "#D55E00", "linestyle": "--"},
    {"color": "#0072B2", "linestyle": "-."},
    {"color": "#009E73", "linestyle": ":"},
    {"color": "#CC79A7", "linestyle": (0, (5, 1, 1, 1, 1, 1))},
    {"color": "#E69F00", "linestyle": (0, (8, 2))},
)
_OWN_COLOURS = ("#56B4E9", "#882255", "#999933", "#332288", "#44AA99")
_OWN_MARKERS = "s^Dv"
TIME = "decisions t"
WIDEST = 0.5  # of a 95% half-width over its regret: past it, the inverse has no useful upper end

_MOST_POINTS = 2000
_MOST_GREY = 12  # more parameters than this get a colour each, and a colour bar
_MOST_CURVES = 50
_SHADES = ListedColormap(matplotlib.colormaps["viridis"](np.linspace(0.15, 0.92, 256)))
_SETTINGS = {
    "font.size": 7,
    "axes.titlesize": 8,
    "axes.titley": 1.0,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 6),
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "legend.fontsize": 6.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,  # publishers reject Type 3
    "savefig.dpi": DOTS_PER_INCH,
    "svg.hashsalt": "pmdp",  # or its ids would be random
}
_HARMLESS = "Glyph .* missing|Data has no positive values"
_NO_DATE = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
_SVG: ContextVar[Path | None] = ContextVar("svg", default=None)


class Named(Protocol):
    @property
    def name(self) -> str: ...


Shown = TypeVar("Shown", bound=Named)


class Curves(Protocol):
    """What a panel of curves reads: a `Result`, or a table that a user gives."""

    @property
    def thetas(self) -> list[str]: ...
    @property
    def highlight(self) -> int: ...
    def __getitem__(self, table: str) -> Columns: ...


@contextmanager
def house_style() -> Iterator[None]:
    """Our settings, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", _HARMLESS)
        yield


def use_house_style() -> None:
    """The same from now on, for a notebook."""
    matplotlib.style.use(["default", _SETTINGS])
    warnings.filterwarnings("ignore", _HARMLESS)


class _Powers(LogFormatter):
    """The usual ticks of a log axis, as plain text. Typeset, they take a third of the time."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos) and scientific(x)


def lay_out(figure: Figure) -> None:
    """Finish the ticks, and fix the layout once for every format."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if axis.get_scale() == "log":
            axis.set_major_formatter(_Powers())
            axis.set_minor_formatter(_Powers())
    ConstrainedLayoutEngine().execute(figure)
    with fixed_layout():
        figure.set_layout_engine(None)


def fixed_layout() -> AbstractContextManager[None]:
    """Saving a figure that is laid out would otherwise turn the layout engine on again."""
    return matplotlib.rc_context({"figure.constrained_layout.use": False})


@contextmanager
def only_as_svg(stem: Path) -> Iterator[None]:
    """Within this, `save` writes `stem.svg` and skips every other figure."""
    token = _SVG.set(stem)
    try:
        yield
    finally:
        _SVG.reset(token)


def save(figure: Figure, stem: Path) -> None:
    """Write `stem.png` and `stem.pdf`, with no date in either."""
    if _SVG.get() not in (None, stem):
        return
    from fontTools.subset import Options

    # A PDF places its own glyphs, yet trimming a font's layout tables takes most of its time.
    # matplotlib has no setting for that. If fontTools moves this list, only the time is lost.
    dropped = getattr(Options, "_drop_tables_default", [])
    dropped += [table for table in ("GDEF", "GPOS", "GSUB", "MATH") if table not in dropped]
    lay_out(figure)
    with fixed_layout():
        for suffix in ["svg"] if _SVG.get() else ["png", "pdf"]:
            with replacing(f"{stem}.{suffix}") as file:
                figure.savefig(file, format=suffix, metadata=_NO_DATE[suffix])


def literal(text: str, most: int = 30) -> str:
    """Users' text, short enough to fit, and with no dollar sign that starts mathematics."""
    text = text if len(text) <= most else text[: most - 1] + "…"
    return text.replace("$", r"\$")


def key(text: str) -> str:
    """Users' text for a legend, which would drop an entry that begins with an underscore."""
    return f" {literal(text)}" if text.startswith("_") else literal(text)


def agent_lines(names: Sequence[str]) -> dict[str, Look]:
    """A line for each agent. A built-in one always has the same, and users' have markers."""
    usual = ("thompson", "greedy", "least_gap", "lookahead", "recurrent", "doubling")
    lines = dict(zip(usual, SERIES, strict=True))
    own = zip((x for x in names if x not in usual), cycle(_OWN_COLOURS), cycle(_OWN_MARKERS))
    for name, colour, marker in own:
        lines[name] = {"color": colour, "marker": marker, "markersize": 2.5, "markevery": 0.15}
    return lines


def grid(
    results: Sequence[Shown], *panels: Callable[[Axes, Shown], None], height: float = 1.9
) -> Figure:
    """A column of `panels` for each problem, in bands of up to four problems."""
    columns = len(results) if len(results) <= COLUMNS + 1 else COLUMNS
    rows = len(panels) * math.ceil(len(results) / columns)
    figure = Figure((min(WIDTH, 3.5 * columns), height * rows))
    cells = figure.add_gridspec(rows, columns)
    for i, result in enumerate(results):
        for row, panel in enumerate(panels):
            axes = figure.add_subplot(cells[i // columns * len(panels) + row, i % columns])
            axes.set_title("" if row else literal(result.name))
            panel(axes, result)
    return figure


def band(axes: Axes, t: Floats, value: Floats, error: Floats, **line: Any) -> None:
    """A curve with its pointwise 95% confidence band. `error` is (T,), or (2, T): below, above."""
    if len(t) > _MOST_POINTS:
        points = np.r_[np.linspace(1, len(t), _MOST_POINTS), np.geomspace(1, len(t), 200)]
        kept = np.unique(points.round().astype(int)) - 1
        t, value, error = t[kept], value[kept], error[..., kept]
    known = ~np.isnan(value)  # in a user's table, each curve may have times of its own
    t, value, error = t[known], value[known], error[..., known]
    axes.plot(t, value, **(line | {"marker": ".", "markevery": 1} if len(t) == 1 else line))
    if line.get("zorder") == 1:
        return  # one of a crowd
    fill = {"color": line["color"], "alpha": 0.25, "linewidth": 0, "zorder": 1}
    below, above = np.broadcast_to(Z95 * error, (2, len(t)))
    axes.fill_between(t, value - below, value + above, **fill)


def within(value: Floats, error: Floats, most: float = np.inf) -> Floats:
    """(2, T): errors below and above, cut so that the band stays from 0 to `most`."""
    return np.minimum(error, np.array([value, most - value]).clip(0) / Z95 * (1 - 1e-12))


def theta_name(result: Curves, k: int, most: int = 22) -> str:
    return literal(brief_labels(result.thetas)[k], most)


def each_theta(result: Curves) -> Iterator[tuple[int, Look]]:
    """The parameters to draw, with their lines: black for the highlighted one."""
    count = len(result.thetas)
    for k in spread(count, _MOST_CURVES, result.highlight):
        if k == result.highlight:
            yield k, {"color": "black", "zorder": 3}
        elif count <= _MOST_GREY:
            yield k, {"color": GREY, "linewidth": 0.6}
        else:
            yield k, {"color": _SHADES(k / (count - 1)), "linewidth": 0.5, "zorder": 1}


def theta_legend(axes: Axes, result: Curves, symbol: str = "θ", **at: Any) -> None:
    """Name the black curve, and the others by a grey line or a colour bar."""
    count = len(result.thetas)
    lines = [Line2D([], [], color="black", label=f"θ = {theta_name(result, result.highlight)}")]
    if 1 < count <= _MOST_GREY:
        lines.append(Line2D([], [], color=GREY, linewidth=0.6, label=f"other {symbol}"))
    if any(result.thetas):
        axes.legend(handles=lines, **at)
    if count > _MOST_GREY:
        shades = ScalarMappable(Normalize(0, count - 1), _SHADES)
        bar = axes.figure.colorbar(shades, axes.inset_axes((1.03, 0, 0.04, 1)))
        ticks = spread(count, 3)
        bar.set_ticks(ticks, labels=[theta_name(result, k, 10) for k in ticks])
        bar.ax.set_title(symbol, size="medium")
        bar.outline.set_visible(False)


def note_if_empty(axes: Axes, text: str) -> None:
    """Say why a panel shows no curve."""
    if not any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
        axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center")
        axes.set_yticks([])
        axes.minorticks_off()
