"""Kafka Connect's envelope, which Debezium sends too: a payload, and a schema that explains it.

Some types cannot be read without the schema. A date is a count of days, a timestamp's unit is in
its type's name, and a decimal is the bytes of its digits in base64.
"""

import base64
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import partial
from typing import Any

_Reading = Callable[[Any], Any]

_DATES = ("org.apache.kafka.connect.data.Date", "io.debezium.time.Date")
_TICKS_PER_SECOND = {
    "org.apache.kafka.connect.data.Timestamp": 10**3,
    "io.debezium.time.Timestamp": 10**3,
    "io.debezium.time.MicroTimestamp": 10**6,
    "io.debezium.time.NanoTimestamp": 10**9,
}
_DECIMAL = "org.apache.kafka.connect.data.Decimal"
_VARIABLE_DECIMAL = "io.debezium.data.VariableScaleDecimal"


def unwrapped(document: Any) -> Any:
    """An envelope's payload, in plain numbers and ISO times. Anything else is returned as it is."""
    if not isinstance(document, dict) or document.keys() != {"schema", "payload"}:
        return document
    return _reading(document["schema"])(document["payload"])


def _reading(schema: Any) -> _Reading:
    """How to read a value of this schema. It is worked out once, however long an array is."""
    match schema:
        case {"name": str(name)} if name in _DATES:
            return partial(_or_misfit, _date, int)
        case {"name": str(name)} if name in _TICKS_PER_SECOND:
            return partial(_or_misfit, partial(_instant, _TICKS_PER_SECOND[name]), int)
        case {"name": name} if name == _DECIMAL:
            return partial(_or_misfit, partial(_fixed_decimal, schema), str)
        case {"name": name} if name == _VARIABLE_DECIMAL:
            return partial(_or_misfit, lambda parts: _decimal(parts["value"], parts["scale"]), dict)
        case {"fields": list(fields)}:
            named = {str(f.get("field")): _reading(f) for f in fields if isinstance(f, dict)}
            return partial(_members, named, _as_it_is)
        case {"items": inner} | {"values": inner}:
            return partial(_members, {}, _reading(inner))
    return _as_it_is


def _members(named: dict[str, _Reading], others: _Reading, value: Any) -> Any:
    if isinstance(value, dict):
        return {name: named.get(name, others)(member) for name, member in value.items()}
    return list(map(others, value)) if isinstance(value, list) else value


def _or_misfit(read: _Reading, written_as: type, value: Any) -> Any:
    """A misfit is no number and no time, so it costs a reading only if that needs the field."""
    try:
        return read(value) if type(value) is written_as else value
    except (ValueError, LookupError, TypeError, OverflowError):
        return {"too large, or not as its schema says": value}


def _date(days: int) -> str:
    return (date(1970, 1, 1) + timedelta(days)).isoformat()


def _instant(ticks_per_second: int, ticks: int) -> str:
    since = timedelta(microseconds=ticks * 10**6 // ticks_per_second)
    return (datetime(1970, 1, 1) + since).isoformat() + "Z"


def _fixed_decimal(schema: dict[str, Any], digits: str) -> float:
    return _decimal(digits, schema["parameters"]["scale"])


def _decimal(digits: str, scale: str | int) -> float:
    unscaled = int.from_bytes(base64.b64decode(digits, validate=True), signed=True)
    return float(f"{unscaled}e{-int(scale)}")


def _as_it_is(value: Any) -> Any:
    return value
