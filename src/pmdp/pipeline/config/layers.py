"""Read the layers of a config, files first and then `--config` entries, as people type them."""

import json
import math
import re
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import ClassVar

import yaml

from pmdp.errors import InputError, located
from pmdp.pipeline.bundle import DEFAULT_CONFIG
from pmdp.problem.values import plain
from pmdp.readers.textfile import read_text

Settings = dict[str, object]  # values as they were typed, not yet checked
Layer = tuple[str, Settings]  # where it came from, and what it sets
# `pmdp run` hands its layers to the Snakefile under this key. Snakemake's own reader, which cannot
# open UTF-16 and knows no dotted keys, then never sees them.
_PACKED = "packed_layers="
_MOST_VALUES = 1_000_000


class _Loader(yaml.SafeLoader):
    """YAML in which `5e6` is a number, `no` and `010` are text, and no key may repeat."""

    yaml_implicit_resolvers: ClassVar[dict[str, object]] = {}  # type: ignore[misc]

    def construct_mapping(
        self, node: yaml.MappingNode, deep: bool = False
    ) -> dict[Hashable, object]:
        seen = set()
        for key, _ in node.value:
            with located(f"line {key.start_mark.line + 1}"):
                if not isinstance(key, yaml.ScalarNode):
                    raise InputError("a key must be a plain name")
                if key.value in seen:
                    raise InputError(f"the key {key.value!r} is repeated")
            seen.add(key.value)
        self.flatten_mapping(node)
        return {key.value.strip(): self.construct_object(value, True) for key, value in node.value}


def _number(_: yaml.SafeLoader, node: yaml.ScalarNode) -> int | float | str:
    text = node.value.replace("_", "")
    if text.lstrip("+-").isdecimal():
        return int(text)
    return plain(float(text)) if math.isfinite(float(text)) else text  # JSON has no infinity


_DIGITS = r"\d+(_\d+)*"
_NUMBER = rf"[-+]?(?!0\d)({_DIGITS}(\.({_DIGITS})?)?|\.{_DIGITS})([eE][-+]?\d+)?$"
_Loader.add_implicit_resolver("!number", re.compile(_NUMBER), None)
_Loader.add_implicit_resolver("tag:yaml.org,2002:null", re.compile(r"(~|null|Null|NULL|)$"), None)
_Loader.add_implicit_resolver("tag:yaml.org,2002:merge", re.compile(r"<<$"), None)
_Loader.add_constructor("!number", _number)


def read_layers(files: Iterable[str | Path], entries: Iterable[str] = ()) -> list[Layer]:
    """One layer for each file, and then one for each `key=value` entry."""
    layers: list[Layer] = []
    for file in files:
        with located(file):
            settings = _parse(read_text(file))
            if not isinstance(settings, dict):
                raise InputError("a config must be a mapping, with lines such as paths: 10000")
        layers.append((str(file), settings))
    keys = set()
    for entry in entries:
        if entry.startswith(_PACKED):
            layers += map(tuple, json.loads(bytes.fromhex(entry.removeprefix(_PACKED + "x"))))
            continue
        key, equals, text = entry.partition("=")
        with located(f"--config {key}"):
            if not equals:
                raise InputError(
                    "expected key=value; a file goes after --configfile, a target before --config"
                )
            if key in keys:
                raise InputError("the key is repeated")
            keys.add(key)
            value = text if key == "results" else _parse(text)
        top, *inner = key.split(".")
        for part in reversed(inner):
            value = {part.strip(): value}
        layers.append(("--config", {top.strip(): value}))
    return layers


def mapping_layers(config: Mapping[str, object]) -> list[Layer]:
    """The layers of a config that a parent workflow or a Python caller gave as a mapping."""
    settings = json.loads(json.dumps(dict(config), default=str))
    packed = settings.pop(_PACKED[:-1], None)
    layers = read_layers([], [_PACKED + packed]) if packed else []
    return [*layers, ("config", settings)] if settings else layers


def with_defaults(layers: list[Layer]) -> list[Layer]:
    """The layers, on top of the paper's experiment."""
    return [("config/config.yaml", read_layers([DEFAULT_CONFIG])[0][1]), *layers]


def pack(layers: list[Layer]) -> str:
    """A `--config` entry that carries the layers through any shell unharmed."""
    return f"{_PACKED}x{json.dumps(layers).encode().hex()}"


def merge(base: Mapping[str, object], override: Mapping[str, object]) -> Settings:
    """Mappings merge, null removes a key, and a problem with a new model starts afresh."""
    if base.get("model") not in (None, override.get("model", base.get("model"))):
        base = {}
    merged = dict(base)
    for key, value in override.items():
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, Mapping):
            earlier = merged.get(key)
            merged[key] = merge(earlier if isinstance(earlier, Mapping) else {}, value)
        else:
            merged[key] = value
    return merged


def _parse(text: str) -> object:
    try:
        settings = yaml.load(text.replace("\xa0", " "), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{line}not valid YAML: {error.problem}") from None
    except InputError:
        raise
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"not valid YAML: {' '.join(str(error).split())}") from None
    waiting = [settings]
    for _ in range(_MOST_VALUES):  # aliases can make a short file enormous
        if not waiting:
            return settings
        value = waiting.pop()
        if isinstance(value, dict | list):
            waiting += value.values() if isinstance(value, dict) else value
        elif not isinstance(value, int | float | str | None):
            raise InputError(f"{value!r} is not a number, text, list or mapping")
    raise InputError(f"too many values: the limit is {_MOST_VALUES:,}")
