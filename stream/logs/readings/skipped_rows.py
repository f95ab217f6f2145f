"""Rows within a table that are no readings: empty ones, rules, totals, and the header again."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stream.logs import vocabulary
from stream.logs.columns.sample import Sample
from stream.logs.columns.time_parts import Timing
from stream.logs.errors import LogError
from stream.logs.tables.table import Rows, as_text, column_of
from stream.logs.vocabulary import YEAR

_YEAR = rf"^\s*{YEAR}\s*$"
_QUARTER = rf"^\s*(?:{YEAR}[-/ ]?[Qq]\d|[Qq]\d[-/ ]{YEAR})\s*$"
_MONTH = (
    rf"^\s*(?:{YEAR}(?:[-/ ]?[Mm]?(?:0[1-9]|1[0-2])|[-/ ]?\p{{L}}{{3,}})"
    rf"|\p{{L}}{{3,}}[-/ ]{YEAR})\s*$"
)
_THIRTEENTH, _NAMED_THIRTEENTH = rf"^\s*{YEAR}[- ]?[Mm]?13\s*$", r"^\s*[Mm]13\s*$"
"""Statistics offices give a year's figure as that of its 13th month."""
_LATE_IN_MONTH = r"^\s*\d{4}(?:1[4-9]|[23]\d)\s*$"
"""200114 shows that 200113 is a day of 2020."""
_RULE = re.compile(r"[-+=_:|]{8,}")
_SAMPLE_ROWS = 5000
_LONGEST_HEADING = 200


def without(rows: Rows, suspects: NDArray[np.bool_], where: str) -> tuple[NDArray[np.bool_], int]:
    """Which rows stay, and how many that go had text. Only the `suspects` are looked at."""
    places = np.flatnonzero(suspects)
    cells = as_text(rows.cells[places])
    empty = cells.select(pl.all_horizontal(pl.all() == "")).to_series().to_numpy()
    stays = np.ones(len(suspects), np.bool_)
    stays[places[empty]] = False
    names = [vocabulary.plain(name) for name in cells.columns]
    skipped = 0
    for place, row in zip(places[~empty], cells.filter(~empty).iter_rows(), strict=True):
        first = next(filter(None, row))
        heading = vocabulary.plain(first[:_LONGEST_HEADING]) in names
        place_name = f"{where}, line {rows.lines[place]:,}"
        ruled = _RULE.fullmatch("".join(row))
        if ruled or vocabulary.is_total(first) or (heading and _is_header(row, names, place_name)):
            stays[place], skipped = False, skipped + 1
    return stays, skipped


def matching(column: pl.Series, pattern: str) -> NDArray[np.bool_]:
    return column.cast(pl.String).str.contains(pattern).fill_null(False).to_numpy()


class Summaries:
    """Rows that sum up others, as those of years and quarters do in a table of months."""

    def __init__(self, sample: Sample, timing: Timing | None) -> None:
        self._column, part = list(timing.parts.items())[-1] if timing else ("", "")
        self._pattern = None
        if self._column not in sample.cells:
            return
        column = sample.cells[self._column].head(_SAMPLE_ROWS)
        if part == "month" and matching(column, _NAMED_THIRTEENTH).any():
            self._pattern = _NAMED_THIRTEENTH
        elif part == "time" and 2 * matching(column, _MONTH).sum() > len(column):
            of_days = matching(column, _LATE_IN_MONTH).any()
            self._pattern = None if of_days else f"{_YEAR}|{_QUARTER}|{_THIRTEENTH}"
        elif part == "time" and 2 * matching(column, _QUARTER).sum() > len(column):
            self._pattern = _YEAR

    def among(self, cells: pl.DataFrame) -> NDArray[np.bool_]:
        if not self._pattern:
            return np.zeros(cells.height, np.bool_)
        return matching(column_of(cells, self._column), self._pattern)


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
