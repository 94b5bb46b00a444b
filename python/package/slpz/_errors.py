"""The package's exceptions, and its warning class."""

import contextlib
import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence


class SlpzError(Exception):
    """The base of slpz's errors. Errors of the underlying file, such as `OSError`, pass through."""


class NotAnArchiveError(SlpzError):
    """The input does not begin as an archive does."""


class TruncatedError(SlpzError, EOFError):
    """The archive is cut short."""


class DamagedError(SlpzError):
    """The archive fails a checksum, or violates the format."""


class TooNewError(SlpzError):
    """The archive is not damaged, but reading it needs a later release of slpz."""


class MemoryLimitError(SlpzError, MemoryError):
    """The work needs more memory than the limit allows.

    `memory_needed` is the number of bytes to pass as `memory`, or None if that is not known.
    """

    memory_needed: int | None = None


class InvalidInputError(SlpzError, ValueError):
    """An argument is out of range, or the question does not apply to this text."""


class NoSuchPartError(SlpzError, LookupError):
    """The text has no part of that name. The message lists the most similar names."""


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
    """Makes the exception for the Rust `ErrorKind` named `kind`. The native module calls this."""
    error = _BY_KIND.get(kind, SlpzError)(message)
    if isinstance(error, MemoryLimitError) and memory_needed is not None:
        error.memory_needed = memory_needed
        error.args = (f"{message}; try memory='{math.ceil(memory_needed / 2**20)}M'",)
    return error


@contextlib.contextmanager
def naming(names: Sequence[str]) -> Iterator[None]:
    """Adds a note to any `SlpzError` raised in the block, naming the archive that caused it.

    `names` has the name of each archive, in the order in which the native call was given them.
    """
    try:
        yield
    except SlpzError as error:
        index = 0 if len(names) == 1 else getattr(error, "_archive_index", None)
        if index is not None and names[index]:
            error.add_note(f"in {names[index]!r}")
        raise


def warn(name: str, noticed: Iterable[tuple[str, bool]], *, of_bytes: bool = False) -> None:
    """Issues each of the `noticed` warnings about the archive `name`, at the user's line of code.

    Each is a message, and whether it only says that the text is not UTF-8. Such warnings are
    dropped with `of_bytes`, because a question about bytes does not need UTF-8.
    """
    for message, is_about_utf8 in noticed:
        if not (of_bytes and is_about_utf8):
            frame, level = sys._getframe(), 1
            while frame.f_back and frame.f_globals["__name__"].startswith(("slpz.", "contextlib")):
                frame, level = frame.f_back, level + 1
            warnings.warn(f"{name!r}: {message}" if name else message, SlpzWarning, level)
