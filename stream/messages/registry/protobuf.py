"""Protobuf, read by Google's library. The body begins with the path to its message in the schema.

Fields keep the names that the schema gives them. One that is not sent is null if the schema can
tell that from its default, and otherwise has the default: proto3 sends no 0.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

from google.protobuf import message_factory
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import DecodeError
from google.protobuf.unknown_fields import UnknownFieldSet

from stream.messages import logical
from stream.messages.registry import lanes, protobuf_lanes, protoc, well_known
from stream.messages.registry.schema import (
    SMALL_SCHEMA,
    Allowance,
    Codec,
    MisfitError,
    Schema,
    as_json,
    too_deep,
    too_large,
    weight,
)
from stream.messages.registry.varints import Cursor
from stream.messages.rejection import UnusableError

_PARSED_BYTES = 256 * 2**20
"""The most memory that parsing one payload may take."""
_SLOT_BYTES, _EMPTY_MESSAGE_BYTES = 16, 2
"""The parser has a slot for every field of a message, even of one that is sent empty."""
_SHOWN_INDEXES = 8

_Convert = Callable[[Any, Allowance, int], Any]


class _Field(NamedTuple):
    name: str
    has_presence: bool
    is_alternative: bool
    """A member of a oneof. Those that were not chosen are left out."""
    convert: _Convert | None


class _Kind(NamedTuple):
    """A type of message that payloads are of."""

    parse: Callable[[bytes], Any]
    convert: _Convert
    longest: int
    """The most bytes of a body that cannot take more than `_PARSED_BYTES` to parse."""
    has_required: bool


def codec(schema: Schema) -> Codec:
    file, shapes = protoc.compiled(schema), _Shapes()
    kinds: dict[tuple[int, ...], _Kind] = {}

    def decode(body: bytes) -> bytes:
        # Most payloads are of the first message, for which a lone 0 stands.
        path, start = ((0,), 1) if body[:1] == b"\0" else _path(body)
        if path not in kinds:
            kinds[path] = _kind(_message_at(file, path), shapes)
        parse, convert, longest, has_required = kinds[path]
        if len(body) > longest:
            raise too_large()
        try:
            message = parse(body[start:])
        except DecodeError as error:
            if "depth" in str(error).lower():
                raise too_deep() from None
            raise MisfitError(f"it is no valid {_message_at(file, path).full_name}") from None
        if has_required and not message.IsInitialized():
            raise MisfitError(f"it lacks the required {message.FindInitializationErrors()[0]}")
        return as_json(convert(message, Allowance(), 1), body)

    def short_cut(prefix: bytes, body: bytes) -> lanes.Bulk | None:
        path, start = _path(body)
        column = columns(_message_at(file, path))
        return column and lanes.bulk(prefix + body[:start], column)

    columns = cache(_column)
    return Codec(decode, short_cut)


def _column(descriptor: Any) -> lanes.Column | None:
    try:
        return protobuf_lanes.column(descriptor, Allowance(SMALL_SCHEMA))
    except (lanes.UnsuitedError, UnusableError):
        return None


def _path(body: bytes) -> tuple[tuple[int, ...], int]:
    cursor = Cursor(body)
    try:
        path = [cursor.size() for _ in range(cursor.size())]
    except IndexError:
        raise MisfitError("the indexes that choose its message are broken") from None
    return tuple(path) or (0,), cursor.at


def _message_at(file: Any, path: tuple[int, ...]) -> Any:
    choices = list(file.message_types_by_name.values())
    for index in path:
        if index >= len(choices):
            raise MisfitError(f"there is no message at the indexes {list(path[:_SHOWN_INDEXES])}")
        found = choices[index]
        choices = [each for each in found.nested_types if not each.GetOptions().map_entry]
    return found


def _kind(descriptor: Any, shapes: "_Shapes") -> _Kind:
    inner = _within(descriptor)
    fields = [field for each in (descriptor, *inner) for field in each.fields]
    widest = max([1, *(len(each.fields) for each in inner)])
    return _Kind(
        message_factory.GetMessageClass(descriptor).FromString,
        shapes.converter(descriptor),
        longest=_EMPTY_MESSAGE_BYTES * _PARSED_BYTES // (_SLOT_BYTES * widest),
        has_required=any(field.is_required for field in fields),
    )


def _within(descriptor: Any) -> set[Any]:
    """The types of all the messages that this one can hold."""
    waiting, seen = [descriptor], set[Any]()
    while waiting:
        inner = {field.message_type for field in waiting.pop().fields if field.message_type}
        waiting += inner - seen
        seen |= inner
    return seen


class _Shapes:
    """How to read each type of message. That is worked out on first use, as types may nest."""

    def __init__(self) -> None:
        self._known: dict[Any, tuple[list[_Field], int]] = {}

    def converter(self, descriptor: Any) -> _Convert:
        if scalar := well_known.scalar(descriptor):
            return partial(_scalar, scalar)
        if well_known.is_container(descriptor):
            return lambda *given: next(iter(self._object(descriptor, *given).values()), None)
        return partial(self._object, descriptor)

    def _object(self, descriptor: Any, message: Any, allowance: Allowance, depth: int) -> Any:
        fields, size = self._known.get(descriptor) or self._shape(descriptor)
        allowance.spend(size, depth)
        if strays := UnknownFieldSet(message):
            _check_strays(message, {stray.field_number for stray in strays})
        members: dict[str, Any] = {}
        for name, has_presence, is_alternative, convert in fields:
            if has_presence and not message.HasField(name):
                if not is_alternative:
                    members[name] = None
            elif convert:
                members[name] = convert(getattr(message, name), allowance, depth + 1)
            else:
                members[name] = getattr(message, name)
        return members

    def _shape(self, descriptor: Any) -> tuple[list[_Field], int]:
        fields = list(map(self._field, descriptor.fields))
        self._known[descriptor] = fields, weight() + sum(weight(field.name) for field in fields)
        return self._known[descriptor]

    def _field(self, field: Any) -> _Field:
        if field.message_type and field.message_type.GetOptions().map_entry:
            convert: _Convert | None = partial(_map, self._single(field.message_type.fields[1]))
        elif field.is_repeated:
            convert = partial(_list, self._single(field))
        else:
            convert = self._single(field)
        return _Field(field.name, field.has_presence, well_known.is_alternative(field), convert)

    def _single(self, field: Any) -> _Convert | None:
        if field.message_type:
            return self.converter(field.message_type)
        if field.enum_type:
            return partial(_symbol, well_known.symbols(field.enum_type))
        convert = well_known.connect_type(field)
        return convert and partial(_scalar, convert)


def _check_strays(message: Any, numbers: set[int]) -> None:
    """The parser sets aside a field of the wrong type, which would then pass for a 0.

    Fields that the schema lacks may come from a producer that is ahead of it, unless all do.
    """
    known = message.DESCRIPTOR.fields_by_number
    for field in (known[number] for number in sorted(numbers) if number in known):
        if field.type != FieldDescriptor.TYPE_ENUM:
            raise MisfitError(f"the field {field.name} is of another type")
    if numbers.isdisjoint(known) and not message.ListFields():
        raise MisfitError(f"it has none of the fields of {message.DESCRIPTOR.full_name}")


def _scalar(convert: logical.Conversion, value: Any, _: Allowance, __: int) -> Any:
    return convert(value)


def _symbol(names: dict[int, str | None], number: int, allowance: Allowance, _: int) -> Any:
    allowance.spend(len(names.get(number) or ""), 0)
    return names.get(number, number)


def _list(convert: _Convert | None, items: Any, allowance: Allowance, depth: int) -> list[Any]:
    allowance.spend(weight() * len(items), depth)
    return [convert(item, allowance, depth + 1) for item in items] if convert else list(items)


def _map(convert: _Convert | None, members: Any, allowance: Allowance, depth: int) -> Any:
    """In the order of the keys: the library's own differs from run to run."""
    keys = sorted(members)
    values = _list(convert, [members[key] for key in keys], allowance, depth)
    names = [str(key).lower() if isinstance(key, bool) else str(key) for key in keys]
    return dict(zip(names, values, strict=True))
