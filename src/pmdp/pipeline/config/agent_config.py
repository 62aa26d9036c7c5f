"""The config key `agents`: built-in names, and agents in users' files."""

from collections.abc import Mapping
from pathlib import Path

from pmdp.agents.catalogue import AGENTS
from pmdp.errors import InputError, located
from pmdp.problem.values import require_known

_KEYS = ("name", "file", "agent")
_EXAMPLE = "{name: explorer, file: explorer.py, agent: Explorer}"
_LONGEST_NAME = 60


def checked_agents(value: object) -> list[str | dict[str, str]]:
    """The key's value as a list, in one spelling. No file is read."""
    entries = [_entry(each) for each in (value if isinstance(value, list) else [value])]
    names = [each if isinstance(each, str) else each["name"].casefold() for each in entries]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"agents lists {name} twice")
    return entries


def _entry(given: object) -> str | dict[str, str]:
    if not isinstance(given, Mapping):
        if given not in AGENTS:
            raise InputError(
                f"each of agents must be one of {', '.join(AGENTS)}, or one of your own, "
                f"as in {_EXAMPLE}; got {given!r}"
            )
        return str(given)
    with located("agents"):
        require_known(given, _KEYS)
        for key in ("file", "agent"):
            if not isinstance(given.get(key), str) or not given[key].strip():
                raise InputError(f"an agent of your own needs {key}, as in {_EXAMPLE}")
        name = given.get("name", given["agent"])
        name = str(name).strip() if isinstance(name, str | int | float) else ""
        if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
            raise InputError(
                f"name must be text of 1 to {_LONGEST_NAME} characters; got {given.get('name')!r}"
            )
        if name.casefold() in AGENTS:
            raise InputError(f"{name} is a built-in agent; give yours another name")
    return {"name": name, "file": str(Path(given["file"])), "agent": given["agent"]}
