"""The one error, and the warnings, that users are meant to see."""

import inspect
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class InputError(ValueError):
    """Something that the user supplied cannot be used. The message names the place and the cause.

    Commands print the message alone, with no traceback.
    """


class Notice(UserWarning):
    """The input was used, after a repair or a choice that the user should know of."""


class Caveat(Notice):
    """An answer is not to be taken at face value. The answer, when printed, says so too."""


class RevealingRewards(Notice):
    """A single reward would tell two parameters apart, as happens when rewards are means."""


def notify(message: str, kind: type[Notice] = Notice) -> None:
    """Warn the user, from the line of their own code that called into this package."""
    frame, level = inspect.currentframe(), 1
    while frame and not _can_be_named(frame):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)


def _can_be_named(frame: FrameType) -> bool:
    """Python drops any warning from code whose `__name__` is None, as a Snakefile's is."""
    module = frame.f_globals.get("__name__", "")
    return module is not None and str(module).partition(".")[0] != "pmdp"


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` (a file, a key, a row) in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def plain_cause(error: BaseException) -> str | None:
    """One line for an error that the user can mend. None for a fault of ours."""
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller problem or horizon, or allow more memory"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error) if isinstance(error, InputError | OSError) else None


@contextmanager
def plain_notices() -> Iterator[None]:
    """Print each warning as a single line."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", Notice)
        warnings.showwarning = lambda message, *_: print(f"notice: {message}", file=sys.stderr)
        yield


@contextmanager
def plain_messages(status: int = 2) -> Iterator[None]:
    """For commands: print notices and errors as single lines; an error exits with `status`."""
    try:
        with plain_notices():
            yield
    except (InputError, MemoryError, OSError) as error:
        print(f"error: {plain_cause(error)}", file=sys.stderr)
        raise SystemExit(status) from None
