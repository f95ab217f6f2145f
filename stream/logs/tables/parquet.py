"""A Parquet file."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import polars as pl

from stream.logs.bytes.source import Source
from stream.logs.errors import LogError
from stream.logs.tables.table import MOST_CELLS, Rows, Traits, column_names

_ROWS_AT_ONCE = 500_000
_FAULTS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)


class Parquet:
    """Its lines are its rows, counted from 1. A struct's fields are columns with dotted names."""

    traits = Traits("Parquet")

    def __init__(self, source: Source) -> None:
        self._source = source
        path = source.plain_file()
        try:
            self._height, cells, unpacked = _sizes(path)
        except (ValueError, LookupError, TypeError, OSError, RecursionError) as error:
            raise self._damaged(error) from None
        source.check_expansion(source.size, max(unpacked, cells))
        try:
            self._frame = _flat(pl.scan_parquet(path, glob=False, hive_partitioning=False))
            self._names = column_names(self._frame.collect_schema().names(), source.name)
        except _FAULTS as error:
            raise self._damaged(error) from None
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
            self._loaded = dict(list(self._loaded.items())[-3:]) | {start: self._load(start)}
        return self._loaded[start].slice(line - 1 - start, 1).write_ndjson().rstrip().encode()

    def _load(self, start: int) -> pl.DataFrame:
        try:
            cells = self._frame.slice(start, self._stride).collect()
            cells.columns = self._names
            return pl.DataFrame([_plain(column) for column in cells])
        except _FAULTS as error:
            raise self._damaged(error) from None

    def _damaged(self, error: BaseException) -> LogError:
        cause = str(error).partition("\n")[0]
        return LogError(f"{self._source.name}: not a readable Parquet file ({cause})")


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


def _sizes(path: Path) -> tuple[int, int, int]:
    """The rows, values and unpacked bytes that the footer declares, which polars does not tell."""
    with path.open("rb") as file:
        file.seek(-8, io.SEEK_END)
        length, magic = int.from_bytes(file.read(4), "little"), file.read(4)
        if magic != b"PAR1":
            raise ValueError("it is cut short or encrypted")
        file.seek(-8 - length, io.SEEK_END)
        footer = _thrift(io.BytesIO(file.read(length)), _STRUCT)
    # The numbers are those of the fields in FileMetaData, RowGroup, ColumnChunk, ColumnMetaData.
    columns = [chunk[3] for group in footer[4] for chunk in group[1]]
    if any((c.get(11) or c[9]) + c[7] > path.stat().st_size for c in columns):
        raise ValueError("a column lies past its end")
    rows = sum(group[3] for group in footer[4])
    return rows, max(rows, sum(c[5] for c in columns)), sum(c[6] for c in columns)


_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)


def _thrift(data: IO[bytes], kind: int) -> Any:
    """One value of Thrift's compact protocol. A struct is a dict by field number."""
    if kind in (_TRUE, _FALSE, _BYTE):
        return data.read(1)[0]
    if kind in (_I16, _I32, _I64):
        return _varint(data) >> 1
    if kind == _DOUBLE:
        return data.read(8)[7]
    if kind == _BINARY:
        return data.read(_varint(data) & 0x7FFFFFFF)
    if kind in (_LIST, _SET):
        count, inner = divmod(data.read(1)[0], 16)
        return [_thrift(data, inner) for _ in range(_varint(data) if count == 15 else count)]
    if kind != _STRUCT:
        raise ValueError("its footer is damaged")
    fields, number = {}, 0
    while header := data.read(1)[0]:
        step, inner = divmod(header, 16)
        number = number + step if step else _varint(data) >> 1
        fields[number] = inner == _TRUE if inner in (_TRUE, _FALSE) else _thrift(data, inner)
    return fields


def _varint(data: IO[bytes]) -> int:
    number = 0
    for shift in range(0, 70, 7):
        byte = data.read(1)[0]
        number |= (byte & 127) << shift
        if byte < 128:
            return number
    raise ValueError("its footer is damaged")
