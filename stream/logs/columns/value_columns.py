"""Which columns of numbers are readings, and which are row numbers, codes or times."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from stream.engine.batch import NO_TIME
from stream.logs import vocabulary
from stream.logs.columns.calendar_columns import holds_months
from stream.logs.columns.sample import Sample, numbers_of, text_of
from stream.logs.columns.time_columns import resembles_times
from stream.logs.columns.time_parts import Timing
from stream.logs.tables.cells import Kind
from stream.messages import times
from stream.models.core.duration import DAY

_CALENDAR = "year", "month", "day", "hour", "minute", "week", "weekday", "quarter"
_COUNTED_DAYS = "dayofweek", "dayofmonth", "dayofyear", "weekofyear"
_ROW_NAMES = "column1", "x", "i", "n", "step"
_STEPS = *_CALENDAR, "step", "sample", "scan", "cycle", "iteration", "frame", "tick"
_PLAINLY_COUNTING = 5
"""So many rows that count up by one, ahead of the time, are numbered."""
_NEAR = 32 * DAY
_YEAR = 365.2425 * DAY


def is_measure(sample: Sample, name: str, timing: Timing | None, series: Sequence[str]) -> bool:
    if sample.kind(name) not in (Kind.NUMBER, Kind.BLANK):
        return False
    plain = vocabulary.plain(name)
    dated = vocabulary.stem(name) in ("date", "datetime", "timestamp")
    if (
        dated
        or plain in (*vocabulary.TIME, *_CALENDAR, *_COUNTED_DAYS)
        or vocabulary.is_identifier(name)
    ):
        return False
    counter = plain in vocabulary.COUNTER or (plain == "column1" and sample.traits.named)
    if sample.is_whole(name) and (counter or vocabulary.is_code(name)):
        return False
    return not (semblance(sample, name, timing) or _describes(sample, name, timing, series))


def semblance(sample: Sample, name: str, timing: Timing | None) -> str | None:
    """What a column of numbers plainly is, if not readings."""
    if _holds_times(sample, name, timing):
        return "dates"
    if _numbers_rows(sample, name, timing):
        return "a row number"
    return "an id" if vocabulary.is_identifier(name) and sample.is_whole(name) else None


def _holds_times(sample: Sample, name: str, timing: Timing | None) -> bool:
    """A count of bytes may be as large as an epoch, but it does not keep beside its row's time."""
    named = vocabulary.speaks_of_time(name)
    if named and sample.time_share(name) > 0.5:
        return True
    cells = sample.examples(name)
    is_long = bool(cells) and all(re.match(r"\d{8}", cell) for cell in cells)
    is_years = bool(cells) and all(re.match(r"(?:1[89]|20)\d\d\.\d\d", cell) for cell in cells)
    if not timing:
        return resembles_times(sample, name) if is_long else holds_months(sample, name)
    if not (is_long or (is_years and (named or not sample.traits.named))):
        return False
    own = timing.roughly(sample)
    numbers = numbers_of(sample.cells[name].head(len(own)))
    other = times.parse(numbers, times.TimeFormat()).micros
    known = (own != NO_TIME) & (other != NO_TIME)
    moments = (numbers.to_numpy()[known] - 1970) * _YEAR if is_years else other[known]
    return bool(known.any() and (np.abs(moments - own[known]) < _NEAR).all())


def _numbers_rows(sample: Sample, name: str, timing: Timing | None) -> bool:
    is_first, plain = name == sample.columns[0], vocabulary.plain(name)
    named = plain in vocabulary.COUNTER or vocabulary.is_description(name)
    if not (is_first or named) or not sample.is_whole(name):
        return False
    numbers = text_of(sample.cells[name]).cast(pl.Int64, strict=False).drop_nulls()
    if numbers.is_empty() or not (numbers.diff() == 1).all():
        return False
    if is_first and plain in _ROW_NAMES and numbers[0] in (0, 1):
        return True
    counts_steps = numbers[0] in (0, 1) and vocabulary.last_word(name) in _STEPS
    return len(numbers) >= _PLAINLY_COUNTING and (named or counts_steps or timing is not None)


def _describes(sample: Sample, name: str, timing: Timing | None, series: Sequence[str]) -> bool:
    """Whether a column such as `site_no` or `latitude` says the same of a series in every row."""
    place = sample.columns.index
    leads = timing and timing.columns[0] in sample.cells and place(name) < place(timing.columns[0])
    digits = r"\d{7,}" if sample.traits.named else r"\d+"
    is_key = leads and all(re.fullmatch(digits, cell) for cell in sample.examples(name))
    if not (is_key or vocabulary.is_description(name)):
        return False
    padded = any(re.fullmatch(r"0\d{3,}", cell) for cell in sample.examples(name))
    if padded and vocabulary.is_description(name):
        return True
    labels = [label for label in sample.columns if label in series and label != name]
    cells = sample.cells.select(*labels, name).drop_nulls(name)
    count = cells.select(labels).n_unique() if labels else 1
    return cells.n_unique() == count and cells.height >= 2 * count
