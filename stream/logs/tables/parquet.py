"""A Parquet file. Its footer is read first, so that one which unpacks too far is never loaded."""

import io
import struct
from pathlib import Path
from typing import IO, Any

import polars as pl

from stream.logs.bytes.source import Source
from stream.logs.tables.frame import FAULTS, Frame, unreadable

_KIND = "Parquet"
_TRAILER = struct.Struct("<I4s")
"""The footer's length, and the mark that ends the file."""
# The numbers of the fields in Parquet's FileMetaData, RowGroup, ColumnChunk and ColumnMetaData.
_ROW_GROUPS = 4
_CHUNKS, _ROWS = 1, 3
_METADATA = 3
_VALUES, _UNPACKED, _PACKED, _DATA_OFFSET, _DICTIONARY_OFFSET = 5, 6, 7, 9, 11
# The types of Thrift's compact protocol.
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)
_LONG_LIST = 15
"""In place of a list's length, if that follows apart."""


def table_of(source: Source) -> Frame:
    path = source.plain_file()
    try:
        height, cells, unpacked = _sizes(path)
        source.check_expansion(source.size, max(unpacked, cells))
        frame = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    except (ValueError, LookupError, TypeError, RecursionError, *FAULTS) as error:
        raise unreadable(source, _KIND, error) from None
    return Frame(source, frame, height, _KIND)


def _sizes(path: Path) -> tuple[int, int, int]:
    """The rows, values and unpacked bytes that the footer declares, which polars does not tell."""
    with path.open("rb") as file:
        file.seek(-_TRAILER.size, io.SEEK_END)
        length, magic = _TRAILER.unpack(file.read())
        if magic != b"PAR1":
            raise ValueError("it is cut short or encrypted")
        file.seek(-_TRAILER.size - length, io.SEEK_END)
        groups = _thrift(io.BytesIO(file.read(length)), _STRUCT)[_ROW_GROUPS]
    columns = [chunk[_METADATA] for group in groups for chunk in group[_CHUNKS]]
    ends = ((c.get(_DICTIONARY_OFFSET) or c[_DATA_OFFSET]) + c[_PACKED] for c in columns)
    if max(ends, default=0) > path.stat().st_size:
        raise ValueError("a column lies past its end")
    rows, values = sum(group[_ROWS] for group in groups), sum(c[_VALUES] for c in columns)
    return rows, max(rows, values), sum(c[_UNPACKED] for c in columns)


def _thrift(data: IO[bytes], kind: int) -> Any:
    """One value of Thrift's compact protocol. A struct is a dict by field number."""
    if kind in (_TRUE, _FALSE, _BYTE):
        return data.read(1)[0]
    if kind in (_I16, _I32, _I64):
        return _varint(data) >> 1
    if kind == _DOUBLE:
        # No double is needed. Asking for its last byte only shows that it is all there.
        return data.read(8)[7]
    if kind == _BINARY:
        return data.read(_varint(data) & 0x7FFFFFFF)
    if kind in (_LIST, _SET):
        count, inner = divmod(data.read(1)[0], 16)
        count = _varint(data) if count == _LONG_LIST else count
        return [_thrift(data, inner) for _ in range(count)]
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
