"""An agent in a user's file: how the config knows it, and how a step loads it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from pmdp.agents.agent import is_batched, require_agent
from pmdp.agents.catalogue import Own
from pmdp.errors import InputError, located
from pmdp.problem.values import require_known
from pmdp.readers.python import files_digest, imported
from pmdp.results.names import safe_name

Players = list[str | dict[str, Any]]  # built-in names, and the fields of each `FileAgent`


@dataclass(frozen=True)
class FileAgent:
    """A class or a function, `agent`, in a user's `file`."""

    name: str
    file: str
    agent: str
    digest: str  # of the file, and of the modules beside it that it imports
    batched: bool = False

    @classmethod
    def checked(cls, name: str, file: str, agent: str) -> "FileAgent":
        """Run the file once, so that a mistake in it shows before any job starts."""
        with located(f"agents: {name}"):
            with located(file):
                found = cls(name, file, agent, files_digest(file))
            with found.loaded() as own, located(file):
                require_agent(own)
        return replace(found, batched=is_batched(own))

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
