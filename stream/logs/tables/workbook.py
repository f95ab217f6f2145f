"""A sheet of an Excel workbook."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import fastexcel
import numpy as np
import polars as pl

from stream.logs import limits
from stream.logs.bytes.source import BLOCK_BYTES, Source
from stream.logs.errors import LogError, listed, quoted
from stream.logs.options import ReadOptions
from stream.logs.tables import footer, heading
from stream.logs.tables.cells import Line
from stream.logs.tables.heading import Layout
from stream.logs.tables.table import Rows, Traits
from stream.messages.fields import Fields

_ROWS_AT_ONCE = 100_000
_FEWEST_ROWS = 4
"""A cover sheet may hold a number or a date, but not so many rows under a header."""
_MOST_SHARED_TEXT = 4 * limits.WORKBOOK_BYTES
_OVERLAP = 64
"""Bytes by which the pieces of XML overlap, so that no cell's reference is cut in two."""
_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)\d""")
_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*(\d{1,12})""")
_TEXT = re.compile(rb">([^<]{256,})")
_DAMAGED_ZIP = zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError


class Workbook:
    """The sheet that `--sheet` names, or else the first visible one that holds a table."""

    def __init__(
        self, source: Source, fields: Fields, options: ReadOptions, usual: Sequence[str | None]
    ) -> None:
        """`usual` has the sheets that were read in the log's past."""
        with _opened(source) as book:
            before = next((name for name in usual if name in book.sheet_names), None)
            options = options.model_copy(update={"sheet": options.sheet or before})
            sheet, self._cells, self._layout = _choose(book, fields, options, source.name)
        others = f" of {len(book.sheet_names)} (see --sheet)" if len(book.sheet_names) > 1 else ""
        self.traits = Traits(
            f"sheet {quoted(sheet)}{others}",
            sheet=sheet,
            named=self._layout.named,
            captions=self._layout.captions,
            titles=self._layout.titles,
        )

    def payload(self, line: int) -> bytes | None:
        return "\t".join(cell or "" for cell in self._cells.row(line - 1)).encode()

    def rows(self) -> Iterator[Rows]:
        names, start = self._layout.names, self._layout.start - 1
        tail = max(start, self._cells.height - footer.LINES)
        last = _lines(self._cells[tail:], tail + 1)
        end = (footer.start_of(last, len(names)) or self._cells.height + 1) - 1
        skipped = self._layout.skipped + sum(line.number > end for line in last)
        for first in range(start, end, _ROWS_AT_ONCE):
            cells = self._cells[first : min(end, first + _ROWS_AT_ONCE)]
            cells.columns = names
            lines = np.arange(cells.height) + first + 1
            yield Rows(cells, lines, self.payload, skipped=skipped if first == start else 0)


def sheets(source: Source) -> list[list[Line]]:
    """The lines of each sheet, as text. A time of midnight is a date, as a spreadsheet has it."""
    with _opened(source) as book:
        loaded = (
            book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
            for name in book.sheet_names
        )
        dated = pl.all().str.strip_suffix(" 00:00:00")
        return [_lines(cells.select(dated), 1) for cells in loaded]


@contextmanager
def _opened(source: Source) -> Iterator[fastexcel.ExcelReader]:
    path = source.plain_file()
    try:
        _check_size(path, source)
        yield fastexcel.read_excel(path.read_bytes())
    except (fastexcel.FastExcelError, *_DAMAGED_ZIP) as error:
        cause = str(error).partition("\n")[0]
        raise LogError(f"{source.name}: not a readable workbook ({cause})") from None


def _choose(
    book: fastexcel.ExcelReader, fields: Fields, options: ReadOptions, where: str
) -> tuple[str, pl.DataFrame, Layout]:
    tables = []
    for name in [_named(book, options.sheet, where)] if options.sheet else book.sheet_names:
        sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        if not sheet.width or (sheet.visible != "visible" and not options.sheet):
            continue
        numbers = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float")
        pairs = zip(sheet.to_polars(), numbers.to_polars(), strict=True)
        cells = pl.DataFrame([_as_text(text, number) for text, number in pairs])
        lines = _lines(cells.head(heading.LINES), 1)
        if found := heading.find(lines, options.header, fields, where):
            tables.append((name, cells, found))
            rows = cells.height - found.start + 1
            if found.named and len(found.names) > 1 and rows >= _FEWEST_ROWS:
                return tables[-1]
    if not tables:
        raise LogError(f"{where}: found no table with numbers in {listed(book.sheet_names)}")
    return max(tables, key=lambda table: table[1].height - table[2].start)


def _named(book: fastexcel.ExcelReader, wanted: str, where: str) -> str:
    names = book.sheet_names
    choices = {str(n): name for n, name in enumerate(names, 1)}
    choices |= {name.casefold(): name for name in names}
    if wanted.casefold() not in choices:
        raise LogError(f"{where}: has no sheet {quoted(wanted)}; its sheets are {listed(names)}")
    return choices[wanted.casefold()]


def _as_text(text: pl.Series, number: pl.Series) -> pl.Series:
    """A column as it would stand in a CSV file, with every digit of its numbers."""
    rounded = text.cast(pl.Float64, strict=False)
    text = text.zip_with((rounded == number).fill_null(True) | rounded.is_null(), number.cast(str))
    # Times are fractions of a day, so they often fall a millisecond short of the second.
    short = text.str.to_datetime("%Y-%m-%d %H:%M:%S.999", strict=False).dt.offset_by("1s")
    text = text.zip_with(short.is_null(), short.dt.strftime("%Y-%m-%d %H:%M:%S"))
    # A time of day comes on the day that spreadsheets count from.
    return text.str.replace(r"^1899-12-31 ", "").str.replace(r"^1900-01-01 00:00:00$", "24:00:00")


def _lines(cells: pl.DataFrame, first: int) -> list[Line]:
    rows = enumerate(([(cell or "").strip() for cell in row] for row in cells.iter_rows()), first)
    return [Line(number, row, row[0].startswith("# ")) for number, row in rows if any(row)]


def _check_size(path: Path, source: Source) -> None:
    """Measure the workbook before it is loaded: a sheet takes memory for each cell of its range."""
    unpacked = longest = cells = 0
    with zipfile.ZipFile(path) as archive:
        if not any("workbook" in name for name in archive.namelist()):
            raise LogError(f"{source.name}: is a zip archive, not an xlsx workbook; unpack it")
        source.check_expansion(source.size, sum(part.file_size for part in archive.infolist()))
        for part in archive.infolist():
            rows = columns = 0
            for xml in _overlapping(archive, part, source.name):
                unpacked += len(xml)
                rows = max(rows, *map(int, set(_ROW.findall(xml))), 0)
                columns = max(columns, *map(_column_number, set(_COLUMN.findall(xml))), 0)
                longest = max(longest, *map(len, _TEXT.findall(xml)), 0)
                cells += xml.count(b't="s"')
                if unpacked > limits.WORKBOOK_BYTES or rows * columns > limits.SHEET_CELLS:
                    raise _too_large(source.name)
    # One shared text is copied into each cell that refers to it.
    if longest * cells > _MOST_SHARED_TEXT:
        raise _too_large(source.name)


def _overlapping(archive: zipfile.ZipFile, part: zipfile.ZipInfo, where: str) -> Iterator[bytes]:
    try:
        file = archive.open(part)
    except (RuntimeError, OSError, ValueError) as error:
        raise LogError(f"{where}: not a readable workbook ({error})") from None
    with file:
        chunk = b""
        while more := file.read(BLOCK_BYTES):
            yield (chunk := chunk[-_OVERLAP:] + more)


def _column_number(letters: bytes) -> int:
    """A is 1 and AA is 27. Eight letters are already past any limit."""
    digits = [letter - ord("A") + 1 for letter in letters[:8].upper()]
    return sum(digit * 26**place for place, digit in enumerate(reversed(digits)))


def _too_large(where: str) -> LogError:
    return LogError(
        f"{where}: past the limit of {limits.SHEET_CELLS:,} cells in a sheet or "
        f"{limits.WORKBOOK_BYTES // limits.MIB} MiB unpacked; save the sheet as CSV"
    )
