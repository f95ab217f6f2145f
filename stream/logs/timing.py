"""Which columns say when a row was read, and how they join into one time."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl

from stream.logs import vocabulary
from stream.logs.cells import Kind
from stream.logs.errors import LogError, quoted
from stream.logs.sample import Sample, text_of
from stream.logs.table import column_of
from stream.messages.fields import Fields

NO_COLUMN = "none"
"""The value of `--time` that makes rows count as steps."""

_SERIAL_DAYS = 18_264, 73_051
"""A spreadsheet's numbers for the years 1950 to 2100."""
_SERIAL_1970 = 25_569
_MIDNIGHT = r"[ T]00:00(?::00(?:\.0+)?)?$"
_END_OF_RANGE = r"^(\d{1,2}:\d\d) ?(?:[-–]|to) ?\d{1,2}:\d\d$"
_CLOCK = re.compile(r"\d{1,2}([:.h])\d\d(?:\D.{0,24})?")


@dataclass(frozen=True)
class Timing:
    columns: tuple[str, ...]
    join: Callable[..., pl.Series] = lambda column: column
    remark: str = ""

    def of(self, cells: pl.DataFrame) -> pl.Series:
        """The rows' times as one column, for `times.parse`."""
        return self.join(*(column_of(cells, name) for name in self.columns))

    def __str__(self) -> str:
        return " + ".join(map(quoted, self.columns)) + self.remark


def find(sample: Sample, fields: Fields) -> Timing | None:
    """The table's time, or None if it has none and its rows count as steps."""
    if fields.time is not None:
        return _named(sample, fields.time, fields)
    taken = {name for asked in (*fields.value, *fields.series) for name in sample.matches(asked)}
    free = [name for name in sample.columns if name not in taken and sample.filled(name)]
    dated = [name for name in sorted(free, key=_unlikeliness) if _holds_dates(sample, name)]
    whole = [name for name in dated if _part(name) != "year" or sample.kind(name) is Kind.TIME]
    if whole:
        return _completed(sample, whole[0], free, fields)
    counted = [name for name in free if _counts_time(sample, name)]
    if parts := _from_parts(sample, free):
        return parts
    if dated or counted:
        return _completed(sample, (dated or counted)[0], free, fields)
    _refuse_unread_time(sample, free)
    return None


def _named(sample: Sample, asked: str, fields: Fields) -> Timing | None:
    if not sample.matches(asked) and asked.lower() == NO_COLUMN:
        return None
    several = re.split(r"\s*[,+]\s*", asked) if not sample.matches(asked) else [asked]
    names = [sample.column(name, "--time") for name in several]
    free = [name for name in sample.columns if name not in (*fields.value, *fields.series)]
    if _part(names[0]) == "year" or len(names) > 2:
        parts = _from_parts(sample, names if len(names) > 1 else free)
        if parts or len(names) > 2:
            return parts or Timing(tuple(names), _spaced)
    if len(names) == 2:
        return _with_clock(sample, *names)
    if _holds_clocks(sample, names[0]):
        dates = [name for name in free if _holds_dates(sample, name)]
        if dates:
            return _with_clock(sample, dates[0], names[0])
        _refuse_unread_time(sample, names)
    return _completed(sample, names[0], free, fields)


def _unlikeliness(name: str) -> tuple[int, bool]:
    stem = vocabulary.stem(name)
    local = "local" in name.lower() or bool(re.search(r"(?i)\b(end|until|stop|to)\b", name))
    if stem in vocabulary.TIME:
        return vocabulary.TIME.index(stem) - len(vocabulary.TIME), local
    return (0 if vocabulary.speaks_of_time(name) or stem.startswith("column") else 1), local


def _holds_dates(sample: Sample, name: str) -> bool:
    if sample.kind(name) is not Kind.NUMBER:
        return not _holds_clocks(sample, name) and sample.time_share(name) >= 0.5
    # Many counters are as large as an epoch, so one must also be named or placed like a time.
    placed = name == sample.columns[0] and sample.is_ordered(name)
    alone = not any(sample.kind(other) is Kind.NUMBER for other in sample.columns if other != name)
    if not (vocabulary.speaks_of_time(name) or (placed and not alone)):
        return False
    return sample.time_share(name) >= 0.5


def _counts_time(sample: Sample, name: str) -> bool:
    """Whether a column of small numbers is the time, such as the seconds since a start."""
    stem, others = vocabulary.stem(name), set(sample.columns) - {name}
    if sample.kind(name) is not Kind.NUMBER or not others:
        return False
    elapsed = name == sample.columns[0] and vocabulary.speaks_of_time(name)
    return stem in vocabulary.TIME or (elapsed and sample.is_ordered(name))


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
    if _part(name) == "year" and (parts := _from_parts(sample, [name, *others])):
        return parts
    dates = [re.sub(_MIDNIGHT, "", cell) for cell in sample.examples(name)]
    if any(":" in cell for cell in dates):
        return Timing((name,))
    clock = _clock_for(sample, name, others)
    return _with_clock(sample, name, clock) if clock else Timing((name,))


def _clock_for(sample: Sample, date: str, others: Sequence[str]) -> str | None:
    place = sample.columns.index(date)
    repeats = sample.cells[date].n_unique() < sample.cells.height
    for name in sorted(others, key=lambda name: abs(sample.columns.index(name) - place - 0.1)):
        stem = vocabulary.stem(name)
        named = stem in (*vocabulary.CLOCK, *vocabulary.TIME, "uhrzeit")
        if _holds_clocks(sample, name):
            beside = abs(sample.columns.index(name) - place) == 1
            likely = vocabulary.speaks_of_time(name) or stem.startswith("column")
            if named or repeats or (beside and likely):
                return name
        elif named and all(re.fullmatch(r"\d{1,6}", cell) for cell in sample.examples(name)):
            if repeats or stem in vocabulary.CLOCK:
                return name
    return None


def _with_clock(sample: Sample, date: str, clock: str) -> Timing:
    if sample.kind(date) is Kind.CLOCK:
        date, clock = clock, date
    digits = max((len(cell) for cell in sample.examples(clock) if cell.isdecimal()), default=0)

    def join(dates: pl.Series, clocks: pl.Series) -> pl.Series:
        return _spaced(text_of(dates).str.replace(_MIDNIGHT, ""), _clock_text(clocks, digits))

    return Timing((date, clock), join)


def _clock_text(clocks: pl.Series, digits: int) -> pl.Series:
    """Times of day with colons, also from a range or from bare digits: 9, 930 or 93000."""
    text = text_of(clocks)
    if digits:
        padded = text.str.zfill(digits + digits % 2).str.pad_end(6, "0")
        return padded.str.replace(r"^(\d\d)(\d\d)(\d\d)$", "$1:$2:$3")
    text = text.str.replace(_END_OF_RANGE, "$1")
    return text.str.replace(r"^(\d{1,2})\.(\d\d)$", "$1:$2")


def _spaced(*columns: pl.Series) -> pl.Series:
    return pl.select(pl.concat_str(map(pl.lit, map(text_of, columns)), separator=" ")).to_series()


def _is_serial(sample: Sample, name: str) -> bool:
    numbers = _numbers(pl.Series(sample.examples(name), dtype=pl.String))
    seconds = re.search(r"(?i)[(\[_ ](m?s|secs?|seconds)\b|elapsed", name)
    return not seconds and 2 * numbers.is_between(*_SERIAL_DAYS).sum() > len(numbers)


def _serial(sample: Sample, name: str, others: Sequence[str]) -> Timing:
    def join(days: pl.Series, clocks: pl.Series | None = None) -> pl.Series:
        # Exports round the fraction of a day, so it is good to about a second.
        seconds = ((_numbers(days) - _SERIAL_1970) * 86_400).round().cast(pl.Int64, strict=False)
        moments = (seconds.clip(-(10**12), 10**12) * 10**6).cast(pl.Datetime("us"))
        return moments if clocks is None else _spaced(moments.dt.date(), clocks)

    clock = _clock_for(sample, name, others)
    return Timing((name, clock) if clock else (name,), join, " as a spreadsheet's day numbers")


def _numbers(column: pl.Series) -> pl.Series:
    return text_of(column).str.replace(",", ".").cast(pl.Float64, strict=False)


def _part(name: str) -> str | None:
    plain = vocabulary.plain(name)
    return next((part for part, words in vocabulary.PARTS.items() if plain in words), None)


def _from_parts(sample: Sample, names: Sequence[str]) -> Timing | None:
    """A time from columns such as year, month and day. Each part needs the one above it."""
    parts: dict[str, str] = {}
    for name in names:
        part = _part(name)
        if part == "month" and part in parts and "hour" in parts:
            part = "minute"
        if vocabulary.plain(name) == "min" and "hour" in parts:
            part = "minute"
        if part and (sample.kind(name) is Kind.NUMBER or part in ("month", "quarter")):
            parts.setdefault(part, name)
    dates = (["month", "day"], ["day of year"], ["month"], ["quarter"], ["week"], [])
    used = ["year", *next(date for date in dates if all(part in parts for part in date))]
    if "year" not in parts or (len(used) == 1 and len(sample.columns) == 1):
        return None
    if len(used) == 1:
        return Timing((parts["year"],), lambda year: _assembled({"year": year}))
    if used[-1] in ("day", "day of year"):
        for part in ("hour", "minute", "second"):
            if part not in parts:
                break
            used.append(part)
    columns = [parts[part] for part in used]
    timing = Timing(tuple(columns), lambda *given: _assembled(dict(zip(used, given, strict=True))))
    clock = next((name for name in names if _holds_clocks(sample, name)), None)
    if clock and used[-1] in ("day", "day of year"):
        return Timing((*columns, clock), lambda *c: _spaced(timing.join(*c[:-1]).dt.date(), c[-1]))
    return timing


def _assembled(parts: dict[str, pl.Series]) -> pl.Series:
    def whole(part: str, low: int, high: int) -> pl.Expr:
        if part not in parts:
            return pl.lit(low)
        text = text_of(parts[part]).str.to_lowercase().str.strip_prefix("q")
        if part == "month":
            text = text.str.slice(0, 3).replace(vocabulary.MONTHS).str.strip_suffix(".")
        number = pl.lit(_numbers(text))
        return pl.when(number.is_between(low, high) & (number % 1 == 0)).then(number).cast(int)

    year = whole("year", 0, 9999)
    year += pl.when(year < 69).then(2000).when(year < 100).then(1900).otherwise(0)
    if "week" in parts:
        date = pl.format("{}-{}-1", year, whole("week", 1, 53)).str.to_date(
            "%G-%V-%u", strict=False
        )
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


def _refuse_unread_time(sample: Sample, names: Sequence[str]) -> None:
    """Counting rows as steps would be a misreading where some column is meant as the time."""
    for name in names:
        kind = sample.kind(name)
        meant = vocabulary.stem(name) in vocabulary.TIME and kind is Kind.WORD
        if meant or kind in (Kind.TIME, Kind.CLOCK):
            fault = "has no date" if kind is Kind.CLOCK else "is not a time that can be read"
            raise LogError(
                f"{sample.where}, column {quoted(name)}: {quoted(sample.examples(name)[0])} "
                f"{fault}; name the time with --time, or pass --time none to count rows as steps"
            )
