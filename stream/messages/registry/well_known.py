"""The Protobuf messages that stand for one time, number or piece of JSON."""

from datetime import date, datetime, time, timedelta, timezone
from functools import partial
from operator import attrgetter
from typing import Any
from zoneinfo import ZoneInfo

from google.protobuf import message_factory

from stream.messages import logical
from stream.messages.registry.protoc import is_built_in

_WRAPPED = "Double", "Float", "Int64", "UInt64", "Int32", "UInt32", "Bool", "String", "Bytes"
_NANOSECONDS = logical.AVRO["timestamp-nanos"]


def _clock(it: Any) -> time:
    return time(it.hours, it.minutes, it.seconds, it.nanos // 1000)


def _date_time(it: Any) -> str:
    moment = datetime.combine(date(it.year, it.month, it.day), _clock(it))
    if it.HasField("utc_offset"):
        moment = moment.replace(tzinfo=timezone(timedelta(seconds=it.utc_offset.seconds)))
    elif it.HasField("time_zone"):
        try:
            moment = moment.replace(tzinfo=ZoneInfo(it.time_zone.id))
        except (LookupError, OSError):
            raise ValueError("an unknown zone") from None
    return moment.isoformat()


_SCALARS: dict[str, logical.Conversion] = {
    **{f"google.protobuf.{kind}Value": attrgetter("value") for kind in _WRAPPED},
    "google.protobuf.Timestamp": lambda it: _NANOSECONDS(it.seconds * logical.NANO + it.nanos),
    "google.protobuf.Duration": lambda it: it.seconds + it.nanos / logical.NANO,
    "google.type.Date": lambda it: date(it.year, it.month, it.day or 1).isoformat(),
    "google.type.TimeOfDay": lambda it: _clock(it).isoformat(),
    "google.type.DateTime": _date_time,
    "google.type.Decimal": attrgetter("value"),
    "google.type.Money": lambda it: (it.units * logical.NANO + it.nanos) / logical.NANO,
    "confluent.type.Decimal": lambda it: logical.decimal(it.value, it.scale),
}
"""Each may raise `ValueError` or `OverflowError`."""
_CONTAINERS = {"google.protobuf.Struct", "google.protobuf.Value", "google.protobuf.ListValue"}
"""Each is read as the one field that it has set."""
_NULL = "google.protobuf.NullValue"


def scalar(descriptor: Any) -> logical.Conversion | None:
    """How to read a message of this type as one value, if it stands for one."""
    convert = _SCALARS.get(_name(descriptor))
    return convert and partial(_or_misfit, convert)


def is_container(descriptor: Any) -> bool:
    return _name(descriptor) in _CONTAINERS


def symbols(enum: Any) -> dict[int, str | None]:
    """The first name of each number."""
    return {it.number: None if _name(enum) == _NULL else it.name for it in reversed(enum.values)}


def is_alternative(field: Any) -> bool:
    return bool(field.containing_oneof and len(field.containing_oneof.fields) > 1)


def connect_type(field: Any) -> logical.Conversion | None:
    """Kafka Connect's converter names a field's type in an option."""
    imported = [file.name for file in field.file.dependencies]
    if not (field.has_options and "confluent/meta.proto" in imported):
        return None
    option = field.file.pool.FindExtensionByName("confluent.field_meta")
    options = message_factory.GetMessageClass(option.containing_type)
    meta = options.FromString(field.GetOptions().SerializeToString()).Extensions[option]
    convert = logical.CONNECT.get(meta.params.get("connect.name"))
    return convert and partial(logical.if_integer, convert)


def _name(descriptor: Any) -> str:
    """Any schema may give a type a well-known name, but not in one of our files."""
    return str(descriptor.full_name) if is_built_in(descriptor.file.name) else ""


def _or_misfit(convert: logical.Conversion, message: Any) -> Any:
    try:
        return convert(message)
    except (ValueError, OverflowError):
        return logical.misfit(None)
