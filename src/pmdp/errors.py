"""The one error that users are meant to see."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Something that the user supplied cannot be used. The message names the place and the cause.

    Commands print the message alone, with no traceback.
    """


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` (a file, a key, a row) in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
