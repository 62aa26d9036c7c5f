"""Build each problem of a config, and fill in the sizes of its runs."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pmdp.audit.exact.counts import two_counts
from pmdp.errors import InputError, located
from pmdp.models.catalogue import BUILT_IN, PAPER_MODELS, build_problem, defaults
from pmdp.pipeline.config.keys import Config, count_of, sweep_of
from pmdp.pipeline.config.layers import Settings
from pmdp.pipeline.config.records import Basics, Case, OffGridAudit, RangeCase, Sweep
from pmdp.problem.finite import LIKELIHOODS, FiniteProblem, as_finite
from pmdp.problem.limits import LIMITS, require_within
from pmdp.problem.range_problem import RangeProblem
from pmdp.problem.values import one_of, plain
from pmdp.results.manifest import PROBLEM_KEYS
from pmdp.runtime.atomic import record_checksum
from pmdp.simulation.streams import BLOCK
from pmdp.text.labels import find_label

_STEPS_IN_A_SHARD = 5e9  # about fifteen seconds
_MOST_STATES, _MOST_OBSERVATIONS = 200, 20_000  # of a list whose range is audited unasked


def build_case(name: str, given: Settings, config: Config) -> Case | RangeCase:
    """The problem that the config gives under `name`."""
    model = str(given["model"])
    control_for = str(given["control_for"]) if given.get("control_for") in config["run"] else None
    paths = _share(config["paths"], 50) if control_for else config["paths"]
    paths = count_of("paths", given.get("paths", paths))
    horizon = count_of("horizon", given.get("horizon", config["horizon"]))
    likelihood = one_of("likelihood", given.get("likelihood", config["likelihood"]), LIKELIHOODS)
    long_horizon = config.get("long_horizon", min(10 * horizon, LIMITS["steps in the horizon"]))

    settings = {key: given[key] for key in sorted(given) if key not in PROBLEM_KEYS}
    problem = build_problem(model, settings)
    basics = Basics(
        name, model, _unusual(model, settings), paths, horizon, likelihood, long_horizon
    )
    if not isinstance(problem, RangeProblem):
        return _list_case(basics, as_finite(problem), control_for, given, config)
    if control_for:
        raise InputError("a range cannot be a control")
    return _range_case(basics, problem, given, config)


def build_sweep(name: str, given: Settings, config: Config) -> Sweep:
    """The problem under each value of its `sweep`. A value of null leaves the key out."""
    setting, values = sweep_of(given)
    if given["model"] in BUILT_IN or setting == "horizon":
        values = [_as_numbers(value) for value in values]
    rest = {key: x for key, x in given.items() if key not in (setting, "sweep", "highlight")}
    by_part = {record_checksum({setting: value})[:10]: value for value in values}
    sweep = Sweep(name, setting, by_part, {})
    for part, value in by_part.items():
        with located(sweep.place(part)):
            if values.count(value) > 1:
                raise InputError("is listed twice")
            changed = {} if value is None else {setting: value}
            sweep.parts[part] = build_case(name, rest | changed, config)
    return sweep


def _list_case(
    basics: Basics, problem: FiniteProblem, control_for: str | None, given: Settings, config: Config
) -> Case:
    count, paths, horizon = len(problem.thetas), basics.paths, basics.horizon
    with located("horizon times parameters"):
        require_within("rows of curves", horizon * count)
    wanted = config.get("shard_paths", _STEPS_IN_A_SHARD / (count * horizon))
    shard_paths = int(-(-wanted // BLOCK) * BLOCK)
    with located("paths over shard_paths"):
        require_within("shards", -(-paths // shard_paths))
    highlight = given.get("highlight", problem.thetas[(count - 1) // 2])
    long_paths = min(_share(config["paths"] if control_for else paths, 500), 100_000)
    return Case(
        **vars(basics),
        problem=problem,
        highlight=find_label("highlight", highlight, problem.thetas),
        control_for=control_for,
        shard_paths=shard_paths,
        long_paths=config.get("long_paths", long_paths),
        agent_paths=config.get("agent_paths", min(paths, 2000, max(200, 20_000 // count))),
        has_exact=basics.likelihood == "joint" and two_counts(problem) is not None,
        exact_horizon=min(horizon, config.get("exact_horizon", horizon)),
    )


def _range_case(
    basics: Basics, problem: RangeProblem, given: Settings, config: Config
) -> RangeCase:
    highlight = None
    if "highlight" in given:
        with located("highlight"):
            highlight = problem.thetas.label(problem.thetas.point(given["highlight"]))
    # A step costs 5 times that of a short list with one unknown, and 200 times with several.
    several, paths = problem.unknowns > 1, basics.paths
    if "paths" not in given:
        paths = _share(paths, 2500 if several else 50)
    return RangeCase(
        **vars(replace(basics, paths=paths)),
        problem=problem,
        highlight=highlight,
        long_paths=config.get("long_paths", min(_share(paths, 10), 100_000)),
        agent_paths=config.get("agent_paths", min(paths, 400 if several else 2000)),
    )


def off_grid_audits(cases: Iterable[Case]) -> tuple[OffGridAudit, ...]:
    """One for each of the paper's problems whose values are numbers that a range can fill in."""
    return tuple(
        OffGridAudit(
            **{key: getattr(case, key) for key in Basics.__annotations__},
            problem=case.problem,
            long_paths=case.long_paths,
            agent_paths=case.agent_paths,
        )
        for case in cases
        if _spans_a_range(case)
    )


def _spans_a_range(case: Case) -> bool:
    problem, values = case.problem, case.problem.thetas
    return (
        case.name == case.model
        and case.model in PAPER_MODELS
        and not case.control_for
        and all(isinstance(x, int | float) for x in values)
        and bool(np.ptp(np.array(values)) > 1e-3 * np.abs(np.array(values)).max())
        and len(problem.states) <= _MOST_STATES
        and len(problem.reward) <= _MOST_OBSERVATIONS
    )


def _share(paths: int, divisor: int) -> int:
    """A fraction of the paths, but never so few that standard errors mean little."""
    return max(paths // divisor, min(paths, 2000))


def _unusual(model: str, settings: Settings) -> Settings:
    """The settings that differ from the model's defaults."""
    if model in BUILT_IN:
        settings = {key: _as_numbers(value) for key, value in settings.items()}
    usual = defaults(model)
    return {
        key: value
        for key, value in settings.items()
        if key not in usual or value != _as_numbers(usual[key])
    }


def _as_numbers(value: object) -> object:
    """A built-in model's setting in one spelling, so that `"10"` and `10.0` rerun nothing."""
    if isinstance(value, Mapping):
        return {key: _as_numbers(value[key]) for key in sorted(value)}
    if isinstance(value, list | tuple | range):
        return [_as_numbers(each) for each in value]
    if isinstance(value, int | float | str):
        with suppress(ValueError, OverflowError):
            return plain(float(value))
    return value
