"""Tables that write a date or a year only where it changes, as a pivot table does."""

import polars as pl

from stream.logs.columns.sample import Sample, text_of
from stream.logs.columns.time_parts import Timing

_OFTEN = 0.4
"""The share of empty cells that is a habit. Fewer are faults, and their rows are rejected."""


class OmittedDates:
    """Fills in the leading parts of the time, in rows that have its last part."""

    def __init__(self, sample: Sample, timing: Timing | None) -> None:
        *leading, self._last = timing.columns if timing else [""]
        height = sample.cells.height
        names = sample.among(leading) if height and self._last in sample.cells else []
        gappy = (n for n in names if _filled(sample.cells[n]).null_count() >= _OFTEN * height)
        self._latest: dict[str, str | None] = dict.fromkeys(gappy)

    def __bool__(self) -> bool:
        return bool(self._latest)

    def filled(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Rows must come in their order."""
        for name, latest in self._latest.items():
            if {name, self._last} <= set(cells.columns):
                own = _filled(cells[name])
                carried = pl.Series(name, [latest], pl.String).append(own).forward_fill()
                self._latest[name] = carried[-1]
                has_last = _filled(cells[self._last]).is_not_null()
                cells = cells.with_columns(carried[1:].zip_with(has_last, own))
        return cells


def _filled(column: pl.Series) -> pl.Series:
    return text_of(column).replace("", None)
