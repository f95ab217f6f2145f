"""Which columns say when a row was read."""

import itertools
import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from stream.logs import vocabulary
from stream.logs.columns import calendar_columns, time_parts
from stream.logs.columns.calendar_columns import part_named
from stream.logs.columns.sample import BRACKETS, Sample, numbers_of
from stream.logs.columns.time_parts import ROUGH_ROWS, Timing
from stream.logs.errors import LogError, quoted
from stream.logs.tables.cells import Kind
from stream.logs.tables.table import is_unnamed
from stream.messages import times
from stream.messages.fields import Fields

NO_COLUMN = "none"
"""The value of `--time` that makes rows count as steps, and of `--series` that names none."""

_MOSTLY = 0.6
_DAY_MINUTES, _LONG_DAY_MINUTES = 24 * 60, 25 * 60
"""The day on which clocks go back has an hour more."""
_SERIAL_DAYS = 18_264, 73_051
_RECENT_SERIAL_DAYS = 34_700, 54_789
"""A spreadsheet's numbers for the years 1950 to 2100, and 1995 to 2050."""
_DATED = re.compile(r"(?<![^\W_])(?:19|20)\d\d\D\d\d?\D\d|\d\d:\d\d|^(?:19|20)\d\d[A-Z]{1,2}\d\d?$")
_DIGITS = re.compile(rf"(\d{{1,6}}){time_parts.AFTER_DIGITS}?")
_CLOCK = re.compile(r"\d{1,2}([:.h])(?:\d\d|\d(?=:))(?:\D.{0,24})?")


def find(sample: Sample, fields: Fields) -> Timing | None:
    """The table's time, or None if it has none and its rows count as steps."""
    if fields.time is not None:
        return _named(sample, fields.time, fields)
    flags = (asked for asked in (*fields.value, *fields.series) if "*" not in asked)
    taken = {name for asked in flags for name in sample.matches(asked)}
    free = [name for name in sample.columns if name not in taken and sample.filled(name)]
    dated = [name for name in sorted(free, key=_unlikeliness) if _holds_dates(sample, name)]
    whole = [name for name in dated if part_named(name) != "year" or sample.kind(name) is Kind.TIME]
    if whole:
        _refuse_paired_times(sample, whole)
        return _completed(sample, whole[0], free, fields)
    counted = [name for name in free if _counts_time(sample, name)]
    parts = _from_parts(sample, free)
    if parts and not calendar_columns.holds_decimal_years(sample, parts.columns[0]):
        return parts
    if found := dated or counted or (parts.columns if parts else ()):
        return _completed(sample, found[0], free, fields)
    _refuse_unread_time(sample, free)
    return None


def resembles_times(sample: Sample, name: str) -> bool:
    """Whether numbers under any name are years, months, compact dates, or even epochs."""
    numbers = numbers_of(sample.cells[name].head(ROUGH_ROWS)).drop_nulls()
    steps = np.diff(numbers.unique().sort().to_numpy())
    if calendar_columns.holds_months(sample, name):
        return True
    if len(numbers) < 3 or not sample.is_whole(name):
        return False
    if calendar_columns.holds_years(sample, name):
        yearly = len(steps) > 1 and (steps == 1).all()
        placed = name == sample.columns[0] and sample.is_ordered(name) and (steps == 1).all()
        has_parts = placed and len(calendar_columns.after_year(sample, name, sample.columns)) > 1
        return bool(placed and (yearly or has_parts))
    if len(steps) < 1 or sample.time_share(name) < 1:
        return False
    is_compact = times.parse(numbers, times.TimeFormat()).local.all()
    shows_step = len(steps) > 1 or numbers.is_duplicated().all()
    return bool(is_compact or (shows_step and np.mean(steps == np.median(steps)) > _MOSTLY))


def _named(sample: Sample, asked: str, fields: Fields) -> Timing | None:
    """The time as `--time` names it: one column, or several with `,` or `+` between them."""
    if not sample.matches(asked) and asked.lower() == NO_COLUMN:
        return None
    several = re.split(r"\s*[,+]\s*", asked) if not sample.matches(asked) else [asked]
    names = [sample.column(name, "--time") for name in several]
    free = [name for name in sample.columns if name not in (*fields.value, *fields.series)]
    by_place = calendar_columns.in_order(sample, names) if len(names) > 1 else {}
    if len(by_place) == len(names) and not all(map(part_named, names)):
        return Timing(by_place)
    if part_named(names[0]) == "year" or len(names) > 2:
        parts = _from_parts(sample, names if len(names) > 1 else free)
        if parts and not set(names) <= set(parts.columns):
            parts = None
        if parts or len(names) > 2:
            return parts or Timing(dict.fromkeys(names, "text"))
    if len(names) == 2:
        return _with_clock(sample, *names)
    if _holds_clocks(sample, names[0]):
        dates = [name for name in free if _holds_dates(sample, name)]
        if dates:
            return _with_clock(sample, dates[0], names[0])
        _refuse_unread_time(sample, names)
    return _completed(sample, names[0], free, fields)


def _unlikeliness(name: str) -> tuple[int, bool]:
    """Sorts the likeliest name of a time first. A local time or an end comes after its like."""
    stem = vocabulary.stem(name)
    local = "local" in name.lower() or bool(re.search(r"(?i)\b(end|until|stop|to)\b", name))
    if stem in vocabulary.TIME:
        return vocabulary.TIME.index(stem) - len(vocabulary.TIME), local
    return (0 if vocabulary.speaks_of_time(name) or is_unnamed(name) else 1), local


def _holds_dates(sample: Sample, name: str) -> bool:
    named = vocabulary.stem(name) in vocabulary.TIME
    if sample.kind(name) is not Kind.NUMBER:
        if _holds_clocks(sample, name):
            return False
        share = sample.time_share(name)
        return share >= 0.5 or (named and (share > 0 or sample.live))
    # Many counters are as large as an epoch, so one must also be named or placed like a time.
    if not vocabulary.speaks_of_time(name):
        numbers = sum(sample.kind(other) is Kind.NUMBER for other in sample.columns)
        dated = any(sample.kind(other) is Kind.TIME for other in sample.columns)
        placed = name == sample.columns[0] or is_unnamed(name)
        if dated or numbers < 2 or not placed or not sample.is_ordered(name):
            return False
    return sample.time_share(name) >= 0.5


def _counts_time(sample: Sample, name: str) -> bool:
    """Whether a column of small numbers is the time, such as the seconds since a start."""
    stem, others = vocabulary.stem(name), set(sample.columns) - {name}
    if sample.kind(name) is not Kind.NUMBER or not others:
        return False
    likely = vocabulary.speaks_of_time(name) or (name == "column 1" and _is_serial(sample, name))
    leads = name == sample.columns[0] and likely
    return stem in vocabulary.TIME or (leads and sample.is_ordered(name))


def _holds_clocks(sample: Sample, name: str) -> bool:
    cells = sample.examples(name)
    matches = [match for cell in cells if (match := _CLOCK.fullmatch(cell))]
    if 2 * len(matches) <= len(cells):
        return False
    # 18.00.00 and 18.00 are also a date and a number.
    stem = vocabulary.stem(name)
    named = stem in ("time", "zeit", "uhrzeit", "tijd", "heure", "tid", *vocabulary.CLOCK)
    dotted = named and all(re.fullmatch(r"[012]?\d(\.[0-5]\d){1,2}", m[0]) for m in matches)
    others = any(sample.kind(other) is Kind.TIME for other in sample.columns if other != name)
    return matches[0][1] != "." or (dotted and others)


def _completed(sample: Sample, name: str, free: Sequence[str], fields: Fields) -> Timing:
    """The time in this column, with the time of day from another if it has only dates."""
    others = [other for other in free if other != name and sample.filled(other)]
    if _is_serial(sample, name) and not fields.time_unit:
        return _serial(sample, name, others)
    if calendar_columns.holds_decimal_years(sample, name):
        return Timing({name: "decimal year"})
    if part_named(name) == "year" and (parts := _from_parts(sample, [name, *others])):
        return parts
    if len(by_place := calendar_columns.after_year(sample, name, others)) > 1:
        return Timing(by_place)
    dates = [re.sub(time_parts.MIDNIGHT, "", cell) for cell in sample.examples(name)]
    if not any(":" in cell for cell in dates) and (clock := _clock_for(sample, name, others)):
        return _with_clock(sample, name, clock)
    bracketed = any(cell != cell.strip(BRACKETS) for cell in dates)
    return Timing({name: "bracketed" if bracketed else "time"})


def _clock_for(sample: Sample, date: str, others: Sequence[str]) -> str | None:
    """The column with the time of day for these dates: the nearest, and of two the later."""
    place = sample.columns.index(date)
    repeats = sample.cells[date].n_unique() < sample.cells.height
    for name in sorted(others, key=lambda name: abs(sample.columns.index(name) - place - 0.1)):
        stem = vocabulary.stem(name).removesuffix("utc")
        named = stem in (*vocabulary.CLOCK, *vocabulary.TIME, "uhrzeit")
        # `Hours` is more often an amount, unless it holds ranges.
        named |= stem == "hours" and not any(map(str.isdecimal, sample.examples(name)))
        if _holds_clocks(sample, name):
            beside = abs(sample.columns.index(name) - place) == 1
            likely = vocabulary.speaks_of_time(name) or is_unnamed(name)
            if named or repeats or (beside and likely):
                return name
        elif (repeats or len(others) > 1) and named and _holds_digits(sample, name):
            return name
        if repeats and (_period(sample, name) or _is_padded_clock(sample, name, place)):
            return name
    return None


def _period(sample: Sample, name: str) -> str | None:
    """The part, if a column such as `Settlement Period` numbers the parts of a day from 1."""
    if vocabulary.last_word(name) not in vocabulary.PERIOD or not _holds_digits(sample, name):
        return None
    numbers = numbers_of(sample.cells[name]).drop_nulls().to_numpy()
    if not len(numbers) or numbers.min() != 1:
        return None
    for part, minutes in time_parts.PERIODS.items():
        if numbers.max() in (_DAY_MINUTES // minutes, _LONG_DAY_MINUTES // minutes):
            return part
    return None


def _is_padded_clock(sample: Sample, name: str, date_place: int) -> bool:
    """Whether a column without a name, right after the date, has times such as 0005."""
    cells = sample.examples(name)
    placed = not sample.traits.named and sample.columns.index(name) == date_place + 1
    valid = all(re.fullmatch(r"(?:[01]\d|2[0-4])(?:[0-5]\d){1,2}", cell) for cell in cells)
    return placed and valid and any(cell.startswith("0") for cell in cells)


def _holds_digits(sample: Sample, name: str) -> bool:
    return all(map(_DIGITS.fullmatch, sample.examples(name)))


def _with_clock(sample: Sample, date: str, clock: str) -> Timing:
    if sample.kind(date) is Kind.CLOCK:
        date, clock = clock, date
    if date == clock:
        return Timing({date: "time"})
    return Timing({date: "time", clock: _clock_part(sample, clock)})


def _clock_part(sample: Sample, name: str) -> str:
    matches = map(_DIGITS.fullmatch, sample.examples(name))
    digits = max((len(match[1]) for match in matches if match), default=0)
    return _period(sample, name) or time_parts.CLOCKS[(digits + 1) // 2]


def _is_serial(sample: Sample, name: str) -> bool:
    """Whether numbers are days as a spreadsheet counts them, and not seconds since a start."""
    numbers = numbers_of(pl.Series(sample.examples(name), dtype=pl.String)).drop_nulls()
    if re.search(r"(?i)[(\[_ ](m?s|secs?|seconds)\b|elapsed", name) or numbers.is_empty():
        return False
    days = _SERIAL_DAYS if re.search("(?i)dat|day", name) else _RECENT_SERIAL_DAYS
    return numbers.is_between(*days).all()


def _serial(sample: Sample, name: str, others: Sequence[str]) -> Timing:
    if clock := _clock_for(sample, name, others):
        return Timing({name: "serial", clock: _clock_part(sample, clock)})
    return Timing({name: "serial"})


def _from_parts(sample: Sample, names: Sequence[str]) -> Timing | None:
    parts = calendar_columns.by_name(sample, names) or calendar_columns.by_content(sample, names)
    clock = next((name for name in names if _holds_clocks(sample, name)), None)
    if clock and list(parts.values())[-1:] in (["day"], ["day of year"]):
        parts[clock] = "clock"
    return Timing(parts) if parts else None


def _refuse_unread_time(sample: Sample, names: Sequence[str]) -> None:
    """Counting rows as steps would be a misreading where some column is meant as the time."""
    for name in names:
        kind = sample.kind(name)
        cells = sample.examples(name)
        dated = all(_DATED.search(cell) for cell in cells)
        numbered = len(set(cells)) > 2 and all(cell[0].isdecimal() for cell in cells)
        named = vocabulary.speaks_of_time(name) and numbered
        meant = kind is Kind.WORD and (dated or named or vocabulary.stem(name) in vocabulary.TIME)
        if meant or kind in (Kind.TIME, Kind.CLOCK):
            fault = "has no date" if kind is Kind.CLOCK else "is not a time that can be read"
            raise LogError(
                f"{sample.where}, column {quoted(name)}: {quoted(sample.examples(name)[0])} "
                f"{fault}; name the time with --time, or pass --time none to count rows as steps"
            )


def _refuse_paired_times(sample: Sample, dated: Sequence[str]) -> None:
    """In a table of pairs such as time, a, time, b, one time must not serve every value."""
    after = dict(itertools.pairwise(sample.columns))
    paired = [n for n in dated if n in after and sample.kind(after[n]) is Kind.NUMBER]
    paired = [name for name in paired if after[name] not in dated]
    for first, other in itertools.pairwise(paired):
        beside = after.get(after[first]) == other and vocabulary.speaks_of_time(other)
        if beside and sample.examples(first) != sample.examples(other):
            raise LogError(
                f"{sample.where}: {quoted(first)} and {quoted(other)} are different times, each "
                "beside its own values; name one pair with --time and --value"
            )
