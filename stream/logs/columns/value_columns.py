"""Which columns hold readings, and not row numbers, codes or times; their names and units."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import polars as pl

from stream.engine.batch import NO_TIME
from stream.logs import vocabulary
from stream.logs.columns.calendar_columns import holds_months
from stream.logs.columns.sample import Sample, numbers_of, text_of
from stream.logs.columns.time_columns import resembles_times
from stream.logs.columns.time_parts import Timing
from stream.logs.errors import LogError, listed, quoted
from stream.logs.tables.cells import FOOTNOTE, Kind
from stream.logs.tables.table import is_unnamed
from stream.messages import times
from stream.messages.fields import Fields
from stream.models.core.duration import DAY, MEAN_MONTH

VALUE = "value"
_LONG_VALUES = "metricvalue", "varvalue", "tagvalue", "obsvalue", "datavalue"
_UNIT = re.compile(r"[-+]?[\d.,]*\d(\s?(?:°\w?|%[Rr][Hh]|[^\W\d][\w/²³]{0,5}))")
_CALENDAR = "year", "month", "day", "hour", "minute", "week", "weekday", "quarter"
_COUNTED_DAYS = "dayofweek", "dayofmonth", "dayofyear", "weekofyear"
_ROW_NAMES = "column1", "x", "i", "n", "step"
_STEPS = *_CALENDAR, "step", "sample", "scan", "cycle", "iteration", "frame", "tick"
_PLAINLY_COUNTING = 5
"""So many rows that count up by one, ahead of the time, are numbered."""
_NEAR = 32 * DAY
"""A number that, read as a time, is always this near to its row's time is one."""
_YEAR = 12 * MEAN_MONTH


def is_measure(sample: Sample, name: str, timing: Timing | None, series: Sequence[str]) -> bool:
    if sample.kind(name) not in (Kind.NUMBER, Kind.BLANK):
        return False
    plain = vocabulary.plain(name)
    dated = vocabulary.stem(name) in ("date", "datetime", "timestamp")
    of_calendar = plain in (*vocabulary.TIME, *_CALENDAR, *_COUNTED_DAYS)
    if dated or of_calendar or vocabulary.is_identifier(name):
        return False
    counter = plain in vocabulary.COUNTER or (plain == "column1" and sample.traits.named)
    if sample.is_whole(name) and (counter or vocabulary.is_code(name)):
        return False
    return not (semblance(sample, name, timing) or _describes(sample, name, timing, series))


def may_fill(name: str) -> bool:
    """Whether a column that is empty today may have readings on another day."""
    return not (is_unnamed(name) or vocabulary.is_remark(name))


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


def asked(sample: Sample, fields: Fields, taken: set[str]) -> dict[str, str]:
    """The columns that `--value` names. A series is named as the flag spells it."""
    values: dict[str, str] = {}
    for flag in fields.value:
        found = sample.matches(flag)
        if "*" in flag and flag not in found:
            wanted = [name for name in found if sample.kind(name) in (Kind.NUMBER, Kind.BLANK)]
            values |= {name: field_name(name) for name in wanted if name not in taken}
        elif found:
            name = sample.column(flag, "--value")
            values[name] = field_name(
                name if flag.isdecimal() else flag, alone=not fields.value[1:]
            )
        if not found and not sample.traits.sparse:
            raise sample.no_column(flag, "--value")
    features = sample.features.values()
    return {name: label for name, label in values.items() if name not in features} or values


def likely_features(values: Iterable[str]) -> list[str]:
    """The columns that are named like causes of another one, as the price is of sales."""
    words = {name: vocabulary.words(name) for name in values}
    causes = [name for name in words if words[name] & vocabulary.CAUSES]
    effects = [name for name in words if words[name] & vocabulary.EFFECTS and name not in causes]
    return causes if effects else []


def by_name(sample: Sample, free: Sequence[str]) -> dict[str, str]:
    """The column that a well-known layout keeps its values in. Other numbers are no readings."""
    plain = {vocabulary.plain(name): name for name in reversed(sample.columns)}
    names = [VALUE, *["y"] * ("ds" in plain), *["state"] * ("entityid" in plain), *_LONG_VALUES]
    for name in names:
        if plain.get(name) in free:
            return {plain[name]: plain[name] if name in _LONG_VALUES else VALUE}
    return {}


def field_name(name: str, *, alone: bool = False) -> str:
    """The name that a column gives its series."""
    unnamed = alone and re.fullmatch(r"column \d+|0", name)
    return VALUE if unnamed or name.lower() == VALUE else name


def units(sample: Sample, values: Iterable[str], before: Mapping[str, str]) -> dict[str, str]:
    """The unit after the numbers of each column that has one, now or `before`."""
    found = {n: _unit(sample, n, before.get(n)) for n in sample.among(values)}
    return {name: unit for name, unit in found.items() if unit}


def _unit(sample: Sample, name: str, before: str | None) -> str | None:
    """The one unit in a column's cells. With two, such as MiB and GiB, neither can be dropped."""
    cells = sample.examples(name)
    matches = (_UNIT.fullmatch(cell) for cell in cells if not re.search(FOOTNOTE, cell))
    units = Counter(m[1] for m in matches if m and not re.fullmatch(r"[eE]\d+", m[1]))
    if 2 * units.total() <= len(cells):
        return before
    units.update(filter(None, [before]))
    if len(units) > 1:
        raise LogError(
            f"{sample.where}, column {quoted(name)}: its numbers are in several units "
            f"({listed([unit.strip() for unit in units])}); export them unformatted"
        )
    return next(iter(units))
