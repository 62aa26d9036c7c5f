"""Write the article's tables and numbers on the paper's statements, and its main findings."""

from pathlib import Path

from pmdp.claims.argument.evidence import Evidence
from pmdp.claims.argument.statements import statements
from pmdp.claims.findings import main_findings
from pmdp.report.numbers import bullets
from pmdp.report.paper_numbers import (
    paper_macros,
    prices_table,
    proof_rates_table,
    statements_table,
)
from pmdp.results.reading import Described, open_ranges, open_results, read_claims
from pmdp.runtime.atomic import write_text
from pmdp.text.latex import tabular


def run(results: Path, cases: Described, ranges: Described, agents: list[str]) -> None:
    shown, claims = open_results(results, cases), read_claims(results, cases)
    spans, evidence = open_ranges(results, ranges), Evidence(results, shown, claims)
    rows = statements(evidence)
    findings = bullets([each.text for each in main_findings(results, shown, claims, spans)])
    main = [each for each in shown if not each.control_for]
    files = {
        "statements": tabular(statements_table(rows)),
        "proof_rates": tabular(proof_rates_table(evidence)),
        "paper_numbers": paper_macros(evidence, rows, spans),
        "main_findings": f"Further findings:\n{findings}" if findings else "% There are none.\n",
        "prices": tabular(prices_table(main, agents)),
    }
    for name, text in files.items():
        write_text(results / "tables" / f"{name}.tex", text)
