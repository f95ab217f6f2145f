"""Types that cannot be read without their schema, as plain numbers and ISO times.

A date is a count of days, a timestamp's unit is in its type's name, and a decimal is the bytes of
its digits. Avro, Kafka Connect and Debezium each have their own names for these.
"""

import math
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import lru_cache, partial
from typing import Any

from stream.messages.spellings import DAY_SECONDS

Conversion = Callable[[Any], Any]

MILLI, MICRO, NANO = 10**3, 10**6, 10**9
"""Ticks in a second."""
_EPOCH = datetime(1970, 1, 1)


def or_misfit(convert: Conversion, written_as: type, value: Any) -> Any:
    """Convert a value, or mark it as a misfit if that fails.

    A misfit is neither a number nor a time, so only a reading that needs this field is rejected.
    """
    try:
        return convert(value) if type(value) is written_as else value
    except (ValueError, LookupError, TypeError, OverflowError):
        return misfit(value)


def if_integer(convert: Conversion, value: Any) -> Any:
    """JSON may hold anything where its schema has a count."""
    return convert(value) if type(value) is int else value


def misfit(value: object) -> dict[str, object]:
    return {"too large, or not as its schema says": value}


def day(days: int) -> str:
    return (_EPOCH.date() + timedelta(days)).isoformat()


def instant(per_second: int, zone: str, ticks: int) -> str:
    """
    >>> instant(MILLI, "Z", 1500)
    '1970-01-01T00:00:01.500000Z'
    """
    return (_EPOCH + timedelta(0, 0, ticks * MICRO // per_second)).isoformat() + zone


def time_of_day(per_second: int, ticks: int) -> str:
    if not 0 <= ticks < DAY_SECONDS * per_second:
        raise ValueError("not within a day")
    return instant(per_second, "", ticks).partition("T")[2]


def decimal(digits: bytes, scale: str | int) -> float:
    number = float(f"{int.from_bytes(digits, signed=True)}e{-int(scale)}")
    if math.isinf(number):
        raise OverflowError
    return number


def _of_counts(convert: Conversion) -> Conversion:
    """Interleaved series repeat each time many times over."""
    return lru_cache(maxsize=256)(partial(or_misfit, convert, int))


_DATE = _of_counts(day)
_UTC = {unit: _of_counts(partial(instant, unit, "Z")) for unit in (MILLI, MICRO, NANO)}
_LOCAL = {unit: _of_counts(partial(instant, unit, "")) for unit in (MILLI, MICRO, NANO)}

CONNECT: dict[str, Conversion] = {
    "org.apache.kafka.connect.data.Date": _DATE,
    "org.apache.kafka.connect.data.Timestamp": _UTC[MILLI],
    "io.debezium.time.Date": _DATE,
    "io.debezium.time.Timestamp": _UTC[MILLI],
    "io.debezium.time.MicroTimestamp": _UTC[MICRO],
    "io.debezium.time.NanoTimestamp": _UTC[NANO],
}
AVRO: dict[str, Conversion] = {
    "date": _DATE,
    "time-millis": _of_counts(partial(time_of_day, MILLI)),
    "time-micros": _of_counts(partial(time_of_day, MICRO)),
    "timestamp-millis": _UTC[MILLI],
    "timestamp-micros": _UTC[MICRO],
    "timestamp-nanos": _UTC[NANO],
    "local-timestamp-millis": _LOCAL[MILLI],
    "local-timestamp-micros": _LOCAL[MICRO],
    "local-timestamp-nanos": _LOCAL[NANO],
}
"""The types that are written as integers, by name."""
VARIABLE_DECIMAL = "io.debezium.data.VariableScaleDecimal"
"""A record of a `scale` and the digits in `value`."""
