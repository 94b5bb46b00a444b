"""Cuts archives into the pieces that tasks take."""

import contextlib
from collections.abc import Iterator
from typing import Any

from dask.base import compute
from dask.delayed import delayed

from .. import _native
from .._errors import naming, warn
from .._limits import limits
from .._sources import Source, of_bytes
from ._storage import File, Options, UrlPath, batches, bytes_of, files_at


class Limits:
    """They are settled on the worker, whose system may differ."""

    def __init__(self, threads: int | None, memory: int | str | None) -> None:
        self._threads, self._memory = threads, memory
        self.here()

    def here(self) -> _native.Limits:
        return limits(self._threads, self._memory)


class Batch:
    """Whole archives, which one task takes."""

    def __init__(self, files: list[File]) -> None:
        self.files = files

    def sources(self) -> Iterator[Source]:
        return (of_bytes(file.fetch(0, file.size), file.path) for file in self.files)


class Split:
    """One archive, and its shards as the library writes them."""

    def __init__(self, file: File, shards: list[bytes], noticed: list[tuple[str, bool]]) -> None:
        self.file, self.shards, self.noticed = file, shards, noticed
        # The offsets in the text at which appended files end. Only lines need them.
        self.ends_of_files: list[int] = []


@contextlib.contextmanager
def opened(
    file: File, shard: bytes, within: Limits, *, all_needed: bool = True
) -> Iterator[tuple[_native.Shard, _native.Archive]]:
    with naming([file.path]):
        native = _native.Shard(shard)
        start, end = native.archive_range()
        if all_needed:
            # A question may take several passes, which should not each fetch it.
            source = of_bytes(file.fetch(start, end), file.path)
        else:
            source = file.source(start, end)
        yield native, native.open(source, within.here())


def plan(
    urlpath: UrlPath,
    storage_options: Options,
    blocksize: int | str | None,
    alphabet: str | None,
    within: Limits,
) -> list[Batch | Split]:
    """Workers read the headers of each archive that is larger than a task, and do so now.

    Without an `alphabet`, no archive is cut. With any but "bytes" and "lines", workers survey the
    shards too.
    """
    size = bytes_of(blocksize)
    pieces: list[Any] = [
        delayed(_split)(batch[0], size, alphabet, within)
        if alphabet is not None and batch[0].size > size
        else Batch(batch)
        for batch in batches(files_at(urlpath, storage_options), size)
    ]
    planned = iter(compute(*(piece for piece in pieces if not isinstance(piece, Batch))))
    pieces = [piece if isinstance(piece, Batch) else next(planned) for piece in pieces]
    splits = [piece for piece in pieces if isinstance(piece, Split)]
    for split in splits:
        warn(split.file.path, split.noticed)
    if alphabet not in ("bytes", "lines"):
        _connect(splits, within)
    return pieces


def _split(file: File, blocksize: int, alphabet: str, within: Limits) -> Split:
    with naming([file.path]):
        archive = _native.Archive(file.source(0, file.size), within.here())
        shards = _native.shards(archive, blocksize, "bytes" if alphabet == "lines" else alphabet)
        split = Split(file, shards, archive.warnings())
        if alphabet == "lines":
            split.ends_of_files = archive.ends_of_files()
        return split


def _connect(splits: list[Split], within: Limits) -> None:
    """Tells each shard how the text before it ends.

    As lazy tasks, each shard's would carry the graph of all surveys, whose merging takes their square.
    """
    surveys = [
        [delayed(_survey)(split.file, shard, within) for shard in split.shards[:-1]]
        for split in splits
    ]
    for split, surveyed in zip(splits, compute(*surveys), strict=True):
        split.shards = _native.connect([*surveyed, split.shards[-1]])


def _survey(file: File, shard: bytes, within: Limits) -> bytes:
    with opened(file, shard, within, all_needed=False) as (native, archive):
        return native.surveyed(archive)
