"""A Parquet file."""

import io
from pathlib import Path
from typing import IO, Any

import polars as pl

from stream.logs.bytes.source import Source
from stream.logs.tables.frame import FAULTS, Frame, unreadable

_KIND = "Parquet"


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
