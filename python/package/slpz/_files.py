"""`open`, `compress` and `decompress`, modelled on those of the standard `lzma` module."""

import builtins
import contextlib
import io
import os
from typing import IO, TYPE_CHECKING, Any, Literal, Protocol, TextIO, cast, overload

from . import _exiting, _inputs, _native
from ._errors import InvalidInputError, naming, warn
from ._inputs import Path, Readable
from ._limits import level_of, limits
from ._live import LiveWriter
from ._questions import name_of_part
from ._streams import Destination, RawReader, RawWriter, write_all_to

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# The size of a file's buffer: large enough to spread the cost of a call into Rust, and small enough
# that little text is expanded needlessly after a seek.
_BUFFER_BYTES = 64 << 10


class Writable(Protocol):
    def write(self, data: bytes, /) -> object: ...


File = Path | Readable | Writable


def compress(
    data: "ReadableBuffer",
    level: int | None = None,
    *,
    threads: int | None = None,
    memory: int | str | None = None,
) -> bytes:
    """Compresses `data`, and returns the archive.

    `level` goes from 1, the quickest, to 9, the smallest. The default is 5.
    """
    out = io.BytesIO()
    writer = _native.Writer(out.write, level_of(level), limits(threads, memory))
    with memoryview(data) as view, _flat(view) as text:
        writer.write(text)
    writer.finish()
    return out.getvalue()


def decompress(
    data: "ReadableBuffer", *, threads: int | None = None, memory: int | str | None = None
) -> bytes:
    """Returns the verified text of the archive `data`, which may be several archives end to end.

    A tiny archive can hold an enormous text, so check `Archive.size` first if you do not trust it.
    """
    stored = _inputs.of_bytes(_flat(memoryview(data)))
    text, noticed = _native.decompress(stored, limits(threads, memory))
    warn("", noticed)
    return text


def _flat(view: memoryview) -> memoryview:
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())


@overload
def open(
    file: File,
    mode: Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"] = ...,
    *,
    level: int | None = ...,
    part: str | bytes | int | None = ...,
    threads: int | None = ...,
    memory: int | str | None = ...,
    flush_timeout: float | None = ...,
) -> IO[bytes]: ...
@overload
def open(
    file: File,
    mode: Literal["rt", "wt", "xt", "at"],
    *,
    level: int | None = ...,
    part: str | bytes | int | None = ...,
    encoding: str | None = ...,
    errors: str | None = ...,
    newline: str | None = ...,
    threads: int | None = ...,
    memory: int | str | None = ...,
    flush_timeout: float | None = ...,
) -> TextIO: ...
@overload
def open(
    file: File,
    mode: str,
    *,
    level: int | None = ...,
    part: str | bytes | int | None = ...,
    encoding: str | None = ...,
    errors: str | None = ...,
    newline: str | None = ...,
    threads: int | None = ...,
    memory: int | str | None = ...,
    flush_timeout: float | None = ...,
) -> IO[Any]: ...
def open(
    file: File,
    mode: str = "rb",
    *,
    level: int | None = None,
    part: str | bytes | int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
    flush_timeout: float | None = None,
) -> IO[Any]:
    """Opens an archive as a file of its text. `file` is a path, or a binary file that is left open.

    `mode` is "r", "w", "x" or "a", followed by "b" for bytes (the default) or "t" for text. Text
    modes take `encoding`, `errors` and `newline`.

    A file that is being read can seek. A seek costs the decoding of one frame, and not of all the
    text before it. Writing takes a `level`, and the archive is finished when the file is closed. As
    in `lzma`, the text written so far is kept even if an exception leaves the `with` block, or if
    Python exits first.

    When appending to a path, the new text can share repeats with all that the archive holds. The
    append waits for other appends, and takes effect only if closing succeeds. Appending to a file
    object writes a separate member after what is already there.

    `part` is the name or number of the part to read, or the name to give to what is written.

    `flush_timeout` makes the file a live stream: whatever is written is on disk, in a whole archive,
    within that many seconds, and stays there if the process is killed. `flush()` alone does not
    promise that.
    """
    action, kind = mode[:1], mode[1:]
    if action not in ("r", "w", "x", "a") or kind not in ("", "b", "t"):
        raise InvalidInputError(f"the mode must be r, w, x or a, with b or t, and not {mode!r}")
    if kind != "t" and (encoding, errors, newline) != (None, None, None):
        raise InvalidInputError("encoding, errors and newline are for text, as in the mode 'rt'")
    if action == "r" and level is not None:
        raise InvalidInputError("a level is for writing")
    if action != "r" and not isinstance(part, str | bytes | None):
        raise TypeError(f"what is written needs a name, and not {part!r}")
    if flush_timeout is not None and (action == "r" or not flush_timeout > 0):
        raise InvalidInputError("flush_timeout is for writing, and must be over 0 seconds")
    name = None if part is None else name_of_part(part)
    if kind == "t":
        # Try `encoding`, `errors` and `newline` first, so that a bad one fails before the file is
        # emptied.
        encoding = io.text_encoding(encoding)
        io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    binary: Any
    if action == "r":
        binary = _open_to_read(file, name, limits(threads, memory))
    else:
        is_new = action != "a" or (_inputs.is_path(file) and not os.path.exists(file))
        is_live, within = flush_timeout is not None, limits(threads, memory)
        raw = _open_to_write(file, action, name, level_of(level), within, is_live)
        raw.name = os.fsdecode(file) if _inputs.is_path(file) else ""
        raw.starts_a_text = kind == "t" and (is_new or name is not None)
        if flush_timeout is None:
            binary = io.BufferedWriter(raw, _BUFFER_BYTES)
        else:
            binary = LiveWriter(raw, flush_timeout)
        _exiting.outlive(raw, binary)
    if kind != "t":
        return cast("IO[bytes]", binary)
    text = io.TextIOWrapper(
        binary, encoding, errors, newline, write_through=flush_timeout is not None
    )
    _exiting.outlive(binary, text)
    return text


def _open_to_read(file: Any, name: bytes | None, within: _native.Limits) -> io.BufferedReader:
    with contextlib.ExitStack() as on_failure:
        raw = on_failure.enter_context(RawReader(_inputs.of_file(file), within))
        if name is not None:
            raw.select(name)
        on_failure.pop_all()
    return io.BufferedReader(raw, _BUFFER_BYTES)


def _open_to_write(
    file: Any, action: str, name: bytes | None, level: int, within: _native.Limits, is_live: bool
) -> RawWriter:
    if name is not None:
        # Try the name on a throwaway writer, so that a bad one fails before the file is emptied.
        _native.Writer(len, level, within).begin_file((name, 0, 0))
    if is_live and _inputs.is_path(file) and (os.path.isfile(file) or not os.path.exists(file)):
        # Only an append keeps a file a whole archive at every moment.
        builtins.open(file, f"{action}b").close()
        action = "a"
    raw = RawWriter(_destination(file, action, level, within))
    if name is not None:
        raw.begin_file(name)
    return raw


def _destination(file: Any, action: str, level: int, within: _native.Limits) -> Destination:
    if not _inputs.is_path(file):
        _inputs.check_binary(file, "write")
        write, flush = write_all_to(file), getattr(file, "flush", lambda: None)
        return Destination(
            lambda: _native.Writer(write, level, within),
            flush=flush,
            must_close_before_finalizers=hasattr(file, "commit"),
        )
    if action == "a":
        return Destination(lambda: _appender(os.fsdecode(file), level, within))
    # The file is unbuffered, or a child of `fork` would write the buffered bytes a second time.
    opened = builtins.open(file, f"{action}b", buffering=0)  # noqa: SIM115
    write = write_all_to(opened)
    return Destination(lambda: _native.Writer(write, level, within), close=opened.close)


def _appender(path: str, level: int, within: _native.Limits) -> _native.Writer:
    try:
        with naming([path]):
            return _native.Writer.appending(path, level, within)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, os.strerror(error.errno), path) from None


def register_with_fsspec() -> None:
    """Registers the compression "slpz" with fsspec, if that is installed.

    Importing slpz calls this, because fsspec has no entry point for compressions.
    """
    try:
        from fsspec.compression import register_compression
    except ImportError:
        return
    register_compression("slpz", open, "slpz", force=True)
