"""Reads an archive's bytes by offset, so that each reader can keep its own position."""

import contextlib
import io
import os
import re
import stat
import tempfile
import threading
import weakref
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias, TypeGuard

Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]

_COPY_BYTES = 1 << 20
# A protocol of fsspec, after any others that are chained to it with `::`.
_URL = re.compile(r"([a-z][a-z0-9+_-]*::)*[a-z][a-z0-9+_-]+://")
# The exceptions that file objects raise for a method that they lack or do not support.
_REFUSALS = (AttributeError, NotImplementedError, OSError, TypeError, ValueError)


class Readable(Protocol):
    def read(self, size: int = ..., /) -> bytes: ...


def is_path(file: object) -> TypeGuard[Path]:
    return isinstance(file, str | bytes | os.PathLike)


def check_binary(file: object, method: str) -> None:
    if isinstance(file, io.TextIOBase) or not hasattr(file, method):
        raise TypeError(f"expected a path, or a binary file with {method}(), not {type(file)}")


class Turns:
    """A lock that makes threads take turns, and that a child of `fork` always finds unlocked.

    Write `with turns.lock` directly. A context manager written in Python could be interrupted by
    Ctrl-C and leave the lock held.

    `calls` has the calls that are under way, including those that no longer hold `lock`. Each is a
    lock that is held until the call ends, with the identifier of its thread.
    """

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.calls: dict[threading.Lock, int] = {}
        self.was_held_at_fork = False
        _ALL_TURNS.add(self)

    def after_fork(self) -> None:
        own = {
            call: thread for call, thread in self.calls.items() if thread == threading.get_ident()
        }
        self.was_held_at_fork |= own != self.calls
        self.calls = own
        if self.lock.acquire(blocking=False):
            self.lock.release()
        else:
            self.lock, self.was_held_at_fork = threading.RLock(), True


def _open_locks() -> None:
    for turns in _ALL_TURNS:
        turns.after_fork()


_ALL_TURNS: weakref.WeakSet[Turns] = weakref.WeakSet()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_open_locks)


class ArchiveBytes:
    """The bytes of an archive. `read_at(offset, most)` returns up to `most` of them.

    `size` is their number, or None for a stream, which can only be read in order.
    """

    def __init__(
        self, read_at: Callable[[int, int], bytes], size: int | None, name: str = ""
    ) -> None:
        self.read_at = read_at
        self.size = size
        self.name = name
        self.close: Callable[[], object] = lambda: None

    def owning(self, file: io.IOBase | Any) -> "ArchiveBytes":
        """Returns this object, set to close `file` when it is closed or garbage-collected."""
        self.close = weakref.finalize(self, file.close)
        # A file that is still being read when Python exits must stay open to the last.
        self.close.atexit = False
        return self

    def seekable(self) -> "ArchiveBytes":
        """Returns this object if it can seek, or else a copy of the stream in a temporary file."""
        if self.size is not None:
            return self
        copy = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            while data := self.read_at(copy.tell(), _COPY_BYTES):
                copy.write(data)
            copy.flush()
        except BaseException:
            copy.close()
            raise
        finally:
            self.close()
        return _of_descriptor(copy, self.name).owning(copy)


def of_bytes(data: bytes | memoryview, name: str = "") -> ArchiveBytes:
    view = memoryview(data).cast("B")
    return ArchiveBytes(lambda offset, most: bytes(view[offset : offset + most]), len(view), name)


def is_url(file: object) -> TypeGuard[str]:
    """Whether `file` is a URL such as `s3://bucket/key`, and not the path of a file."""
    return isinstance(file, str) and bool(_URL.match(file)) and not os.path.lexists(file)


def of_file(file: Path | Readable) -> ArchiveBytes:
    """Opens a path or wraps a file object, which is read from its position on and left open."""
    if not is_path(file):
        check_binary(file, "read")
        name = getattr(file, "name", "")
        return _of_object(file, name if isinstance(name, str) else "")
    if isinstance(file, bytes) and file.startswith(b"\x89SLPZ"):
        raise TypeError("that is an archive, and not a path; put it in io.BytesIO")
    opened = open(file, "rb", buffering=0)  # noqa: SIM115
    return _of_descriptor(opened, os.fsdecode(file)).owning(opened)


def _of_descriptor(file: Any, name: str) -> ArchiveBytes:
    """Wraps a file that slpz itself has opened.

    A regular file is read with `pread`, which does not move the file's position. A child of `fork`
    shares that position with its parent.
    """
    status = os.fstat(file.fileno())
    if stat.S_ISREG(status.st_mode) and hasattr(os, "pread"):
        return ArchiveBytes(
            lambda at, most: os.pread(file.fileno(), most, at), status.st_size, name
        )
    if file.seekable():
        file.seek(0)
    return _of_object(file, name)


def _of_object(file: Any, name: str) -> ArchiveBytes:
    span, taken = _span_of(file)
    if span is None:
        # Prefer `read1`: `read` would wait for all the bytes asked for, even if a whole frame has
        # already arrived.
        read = file.read1 if isinstance(file, io.BufferedReader) else file.read
        return ArchiveBytes(
            lambda at, most: taken[at : at + most] or _checked(read(most)), None, name
        )
    turns = Turns()

    def read_at(offset: int, most: int) -> bytes:
        with turns.lock:
            file.seek(span.start + offset)
            return _checked(file.read(most))

    return ArchiveBytes(read_at, len(span), name)


def _span_of(file: Any) -> tuple[range | None, bytes]:
    """Finds out by trial whether `file` can seek, since its `seekable` may be wrong.

    Some files claim to seek but cannot, or can only seek forwards. The first result is the range of
    offsets from the file's position to its end, or None if the file can only be read in order. The
    second is any byte that the trial consumed from such a stream and could not put back.
    """
    try:
        if not file.seekable() or _is_over_a_pipe(file):
            return None, b""
        start = file.tell()
    except _REFUSALS:
        return None, b""
    first = _checked(file.read(1))
    try:
        file.seek(start)
        if file.tell() != start:
            return None, first
    except _REFUSALS:
        return None, first
    with contextlib.suppress(*_REFUSALS):
        file.seek(0, os.SEEK_END)
    end = file.tell()
    return (range(start, end) if end > start or not first else None), b""


def _is_over_a_pipe(file: Any) -> bool:
    """Whether `file` reads from a pipe or a socket, possibly through other layers.

    A layer such as `gzip.GzipFile` can seek within its buffer even then, so a trial would mislead.
    """
    # Asking a spooled file for its descriptor would move it to disk.
    if isinstance(file, tempfile.SpooledTemporaryFile):
        return False
    try:
        mode = os.fstat(file.fileno()).st_mode
    except _REFUSALS:
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)


def _checked(data: Any) -> bytes:
    if data is None:
        raise BlockingIOError("an archive cannot be read from a file that does not block")
    return data if isinstance(data, bytes) else bytes(memoryview(data))
