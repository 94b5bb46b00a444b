"""Finds the files that workers are to read, and batches the small ones."""

import glob
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from dask.utils import parse_bytes
from fsspec.core import url_to_fs

from .._errors import InvalidInputError
from .._remote import File, behind_caches, forget_listings

UrlPath: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
Options: TypeAlias = Mapping[str, Any] | None

# The size in bytes that stands for `blocksize=None`: no file is cut, and each gets its own task.
UNCUT = 2**63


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
