"""Set the rate that the paper's proof gives beside the one that we certify."""

from pathlib import Path

import pandas as pd

from pmdp.claims.argument.evidence import RateRow, proof_rates
from pmdp.results.reading import Described, open_results
from pmdp.results.store import write_csv


def run(results: Path, cases: Described) -> None:
    rows = [row for result in open_results(results, cases) for row in proof_rates(result)]
    write_csv(results / "proof_rates.csv", pd.DataFrame(rows, columns=list(RateRow._fields)))
