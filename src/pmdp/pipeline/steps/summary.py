"""Write what a build says when it ends."""

from pathlib import Path

from pmdp.claims.findings import answers, main_findings
from pmdp.claims.scope import Scope
from pmdp.results.reading import Described, open_ranges, open_results, read_claims
from pmdp.runtime.atomic import write_text


def run(results: Path, cases: Described, ranges: Described, agents: list[str]) -> None:
    shown, claims = open_results(results, cases), read_claims(results, cases)
    spans = open_ranges(results, ranges)
    given = [each for each in spans if not each.listed]
    lines = [
        Scope.of([*shown, *given]).line,
        *(f"{name}: {words}" for name, words in answers(shown, claims, given).items()),
        *(f"- {each.text}" for each in main_findings(results, shown, claims, spans, agents)),
    ]
    write_text(results / "summary.txt", "".join(f"{line}\n" for line in lines))
