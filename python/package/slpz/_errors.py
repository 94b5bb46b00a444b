"""The family of errors, and the one warning."""

import contextlib
import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence


class SlpzError(Exception):
    """The base of slpz's errors. A file that fails raises its own, such as `OSError`."""


class NotAnArchiveError(SlpzError):
    """The input does not begin as an archive does."""


class TruncatedError(SlpzError, EOFError):
    """The archive is cut short."""


class DamagedError(SlpzError):
    """A checksum or a rule of the format does not hold."""


class TooNewError(SlpzError):
    """The archive is sound, but needs a later release."""


class MemoryLimitError(SlpzError, MemoryError):
    """The work needs more than the limit; it would run with `memory=error.memory_needed`."""

    memory_needed: int | None = None


class InvalidInputError(SlpzError, ValueError):
    """An argument is out of range, or the question does not apply to this text."""


class NoSuchPartError(SlpzError, LookupError):
    """The text has no part of that name. The message has the nearest ones."""


class InternalError(SlpzError):
    """A fault of slpz itself."""


class SlpzWarning(UserWarning):
    """An answer is exact but may mislead, or bytes after an archive were ignored."""


_BY_KIND: dict[str, type[SlpzError]] = {
    error.__name__.removesuffix("Error"): error for error in SlpzError.__subclasses__()
}
for _public in (SlpzError, SlpzWarning, *_BY_KIND.values()):
    _public.__module__ = "slpz"


def of_kind(kind: str, message: str, memory_needed: int | None) -> SlpzError:
    """The error for one of the crate's kinds."""
    error = _BY_KIND.get(kind, SlpzError)(message)
    if isinstance(error, MemoryLimitError) and memory_needed is not None:
        error.memory_needed = memory_needed
        error.args = (f"{message}; try memory='{math.ceil(memory_needed / 2**20)}M'",)
    return error


@contextlib.contextmanager
def naming(names: Sequence[str]) -> Iterator[None]:
    """Notes on an error which of the archives with these names it is from."""
    try:
        yield
    except SlpzError as error:
        index = 0 if len(names) == 1 else getattr(error, "_archive_index", None)
        if index is not None and names[index]:
            error.add_note(f"in {names[index]!r}")
        raise


def warn(name: str, noticed: Iterable[tuple[str, bool]], *, of_bytes: bool = False) -> None:
    """Reports at the user's own line. Bytes may be anything, so they need not be UTF-8."""
    for message, is_about_utf8 in noticed:
        if not (of_bytes and is_about_utf8):
            frame, level = sys._getframe(), 1
            while frame.f_back and frame.f_globals["__name__"].startswith(("slpz.", "contextlib")):
                frame, level = frame.f_back, level + 1
            warnings.warn(f"{name!r}: {message}" if name else message, SlpzWarning, level)
