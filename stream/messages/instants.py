"""One reading of times for messages and files: of a single value, or of an array of them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from stream.engine.batch import EARLIEST, LATEST, NO_TIME
from stream.messages import limits
from stream.messages.epochs import COMPACT, read_compact, read_epoch, read_epochs
from stream.messages.fields import DateOrder, Fields, TimeUnit
from stream.messages.rejection import UnusableError, quoted
from stream.messages.spellings import SHAPE, Layout, layout_of

_INTEGER = re.compile(r"[+-]?[0-9]+")
_DECIMAL = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_WORTH_AN_ARRAY = 24
_CACHED_ROWS = 16_384


@dataclass(frozen=True)
class TimeFormat:
    """What a time's own text leaves open. By default each time is judged alone."""

    order: DateOrder | None = None
    unit: TimeUnit | None = None
    compact: tuple[str, ...] = ("YYYYMMDD", "YYYYMMDDhhmm", "YYYYMMDDhhmmss")
    """The calendar digits that a number is read as, where it can be, before it is an epoch."""
    years_in_text: bool = True
    """Whether `"1990"` is a year, as in ISO 8601. The number 1990 may well be a counter."""

    @classmethod
    def given(cls, fields: Fields) -> Self:
        if fields.time_unit:
            return cls(fields.date_order, fields.time_unit, (), years_in_text=False)
        return cls(fields.date_order)


class Times(NamedTuple):
    """Microseconds since 1970, or `NO_TIME`. A `local` one is on a wall clock, not yet in UTC."""

    micros: NDArray[np.int64]
    local: NDArray[np.bool_]

    @classmethod
    def unread(cls, count: int) -> Self:
        return cls(np.full(count, NO_TIME), np.zeros(count, np.bool_))

    def put(self, rows: Any, times: "Times | tuple[int, bool]") -> None:
        self.micros[rows], self.local[rows] = times


def read(given: object, format: TimeFormat) -> tuple[int, bool]:
    """One time, and whether it is local. Raises `UnusableError` if it cannot be read."""
    micros, local = NO_TIME, False
    if isinstance(given, str) and len(given) <= limits.TIME_LENGTH:
        micros, local = _read_text(given, format)
    elif isinstance(given, int | float) and not isinstance(given, bool):
        micros, local = _read_number(given, format.compact, format.unit)
    if not EARLIEST <= micros <= LATEST:
        detail = f"{quoted(given)} is not a time such as 2026-03-01T10:00:00Z or 1772359200"
        raise UnusableError("bad_time", detail)
    return micros, local


def try_read(given: object, format: TimeFormat) -> tuple[int, bool]:
    try:
        return read(given, format)
    except UnusableError:
        return NO_TIME, False


def _read_text(text: str, format: TimeFormat) -> tuple[int, bool]:
    if _DECIMAL.fullmatch(bare := text.strip()):
        number = int(bare) if _INTEGER.fullmatch(bare) else float(bare)
        compact = (*format.compact, "YYYY") if format.years_in_text else format.compact
        return _read_number(number, compact, format.unit)
    encoded = text.encode(errors="surrogatepass")
    layout = layout_of(encoded.translate(SHAPE))
    if layout is None:
        return NO_TIME, False
    readings = (layout.read(lambda at: int(encoded[at]), o) for o in _orders(layout, format))
    times = {micros for micros, valid in readings if valid}
    if len(times) > 1:
        detail = f"{quoted(text)} can be read in several orders; pass --date-order dmy, mdy or ymd"
        raise UnusableError("bad_time", detail)
    return times.pop() if times else NO_TIME, layout.zone_hours is None


def _orders(layout: Layout, format: TimeFormat) -> tuple[DateOrder, ...]:
    if format.order or not layout.orders:
        return (format.order or "ymd",)
    return ("dmy",) if layout.dotted else layout.orders


def _read_number(
    number: int | float, compact: tuple[str, ...], unit: TimeUnit | None
) -> tuple[int, bool]:
    for pattern in compact:
        if COMPACT[pattern].low <= number < COMPACT[pattern].high and number == int(number):
            micros, valid = read_compact(int(number), pattern)
            if valid:
                return micros, True
    return read_epoch(number, unit), False


def read_numbers(numbers: NDArray[Any], format: TimeFormat) -> Times:
    """`try_read` on an array of int64 or float64."""
    times = Times(read_epochs(numbers, format.unit), np.zeros(len(numbers), np.bool_))
    for pattern in format.compact:
        rows = np.flatnonzero((numbers >= COMPACT[pattern].low) & (numbers < COMPACT[pattern].high))
        if len(rows):
            whole = numbers[rows].astype(np.int64)
            micros, valid = read_compact(whole, pattern)
            valid &= whole == numbers[rows]
            times.micros[rows[valid]], times.local[rows[valid]] = micros[valid], True
    return times


def read_block(block: bytes, count: int, format: TimeFormat) -> Times:
    """`try_read` on `count` UTF-8 texts of one length, laid end to end."""
    times = Times.unread(count)
    for rows, layout, texts in by_layout(block, count):
        orders = _orders(layout, format) if layout else ()
        if layout and len(orders) == 1 and len(texts) >= _WORTH_AN_ARRAY:
            times.put(rows, read_alike(texts, layout, orders[0]))
            continue
        for row, text in zip(rows, texts, strict=True):
            times.put(row, try_read(text.tobytes().decode(), format))
    return times


def by_layout(
    block: bytes, count: int
) -> Iterator[tuple[NDArray[np.int64], Layout | None, NDArray[np.uint8]]]:
    """Group a block's texts by shape: their rows, their layout if they are dates, their bytes."""
    width = len(block) // count
    if not width:
        return
    texts = np.frombuffer(block, np.uint8).reshape(count, width)
    shapes = block.translate(SHAPE)
    if shapes == shapes[:width] * count:
        yield np.arange(count), _date_layout(shapes[:width]), texts
        return
    distinct, kinds = np.unique(np.frombuffer(shapes, f"V{width}"), return_inverse=True)
    groups = np.split(np.argsort(kinds, kind="stable"), np.bincount(kinds).cumsum()[:-1])
    for shape, rows in zip(distinct, groups, strict=True):
        yield rows, _date_layout(shape.tobytes()), texts[rows]


def _date_layout(shape: bytes) -> Layout | None:
    if len(shape) > limits.TIME_LENGTH or _DECIMAL.fullmatch(shape.decode().strip()):
        return None
    return layout_of(shape)


def read_alike(texts: NDArray[np.uint8], layout: Layout, order: DateOrder) -> Times:
    """Read texts of one layout, a row of bytes each, in pieces that fit the processor's cache."""
    times = Times.unread(len(texts))
    for start in range(0, len(texts), _CACHED_ROWS):
        rows = slice(start, start + _CACHED_ROWS)
        micros, valid = layout.read(_Digits(texts[rows]).number_at, order)
        valid &= (micros >= EARLIEST) & (micros <= LATEST)
        times.micros[rows] = np.where(valid, micros, NO_TIME)
        times.local[rows] = valid & (layout.zone_hours is None)
    return times


class _Digits:
    def __init__(self, texts: NDArray[np.uint8]) -> None:
        self._columns = np.ascontiguousarray(texts.T) - ord("0")

    def number_at(self, span: slice) -> NDArray[np.int64]:
        first, *rest = self._columns[span]
        number = first.astype(np.int32)
        for digit in rest:
            number *= 10
            number += digit
        return np.asarray(number, np.int64)
