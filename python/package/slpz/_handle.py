"""What an archive shares with its parts: the source, the decoded frames, and the lock on them."""

import contextlib
from collections.abc import Iterator

from . import _native
from ._errors import InvalidInputError, naming, warn
from ._limits import limits
from ._sources import Lock, Source


class Handle:
    def __init__(self, source: Source, threads: int | None, memory: int | str | None) -> None:
        self.source = source
        self._lock = Lock()
        self._native: _native.Archive | None = None
        try:
            self.limits = limits(threads, memory)
            with naming([source.name]):
                self._native = _native.Archive(source, self.limits)
            self.size = self._native.size()
            self._noticed_on_opening = self._native.warnings()
            warn(source.name, self._noticed_on_opening)
        except BaseException:
            self.close()
            raise

    @property
    def closed(self) -> bool:
        return self._native is None

    @contextlib.contextmanager
    def lent(self, alphabet: str | None = None) -> Iterator[_native.Archive]:
        """The archive for one call. After a question in an `alphabet`, it reports the warnings."""
        with self._lock, naming([self.source.name]):
            if self._native is None:
                raise InvalidInputError("the archive is closed")
            if self._lock.was_held_at_fork:
                # The thread that was changing it does not exist here.
                self._native = _native.Archive(self.source, self.limits)
                self._lock.was_held_at_fork = False
            yield self._native
            noticed = self._native.warnings() if alphabet else []
        self.warn(noticed, alphabet)

    def warn(self, noticed: list[tuple[str, bool]], alphabet: str | None) -> None:
        new = [warning for warning in noticed if warning not in self._noticed_on_opening]
        warn(self.source.name, new, of_bytes=alphabet == "bytes")

    def close(self) -> None:
        with self._lock:
            self._native = None
            self.source.close()
