"""Rows within a table that are no readings: empty ones, rules, totals, and the header again."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stream.logs import vocabulary
from stream.logs.columns.sample import Sample
from stream.logs.columns.timing import Timing
from stream.logs.errors import LogError
from stream.logs.tables.table import Rows

_YEAR = r"^\s*(?:1[7-9]|20)\d\d\s*$"
_QUARTER = r"^\s*(?:\d{4}[-/ ]?[Qq]\d|[Qq]\d[-/ ]\d{4})\s*$"
_MONTH = r"^\s*(?:\d{4}(?:[-/]|[- ]?[Mm])\d\d?|\d{4}[-/ ]?\p{L}{3,}|\p{L}{3,}[-/ ]\d{4})\s*$"
_RULE = re.compile(r"[-+=_:|]{8,}")
_SAMPLE_ROWS = 5000


def without(rows: Rows, suspects: NDArray[np.bool_], where: str) -> tuple[NDArray[np.bool_], int]:
    """Which rows stay once the asides among the suspects are gone, and how many had text."""
    places = np.flatnonzero(suspects)
    cells = rows.cells[places].select(pl.all().cast(pl.String).str.strip_chars().fill_null(""))
    empty = cells.select(pl.all_horizontal(pl.all() == "")).to_series().to_numpy()
    stays = np.ones(len(suspects), np.bool_)
    stays[places[empty]] = False
    names = [vocabulary.plain(name) for name in cells.columns]
    skipped = 0
    for place, row in zip(places[~empty], cells.filter(~empty).iter_rows(), strict=True):
        first = next(filter(None, row))
        heading = vocabulary.plain(first[:200]) in names
        place_name = f"{where}, line {rows.lines[place]:,}"
        ruled = _RULE.fullmatch("".join(row))
        if ruled or vocabulary.is_total(first) or (heading and _is_header(row, names, place_name)):
            stays[place], skipped = False, skipped + 1
    return stays, skipped


def matching(column: pl.Series, pattern: str) -> NDArray[np.bool_]:
    return column.cast(pl.String).str.contains(pattern).fill_null(False).to_numpy()


def summary_times(sample: Sample, timing: Timing | None) -> str | None:
    """How the rows are dated that sum up others, as years and quarters do in a table of months."""
    if not timing or list(timing.parts.values()) != ["time"]:
        return None
    column = timing.of(sample.cells.head(_SAMPLE_ROWS))
    years, quarters, months = (
        int(matching(column, each).sum()) for each in (_YEAR, _QUARTER, _MONTH)
    )
    if months > years + quarters > 0:
        return f"{_YEAR}|{_QUARTER}"
    return _YEAR if quarters > years > 0 else None


def _is_header(row: tuple[str, ...], names: list[str], where: str) -> bool:
    """Whether the row is the header again, as in files joined end to end."""
    pairs = [(vocabulary.plain(cell), name) for cell, name in zip(row, names, strict=True) if cell]
    if all(name.startswith(cell) for cell, name in pairs):
        return len(pairs) > 1 or len(row) == 1
    worded = len(pairs) > 1 and not any(re.match(r"\d", cell) for cell, _ in pairs)
    if worded and pairs[0][0] in names:
        raise LogError(
            f"{where}: a second table with other columns begins; "
            "save each table as a file of its own"
        )
    return False
