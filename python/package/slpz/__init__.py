"""A grammar compressor whose archives answer questions without being decompressed.

>>> import io, slpz
>>> archive = slpz.Archive(io.BytesIO(slpz.compress(b"abracadabra " * 1000)))
>>> list(archive.stats(4, top=1))
[Row(gram=b'abra', count=2000)]
>>> archive.count("cad"), archive[4:7]
(1000, b'cad')

`open`, `compress` and `decompress` work as in `lzma`. `Archive` and `compare` ask questions, and
`slpz.dask` spreads the work over many machines.

These functions and `Archive` take two limits. `threads` is the most threads to use, by default one
for each core. `memory` is the most memory to use, not counting the result, as a number of bytes or
a size such as "512M". Its default is 2 GiB, or less under `ulimit` or in a container.
"""

from . import _native
from ._archive import Archive
from ._compare import Comparison, compare
from ._errors import (
    DamagedError,
    InternalError,
    InvalidInputError,
    MemoryLimitError,
    NoSuchPartError,
    NotAnArchiveError,
    SlpzError,
    SlpzWarning,
    TooNewError,
    TruncatedError,
)
from ._files import compress, decompress, open, register_with_fsspec
from ._questions import Alphabet
from ._table import Stats, Table

__version__: str = _native.VERSION

__all__ = [
    "Alphabet",
    "Archive",
    "Comparison",
    "DamagedError",
    "InternalError",
    "InvalidInputError",
    "MemoryLimitError",
    "NoSuchPartError",
    "NotAnArchiveError",
    "SlpzError",
    "SlpzWarning",
    "Stats",
    "Table",
    "TooNewError",
    "TruncatedError",
    "compare",
    "compress",
    "decompress",
    "open",
]

register_with_fsspec()
del register_with_fsspec
