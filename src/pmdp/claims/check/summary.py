"""What `pmdp check` found, in plain words. The same lines go to a terminal and to a notebook."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from pmdp.claims.check.rates import RATES
from pmdp.claims.check.schema import BoundRecord, CheckRecord, Finding, PairRecord
from pmdp.claims.check.witnesses import named
from pmdp.solver.solution import Solution
from pmdp.text.labels import label_text
from pmdp.text.numerals import rounded
from pmdp.text.policies import policy_text, state_runs

_MOST_LINES = 12  # in a list by parameter
_STATUS = {True: "holds", False: "fails", None: "open"}


def summary(record: CheckRecord) -> list[str]:
    """The answer, and then what a reader must know with it, in short paragraphs."""
    error, regret = (
        record["rates"][key]["holds"] for key in ("exponential_error", "bounded_regret")
    )
    learns = "Its posterior error falls exponentially, and its total regret is bounded."
    if record["certified"]:
        words = [f"Certified: Thompson sampling will learn this problem. {learns}"]
    elif record["stall"]:
        words = ["Not certified: learning can stall.", record["stall"]["message"]]
    elif error:
        words = [f"Not certified, but another proof shows that Thompson sampling learns. {learns}"]
    else:
        words = [
            "Not certified, and no stall is proved either. The certificate is sufficient, not "
            "necessary, so simulate the problem to see how it learns."
        ]
        if regret:
            words[0] += " Its total regret is bounded."
    if record["witness"]:
        words.append(f"Witness: {record['witness']['message']}")
    if record["tie"]:
        words.append(record["tie"]["message"])
    if zero := record["zero_weight"]:
        words.append(
            "All this is about the parameters of positive prior weight. One of weight 0 is never "
            f"learned: θ = {', '.join(_shortened([label_text(each) for each in zero]))}."
        )
    return words


def sections(solution: Solution, record: CheckRecord) -> Iterator[tuple[str, list[str]]]:
    """The evidence, as titles with their lines."""
    yield "Optimal policies", [*_shortened(list(_policies(solution))), *_ties(solution)]
    informative = [pair for pair in record["pairs"] if pair["informative"]]
    title = f"Informative pairs: {len(informative)} of {len(record['pairs'])}"
    yield title, _shortened(list(_informative(solution, informative)))
    yield "The paper's assumptions", _assumptions(record)
    yield (
        "The paper's rates",
        [f"{x}. {record['rates'][key]['message']}" for key, x in RATES.items()],
    )
    if lines := list(_certificates(record["bounds"])):
        title = "Certificates, valid at every step t"
        if len(lines) > _MOST_LINES:
            title += f" (`bounds` and --json give all {len(lines)})"
        yield title, _shortened(lines)


def _assumptions(record: CheckRecord) -> list[str]:
    rate_form = "Assumption 3, rate form (s* keeps being visited; weaker than printed)"
    findings: dict[str, Finding] = {
        "Absolute continuity": record["absolute_continuity"],
        "Assumption 1 (ergodic optimal policies)": record["assumption_1"],
        "Assumption 2 (an informative state s*)": record["assumption_2"],
        rate_form: record["assumption_3"],
        "Assumption 3, as printed (path by path)": record["printed_assumption_3"],
        "Assumption 3, relaxed": record["relaxed_assumption_3"],
    }
    return [f"{title}: {_STATUS[x['holds']]}. {x['message']}" for title, x in findings.items()]


def _policies(solution: Solution) -> Iterator[str]:
    """A line for each parameter; of many, a line for each run that shares a policy."""
    problem, count = solution.problem, len(solution.gain)
    for _, run in groupby(
        range(count), lambda k: k if count <= _MOST_LINES else solution.choice[k].tobytes()
    ):
        first, *rest = run
        who, gain = named(problem, first), f"{solution.gain[first]:.6g}"
        if rest:
            gains = solution.gain[[first, *rest]]
            who += f" to {label_text(problem.thetas[rest[-1]])} ({len(gains)} parameters)"
            gain = f"{gains.min():.6g} to {gains.max():.6g}"
        actions = [problem.actions[a] for a in problem.pair_action[solution.choice[first]]]
        yield f"{who}: gain {gain}; {policy_text(problem.states, actions)}"


def _ties(solution: Solution) -> Iterator[str]:
    """A warning, if a policy seems to change across states in each of which several actions tie."""
    problem = solution.problem
    tied = np.add.reduceat(solution.action_gap == 0, problem.state_offsets[:-1], axis=1) > 1
    for k, taken in enumerate(problem.pair_action[solution.choice]):
        if len(set(taken[tied[k]])) > 1:
            where = state_runs(problem.states, tied[k].tolist())[True]
            yield (
                f"Under {named(problem, k)}, several actions are equally good in states {where}. "
                "Of such actions the first listed is shown, so a change among them means nothing."
            )
            return


def _informative(solution: Solution, informative: list[PairRecord]) -> Iterator[str]:
    states = solution.problem.states
    for action in solution.problem.actions:
        least = {
            pair["state"]: pair["least_kl"] for pair in informative if pair["action"] == action
        }
        if least:
            where = state_runs(states, [state in least for state in states])[True]
            divergence = min(math.inf if each is None else each for each in least.values())
            yield f"{label_text(action)} in {where}; least KL divergence {divergence:.3g}"


def _certificates(bounds: list[BoundRecord]) -> Iterator[str]:
    for row in bounds:
        parts = []
        if row["a"] is not None and row["b"] is not None:
            a, b = rounded(row["a"], up=True), rounded(row["b"], up=False)
            parts.append(f"posterior error ≤ {a:g}·exp(-{b:g}·t)")
        if row["regret_bound"] is not None:
            parts.append(f"regret ≤ {rounded(row['regret_bound'], up=True):g}")
        if parts:
            yield f"θ = {label_text(row['theta'])}: {'; '.join(parts)}"


def _shortened(items: list[str]) -> list[str]:
    if len(items) <= _MOST_LINES:
        return items
    return [*items[:5], f"… {len(items) - 10} more …", *items[-5:]]
