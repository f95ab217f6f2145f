"""Remarks below a table."""

import re
from collections.abc import Sequence

from stream.logs.tables.cells import DATA, Kind
from stream.logs.tables.heading import Line

LINES = 200
"""How many of a table's last lines are looked at."""


def start_of(last_lines: Sequence[Line], width: int) -> int | None:
    """The line on which remarks below the table begin, if there are any.

    A last row that is only broken is no remark: remarks are prose, or follow an empty line.
    """
    rows = (i for i in reversed(range(len(last_lines))) if _holds_data(last_lines[i], width))
    last = next(rows, None)
    if last is None or last + 1 == len(last_lines):
        return None
    for line in last_lines[last + 1 :]:
        text = next(filter(None, line.cells), "")
        apart = line.number > last_lines[last].number + 1 + (line is not last_lines[last + 1])
        prose = re.search(r"[^\W\d]{2}(?::| .)|\d rows?\)", text) or text.lower() in ("end", "eof")
        ruled = line.filled == 1 and width > 1 and re.fullmatch(r"[-_=*]{5,}", text)
        if apart or ruled or (prose and (line.filled < width or width == 1 or text.endswith(":"))):
            return line.number
    return None


def _holds_data(line: Line, width: int) -> bool:
    if line.comment or line.cells[0].endswith(":"):
        return False
    if line.kind(0) in DATA or Kind.WORD not in line.kinds:
        return True
    data = sum(kind in DATA for kind in line.kinds)
    return len(line.cells) >= width and data > (": " in line.cells[0])
