"""The verdicts as HTML, each with a link to the file that it rests on."""

import posixpath
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from pmdp.claims.argument.rulings import REPAIRED
from pmdp.claims.scope import listing
from pmdp.claims.summary import SELF_TESTS, verdict_text
from pmdp.results.claim import AUDIT, CONTRADICTED, Claim
from pmdp.results.list_result import Result
from pmdp.results.tables import read_table
from pmdp.text import markup
from pmdp.text.markup import Html
from pmdp.text.numerals import with_powers
from pmdp.text.table import Row, Table

_STATEMENT = ("place", "statement", "verdict", "evidence", "rests_on", "basis")
_AT_FAULT = (CONTRADICTED, REPAIRED)


def statements(folder: Path) -> Html:
    """The paper's statements that do not stand as written, and behind a click all of them."""
    rows = []
    for each in read_table(folder / "statements.csv", text=_STATEMENT).itertuples():
        kind = each.verdict.replace(" ", "-")
        verdict = f'<span class="{kind}">{markup.text(each.verdict)}</span>'
        if each.basis:
            verdict += f"<small>by {markup.text(each.basis)}</small>"
        evidence = str(markup.text(with_powers(each.evidence)))
        if each.rests_on:
            evidence += f"<small>{markup.links(each.rests_on.split(';'))}</small>"
        statement = Html(f"<b>{markup.text(each.place)}.</b> {markup.text(each.statement)}")
        rows.append((each.verdict, [statement, Html(verdict), Html(evidence)]))

    def table(shown: Sequence[Row]) -> Html:
        return markup.table(Table.plain(("statement", "verdict", "evidence"), shown), "prose")

    counts = Counter(verdict for verdict, _ in rows).most_common()
    tally = listing([f"{count} {verdict}" for verdict, count in counts])
    return Html(
        markup.paragraph(f"The verdicts are {tally}. These do not stand as written:")
        + table([cells for verdict, cells in rows if verdict in _AT_FAULT])
        + markup.folded(f"All {len(rows)} statements", table([cells for _, cells in rows]))
    )


def by_problem(results: Sequence[Result], claims: Sequence[Claim], source: str) -> Html:
    """A row for each claim of one source, and a column for each problem."""
    names = [result.name for result in results]
    rows: dict[str, dict[str, str]] = {}
    for number, claim in enumerate(claims):
        if claim.source == source:
            cell = f'<a class="{_look(claim)}" href="#claim-{number}">{verdict_text(claim)}</a>'
            if claim.changed:
                cell += f"<small>with {markup.text(claim.changed)}</small>"
            rows.setdefault(claim.claim, {})[claim.problem] = Html(cell)
    body = [[title, *(cells.get(name, "") for name in names)] for title, cells in rows.items()]
    return markup.table(Table.plain(["claim", *names], body), "stacked")


def evidence(results: Sequence[Result], claims: Sequence[Claim]) -> Html:
    """It is never folded, since some browsers do not follow a link into what is."""
    parts = []
    for result in results:
        parts.append(f"<h3>{markup.text(result.name)}</h3><dl>")
        for number, claim in enumerate(claims):
            if claim.problem == result.name:
                file = posixpath.normpath(f"{result.folder.name}/{claim.rests_on}")
                parts.append(
                    f'<dt id="claim-{number}">{markup.text(claim.claim)}: '
                    f'<span class="{_look(claim)}">{verdict_text(claim)}</span></dt>'
                    f"<dd>{markup.text(with_powers(claim.evidence))} {markup.links([file])}</dd>"
                )
        parts.append("</dl>")
    return Html("\n".join(parts))


def _look(claim: Claim) -> str:
    """A class of the style sheet. Only a real failure stands out."""
    if claim.expected:
        return "expected"
    if claim.source == AUDIT and claim.key not in SELF_TESTS:
        return "finding"
    return claim.verdict
