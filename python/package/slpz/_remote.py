"""Files in any file system of fsspec, and ranges of their bytes."""

from collections.abc import Mapping
from typing import Any

from fsspec import AbstractFileSystem
from fsspec.core import url_to_fs
from fsspec.implementations.cached import CachingFileSystem
from fsspec.implementations.local import LocalFileSystem

from ._inputs import ArchiveBytes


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
    """A file that is read in ranges. `is_matched` says whether a glob found it."""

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
        return ArchiveBytes(
            lambda offset, most: self.fetch(start + offset, min(start + offset + most, end)),
            end - start,
            self.path,
        )


def file_at(url: str, storage_options: Mapping[str, Any] | None) -> File:
    """Returns the one file at `url`, with its size as it is now."""
    cached, path = url_to_fs(url, **(storage_options or {}))
    filesystem = behind_caches(cached)
    forget_listings(filesystem)
    return File(cached, path, filesystem.info(path), is_matched=False)
