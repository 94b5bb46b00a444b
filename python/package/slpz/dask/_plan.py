"""Cuts archives into the pieces that tasks take."""

import contextlib
from collections.abc import Iterator
from typing import Any

from dask.base import compute
from dask.delayed import delayed

from .. import _native
from .._errors import naming, warn
from .._inputs import ArchiveBytes, of_bytes
from .._limits import limits
from .._remote import File
from ._storage import Options, UrlPath, batches, bytes_of, files_at


class Limits:
    """The user's `threads` and `memory`, in a form that can be sent to a worker.

    `here` fits them to the machine that it runs on, since a worker may differ from the client.
    """

    def __init__(self, threads: int | None, memory: int | str | None) -> None:
        self._threads, self._memory = threads, memory
        self.here()

    def here(self) -> _native.Limits:
        return limits(self._threads, self._memory)


class Batch:
    """One or more whole archives that a single task handles."""

    def __init__(self, files: list[File]) -> None:
        self.files = files

    def fetched(self) -> Iterator[ArchiveBytes]:
        return (of_bytes(file.fetch(0, file.size), file.path) for file in self.files)


class Split:
    """An archive that is cut into shards, one for each task. Rust has serialised the `shards`."""

    def __init__(self, file: File, shards: list[bytes], noticed: list[tuple[str, bool]]) -> None:
        self.file, self.shards, self.noticed = file, shards, noticed
        # The byte offsets in the text at which appended files end. Only `read_text` needs them.
        self.ends_of_files: list[int] = []


@contextlib.contextmanager
def opened(
    file: File, shard: bytes, within: Limits, *, all_needed: bool = True
) -> Iterator[tuple[_native.Shard, _native.Archive]]:
    """Opens a serialised shard of `file`, and yields the shard and an archive of its text.

    With `all_needed`, the shard's bytes are fetched at once. Otherwise they are fetched as needed.
    """
    with naming([file.path]):
        native = _native.Shard(shard)
        start, end = native.archive_range()
        if all_needed:
            # Fetch the shard once, since a question may read it in several passes.
            stored = of_bytes(file.fetch(start, end), file.path)
        else:
            stored = file.window(start, end)
        yield native, native.open(stored, within.here())


def plan(
    urlpath: UrlPath,
    storage_options: Options,
    blocksize: int | str | None,
    alphabet: str | None,
    within: Limits,
) -> list[Batch | Split]:
    """Divides the archives at `urlpath` among tasks, as `Batch` and `Split` objects.

    This is not lazy: workers read the headers of each archive larger than `blocksize` during the
    call. If `alphabet` is None, no archive is cut. The special alphabet "lines" is for `read_text`.
    With any alphabet but "bytes" and "lines", workers also find out how each shard's text ends.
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
        archive = _native.Archive(file.window(0, file.size), within.here())
        shards = _native.shards(archive, blocksize, "bytes" if alphabet == "lines" else alphabet)
        split = Split(file, shards, archive.warnings())
        if alphabet == "lines":
            split.ends_of_files = archive.ends_of_files()
        return split


def _connect(splits: list[Split], within: Limits) -> None:
    """Has workers survey how each shard's text ends, and passes that on to the following shards.

    The surveys are computed at once. If they were lazy, each shard's task would carry the task
    graph of all surveys, and merging those graphs would take time quadratic in the number of
    shards.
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
