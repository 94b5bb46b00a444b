"""The settings of questions, in a form that can be sent to a worker."""

import os
import sys
from collections.abc import Iterable
from typing import Literal, NamedTuple, SupportsIndex, TypeAlias

from . import _native
from ._limits import LARGEST, natural

Alphabet: TypeAlias = Literal["bytes", "chars", "words", "spaced-words", "fasta", "residues"]
Pattern: TypeAlias = str | bytes | bytearray | memoryview

# The value of `top` that keeps every row: Rust's usize::MAX.
_ALL_ROWS = 2 * sys.maxsize + 1


class Reading(NamedTuple):
    """The settings that say which letters a text is read as, and how occurrences are counted."""

    alphabet: Alphabet
    overlapping: bool
    ignore_case: bool
    canonical: bool

    def query(
        self, q: int, top: int | None = None, min_count: int = 1, sort: str = "count"
    ) -> _native.Query:
        return _native.Query(
            natural("q", q, 0, sys.maxsize),
            self,
            natural("top", top, _ALL_ROWS, _ALL_ROWS),
            natural("min_count", min_count, 1),
            sort,
        )

    def patterns(self, patterns: list[bytes]) -> _native.Patterns:
        return _native.Patterns(patterns, self)


class Matching(NamedTuple):
    """The settings that say which lines a search selects, and how many lines of context it adds."""

    ignore_case: bool = False
    fixed_strings: bool = False
    whole_words: bool = False
    whole_lines: bool = False
    invert: bool = False
    before: int = 0
    after: int = 0
    max_count: int = LARGEST


def name_of_part(part: object) -> bytes:
    if not isinstance(part, str | bytes | SupportsIndex):
        raise TypeError(f"a part is given by a name or a number, and not by {part!r}")
    return os.fsencode(part if isinstance(part, str | bytes) else f"@{part.__index__()}")


def listed(patterns: Pattern | Iterable[Pattern]) -> list[bytes]:
    """Returns one pattern or several as a list of bytes. A `str` is encoded as UTF-8."""
    is_list = isinstance(patterns, Iterable) and not isinstance(patterns, Pattern)
    return list(map(_as_bytes, patterns if is_list else [patterns]))


def _as_bytes(pattern: object) -> bytes:
    if isinstance(pattern, str):
        return pattern.encode("utf-8", "surrogateescape")
    if isinstance(pattern, bytes | bytearray | memoryview):
        return bytes(pattern)
    raise TypeError(f"a pattern must be text or bytes, and not {pattern!r}")
