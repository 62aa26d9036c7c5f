"""The config key `agents`: built-in names, and agents in users' files."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pmdp.agents.agent import require_agent
from pmdp.agents.catalogue import AGENTS, Own
from pmdp.errors import InputError, located
from pmdp.problem.values import is_list, require_known
from pmdp.readers.python import files_digest, imported
from pmdp.results.names import safe_name

_KEYS = ("name", "file", "agent")
_EXAMPLE = "{name: explorer, file: explorer.py, agent: Explorer}"
_LONGEST_NAME = 60


@dataclass(frozen=True)
class FileAgent:
    """A class or a function, `agent`, in a user's `file`."""

    name: str
    file: str
    agent: str
    digest: str  # of the file, and of the modules beside it that it imports

    @classmethod
    def checked(cls, name: str, file: str, agent: str) -> "FileAgent":
        """Run the file once, so that a mistake in it shows before any job starts."""
        with located(f"agents: {name}"):
            with located(file):
                found = cls(name, file, agent, files_digest(file))
            with found.loaded() as own, located(file):
                require_agent(own)
        return found

    @property
    def part(self) -> str:
        """The stem of its files."""
        return safe_name(self.name)

    @contextmanager
    def loaded(self) -> Iterator[Own]:
        with imported(self.file) as module:
            defined = [key for key, each in vars(module).items() if callable(each)]
            with located(self.file):
                if files_digest(self.file) != self.digest:
                    raise InputError("was edited since the run began; run the same command again")
                if not hasattr(module, self.agent):
                    require_known([self.agent], defined, "class or function")
            yield getattr(module, self.agent)


def checked_agents(value: Any) -> list[str | dict[str, str]]:
    """The key's value as a list, in one spelling. No file is read."""
    entries = [_entry(each) for each in (value if is_list(value) else [value])]
    names = [each if isinstance(each, str) else each["name"].casefold() for each in entries]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"agents lists {name} twice")
    return entries


def _entry(given: Any) -> str | dict[str, str]:
    if not isinstance(given, Mapping):
        if given not in AGENTS:
            raise InputError(
                f"each of agents must be one of {', '.join(AGENTS)}, or one of your own, "
                f"as in {_EXAMPLE}; got {given!r}"
            )
        return given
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
