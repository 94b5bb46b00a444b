"""Compression on Dask. Each task writes one member, and a final task joins the members."""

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
from .._remote import File, behind_caches, forget_listings, is_local
from .._streams import PIECE_BYTES, write_all_to
from ._plan import Limits
from ._storage import Options, UrlPath, batches, bytes_of, files_at


class FileRange:
    """The bytes of `file` from `start` to `end`. With a `name`, they are stored as a part."""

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
    """Compresses files into the single archive `output`, and returns its size in bytes.

    The work is done during the call. Each task takes about `blocksize` bytes of text, and finds
    repeats only within them. With `parts`, the default for a list or a glob, each file stays whole
    and becomes a part, named by its path below the folder that all the files share. Otherwise the
    files form one text, which may be cut anywhere.

    Workers write to a temporary folder beside `output`, using `output_options` or else
    `storage_options`. The archive is moved to `output` once it is complete, and replaces an
    existing file only with `overwrite`. On a local disk only its owner can read it, unless everyone
    may read all the input files.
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
    """Refuses a path on an object store whose bucket does not exist.

    Making the temporary folder would otherwise create a bucket with a mistyped name.
    """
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


def _move_durably(path: str, target: str) -> None:
    """Renames `path` to `target`, syncing the file before and the folder afterwards.

    Without the first sync, a power cut could leave an empty file in place of the old archive.
    """
    with open(path, "r+b") as file:
        os.fsync(file.fileno())
    os.replace(path, target)
    # Some systems cannot open or sync a folder. Even then, a power cut leaves either the old
    # archive or the new one complete.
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
    """Refuses two files that would be stored under the same name.

    A file's name is its path without the first `shared` characters.
    """
    first_of_name: dict[str, File] = {}
    for file in files:
        # An archive stores only what follows the last `..` in a name, so compare the names that
        # way.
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
    """Compresses `ranges` into one member in a new file, and returns its path and size in bytes.

    Dask may run a task twice, even at the same time, so each run writes to a path of its own.
    """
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
