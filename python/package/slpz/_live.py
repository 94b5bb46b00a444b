"""The file behind `slpz.open` with a `flush_timeout`, whose text a thread flushes in time."""

import io
import os
import threading
from typing import TYPE_CHECKING

from . import _exiting, _native
from ._errors import InvalidInputError
from ._streams import PIECE_BYTES, RawWriter

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _Flusher(threading.Thread):
    """Writes each batch of `queue` to `raw`. It has no reference to the `LiveWriter`, so that
    dropping that still closes it."""

    def __init__(self, queue: _native.FlushQueue, raw: RawWriter) -> None:
        super().__init__(name="slpz flusher", daemon=True)
        self.queue, self.raw = queue, raw
        self.failure: BaseException | None = None
        self.closes_raw = False

    def run(self) -> None:
        try:
            while (text := self.queue.next_batch()) is not None:
                self.raw.write(text)
                self.raw.checkpoint()
        except BaseException as failure:  # noqa: BLE001 - The writer's next call raises it.
            self.failure = failure
            self.queue.close()
        if self.closes_raw:
            self.raw.close()


class LiveWriter(io.BufferedIOBase):
    """A file whose text is in a whole archive within a timeout of being written."""

    mode = "wb"

    def __init__(self, raw: RawWriter, seconds: float) -> None:
        self.name = raw.name
        self._position = 0
        self._process_id = os.getpid()
        self._is_exiting = False
        # One write must not be mixed with another, although it may have to wait for room midway.
        self._lock = threading.RLock()
        self._flusher = _Flusher(_native.FlushQueue(seconds), raw)
        raw.checkpoint()
        self._flusher.start()
        _exiting.finish_at_exit(self)

    def writable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._flusher.raw.seekable()

    def tell(self) -> int:
        return self._position

    def write(self, buffer: "ReadableBuffer") -> int:
        if self._process_id != os.getpid():
            raise InvalidInputError("only the process that opened a live stream can write to it")
        with self._lock, memoryview(buffer) as view, view.cast("B") as text:
            if self._is_exiting:
                return self._flusher.raw.write(text)
            starts = range(0, len(text), PIECE_BYTES)
            pieces = (text[start : start + PIECE_BYTES].tobytes() for start in starts)
            if self.closed or not all(map(self._flusher.queue.push, pieces)):
                raise self._flusher.failure or InvalidInputError("the archive is closed")
            self._position += len(text)
            return len(text)

    def finish_for_exit(self) -> None:
        """Flushes what waits as Python exits, since the thread will not outlive that."""
        if self._process_id == os.getpid():
            with self._lock:
                self._drain()
                self._is_exiting = True

    def close(self) -> None:
        if self.closed:
            return
        super().close()
        _exiting.forget(self)
        if threading.current_thread() is self._flusher:
            # The collector has dropped this file in the middle of a flush, which must end first.
            self._flusher.closes_raw = True
            self._flusher.queue.close()
            return
        try:
            # A child of `fork` leaves the archive to its parent.
            if self._process_id == os.getpid():
                self._drain()
        finally:
            self._flusher.raw.close()

    def _drain(self) -> None:
        self._flusher.queue.close()
        if self._flusher.is_alive():
            self._flusher.join()
        if self._flusher.failure is not None:
            raise self._flusher.failure
