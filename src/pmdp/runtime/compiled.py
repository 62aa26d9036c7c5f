"""Compile with numba, and keep the machine code where it cannot go stale.

numba's own cache lies beside the source, which may be read-only, and it misses edits to the
functions that a kernel calls in other files. Ours lies in the user's cache folder, under a digest
of the kernel's module and all that it imports.
"""

import fcntl
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import TypeVar, cast

import numba
from numba.extending import register_jitable

from pmdp.errors import InputError
from pmdp.runtime.atomic import write_text
from pmdp.runtime.sources import text_digest

Function = TypeVar("Function", bound=Callable[..., object])
_OPTIONS = {"error_model": "numpy", "nogil": True}
_SEAL = "checksum"


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, at its first call, and cache the result on disk."""
    if numba.config.DISABLE_JIT:
        return _interpreted(function)
    root = _cache_root()
    if root is None:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    module = function.__module__
    folder = root / text_digest(module) / f"{module}.{function.__name__}"
    # numba reads the setting when it decorates, so other users of numba never see our value.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous

    @wraps(function)
    def call(*arguments: object) -> object:
        if not dispatcher.signatures:
            # A full disk loses only the copy for next time: the code is in memory by then.
            with suppress(OSError), _checked(folder):
                dispatcher.compile(tuple(map(numba.typeof, arguments)))
        known = len(dispatcher.signatures)
        result = dispatcher(*arguments)
        if len(dispatcher.signatures) > known:
            with suppress(OSError):
                write_text(folder / _SEAL, _contents(folder))
        return result

    return cast(Function, call)


def inlined(function: Function) -> Function:
    """Compile part of a kernel into its callers. It must allocate nothing.

    So it needs no reference counts, which numba would keep for every array at every call. With
    `njit` in place of `register_jitable`, it would be compiled again for each constant argument.
    """
    options = {"forceinline": True, "error_model": "numpy", "_nrt": False}
    return cast(Function, register_jitable(**options)(function))


def _interpreted(function: Function) -> Function:
    @wraps(function)
    def call(*arguments: object) -> object:
        try:
            return function(*arguments)
        except NotImplementedError:  # vector operations exist only as machine code
            raise InputError(
                "NUMBA_DISABLE_JIT is set, but the simulation kernel cannot run uncompiled; "
                "unset it"
            ) from None

    return cast(Function, call)


@contextmanager
def _checked(folder: Path) -> Iterator[None]:
    """Lock a function's cache, and empty it unless it is as the last compilation left it.

    Jobs that start together wait for the first to compile, and then load its work. numba would
    fail for ever on a file that was cut short, and would run one whose bytes were changed.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("a") as lock:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        seal = folder / _SEAL
        if not seal.exists() or seal.read_bytes() != _contents(folder).encode():
            for file in folder.glob("*/*"):
                file.unlink()
        yield
        write_text(seal, _contents(folder))


def _contents(folder: Path) -> str:
    files = sorted(folder.glob("*/*.nb?"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


@cache
def _cache_root() -> Path | None:
    preferred = (
        os.environ.get("NUMBA_CACHE_DIR")
        or os.environ.get("XDG_CACHE_HOME")
        or os.path.expanduser("~/.cache")  # noqa: PTH111 (Path.home raises where there is none)
    )
    for root in (
        Path(preferred, "thompson-pmdp"),
        Path(tempfile.gettempdir(), f"thompson-pmdp-{os.getuid()}"),
    ):
        if not root.is_absolute():
            continue
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache is code that we will run, so nobody else may own it.
            if root.stat().st_uid == os.getuid() and os.access(root, os.W_OK):
                return root
        except OSError:
            continue
    return None
