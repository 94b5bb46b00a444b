"""`read_text`, which reads the lines of archives into a Dask bag.

A line may span several shards. It belongs to the task whose shard holds the line feed, or the end
of a file, just before the line. The first line belongs to the first task.
"""

import bisect
import codecs
import functools
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

import dask.bag
from dask.delayed import delayed

from .. import _native
from .._errors import naming, warn
from ._plan import Batch, Limits, Split, opened, plan
from ._storage import Options, UrlPath

_CHUNK_BYTES = 1 << 20
# The encodings in which a text can be cut after any line: the byte 10 is always a line feed, and
# the bytes after it decode the same whatever came before.
_STATELESS = re.compile(r"utf-8|ascii|iso8859-\d+|cp125\d|koi8-.|mac-\w+")
# A marker that is put between two chunks of text where an appended file ends. No real chunk is
# empty.
_END_OF_FILE = b""


def _with_ends_of_files(
    chunks: Iterable[bytes], start: int, ends: Sequence[int]
) -> Iterator[bytes]:
    """Yields the text of `chunks`, with `_END_OF_FILE` inserted wherever an appended file ends.

    `start` is the byte offset of the first chunk in the text, and `ends` has the ascending offsets
    at which files end.
    """
    following = bisect.bisect_right(ends, start)
    for chunk in chunks:
        done = 0
        while following < len(ends) and (cut := ends[following] - start) <= len(chunk):
            if cut > done:
                yield chunk[done:cut]
                yield _END_OF_FILE
            done, following = cut, following + 1
        if done < len(chunk):
            yield chunk[done:]
        start += len(chunk)


def _ends_a_line(chunk: bytes) -> bool:
    return chunk == _END_OF_FILE or b"\n" in chunk


class Texts:
    """The plan and the settings of one `read_text` call, which all of its tasks share."""

    def __init__(
        self, pieces: list[Batch | Split], encoding: str, errors: str, within: Limits
    ) -> None:
        self._pieces, self._encoding, self._errors, self._within = pieces, encoding, errors, within

    def tasks(self) -> list[tuple[int, int]]:
        """Returns for each task the index of its `Batch` or `Split`, and the index of its shard.

        The shard's index is 0 for a `Batch`.
        """
        return [
            (nth, shard)
            for nth, piece in enumerate(self._pieces)
            for shard in range(len(piece.shards) if isinstance(piece, Split) else 1)
        ]

    def lines(self, nth: int, shard: int) -> Iterator[Iterable[str]]:
        """Yields the lines of one task in batches, so that no Python code runs for each line."""
        piece = self._pieces[nth]
        if isinstance(piece, Split):
            yield from self._decoded(self._own_lines(piece, shard))
            return
        for stored in piece.fetched():
            with naming([stored.name]):
                ends = _native.Archive(stored, self._within.here()).ends_of_files()
                reader = _native.Reader(stored, self._within.here())
                chunks = iter(functools.partial(reader.read, _CHUNK_BYTES), b"")
                yield from self._decoded(_with_ends_of_files(chunks, 0, ends))
            warn(stored.name, reader.warnings())

    def _chunks(self, split: Split, shard: int, *, all_needed: bool) -> Iterator[bytes]:
        shards = split.shards
        with opened(split.file, shards[shard], self._within, all_needed=all_needed) as (own, text):
            chunks = _read(text, _CHUNK_BYTES if all_needed else 1)
            yield from _with_ends_of_files(chunks, own.text_start(), split.ends_of_files)

    def _own_lines(self, split: Split, shard: int) -> Iterator[bytes]:
        """Yields the bytes of the lines that belong to `shard`.

        It skips the line that an earlier task finishes, and reads on into later shards to finish
        its own last line.
        """
        chunks = self._chunks(split, shard, all_needed=True)
        if shard > 0:
            first = next(filter(_ends_a_line, chunks), None)
            if first is None:
                return
            if rest := first.partition(b"\n")[2]:
                yield rest
        yield from chunks
        for later in range(shard + 1, len(split.shards)):
            for chunk in self._chunks(split, later, all_needed=False):
                yield b"".join(chunk.partition(b"\n")[:2])
                if _ends_a_line(chunk):
                    return

    def _decoded(self, chunks: Iterable[bytes]) -> Iterator[Iterable[str]]:
        decoder = codecs.getincrementaldecoder(self._encoding)(self._errors)
        unfinished: list[str] = []
        for chunk in itertools.chain(chunks, [_END_OF_FILE]):
            ends_file = chunk == _END_OF_FILE
            whole, line_feed, rest = decoder.decode(chunk, final=ends_file).rpartition("\n")
            if line_feed:
                yield io.StringIO("".join([*unfinished, whole, line_feed]), newline="\n")
                unfinished.clear()
            unfinished.append(rest)
            if ends_file:
                yield filter(None, ["".join(unfinished)])
                unfinished.clear()
                decoder.reset()


def _read(text: _native.Archive, first_chunk_bytes: int) -> Iterator[bytes]:
    """Yields the text in chunks that double in size, up to `_CHUNK_BYTES`.

    Starting small lets a caller find the end of a line without decoding frames beyond it.
    """
    offset, size, most = 0, text.size(), first_chunk_bytes
    while chunk := text.read(None, offset, min(most, size - offset)):
        offset, most = offset + len(chunk), min(2 * most, _CHUNK_BYTES)
        yield chunk


class Batches:
    """The lines of some tasks, as an iterable of batches of lines.

    Unlike an iterator, this object can be read twice, and can be sent to another worker.
    """

    def __init__(self, tasks: Iterable[tuple[int, int]], texts: Texts) -> None:
        self._tasks, self._texts = list(tasks), texts

    def __iter__(self) -> Iterator[Iterable[str]]:
        return (batch for task in self._tasks for batch in self._texts.lines(*task))


def read_text(
    urlpath: UrlPath,
    *,
    encoding: str = "utf-8",
    errors: str = "strict",
    blocksize: int | str | None = "16MiB",
    storage_options: Options = None,
    threads: int | None = 1,
    memory: int | str | None = None,
) -> dask.bag.Bag:
    """Returns a Dask bag of the archives' lines, in order.

    Each line keeps its line feed, and any CR before it. The end of an appended file also ends a
    line, and each appended file is decoded on its own.

    A task reads its own frames, and as much of the following ones as its last line needs. An
    archive is cut into several tasks only if `encoding` is UTF-8, ASCII, or an ISO 8859, Windows
    125x, KOI8 or Mac code page.
    """
    within = Limits(threads, memory)
    can_be_cut = _STATELESS.fullmatch(codecs.lookup(encoding).name)
    pieces = plan(urlpath, storage_options, blocksize, "lines" if can_be_cut else None, within)
    texts = Texts(pieces, encoding, errors, within)
    tasks = dask.bag.from_sequence(texts.tasks(), partition_size=1)
    lines: dask.bag.Bag = tasks.map_partitions(Batches, delayed(texts, traverse=False)).flatten()
    return lines
