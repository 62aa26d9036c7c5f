"""The keys of a config, and the checks of them that need no problem to be built."""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import NotRequired, TypedDict, cast

from pmdp.errors import InputError, located, notify
from pmdp.models.catalogue import MODELS, defaults
from pmdp.pipeline.config.agent_config import checked_agents
from pmdp.pipeline.config.layers import Layer, Settings, merge
from pmdp.problem.finite import LIKELIHOODS
from pmdp.problem.limits import require_within
from pmdp.problem.values import is_list, listed, one_of, require_known, whole
from pmdp.readers.python import settings_taken
from pmdp.results.manifest import PROBLEM_KEYS
from pmdp.results.names import EXPANDED, check_name


class Config(TypedDict):
    """The layers, merged, with each value at the top level checked."""

    seed: int
    paths: int
    horizon: int
    likelihood: str
    results: str
    run: list[str]
    problems: dict[str, Settings]
    shard_paths: NotRequired[int]
    long_horizon: NotRequired[int]
    long_paths: NotRequired[int]
    exact_horizon: NotRequired[int]
    agents: NotRequired[list[str | dict[str, str]]]
    agent_paths: NotRequired[int]
    replay: NotRequired[object]


KEYS = tuple(Config.__annotations__)
_MOST_SWEPT = 100  # values


def merged(layers: list[Layer]) -> Config:
    """The layers as one mapping. Each value is checked as its layer is added, to name the file."""
    config: Settings = {}
    for source, settings in layers:
        with located(source):
            _check_top_keys(settings, cast(Config, config))
            config = merge(config, settings)
            config |= {key: _top_level(key, config[key]) for key in settings if key in config}
            for key in KEYS:
                if key in Config.__required_keys__ and key not in config:
                    raise InputError(f"{key} needs a value")
    return cast(Config, config)


def check_problems(config: Config, layers: list[Layer]) -> None:
    """Check the name and the keys of every problem, whether or not it is run."""
    names = list(config["problems"])
    for i, (name, given) in enumerate(config["problems"].items()):
        with located(place_of(name, layers)):
            check_name(name, names[:i])
            if not isinstance(given, Mapping) and name in _problem_keys():
                raise InputError(_where_it_goes(name, config))
            _check_keys(given, [other for other in names if other != name])


def place_of(name: str, layers: list[Layer]) -> str:
    """Where a problem was set, for messages: the overrides that name it, or else all of them."""
    overrides = layers[1:] or layers
    naming = [source for source, given in overrides if name in problems_in(given)]
    return f"{', '.join(dict.fromkeys(naming or [s for s, _ in overrides]))}: problems.{name}"


def problems_in(settings: Settings) -> Settings:
    """What one layer says about problems, by name."""
    problems = settings.get("problems")
    return problems if isinstance(problems, dict) else {}


def count_of(key: str, value: object) -> int:
    """A number of paths, or of steps if the key is a horizon."""
    count = whole(key, value, 1)
    with located(key):
        require_within("steps in the horizon" if "horizon" in key else "paths", count)
    return count


def _check_top_keys(settings: Settings, earlier: Config) -> None:
    for key in (key for key in settings if key not in KEYS):
        value, problems = settings[key], earlier.get("problems", {})
        if isinstance(value, Mapping) and ("model" in value or key in problems):
            raise InputError(
                f"unknown key {key!r}; a problem goes indented under problems, "
                f"or after --config as problems.{key}.{next(iter(value), 'KEY')}=VALUE"
            )
        nearest = get_close_matches(key.lower(), [*KEYS, *_problem_keys()], n=1)
        if nearest and nearest[0] not in KEYS:
            raise InputError(f"unknown key {key!r}; {_where_it_goes(nearest[0], earlier)}")
    require_known(settings, KEYS)


def _problem_keys() -> set[str]:
    return {*PROBLEM_KEYS, *(key for model in MODELS for key in defaults(model))}


def _where_it_goes(key: str, config: Config) -> str:
    """Advice on a problem's key that was given outside any problem."""
    owners = [
        name
        for name, given in config.get("problems", {}).items()
        if name in config["run"] and isinstance(given, Mapping) and given.get("model") in MODELS
        if key in (*PROBLEM_KEYS, *defaults(str(given["model"])))
    ]
    example = f", such as problems.{owners[0]}.{key}" if owners else ""
    return f"{key} belongs to one problem: write problems.<name>.{key}{example}"


def _top_level(key: str, value: object) -> object:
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
    return count_of(key, value)


def _names(key: str, value: object) -> list[str]:
    names = [str(name) for name in listed(key, value if is_list(value) else [value])]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{key} lists {name} twice")
    return names


def _folder(value: object) -> str:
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


def _check_keys(given: object, others: list[str]) -> None:
    if not isinstance(given, Mapping):
        raise InputError(f"must be a mapping, such as {{model: admission}}; got {given!r}")
    if "model" not in given:
        if "file" not in given:  # whose model may have keys of its own
            require_known(given, _problem_keys())
        raise InputError(f"needs a model: one of {', '.join(MODELS)}")
    model = one_of("model", given["model"], MODELS)
    swept = [sweep_of(given)[0]] if "sweep" in given else []
    settings = list(defaults(model))
    if model == "python":
        settings += _keys_of_build(given, [*given, *swept])
    if "thetas" in (*given, *swept) and "thetas" not in settings:
        raise InputError("thetas is for the built-in models; this model's file gives its own")
    require_known(given, (*PROBLEM_KEYS, *settings))
    with located("sweep"):
        if swept and swept[0] in PROBLEM_KEYS:
            one_of("the setting, if it is not the model's,", swept[0], ("horizon", "likelihood"))
        require_known(swept, (*settings, "horizon", "likelihood"), "setting")
    if "control_for" in given:
        require_known([given["control_for"]], others, "control_for problem")


def sweep_of(given: Mapping[str, object]) -> tuple[str, list[object]]:
    """The setting that a problem sweeps, and its values."""
    sweep = given["sweep"]
    if not isinstance(sweep, Mapping) or not sweep:
        raise InputError(
            f"sweep must be a setting and its values, such as {{toll: [4, 6, 8]}}; got {sweep!r}"
        )
    (setting, values), *further = sweep.items()
    with located("sweep"):
        if further:
            raise InputError(
                f"takes one setting, but has {', '.join(sweep)}; "
                f"an override removes one as {setting}: null"
            )
        values = listed(setting, values)
        if len(values) > _MOST_SWEPT:
            raise InputError(f"has {len(values):,} values; the limit is {_MOST_SWEPT}")
    return setting, values


def _keys_of_build(given: Mapping[str, object], keys: list[str]) -> list[str]:
    """The further settings that a Python model takes. Its file is run only if it is given any."""
    file, function = given.get("file"), str(given.get("function", "build"))
    if not isinstance(file, str) or set(keys) <= {"model", "file", "function"}:
        return []
    names, takes_any = settings_taken(file, function)
    for key in names:
        if key in keys and key in (*PROBLEM_KEYS, "file", "function"):
            notify(
                f"{file}: the key {key} is the workflow's own, so it is not passed to "
                f"{function}(); give that argument another name"
            )
    return [*names, *keys] if takes_any else names
