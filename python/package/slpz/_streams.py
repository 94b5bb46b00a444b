"""The unbuffered files behind `slpz.open`."""

import io
import operator
import os
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from . import _exiting, _native
from ._errors import InvalidInputError, naming, warn
from ._inputs import ArchiveBytes, Turns, of_bytes

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

# The most bytes that one call copies, so that filling a large buffer needs no second one as large.
PIECE_BYTES = 8 << 20


class RawReader(io.RawIOBase):
    """An unbuffered file of an archive's text.

    Until the first seek it decompresses in order, which also verifies the checksum of the text.
    After a seek it extracts the ranges that are asked for.
    """

    mode = "rb"

    def __init__(self, stored: ArchiveBytes, limits: _native.Limits) -> None:
        self._stored, self._limits = stored, limits
        self.name = stored.name
        self._in_order: _native.Reader | None = None
        self._by_range: _native.Archive | None = None
        self._part: _native.Part | None = None
        self._position = 0
        self._failure: BaseException | None = None
        self._has_warned = False

    def select(self, name: bytes) -> None:
        self._stored = self._stored.seekable()
        with naming([self._stored.name]):
            self._part = self._archive().find_part(None, name)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._stored.size is not None

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if not self.seekable():
            raise io.UnsupportedOperation("the archive comes from a stream, which cannot seek")
        if whence not in (os.SEEK_SET, os.SEEK_CUR, os.SEEK_END):
            raise InvalidInputError(f"whence must be 0, 1 or 2, and not {whence}")
        base = self._size() if whence == os.SEEK_END else whence * self._position
        position = max(base + operator.index(offset), 0)
        if position != self._position:
            self._position = min(position, self._size())
        return self._position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        with memoryview(buffer) as view, view.cast("B") as out:
            text = self._read(min(len(out), PIECE_BYTES))
            out[: len(text)] = text
        return len(text)

    def readall(self) -> bytes:
        if self._by_range is not None:
            return self._read(self._size())
        if self._position > 0 or not self.seekable():
            return b"".join(iter(lambda: self._read(PIECE_BYTES), b""))
        with naming([self._stored.name]):
            text, noticed = _native.decompress(self._stored, self._limits)
        self._warn(noticed)
        self._position = len(text)
        return text

    def close(self) -> None:
        self._in_order = self._by_range = None
        self._stored.close()
        # Drop the reference to the caller's file, so that this closed reader does not keep it
        # alive.
        self._stored, self._failure = of_bytes(b""), None
        super().close()

    def _archive(self) -> _native.Archive:
        if self._by_range is None:
            with naming([self._stored.name]):
                self._by_range, self._in_order = _native.Archive(self._stored, self._limits), None
            self._warn(self._by_range.warnings())
        return self._by_range

    def _size(self) -> int:
        return self._archive().size() if self._part is None else self._part.size

    def _read(self, most: int) -> bytes:
        if self._position > 0 and self._in_order is None and self._failure is None:
            # `readall` moved the position without a sequential reader, so go on by ranges.
            self._archive()
        if self._by_range is None:
            text = self._read_in_order(most)
        else:
            with naming([self._stored.name]):
                most = min(most, self._size() - self._position)
                text = self._by_range.read(self._part, self._position, most)
        self._position += len(text)
        return text

    def _read_in_order(self, most: int) -> bytes:
        if self._failure is not None:
            raise self._failure
        try:
            with naming([self._stored.name]):
                self._in_order = self._in_order or _native.Reader(self._stored, self._limits)
                text = self._in_order.read(most)
        except BaseException as failure:
            # The native reader cannot be used after an exception. After Ctrl-C, a file that can
            # seek goes on by extracting ranges.
            self._in_order, self._failure = None, failure
            if self.seekable() and not isinstance(failure, Exception):
                self._archive()
            raise
        if most and not text:
            self._warn(self._in_order.warnings())
        return text

    def _warn(self, noticed: list[tuple[str, bool]]) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(self._stored.name, noticed)


class Destination(NamedTuple):
    """Where a `RawWriter` puts its archive."""

    begin_member: Callable[[], _native.Writer]
    flush: Callable[[], object] = lambda: None
    close: Callable[[], object] = lambda: None
    # True for a file of fsspec. Such a file is uploaded when its last reference is dropped, by a
    # thread that has already ended when Python runs finalizers at exit.
    must_close_before_finalizers: bool = False


class RawWriter(io.RawIOBase):
    """An unbuffered file that compresses what is written to it.

    After a failure the archive cannot be finished, so later calls raise the same exception again.
    """

    mode = "wb"

    def __init__(self, destination: Destination) -> None:
        self.name = ""
        self.starts_a_text = False
        self._position = 0
        self._process_id = os.getpid()
        self._turns = Turns()
        self._failure: BaseException | None = None
        # The id of the thread that ran `finish_for_exit`, or None until Python begins to exit.
        self._exiting_thread: int | None = None
        self._destination: Destination | None = destination
        self._member: _native.Writer | None = None
        self._member = destination.begin_member()
        _exiting.finish_at_exit(self)

    def begin_file(self, name: bytes) -> None:
        self._guarded(lambda member: member.begin_file((name, 0o644, time.time())))

    def writable(self) -> bool:
        return True

    def seekable(self) -> bool:
        """Claims that the file can seek if it starts a new text, although it never can.

        `TextIOWrapper` begins UTF-16 with a byte order mark only in a file that says it can seek.
        """
        return self.starts_a_text

    def tell(self) -> int:
        return self._position

    def write(self, buffer: "ReadableBuffer") -> int:
        with self._turns.lock, memoryview(buffer) as view, view.cast("B") as text:
            if self._exiting_thread not in (None, threading.get_ident()):
                # Python may end a daemon thread at any moment now, which would cut a member short.
                raise SystemExit
            self._guarded(lambda member: member.write(text))
            self._position += len(text)
            if self._exiting_thread is not None:
                self._finish_member()
            return len(text)

    def checkpoint(self) -> None:
        """Makes all text so far a whole archive, and hands it to the destination."""
        with self._turns.lock:
            self._guarded(_native.Writer.checkpoint)
            if self._destination is not None:
                self._destination.flush()

    def finish_for_exit(self) -> None:
        """Finishes the archive as Python exits. Any later write by a finalizer adds a member."""
        if self._process_id == os.getpid() and self._failure is None:
            _exiting.flush_wrappers_of(self)
            with self._turns.lock:
                self._exiting_thread = threading.get_ident()
                self._finish_member()
            if self._destination and self._destination.must_close_before_finalizers:
                self.close()

    def close(self) -> None:
        if self._destination is None:
            return
        try:
            with self._turns.lock:
                self._finish_member()
        finally:
            # Drop the reference, since some files, such as those of s3fs, are stored only once
            # nothing refers to them.
            destination, self._destination = self._destination, None
            self._member = self._failure = None
            _exiting.forget(self)
            super().close()
            destination.close()

    def _finish_member(self) -> None:
        # A child of `fork` leaves the archive to its parent.
        if self._member is None or self._destination is None or self._process_id != os.getpid():
            return
        noticed = self._member.warnings()
        self._guarded(_native.Writer.finish)
        self._member = None
        self._destination.flush()
        warn(self.name, noticed)

    def _guarded(self, call: Callable[[_native.Writer], object]) -> None:
        if self._destination is None:
            raise InvalidInputError("the archive is closed")
        if self._failure is not None:
            raise self._failure
        try:
            self._member = self._member or self._destination.begin_member()
            call(self._member)
        except BaseException as failure:
            self._failure = failure
            raise


def write_all_to(file: Any) -> Callable[[bytes], None]:
    """Returns a function that writes all its bytes to `file`, repeating after a short write."""

    def write(data: bytes) -> None:
        while data:
            taken = file.write(data)
            if not taken and isinstance(file, io.RawIOBase):
                raise BlockingIOError("an archive cannot be written to a file that does not block")
            data = data[taken:] if isinstance(file, io.RawIOBase) else b""

    return write
