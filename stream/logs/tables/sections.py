"""Files in which a second header begins a second table. One table is read, once it is picked."""

import bisect
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from stream.logs import vocabulary
from stream.logs.bytes.text import Block
from stream.logs.errors import LogError
from stream.logs.tables.cells import Kind, Line
from stream.logs.tables.heading import Layout
from stream.logs.tables.table import Condensed, Rows
from stream.messages.values import MISSING_WORDS

_REACH = 4
"""A header's first row is among so many lines, as units may come between."""
_DATUM = r"^\W*\d|\d\d.*\d\d"


class Sections:
    """Follows the headers through a file. Other tables are skipped if this one was `picked`."""

    def __init__(
        self, layout: Layout, lines_of: Callable[[Block], list[Line]], picked: bool, where: str
    ) -> None:
        self._layout, self._lines_of, self._picked, self._where = layout, lines_of, picked, where
        self._header_names = _names(layout.header) if layout.header else ()
        self._turns: list[int] = []
        """The lines at which another table begins, and this one again, alternately.

        So a line is this table's if an even number of them come before it.
        """
        self._followed = 0

    def own(self, block: Block, part: Rows | Condensed) -> Rows | Condensed:
        """What the block has of the table. Blocks must first come in their order."""
        end = block.first + block.count
        if isinstance(part, Rows) and end > self._followed:
            self._follow(block, part)
            self._followed = end
        first, last = (bisect.bisect(self._turns, line) for line in (block.first, end))
        if first == last and first % 2 == 0:
            return part
        rows = part.in_full() if isinstance(part, Condensed) else part
        ours = np.searchsorted(self._turns, rows.lines, "right") % 2 == 0
        broken = [each for each in rows.broken if bisect.bisect(self._turns, each.origin) % 2 == 0]
        skipped = rows.skipped + int(np.sum(~ours)) + len(rows.broken) - len(broken)
        cells = rows.cells.filter(ours)
        return replace(rows, cells=cells, lines=rows.lines[ours], broken=broken, skipped=skipped)

    def _follow(self, block: Block, rows: Rows) -> None:
        """Note the turns in this block."""
        header = self._layout.header
        for number in self._suspects(block, rows):
            near = block.lines[number - block.first : number - block.first + _REACH]
            lines = self._lines_of(Block(b"\n".join(near) + b"\n", number))
            if not lines or lines[0].number != number:
                continue
            away = len(self._turns) % 2 == 1
            if header and _names(lines[0]) == self._header_names:
                self._turns += [number] * away
            elif not away and _heads_rows(lines) and self._rivals(lines[0]):
                if not self._picked:
                    raise second_table(self._where, header.number if header else 0, number)
                self._turns.append(number)

    def _suspects(self, block: Block, rows: Rows) -> list[int]:
        """The lines that are no rows, or that have a word where rows have a time or a number."""
        column = rows.cells.to_series(self._layout.key)
        # A quick sieve: signs and digits sort from "+" to just before ":".
        places = ((column >= ":") | (column < "+")).arg_true()
        cells = column.gather(places).str.strip_chars()
        worded = ~cells.str.contains(_DATUM) & ~cells.str.to_lowercase().is_in(list(MISSING_WORDS))
        numbers = rows.lines[places.filter(worded).to_numpy()]
        if len(rows.lines) < block.count:
            every = np.arange(block.first, block.first + block.count)
            numbers = np.union1d(numbers, np.setdiff1d(every, rows.lines, assume_unique=True))
        return [int(number) for number in numbers]

    def _rivals(self, line: Line) -> bool:
        """Whether a line of words is another header, and not a remark or this table's units."""
        if tuple(line.cells) in self._layout.preamble:
            return False
        timed = any(vocabulary.stem(cell) in vocabulary.TIME for cell in line.cells)
        return timed or _names(line)[:1] == self._header_names[:1]


def headers(lines: Sequence[Line]) -> list[Line]:
    """The lines that look like headers, with rows between any two."""
    found: list[Line] = []
    has_rows = True
    for place, line in enumerate(lines):
        if has_rows and _heads_rows(lines[place : place + _REACH]):
            found.append(line)
            has_rows = False
        has_rows = has_rows or (not line.comment and Kind.NUMBER in line.kinds)
    return found


def picked_by(values: Sequence[str], lines: Sequence[Line]) -> int | None:
    """The line of the only kind of header, among several, that has each `--value`."""
    found = headers(lines) if values else []
    wanted = set(map(vocabulary.plain, values))
    having = [
        line for line in found if wanted <= {*_names(line), *map(vocabulary.stem, line.cells)}
    ]
    alone = len({_names(line) for line in having}) == 1 and len(having) < len(found)
    return having[0].number if alone else None


def up_to_next(header: int, lines: Sequence[Line]) -> Sequence[Line]:
    """The lines without those of the tables after the one that has this header."""
    own = [line for line in lines if line.number >= header]
    first_row = next((n.number for n in own if n.number > header and Kind.NUMBER in n.kinds), 0)
    end = next((line.number for line in headers(own) if line.number > first_row), None)
    return [line for line in lines if end is None or line.number < end]


def second_table(where: str, first: int, second: int) -> LogError:
    return LogError(
        f"{where}, line {second:,}: a second table with other columns begins; "
        f"pass --header {first} to read the first, or --header {second} to read this one"
    )


def _heads_rows(lines: Sequence[Line]) -> bool:
    """Whether the first line is all names, over a row of as many cells."""
    top = lines[0]
    if top.kinds.count(Kind.WORD) < 2 or not {Kind.NUMBER, Kind.TIME}.isdisjoint(top.kinds):
        return False
    row = next((line for line in lines[1:] if not line.comment and Kind.NUMBER in line.kinds), None)
    return row is not None and row.filled <= top.filled <= len(row.cells)


def _names(line: Line) -> tuple[str, ...]:
    return tuple(vocabulary.plain(cell) for cell in line.cells[: line.filled])
