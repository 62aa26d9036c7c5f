"""The parts of the report, as HTML. The notebook calls one method for each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from html import escape
from pathlib import Path

from pmdp.claims.ranges import LEFT_OUT, range_answer, range_findings
from pmdp.claims.rows import PAPER_SECONDS_PER_PATH, STEPS_IN_A_PATH, answer
from pmdp.claims.scope import Scope
from pmdp.claims.summary import price, verdict_text
from pmdp.report import ranges, result_tables
from pmdp.results.claim import Claim
from pmdp.results.list_result import Result
from pmdp.results.range_result import RangeResult
from pmdp.text import markup
from pmdp.text.markup import Html
from pmdp.text.numerals import short
from pmdp.text.table import Table

# The anchor of the notebook's heading under which each result file is shown.
_SECTIONS = {
    "assumptions.json": "Problems-and-policies",
    "remark/gaps.csv": "Problems-and-policies",
    "remark/policies.csv": "Problems-and-policies",
    "bounds.csv": "Rates-against-certificates",
    "tails.csv": "Rates-against-certificates",
    "long.csv": "Rates-against-certificates",
    "curves.csv": "Values-at-the-horizon",
    "exact.csv": "The-simulation-against-an-exact-recursion",
    "least_regret.csv": "The-price-of-Thompson-sampling",
    "../cost.json": "Cost",
}


@dataclass(frozen=True)
class Page:
    """What the report shows."""

    figures: Path
    results: Sequence[Result]
    claims: Sequence[Claim]
    agents: Sequence[str]
    seconds_per_step: Mapping[str, float]
    spans: Sequence[RangeResult]

    @property
    def _ranges(self) -> list[RangeResult]:
        """Those that the config gives."""
        return [each for each in self.spans if not each.listed]

    @cached_property
    def _scope(self) -> Scope:
        return Scope.of([*self.results, *self._ranges])

    def scope(self) -> Html:
        """Whether this is the paper's experiment."""
        scope = self._scope
        differences = markup.bullets(scope.differences) if scope.differences else ""
        opening = (
            "<p>An independent audit of Gimelfarb and Kim (arXiv 2305.07844). "
            f"<b>{scope.headline}</b> {scope.explanation}</p>"
        )
        return Html(f'<div class="scope">{opening}{differences}</div>')

    def main_figure(self) -> Html:
        changed = self._scope.differences
        title = "The curves of this run" if changed else "The paper's Figure 2, rebuilt"
        image = self.figure("figure2", "Average regret, posterior error and inverse average regret")
        return Html(f"{image}<p><b>{title}.</b></p>")

    def answers(self) -> Html:
        lines = {each.name: answer(each, self.claims) for each in self.results}
        return _by_problem(lines | {each.name: range_answer(each) for each in self._ranges})

    def ranges(self) -> Html:
        parts = [
            _by_problem({each.name: range_findings(each) for each in self.spans}),
            self.figure("range", "Loss by true value, and regret under a continuous prior"),
            markup.table(ranges.slopes(self.spans)),
        ]
        if self._ranges:
            parts += [
                Html(f"<p>{escape(LEFT_OUT)}</p>"),
                markup.table(ranges.intervals(self._ranges)),
            ]
        return Html("".join(parts))

    def contents(self) -> Html:
        return Html(markup.CONTENTS)

    def verdicts(self, source: str) -> Html:
        """A row for each claim of one source, and a column for each problem."""
        names = [result.name for result in self.results]
        rows: dict[str, dict[str, str]] = {}
        for number, claim in enumerate(self.claims):
            if claim.source == source:
                cell = _verdict(claim, "a", f' href="#claim-{number}"')
                if claim.changed:
                    cell += f"<small>with {escape(claim.changed)}</small>"
                rows.setdefault(claim.claim, {})[claim.problem] = Html(cell)
        body = [[title, *(cells.get(name, "") for name in names)] for title, cells in rows.items()]
        return markup.table(Table.plain(["claim", *names], body), stacked=True)

    def evidence(self) -> Html:
        parts = []
        for result in self.results:
            entries = (
                f'<dt id="claim-{number}">{escape(claim.claim)}: {_verdict(claim, "span")}</dt>'
                f"<dd>{escape(claim.evidence)} "
                f'<a href="#{_SECTIONS[claim.rests_on]}">{claim.rests_on}</a></dd>'
                for number, claim in enumerate(self.claims)
                if claim.problem == result.name
            )
            parts.append(f"<h3>{escape(result.name)}</h3><dl>{''.join(entries)}</dl>")
        return Html("\n".join(parts))

    def table(self, name: str) -> Html:
        """One of the tables that need nothing but the results."""
        return markup.table(getattr(result_tables, name)(self.results))

    def figure(self, name: str, description: str) -> Html:
        return markup.image(self.figures / f"{name}.png", description)

    def exact(self) -> Html:
        if not any(result.has_exact for result in self.results):
            return Html("<p>No problem of this run has an exact recursion.</p>")
        return self.figure("exact", "Differences from the exact recursion, in standard errors")

    def control(self) -> Html:
        if not any(result.control_for for result in self.results):
            return Html("<p>This run has no control.</p>")
        return self.figure("control", "The control beside the problem that it breaks")

    def rivals(self) -> Html:
        if not self.agents:
            return Html(
                "<p>This run compares no agents. The key <code>agents</code> adds them.</p>"
            )
        return Html(
            markup.bullets(price(result, self.agents) for result in self.results)
            + self.figure("agents", "Total regret of each agent, and the least possible")
            + markup.table(result_tables.agents(self.results, self.agents))
        )

    def side_conditions(self) -> Html:
        return markup.bullets(
            f"{result.name}: {result.audit['absolute_continuity']['message']} "
            f"The relaxed form of Assumption 3 {'holds' if relaxed['holds'] else 'fails'}. "
            f"{relaxed['message']}"
            for result in self.results
            for relaxed in [result.audit["relaxed_assumption_3"]]
        )

    def cost(self) -> Html:
        paths = {name: each * STEPS_IN_A_PATH for name, each in self.seconds_per_step.items()}
        return markup.bullets(
            f"{name}: {short(seconds * 1e6)} µs for a path of {STEPS_IN_A_PATH:,} steps, against "
            f"the paper's {PAPER_SECONDS_PER_PATH * 1e6:,.0f} µs."
            for name, seconds in paths.items()
        )


def _by_problem(texts: Mapping[str, str]) -> Html:
    items = (f"<li><b>{escape(name)}:</b> {escape(text)}</li>" for name, text in texts.items())
    return Html(f"<ul>{''.join(items)}</ul>")


def _verdict(claim: Claim, tag: str, attributes: str = "") -> str:
    kind = "expected" if claim.expected else claim.verdict
    return f'<{tag} class="{kind}"{attributes}>{verdict_text(claim)}</{tag}>'
