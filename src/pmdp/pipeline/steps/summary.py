"""Write what a build says when it ends."""

from pathlib import Path

from pmdp.claims.findings import best_agents, main_findings
from pmdp.claims.ranges import range_answer
from pmdp.claims.rows import answer
from pmdp.claims.scope import Scope
from pmdp.results.reading import Described, open_ranges, open_results, read_claims
from pmdp.runtime.atomic import write_text


def run(results: Path, cases: Described, ranges: Described, agents: list[str]) -> None:
    shown, claims = open_results(results, cases), read_claims(results, cases)
    spans = open_ranges(results, ranges)
    given = [each for each in spans if not each.listed]
    scope, found = Scope.of([*shown, *given]), main_findings(results, shown, claims, spans)
    if scope.own and agents:
        found += best_agents([*(each for each in shown if not each.control_for), *given], agents)
    lines = [
        scope.line,
        *(f"{each.name}: {answer(each, claims)}" for each in shown),
        *(f"{each.name}: {range_answer(each)}" for each in given),
        *(f"- {each.text}" for each in found),
    ]
    write_text(results / "summary.txt", "".join(f"{line}\n" for line in lines))
