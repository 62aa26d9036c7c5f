"""What the report's notebook calls for its sentences, its tables and the figures of the build."""

import io
import os
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path, PurePosixPath

from matplotlib.figure import Figure

from pmdp.claims.findings import answers, main_findings
from pmdp.claims.proved import proved_text
from pmdp.claims.ranges import LEFT_OUT, range_findings
from pmdp.claims.rows import PAPER_SECONDS_PER_PATH, STEPS_IN_A_PATH
from pmdp.claims.scope import Scope, listing
from pmdp.claims.summary import price
from pmdp.report import ranges, result_tables, style, sweep, verdicts
from pmdp.results.contents import read_contents
from pmdp.results.list_result import Result
from pmdp.results.range_result import RangeResult
from pmdp.results.reading import open_ranges, open_results, read_claims, read_cost
from pmdp.results.sweep import open_sweeps
from pmdp.text import markup
from pmdp.text.markup import Html
from pmdp.text.numerals import short
from pmdp.text.table import Table

Problems = Sequence[Result | RangeResult]
_LONG = 16  # rows: a longer table is behind a click
_DOTS_PER_INCH = 140  # on the page, which a figure of two columns then fills


class Report:
    """The results in `folder`. Every link that its methods give is relative to that folder."""

    def __init__(self, folder: str | os.PathLike[str] = ".") -> None:
        self.folder = Path(folder)
        self._contents = contents = read_contents(self.folder)
        self.agents = contents["agents"]  # none, or Thompson sampling and then the others
        self.lists = open_results(self.folder, contents["cases"])  # with the controls
        self.main = [result for result in self.lists if not result.control_for]
        self._spans = open_ranges(self.folder, contents["ranges"])  # also those of the lists
        self.ranges = [each for each in self._spans if not each.listed]
        self.scope = Scope.of([*self.lists, *self.ranges])
        self._claims = read_claims(self.folder, contents["cases"])
        if self.scope.own:  # the paper's running time says nothing of another problem
            self._claims = [claim for claim in self._claims if claim.key != "cost"]

    @property
    def parts(self) -> dict[str, bool]:
        """Whether this run has each part that a cell of the notebook can be tagged with."""
        return {
            "paper": not self.scope.own,
            "own": self.scope.own,
            "lists": bool(self.lists),
            "ranges": bool(self.ranges),
            "spanned lists": len(self.ranges) < len(self._spans),
            "any range": bool(self._spans),
            "agents": bool(self.agents),
            "sweep": bool(self._contents["sweeps"]),
            "exact": any(result.has_exact for result in self.lists),
            "control": len(self.main) < len(self.lists),
        }

    def opening(self) -> Html:
        """The title, and what was run."""
        scope = self.scope
        words = f"<b>{markup.text(scope.headline)}</b> {markup.text(scope.explanation)}"
        if scope.own and self.agents:
            words += markup.text(f" It is compared with {listing(self.agents[1:])}.")
        if not scope.own:
            words = f"An independent audit of Gimelfarb and Kim (arXiv 2305.07844). {words}"
        differences = markup.bullets(scope.differences) if scope.differences else ""
        return Html(
            f"{markup.NOTEBOOK_STYLE}<h1>{markup.text(scope.title)}</h1>"
            f'<div class="scope"><p>{words}</p>{differences}</div>'
        )

    def findings(self) -> Html:
        """The answer for each problem, and then what holds for the run as a whole."""
        found = main_findings(self.folder, self.lists, self._claims, self._spans, self.agents)
        lines = _by_problem(answers(self.lists, self._claims, self.ranges))
        lines += [Html(f"{markup.text(x.text)} {markup.links([x.rests_on])}") for x in found]
        return markup.bullets(lines)

    def proved(self) -> Html:
        """What the stand-alone checker proved."""
        files = _in_folders(self.lists, "certificate.json", "proved.csv")
        links = markup.links(["check_certificate.py", *files])
        return markup.paragraph(Html(f"{markup.text(proved_text(self.lists))} {links}"))

    def contents(self) -> Html:
        """A mark that the page replaces with its table of contents."""
        return Html(markup.CONTENTS)

    def show(self, figure: Figure, caption: str, problems: Problems, *files: str) -> None:
        """Display a figure that a cell drew from those `files` of each of the `problems`."""
        from IPython.display import Image, display

        png = io.BytesIO()
        style.lay_out(figure)
        with style.fixed_layout():
            figure.savefig(png, format="png", dpi=_DOTS_PER_INCH)
        source = _source(_in_folders(problems, *files), "report_page")
        drawn = f"{source} Drawn by a cell of {markup.links(['report.ipynb'])}."
        display(Image(png.getvalue(), alt=caption), _caption(caption, drawn))

    def figure(self, name: str, problems: Problems | None = None) -> Html:
        """One of `figures/`, with its caption. It shows these `problems`, or else all of them."""
        caption = self._contents["figures"][name]
        data = caption["data"]
        if problems is not None:
            homes = [problem.folder.name for problem in problems]
            data = [file for file in data if PurePosixPath(file).parent.name in homes]
        source = (
            f"{_source(data, caption['rule'])} Module: <code>{escape(caption['module'])}</code>. "
            f"For print: {markup.links([f'figures/{name}.pdf'])}."
        )
        png = self.folder / "figures" / f"{name}.png"
        image = markup.image(png, caption["text"], _DOTS_PER_INCH / style.DOTS_PER_INCH)
        return Html(image + _caption(caption["text"], source))

    def folded_figure(self, name: str, title: str) -> Html:
        return markup.folded(title, self.figure(name))

    def table(self, name: str, title: str) -> Html:
        """A table of `result_tables.py` that needs nothing but the lists."""
        return _table(getattr(result_tables, name)(self.lists), title)

    def statements(self) -> Html:
        return verdicts.statements(self.folder)

    def verdicts(self, source: str) -> Html:
        return verdicts.by_problem(self.lists, self._claims, source)

    def evidence(self) -> Html:
        return verdicts.evidence(self.lists, self._claims)

    def sweep(self) -> Html:
        sweeps = open_sweeps(self.folder, self._contents["sweeps"])
        tables = [_table(table, "Regret at each value") for table in sweep.tables(sweeps)]
        notes = map(markup.paragraph, sweep.notes(sweeps))
        return Html("".join([self.figure("sweep"), *tables, *notes]))

    def compared_agents(self) -> Html:
        problems: Problems = [*self.lists, *self.ranges]
        table = _table(result_tables.agents(problems, self.agents), "Each agent's regret")
        notes = map(markup.paragraph, result_tables.agent_notes(problems, self.agents))
        prices = [price(result, self.agents) for result in self.lists]
        words = markup.bullets(prices) if prices else ""
        return Html("".join([words, self.figure("agents"), table, *notes]))

    def on_ranges(self) -> Html:
        parts = [
            markup.bullets(_by_problem({x.name: range_findings(x) for x in self._spans})),
            self.figure("range"),
            _table(ranges.slopes(self._spans), "The slopes of regret against log t"),
        ]
        if self.ranges:
            policies = _table(ranges.intervals(self.ranges), "The optimal policies")
            parts += [markup.paragraph(LEFT_OUT), policies]
        return Html("".join(parts))

    def side_conditions(self) -> Html:
        texts = {}
        for result in self.lists:
            relaxed = result.audit["relaxed_assumption_3"]
            texts[result.name] = (
                f"{result.audit['absolute_continuity']['message']} The relaxed form of "
                f"Assumption 3 {'holds' if relaxed['holds'] else 'fails'}. {relaxed['message']}"
            )
        return markup.bullets(_by_problem(texts))

    def cost(self) -> Html:
        texts = {
            name: f"{short(seconds * STEPS_IN_A_PATH * 1e6)} µs for a path of {STEPS_IN_A_PATH:,} "
            f"steps, against the paper's {PAPER_SECONDS_PER_PATH * 1e6:,.0f} µs."
            for name, seconds in read_cost(self.folder).items()
        }
        return markup.bullets(_by_problem(texts))


def _table(table: Table, title: str) -> Html:
    if len(table) <= _LONG:
        return markup.table(table)
    return markup.folded(f"{title} ({len(table):,} rows)", markup.table(table))


def _caption(text: str, source: str) -> Html:
    return Html(f'<p class="caption">{markup.text(text)}<small>{source}</small></p>')


def _source(data: Sequence[str], rule: str) -> str:
    rule = f"Rule: <code>{escape(rule)}</code>."
    return f"Data: {markup.links(data)}. {rule}" if data else rule


def _in_folders(problems: Problems, *files: str) -> list[str]:
    return [f"{problem.folder.name}/{file}" for file in files for problem in problems]


def _by_problem(texts: Mapping[str, str]) -> list[Html]:
    return [Html(f"<b>{markup.text(name)}:</b> {markup.text(x)}") for name, x in texts.items()]
