"""The settings of questions, in a form that can be sent to a worker."""

import sys
from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

from . import _native
from ._limits import LARGEST, natural

Alphabet: TypeAlias = Literal["bytes", "chars", "words", "spaced-words", "fasta", "residues"]
Pattern: TypeAlias = str | bytes | bytearray | memoryview


class Reading(NamedTuple):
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
            natural("top", top, sys.maxsize, sys.maxsize),
            natural("min_count", min_count, 1),
            sort,
        )

    def patterns(self, patterns: list[bytes]) -> _native.Patterns:
        return _native.Patterns(patterns, self)


class Matching(NamedTuple):
    ignore_case: bool = False
    fixed_strings: bool = False
    whole_words: bool = False
    whole_lines: bool = False
    invert: bool = False
    before: int = 0
    after: int = 0
    max_count: int = LARGEST


def listed(patterns: Pattern | Iterable[Pattern]) -> list[bytes]:
    """Text becomes UTF-8."""
    return [
        pattern.encode("utf-8", "surrogateescape")
        if isinstance(pattern, str)
        else (pattern if isinstance(pattern, bytes) else bytes(memoryview(pattern)))
        for pattern in ([patterns] if isinstance(patterns, Pattern) else patterns)
    ]
