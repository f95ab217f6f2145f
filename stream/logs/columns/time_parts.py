"""The columns of a table's time, and how they are joined into one for `messages.times` to parse."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stream.engine.batch import NO_TIME
from stream.logs import vocabulary
from stream.logs.columns.sample import BRACKETS, Sample, numbers_of, text_of
from stream.logs.errors import quoted
from stream.logs.tables.table import column_of
from stream.messages import times
from stream.models.core.duration import MINUTE, SECOND

MIDNIGHT = r"[ T]00:00(?::00(?:\.0+)?)?$"
_RANGE = r"^(\d{1,2}:\d\d) ?(?:[-–]|to) ?\d{1,2}:\d\d$"
AFTER_DIGITS = r"(?:\s?[-–]\s?\d\d?|\s?(?:UTC|h))"
"""What may follow a clock in bare digits: the end of its range, as in 06-07, or a word."""
_SERIAL_1970 = 25_569
_MOST_SECONDS = 10**12
"""Past any date, yet short of an overflow in microseconds."""
_FIRST_OF_1900S = 69
"""A year of two digits is in this century if it is below this, as POSIX has it."""
CLOCKS = "clock", "hh", "hhmm", "hhmmss"
"""A time of day with marks, or in bare digits such as 9, 930 or 93000."""
PERIODS = {"period of 60": 60, "period of 30": 30, "period of 15": 15, "period of 5": 5}
"""The number of a part of the day, from 1, and the minutes that each lasts."""
_ZONE = re.compile(r"(?i)(?<![a-z])(?:utc|gmt)(?: ?([-+])(\d\d?)(?::?(\d\d))?)?(?![a-z])")
_BIAS = re.compile(r"Time\) ?\((-?\d{1,3})\)$")
"""Windows gives a zone by its name and the minutes that it lies behind UTC."""
ROUGH_ROWS = 200


@dataclass(frozen=True)
class Timing:
    parts: Mapping[str, str]
    """Each column, and the part of the time that it holds, as `_joined` lists them."""

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.parts)

    def of(self, cells: pl.DataFrame) -> pl.Series:
        """The rows' times as one column, for `times.parse`."""
        columns = [column_of(cells, name) for name in self.parts]
        return _joined(list(self.parts.values()), columns)

    def roughly(self, sample: Sample) -> NDArray[np.int64]:
        """The first rows' times on their own clock, in whichever way reads the most of them."""
        column = self.of(sample.cells.head(ROUGH_ROWS))
        best = np.full(len(column), NO_TIME)
        for order in ("dmy", "mdy", "ymd"):
            micros = times.parse(column, times.TimeFormat(order)).micros
            best = max(best, micros, key=lambda each: np.count_nonzero(each != NO_TIME))
            if (best != NO_TIME).all():
                break
        return best

    @property
    def offset(self) -> int | None:
        """The offset from UTC in microseconds, if a name such as `Time (GMT+1)` gives it."""
        zone = _ZONE.search(" ".join(self.columns))
        if zone is None:
            bias = _BIAS.search(self.columns[0])
            return -int(bias[1]) * MINUTE if bias else None
        minutes = int(zone[2] or 0) * 60 + int(zone[3] or 0)
        return (-minutes if zone[1] == "-" else minutes) * MINUTE

    def __str__(self) -> str:
        remark = " as a spreadsheet's day numbers" * ("serial" in self.parts.values())
        return " + ".join(map(quoted, self.columns)) + remark


def _joined(parts: Sequence[str], columns: Sequence[pl.Series]) -> pl.Series:
    """One time from columns that each hold a part of it.

    A part is a whole `time`, also `bracketed` or a spreadsheet's `serial` day, or one of
    `vocabulary.PARTS`, or a `decimal year`. One of `CLOCKS` or `PERIODS` may follow. Parts that are
    `text` are just strung together.
    """
    if "text" in parts:
        return _spaced(*columns)
    if parts[-1] in PERIODS:
        clocks = _period_starts(columns[-1], PERIODS[parts[-1]])
        return _joined([*parts[:-1], "clock"], [*columns[:-1], clocks])
    if parts[-1] in CLOCKS:
        dates = _joined(parts[:-1], columns[:-1])
        dates = dates.dt.date() if dates.dtype == pl.Datetime else dates
        return _date_and_clock(dates, columns[-1], 2 * CLOCKS.index(parts[-1]))
    if "year" in parts:
        return _assembled(dict(zip(parts, columns, strict=True)))
    if parts[0] == "decimal year":
        return _of_years(columns[0])
    if parts[0] == "serial":
        return serial(columns[0])
    return _unbracketed(columns[0]) if parts[0] == "bracketed" else columns[0]


def _spaced(*columns: pl.Series) -> pl.Series:
    return pl.select(pl.concat_str(map(pl.lit, map(text_of, columns)), separator=" ")).to_series()


def _unbracketed(column: pl.Series) -> pl.Series:
    return text_of(column).str.strip_chars(BRACKETS)


def _date_and_clock(dates: pl.Series, clocks: pl.Series, digits: int) -> pl.Series:
    """The time of day may be a range, or up to `digits` bare digits such as 9, 930 or 93000."""
    text = _unbracketed(clocks)
    if digits:
        padded = text.str.replace(f"{AFTER_DIGITS}$", "").str.zfill(digits).str.pad_end(6, "0")
        text = padded.str.replace(r"^(\d\d)(\d\d)(\d\d)$", "$1:$2:$3")
    else:
        text = text.str.replace(_RANGE, "$1").str.replace(r"^(\d{1,2})\.(\d\d)$", "$1:$2")
    return _spaced(_unbracketed(dates).str.replace(MIDNIGHT, ""), text)


def _period_starts(numbers: pl.Series, minutes: int) -> pl.Series:
    start = (numbers_of(numbers).cast(pl.Int32, strict=False).cast(int) - 1) * minutes
    return (start // 60).cast(pl.String) + ":" + (start % 60).cast(pl.String).str.zfill(2)


def _of_years(column: pl.Series) -> pl.Series:
    """Years with fractions, to the nearest day."""
    years = numbers_of(column).fill_nan(None).clip(-1, 10_000)
    start = _assembled({"year": years.floor().cast(int)})
    days = (years % 1 * (365 + start.dt.is_leap_year().cast(int))).round().cast(int)
    return pl.select(start + pl.duration(days=pl.lit(days))).to_series()


def serial(days: pl.Series) -> pl.Series:
    """A spreadsheet's day numbers. Exports round their fractions, so they hold whole seconds."""
    seconds = ((numbers_of(days) - _SERIAL_1970) * 86_400).round().cast(pl.Int64, strict=False)
    return (seconds.clip(-_MOST_SECONDS, _MOST_SECONDS) * SECOND).cast(pl.Datetime("us"))


def _assembled(parts: dict[str, pl.Series]) -> pl.Series:
    """Times from columns of their parts, which `vocabulary.PARTS` names."""

    def whole(part: str, low: int, high: int) -> pl.Expr:
        if part not in parts:
            return pl.lit(low)
        text = text_of(parts[part]).str.to_lowercase().str.strip_prefix("q")
        if part == "month":
            text = text.str.replace(r"^m(\d)", "$1")
            text = text.str.slice(0, 3).replace(vocabulary.MONTHS).str.strip_suffix(".")
        number = pl.lit(numbers_of(text))
        return pl.when(number.is_between(low, high) & (number % 1 == 0)).then(number).cast(int)

    year = whole("year", 0, 9999)
    year += pl.when(year < _FIRST_OF_1900S).then(2000).when(year < 100).then(1900).otherwise(0)
    if "week" in parts:
        monday = pl.format("{}-{}-1", year, whole("week", 1, 53))
        date = monday.str.to_date("%G-%V-%u", strict=False)
    else:
        month = whole("month", 1, 12) + 3 * (whole("quarter", 1, 4) - 1)
        date = pl.format("{}-{}-{}", year, month, whole("day", 1, 31))
        date = date.str.to_date("%Y-%m-%d", strict=False)
    since = pl.duration(
        days=whole("day of year", 1, 366) - 1,
        hours=whole("hour", 0, 24),
        minutes=whole("minute", 0, 59),
        seconds=whole("second", 0, 60),
    )
    return pl.select(date.cast(pl.Datetime("us")) + since).to_series()
