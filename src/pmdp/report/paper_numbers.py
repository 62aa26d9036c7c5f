"""What the article quotes about the paper: its settings, our verdicts, and the counterexamples."""

from collections.abc import Sequence

from pmdp.claims.argument import counterexamples
from pmdp.claims.argument.evidence import Evidence
from pmdp.claims.argument.rulings import NOT_CHECKED, REPAIRED, fit_text
from pmdp.claims.argument.statements import Statement
from pmdp.claims.comparison import Comparison
from pmdp.claims.findings import long_run_regrets, span_text, wrong_shares
from pmdp.claims.remarks import FOLDER
from pmdp.models.catalogue import PAPER_MODELS, defaults
from pmdp.report.numbers import switches
from pmdp.results.claim import CONTRADICTED, SUPPORTED
from pmdp.results.list_result import Result
from pmdp.results.range_result import RangeResult
from pmdp.results.tables import read_table
from pmdp.text.latex import escape, macros
from pmdp.text.numerals import Z95, at_least, interval, setting_text, short
from pmdp.text.table import Table, spread

# The verdicts that the prose under \ifPaper describes. With any other, the plain tables stand in.
_DESCRIBED = {
    **dict.fromkeys(("assumption_1", "assumption_2", "assumption_3"), SUPPORTED),
    **dict.fromkeys(("example_1_policy", "example_2_policy", "example_3_policy"), SUPPORTED),
    **dict.fromkeys(("example_1_empty", "figure_2_regret", "figure_2_error"), SUPPORTED),
    **dict.fromkeys(("example_2_empty", "example_3_empty"), CONTRADICTED),
    **dict.fromkeys(("example_1_generalises", "more_general"), CONTRADICTED),
    "likelihood": REPAIRED,
}


def paper_macros(
    evidence: Evidence, rows: Sequence[Statement], ranges: Sequence[RangeResult]
) -> str:
    verdicts = {row.id: row.verdict for row in rows}
    described = _DESCRIBED.items() <= verdicts.items() and all(
        evidence.claim(result, "likelihood").verdict == SUPPORTED and result.audit["certified"]
        for result in evidence.examples.values()
    )
    others = sum(not each.control_for for each in evidence.results) > len(PAPER_MODELS)
    shares = sorted(wrong_shares(evidence, ranges).values())
    values = _counterexamples(evidence)
    parts = {
        "Paper": described,
        "Argument": values,
        "VerdictsByProblem": not described or others or not all(x.listed for x in ranges),
        "ProofRates": evidence.rates,
        "LineFit": verdicts["figure_2d_confirms"] == CONTRADICTED,
        "OffList": any(shares),
    }
    text = switches(parts)
    if described:
        values |= _settings() | _results(evidence) | _counts(rows)
        text += "\\newcommand{\\Verdict}[1]{\\csname verdict:#1\\endcsname}\n"
        for row in rows:
            text += f"\\expandafter\\def\\csname verdict:{row.id}\\endcsname{{{_shown(row)}}}\n"
    if shares:
        values["WrongShare"] = span_text([f"{each:.0%}" for each in shares])
    if (control := evidence.control_fit) and (worst := evidence.worst_fit):
        values |= {
            "FitFirst": f"{control.first_t:,}",
            "FitLast": f"{control.last_t:,}",
            "ControlFit": f"{control.r_squared:.4f}",
            "WorstFit": fit_text(worst),
        }
    return text + macros(values)


def statements_table(rows: Sequence[Statement]) -> Table:
    cells = [(row.place, row.statement, row.verdict, row.basis) for row in rows]
    return Table(
        ("in the paper", "statement", "verdict", "by"), (0.2, 0.47, "l", "l"), [("", cells)]
    )


def proof_rates_table(evidence: Evidence) -> Table:
    groups = []
    for name in dict.fromkeys(row.problem for row in evidence.rates):
        rows = [row for row in evidence.rates if row.problem == name]
        cells = [
            [x.theta, *(short(each, 2) for each in (x.epsilon, x.r, x.c, x.paper_b)), at_least(x.b)]
            for x in (rows[k] for k in spread(len(rows), 3))
        ]
        groups.append((name, cells))
    return Table(("θ", "ε", "r", "c", "the proof's rate", "our rate"), "lrrrrr", groups)


def prices_table(results: Sequence[Result], agents: Sequence[str]) -> Table:
    """Each problem's regret beside the least possible, and beside that of its best agent."""
    rows = []
    for result in results:
        comparison = Comparison.of(result, agents or ["thompson"])
        best = comparison.winners()[0]
        regrets, errors = (each[:, -1] for each in comparison.average("regret"))
        thompson, price = comparison.agents.index("thompson"), comparison.price("thompson")
        ratio = comparison.times_text("thompson")
        if price.exact:
            ratio = _brief(price.ratio, price.error)
        rows.append(
            [
                result.name,
                _brief(regrets[thompson], errors[thompson]),
                comparison.least_text(),
                ratio,
                f"{comparison.regret_text(best)} ({best})",
            ]
        )
    header = ("problem", "Thompson sampling", "least regret", "ratio", "best agent of this run")
    return Table(header, "lrrrl", [("", rows)])


def _brief(value: float, error: float) -> str:
    """Three digits, and the 95% interval only if it is wider than a thousandth of the value."""
    return interval(value, error) if Z95 * error > value / 1000 else short(value)


def _shown(row: Statement) -> str:
    if row.verdict in (CONTRADICTED, REPAIRED):
        return f"\\textbf{{{escape(row.verdict)}}}"
    return escape(row.verdict)


def _counts(rows: Sequence[Statement]) -> dict[str, str]:
    verdicts = [row.verdict for row in rows]
    return {
        "StatementCount": str(len(rows)),
        "SupportedStatements": str(verdicts.count(SUPPORTED)),
        "RepairedStatements": str(verdicts.count(REPAIRED)),
        "ContradictedStatements": str(verdicts.count(CONTRADICTED)),
        "UncheckedStatements": str(verdicts.count(NOT_CHECKED)),
    }


def _settings() -> dict[str, str]:
    """Each number of each model, named as in AdmissionHoldingCost. Its lists are evenly spaced."""
    values = {}
    for model in PAPER_MODELS:
        for key, value in defaults(model).items():
            name = f"{model}_{key}".title().replace("_", "")
            if isinstance(value, tuple):
                values[name] = f"{value[0]:g}, {value[1]:g}, …, {value[-1]:g}"
            elif type(value) in (int, float):
                values[name] = f"{value:g}"
    return values


def _results(evidence: Evidence) -> dict[str, str]:
    inventory, pricing = evidence.examples["inventory"], evidence.examples["pricing"]
    ours = [row.b for row in evidence.rates]
    joint, product = long_run_regrets(inventory)
    gaps = read_table(inventory.folder / FOLDER / "gaps.csv").query("action == 'restock'")
    worst = gaps.loc[gaps["gap"].idxmax()]

    def changed_cost(result: Result, key: str) -> str:
        return evidence.claim(result, key).changed.removeprefix("holding_cost: ")

    return {
        "PaperParameterCount": str(sum(len(each.thetas) for each in evidence.examples.values())),
        "LeastProofRate": short(min(row.paper_b for row in evidence.rates), 1),
        "LeastRate": at_least(min(ours)),
        "GreatestRate": at_least(max(ours)),
        "InventoryJointRegret": interval(*joint),
        "InventoryProductRegret": interval(*product),
        "InventoryFolder": inventory.folder.name,
        "PricingFolder": pricing.folder.name,
        "ShelfCost": changed_cost(inventory, "empty_shelf"),
        "ShelfTheta": str(worst["theta"]),
        "ShelfLoss": short(float(worst["gap"]), 2),
        "QueueCost": changed_cost(pricing, "empty_queue_price"),
    }


def _counterexamples(evidence: Evidence) -> dict[str, str]:
    """Empty if the build made none."""
    record = evidence.counterexample(counterexamples.TWO_CLASSES)
    if not (record and record["stall"]):
        return {}
    return {
        "HighToll": str(max(counterexamples.TOLLS)),
        "LowToll": str(min(counterexamples.TOLLS)),
        "TwoClassTruth": setting_text(record["stall"]["theta"]),
        "TwoClassRival": setting_text(record["stall"]["rival"]),
        "LowTheta": str(min(counterexamples.MIRRORED_THETAS)),
        "HighTheta": str(max(counterexamples.MIRRORED_THETAS)),
    }
