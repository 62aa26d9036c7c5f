"""Turn config layers into a checked experiment, before any job starts."""

from pathlib import Path

from pmdp.agents.catalogue import AGENTS
from pmdp.errors import InputError, located, notify
from pmdp.pipeline.config.cases import build_case, build_sweep, off_grid_audits
from pmdp.pipeline.config.keys import Config, check_problems, merged, place_of, problems_in
from pmdp.pipeline.config.layers import Layer, with_defaults
from pmdp.pipeline.config.records import Case, Experiment, RangeCase, Sweep
from pmdp.pipeline.file_agent import FileAgent
from pmdp.problem.values import require_known


def load_experiment(overrides: list[Layer]) -> Experiment:
    """Check the config and build each problem that it runs. Raises `InputError`."""
    layers = with_defaults(overrides)
    config = merged(layers)
    if "replay" in config:
        return _case_study(config, overrides)
    check_problems(config, layers)
    built = _built(config, layers)
    cases = [case for case in built.values() if isinstance(case, Case)]
    ranges = [case for case in built.values() if isinstance(case, RangeCase)]
    for case in cases:
        if isinstance(built.get(case.control_for or ""), RangeCase):
            raise InputError(f"{place_of(case.name, layers)}: a range cannot have a control")
    if cases and all(case.control_for for case in cases):
        raise InputError("run: every problem is the control of another, so none is left to show")
    defined = {name for _, given in overrides for name in problems_in(given)}
    for name in sorted(defined - set(built)):
        target = config["problems"].get(name, {}).get("control_for")
        if isinstance(built.get(str(target)), RangeCase):
            notify(f"{place_of(name, layers)}: is not built, since a range has no control")
            defined.remove(name)
    for source, given in overrides:
        for key in ("shard_paths", "exact_horizon"):
            if key in given and key in config and not cases:
                notify(f"{source}: {key} has no effect, since every problem is on a range")
    unused = (defined & set(config["problems"])) - set(built)
    return Experiment(
        seed=config["seed"],
        results=Path(config["results"]),
        config=config,
        built_in_agents=_built_in_agents(config),
        own_agents=_own_agents(config, layers),
        cases=tuple(cases),
        ranges=tuple(ranges),
        off_grid=off_grid_audits(cases),
        sweeps=_sweeps(list(built), config, layers),
        unused=tuple(sorted(unused)),
    )


def _case_study(config: Config, overrides: list[Layer]) -> Experiment:
    from pmdp.case_study.config import load_study

    for source, given in overrides:
        for key in (key for key in given if key not in ("replay", "seed", "results")):
            notify(f"{source}: {key} has no effect, since replay builds only the case study")
    sources = dict.fromkeys(source for source, given in overrides if "replay" in given)
    with located(f"{', '.join(sources)}: replay"):
        study = load_study(config["replay"], config["seed"])
    return Experiment(config["seed"], Path(config["results"]), config, study=study)


def _built(config: Config, layers: list[Layer]) -> dict[str, Case | RangeCase]:
    """The problems that `run` lists, and then their controls."""
    run, problems = config["run"], config["problems"]
    with located(f"{_last_to_set('run', layers)}: run"):
        require_known(run, problems, "problem")
    controls = [name for name in problems if problems[name].get("control_for") in run]
    built: dict[str, Case | RangeCase] = {}
    for name in dict.fromkeys([*run, *sorted(controls)]):
        # A range has no claims that a control could be set against.
        if name in run or isinstance(built[str(problems[name]["control_for"])], Case):
            with located(place_of(name, layers)):
                built[name] = build_case(name, problems[name], config)
    return built


def _sweeps(names: list[str], config: Config, layers: list[Layer]) -> tuple[Sweep, ...]:
    sweeps = []
    for name in names:
        if "sweep" in config["problems"][name]:
            with located(place_of(name, layers)):
                sweeps.append(build_sweep(name, config["problems"][name], config))
    return tuple(sweeps)


def _built_in_agents(config: Config) -> tuple[str, ...]:
    given = [each for each in config.get("agents", ()) if each != AGENTS[0]]
    return (AGENTS[0], *(name for name in AGENTS if name in given)) if given else ()


def _own_agents(config: Config, layers: list[Layer]) -> tuple[FileAgent, ...]:
    own = [each for each in config.get("agents", ()) if isinstance(each, dict)]
    with located(_last_to_set("agents", layers)):
        return tuple(FileAgent.checked(**each) for each in own)


def _last_to_set(key: str, layers: list[Layer]) -> str:
    return next((source for source, given in reversed(layers) if key in given), "")
