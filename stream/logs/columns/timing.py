"""The columns of a table's time, once they are found."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stream.engine.batch import NO_TIME
from stream.logs.columns import time_parts
from stream.logs.columns.sample import Sample
from stream.logs.errors import quoted
from stream.logs.tables.table import column_of
from stream.messages import times
from stream.models.core.duration import MINUTE

_ZONE = re.compile(r"(?i)(?<![a-z])(?:utc|gmt)(?: ?([-+])(\d\d?)(?::?(\d\d))?)?(?![a-z])")
_BIAS = re.compile(r"Time\) ?\((-?\d{1,3})\)$")
"""Windows gives a zone by its name and the minutes that it lies behind UTC."""
ROUGH_ROWS = 200


@dataclass(frozen=True)
class Timing:
    parts: Mapping[str, str]
    """Each column, and the part of the time that it holds, as `time_parts.joined` names it."""

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.parts)

    def of(self, cells: pl.DataFrame) -> pl.Series:
        """The rows' times as one column, for `times.parse`."""
        columns = [column_of(cells, name) for name in self.parts]
        return time_parts.joined(list(self.parts.values()), columns)

    def roughly(self, sample: Sample) -> NDArray[np.int64]:
        """The first rows' times on their own clock, in whichever way reads the most of them."""
        column = self.of(sample.cells.head(ROUGH_ROWS))
        best = np.full(len(column), NO_TIME)
        for order in ("dmy", "mdy", "ymd"):
            micros = times.parse(column, times.TimeFormat(order)).micros
            best = max(best, micros, key=lambda each: np.count_nonzero(each != NO_TIME))
            if (best != NO_TIME).all():
                break
        return best

    @property
    def offset(self) -> int | None:
        """The offset from UTC in microseconds, if a name such as `Time (GMT+1)` gives it."""
        zone = _ZONE.search(" ".join(self.columns))
        if zone is None:
            bias = _BIAS.search(self.columns[0])
            return -int(bias[1]) * MINUTE if bias else None
        minutes = int(zone[2] or 0) * 60 + int(zone[3] or 0)
        return (-minutes if zone[1] == "-" else minutes) * MINUTE

    def __str__(self) -> str:
        remark = " as a spreadsheet's day numbers" * ("serial" in self.parts.values())
        return " + ".join(map(quoted, self.columns)) + remark
