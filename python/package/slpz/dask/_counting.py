"""`stats` and `count` on Dask.

Each task counts its own text. A task for a shard also returns its edges: the letters at the shard's
two ends, with a summary of the scan between them. From all the edges, one more task works out what
the cuts between shards have hidden.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple, overload

import dask.dataframe
import numpy
import pandas
import pyarrow
from dask.delayed import Delayed, delayed

from .. import _native
from .._errors import InvalidInputError, naming, warn
from .._limits import LARGEST, natural
from .._questions import Alphabet, Pattern, Reading, listed
from .._remote import File
from .._table import COUNTS, GRAMS, Exported, Table, frame_of
from ._plan import Batch, Limits, Split, opened, plan
from ._storage import Options, UrlPath

# The number of arrays of pattern counts that one task adds up.
_FAN_IN = 16
# The bytes of rows to give Arrow's `group_by` at a time. It aborts on over 2 GiB of distinct keys.
_MOST_GROUPED_BYTES = 256 << 20


class TaskEdges(NamedTuple):
    """What a counting task passes to `_join`: its text's length, and its shard's edges.

    `edges` is serialised, and is empty for a task that counted whole archives.
    """

    text_bytes: int
    edges: bytes = b""


class StatsQuestion:
    """The work of `stats`. Each task returns a DataFrame of `gram`, `count` and `hash`."""

    def __init__(self, q: int, reading: Reading, within: Limits) -> None:
        self.q, self.reading, self.within = q, reading, within
        self._query()

    def _query(self) -> _native.Query:
        return self.reading.query(self.q)

    def of_batch(self, batch: Batch) -> tuple[Any, TaskEdges]:
        names = [file.path for file in batch.files]
        with naming(names):
            rows, size, noticed = _native.stats_together(
                list(batch.fetched()), self._query(), self.within.here()
            )
        for name, warnings in zip(names, noticed, strict=True):
            warn(name, warnings, of_bytes=self.reading.alphabet == "bytes")
        return _hashed_frame(rows), TaskEdges(size)

    def of_shard(self, shard: _native.Shard, archive: _native.Archive) -> tuple[Any, bytes]:
        rows, edges = shard.stats(archive, self._query())
        return _hashed_frame(rows), edges

    def across(self, archives: list[list[bytes]]) -> Any:
        query, within = self._query(), self.within.here()
        frames = [_hashed_frame(_native.stats_across(edges, query, within)) for edges in archives]
        return pandas.concat([_hashed_frame(_no_rows(3)), *frames], ignore_index=True)


class CountQuestion:
    """The work of `count`. Each task returns an array with the count of every pattern."""

    def __init__(self, patterns: list[bytes], reading: Reading, within: Limits) -> None:
        self.patterns, self.reading, self.within = patterns, reading, within
        # Build a query only to check the settings, so that bad ones fail before any work is sent
        # out.
        reading.query(1)
        if b"" in patterns:
            raise InvalidInputError(f"pattern {patterns.index(b'') + 1} is empty")

    def of_batch(self, batch: Batch) -> tuple[Any, TaskEdges]:
        patterns, within = self.reading.patterns(self.patterns), self.within.here()
        counts, size = self._nothing(), 0
        for stored in batch.fetched():
            with naming([stored.name]):
                archive = _native.Archive(stored, within)
                counts += _array(archive.count(None, patterns))
            size += archive.size()
            warn(stored.name, archive.warnings(), of_bytes=self.reading.alphabet == "bytes")
        return counts, TaskEdges(size)

    def of_shard(self, shard: _native.Shard, archive: _native.Archive) -> tuple[Any, bytes]:
        rows, edges = shard.count(archive, self.reading.patterns(self.patterns))
        return _array(rows), edges

    def across(self, archives: list[list[bytes]]) -> Any:
        patterns, within = self.reading.patterns(self.patterns), self.within.here()
        gains = (_array(_native.count_across(edges, patterns, within)) for edges in archives)
        return sum(gains, self._nothing())

    def _nothing(self) -> Any:
        return numpy.zeros(len(self.patterns), numpy.uint64)

    def frame(self, counts: Any) -> pandas.DataFrame:
        patterns = pyarrow.array(self.patterns, pyarrow.large_binary())
        return frame_of(pyarrow.table({"pattern": patterns, "count": counts}))


Question = StatsQuestion | CountQuestion


def _no_rows(width: int) -> Exported:
    return 0, [(b"", bytes(8))] * width


def _hashed_frame(rows: Exported) -> pandas.DataFrame:
    return Table({**GRAMS, "hash": "integer"}, rows).to_pandas()


def _array(rows: Exported) -> Any:
    return Table(COUNTS, rows).to_arrow()["count"].to_numpy()


def _answer_batch(question: Question, batch: Batch) -> tuple[Any, TaskEdges]:
    return question.of_batch(batch)


def _answer_shard(question: Question, file: File, shard: bytes) -> tuple[Any, TaskEdges]:
    with opened(file, shard, question.within) as (native, archive):
        answer, edges = question.of_shard(native, archive)
    warn(file.path, archive.warnings(), of_bytes=question.reading.alphabet == "bytes")
    return answer, TaskEdges(archive.size(), edges)


def _join(question: Question, pieces: list[list[TaskEdges]]) -> Any:
    # No count exceeds the length of its text, so no sum overflows if the total length fits in 64
    # bits.
    if sum(task.text_bytes for left in pieces for task in left) > LARGEST:
        raise InvalidInputError("the texts have 2^64 bytes or more, which is past the limit")
    return question.across([[task.edges for task in left] for left in pieces if left[0].edges])


def _answers(question: Question, shared: Delayed, pieces: list[Batch | Split]) -> list[Delayed]:
    """Returns delayed tasks whose results add up to the answer. The last corrects for the cuts.

    `shared` is `question` as a delayed value, so that the task graph holds it only once.
    """
    answers, left = [], []
    for piece in pieces:
        if isinstance(piece, Batch):
            tasks = [delayed(_answer_batch, nout=2)(shared, piece)]
        else:
            answer = delayed(_answer_shard, nout=2)
            tasks = [answer(shared, piece.file, shard) for shard in piece.shards]
        answers += [task[0] for task in tasks]
        left.append([task[1] for task in tasks])
    return [*answers, delayed(_join)(shared, left)]


def stats(
    urlpath: UrlPath,
    q: int,
    *,
    alphabet: Alphabet = "bytes",
    overlapping: bool = False,
    ignore_case: bool = False,
    canonical: bool = False,
    min_count: int = 1,
    blocksize: int | str | None = "64MiB",
    npartitions: int | None = None,
    storage_options: Options = None,
    threads: int | None = 1,
    memory: int | str | None = None,
) -> dask.dataframe.DataFrame:
    """Counts grams as `Archive.stats` does, and returns a Dask DataFrame.

    The columns are `gram` and `count`, and the rows are in no particular order. The counts of all
    the archives are added up, and no gram spans two archives. A shuffle sends each gram to one of
    `npartitions` partitions, so that no machine has to hold all the grams. By default there is one
    partition for each task.
    """
    question = StatsQuestion(
        q, Reading(alphabet, overlapping, ignore_case, canonical), Limits(threads, memory)
    )
    least = natural("min_count", min_count, 1)
    if npartitions is not None and npartitions < 1:
        raise InvalidInputError("npartitions must be 1 or more")
    pieces = plan(urlpath, storage_options, blocksize, alphabet, question.within)
    answers = _answers(question, delayed(question, traverse=False), pieces)
    empty = _hashed_frame(_no_rows(3))
    rows = dask.dataframe.from_delayed(answers, meta=empty, verify_meta=False)
    shuffled = rows.shuffle("hash", ignore_index=True, npartitions=npartitions or len(answers) - 1)
    added: dask.dataframe.DataFrame = shuffled.map_partitions(
        _add_up, least, meta=_add_up(empty, least)
    )
    return added


def _only(counts: Any) -> int:
    return int(counts[0])


def _sums(rows: pyarrow.Table) -> pyarrow.Table:
    # Arrow's `group_by` is several times as fast on strings with 32-bit offsets, so cast to those.
    # Copy first: a shuffle may pass on a slice of a larger array, whose offsets would not fit.
    copied = pyarrow.concat_arrays(
        [pyarrow.array([], pyarrow.large_binary()), *rows["gram"].chunks]
    )
    rows = rows.set_column(0, "gram", copied.cast(pyarrow.binary()))
    sums = rows.group_by("gram", use_threads=False).aggregate([("count", "sum")])
    grams = sums["gram"].cast(pyarrow.large_binary())
    return pyarrow.table({"gram": grams, "count": sums["count_sum"]})


def _add_up(rows: pandas.DataFrame, min_count: int) -> pandas.DataFrame:
    table = pyarrow.table({name: rows[name] for name in GRAMS})
    slices = [table]
    if (count := table.nbytes // _MOST_GROUPED_BYTES + 1) > 1:
        slice_of_row = (rows["hash"].to_numpy() >> numpy.uint64(32)) % numpy.uint64(count)
        slices = [table.filter(slice_of_row == nth) for nth in range(count)]
    frame = frame_of(pyarrow.concat_tables(map(_sums, slices)))
    return frame if min_count <= 1 else frame[frame["count"] >= numpy.uint64(min_count)]


@overload
def count(  # type: ignore[overload-overlap]
    urlpath: UrlPath,
    patterns: Pattern,
    *,
    alphabet: Alphabet = ...,
    overlapping: bool = ...,
    ignore_case: bool = ...,
    canonical: bool = ...,
    blocksize: int | str | None = ...,
    storage_options: Options = ...,
    threads: int | None = ...,
    memory: int | str | None = ...,
) -> Delayed: ...
@overload
def count(
    urlpath: UrlPath,
    patterns: Iterable[Pattern],
    *,
    alphabet: Alphabet = ...,
    overlapping: bool = ...,
    ignore_case: bool = ...,
    canonical: bool = ...,
    blocksize: int | str | None = ...,
    storage_options: Options = ...,
    threads: int | None = ...,
    memory: int | str | None = ...,
) -> dask.dataframe.DataFrame: ...
def count(
    urlpath: UrlPath,
    patterns: Pattern | Iterable[Pattern],
    *,
    alphabet: Alphabet = "bytes",
    overlapping: bool = False,
    ignore_case: bool = False,
    canonical: bool = False,
    blocksize: int | str | None = "64MiB",
    storage_options: Options = None,
    threads: int | None = 1,
    memory: int | str | None = None,
) -> Any:
    """Counts patterns as `Archive.count` does, and adds up the counts of all the archives.

    One pattern gives a delayed number. A list gives a Dask DataFrame of `pattern` and `count`, in
    the list's order.
    """
    reading = Reading(alphabet, overlapping, ignore_case, canonical)
    question = CountQuestion(listed(patterns), reading, Limits(threads, memory))
    shared = delayed(question, traverse=False)
    sums = _answers(
        question, shared, plan(urlpath, storage_options, blocksize, alphabet, question.within)
    )
    while len(sums) > 1:
        sums = [delayed(sum)(sums[at : at + _FAN_IN]) for at in range(0, len(sums), _FAN_IN)]
    if isinstance(patterns, Pattern):
        return delayed(_only)(sums[0])
    meta = Table(COUNTS, _no_rows(2)).to_pandas()
    return dask.dataframe.from_delayed([shared.frame(sums[0])], meta=meta)
