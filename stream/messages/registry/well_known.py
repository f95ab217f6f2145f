"""The Protobuf messages that stand for one time, number or piece of JSON."""

from datetime import date, datetime, time, timedelta, timezone
from operator import attrgetter
from typing import Any
from zoneinfo import ZoneInfo

from google.protobuf import message_factory

from stream.messages import logical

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


SCALARS: dict[str, logical.Conversion] = {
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
CONTAINERS = {"google.protobuf.Struct", "google.protobuf.Value", "google.protobuf.ListValue"}
"""Each is read as the one field that it has set."""
NULL = "google.protobuf.NullValue"


def connect_name(field: Any) -> str | None:
    """The name of a field's type in Kafka Connect, which its converter writes in an option."""
    imported = [file.name for file in field.file.dependencies]
    if not (field.has_options and "confluent/meta.proto" in imported):
        return None
    option = field.file.pool.FindExtensionByName("confluent.field_meta")
    options = message_factory.GetMessageClass(option.containing_type)
    meta = options.FromString(field.GetOptions().SerializeToString()).Extensions[option]
    return str(meta.params.get("connect.name"))
