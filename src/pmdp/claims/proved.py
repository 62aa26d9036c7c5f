"""What the stand-alone checker proved, and what rests on floating point alone, in words."""

from collections.abc import Mapping, Sequence

import pandas as pd

from pmdp.claims.scope import listing
from pmdp.results.list_result import Result
from pmdp.results.proved import EXACT, read_proved

_NOUNS = {
    "policy": ("optimal policy", "optimal policies"),
    "rate": ("bound on posterior error", "bounds on posterior error"),
    "regret_bound": ("ceiling on regret", "ceilings on regret"),
}


def proved_text(results: Sequence[Result]) -> str:
    """A few sentences of plain text, about the problems of a finished build."""
    return tables_text({result.name: read_proved(result.folder) for result in results})


def tables_text(tables: Mapping[str, pd.DataFrame]) -> str:
    """The same, from the rows of `proved.csv` by problem."""
    if not tables:
        return "No problem has a list of parameters, so there is no certificate to check."
    rows = pd.concat(tables.values())
    proved = rows[rows["arithmetic"] == EXACT]
    sentences = []
    if len(proved):
        words = f"A stand-alone checker, which uses no floating point, proves {_counted(proved)}"
        if len(set(proved["likelihood"]) - {""}) > 1:
            words += ", counting both likelihoods"
        sentences.append(f"{words}.")
    if len(proved) == len(rows):
        sentences.append("No certified bound rests on floating point.")
    for name, table in tables.items():
        left = table[table["arithmetic"] != EXACT]
        if len(left):
            sentences.append(
                f"Checked in floating point only, for {name}: {_counted(left)} "
                f"(the checker says: {left['reason'].iloc[0]})."
            )
    return " ".join(sentences)


def _counted(rows: pd.DataFrame) -> str:
    parts = []
    for claim, (one, many) in _NOUNS.items():
        if count := int((rows["claim"] == claim).sum()):
            parts.append(f"{count:,} {one if count == 1 else many}")
    return listing(parts)
