"""Give each statement of the paper its verdict."""

from pathlib import Path

import pandas as pd

from pmdp.claims.argument.evidence import Evidence, LineFit, line_fits
from pmdp.claims.argument.statements import statements
from pmdp.results.reading import Described, open_results, read_claims
from pmdp.results.store import write_csv


def run(results: Path, cases: Described) -> None:
    shown = open_results(results, cases)
    fits = [fit for result in shown for fit in line_fits(result)]
    write_csv(results / "line_fits.csv", pd.DataFrame(fits, columns=list(LineFit._fields)))
    rows = statements(Evidence(results, shown, read_claims(results, cases)))
    write_csv(results / "statements.csv", pd.DataFrame(rows))
