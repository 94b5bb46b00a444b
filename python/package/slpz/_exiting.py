"""Finishes the archives that are still being written when Python exits.

Finalizers alone would not be enough. They run in an arbitrary order among objects that refer to
each other, and they never run for objects that a daemon thread holds.
"""

import atexit
import contextlib
import gc
import io
import sys
import traceback
import weakref
from typing import Protocol


class OpenWriter(Protocol):
    def finish_for_exit(self) -> None: ...


# The writers that are still open, in the order in which they were opened. Only the keys are used.
_OPEN: weakref.WeakKeyDictionary[OpenWriter, None] = weakref.WeakKeyDictionary()


def finish_at_exit(writer: OpenWriter) -> None:
    _OPEN[writer] = None


def forget(writer: OpenWriter) -> None:
    _OPEN.pop(writer, None)


def outlive(inner: io.IOBase, outer: io.IOBase) -> None:
    """Keeps `inner` alive as long as its wrapper `outer`, which may still have text to flush."""
    weakref.finalize(outer, id, inner).atexit = False


def flush_wrappers_of(file: object) -> None:
    """Flushes the buffers and text layers around `file`, whoever made them, outermost first."""
    for wrapper in gc.get_referrers(file):
        if isinstance(wrapper, io.BufferedWriter | io.TextIOWrapper):
            flush_wrappers_of(wrapper)
            # A wrapper that is closed or detached holds no text.
            with contextlib.suppress(ValueError):
                wrapper.flush()


@atexit.register
def _finish_all() -> None:
    # An archive may be written into one that was opened earlier, so finish the newest first.
    for writer in reversed(list(_OPEN)):
        try:
            writer.finish_for_exit()
        except Exception:  # noqa: BLE001 - One failure must not cost the other archives their text.
            print("slpz: an archive that was open at exit could not be finished", file=sys.stderr)
            traceback.print_exc()
