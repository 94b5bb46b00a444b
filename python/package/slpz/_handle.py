"""The state that an `Archive` shares with its parts: the file, the decoded frames and a lock."""

from collections.abc import Callable
from typing import TypeVar

from . import _native
from ._errors import InvalidInputError, naming, warn
from ._inputs import ArchiveBytes, Turns, of_bytes
from ._limits import limits

Answer = TypeVar("Answer")


class Handle:
    def __init__(self, stored: ArchiveBytes, threads: int | None, memory: int | str | None) -> None:
        self.stored = stored
        self._turns = Turns()
        self._native: _native.Archive | None = None
        try:
            self.limits = limits(threads, memory)
            with naming([stored.name]):
                self._native = _native.Archive(stored, self.limits)
            self.size = self._native.size()
            self._noticed_on_opening = self._native.warnings()
            warn(stored.name, self._noticed_on_opening)
        except BaseException:
            self.close()
            raise

    @property
    def closed(self) -> bool:
        return self._native is None

    def check_open(self) -> _native.Archive:
        if self._native is None:
            raise InvalidInputError("the archive is closed")
        return self._native

    def ask(self, call: Callable[[_native.Archive], Answer], alphabet: str | None = None) -> Answer:
        """Runs `call` on the native archive while holding the lock, and returns its result.

        Pass the `alphabet` if the call reads the text. Its warnings about the text are then issued.
        """
        with self._turns.lock, naming([self.stored.name]):
            native = self.check_open()
            if self._turns.was_held_at_fork:
                # Another thread was using the archive at the `fork`, and does not exist in this
                # child. It may have left the archive half changed, so open it again.
                native = self._native = _native.Archive(self.stored, self.limits)
                self._turns.was_held_at_fork = False
            if native.is_in_use():
                raise InvalidInputError("the archive is in use by a call that this one interrupts")
            answer = call(native)
            noticed = native.warnings() if alphabet else []
        self.warn(noticed, alphabet)
        return answer

    def warn(self, noticed: list[tuple[str, bool]], alphabet: str | None) -> None:
        new = [warning for warning in noticed if warning not in self._noticed_on_opening]
        warn(self.stored.name, new, of_bytes=alphabet == "bytes")

    def close(self) -> None:
        with self._turns.lock:
            self._native = None
            self.stored.close()
            # Drop the reference to the caller's file, so that a closed archive does not keep it
            # alive.
            self.stored = of_bytes(b"", self.stored.name)
