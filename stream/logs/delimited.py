"""CSV and its kin. Polars splits a clean block; one that it might misread goes line by line."""

import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NoReturn

import numpy as np
import polars as pl

from stream.logs import dialect, layout, limits, vocabulary
from stream.logs.dialect import Dialect
from stream.logs.errors import EmptyLogError, LogError, quoted
from stream.logs.layout import Layout, Line
from stream.logs.options import ReadOptions
from stream.logs.table import MOST_CELLS, Rows, Traits
from stream.logs.text import Block, Text
from stream.messages.fields import Fields
from stream.messages.rejection import Rejection

_SAMPLE_LINES = limits.PREAMBLE_LINES + 200
_FOOTER_LINES = 200
_QUOTED_LINES = 50
"""How many lines a quoted cell may span. An unclosed quote costs one line, not the file."""
# "#7" may name a series, and "#N/A" is a spreadsheet's missing value.
_COMMENT = re.compile(rb"^[ \t]*(?:#(?!\d+\b(?![-/.])|[A-Z/0]+[!?]|N/A)|//|```)", re.MULTILINE)
_HEADING_MARK = re.compile(r"^\s*(?:#+|//|%)\s?")


class Delimited:
    def __init__(self, text: Text, fields: Fields, options: ReadOptions) -> None:
        self._text = text
        asked = [*filter(None, [fields.time]), *fields.value, *fields.series]
        sample: list[str] = []
        found = None
        for block in text.blocks():
            head = block.data.split(b"\n", _SAMPLE_LINES - len(sample))[:-1]
            sample += [line.decode().rstrip("\r") for line in head]
            self._dialect = _dialect(sample, fields, options, text.name)
            lines = _lines(sample, 1, self._dialect)
            found = layout.find(lines, options.header, asked, text.name)
            if len(sample) == _SAMPLE_LINES or (text.source.live and _has_row(found, lines)):
                break
        self._layout = found or _refuse(sample, text.name)
        self._width = len(self._layout.names)
        self.traits = Traits(
            str(self._dialect),
            self._dialect.delimiter,
            named=self._layout.named,
            captions=self._layout.captions,
        )

    def payload(self, line: int) -> bytes | None:
        return self._text.line(line)

    def rows(self) -> Iterator[Rows]:
        skipped = self._layout.skipped
        for whole, last in self._blocks():
            block, remarks = whole.since(self._layout.start), 0
            if last:
                block, remarks = self._without_footer(block)
            for part in bounded(block, self._width):
                rows = split(part, self._dialect, self._layout.names)
                skipped += rows.skipped + remarks
                yield Rows(rows.cells, rows.lines, rows.payload, rows.broken, skipped)
                skipped = remarks = 0

    def _blocks(self) -> Iterator[tuple[Block, bool]]:
        """Each block, and whether it is the last. No quoted cell or footer lies across two."""
        if self._text.source.live:
            yield from zip(self._text.blocks(), itertools.repeat(False))
            return
        held = None
        for block in self._text.blocks():
            if held is not None:
                if block.count < _FOOTER_LINES and len(held.data) < 8 * limits.MIB:
                    block = Block(held.data + block.data, held.first)
                else:
                    held, block = _closing_quote(held, block)
                    yield held, False
            held = block
        if held is not None:
            yield held, True

    def _without_footer(self, block: Block) -> tuple[Block, int]:
        tail = block.data.rsplit(b"\n", _FOOTER_LINES + 1)[-_FOOTER_LINES - 1 : -1]
        end = block.first + block.count
        lines = _lines([line.decode() for line in tail], end - len(tail), self._dialect)
        start = layout.footer(lines, self._width)
        if start is None:
            return block, 0
        footer = tail[start - end :]
        if footer[0].count(b'"') % 2:
            return block, 0
        size = sum(len(line) + 1 for line in footer)
        return Block(block.data[:-size], block.first), sum(line.number >= start for line in lines)


def bounded(block: Block, width: int) -> Iterator[Block]:
    """The block in parts of at most `MOST_CELLS`."""
    most = max(1, MOST_CELLS // width)
    if block.count <= most:
        yield block
        return
    for start in range(0, block.count, most):
        yield Block(b"\n".join(block.lines[start : start + most]) + b"\n", block.first + start)


def split(block: Block, dialect: Dialect, names: Sequence[str]) -> Rows:
    cells = _split_at_once(block, dialect, len(names))
    if cells is None:
        return _split_by_line(block, dialect, names)
    cells.columns = list(names)
    return Rows(cells, np.arange(block.first, block.first + block.count), block.line)


def _split_at_once(block: Block, dialect: Dialect, width: int) -> pl.DataFrame | None:
    data, mark, quotes = block.data, dialect.delimiter, b'"' in block.data
    if len(data) < block.count * width or _has_comment(data):
        return None
    if quotes and (
        dialect.spaced or re.search(rb'(?<![^\n%b]) +"' % re.escape(mark.encode()), data)
    ):
        return None
    if dialect.spaced:
        gap = rb"[ \t]+" if len(mark) == 1 else rb"[ \t]{2,}|\t"
        data, mark = re.sub(gap, b"\t", b"\n".join(map(bytes.strip, block.lines)) + b"\n"), "\t"
    # A header of our own fixes the width, and keeps polars from taking the data for an archive.
    header = mark.join(f"c{column}" for column in range(width))
    try:
        cells = pl.read_csv(
            header.encode() + b"\n" + data,
            separator=mark,
            quote_char='"' if quotes else None,
            infer_schema=False,
        )
    except pl.exceptions.PolarsError:
        return None
    return cells if cells.shape == (block.count, width) else None


def _has_comment(data: bytes) -> bool:
    marked = b"#" in data or b"`" in data or (b"/" in data and b"//" in data)
    return marked and bool(_COMMENT.search(data))


def _split_by_line(block: Block, dialect: Dialect, names: Sequence[str]) -> Rows:
    width, rows, numbers, broken, skipped = len(names), [], [], [], 0
    lines = deque(enumerate(block.lines, block.first))
    while lines:
        number, line = lines.popleft()
        if not line.strip():
            continue
        if _COMMENT.match(line):
            skipped += 1
            continue
        cells = dialect.split(line.decode())
        if line.count(b'"') % 2:
            cells = _spanning(line, lines, dialect, width) or cells
        if any(cells[width:]) or 4 * len(cells) < width - 100:
            detail = f"the row has {len(cells):,} fields where the table has {width:,}"
            broken.append(Rejection("malformed", detail, number, line))
        else:
            rows.append([*cells[:width], *[""] * (width - len(cells))])
            numbers.append(number)
    columns = zip(*rows, strict=True) if rows else itertools.repeat(())
    series = [pl.Series(n, c, pl.String) for n, c in zip(names, columns, strict=False)]
    return Rows(pl.DataFrame(series), np.array(numbers, np.int64), block.line, broken, skipped)


def _spanning(
    line: bytes, rest: deque[tuple[int, bytes]], dialect: Dialect, width: int
) -> list[str] | None:
    """The cells of a row whose quoted cell runs on into `rest`, from which it takes the lines."""
    mark = re.escape(dialect.delimiter.encode())
    if not re.search(rb'(?:^|%b) ?"(?:[^"]|"")*+$' % mark, line):
        return None
    parts = [line]
    for _, part in itertools.islice(rest, _QUOTED_LINES):
        parts.append(part)
        if b'"' in part.replace(b'""', b""):
            if not re.match(rb'(?:[^"]|"")*+"(?:%b|$)' % mark, part):
                return None
            if sum(part.count(b'"') for part in parts) % 2 == 0:
                break
    else:
        return None
    cells = dialect.split(b"\n".join(parts).decode())
    if len(cells) != width:
        return None
    for _ in parts[1:]:
        rest.popleft()
    return cells


def _closing_quote(held: Block, block: Block) -> tuple[Block, Block]:
    """Move to `held` the lines that end a quoted cell which it leaves open."""
    if b'"' not in held.data or held.data.count(b'"') % 2 == 0:
        return held, block
    head = block.data.split(b"\n", _QUOTED_LINES)[:-1]
    count = next((i for i, line in enumerate(head, 1) if line.count(b'"') % 2), 0)
    size = sum(len(line) + 1 for line in head[:count])
    return Block(held.data + block.data[:size], held.first), block.since(block.first + count)


def _lines(texts: Iterable[str], first: int, using: Dialect) -> list[Line]:
    lines = []
    for number, text in enumerate(texts, first):
        comment = bool(_COMMENT.match(text.encode())) or text.startswith(("% ", "sep=", '"sep='))
        cells = using.split(_HEADING_MARK.sub("", text) if comment else text)
        if any(cells):
            lines.append(Line(number, cells, comment))
    return lines


def _has_row(found: Layout | None, lines: Sequence[Line]) -> bool:
    """Whether a pipe has shown a row. `time,1,2` has numbers, but is a header."""
    if found is None or lines[-1].comment:
        return False
    return len(lines) > 1 or not vocabulary.speaks_of_time(lines[0].cells[0])


def _dialect(sample: Sequence[str], fields: Fields, options: ReadOptions, where: str) -> Dialect:
    if options.delimiter:
        return Dialect(options.delimiter)
    chosen = dialect.declared("".join(sample[:1])) or dialect.detect(sample)
    if chosen.delimiter == "," and _is_one_column(sample, fields, where):
        return Dialect(dialect.NONE)
    return chosen


def _is_one_column(sample: Sequence[str], fields: Fields, where: str) -> bool:
    """Whether lines such as `12,5` are one number each, and not two."""
    lines = [line.strip() for line in sample if line.strip() and not dialect.is_comment(line)]
    pairs = [line for line in lines if "," in line]
    if not all(re.fullmatch(r"-?\d{1,18}(?:[.,]\d{3})*,\d+(?:\.\d+)?", line) for line in pairs):
        return False
    firsts = [int(re.split("[.,]", line)[0]) for line in pairs]
    if fields.decimal == "," or len(pairs) < len(lines):
        counting = len(firsts) > 2 and firsts == list(range(1, len(firsts) + 1))
        return not counting or fields.decimal == ","
    rising = all(a < b for a, b in itertools.pairwise(firsts))
    if rising or any("." in line or line.count(",") > 1 or len(line) > 11 for line in pairs):
        return False
    raise LogError(
        f"{where}: {quoted(pairs[0])} could be one number or two; pass --decimal , or --delimiter ,"
    )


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
