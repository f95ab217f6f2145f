"""Where the table lies among titles, units and remarks, and what its columns are called."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from stream.logs import limits, vocabulary
from stream.logs.errors import LogError
from stream.logs.tables import repeated_names
from stream.logs.tables.cells import TIMES, Kind, Line
from stream.logs.tables.table import check_columns, column_names
from stream.messages.fields import Fields

LINES = limits.PREAMBLE_LINES + 200
"""How many of a file's first lines `find` should be given."""
_SAMPLE_CELLS = 20_000
_SAMPLE_LINES = 200
_HEADER_REACH = 30
"""How many lines above the first row the header may stand."""
_MOST_NOTES, _ROWS_PER_NOTE = 5, 10
"""Rows of another shape are notes if they are this few, and the table is that much longer."""
_FIRST_YEAR, _YEAR_DIGITS = 1700, 4
_NAMES_TRIED, _LONGEST_TIME_NAME = 50, 40

# A line's merit as the header is 1 if it names every column. These are added to that.
_FOR_EACH_ASKED, _FOR_A_TIME, _FOR_ITS_WIDTH = 4, 0.3, 0.3
_DISCOUNT = 0.7
"""How much less than a name a unit counts, or a cell that looks like data."""


class ShortHeaderError(LogError):
    """The rows have more fields than the header has names."""


@dataclass(frozen=True)
class Layout:
    """Where a table lies in its file. `captions` and `titles` are as in `Traits`."""

    names: list[str]
    header: Line | None
    width: int
    """How many cells most rows have."""
    start: int
    """The first line that may hold data."""
    skipped: int
    """Lines above `start` that are neither empty nor the header."""
    captions: Mapping[str, Sequence[str]]
    titles: Mapping[str, str]
    preamble: frozenset[tuple[str, ...]]
    """The cells of the lines that were skipped."""
    key: int
    """A column in which rows have a time or a number."""

    @property
    def named(self) -> bool:
        return self.header is not None


@dataclass(frozen=True)
class _Shape:
    """What most rows of the table look like."""

    kinds: list[Kind]

    @property
    def width(self) -> int:
        return len(self.kinds)

    @cached_property
    def times(self) -> list[int]:
        return [i for i, kind in enumerate(self.kinds) if kind in TIMES]

    @cached_property
    def numbers(self) -> list[int]:
        return [i for i, kind in enumerate(self.kinds) if kind is Kind.NUMBER]

    def is_typical(self, line: Line) -> bool:
        kinds = ((kind, line.kind(column)) for column, kind in enumerate(self.kinds))
        return all(usual is own or Kind.BLANK in (usual, own) for usual, own in kinds)

    def has_number(self, line: Line) -> bool:
        return any(line.kind(column) is Kind.NUMBER for column in self.numbers)

    def has_time(self, line: Line) -> bool:
        return bool(self.times) and line.kind(self.times[0]) in TIMES

    def fits(self, line: Line) -> bool:
        words = sum(line.kind(column) is Kind.WORD for column in self.numbers)
        if line.comment or 2 * len(line.cells) <= self.width:
            return False
        if not self.times:
            return self.has_number(line) and not words
        is_vacant = not words and len(line.cells) == self.width
        return self.has_time(line) and (self.has_number(line) or is_vacant)


def find(lines: Sequence[Line], header: int | None, fields: Fields, where: str) -> Layout | None:
    """Lay out the table that these lines begin, or return None if they hold no row of data.

    `header` is the header's line if the user gave it. Else one with the names in `fields` wins.
    """
    for line in lines:
        if len(line.cells) > limits.COLUMNS:
            check_columns([""] * len(line.cells), f"{where}, line {line.number}")
    shape = _shape([line for line in lines if not line.comment and line.number > (header or 0)])
    if shape is None:
        return None
    if header is None:
        top = _header(lines, shape, fields)
    else:
        top = next((line for line in lines if line.number == header), None)
        if header and top is None:
            raise LogError(f"{where}: line {header} is empty, so it cannot be the --header")
    return _layout(lines, top, shape, where)


def _layout(lines: Sequence[Line], top: Line | None, shape: _Shape, where: str) -> Layout:
    below = [line for line in lines if line.number > (top.number if top else 0)]
    start = next((line for line in below if _is_row(line, shape, top is not None)), below[-1])
    above = [line for line in lines if line.number < start.number and line is not top]
    names = column_names(_aligned(top, start, shape, where) if top else [""] * shape.width, where)
    near = [line for line in above[-_HEADER_REACH:] if len(line.cells) == len(names)]
    captions = {name: [n.cells[i] for n in near if n.cells[i]] for i, name in enumerate(names)}
    titled = _titles(top, near, names) if top and len(top.cells) == len(names) else {}
    preamble = frozenset(tuple(line.cells) for line in above if line in below[:_HEADER_REACH])
    key = next(iter(shape.times or shape.numbers), 0)
    width = shape.width - bool(top and _ends_in_remark(top, shape))
    return Layout(names, top, width, start.number, len(above), captions, titled, preamble, key)


def _titles(header: Line, near: Sequence[Line], names: Sequence[str]) -> dict[str, str]:
    """A spreadsheet pads notes to the table's width, so only the line right above is a caption."""
    above = [line.cells for line in near if line.number == header.number - 1]
    below = [line.cells for line in near if line.number > header.number]
    found = repeated_names.titles(header.cells, above, below)
    return {names[place]: title for place, title in found.items()}


def _shape(lines: Sequence[Line]) -> _Shape | None:
    stride = max(
        1, len(lines) // _SAMPLE_LINES, sum(len(line.cells) for line in lines) // _SAMPLE_CELLS
    )
    rows = [line for line in lines[::-stride] if line.data_count]
    if not rows:
        return None
    # Notes such as "Elevation, 250" may outnumber the rows of a short table, but have no time.
    timed = [line for line in rows if Kind.TIME in line.kinds and Kind.NUMBER in line.kinds]
    rows = timed if len(timed) > 1 and len(timed) * _ROWS_PER_NOTE > len(rows) else rows
    widths = Counter[int]()
    for line in rows:
        widths[len(line.cells)] += line.data_count
    width = widths.most_common(1)[0][0]
    rows = [line for line in rows if len(line.cells) == width]
    return _Shape([_usual([line.kinds[column] for line in rows]) for column in range(width)])


def _opening(lines: Sequence[Line], shape: _Shape) -> tuple[int, int]:
    """The places at which the header may first stand, and at which rows begin.

    A few rows of another shape, above a long table's own header, are a table of notes.
    """
    fitting = (place for place, line in enumerate(lines) if shape.fits(line))
    rows = list(itertools.islice(fitting, _MOST_NOTES + 1)) or [len(lines) - 1]
    notes = next((count for count, place in enumerate(rows) if shape.is_typical(lines[place])), 0)
    if notes and len(lines) - rows[notes] >= _ROWS_PER_NOTE * notes:
        between = lines[rows[notes - 1] + 1 : rows[notes]]
        if any(line.kinds.count(Kind.WORD) > 1 and not line.comment for line in between):
            return rows[notes - 1] + 1, rows[notes]
    return 0, rows[0]


def _usual(kinds: list[Kind]) -> Kind:
    """The commonest kind. The kinds come last row first, so a tie goes against a header."""
    counts = Counter(kind for kind in kinds if kind is not Kind.BLANK)
    return counts.most_common(1)[0][0] if counts else Kind.BLANK


def _is_numbered_header(lines: Sequence[Line]) -> bool:
    """Whether a first line that looks like data is a header of years or of column numbers."""
    if len(lines) < 2 or Kind.TIME in lines[0].kinds:
        return False
    numbers = [
        int(cell) for cell in lines[0].cells if cell.isdecimal() and len(cell) <= _YEAR_DIGITS
    ]
    counting = bool(numbers) and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    corner = not lines[0].cells[0] and all(line.cells[0] for line in lines[1:])
    named = lines[0].kind(0) is Kind.WORD and len(numbers) > 2 and numbers[0] > _FIRST_YEAR
    return counting and (corner or named)


def _header(lines: Sequence[Line], shape: _Shape, fields: Fields) -> Line | None:
    """The line with the most merit above the first row. A tie goes to the nearer one."""
    highest, first = _opening(lines, shape)
    first += _is_numbered_header(lines[first:])
    row, above = lines[first], lines[max(highest, first - _HEADER_REACH) : first]
    asked = [*filter(None, [fields.time]), *fields.value, *fields.series]
    wanted = set(map(vocabulary.plain, asked))
    scored = [(_merit(line, row, shape, wanted), line.number, line) for line in above]
    merit, _, best = max(scored, key=lambda entry: entry[:2], default=(0, 0, row))
    # Words in a comment that do not fit the columns are prose.
    is_prose = best.comment and len(best.cells) + 1 < row.filled
    return best if merit > 0 and not is_prose else None


def _merit(line: Line, row: Line, shape: _Shape, wanted: set[str]) -> float:
    """How much a line is like the header: it names each column, once, and not by a unit."""
    cells = list(dict.fromkeys(filter(None, line.cells)))
    asked = len(wanted.intersection(map(vocabulary.plain, cells)))
    short = (cell for cell in cells[:_NAMES_TRIED] if len(cell) < _LONGEST_TIME_NAME)
    in_parts = bool(cells) and vocabulary.is_year(cells[0])
    of_time = in_parts or any(map(vocabulary.speaks_of_time, short))
    if not cells or cells[0].endswith(":") or (line.comment and not (asked or of_time)):
        return 0
    if len(line.cells) < shape.width and line.number + 1 < row.number and line.filled == 1:
        return 0
    if len(line.cells) + 1 < row.filled and not (of_time and line.filled > 1):
        return 0
    if _is_broken_row(line, shape) and not (of_time or asked):
        return 0
    # After a year, MM is the month and not millimetres.
    units = [c for c in cells if vocabulary.is_unit(c) and not (in_parts and c.lower() == "mm")]
    names = min(len(cells), shape.width) - _DISCOUNT * len(units)
    values = sum(kind in (Kind.NUMBER, Kind.TIME) for kind in line.kinds)
    exact = len(line.cells) == shape.width or line.filled == row.filled
    share = (names - _DISCOUNT * values) / shape.width
    return _FOR_EACH_ASKED * asked + share + _FOR_A_TIME * of_time + _FOR_ITS_WIDTH * exact


def _is_broken_row(line: Line, shape: _Shape) -> bool:
    cells = [line.cells[column] for column in shape.numbers if line.kind(column) is Kind.NUMBER]
    timed = bool(shape.times) and line.kind(shape.times[0]) is Kind.TIME
    blank = all(kind is Kind.BLANK for kind in line.kinds)
    return timed or blank or not all(cell.isdecimal() for cell in cells)


def _is_row(line: Line, shape: _Shape, under_header: bool) -> bool:
    """Whether data begins here. A broken row counts, so that it is rejected and not skipped."""
    if line.comment or not any(line.cells):
        return False
    if shape.has_time(line):
        return under_header or len(line.cells) == shape.width
    if under_header:
        blank = not shape.times and Kind.WORD not in line.kinds and len(line.cells) == 1
        return blank or shape.has_number(line)
    whole = len(line.cells) == shape.width and not line.cells[0].endswith(":")
    return shape.fits(line) or (whole and (shape.has_number(line) or Kind.WORD not in line.kinds))


def _ends_in_remark(header: Line, shape: _Shape) -> bool:
    """Whether the header is one short because most rows have a word after their last number."""
    first, data = header.cells[0], shape.times + shape.numbers
    timed = vocabulary.speaks_of_time(first) or vocabulary.is_year(first)
    in_place = 0 in data and shape.times[:1] != [1] and max(data) + 1 == len(header.cells)
    return timed and in_place and len(header.cells) + 1 == shape.width


def _aligned(header: Line, row: Line, shape: _Shape, where: str) -> list[str]:
    """The header's names, each over its column."""
    names = list(header.cells)
    if len(names) >= min(shape.width, row.filled) or _ends_in_remark(header, shape):
        return names + [""] * (shape.width - len(names))
    if len(names) + 1 == shape.width:
        if len(shape.times) > 1 and row.kind(shape.times[0] + 1) is Kind.CLOCK:
            # Spaces between columns have cut the time in two.
            return [*names[: shape.times[0] + 1], "", *names[shape.times[0] + 1 :]]
        if not (shape.times[:1] == [0] and vocabulary.speaks_of_time(names[0])):
            # R leaves the row names without a heading.
            return ["", *names]
    raise ShortHeaderError(
        f"{where}, line {row.number}: has {shape.width} fields under a header of {len(names)}"
    )
