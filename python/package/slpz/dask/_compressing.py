"""Compression. Each task writes a member, and the last one joins them."""

import contextlib
import glob
import os
import posixpath
import shutil
import stat
import uuid
from typing import Any

from dask.delayed import delayed
from fsspec.core import url_to_fs
from fsspec.implementations.dirfs import DirFileSystem

from .. import _native
from .._errors import InvalidInputError, warn
from .._limits import level_of
from .._streams import PIECE_BYTES, write_all_to
from ._plan import Limits
from ._storage import (
    File,
    Options,
    UrlPath,
    batches,
    behind_caches,
    bytes_of,
    files_at,
    forget_listings,
    is_local,
)


class FileRange:
    """A range of a file, which is a part if it has a name."""

    def __init__(self, file: File, start: int, end: int, name: str | None = None) -> None:
        self.file, self.start, self.end, self.name = file, start, end, name


def compress(
    urlpath: UrlPath,
    output: str | os.PathLike[str],
    level: int | None = None,
    *,
    parts: bool | None = None,
    overwrite: bool = False,
    blocksize: int | str | None = "256MiB",
    storage_options: Options = None,
    output_options: Options = None,
    threads: int | None = 1,
    memory: int | str | None = None,
) -> int:
    """Compresses files into the one archive `output`, now, and returns its size.

    Each task takes about `blocksize` bytes of text, and finds repeats within those alone. With
    `parts`, the default for a list or a glob, each file stays whole and is named by its
    path below the folder that all share. Otherwise they are one text, which is cut anywhere.

    Workers write beside `output`, with `output_options` or else `storage_options`. It is moved
    there once it is whole, and replaces a file only with `overwrite`. On a local disk it is its
    owner's alone, unless everyone may read all the files.
    """
    files, size = files_at(urlpath, storage_options), bytes_of(blocksize)
    chosen, within = level_of(level), Limits(threads, memory)
    options = storage_options if output_options is None else output_options
    filesystem, path = url_to_fs(os.fspath(output), **(options or {}))
    filesystem = behind_caches(filesystem)
    _check_free(filesystem, path, overwrite)
    _check_bucket(filesystem, path)
    if any(_is_same(file, filesystem, path) for file in files):
        raise InvalidInputError(f"{path!r} is both an input and the output")
    if glob.has_magic(path) and not is_local(filesystem):
        raise InvalidInputError(f"the file system would take {path!r} for a glob")
    is_one_path = isinstance(urlpath, str | os.PathLike) and not files[0].is_matched
    members = (_named if (not is_one_path if parts is None else parts) else _unnamed)(files, size)
    folder = posixpath.join(posixpath.dirname(path), f".slpz-{uuid.uuid4().hex}.tmp")
    is_private = is_local(filesystem) and not all(f.mode & stat.S_IROTH for f in files)
    filesystem.makedirs(folder)
    try:
        if is_private:
            os.chmod(folder, 0o700)
        written = [
            delayed(_write_member)(member, filesystem, f"{folder}/{nth}", chosen, within)
            for nth, member in enumerate(members)
        ]
        whole, total = delayed(_join)(filesystem, written, f"{folder}/whole").compute()
        _check_free(filesystem, path, overwrite)
        if is_private:
            os.chmod(whole, 0o600)
        if is_local(filesystem):
            _move_durably(whole, path)
        else:
            filesystem.mv(whole, path)
        return int(total)
    finally:
        with contextlib.suppress(OSError):
            forget_listings(filesystem)
            filesystem.rm(folder, recursive=True)


def _check_free(filesystem: Any, path: str, overwrite: bool) -> None:
    forget_listings(filesystem)
    if filesystem.isdir(path):
        raise IsADirectoryError(f"{path!r} is a folder")
    if not overwrite and filesystem.exists(path):
        raise FileExistsError(f"{path!r} exists; pass overwrite=True to replace it")


def _check_bucket(filesystem: Any, path: str) -> None:
    """Making a folder on an object store would also make its bucket, were that mistyped."""
    bucket, slash, _ = path.partition("/")
    has_buckets = not filesystem.root_marker and not isinstance(filesystem, DirFileSystem)
    if has_buckets and bucket and slash and not filesystem.exists(bucket):
        raise FileNotFoundError(f"there is no bucket {bucket!r}")


def _is_same(file: File, filesystem: Any, path: str) -> bool:
    if behind_caches(file.filesystem).protocol != filesystem.protocol:
        return False
    if is_local(filesystem):
        return os.path.realpath(file.path) == os.path.realpath(path)
    return file.path == path


def _move_durably(source: str, target: str) -> None:
    """Without the first sync, a power cut could leave an empty file in place of the old archive."""
    with open(source, "r+b") as file:
        os.fsync(file.fileno())
    os.replace(source, target)
    # Some systems cannot open or sync a folder. The target is whole either way, be it old or new.
    with contextlib.suppress(OSError):
        folder = os.open(os.path.dirname(target), os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _named(files: list[File], blocksize: int) -> list[list[FileRange]]:
    shared = os.path.commonprefix([file.path for file in files]).rfind("/") + 1
    _check_names_differ(files, shared)
    return [
        [FileRange(file, 0, file.size, file.path[shared:]) for file in batch]
        for batch in batches(files, blocksize)
    ]


def _check_names_differ(files: list[File], shared: int) -> None:
    """Refuses two files that would be stored under one name, their paths from `shared` on."""
    first_of_name: dict[str, File] = {}
    for file in files:
        # An archive keeps what follows the last `..` of a name.
        name = posixpath.normpath(f"/{file.path[shared:]}".rpartition("/../")[2]).lstrip("/")
        first = first_of_name.setdefault(name, file)
        if (first.filesystem, first.path) != (file.filesystem, file.path):
            urls = [one.filesystem.unstrip_protocol(one.path) for one in (first, file)]
            raise InvalidInputError(f"{urls[0]!r} and {urls[1]!r} would both be named {name!r}")


def _unnamed(files: list[File], blocksize: int) -> list[list[FileRange]]:
    members: list[list[FileRange]] = []
    for batch in batches(files, blocksize):
        first = batch[0]
        if first.size <= blocksize:
            members.append([FileRange(file, 0, file.size) for file in batch])
        else:
            starts = range(0, first.size, blocksize)
            members += [[FileRange(first, at, min(at + blocksize, first.size))] for at in starts]
    return members


def _write_member(
    ranges: list[FileRange], filesystem: Any, stem: str, level: int, within: Limits
) -> tuple[str, int]:
    """Its path and size. A task may run twice, even at once, so each run has a path of its own."""
    path = f"{stem}-{uuid.uuid4().hex}"
    with filesystem.open(path, "wb") as out:
        writer = _native.Writer(write_all_to(out), level, within.here())
        for piece in ranges:
            file = piece.file
            if piece.name is not None:
                writer.begin_file((os.fsencode(piece.name), file.mode, file.modified()))
            for start in range(piece.start, piece.end, PIECE_BYTES):
                writer.write(file.fetch(start, min(start + PIECE_BYTES, piece.end)))
            if piece.end == file.size:
                file.check_end()
            if piece.start == 0 and (piece.name is not None or piece is ranges[0]):
                warn(file.path, writer.warnings())
        writer.finish()
        return path, out.tell()


def _join(filesystem: Any, members: list[tuple[str, int]], stem: str) -> tuple[str, int]:
    path = f"{stem}-{uuid.uuid4().hex}"
    forget_listings(filesystem)
    with filesystem.open(path, "wb") as out:
        for member, _ in members:
            with filesystem.open(member, "rb") as written:
                shutil.copyfileobj(written, out, PIECE_BYTES)
    size = sum(size for _, size in members)
    if filesystem.size(path) != size:
        raise OSError(f"the members in {posixpath.dirname(path)!r} changed before they were joined")
    return path, size
