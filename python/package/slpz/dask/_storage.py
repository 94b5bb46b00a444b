"""Files that workers can reach, and ranges of their bytes."""

import glob
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from dask.utils import parse_bytes
from fsspec import AbstractFileSystem
from fsspec.core import url_to_fs
from fsspec.implementations.cached import CachingFileSystem
from fsspec.implementations.local import LocalFileSystem

from .._errors import InvalidInputError
from .._inputs import ArchiveBytes

UrlPath: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
Options: TypeAlias = Mapping[str, Any] | None

# The size in bytes that stands for `blocksize=None`: no file is cut, and each gets its own task.
UNCUT = 2**63

# The size of the first fetch after a jump: enough for a frame's header and what is likely to
# follow.
_FIRST_FETCH_BYTES = 512
_LONGEST_FETCH_BYTES = 16 << 20


def behind_caches(filesystem: Any) -> Any:
    """Returns the file system that holds the files, without any cache such as `filecache::`."""
    while isinstance(filesystem, CachingFileSystem):
        filesystem = filesystem.fs
    return filesystem


def is_local(filesystem: Any) -> bool:
    return isinstance(behind_caches(filesystem), LocalFileSystem)


def forget_listings(filesystem: Any) -> None:
    """Clears the listings that `filesystem`, and any that it wraps, have cached.

    fsspec reuses one object for each store, which would otherwise remember old sizes of files.
    """
    while isinstance(filesystem, AbstractFileSystem):
        filesystem.invalidate_cache()
        filesystem = getattr(filesystem, "fs", None)


class File:
    """A file that workers read in ranges. `is_matched` says whether a glob found it."""

    def __init__(
        self, filesystem: Any, path: str, info: Mapping[str, Any], *, is_matched: bool
    ) -> None:
        if info["type"] == "directory":
            raise IsADirectoryError(f"{path!r} is a folder; name its files, as in '{path}/*'")
        if info["type"] != "file" or info["size"] is None:
            raise OSError(f"the size of {path!r} is not known, so it cannot be read in ranges")
        self.path = path
        self.size: int = info["size"]
        self.filesystem = behind_caches(filesystem)
        # A cached copy may be out of date, so use the cache only if the server cannot serve ranges.
        if self.filesystem is not filesystem and not self._has_ranges():
            self.filesystem = filesystem
        self.mode: int = info["mode"] if isinstance(info.get("mode"), int) else 0o644
        self.is_matched = is_matched

    def _has_ranges(self) -> bool:
        return self.size < 2 or len(self.filesystem.cat_file(self.path, start=0, end=1)) == 1

    def modified(self) -> float:
        """Returns the modification time in seconds after 1970, or 0 if the file system has none."""
        try:
            return float(self.filesystem.modified(self.path).timestamp())
        except NotImplementedError:
            return 0.0

    def check_end(self) -> None:
        """Raises `OSError` if the file does not end where its size said, as when it has grown."""
        start = max(self.size - 1, 0)
        # A server may refuse a range that starts past the end, and `/proc` cannot seek.
        bounds = {"start": start, "end": start + 2} if self.size else {}
        rest = self.filesystem.cat_file(self.path, **bounds)
        if start + len(rest) != self.size:
            raise OSError(f"{self.path!r} has changed, or is not as long as its size says")

    def fetch(self, start: int, end: int) -> bytes:
        if start >= end:
            return b""
        data: bytes = self.filesystem.cat_file(self.path, start=start, end=end)
        if len(data) != end - start:
            raise OSError(
                f"{self.path!r} gave {len(data):,} bytes for a range of {end - start:,}; "
                "it has changed, or its server does not serve ranges"
            )
        return data

    def window(self, start: int, end: int) -> ArchiveBytes:
        """Returns a reader of the bytes from `start` to `end`, which fetches them as needed."""
        return ArchiveBytes(_Window(self, start, end).read_at, end - start, self.path)


class _Window:
    """Reads a range of a file through a buffer that holds the latest fetch.

    Fetches double in size while reads are sequential, and start small again after a jump.
    """

    def __init__(self, file: File, start: int, end: int) -> None:
        self._file, self._start, self._end = file, start, end
        self._held_from, self._held = start, b""

    def read_at(self, offset: int, most: int) -> bytes:
        place = self._start + offset
        if not 0 <= place - self._held_from < len(self._held):
            is_in_order = place == self._held_from + len(self._held)
            size = max(
                _FIRST_FETCH_BYTES, min(2 * len(self._held) * is_in_order, _LONGEST_FETCH_BYTES)
            )
            self._held = self._file.fetch(place, min(place + size, self._end))
            self._held_from = place
        skipped = place - self._held_from
        return self._held[skipped : skipped + most]


def files_at(urlpath: UrlPath, storage_options: Options) -> list[File]:
    """Returns the files that `urlpath` names, in the order given.

    The matches of a glob are sorted by name, and folders among them are skipped.
    """
    files = []
    for one in [urlpath] if isinstance(urlpath, str | os.PathLike) else urlpath:
        if not isinstance(one, str | os.PathLike):
            raise TypeError("workers open files themselves, so pass paths or URLs")
        cached, path = url_to_fs(os.fspath(one), **(storage_options or {}))
        filesystem = behind_caches(cached)
        forget_listings(filesystem)
        folder, pattern = _split_off_working_folder(path, os.fspath(one))
        if not glob.has_magic(pattern) or filesystem.exists(path):
            files.append(File(cached, path, filesystem.info(path), is_matched=False))
            continue
        listed = sorted(filesystem.glob(glob.escape(folder) + pattern, detail=True).items())
        infos = {match: _settled(filesystem, match, info) for match, info in listed}
        matches = [match for match, info in infos.items() if info["type"] != "directory"]
        if not matches:
            raise FileNotFoundError(f"no file matches {os.fspath(one)!r}")
        files += [File(cached, match, infos[match], is_matched=True) for match in matches]
    if not files:
        raise InvalidInputError("no file is named")
    return files


def _split_off_working_folder(path: str, typed: str) -> tuple[str, str]:
    """Splits the absolute `path` into the folder that fsspec put in front, and the typed pattern.

    fsspec puts the working folder before a relative path. Characters such as `[` in that folder's
    name must not be read as a glob.
    """
    pattern = typed.removeprefix("./")
    if not path.endswith(f"/{pattern}"):
        return "", path
    folder = path.removesuffix(pattern)
    while pattern.startswith("../"):
        folder, pattern = folder.rstrip("/").rpartition("/")[0] + "/", pattern.removeprefix("../")
    return folder, pattern


def _settled(filesystem: Any, path: str, listed: Mapping[str, Any]) -> Mapping[str, Any]:
    """Returns the type, size and other details of `path`, from its `listed` entry if possible.

    Using the listing saves a request for each file. But an entry may describe a symbolic link or
    lack the size, and then the file system is asked.
    """
    is_plain = listed["type"] in ("file", "directory") and not listed.get("islink")
    info: Mapping[str, Any] = listed if is_plain and listed.get("size") else filesystem.info(path)
    return info


def bytes_of(blocksize: int | str | None) -> int:
    """Returns `blocksize` in bytes. None gives `UNCUT`, since in Dask it means no cutting."""
    if blocksize is None:
        return UNCUT
    size: int = parse_bytes(blocksize)
    if size < 1:
        raise InvalidInputError("blocksize must be one byte or more")
    return min(size, UNCUT - 1)


def batches(files: Iterable[File], blocksize: int) -> Iterator[list[File]]:
    """Yields runs of consecutive files that have at most `blocksize` bytes together.

    A larger file is yielded alone, and so is every file if `blocksize` is `UNCUT`.
    """
    batch: list[File] = []
    size = 0
    for file in files:
        if batch and (size + file.size > blocksize or blocksize == UNCUT):
            yield batch
            batch, size = [], 0
        batch.append(file)
        size += file.size
    if batch:
        yield batch
