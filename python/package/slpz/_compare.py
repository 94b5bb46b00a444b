"""`slpz.compare`, which measures how alike texts are."""

import collections
import contextlib
import os
from collections.abc import Iterable, Mapping

from . import _native
from ._archive import Archive
from ._errors import InvalidInputError, naming
from ._inputs import Path, Readable, is_path
from ._questions import Alphabet, Reading
from ._table import Exported, Kind, Table

_PAIRS: Mapping[str, Kind] = {
    "a": "text",
    "b": "text",
    "jaccard": "real",
    "a_in_b": "real",
    "b_in_a": "real",
    "cosine": "real",
    "shared": "integer",
    "distinct_a": "integer",
    "distinct_b": "integer",
}
_PAIRS_OF_SEQUENCES: Mapping[str, Kind] = {**_PAIRS, "mash_distance": "real"}
_TELLING: Mapping[str, Kind] = {
    "gram": "bytes",
    "count_a": "integer",
    "count_b": "integer",
    "score": "real",
}

Text = Archive | Path | Readable


class Comparison(Table):
    """The result of `compare`: a table with a row for each pair of texts `a` and `b`.

    The columns are `jaccard`, the containments `a_in_b` and `b_in_a`, `cosine`, the numbers of
    grams `shared`, `distinct_a` and `distinct_b`, and for sequences `mash_distance`.

    If exactly two texts were compared, the attribute `grams` is a table of the grams that most tell
    them apart. Its columns are `gram`, `count_a`, `count_b` and `score`. The score is the
    log-likelihood, and is negative if the second text has more than its share of the gram.
    """

    def __init__(self, alphabet: Alphabet, pairs: Exported, grams: Exported) -> None:
        super().__init__(
            _PAIRS_OF_SEQUENCES if alphabet in ("fasta", "residues") else _PAIRS, pairs
        )
        self.grams = Table(_TELLING, grams)


def compare(
    texts: Text | Iterable[Text],
    q: int,
    *,
    alphabet: Alphabet = "bytes",
    overlapping: bool = False,
    ignore_case: bool = False,
    canonical: bool = False,
    top: int | None = 20,
    min_count: int = 1,
    by_part: bool = False,
    threads: int | None = None,
    memory: int | str | None = None,
) -> Comparison:
    """Compares every pair of `texts` exactly by their grams. Each text is counted only once.

    A text is an `Archive`, a part of one, a path or a binary file. With `by_part`, pass a single
    text, and its parts are compared with each other.

    `top` is the most rows in the result's `grams`. `min_count` leaves a gram out of each text that
    has it fewer times than that. The other settings are those of `Archive.stats`. If the first text
    is an `Archive`, its limits apply, and `threads` and `memory` must not be given.
    """
    query = Reading(alphabet, overlapping, ignore_case, canonical).query(q, top, min_count)
    is_one = isinstance(texts, Archive) or is_path(texts) or hasattr(texts, "read")
    given: list[Text] = [texts] if is_one else list(texts)  # type: ignore[arg-type, list-item]
    if (len(given) != 1) if by_part else (len(given) < 2):
        raise InvalidInputError("compare takes two texts or more, or one with by_part=True")
    if isinstance(given[0], Archive) and (threads, memory) != (None, None):
        raise InvalidInputError("threads and memory are those of the first Archive; set them there")
    with contextlib.ExitStack() as opened:
        archives = [
            text
            if isinstance(text, Archive)
            else opened.enter_context(Archive(text, threads=threads, memory=memory))
            for text in given
        ]
        if by_part:
            return _compare_parts(archives[0], query, alphabet)
        for archive in archives:
            archive._handle.check_open()
        labels = _labels([archive._name for archive in archives])
        with naming(labels):
            tables, noticed = _native.compare(
                [archive._handle.stored for archive in archives],
                [archive._part for archive in archives],
                labels,
                query,
                archives[0]._handle.limits,
            )
        for archive, warnings in zip(archives, noticed, strict=True):
            archive._handle.warn(warnings, alphabet)
    return Comparison(alphabet, *tables)


def _compare_parts(archive: Archive, query: _native.Query, alphabet: Alphabet) -> Comparison:
    labels = _labels(archive.parts()["name"])
    if len(labels) < 2:
        raise InvalidInputError("the text has fewer than two parts")
    tables = archive._handle.ask(
        lambda native: _native.compare_parts(native, archive._part, labels, query), alphabet
    )
    return Comparison(alphabet, *tables)


def _labels(names: list[str]) -> list[str]:
    """Labels each text with its name, and adds "@NUMBER" to a name that is empty or repeated."""
    uses = collections.Counter(["", *names])
    labels = (name if uses[name] == 1 else f"{name}@{nth}" for nth, name in enumerate(names, 1))
    return [os.fsencode(label).decode(errors="backslashreplace") for label in labels]
