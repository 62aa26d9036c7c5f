"""Turn config layers into a checked experiment, before any job starts."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pmdp.agents.catalogue import AGENTS
from pmdp.audit.exact.counts import two_counts
from pmdp.case_study.config import Study, load_study
from pmdp.errors import InputError, located, notify
from pmdp.models.catalogue import BUILT_IN, MODELS, build_problem, defaults
from pmdp.pipeline.config.agent_config import FileAgent, checked_agents
from pmdp.pipeline.config.layers import Layer, merge, with_defaults
from pmdp.pipeline.config.ranges import Span, spans_a_range
from pmdp.problem.finite import LIKELIHOODS, FiniteProblem, as_finite
from pmdp.problem.limits import LIMITS, require_within
from pmdp.problem.range_problem import RangeProblem
from pmdp.problem.values import is_list, listed, one_of, plain, require_known, whole
from pmdp.results.manifest import PROBLEM_KEYS
from pmdp.results.names import EXPANDED, check_name, folder_name, shard_ranges
from pmdp.runtime.atomic import record_checksum
from pmdp.simulation.streams import BLOCK
from pmdp.text.labels import find_label

REQUIRED_KEYS = ("seed", "paths", "horizon", "likelihood", "results", "run", "problems")
OPTIONAL_KEYS = (
    "shard_paths",
    "long_horizon",
    "long_paths",
    "exact_horizon",
    "agents",
    "agent_paths",
    "replay",
)
_STEPS_IN_A_SHARD = 5e9  # about fifteen seconds


@dataclass(frozen=True)
class Case:
    """One problem of the experiment, with every default filled in."""

    name: str
    model: str
    settings: dict[str, Any]  # those that differ from the model's defaults
    problem: FiniteProblem
    paths: int
    horizon: int
    likelihood: str
    highlight: int  # a position in problem.thetas
    control_for: str | None
    shard_paths: int
    long_paths: int
    long_horizon: int
    agent_paths: int
    has_exact: bool
    exact_horizon: int

    @property
    def folder(self) -> str:
        """Where its files are, within the results folder."""
        return folder_name(self.name)

    @property
    def fingerprint(self) -> str:
        return self.problem.fingerprint

    @property
    def labels(self) -> str:
        """A digest of the labels, which tells 1 from "1" where the fingerprint does not."""
        problem = self.problem
        return record_checksum({"": [problem.thetas, problem.states, problem.actions]})[:16]

    def shards(self) -> list[range]:
        return shard_ranges(self.paths, self.shard_paths)

    def describe(self) -> dict[str, Any]:
        """What a `Result` needs to know, as JSON."""
        skipped = ("problem", "shard_paths", "exact_horizon")
        return {key: value for key, value in vars(self).items() if key not in skipped}


@dataclass(frozen=True)
class Experiment:
    """Everything that a build is asked for."""

    seed: int
    results: Path
    config: dict[str, Any]  # the merged layers
    built_in_agents: tuple[str, ...] = ()  # empty, or Thompson sampling and then its rivals
    own_agents: tuple[FileAgent, ...] = ()
    cases: tuple[Case, ...] = ()  # the problems with a list of parameters
    spans: tuple[Span, ...] = ()  # the ranges that some of those span, and then problems on a range
    unused: tuple[str, ...] = ()  # problems that an override defines and that `run` leaves out
    study: Study | None = None  # if there is one, there are no problems

    @property
    def folders(self) -> list[str]:
        """The values of the wildcard {problem}."""
        return list(self.study.folders) if self.study else [case.folder for case in self.problems]

    @property
    def agents(self) -> tuple[str, ...]:
        """The names of all the agents that are compared, in the order of `agents.csv`."""
        return (*self.built_in_agents, *(each.name for each in self.own_agents))

    @property
    def problems(self) -> list[Case | Span]:
        """Those that the config gives, of both kinds."""
        return [*self.cases, *(span for span in self.spans if not span.listed)]

    def resolved(self) -> dict[str, Any]:
        """A config that repeats this experiment, the same however this one was spelt."""
        if self.study:
            return {"seed": self.seed, "replay": self.study.resolved()}
        problems = {}
        for case in self.problems:
            problems[case.name] = {k: getattr(case, k, None) for k in PROBLEM_KEYS} | case.settings
            if isinstance(case, Case):
                problems[case.name]["highlight"] = case.problem.thetas[case.highlight]
        skipped = ("problems", "results")  # a folder can be moved, or passed on
        return {k: x for k, x in sorted(self.config.items()) if k not in skipped} | {
            "problems": problems
        }


def load_experiment(overrides: list[Layer]) -> Experiment:
    """Check the config and build each problem that it runs. Raises `InputError`."""
    layers = with_defaults(overrides)
    config = _merged(layers)
    if "replay" in config:
        return _case_study(config, overrides)
    problems = config["problems"]
    for i, (name, given) in enumerate(problems.items()):
        with located(_place(name, layers)):
            check_name(name, list(problems)[:i])
            if not isinstance(given, Mapping) and name in _problem_keys():
                raise InputError(_where_it_goes(name, config))
            _check_keys(given, [other for other in problems if other != name])
    built: dict[str, Case | Span] = {}
    for name in _to_build(config, layers):
        # A range has no claims that a control could be set against.
        if name in config["run"] or isinstance(built[problems[name]["control_for"]], Case):
            with located(_place(name, layers)):
                built[name] = _case(name, problems[name], config)
    cases = [case for case in built.values() if isinstance(case, Case)]
    ranges = [span for span in built.values() if isinstance(span, Span)]
    for case in cases:
        if isinstance(built.get(case.control_for or ""), Span):
            raise InputError(f"{_place(case.name, layers)}: a range cannot have a control")
    if cases and all(case.control_for for case in cases):
        raise InputError("run: every problem is the control of another, so none is left to show")
    if ranges and any(isinstance(each, dict) for each in config.get("agents", ())):
        message = f"an agent in a file plays no range, such as {ranges[0].name}; use pmdp.simulate"
        notify(message)
    defined = {name for _, given in overrides for name in given.get("problems", ())}
    unused = (defined & set(problems)) - set(built)
    return Experiment(
        seed=config["seed"],
        results=Path(config["results"]),
        built_in_agents=_built_in_agents(config),
        own_agents=_own_agents(config, layers),
        cases=tuple(cases),
        spans=(*filter(None, map(_spanned, cases)), *ranges),
        config=config,
        unused=tuple(sorted(unused)),
    )


def _case_study(config: dict[str, Any], overrides: list[Layer]) -> Experiment:
    for source, given in overrides:
        for key in (key for key in given if key not in ("replay", "seed", "results")):
            message = f"{source}: {key} has no effect, since replay builds only the case study"
            notify(message)
    sources = dict.fromkeys(source for source, given in overrides if "replay" in given)
    with located(f"{', '.join(sources)}: replay"):
        study = load_study(config["replay"], config["seed"])
    return Experiment(config["seed"], Path(config["results"]), config, study=study)


def _merged(layers: list[Layer]) -> dict[str, Any]:
    """The layers as one mapping. Each value is checked as its layer is added, to name the file."""
    config: dict[str, Any] = {}
    for source, settings in layers:
        with located(source):
            _check_top_keys(settings, config)
            config = merge(config, settings)
            config |= {key: _top_level(key, config[key]) for key in settings if key in config}
            if missing := [key for key in REQUIRED_KEYS if key not in config]:
                raise InputError(f"{missing[0]} needs a value")
    return config


def _check_top_keys(settings: Mapping[str, Any], earlier: Mapping[str, Any]) -> None:
    known = (*REQUIRED_KEYS, *OPTIONAL_KEYS)
    for key in (key for key in settings if key not in known):
        value, problems = settings[key], earlier.get("problems", {})
        if isinstance(value, Mapping) and ("model" in value or key in problems):
            raise InputError(
                f"unknown key {key!r}; a problem goes indented under problems, "
                f"or after --config as problems.{key}.{next(iter(value), 'KEY')}=VALUE"
            )
        nearest = get_close_matches(key.lower(), [*known, *_problem_keys()], n=1)
        if nearest and nearest[0] not in known:
            raise InputError(f"unknown key {key!r}; {_where_it_goes(nearest[0], earlier)}")
    require_known(settings, known)


def _problem_keys() -> set[str]:
    return {*PROBLEM_KEYS, *(key for model in MODELS for key in defaults(model))}


def _where_it_goes(key: str, config: Mapping[str, Any]) -> str:
    """Advice on a problem's key that was given outside any problem."""
    owners = [
        name
        for name, given in config.get("problems", {}).items()
        if name in config["run"] and isinstance(given, Mapping) and given.get("model") in MODELS
        if key in (*PROBLEM_KEYS, *defaults(given["model"]))
    ]
    example = f", such as problems.{owners[0]}.{key}" if owners else ""
    return f"{key} belongs to one problem: write problems.<name>.{key}{example}"


def _place(name: str, layers: list[Layer]) -> str:
    """Where a problem was set, for messages: the overrides that name it, or else all of them."""
    overrides = layers[1:] or layers
    naming = [source for source, given in overrides if name in given.get("problems", ())]
    return f"{', '.join(dict.fromkeys(naming or [s for s, _ in overrides]))}: problems.{name}"


def _to_build(config: Mapping[str, Any], layers: list[Layer]) -> list[str]:
    """The problems that `run` lists, and then their controls."""
    run, problems = config["run"], config["problems"]
    with located(f"{[source for source, given in layers if 'run' in given][-1]}: run"):
        require_known(run, problems, "problem")
    controls = [name for name in problems if problems[name].get("control_for") in run]
    return list(dict.fromkeys([*run, *sorted(controls)]))


def _built_in_agents(config: Mapping[str, Any]) -> tuple[str, ...]:
    given = [each for each in config.get("agents", ()) if each != AGENTS[0]]
    return (AGENTS[0], *(name for name in AGENTS if name in given)) if given else ()


def _own_agents(config: Mapping[str, Any], layers: list[Layer]) -> tuple[FileAgent, ...]:
    own = [each for each in config.get("agents", ()) if isinstance(each, dict)]
    with located([source for source, given in layers if "agents" in given][-1] if own else ""):
        return tuple(FileAgent.checked(**each) for each in own)


def _top_level(key: str, value: Any) -> Any:
    if key == "seed":
        return whole(key, value)
    if key == "likelihood":
        return one_of(key, value, LIKELIHOODS)
    if key == "results":
        return _folder(value)
    if key == "agents":
        return checked_agents(value)
    if key == "run":
        return _names(key, value)
    if key == "replay":
        return value
    if key == "problems":
        if not isinstance(value, Mapping):
            raise InputError(f"problems must map names to settings; got {value!r}")
        return value
    count = whole(key, value, 1)
    with located(key):
        require_within("steps in the horizon" if "horizon" in key else "paths", count)
    return count


def _names(key: str, value: Any) -> list[str]:
    names = [str(name) for name in listed(key, value if is_list(value) else [value])]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{key} lists {name} twice")
    return names


def _folder(value: Any) -> str:
    text = str(value) if isinstance(value, str | int) else ""
    if not text.strip() or not text.isprintable() or EXPANDED.search(text):
        raise InputError(
            f"results must be the path of a folder, with no braces or <word>; got {value!r}"
        )
    folder = Path(text)
    if folder.parts[:1] == ("~",):
        folder = folder.expanduser()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"results must be a folder, but {folder} is a file")
    return str(folder)


def _check_keys(given: Any, others: list[str]) -> None:
    if not isinstance(given, Mapping):
        raise InputError(f"must be a mapping, such as {{model: admission}}; got {given!r}")
    if "model" not in given:
        require_known(given, _problem_keys())
        raise InputError(f"needs a model: one of {', '.join(MODELS)}")
    if "thetas" in given and one_of("model", given["model"], MODELS) not in BUILT_IN:
        raise InputError("thetas is for the built-in models; this model's file gives its own")
    require_known(given, (*PROBLEM_KEYS, *defaults(one_of("model", given["model"], MODELS))))
    if "control_for" in given:
        require_known([given["control_for"]], others, "control_for problem")


def _case(name: str, given: Mapping[str, Any], config: Mapping[str, Any]) -> Case | Span:
    model = given["model"]
    control_for = given["control_for"] if given.get("control_for") in config["run"] else None
    paths = _share(config["paths"], 50) if control_for else config["paths"]
    paths = _top_level("paths", given.get("paths", paths))
    horizon = _top_level("horizon", given.get("horizon", config["horizon"]))
    likelihood = _top_level("likelihood", given.get("likelihood", config["likelihood"]))

    settings = {key: given[key] for key in sorted(given) if key not in PROBLEM_KEYS}
    problem = build_problem(model, settings)
    if model in BUILT_IN:
        settings = {key: _as_numbers(value) for key, value in settings.items()}
    usual = defaults(model)
    settings = {key: x for key, x in settings.items() if x != _as_numbers(usual[key])}
    long_horizon = config.get("long_horizon", min(10 * horizon, LIMITS["steps in the horizon"]))
    if isinstance(problem, RangeProblem):
        if control_for:
            raise InputError("a range cannot be a control")
        if (highlight := given.get("highlight")) is not None:
            with located("highlight"):
                highlight = problem.thetas.label(problem.thetas.point(highlight))
        # A step costs 5 times that of a short list with one unknown, and 200 times with several.
        several = problem.unknowns > 1
        paths = paths if "paths" in given else _share(paths, 2500 if several else 50)
        long_paths = config.get("long_paths", min(_share(paths, 10), 100_000))
        agent_paths = config.get("agent_paths", min(paths, 400 if several else 2000))
        sizes = paths, horizon, likelihood, highlight, long_paths, long_horizon, agent_paths
        return Span(name, model, settings, problem, *sizes)
    problem = as_finite(problem)
    count = len(problem.thetas)
    with located("horizon times parameters"):
        require_within("rows of curves", horizon * count)
    shard_paths = config.get("shard_paths", _STEPS_IN_A_SHARD / (count * horizon))
    shard_paths = int(-(-shard_paths // BLOCK) * BLOCK)
    with located("paths over shard_paths"):
        require_within("shards", -(-paths // shard_paths))
    highlight = given.get("highlight", problem.thetas[(count - 1) // 2])
    return Case(
        name=name,
        model=model,
        settings=settings,
        problem=problem,
        paths=paths,
        horizon=horizon,
        likelihood=likelihood,
        highlight=find_label("highlight", highlight, problem.thetas),
        control_for=control_for,
        shard_paths=shard_paths,
        long_paths=config.get(
            "long_paths", min(_share(config["paths"] if control_for else paths, 500), 100_000)
        ),
        long_horizon=long_horizon,
        agent_paths=config.get("agent_paths", min(paths, 2000, max(200, 20_000 // count))),
        has_exact=likelihood == "joint" and two_counts(problem) is not None,
        exact_horizon=min(horizon, config.get("exact_horizon", horizon)),
    )


def _spanned(case: Case) -> Span | None:
    if case.control_for or not spans_a_range(case.name, case.model, case.problem):
        return None
    shared: dict[str, Any] = {each.name: getattr(case, each.name) for each in fields(Span)}
    return replace(Span(**shared), highlight=None)


def _share(paths: int, divisor: int) -> int:
    """A fraction of the paths, but never so few that standard errors mean little."""
    return max(paths // divisor, min(paths, 2000))


def _as_numbers(value: Any) -> Any:
    """A built-in model's setting in one spelling, so that `"10"` and `10.0` rerun nothing."""
    if isinstance(value, Mapping):
        return {key: _as_numbers(value[key]) for key in sorted(value)}
    if is_list(value):
        return [_as_numbers(each) for each in value]
    try:
        return plain(float(value))
    except (TypeError, ValueError):
        return value
