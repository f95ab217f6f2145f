"""Times written as numbers: counts since 1970, and calendar digits such as 20250301."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.engine.batch import EARLIEST, LATEST, NO_TIME
from stream.messages.fields import TimeUnit
from stream.messages.spellings import (
    DAY_SECONDS,
    Integers,
    days_since_1970,
    full_year,
    seconds_of_day,
)

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
UNITS: tuple[TimeUnit, ...] = ("s", "ms", "us", "ns")
UNIT_LIMITS = (10**11, 10**14, 10**17)
"""The sizes at which the next unit begins. Each is the year 5138 in one unit, 1973 in the next."""
_MICROS = (1_000_000, 1000, 1)
"""The microseconds in each unit but the last."""


class Compact(NamedTuple):
    """Calendar digits with nothing between them: their range, and how to make YYYYMMDDhhmmss."""

    low: int
    high: int
    filled: Callable[[Integers], Integers]


COMPACT = {
    "YYYY": Compact(1000, 2200, lambda n: n * 10**10 + 101 * 10**6),
    "YYYYMM": Compact(1500_00, 2200_00, lambda n: n * 10**8 + 10**6),
    "YYMMDD": Compact(10**5, 10**6, lambda n: (full_year(n // 10**4) * 10**4 + n % 10**4) * 10**6),
    "YYYYMMDD": Compact(1500 * 10**4, 2200 * 10**4, lambda n: n * 10**6),
    "YYYYMMDDhh": Compact(1900 * 10**6, 2100 * 10**6, lambda n: n * 10**4),
    "YYYYMMDDhhmm": Compact(1900 * 10**8, 2100 * 10**8, lambda n: n * 100),
    "YYYYMMDDhhmmss": Compact(1900 * 10**10, 2100 * 10**10, lambda n: n),
}


def micros_of(moment: datetime) -> int:
    """Microseconds since 1970, for a moment that has a zone."""
    return (moment - EPOCH) // MICROSECOND


def read_compact(number: Integers, pattern: str) -> tuple[Integers, Integers]:
    """Microseconds since 1970 on the wall clock, and whether the digits are such a time."""
    low, high, filled = COMPACT[pattern]
    date, clock = divmod(filled(number), 10**6)
    days, is_date = days_since_1970(date // 10**4, date // 100 % 100, date % 100)
    seconds, is_clock = seconds_of_day(clock // 10**4, clock // 100 % 100, clock % 100)
    valid = (low <= number) & (number < high) & is_date & is_clock
    return (days * DAY_SECONDS + seconds) * 1_000_000, valid


def read_epoch(number: int | float, unit: TimeUnit | None) -> int:
    """Microseconds since 1970, or `NO_TIME`. With no unit given, the number's size tells it."""
    if not abs(number) < 2**63:
        return NO_TIME
    index = UNITS.index(unit) if unit else sum(abs(number) >= limit for limit in UNIT_LIMITS)
    whole, fraction = divmod(number, 1)
    if UNITS[index] == "ns":
        return int(whole) // 1000
    micros = int(whole) * _MICROS[index] + round(fraction * _MICROS[index])
    return micros if EARLIEST <= micros <= LATEST else NO_TIME


def read_epochs(numbers: NDArray[Any], unit: TimeUnit | None) -> NDArray[np.int64]:
    """`read_epoch` on an array of int64 or float64."""
    is_whole = numbers.dtype.kind == "i"
    usable = numbers > -(2**63)
    if not is_whole:
        usable &= numbers < 2**63
    numbers = np.where(usable, numbers, 0)
    whole = numbers if is_whole else np.floor(numbers).astype(np.int64)
    size = np.abs(numbers)
    index = UNITS.index(unit) if unit else sum(size >= limit for limit in UNIT_LIMITS)
    scale = np.array([*_MICROS, 0])[index]  # Nanoseconds, marked by 0, are divided instead.
    usable &= size * scale.astype(np.float64) < 2**62
    micros = np.where(scale == 0, whole // 1000, whole * scale)
    if not is_whole:
        micros += np.rint((numbers - whole) * scale).astype(np.int64)
    return np.where(usable & (micros >= EARLIEST) & (micros <= LATEST), micros, NO_TIME)
