"""Protobuf by `lanes`, where fields come once each and in the order of their numbers."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import msgspec
import numpy as np
from google.protobuf.descriptor import FieldDescriptor as Type
from numpy.typing import NDArray

from stream.messages import logical
from stream.messages.registry import lanes, well_known
from stream.messages.registry.lanes import Column, Lanes, Rows, UnsuitedError
from stream.messages.registry.schema import Allowance, weight
from stream.messages.registry.varints import MORE

_VARINT, _EIGHT, _SIZED, _FOUR = 0, 1, 2, 5
"""Wire types."""


def _fixed(kind: str) -> Column:
    return lambda it, rows: it.fixed(rows, kind).tolist()


def _signed(it: Lanes, rows: Rows) -> NDArray[np.int64]:
    return it.varints(rows).view(np.int64)


def _ranged(read: Callable[[Lanes, Rows], Any], low: int, stop: int) -> Column:
    return lambda it, rows: it.within(rows, read(it, rows), low, stop).tolist()


_SCALARS: dict[int, tuple[int, Column]] = {
    Type.TYPE_DOUBLE: (_EIGHT, _fixed("<f8")),
    Type.TYPE_FLOAT: (_FOUR, _fixed("<f4")),
    Type.TYPE_FIXED64: (_EIGHT, _fixed("<u8")),
    Type.TYPE_FIXED32: (_FOUR, _fixed("<u4")),
    Type.TYPE_SFIXED64: (_EIGHT, _fixed("<i8")),
    Type.TYPE_SFIXED32: (_FOUR, _fixed("<i4")),
    Type.TYPE_INT64: (_VARINT, lambda it, rows: _signed(it, rows).tolist()),
    Type.TYPE_UINT64: (_VARINT, lambda it, rows: it.varints(rows).tolist()),
    Type.TYPE_SINT64: (_VARINT, lambda it, rows: it.zigzags(rows).tolist()),
    Type.TYPE_INT32: (_VARINT, _ranged(_signed, -(2**31), 2**31)),
    Type.TYPE_UINT32: (_VARINT, _ranged(_signed, 0, 2**32)),
    Type.TYPE_SINT32: (_VARINT, _ranged(Lanes.zigzags, -(2**31), 2**31)),
    Type.TYPE_BOOL: (_VARINT, lambda it, rows: (it.varints(rows) != 0).tolist()),
    Type.TYPE_STRING: (_SIZED, lambda it, rows: it.texts(rows, _sizes(it, rows))),
    Type.TYPE_BYTES: (_SIZED, lambda it, rows: it.blobs(rows, _sizes(it, rows))),
}
_SIZE_BYTES = 5


class _Field(NamedTuple):
    tag: bytes
    column: Column
    default: Any
    is_required: bool


def column(descriptor: Any, allowance: Allowance) -> Column:
    """For a whole payload. Raises `UnusableError` for a type that is too large, or holds itself."""
    read = _message(descriptor, allowance, 1)
    return lambda it, rows: read(it, rows, it.end[rows])


def _message(descriptor: Any, allowance: Allowance, depth: int) -> Callable[..., Sequence[Any]]:
    names, scalar = [field.name for field in descriptor.fields], well_known.scalar(descriptor)
    allowance.spend(sum(map(weight, names)), depth)
    make = msgspec.defstruct("Parts", names, gc=False) if scalar else lanes.objects(names)
    by_number = sorted(descriptor.fields, key=lambda field: field.number)
    fields = {field.name: _field(field, allowance, depth) for field in by_number}

    def read(it: Lanes, rows: Rows, stop: NDArray[np.int64]) -> Sequence[Any]:
        columns = {name: _read(it, rows, stop, field) for name, field in fields.items()}
        it.doubt(rows, it.at[rows] != stop)
        made = map(make, *map(columns.__getitem__, names))
        return list(map(scalar, made) if scalar else made)

    return read


def _read(it: Lanes, rows: Rows, stop: NDArray[np.int64], field: _Field) -> Sequence[Any]:
    sent = it.accept(rows, field.tag, stop)
    if field.is_required:
        it.doubt(rows, ~sent)
    values = field.column(it, rows[sent]) if sent.any() else []
    defaults = [field.default] * (len(rows) - len(values))
    return lanes.gathered(len(rows), [(sent, values), (~sent, defaults)])


def _field(field: Any, allowance: Allowance, depth: int) -> _Field:
    if field.is_repeated or field.type == Type.TYPE_GROUP or well_known.is_alternative(field):
        raise UnsuitedError
    default: Any = None if field.has_presence else field.default_value
    read: Column
    if field.message_type:
        wire, read = _SIZED, partial(_nested, _message(field.message_type, allowance, depth + 1))
    elif field.enum_type:
        symbols = well_known.symbols(field.enum_type)
        allowance.spend(max(len(name or "") for name in symbols.values()), depth)
        wire, read, default = _VARINT, partial(_symbols, symbols), symbols.get(default)
    else:
        wire, read = _SCALARS[field.type]
        if convert := well_known.connect_type(field):
            read, default = partial(_converted, convert, read), convert(default)
    return _Field(_varint(field.number << 3 | wire), read, default, field.is_required)


def _sizes(it: Lanes, rows: Rows) -> NDArray[np.int64]:
    """The library takes no size that is written at needless length."""
    before, sizes = it.at[rows], _signed(it, rows)
    it.doubt(rows, it.at[rows] - before > _SIZE_BYTES)
    return it.within(rows, sizes, 0, lanes.TOO_LONG)


def _nested(read: Callable[..., Sequence[Any]], it: Lanes, rows: Rows) -> Sequence[Any]:
    sizes = _sizes(it, rows)
    return read(it, rows, it.at[rows] + sizes)


def _symbols(symbols: dict[int, str | None], it: Lanes, rows: Rows) -> Sequence[Any]:
    numbers = _signed(it, rows)
    it.doubt(rows, ~np.isin(numbers, list(symbols)))
    return list(map(symbols.get, numbers.tolist()))


def _converted(convert: logical.Conversion, read: Column, it: Lanes, rows: Rows) -> Sequence[Any]:
    return list(map(convert, read(it, rows)))


def _varint(number: int) -> bytes:
    if number < MORE:
        return bytes([number])
    return bytes([number % MORE + MORE]) + _varint(number // MORE)
