"""Remarks below a table."""

import re
from collections.abc import Sequence

from stream.logs.tables.cells import DATA, Kind, Line

LINES = 200
"""How many of a table's last lines are looked at."""

_PROSE = re.compile(r"[^\W\d]{2}(?::| .)|\d rows?\)")
_RULE = re.compile(r"[-_=*]{5,}")


def start_of(last_lines: Sequence[Line], width: int) -> int | None:
    """The line on which remarks below the table begin, if there are any.

    A last row that is only broken is no remark: remarks are prose, or follow an empty line.
    """
    rows = (i for i in reversed(range(len(last_lines))) if _holds_data(last_lines[i], width))
    last = next(rows, None)
    if last is None or last + 1 == len(last_lines):
        return None
    for place, line in enumerate(last_lines[last + 1 :]):
        # Empty lines are not listed, so they show as a gap in the numbers.
        apart = line.number > last_lines[last].number + 1 + (place > 0)
        if apart or _is_remark(line, width):
            return line.number
    return None


def _is_remark(line: Line, width: int) -> bool:
    text = next(filter(None, line.cells), "")
    if line.filled == 1 and width > 1 and _RULE.fullmatch(text):
        return True
    prose = bool(_PROSE.search(text)) or text.lower() in ("end", "eof")
    return prose and (line.filled < width or width == 1 or text.endswith(":"))


def _holds_data(line: Line, width: int) -> bool:
    if line.comment or line.cells[0].endswith(":"):
        return False
    if line.kind(0) in DATA or Kind.WORD not in line.kinds:
        return True
    # A remark such as "Rows: all, 250" has one number, so a row that begins so needs two.
    needed = 2 if ": " in line.cells[0] else 1
    return len(line.cells) >= width and line.data_count >= needed
