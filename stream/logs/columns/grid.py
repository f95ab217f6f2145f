"""Tables whose column names are times, such as a row for each day and a column for each hour."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stream.engine.batch import NO_TIME
from stream.logs import vocabulary
from stream.logs.columns.sample import Sample
from stream.logs.columns.time_parts import Timing
from stream.logs.errors import LogError, quoted
from stream.logs.tables.cells import Kind, kind_of
from stream.messages import spellings, times
from stream.messages.fields import Fields
from stream.models.core.duration import DAY, HOUR, MINUTE

OF_DATES = "date"
_FEWEST_DATES, _FEWEST_CLOCKS, _FEWEST_MONTHS = 3, 4, 6
"""So many columns that are named as times make a grid."""
_REPEATED_CLOCKS = 4
"""The quarters of the hour that comes twice when clocks go back."""
_CLOCK = re.compile(
    r"(?:[^\W\d]{1,8}[ _])?(\d{1,2}):([0-5]\d)(?::00)? ?(?:([ap])m)?"
    r"(?: ?(?:[-–]|to) ?\d{1,2}:\d\d.{0,6})?(?: \(\w+\))?",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"(h|he|hr|hh|hour|p|period|d|day|m|month|w|week)?_? ?(\d{1,5})", re.I)
_CALENDAR_COUNTS = (12, 24, 25, 31, 48, 50, 52, 53, 96, 100)
"""How many months, days or weeks a longer period has, or parts a day of 24 or 25 hours."""
_PARTS_OF_A_DAY = (24, 48, 96, 288)
_WORD = re.compile(r"[^\W\d]{3,10}\.?")


@dataclass(frozen=True)
class Grid:
    """How far each column's time lies after its row's, in microseconds or else in months."""

    offsets: Mapping[str, int]
    kind: str
    in_months: bool = False

    def times(self, rows: NDArray[np.int64]) -> NDArray[np.int64]:
        """The time of each cell."""
        offsets: NDArray[np.int64] = np.array(list(self.offsets.values()))
        if not self.in_months:
            return rows[:, None] + offsets
        months = rows.view("datetime64[us]").astype("datetime64[M]")[:, None] + offsets
        return np.asarray(months.astype("datetime64[us]"), np.int64)

    def __str__(self) -> str:
        return f"a column for each {self.kind}"


def of_dates(sample: Sample, fields: Fields, fewest: int = _FEWEST_DATES) -> Grid | None:
    """The grid of a table with a row for each series and a column for each date or year."""
    names = [name for name in sample.columns if kind_of(name) is Kind.TIME or _is_year(name)]
    if len(names) < fewest or any(sample.kind(name) is Kind.TIME for name in sample.columns):
        return None
    if all(map(_is_year, names)) and len(set(np.diff(list(map(int, names))))) > 1:
        return None
    first = sample.columns[0]
    months = all(_month(cell) for cell in sample.examples(first))
    if months or sample.kind(first) is Kind.CLOCK or _names_a_time(sample, first):
        raise _refusal(sample, f"its times are split between {quoted(first)} and the column names")
    survey, headings = times.TimeSurvey(fields), pl.Series(names)
    survey.add(headings)
    try:
        micros = times.parse(headings, survey.format()).micros
    except times.AmbiguousError as error:
        raise LogError(f"{sample.where}, header: {error}") from None
    if (micros == NO_TIME).any():
        raise _refusal(sample, f"{quoted(names[micros.argmin()])} is not a time like the others")
    return Grid(dict(zip(names, micros.tolist(), strict=True)), OF_DATES)


def within(sample: Sample, timing: Timing | None) -> Grid | None:
    """The grid of a table whose columns divide the day or the year of each row."""
    clocks = {name: _clock(m) for name in sample.columns if (m := _CLOCK.fullmatch(name))}
    months = {name: month - 1 for name in sample.columns if (month := _month(name))}
    if len(clocks) >= _FEWEST_CLOCKS:
        if timing is None or len(set(clocks.values())) < len(clocks) - _REPEATED_CLOCKS:
            raise _refusal(sample, "its columns are times of day, but not of one date each")
        return Grid(clocks, "time of day")
    if len(set(months.values())) >= _FEWEST_MONTHS:
        if not _is_yearly(sample, timing) or len(set(months.values())) < len(months):
            raise _refusal(sample, "its columns are months, but not of one year each")
        return Grid(months, "month", in_months=True)
    by_year = timing and len(timing.columns) == 1 and _is_yearly(sample, timing)
    quarters = {n: 3 * int(n[1]) - 3 for n in sample.columns if re.fullmatch("[Qq][1-4]", n)}
    if len(set(quarters.values())) == len(quarters) == 4 and by_year:
        return Grid(quarters, "quarter", in_months=True)
    _refuse_numbered(sample, timing)
    _refuse_day_rows(sample, timing)
    return None


def years(sample: Sample) -> Timing | None:
    """A first column of years, under any name, beside columns of months."""
    first, months = sample.columns[0], sum(bool(_month(name)) for name in sample.columns)
    cells = sample.examples(first)
    is_yearly = months >= _FEWEST_MONTHS - 1 and cells and _is_year(cells[0])
    return Timing({first: "time"}) if is_yearly else None


def _refuse_numbered(sample: Sample, timing: Timing | None) -> None:
    """Columns 1 to 24 may be hours that begin or that end there, or two dozen sensors."""
    numbered = [match for name in sample.columns if (match := _NUMBERED.fullmatch(name))]
    counting = [int(match[2]) for match in numbered]
    if len(counting) < min(_CALENDAR_COUNTS) or counting[0] > 1 or set(np.diff(counting)) != {1}:
        return
    if timing is None:
        is_grid = (numbered[0][1] or "").lower() in ("d", "day", "w", "week", "month", "hour", "he")
    else:
        is_grid = len(counting) in _CALENDAR_COUNTS and not _has_clock(sample, timing)
    if is_grid:
        span = f"{quoted(numbered[0][0])} to {quoted(numbered[-1][0])}"
        raise _refusal(sample, f"columns {span} may be steps of time or separate series")


def _refuse_day_rows(sample: Sample, timing: Timing | None) -> None:
    """With no header, 48 numbers after a date are more likely its half hours than 48 sensors."""
    if sample.traits.named or not timing or len(timing.columns) > 1:
        return
    after = sample.columns[sample.columns.index(timing.columns[0]) + 1 :]
    run = len(list(itertools.takewhile(lambda name: sample.kind(name) is Kind.NUMBER, after)))
    if run in _PARTS_OF_A_DAY and not (timing.roughly(sample) % DAY).any():
        raise _refusal(sample, f"the {run} numbers after each date may be the parts of its day")


def _is_yearly(sample: Sample, timing: Timing | None) -> bool:
    return timing is not None and all(map(_is_year, sample.examples(timing.columns[0])[:1]))


def _has_clock(sample: Sample, timing: Timing) -> bool:
    cells = sample.examples(timing.columns[-1])
    return any(re.search(r"(?<![:\d+-])(?!00:00)\d\d?:\d\d", cell) for cell in cells)


def _names_a_time(sample: Sample, name: str) -> bool:
    """Whether a column is a part of the time. One such as `geo\\time` only mentions the header."""
    return vocabulary.speaks_of_time(name) and not ("\\" in name and sample.kind(name) is Kind.WORD)


def _refusal(sample: Sample, cause: str) -> LogError:
    return LogError(
        f"{sample.where}: looks like a grid, and {cause}; save it with a row for each reading, "
        "or pass --value '*' to read each column as a series"
    )


def _clock(match: re.Match[str]) -> int:
    hour = int(match[1]) % 12 + 12 * (match[3].lower() == "p") if match[3] else int(match[1])
    return hour * HOUR + int(match[2]) * MINUTE


def _month(name: str) -> int | None:
    # Asking `layout_of` about any other name would make it compile every spelling of a date.
    is_likely = _WORD.fullmatch(name) and spellings.month_named(name.lower().rstrip("."))
    layout = spellings.layout_of(f"{name} 0000".encode()) if is_likely else None
    return layout.month if layout else None


def _is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(1[5-9]|2[01])[0-9]{2}", text))
