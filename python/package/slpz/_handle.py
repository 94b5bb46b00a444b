"""The state that an `Archive` shares with its parts: the file, the decoded frames and a lock."""

import threading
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
        """Runs `call` on the native archive while no other call uses it, and returns its result.

        Pass the `alphabet` if the call reads the text. Its warnings about the text are then issued.
        """

        def alone(native: _native.Archive) -> tuple[Answer, list[tuple[str, bool]]]:
            return call(native), native.warnings() if alphabet else []

        with self._turns.lock:
            self._wait_for_other_threads()
            answer, noticed = self.read(alone)
        self.warn(noticed, alphabet)
        return answer

    def read(self, call: Callable[[_native.Archive], Answer]) -> Answer:
        """Runs `call`, which must be one that several threads may make at once."""
        under_way = threading.Lock()
        with under_way, naming([self.stored.name]):
            try:
                with self._turns.lock:
                    native = self._native_for_this_thread()
                    self._turns.calls[under_way] = threading.get_ident()
                return call(native)
            finally:
                self._turns.calls.pop(under_way, None)

    def _native_for_this_thread(self) -> _native.Archive:
        self.check_open()
        self._refuse_second_call()
        if self._turns.was_held_at_fork:
            # Another thread was using the archive at the `fork`, and does not exist in this
            # child. It may have left the archive half changed, so open it again.
            self._native = _native.Archive(self.stored, self.limits)
            self._turns.was_held_at_fork = False
        return self.check_open()

    def _refuse_second_call(self) -> None:
        """Refuses a call from a signal handler that has interrupted a call on the same thread."""
        if threading.get_ident() in list(self._turns.calls.values()):
            raise InvalidInputError("the archive is in use by a call that this one interrupts")

    def _wait_for_other_threads(self) -> None:
        """Waits until the calls under way have ended. The lock keeps new ones from starting.

        An interrupted call of this thread may hold what the others need, so then none is waited for.
        """
        calls = self._turns.calls.copy()
        for under_way in calls if threading.get_ident() not in calls.values() else []:
            with under_way:
                pass

    def warn(self, noticed: list[tuple[str, bool]], alphabet: str | None) -> None:
        new = [warning for warning in noticed if warning not in self._noticed_on_opening]
        warn(self.stored.name, new, of_bytes=alphabet == "bytes")

    def close(self) -> None:
        with self._turns.lock:
            self._wait_for_other_threads()
            self._native = None
            self.stored.close()
            # Drop the reference to the caller's file, so that a closed archive does not keep it
            # alive.
            self.stored = of_bytes(b"", self.stored.name)
