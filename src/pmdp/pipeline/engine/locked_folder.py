"""Look after a results folder during a build: one build at a time, and nothing lost on failure."""

import fcntl
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO

from pmdp.errors import InputError
from pmdp.results.stamps import BOOKKEEPING
from pmdp.runtime.atomic import PARTIAL_SUFFIX


class LockedFolder:
    """A results folder."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._spared = path / BOOKKEEPING / "spared"
        self._lock: IO[str] | None = None

    def claim(self) -> None:
        """Lock the folder until `release`, and tidy up after a build that was killed.

        The operating system drops the lock when its holder dies, so it never needs unlocking.
        """
        (self.path / BOOKKEEPING).mkdir(parents=True, exist_ok=True)
        self._lock = (self.path / BOOKKEEPING / "lock").open("a")
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{self.path}: another run is using this results folder; wait for it to end, "
                "or set results to another folder"
            ) from None
        except OSError:
            pass  # some network file systems have no locks; writes are atomic all the same
        for partial in self.path.rglob(f".{'[0-9a-f]' * 32}{PARTIAL_SUFFIX}"):
            partial.unlink(missing_ok=True)
        self._restore()

    def release(self) -> set[str]:
        """Unlock the folder. Returns the files that had to be put back."""
        restored = self._restore()
        if self._lock:
            self._lock.close()
        return restored

    def spare(self, files: Iterable[str]) -> None:
        """Keep a second link to files that may be rebuilt.

        Snakemake deletes a job's outputs before it starts the job. A link needs no disk space, and
        brings the old file back if the job then fails.
        """
        for file in files:
            with suppress(OSError):  # some file systems have no hard links
                (self._spared / file).parent.mkdir(parents=True, exist_ok=True)
                os.link(self.path / file, self._spared / file, follow_symlinks=False)

    def _restore(self) -> set[str]:
        links = (
            link.relative_to(self._spared) for link in self._spared.rglob("*") if link.is_file()
        )
        restored = {str(file) for file in links if not (self.path / file).exists()}
        for file in restored:
            with suppress(OSError):
                (self.path / file).parent.mkdir(parents=True, exist_ok=True)
                (self._spared / file).rename(self.path / file)
        shutil.rmtree(self._spared, ignore_errors=True)
        return restored
