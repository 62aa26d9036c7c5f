"""`certificate.json`: the bounds of a problem, and all that `check_certificate.py` needs for them.

The checker is the format's one reader. `docs/certificates.md` describes the keys.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from pmdp.arrays import Floats
from pmdp.audit.certificates.certify import Bound
from pmdp.audit.certificates.operators import Operators
from pmdp.audit.certificates.witnesses import Witnesses
from pmdp.models.catalogue import defaults
from pmdp.problem.finite import FiniteProblem
from pmdp.results.exact_numbers import exact_law, meant, written
from pmdp.runtime.atomic import write_text
from pmdp.solver.chains import occupancy, pair_matrices, recurrent_classes
from pmdp.solver.solution import Solution

Json = dict[str, object]
_VERSION = 1
# The settings from which the checker builds each of the paper's models. With any other, but for
# those that the file has anyway, it is given the table.
_CHECKER_BUILDS = {
    "admission": ("capacity", "toll", "holding_cost", "service_probability", "opening_cost"),
    "inventory": ("capacity", "unit_cost", "price", "holding_cost"),
    "pricing": ("value", "waiting_cost", "service_probability", "holding_cost"),
}
_IN_EVERY_FILE = ("thetas", "prices", "prior", "initial_state")
# The size limit, for K parameters, S states and N observations. It keeps a check near a minute.
_MOST_OBSERVATIONS = 50_000  # N
_MOST_RIVALRY_WORK = 1_000_000  # K²·N
_MOST_POLICY_WORK = 250_000  # K·S²
_WHOLE = 10**18  # weights are whole numbers with about this total


def within_limit(problem: FiniteProblem) -> bool:
    """Whether a problem is small enough for the checker. If not, its file holds only the claims."""
    count, seen = problem.probability.shape
    return (
        seen <= _MOST_OBSERVATIONS
        and count**2 * seen <= _MOST_RIVALRY_WORK
        and count * len(problem.states) ** 2 <= _MOST_POLICY_WORK
    )


def bounds_record(
    solution: Solution, likelihood: str, bounds: Sequence[Bound], found: Witnesses
) -> Json:
    """The claims under one likelihood, with their witnesses by truth."""
    problem, operators = solution.problem, Operators(solution, likelihood)

    def by_state(vector: Floats) -> list[float]:
        whole = np.zeros(len(problem.states))
        whole[operators.states] = np.where(np.isfinite(vector), vector, 0)
        return whole.tolist()

    witnesses: list[dict[str, list[Json]]] = [{"rates": [], "ceilings": []} for _ in problem.thetas]
    for rate in found.rates:
        rivals = operators.thetas[rate.rivals].tolist()
        witnesses[operators.thetas[rate.truth]]["rates"].append(
            {"rivals": rivals, "power": rate.power, "vector": by_state(rate.vector)}
        )
    for ceiling in found.ceilings:
        rivals = operators.thetas[ceiling.rivals].tolist()
        weights = np.zeros(len(problem.thetas), dtype=np.int64)
        weights[operators.thetas] = np.rint(ceiling.weights * _WHOLE)
        witnesses[operators.thetas[ceiling.truth]]["ceilings"].append(
            {"rivals": rivals, "weights": weights.tolist(), "vector": by_state(ceiling.vector)}
        )
    return {"likelihood": likelihood, "bounds": list(map(vars, bounds)), "witnesses": witnesses}


def certificate_record(
    solution: Solution, model: str, settings: Mapping[str, object], chosen: Json, other: Json
) -> Json:
    """The whole file. `chosen` and `other` are the two likelihoods' records."""
    problem = solution.problem
    described = None
    if within_limit(problem):
        described = _built_by_checker(problem, model, settings) or _table(problem)
    actions = problem.pair_action[solution.choice]
    return {
        "version": _VERSION,
        "thetas": problem.thetas,
        "prior": [written(meant(weight)) for weight in problem.prior],
        "states": problem.states,
        "start": problem.start,
        "actions": problem.actions,
        "model": described,
        "policies": [[problem.actions[a] for a in policy] for policy in actions],
        "anchors": _anchors(solution) if described else [],
        **chosen,
        "other": other,
    }


def write_certificate(path: Path, record: Json) -> None:
    write_text(path, _lines(record, "") + "\n")


def _built_by_checker(
    problem: FiniteProblem, model: str, settings: Mapping[str, object]
) -> Json | None:
    if model not in _CHECKER_BUILDS:
        return None
    usual, keys = defaults(model), _CHECKER_BUILDS[model]
    changed = {key for key, value in settings.items() if value != usual[key]}
    values = {key: settings.get(key, usual[key]) for key in keys}
    scalar = all(isinstance(x, int | float) for x in (*values.values(), *problem.thetas))
    if not scalar or changed - {*keys, *_IN_EVERY_FILE}:
        return None
    return {"name": model, **values}


def _table(problem: FiniteProblem) -> Json:
    means = problem.given_means
    size = min(problem.largest_reward if means is None else np.abs(means).max(), 100)
    pairs = []
    for m, (state, action) in enumerate(zip(problem.pair_state, problem.pair_action, strict=True)):
        seen = slice(problem.offsets[m], problem.offsets[m + 1])
        laws = (exact_law(row) for row in problem.probability[:, seen])
        pair: Json = {
            "state": int(state),
            "action": int(action),
            "rewards": [written(meant(reward, size)) for reward in problem.reward[seen]],
            "next": problem.next_state[seen].tolist(),
            "chances": [list(map(written, law)) for law in laws],
        }
        if means is not None:
            pair["means"] = [written(meant(mean, size)) for mean in means[:, m]]
        pairs.append(pair)
    return {"name": "table", "pairs": pairs}


def _anchors(solution: Solution) -> list[Json]:
    """For each policy, a state of each recurrent class, and its bias.

    It is a state that is visited often: sums up to a rare return would cancel to many digits.
    """
    anchors: list[Json] = []
    for k, matrix in enumerate(pair_matrices(solution.problem)):
        chain, states = matrix[solution.choice[k]], []
        classes = recurrent_classes(chain)
        for each in range(classes.max() + 1):
            members = np.flatnonzero(classes == each)
            states.append(int(members[occupancy(chain, members[0])[members].argmax()]))
        bias = solution.bias[k, states] - solution.bias[k, states[0]]
        size = np.abs(solution.bias[k]).max()
        anchors.append({"states": states, "bias": [written(meant(h, 10 * size)) for h in bias]})
    return anchors


def _lines(value: object, indent: str) -> str:
    """JSON in which a short object, and any list of labels or numbers, takes one line."""
    flat, inner = json.dumps(value, ensure_ascii=False, allow_nan=False), indent + " "
    if isinstance(value, dict) and len(flat) > 120:
        lines = [f'{inner}"{key}": {_lines(each, inner)}' for key, each in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        lines = [inner + _lines(each, inner) for each in value]
        return "[\n" + ",\n".join(lines) + f"\n{indent}]"
    return flat
