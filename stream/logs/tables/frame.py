"""A table whose columns have types: a frame in memory, or one that lies in a Parquet file."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from stream.logs.bytes.source import Source
from stream.logs.errors import LogError
from stream.logs.tables.table import MOST_CELLS, Rows, Traits, column_names

FAULTS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)
_ROWS_AT_ONCE = 500_000
_PARTS_KEPT = 4
"""Rejections come from a few parts by turns, so these stay loaded for their payloads."""
_CELL_BYTES = 8


class InMemory(Source):
    """A frame in place of a file. It has no bytes."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self.frame = frame
        self.path = self.name = "the frame"
        self.live = self.packed = False
        self.position, self.size = 0, _CELL_BYTES * frame.height * frame.width

    def chunks(self) -> Iterator[bytes]:
        return iter(())


class Frame:
    """Its lines are its rows, counted from 1. A struct's fields are columns with dotted names."""

    def __init__(self, source: Source, frame: pl.LazyFrame, height: int, kind: str) -> None:
        self.traits = Traits(kind)
        self._source, self._height = source, height
        try:
            self._frame = _flat(frame)
            self._names = column_names(self._frame.collect_schema().names(), source.name)
        except FAULTS as error:
            raise unreadable(source, kind, error) from None
        self._stride = min(_ROWS_AT_ONCE, MOST_CELLS // max(1, len(self._names)))
        self._loaded: dict[int, pl.DataFrame] = {}

    def rows(self) -> Iterator[Rows]:
        for start in range(0, self._height, self._stride):
            cells = self._load(start)
            self._source.position = self._source.size * (start + cells.height) // self._height
            yield Rows(cells, np.arange(cells.height) + start + 1, self.payload)

    def payload(self, line: int) -> bytes | None:
        start = (line - 1) // self._stride * self._stride
        if start not in self._loaded:
            if len(self._loaded) == _PARTS_KEPT:
                del self._loaded[next(iter(self._loaded))]
            self._loaded[start] = self._load(start)
        return self._loaded[start].slice(line - 1 - start, 1).write_ndjson().rstrip().encode()

    def _load(self, start: int) -> pl.DataFrame:
        try:
            cells = self._frame.slice(start, self._stride).collect()
            cells.columns = self._names
            return pl.DataFrame([_plain(column) for column in cells])
        except FAULTS as error:
            raise unreadable(self._source, self.traits.kind, error) from None


def unreadable(source: Source, kind: str, error: BaseException) -> LogError:
    cause = str(error).partition("\n")[0]
    what = kind if isinstance(source, InMemory) else f"{kind} file"
    return LogError(f"{source.name}: not a readable {what} ({cause})")


def _flat(frame: pl.LazyFrame) -> pl.LazyFrame:
    while structs := [n for n, kind in frame.collect_schema().items() if kind == pl.Struct]:
        frame = frame.unnest(structs, separator=".")
    return frame


def _plain(column: pl.Series) -> pl.Series:
    """The column as text, numbers or times. Lists and the like hold nothing that we read."""
    kind = column.dtype
    if kind.is_decimal():
        return column.cast(pl.Float64)
    if kind == pl.Float32:
        # Through text, so that 0.1 stays 0.1.
        return column.cast(pl.String).cast(pl.Float64)
    if kind.is_numeric() or kind in (pl.String, pl.Date, pl.Datetime):
        return column
    if kind in (pl.Categorical, pl.Enum, pl.Boolean, pl.Time, pl.Binary):
        return column.cast(pl.String, strict=False)
    return pl.Series(column.name, [], pl.String).extend_constant(None, len(column))
