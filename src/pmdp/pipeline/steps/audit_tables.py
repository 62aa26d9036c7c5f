"""Tabulate the certificates and the verdicts, and write the article's numbers."""

from pathlib import Path

from pmdp.claims.findings import answers
from pmdp.claims.scope import Scope
from pmdp.report import result_tables
from pmdp.report.numbers import bullets, number_macros, run_macros, switches
from pmdp.results.claim import AUDIT, PAPER
from pmdp.results.reading import Described, open_ranges, open_results, read_claims
from pmdp.runtime.atomic import write_text
from pmdp.text.latex import escape, items, tabular, with_notes


def run(
    results: Path, cases: Described, ranges: Described, agents: list[str], seed: int, swept: bool
) -> None:
    shown, claims = open_results(results, cases), read_claims(results, cases)
    given = [each for each in open_ranges(results, ranges) if not each.listed]
    scope = Scope.of([*shown, *given])
    parts = {"Ranges": ranges, "GivenRanges": given, "Sweep": swept}
    files = {
        "scope": f"\\textbf{{{escape(scope.headline)}}} {escape(scope.explanation)}\n"
        + bullets(scope.differences),
        "findings": items(answers(shown, claims, given)),
        "numbers": switches(parts) + run_macros(shown, scope, agents),
    }
    if shown:
        files["numbers"] += number_macros(shown, claims, seed)
        files |= {
            "likelihoods": tabular(result_tables.likelihoods(shown)),
            "certificates": tabular(result_tables.certificates(shown)),
            "information": tabular(result_tables.information(shown)),
            "claims": tabular(result_tables.verdicts(claims, PAPER)),
            "checks": tabular(result_tables.verdicts(claims, AUDIT)),
        }
    if agents:
        table = result_tables.agents([*shown, *given], agents)
        files["agents"] = with_notes([table], result_tables.agent_notes([*shown, *given], agents))
    for name, text in files.items():
        write_text(results / "tables" / f"{name}.tex", text)
