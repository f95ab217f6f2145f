"""CSV and its kin."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NoReturn

import numpy as np

from stream.logs import limits, vocabulary
from stream.logs.bytes.source import BLOCK_BYTES
from stream.logs.bytes.text import Block, Text
from stream.logs.errors import EmptyLogError, LogError, quoted
from stream.logs.options import ReadOptions
from stream.logs.prefetch import map_ahead
from stream.logs.tables import dialect, footer, heading, sections
from stream.logs.tables.cells import Kind, Line
from stream.logs.tables.dialect import Dialect
from stream.logs.tables.heading import Layout, ShortHeaderError
from stream.logs.tables.sections import Sections
from stream.logs.tables.splitting import bounded, closing_quote, is_bare, running_on, split
from stream.logs.tables.table import Condensed, Outline, Rows, Traits
from stream.messages.fields import Fields

_PATIENCE = 4
"""Blocks in a row that cannot be condensed, after which no more are tried."""
_FEWEST_MISFITS, _MISFIT_SHARE = 5, 1 / 3
_LARGEST_JOINED = 2 * BLOCK_BYTES
_HEADING_MARK = re.compile(r"^\s*(?:#+(?:[Ff]ields:?\s)?|//|%)\s?")


class Delimited:
    """Its dialect and its layout are found from the first lines: on a pipe, as few as will do."""

    def __init__(
        self, text: Text, fields: Fields, options: ReadOptions, usual: Sequence[tuple[str, int]]
    ) -> None:
        """`usual` has the delimiter and the width of each table in the log's past."""
        self._text = text
        sample: list[str] = []
        found, header = None, options.header
        first = max(1, (header or 0) - limits.PREAMBLE_LINES)
        for block in text.blocks():
            head = block.since(first).data.split(b"\n", heading.LINES - len(sample))[:-1]
            sample += [line.decode().rstrip("\r") for line in head]
            given = options.delimiter or dialect.as_usual(sample, usual)
            self._dialect = dialect.choose(sample, given, fields.decimal, text.name)
            lines = lines_of(sample, first, self._dialect)
            if options.header is None:
                header = sections.picked_by(fields.value, lines)
            found = self._find(lines, header, fields, sample)
            if len(sample) == heading.LINES or (text.source.live and _has_row(found, lines)):
                break
        self._layout = found or _refuse(sample, text.name)
        if header is None and not text.source.live:
            self._refuse_misfits(lines, sample)
        self._sections = Sections(self._layout, self._lines_in, header is not None, text.name)
        self._width = len(self._layout.names)
        # Between spaces an empty cell leaves no trace, so a short row's values may have shifted.
        shifts = self._dialect.spaced and self._layout.width > 2
        self._fewest = self._layout.width if shifts else 0
        self.traits = Traits(
            str(self._dialect),
            self._dialect.delimiter,
            named=self._layout.named,
            captions=self._layout.captions,
            titles=self._layout.titles,
        )

    def payload(self, line: int) -> bytes | None:
        return self._text.line(line)

    def rows(self) -> Iterator[Rows]:
        for block, skipped in self._parts():
            rows = self._sections.own(block, self._split(block, skipped))
            assert isinstance(rows, Rows)
            yield rows

    def condensed(self, outline: Outline, after: int) -> Iterator[Rows | Condensed]:
        """What `rows` gives after its first few, but condensed wherever that can be done."""
        failures = 0

        def shortened(part: tuple[Block, int]) -> tuple[Block, Rows | Condensed]:
            block, skipped = part
            short = None if skipped or failures >= _PATIENCE else self._condense(block, outline)
            return block, short or self._split(block, skipped)

        for block, rows in map_ahead(shortened, itertools.islice(self._parts(), after, None)):
            failures = 0 if isinstance(rows, Condensed) else failures + 1
            yield self._sections.own(block, rows)

    def _find(
        self, lines: Sequence[Line], header: int | None, fields: Fields, sample: Sequence[str]
    ) -> Layout | None:
        where = self._text.name
        own = lines if header is None else sections.up_to_next(header, lines)
        try:
            return heading.find(own, header, fields, where)
        except ShortHeaderError as error:
            if header is None and len(found := sections.headers(lines)) > 1:
                raise sections.second_table(where, found[0].number, found[1].number) from None
            remedy = self._decimals(sample) or "mend it, or pass --header 0 to do without names"
            raise LogError(f"{error}; {remedy}") from None

    def _refuse_misfits(self, lines: Sequence[Line], sample: Sequence[str]) -> None:
        """A broken row costs only itself. Many rows of another shape mean another table."""
        layout = self._layout
        own = sections.up_to_next(layout.start - 1, lines)
        rows = [line for line in own if line.number >= layout.start and not line.comment]
        width = len(layout.names)
        long = [line for line in rows if Kind.NUMBER in line.kinds[width:]]
        if len(long) >= max(_FEWEST_MISFITS, _MISFIT_SHARE * len(rows)):
            header = layout.header.number if layout.header else 0
            remedy = self._decimals(sample) or f"pass --header {header} to read only those that fit"
            raise LogError(
                f"{self._text.name}, line {long[0].number:,}: this row and {len(long) - 1:,} more "
                f"of the first {len(rows):,} have more fields than the table's {width}; {remedy}"
            )

    def _decimals(self, sample: Sequence[str]) -> str | None:
        """The remedy, if rows seem too long only for their decimal commas."""
        bare = self._dialect.delimiter == "," and dialect.width_with_bare_decimals(sample)
        return "if these are decimal commas without quotes, pass --decimal ," if bare else None

    def _lines_in(self, block: Block) -> list[Line]:
        return lines_of([line.decode() for line in block.lines], block.first, self._dialect)

    def _condense(self, block: Block, outline: Outline) -> Condensed | None:
        from stream.logs.tables.condensing import condense

        if not block.count or not is_bare(block, self._dialect):
            return None
        if not (found := condense(block, self._dialect.delimiter, outline)):
            return None
        examples, repeats = found
        cells = self._split(examples).cells
        if cells.height != examples.count:
            return None
        lines = np.arange(block.first, block.first + block.count)
        return Condensed(cells, repeats, lines, partial(self._split, block))

    def _split(self, block: Block, skipped: int = 0) -> Rows:
        rows = split(block, self._dialect, self._layout.names, self._fewest)
        return replace(rows, skipped=rows.skipped + skipped)

    def _parts(self) -> Iterator[tuple[Block, int]]:
        """The table's lines, with the number of titles and footers left out around them."""
        skipped = self._layout.skipped
        for whole, last in self._blocks():
            block, remarks = whole.since(self._layout.start), 0
            if last:
                block, remarks = self._without_footer(block)
            for part in bounded(block, self._width):
                yield part, skipped + remarks
                skipped = remarks = 0

    def _blocks(self) -> Iterator[tuple[Block, bool]]:
        """Each block, and whether it is the last. No quoted cell or footer lies across two."""
        if self._text.source.live:
            yield from zip(self._text.blocks(), itertools.repeat(False))
            return
        held = None
        for block in self._text.blocks():
            if held is not None:
                if block.count < footer.LINES and len(held.data) < _LARGEST_JOINED:
                    block = Block(held.data + block.data, held.first)
                else:
                    held, block = closing_quote(held, block)
                    yield held, False
            held = block
        if held is not None:
            yield held, True

    def _without_footer(self, block: Block) -> tuple[Block, int]:
        tail = block.data.rsplit(b"\n", footer.LINES + 1)[-footer.LINES - 1 : -1]
        end = block.first + block.count
        lines = lines_of([line.decode() for line in tail], end - len(tail), self._dialect)
        start = footer.start_of(lines, self._width)
        if start is None:
            return block, 0
        remarks = tail[start - end :]
        if remarks[0].count(b'"') % 2:
            # The end of a quoted cell that spans lines is no remark.
            return block, 0
        size = sum(len(line) + 1 for line in remarks)
        return Block(block.data[:-size], block.first), sum(line.number >= start for line in lines)


def lines_of(texts: Sequence[str], first: int, using: Dialect) -> list[Line]:
    """The lines that have cells. One whose quoted cell runs on takes in those that it needs."""
    lines, place = [], 0
    while place < len(texts):
        text, comment = texts[place], dialect.is_comment(texts[place])
        rest = (texts[later].encode() for later in range(place + 1, len(texts)))
        is_open = not comment and text.count('"') % 2
        parts = running_on(text.encode(), rest, using) if is_open else None
        text = b"\n".join(parts).decode() if parts else text
        cells = using.split(_HEADING_MARK.sub("", text) if comment else text)
        if any(cells):
            lines.append(Line(first + place, cells, comment))
        place += len(parts or [text])
    return lines


def _has_row(found: Layout | None, lines: Sequence[Line]) -> bool:
    """Whether a pipe has shown a row. `time,1,2` has numbers, but is a header."""
    if found is None or lines[-1].comment:
        return False
    return len(lines) > 1 or not vocabulary.speaks_of_time(lines[0].cells[0])


def _refuse(sample: Sequence[str], where: str) -> NoReturn:
    filled = [line for line in sample if line.strip()]
    if not filled:
        raise EmptyLogError(f"{where} is empty")
    if len(filled) == 1:
        raise EmptyLogError(f"{where}: has no rows of data below {quoted(filled[0])}")
    raise LogError(
        f"{where}: found no table with numbers in the first {len(sample):,} lines, which begin "
        f"{quoted(filled[0])}; if there is one, pass --delimiter, --encoding or --format"
    )
