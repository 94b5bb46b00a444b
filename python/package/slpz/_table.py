"""The tables in which questions return their results."""

import collections
import functools
import importlib
import itertools
from collections.abc import Iterator, Mapping
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

if TYPE_CHECKING:
    import pandas
    import pyarrow

Kind: TypeAlias = Literal["bytes", "text", "integer", "real", "flag"]
# A table as the native module returns it: the number of rows, and for each column its buffers of
# values and of offsets.
Exported: TypeAlias = tuple[int, list[tuple[bytes, bytes]]]

GRAMS: Mapping[str, Kind] = {"gram": "bytes", "count": "integer"}
COUNTS: Mapping[str, Kind] = {"pattern": "bytes", "count": "integer"}

_SHOWN_ROWS = 10


def _imported(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs {module}: pip install 'slpz[{extra}]'") from error


class Table:
    """A table of results, held as columns in Arrow's layout. Integers are unsigned, of 64 bits.

    Iterating gives named tuples. `table[3]` gives one row, and `table["count"]` gives one column as
    a list. `to_arrow` and `to_pandas` convert the table without making a Python object for each
    row, and other libraries can read it as an Arrow stream.
    """

    def __init__(self, kinds: Mapping[str, Kind], exported: Exported) -> None:
        self._length, buffers = exported
        self._columns = {
            name: (kind, *pair) for (name, kind), pair in zip(kinds.items(), buffers, strict=False)
        }

    @property
    def columns(self) -> list[str]:
        """The columns' names."""
        return list(self._columns)

    def __len__(self) -> int:
        return self._length

    def _values(self, name: str, rows: range) -> Iterator[Any]:
        kind, values, offsets = self._columns[name]
        if kind == "flag":
            return map(bool, values[rows.start : rows.stop])
        if kind in ("integer", "real"):
            numbers = (
                memoryview(values).cast("Q") if kind == "integer" else memoryview(values).cast("d")
            )
            return iter(numbers[rows.start : rows.stop])
        bounds = itertools.pairwise(memoryview(offsets).cast("Q")[rows.start : rows.stop + 1])
        strings = (values[start:end] for start, end in bounds)
        return map(bytes.decode, strings) if kind == "text" else strings

    def _rows(self, rows: range) -> Iterator[Any]:
        columns = (self._values(name, rows) for name in self._columns)
        return map(_row_type(tuple(self._columns)), *columns)

    def __iter__(self) -> Iterator[Any]:
        return self._rows(range(self._length))

    def __getitem__(self, key: int | slice | str) -> Any:
        if isinstance(key, str):
            return list(self._values(key, range(self._length)))
        if isinstance(key, slice):
            return [self[row] for row in range(self._length)[key]]
        row = range(self._length)[key]
        return next(self._rows(range(row, row + 1)))

    def to_arrow(self) -> "pyarrow.Table":
        """Returns a `pyarrow.Table` that shares this table's memory."""
        arrow = _imported("pyarrow", "arrow")
        types = {
            "bytes": arrow.large_binary(),
            "text": arrow.large_string(),
            "integer": arrow.uint64(),
            "real": arrow.float64(),
            "flag": arrow.uint8(),
        }
        arrays = {}
        for name, (kind, values, offsets) in self._columns.items():
            buffers = (offsets, values) if kind in ("bytes", "text") else (values,)
            array = arrow.Array.from_buffers(
                types[kind], self._length, [None, *map(arrow.py_buffer, buffers)]
            )
            arrays[name] = array.cast(arrow.bool_()) if kind == "flag" else array
        return arrow.table(arrays)

    def to_pandas(self) -> "pandas.DataFrame":
        """Returns a `pandas.DataFrame`, whose columns of bytes and text stay in Arrow's memory."""
        _imported("pandas", "pandas")
        return frame_of(self.to_arrow())

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_arrow().__arrow_c_stream__(requested_schema)

    def __repr__(self) -> str:
        shown = [f"\n  {row!r}" for row in self[:_SHOWN_ROWS]]
        more = "\n  ..." if self._length > _SHOWN_ROWS else ""
        return f"<slpz.{type(self).__name__} of {self._length:,} rows{''.join(shown)}{more}>"


@functools.cache
def _row_type(fields: tuple[str, ...]) -> Any:
    make: Any = collections.namedtuple
    row = make("Row", fields)
    # pickle cannot find this class by name in a module, so tell it to rebuild rows with `_row`.
    row.__reduce__ = lambda self: (_row, (fields, tuple(self)))
    return row


def _row(fields: tuple[str, ...], values: tuple[Any, ...]) -> Any:
    return _row_type(fields)(*values)


def frame_of(table: "pyarrow.Table") -> "pandas.DataFrame":
    import pandas
    import pyarrow

    strings = (pyarrow.large_binary(), pyarrow.large_string())
    return table.to_pandas(types_mapper={kind: pandas.ArrowDtype(kind) for kind in strings}.get)


class Stats(Table):
    """The result of `Archive.stats`: a table with the columns `gram` and `count`.

    The attributes cover every gram, even those left out of the rows. `total` is the sum of all
    counts, `distinct` is the number of different grams, and `entropy` is the entropy of the counts
    in bits. `histogram` is a table of each `count` that occurs and the number of `grams` that have
    it.
    """

    def __init__(
        self, rows: Exported, total: int, distinct: int, entropy: float, histogram: Exported
    ) -> None:
        super().__init__(GRAMS, rows)
        self.total = total
        self.distinct = distinct
        self.entropy = entropy
        self.histogram = Table({"count": "integer", "grams": "integer"}, histogram)
