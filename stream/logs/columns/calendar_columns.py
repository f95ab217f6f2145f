"""Columns that each hold one part of the calendar, such as the year, the month and the day."""

import re
from collections.abc import Sequence

from stream.logs import vocabulary
from stream.logs.columns.sample import Sample, numbers_of
from stream.logs.tables.cells import Kind
from stream.logs.tables.table import is_unnamed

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
_CLOCK = "hour", "minute", "second"
_YEAR = r"(?:1[7-9]|20)\d\d"
_CELLS = {
    "year": _YEAR,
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
    """A year, a month and a day side by side, under names in any language."""
    for place, name in enumerate(names):
        if not is_unnamed(name) and holds_years(sample, name) and sample.is_ordered(name):
            parts = in_order(sample, names[place : place + 3])
            # The days must go by, and start again only with a new month.
            months = sample.cells[list(parts)[:2]].n_unique()
            if len(parts) == 3 and _falls(sample, list(parts)[2]) < months:
                return parts
    return {}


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
    return _all_like(sample, name, _YEAR)


def holds_decimal_years(sample: Sample, name: str) -> bool:
    named = not vocabulary.words(name).isdisjoint(("date", *vocabulary.PARTS["year"]))
    fractions = any(re.search(r"\.\d*[1-9]", cell) for cell in sample.examples(name))
    if not (named and fractions and _all_like(sample, name, rf"{_YEAR}(?:\.\d+)?")):
        return False
    # 2024.01 to 2024.12 are months.
    return not _all_like(sample, name, rf"{_YEAR}\.(?:0[1-9]|1[0-2]?)")


def _all_like(sample: Sample, name: str, pattern: str) -> bool:
    cells = [cell for cell in sample.examples(name) if not vocabulary.is_total(cell)]
    return bool(cells) and all(re.fullmatch(pattern, cell, re.IGNORECASE) for cell in cells)
