"""Whole columns of times: a survey decides their format, and `parse` reads with it."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stream.engine.batch import EARLIEST, LATEST, NO_TIME
from stream.messages import instants
from stream.messages.dateorder import OrderSurvey
from stream.messages.epochs import COMPACT, UNIT_LIMITS, UNITS, read_compact
from stream.messages.fields import Fields, TimeUnit
from stream.messages.instants import TimeFormat, Times
from stream.messages.rejection import AmbiguousError, UnusableError, quoted

__all__ = ["AmbiguousError", "TimeFormat", "TimeSurvey", "Times", "explain", "parse", "share"]

_NEARLY_ALL = 0.9
_GLANCE = 16
_SHORT = 4000
"""Up to this many cells, Python is done sooner than polars has planned its queries."""
_YEAR_1990, _YEAR_2100 = 631_152_000 * 10**6, 4_102_444_800 * 10**6


class TimeSurvey:
    """Looks at a column, chunk by chunk, for what no single time can tell."""

    def __init__(self, fields: Fields) -> None:
        self._fields = fields
        self._order = OrderSurvey()
        self._cells = 0
        self._numbers = 0
        self._compact: Counter[str] = Counter()
        self._largest = 0.0
        self._doubtful_limit = np.inf
        """The least of `UNIT_LIMITS` that some number lies just under, as a time centuries away."""
        self._all_recent = True

    @property
    def settled(self) -> bool:
        """Whether more rows need not be shown."""
        numbers_are_clear = self._fields.time_unit or self._pattern() or self._all_recent
        order_is_clear = self._fields.date_order or self._order.settled
        return bool(self._cells and numbers_are_clear and order_is_clear)

    def add(self, column: pl.Series) -> None:
        column = column.drop_nulls()
        self._cells += len(column)
        if column.dtype.is_numeric():
            self._add_numbers(column)
        elif _is_text(column):
            column = column.cast(pl.String).unique(maintain_order=True).str.strip_chars()
            numbers = column.cast(pl.Float64, strict=False)
            self._add_numbers(numbers.drop_nulls())
            for rows, block in _blocks(column.filter(numbers.is_null())):
                self._order.add(block, len(rows))

    @property
    def shows_order(self) -> bool:
        return self._order.matters

    def format(self, likely: TimeFormat | None = None) -> TimeFormat:
        """The format, or `AmbiguousError` if the column does not tell its date order.

        What is `likely`, as from the log's past, is kept wherever the column allows it.
        """
        likely = likely or TimeFormat(compact=())
        order = self._fields.date_order or self._order.order(likely.order)
        if self._fields.time_unit:
            return replace(TimeFormat.given(self._fields), order=order)
        pattern = self._pattern(likely.compact)
        if likely.unit and not (self._numbers and self._all_recent):
            return TimeFormat(order, likely.unit, (), years_in_text=False)
        return TimeFormat(order, self._unit(), (pattern,) if pattern else (), years_in_text=False)

    def _add_numbers(self, column: pl.Series) -> None:
        numbers = column.cast(pl.Float64).to_numpy()
        numbers = numbers[np.abs(numbers) < 2**63]
        self._numbers += len(numbers)
        for pattern, (low, high, _) in COMPACT.items():
            near = numbers[(numbers >= low) & (numbers < high)]
            whole = near[near % 1 == 0].astype(np.int64)
            self._compact[pattern] += int(np.count_nonzero(read_compact(whole, pattern)[1]))
        sizes = np.abs(numbers)
        self._largest = sizes.max(initial=self._largest)
        for limit in UNIT_LIMITS:
            if ((sizes >= limit // 10) & (sizes < limit)).any():
                self._doubtful_limit = min(self._doubtful_limit, limit)
        micros = instants.read_numbers(numbers, TimeFormat(compact=())).micros
        self._all_recent &= bool(_is_recent(micros).all())

    def _pattern(self, likely: tuple[str, ...] = ()) -> str | None:
        fitting = (p for p in (*likely, *COMPACT) if self._compact[p] > _NEARLY_ALL * self._numbers)
        return next(fitting, None)

    def _unit(self) -> TimeUnit | None:
        """Near 1970 a fine unit looks like a coarse one, centuries away. Then the largest tells."""
        if self._largest < self._doubtful_limit:
            return None
        return UNITS[sum(bool(self._largest >= limit) for limit in UNIT_LIMITS)]


def parse(column: pl.Series, format: TimeFormat) -> Times:
    """What `instants.try_read` makes of each cell, for text, numbers, dates and datetimes."""
    if column.dtype in (pl.Date, pl.Datetime):
        return _from_temporal(column)
    if column.dtype.is_numeric():
        return _from_numbers(column, format)
    if not _is_text(column) or column.is_empty():
        return Times.unread(len(column))
    column = column.cast(pl.String)
    if len(column) <= _SHORT:
        places: dict[str | None, int] = {}
        run = np.array([places.setdefault(cell, len(places)) for cell in column.to_list()])
        times = _from_text(pl.Series(list(places), dtype=pl.String), format)
        return Times(times.micros[run], times.local[run])
    # Interleaved series repeat each time many times over.
    starts = column.ne_missing(column.shift()).to_numpy(writable=True)
    starts[0] = True
    if 2 * np.count_nonzero(starts) > len(column):
        return _from_text(column, format)
    times, run = _from_text(column.filter(pl.Series(starts)), format), np.cumsum(starts) - 1
    return Times(times.micros[run], times.local[run])


def share(column: pl.Series) -> float:
    """The part of a sample's filled cells that are dates, or epochs between 1990 and 2100."""
    column = column.drop_nulls()
    if _is_text(column):
        column = column.filter(column.cast(pl.String).str.strip_chars() != "")
    found = np.zeros(len(column), np.bool_)
    for format in (TimeFormat(order, years_in_text=False) for order in ("dmy", "mdy", "ymd")):
        micros, local = parse(column, format)
        found |= (micros != NO_TIME) & (local | _is_recent(micros) | ~_is_number(column))
        if found.all():
            break
    return float(found.mean()) if len(found) else 0.0


def explain(cell: object, format: TimeFormat) -> str:
    """Why a cell is no time."""
    try:
        instants.read(cell, format)
    except UnusableError as error:
        return "the time is missing" if cell in (None, "") else error.detail
    return f"{quoted(cell)} is not a time"


def _from_temporal(column: pl.Series) -> Times:
    micros = column.dt.epoch("us").fill_null(NO_TIME).to_numpy()
    valid = (micros >= EARLIEST) & (micros <= LATEST)
    is_local = getattr(column.dtype, "time_zone", None) is None
    return Times(np.where(valid, micros, NO_TIME), valid & is_local)


def _from_numbers(column: pl.Series, format: TimeFormat) -> Times:
    if column.dtype.is_integer():
        whole = column.cast(pl.Int64, strict=False).fill_null(NO_TIME)
        return instants.read_numbers(whole.to_numpy(), format)
    return instants.read_numbers(column.cast(pl.Float64).to_numpy(), format)


def _from_text(column: pl.Series, format: TimeFormat) -> Times:
    times, rows = Times.unread(len(column)), np.arange(len(column))
    if not format.years_in_text and _starts_with_numbers(column):
        # Integers first: a float would round off an epoch's nanoseconds.
        for kind in (pl.Int64, pl.Float64):
            numbers = column.cast(kind, strict=False)
            times.put(rows, _from_numbers(numbers, format))
            rows, column = rows[numbers.is_null().to_numpy()], column.filter(numbers.is_null())
    for some, block in _blocks(column):
        times.put(rows[some], instants.read_block(block, len(some), format))
    return times


def _starts_with_numbers(column: pl.Series) -> bool:
    head = column.head(_GLANCE)
    return head.cast(pl.Float64, strict=False).null_count() < len(head)


def _blocks(column: pl.Series) -> Iterator[tuple[NDArray[np.int64], bytes]]:
    """The rows of each length, and their texts end to end."""
    if len(column) <= _SHORT:
        texts = [(cell or "").encode() for cell in column.to_list()]
        by_width = sorted(range(len(texts)), key=lambda row: len(texts[row]))
        for _, group in itertools.groupby(by_width, lambda row: len(texts[row])):
            alike = list(group)
            yield np.array(alike), b"".join([texts[row] for row in alike])
        return
    widths = column.str.len_bytes().fill_null(0).to_numpy()
    same = len(widths) and widths.min() == widths.max()
    for width in widths[:1] if same else np.unique(widths):
        rows = np.flatnonzero(widths == width)
        yield rows, (column if same else column.gather(rows)).str.join("").cast(pl.Binary).item()


def _is_text(column: pl.Series) -> bool:
    return column.dtype in (pl.String, pl.Categorical, pl.Enum)


def _is_number(column: pl.Series) -> NDArray[np.bool_]:
    if not _is_text(column):
        return np.full(len(column), column.dtype.is_numeric())
    numbers = column.cast(pl.String).str.strip_chars().cast(pl.Float64, strict=False)
    return numbers.is_not_null().to_numpy()


def _is_recent(micros: NDArray[Any]) -> NDArray[np.bool_]:
    return (micros >= _YEAR_1990) & (micros < _YEAR_2100)
