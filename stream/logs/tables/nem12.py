"""NEM12, the form in which Australia's electricity meters are exported.

A row that begins with 200 names a meter and its channel. Each 300 after it holds one day.
"""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from stream.logs.bytes.text import Text
from stream.logs.tables.dialect import Dialect
from stream.logs.tables.table import Rows, Traits
from stream.messages.rejection import Rejection

OPENING = re.compile(rb'(?:"?100"?,"?NEM12\b.*\s+)?"?200"?,.*\s+"?300"?,"?\d{8}"?,')

_COMMAS = Dialect(",")
_METER, _CHANNEL, _MINUTES = 1, 4, 8
"""The places of these cells in a 200 row."""
_FIRST_VALUE = 2
_DAY_MINUTES = 1440
_NO_DATA = "N"


class Nem12:
    """Each channel of each meter is a series, timed at the start of its intervals."""

    traits = Traits("NEM12 meter data", resolved=True)

    def __init__(self, text: Text) -> None:
        self._text = text

    def payload(self, line: int) -> bytes | None:
        return self._text.line(line)

    def rows(self) -> Iterator[Rows]:
        series, clocks = "", list[str]()
        for block in self._text.blocks():
            found: list[tuple[str, str, str]] = []
            lines: list[int] = []
            broken, skipped = [], 0
            for number, line in enumerate(block.lines, block.first):
                cells = _COMMAS.split(line.decode())
                if cells[0] == "200":
                    series, clocks = _channel(cells)
                if cells[0] != "300":
                    skipped += any(cells)
                elif values := _day(cells, len(clocks)):
                    times = (f"{cells[1]} {clock}" for clock in clocks)
                    found += ((series, *each) for each in zip(times, values, strict=True))
                    lines += [number] * len(values)
                else:
                    detail = "the row does not have the intervals that the 200 row above it gives"
                    broken.append(Rejection("malformed", detail, number, line))
            schema = dict.fromkeys(("series", "time", "value"), pl.String)
            table = pl.DataFrame(found, schema, orient="row")
            yield Rows(table, np.array(lines, np.int64), block.line, broken, skipped)


def _channel(cells: list[str]) -> tuple[str, list[str]]:
    """The series that a 200 row names, and the time of day of each of its intervals."""
    if len(cells) <= _MINUTES or not re.fullmatch(r"0?[1-9][0-9]?", cells[_MINUTES]):
        return "", []
    starts = range(0, _DAY_MINUTES, int(cells[_MINUTES]))
    return f"{cells[_METER]}/{cells[_CHANNEL]}", [f"{m // 60:02}:{m % 60:02}" for m in starts]


def _day(cells: list[str], count: int) -> list[str]:
    """The values stand between the date and a letter for their quality."""
    end = _FIRST_VALUE + count
    values, quality = cells[_FIRST_VALUE:end], "".join(cells[end : end + 1])
    if not quality[:1].isalpha():
        return []
    return [""] * count if quality == _NO_DATA else values
