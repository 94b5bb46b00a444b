"""An archive that is open for questions."""

import copy
import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self, SupportsIndex, overload

from . import _inputs, _native
from ._errors import InvalidInputError
from ._handle import Handle
from ._inputs import Path, Readable
from ._limits import natural
from ._questions import Alphabet, Matching, Pattern, Reading, listed, name_of_part
from ._table import COUNTS, Kind, Stats, Table

_COUNTS_BY_PART: Mapping[str, Kind] = {"number": "integer", "part": "text", **COUNTS}
_PARTS: Mapping[str, Kind] = {
    "number": "integer",
    "name": "text",
    "kind": "text",
    "offset": "integer",
    "bytes": "integer",
    "mode": "integer",
    "modified": "real",
}
_LINES: Mapping[str, Kind] = {
    "part": "text",
    "line_number": "integer",
    "offset": "integer",
    "line": "bytes",
    "selected": "flag",
}
_SITES: Mapping[str, Kind] = {
    "part": "text",
    "record": "text",
    "start": "integer",
    "end": "integer",
    "strand": "text",
    "match": "bytes",
}


def _of_url(url: str, storage_options: Mapping[str, Any] | None) -> _inputs.ArchiveBytes:
    try:
        from ._remote import file_at
    except ImportError as missing:
        raise ImportError(f"reading {url!r} needs fsspec: pip install fsspec") from missing
    file = file_at(url, storage_options)
    return file.window(0, file.size)


class Archive:
    """An archive that answers questions without being decompressed. Slicing it gives its text.

    `file` is a path, a URL of fsspec such as `s3://bucket/key`, or a binary file that is read from
    its current position and left open. `storage_options` go to the file system of a URL, from which
    only the ranges that are needed are fetched.

    Frames are decoded when they are first needed, and the most recent stay decoded. Several threads
    may find parts and slice the text at once, with one cache. For any other call they take turns.
    To ask questions in parallel, open one `Archive` for each thread.
    """

    def __init__(
        self,
        file: Path | Readable,
        *,
        threads: int | None = None,
        memory: int | str | None = None,
        storage_options: Mapping[str, Any] | None = None,
    ) -> None:
        if _inputs.is_url(file):
            stored = _of_url(file, storage_options)
        elif storage_options is not None:
            raise InvalidInputError("storage_options are for a URL, such as s3://bucket/key")
        else:
            stored = _inputs.of_file(file).seekable()
        self._handle = Handle(stored, threads, memory)
        self._part: _native.Part | None = None
        self._name = self._handle.stored.name

    @property
    def size(self) -> int:
        """The length of the text in bytes. `len` gives the same, but only up to 2**63 - 1."""
        return self._handle.size if self._part is None else self._part.size

    @property
    def closed(self) -> bool:
        """Whether the archive has been closed."""
        return self._handle.closed

    def close(self) -> None:
        """Frees the archive's memory, threads and file, which also closes its parts.

        Calling this on a part does nothing.
        """
        if self._part is None:
            self._handle.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<slpz.Archive {self._name!r} of {self.size:,} bytes>"

    def __len__(self) -> int:
        return self.size

    def __bool__(self) -> bool:
        return self.size > 0

    def __contains__(self, pattern: Pattern) -> bool:
        return self.count(pattern) > 0

    @overload
    def __getitem__(self, key: SupportsIndex) -> int: ...
    @overload
    def __getitem__(self, key: slice) -> bytes: ...
    def __getitem__(self, key: SupportsIndex | slice) -> int | bytes:
        if isinstance(key, str | bytes):
            raise TypeError(f"an archive is indexed by bytes of its text; try .part({key!r})")
        if not isinstance(key, slice):
            offset = range(self.size)[key]
            return self[offset : offset + 1][0]
        wanted = range(self.size)[key]
        low, high = sorted((wanted[0], wanted[-1])) if wanted else (0, -1)
        text = self._handle.read(lambda native: native.read(self._part, low, high + 1 - low))
        return text[:: wanted.step]

    def parts(self) -> Table:
        """Returns a table of the parts of the text.

        The parts are the appended files if there are any, otherwise the files of a tar, and
        otherwise the sequence records of FASTA or FASTQ.

        The columns are `number`, `name`, `kind`, `offset` in bytes from the start of this text, the
        size in `bytes`, `mode`, and `modified` in seconds after 1970. A part that is not a file has
        the mode 0 and the time NaN.
        """
        return Table(_PARTS, self._handle.ask(lambda native: native.parts(self._part), "bytes"))

    def part(self, name: str | bytes | int) -> "Archive":
        """Returns the part with that name or number, as an `Archive` whose whole text is the part.

        Names nest, as in "v2.tar/src/main.c". If several parts have the name, the latest is chosen.
        A name that is not UTF-8 may be given as bytes, or as `parts` shows it.
        """
        spelled, part = name_of_part(name), copy.copy(self)
        part._part = self._handle.read(lambda native: native.find_part(self._part, spelled))
        part._name = "/".join(filter(None, [self._name, os.fsdecode(spelled)]))
        return part

    def stats(
        self,
        q: int,
        *,
        alphabet: Alphabet = "bytes",
        overlapping: bool = False,
        ignore_case: bool = False,
        canonical: bool = False,
        top: int | None = None,
        min_count: int = 1,
        sort: Literal["count", "gram"] = "count",
    ) -> Stats:
        """Counts every gram of `q` letters of the `alphabet`, for q from 1 to 1,024.

        By default, a gram's count is the largest number of its occurrences that do not overlap each
        other. With `overlapping`, every occurrence counts. `canonical` counts a k-mer together with
        its reverse complement, and needs both the alphabet "fasta" and `overlapping`.

        The rows are the `top` most frequent grams whose count is at least `min_count`. `sort`
        orders them by "count", largest first, or by "gram".
        """
        query = Reading(alphabet, overlapping, ignore_case, canonical).query(
            q, top, min_count, sort
        )
        return Stats(*self._handle.ask(lambda native: native.stats(self._part, query), alphabet))

    @overload
    def count(  # type: ignore[overload-overlap]
        self,
        patterns: Pattern,
        *,
        alphabet: Alphabet = ...,
        overlapping: bool = ...,
        ignore_case: bool = ...,
        canonical: bool = ...,
        by_part: Literal[False] = ...,
    ) -> int: ...
    @overload
    def count(
        self,
        patterns: Pattern | Iterable[Pattern],
        *,
        alphabet: Alphabet = ...,
        overlapping: bool = ...,
        ignore_case: bool = ...,
        canonical: bool = ...,
        by_part: bool = ...,
    ) -> Table: ...
    def count(
        self,
        patterns: Pattern | Iterable[Pattern],
        *,
        alphabet: Alphabet = "bytes",
        overlapping: bool = False,
        ignore_case: bool = False,
        canonical: bool = False,
        by_part: bool = False,
    ) -> int | Table:
        """Counts literal patterns. One pattern gives a number, and a list gives a table.

        The table's columns are `pattern` and `count`, and the whole list is counted in one pass. A
        `str` pattern is encoded as UTF-8. The other settings are those of `stats`.

        `by_part` always gives a table, with a row for each part and pattern. Its first columns are
        the part's `number` and its name, `part`.
        """
        list_ = Reading(alphabet, overlapping, ignore_case, canonical).patterns(listed(patterns))
        count = _native.Archive.count_by_part if by_part else _native.Archive.count
        rows = self._handle.ask(lambda native: count(native, self._part, list_), alphabet)
        if by_part:
            if rows[0] == 0 and not self.parts():
                raise InvalidInputError(
                    "the text has no parts: it is not appended files, a tar or FASTA"
                )
            return Table(_COUNTS_BY_PART, rows)
        counts = Table(COUNTS, rows)
        return int(counts["count"][0]) if isinstance(patterns, Pattern) else counts

    def grep(
        self,
        patterns: str | bytes | Iterable[str | bytes],
        *,
        ignore_case: bool = False,
        fixed_strings: bool = False,
        whole_words: bool = False,
        whole_lines: bool = False,
        invert: bool = False,
        before: int = 0,
        after: int = 0,
        max_count: int | None = None,
        whole_text: bool = False,
    ) -> Table:
        """Returns the lines that match any of the regular expressions, in Rust's `regex` syntax.

        Each appended file and each file of a tar is searched on its own, and `max_count` applies to
        each. With `whole_text`, the text is searched as one file.

        The columns are `part` (the file's name), `line_number` (from 1), `offset` (in bytes from
        the start of the file), `line` (without its line feed) and `selected`. `selected` is False
        for the lines of context that `before` and `after` ask for.
        """
        how = (ignore_case, fixed_strings, whole_words, whole_lines, invert)
        extent = (
            natural("before", before, 0),
            natural("after", after, 0),
            natural("max_count", max_count),
        )
        search = self._search(patterns, Matching(*how, *extent))
        rows = self._handle.ask(
            lambda native: _native.grep(native, self._part, search, whole_text), "bytes"
        )
        return Table(_LINES, rows)

    def count_lines(
        self,
        patterns: str | bytes | Iterable[str | bytes],
        *,
        ignore_case: bool = False,
        fixed_strings: bool = False,
        whole_words: bool = False,
        whole_lines: bool = False,
        invert: bool = False,
        whole_text: bool = False,
    ) -> int:
        """Returns the number of lines that `grep` would select, without extracting their text."""
        how = Matching(ignore_case, fixed_strings, whole_words, whole_lines, invert)
        search = self._search(patterns, how)
        return self._handle.ask(
            lambda native: _native.count_lines(native, self._part, search, whole_text), "bytes"
        )

    def sites(
        self, patterns: str | bytes | Iterable[str | bytes], *, canonical: bool = False
    ) -> Table:
        """Finds regular expressions in the sequences of FASTA or FASTQ, ignoring case.

        `canonical` searches both strands. The columns are `part` (the file's name), `record` (the
        sequence record's name), `start`, `end`, `strand` ("+" or "-") and `match`. `start` and
        `end` are the bounds of a slice of the sequence as it is written, whichever strand matched.
        """
        search = self._search(patterns, Matching(ignore_case=True))
        rows = self._handle.ask(
            lambda native: _native.sites(native, self._part, search, canonical), "bytes"
        )
        return Table(_SITES, rows)

    def _search(self, patterns: Pattern | Iterable[Pattern], how: Matching) -> _native.Search:
        try:
            texts = [pattern.decode() for pattern in listed(patterns)]
        except UnicodeDecodeError:
            cause = r"a regular expression must be UTF-8; write another byte as (?-u:\xE9)"
            raise InvalidInputError(cause) from None
        return _native.Search(texts, how, self._handle.limits)
