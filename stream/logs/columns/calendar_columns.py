"""Columns that each hold one part of the calendar, such as the year, the month and the day."""

import re
from collections.abc import Sequence
from functools import partial

from stream.logs import vocabulary
from stream.logs.columns.sample import Sample, numbers_of
from stream.logs.tables.cells import Kind
from stream.logs.tables.table import is_unnamed
from stream.logs.vocabulary import YEAR

Parts = dict[str, str]
"""Each column, and the part that it holds."""

_DATES: Sequence[list[str]] = (
    ["month", "day"],
    ["day of year"],
    ["month"],
    ["quarter"],
    ["week"],
    [],
)
"""What may follow the year to make a date, the finest first."""
_ROWS = 5000
_CLOCK = "hour", "minute", "second"
_YYYYMM = 170_001, 209_913
_TO_NEXT_MONTH = [1.0, 88.0, 89.0]
"""As from 202403 to 202404, and to 202501 from a 13th month or from December."""
_MOSTLY = 0.6
_CELLS = {
    "year": YEAR,
    "month": rf"m?(?:0?[1-9]|1[0-2])|m13|(?:{'|'.join(vocabulary.MONTHS)})[^\W\d]*\.?",
    "day": r"0?[1-9]|[12]\d|3[01]",
    "hour": r"[01]?\d|2[0-4]",
    "minute": r"[0-5]?\d",
    "second": r"[0-5]?\d",
}


def part_named(name: str) -> str | None:
    plain = vocabulary.plain(name)
    return next((part for part, words in vocabulary.PARTS.items() if plain in words), None)


def by_name(sample: Sample, names: Sequence[str]) -> Parts:
    """The parts that these columns are named as. Each part needs the one above it."""
    columns: dict[str, str] = {}
    for name in names:
        part = part_named(name)
        is_minute = (part == "month" and part in columns) or vocabulary.plain(name) == "min"
        if is_minute and "hour" in columns:
            part = "minute"
        if part and (sample.kind(name) is Kind.NUMBER or part in ("month", "quarter")):
            columns.setdefault(part, name)
    if "year" not in columns or len(sample.columns) == 1:
        return {}
    used = ["year", *next(date for date in _DATES if all(part in columns for part in date))]
    if len(used) == 1:
        return after_year(sample, columns["year"], names) or {columns["year"]: "year"}
    for part in _CLOCK if used[-1] in ("day", "day of year") else ():
        if part not in columns:
            break
        used.append(part)
    return {columns[part]: part for part in used}


def by_content(sample: Sample, names: Sequence[str]) -> Parts:
    """A year and its parts side by side, under names in any language."""
    for place, name in enumerate(names):
        if parts := _with_day_of_year(sample, names[place : place + 3]):
            return parts
        if not is_unnamed(name) and holds_years(sample, name) and sample.is_ordered(name):
            parts = in_order(sample, names[place : place + 3])
            # The days must go by, and start again only with a new month.
            months = sample.cells[list(parts)[:2]].n_unique()
            if len(parts) == 3 and _falls(sample, list(parts)[2]) < months:
                return parts
    return {}


def _with_day_of_year(sample: Sample, names: Sequence[str]) -> Parts:
    """A year, its day and a clock such as 930, which together tell the rows apart."""
    cells = YEAR, r"[0-3]?\d?\d", r"(?:[01]?\d|2[0-4])?[0-5]?\d"
    if len(names) < 3 or not all(map(partial(_all_like, sample), names, cells)):
        return {}
    year, day, clock = (numbers_of(sample.cells[name]) for name in names)
    valid = day.is_between(1, 366).all() and (clock % 100 < 60).all() and (clock >= 100).any()
    rising = (((year * 1000 + day) * 10_000 + clock).diff() > 0).all()
    same_day = (day.diff() == 0).sum() >= 2
    parts = "year", "day of year", "hhmm"
    return dict(zip(names, parts, strict=True)) if valid and rising and same_day else {}


def _falls(sample: Sample, name: str) -> int:
    return int((numbers_of(sample.cells[name]).diff() < 0).sum())


def in_order(sample: Sample, names: Sequence[str]) -> Parts:
    """As many of these columns as hold a year, a month, a day and so on, in that order."""
    parts: Parts = {}
    for name, (part, cell) in zip(names, _CELLS.items(), strict=False):
        if part == "month" and _all_like(sample, name, r"q0?[1-4]"):
            return parts | {name: "quarter"}
        if not _all_like(sample, name, cell):
            break
        parts[name] = part
    return parts


def after_year(sample: Sample, year: str, free: Sequence[str]) -> Parts:
    """The year, and as many of the next columns as it takes to tell the rows apart."""
    names = [year]
    for name in sample.columns[sample.columns.index(year) + 1 :][: len(_CELLS)]:
        vague = is_unnamed(name) or vocabulary.last_word(name) in vocabulary.PERIOD
        if not (vague and name in free) or sample.cells[names].n_unique() == sample.cells.height:
            break
        names.append(name)
    return in_order(sample, names)


def holds_years(sample: Sample, name: str) -> bool:
    return _all_like(sample, name, YEAR)


def holds_months(sample: Sample, name: str) -> bool:
    """Whether numbers such as 202403 mostly go month by month, which no reading does."""
    if not any(re.fullmatch(r"\d{6}", cell) for cell in sample.examples(name)):
        return False
    numbers = numbers_of(sample.cells[name].head(_ROWS)).drop_nulls().unique(maintain_order=True)
    months = numbers.filter(numbers.is_between(*_YYYYMM) & (numbers % 100).is_between(1, 13))
    in_turn = months.diff().abs().is_in(_TO_NEXT_MONTH).sum()
    return len(months) > 2 and in_turn > _MOSTLY * len(numbers)


def holds_decimal_years(sample: Sample, name: str) -> bool:
    named = not vocabulary.words(name).isdisjoint(("date", *vocabulary.PARTS["year"]))
    fractions = any(re.search(r"\.\d*[1-9]", cell) for cell in sample.examples(name))
    if not (named and fractions and _all_like(sample, name, rf"{YEAR}(?:\.\d+)?")):
        return False
    # 2024.01 to 2024.12 are months.
    return not _all_like(sample, name, rf"{YEAR}\.(?:0[1-9]|1[0-2]?)")


def _all_like(sample: Sample, name: str, pattern: str) -> bool:
    cells = [cell for cell in sample.examples(name) if not vocabulary.is_total(cell)]
    return bool(cells) and all(re.fullmatch(pattern, cell, re.IGNORECASE) for cell in cells)
