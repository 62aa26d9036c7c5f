"""The tables, from result files alone."""

import json
import math
from collections.abc import Callable, Sequence
from pathlib import PurePath

import numpy as np

from pmdp.claims.comparison import Comparison
from pmdp.claims.summary import named_actions, verdict_text
from pmdp.models.catalogue import defaults
from pmdp.results.claim import Claim
from pmdp.results.list_result import PRECISE, Columns, Result, resolved_length
from pmdp.results.range_result import RangeResult
from pmdp.text.labels import label_text
from pmdp.text.numerals import (
    MISSING,
    Z95,
    abridged,
    interval,
    rounded,
    setting_text,
    short,
    with_powers,
)
from pmdp.text.policies import policy_text, state_runs
from pmdp.text.table import Table, brief_labels, spread

_UNRESOLVED = "not resolved"
_SHOWN_APART = ("thetas", "prior", "initial_state")
_STATED = {  # the settings that the paper gives a value
    "admission": ("capacity", "toll", "holding_cost", "service_probability"),
    "inventory": ("capacity", "unit_cost", "price", "holding_cost"),
    "pricing": ("value", "waiting_cost", "service_probability", "holding_cost", "prices"),
}
_LONGEST_SETTING = 300  # characters
_MOST_ROWS = 15  # of parameters, for one problem
LIMIT_NOTE = (
    "* That error is our lower limit, which allows for paths that were not drawn, and not "
    "a measured one. More paths lower it."
)


def settings(results: Sequence[Result]) -> Table:
    groups = []
    for result in results:
        problem = result.solution.problem
        given = _shown_settings(result)
        if result.model in _STATED:  # the keys of a user's own model stay as they are written
            given = {key.replace("_", " "): value for key, value in given.items()}
        uneven = problem.prior.min() < problem.prior.max()
        rows = {
            "model": ", ".join(
                [result.model, *(f"{k} {setting_text(x)}" for k, x in given.items())]
            ),
            "parameters": abridged(brief_labels(result.thetas)),
            "prior": abridged(list(map(short, problem.prior))) if uneven else "uniform",
            "size": f"{len(problem.states):,} states, {len(problem.actions):,} actions; "
            f"starts in state {label_text(problem.initial_state)}",
            "run": f"{result.paths:,} paths of {result.horizon:,} steps for each parameter; "
            f"{result.likelihood} likelihood",
        }
        groups.append((result.name, [(key, cut(text)) for key, text in rows.items()]))
    return Table(("setting", "value"), ("l", 0.8), groups)


def _shown_settings(result: Result) -> dict[str, object]:
    """Those that have a value. Of the paper's models, only the paper's and those that changed."""
    usual = defaults(result.model)
    given = {key: usual[key] for key in _STATED.get(result.model, usual)} | result.settings
    if "service_phases" in given or given.get("unknown", "arrival") != "arrival":
        given.pop("service_probability", None)
    if "file" in given:  # its folder means nothing to a reader elsewhere
        given["file"] = PurePath(str(given["file"])).name
    if "rewards_seen" not in result.settings:
        given.pop("rewards_seen", None)
    return {key: x for key, x in given.items() if key not in _SHOWN_APART and x is not None}


def policies(results: Sequence[Result]) -> Table:
    def row(result: Result, k: int) -> list[str]:
        names, taken = named_actions(result)
        policy = policy_text(result.solution.problem.states, [names[a] for a in taken[k]])
        return [short(result.solution.gain[k], 4), cut(policy)]

    return _by_parameter(results, ("gain", "optimal action, by state"), ("r", 0.66), row)


def final(results: Sequence[Result]) -> Table:
    measures = ("regret", "reward_regret", "gain_regret")

    def row(result: Result, k: int) -> list[str]:
        curves = result["curves"]
        return [*(_last(curves, name, k) for name in measures), _last_error(result, "curves", k)]

    header = ("regret", "against the best policy", "against the gain", "posterior error")
    return _by_parameter(results, header, "rrrr", row)


def certificates(results: Sequence[Result]) -> Table:
    def row(result: Result, k: int) -> list[str]:
        a, b, ceiling = (
            short(rounded(result.bound(name)[k], up=name != "b"))
            for name in ("a", "b", "regret_bound")
        )
        fitted = MISSING if b == MISSING else short(_fitted_rate(result["tails"], k))
        # Where plain averaging resolves it, the error is the one of the table of final values.
        error = _last_error(result, "curves", k)
        error = _last_error(result, "tails", k) if error == _UNRESOLVED else error
        return [a, b, fitted, error, _last(result["long"], "regret", k), ceiling]

    header = ("a", "b", "fitted rate", "error at the horizon", "long-run regret", "ceiling")
    return _by_parameter(results, header, "rrrrrr", row)


def likelihoods(results: Sequence[Result]) -> Table:
    """Exact Bayes beside the paper's product likelihood, averaged over the prior."""
    groups = []
    for result in results:
        rows, live = [], result.solution.problem.prior > 0
        for name, title in (("joint", "joint (exact Bayes)"), ("product", "product (the paper's)")):
            other = "" if name == result.likelihood else "other_"
            error, regret = (
                result.prior_mean(other + table, column)
                for table, column in (("tails", "posterior_error"), ("long", "regret"))
            )
            bounds = result.table(f"{other}bounds")["regret_bound"].to_numpy()
            ceiling = result.solution.problem.prior[live] @ bounds[live]
            # A ratio to a regret that sampling has not resolved would mean nothing.
            ratio = ceiling / regret[0] if 0 < regret[1] <= PRECISE * regret[0] else math.nan
            rows.append(
                [
                    title,
                    interval(*error) if error[1] <= error[0] / Z95 else _UNRESOLVED,
                    interval(*regret),
                    short(rounded(ceiling, up=True)),
                    interval(ratio, ratio * regret[1] / (regret[0] or 1)),
                ]
            )
        groups.append((result.name, rows))
    header = (
        "likelihood",
        "error at the horizon",
        "long-run regret",
        "ceiling",
        "ceiling / regret",
    )
    return Table(header, "lrrrr", groups)


def information(results: Sequence[Result]) -> Table:
    """Where each action is informative, and how much."""
    groups = []
    for result in results:
        rows = []
        for action in dict.fromkeys(json.dumps(pair["action"]) for pair in result.audit["pairs"]):
            pairs = [pair for pair in result.audit["pairs"] if json.dumps(pair["action"]) == action]
            states = [setting_text(pair["state"]) for pair in pairs]
            where = state_runs(states, [pair["informative"] for pair in pairs])
            least = [pair["least_kl"] or math.inf for pair in pairs if pair["informative"]]
            divergence = (
                "∞" if least and min(least) == math.inf else short(min(least, default=math.nan))
            )
            cells = (where.get(kind, "none") for kind in (True, False))
            rows.append([setting_text(pairs[0]["action"]), *cells, divergence])
        groups.append((result.name, rows))
    header = ("action", "informative in states", "uninformative in states", "least KL")
    return Table(header, (0.16, 0.27, 0.27, "r"), groups)


def verdicts(claims: Sequence[Claim], source: str) -> Table:
    """The claims of the paper, or the checks of the audit."""
    groups: dict[str, list[Sequence[str]]] = {}
    for each in (claim for claim in claims if claim.source == source):
        title = f"{each.claim} (with {each.changed})" if each.changed else each.claim
        evidence = with_powers(each.evidence)
        groups.setdefault(each.problem, []).append((title, verdict_text(each), evidence))
    return Table(("claim", "verdict", "evidence"), (0.24, 0.11, 0.56), list(groups.items()))


def agents(results: Sequence[Result | RangeResult], names: Sequence[str]) -> Table:
    """A range has only the first three columns."""
    header = ("agent", "regret", "", "times the least", "worst regret", "at θ")
    width = len(header) if any(isinstance(result, Result) for result in results) else 3
    groups = []
    for result in results:
        comparison = Comparison.of(result, names)
        winners = comparison.winners()
        victory = "tied" if len(winners) > 1 else "wins"
        rows = [[x, _marked_regret(comparison, x), victory if x in winners else ""] for x in names]
        if isinstance(result, Result):
            _add_least_and_worst(rows, comparison, brief_labels(result.thetas))
        groups.append((result.name, [row + [""] * (width - len(row)) for row in rows]))
    return Table(header[:width], "lrlrrl"[:width], groups)


def agent_notes(results: Sequence[Result | RangeResult], names: Sequence[str]) -> list[str]:
    """What a reader of the table of agents must also know."""
    comparisons = [Comparison.of(result, names) for result in results]
    is_marked = any(each.error_is_limit(name) for each in comparisons for name in names)
    return [LIMIT_NOTE] if is_marked else []


def _marked_regret(comparison: Comparison, agent: str) -> str:
    text = comparison.regret_text(agent)
    return f"{text}*" if comparison.error_is_limit(agent) else text


def _add_least_and_worst(rows: list[list[str]], comparison: Comparison, thetas: list[str]) -> None:
    for row, name, curves in zip(rows, comparison.agents, comparison.curves, strict=True):
        worst = int(np.argmax(np.where(comparison.prior > 0, curves["regret"][:, -1], -1)))
        row += [comparison.times_text(name), _last(curves, "regret", worst), thetas[worst]]
    least = "exact optimum" if comparison.bracket.exact else "least regret"
    rows += [[least, comparison.least_text()], ["proven floor", comparison.floor_text()]]


def _by_parameter(
    results: Sequence[Result],
    header: Sequence[str],
    layout: Sequence[str | float],
    row: Callable[[Result, int], list[str]],
) -> Table:
    groups = []
    for result in results:
        thetas = brief_labels(result.thetas)
        shown = spread(len(thetas), _MOST_ROWS, result.highlight)
        title = result.name
        if len(shown) < len(thetas):
            title += f" ({len(shown)} of {len(thetas):,} parameters; the CSV files have them all)"
        groups.append((title, [[thetas[k], *row(result, k)] for k in shown]))
    return Table(("θ", *header), ("l", *layout), groups)


def _fitted_rate(tails: Columns, k: int) -> float:
    """The least-squares slope of -log(error) over the second half of its resolved range, or NaN."""
    end = resolved_length(tails, k)
    if end < 4:
        return math.nan
    late = slice(end // 2, end)
    return -float(np.polyfit(tails["t"][late], np.log(tails["posterior_error"][k, late]), 1)[0])


def _last(columns: Columns, name: str, k: int) -> str:
    return interval(columns[name][k, -1], columns[f"{name}_se"][k, -1])


def _last_error(result: Result, table: str, k: int) -> str:
    if len(result.thetas) > 1 and resolved_length(result[table], k) < len(result[table]["t"]):
        return _UNRESOLVED
    return _last(result[table], "posterior_error", k)


def cut(text: str) -> str:
    return text if len(text) <= _LONGEST_SETTING else text[:_LONGEST_SETTING] + "…"
