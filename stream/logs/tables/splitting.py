"""Delimited lines to cells. Polars splits a clean block; one it might misread goes line by line."""

import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import polars as pl

from stream.logs.bytes.text import Block
from stream.logs.tables.cells import Kind, kind_of
from stream.logs.tables.dialect import COMMENT, Dialect
from stream.logs.tables.table import MOST_CELLS, Rows
from stream.logs.vocabulary import is_total
from stream.messages.rejection import Rejection

_WIDE = 200
_MOST_PADDING = 4
"""A row of a wide table may be padded to about this many times its own cells."""
_QUOTED_LINES = 50
"""How many lines a quoted cell may span. An unclosed quote costs one line, not the file."""


def bounded(block: Block, width: int) -> Iterator[Block]:
    """The block in parts of about `MOST_CELLS` at most, even once short rows are padded.

    In a table wider than `_WIDE`, `split` rejects a row that is nearly empty. So there the size of
    the block already bounds its cells.
    """
    most = MOST_CELLS // min(width, _WIDE)
    if block.count <= most:
        yield block
        return
    for start in range(0, block.count, most):
        yield Block(b"\n".join(block.lines[start : start + most]) + b"\n", block.first + start)


def split(block: Block, dialect: Dialect, names: Sequence[str], fewest: int = 0) -> Rows:
    """A row may leave cells off its end, but is malformed if it has fewer than `fewest`."""
    cells = _split_at_once(block, dialect, len(names))
    if cells is None or (fewest and cells.to_series(min(fewest, len(names)) - 1).has_nulls()):
        # Nearly empty rows under a very wide header would cost far more than their size.
        fewest = max(fewest, (len(names) - _WIDE // 2) // _MOST_PADDING)
        return _split_by_line(block, dialect, names, fewest)
    cells.columns = list(names)
    return Rows(cells, np.arange(block.first, block.first + block.count), block.line)


def is_bare(block: Block, dialect: Dialect) -> bool:
    """Whether each line is a row, and each delimiter the end of a cell."""
    if dialect.spaced or dialect.wrapped or len(dialect.delimiter.encode()) > 1:
        return False
    return b'"' not in block.data and not _has_comment(block.data)


def _split_at_once(block: Block, dialect: Dialect, width: int) -> pl.DataFrame | None:
    data, mark, quotes = block.data, dialect.delimiter, b'"' in block.data
    if len(data) < block.count * width or _has_comment(data):
        return None
    if quotes and (dialect.spaced or dialect.wrapped or _has_padded_quote(data, mark)):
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


def _has_padded_quote(data: bytes, mark: str) -> bool:
    padded = rb'(?<![^\n%b]) +"' % re.escape(mark.encode())
    return b' "' in data and bool(re.search(padded, data))


def _has_comment(data: bytes) -> bool:
    marked = b"#" in data or b"`" in data or (b"/" in data and b"//" in data)
    return marked and bool(COMMENT.search(data))


def _split_by_line(block: Block, dialect: Dialect, names: Sequence[str], fewest: int) -> Rows:
    width, rows, numbers, broken, skipped = len(names), [], [], [], 0
    lines = deque(enumerate(block.lines, block.first))
    while lines:
        number, line = lines.popleft()
        if not line.strip():
            continue
        if COMMENT.match(line):
            skipped += 1
            continue
        cells = dialect.split(line.decode())
        if line.count(b'"') % 2:
            cells = _spanning(line, lines, dialect, width) or cells
        if dialect.spaced and _ends_in_remark(cells, width):
            cells = cells[:width]
        if any(cells[width:]) or (len(cells) < fewest and not is_total("".join(cells[:1]))):
            detail = f"the row has {len(cells):,} fields where the table has {width:,}"
            broken.append(Rejection("malformed", detail, number, line))
        else:
            rows.append([*cells[:width], *[""] * (width - len(cells))])
            numbers.append(number)
    columns = zip(*rows, strict=True) if rows else itertools.repeat(())
    series = [pl.Series(n, c, pl.String) for n, c in zip(names, columns, strict=False)]
    return Rows(pl.DataFrame(series), np.array(numbers, np.int64), block.line, broken, skipped)


def _ends_in_remark(cells: list[str], width: int) -> bool:
    """Whether only words follow the last number, so that no value can have shifted."""
    if not 1 < width < len(cells) or kind_of(cells[width - 1]) is Kind.WORD:
        return False
    return all(kind_of(cell) is Kind.WORD for cell in cells[width:])


def _spanning(
    line: bytes, rest: deque[tuple[int, bytes]], dialect: Dialect, width: int
) -> list[str] | None:
    """The cells of a row whose quoted cell runs on into `rest`, from which it takes the lines."""
    parts = running_on(line, (part for _, part in rest), dialect)
    if parts is None or len(cells := dialect.split(b"\n".join(parts).decode())) != width:
        return None
    for _ in parts[1:]:
        rest.popleft()
    return cells


def running_on(line: bytes, rest: Iterable[bytes], dialect: Dialect) -> list[bytes] | None:
    """The line and those of `rest` that a quoted cell takes up, if it leaves one open."""
    mark = re.escape(dialect.delimiter.encode())
    if not re.search(rb'(?:^|%b) ?"(?:[^"]|"")*+$' % mark, line):
        return None
    parts = [line]
    for part in itertools.islice(rest, _QUOTED_LINES):
        parts.append(part)
        if b'"' in part.replace(b'""', b""):
            if not re.match(rb'(?:[^"]|"")*+"(?:%b|$)' % mark, part):
                return None
            if sum(part.count(b'"') for part in parts) % 2 == 0:
                return parts
    return None


def closing_quote(held: Block, block: Block) -> tuple[Block, Block]:
    """Move to `held` the lines that end a quoted cell which it leaves open."""
    if b'"' not in held.data or held.data.count(b'"') % 2 == 0:
        return held, block
    head = block.data.split(b"\n", _QUOTED_LINES)[:-1]
    count = next((i for i, line in enumerate(head, 1) if line.count(b'"') % 2), 0)
    size = sum(len(line) + 1 for line in head[:count])
    return Block(held.data + block.data[:size], held.first), block.since(block.first + count)
