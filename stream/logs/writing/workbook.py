"""Tables as the sheets of an xlsx workbook, with real dates, and text that stays text."""

import io
from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

import polars as pl
import xlsxwriter

from stream.logs.writing.digits import MOST_DECIMALS, decimals

_FIRST_DATE = date(1900, 3, 1)
"""Spreadsheets have no earlier dates, or disagree on them."""
_HEADING = {"bold": True, "bg_color": "#E8EDF7", "bottom": 1, "valign": "vcenter"}
_LEFT = {"align": "left", "indent": 1}
_RIGHT = {"align": "right", "indent": 2}
"""Clear of the button that filters a column."""
_FORMATS = {"covered": "0.0%", "vs_seasonal_naive": "0.00"}
_PLAIN = {count: f"#,##0.{'0' * count}".rstrip(".") for count in range(MOST_DECIMALS + 1)}
_SCIENTIFIC, _SMALLEST_PLAIN, _LARGEST_PLAIN = "0.00E+00", 1e-5, 1e15
_WIDEST, _MARGIN = 80, 5


def write(tables: Mapping[str, pl.DataFrame], file: io.BytesIO, *, weekdays: bool) -> None:
    """Numbers keep every digit, and show those that matter for their series."""
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        for name, table in tables.items():
            _Sheet(book, name.capitalize()).fill(table, weekdays)


class _Sheet:
    def __init__(self, book: Any, name: str) -> None:
        self._book, self._sheet = book, book.add_worksheet(name)
        self._styles: dict[str, Any] = {}

    def fill(self, table: pl.DataFrame, weekdays: bool) -> None:
        sheet, columns = self._sheet, list(map(_as_shown, table))
        formats = [_formats(column, table, weekdays) for column in columns]
        for place, (column, own) in enumerate(zip(columns, formats, strict=True)):
            width = max(len(column.name), _width(column, own)) + _MARGIN
            sheet.set_column(place, place, min(width, _WIDEST))
            side = _RIGHT if column.dtype.is_numeric() else _LEFT
            sheet.write_string(0, place, column.name, self._book.add_format(_HEADING | side))
        writers = list(map(self._writer, columns))
        styled = zip(pl.DataFrame(columns).iter_rows(), zip(*formats, strict=True), strict=True)
        for row, (cells, styles) in enumerate(styled, 1):
            for place, cell in enumerate(cells):
                if cell is not None:
                    writers[place](row, place, cell, self._style(styles[place]))
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, table.height, table.width - 1)
        sheet.repeat_rows(0)
        sheet.fit_to_pages(1, 0)

    def _style(self, format: str) -> Any:
        if format not in self._styles:
            side = _LEFT if format[0] in "@dy" else _RIGHT
            self._styles[format] = self._book.add_format({"num_format": format, **side})
        return self._styles[format]

    def _writer(self, column: pl.Series) -> Callable[..., object]:
        if column.dtype == pl.String:
            return self._write_text
        write: Callable[..., object] = (
            self._sheet.write_datetime if column.dtype.is_temporal() else self._sheet.write_number
        )
        return write

    def _write_text(self, row: int, place: int, text: str, style: Any) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would copy this into the file as markup.
            self._sheet.write_rich_string(row, place, text[0], text[1], text[2:], style)
        else:
            self._sheet.write_string(row, place, text, style)


def _as_shown(column: pl.Series) -> pl.Series:
    """A cell knows no zone, so it gets the wall clock."""
    if not column.dtype.is_temporal():
        return column
    if column.dtype == pl.Datetime:
        column = column.dt.replace_time_zone(None)
    return column.dt.to_string() if (column.dt.date() < _FIRST_DATE).any() else column


def _formats(column: pl.Series, table: pl.DataFrame, weekdays: bool) -> pl.Series:
    """The number format of each cell."""
    if column.dtype == pl.String:
        format = "@"
    elif column.dtype == pl.Date:
        format = "ddd " * weekdays + "yyyy-mm-dd"
    elif column.dtype == pl.Datetime:
        format = "ddd yyyy-mm-dd hh:mm" + ":ss" * (column.dt.second() > 0).any()
    elif column.dtype.is_integer():
        format = "#,##0"
    elif not (format := _FORMATS.get(column.name, "")):
        places, size = decimals(table), column.abs()
        is_odd = (size >= _LARGEST_PLAIN) | (places == MOST_DECIMALS) & (size < _SMALLEST_PLAIN)
        plain = places.replace_strict(_PLAIN, return_dtype=pl.String)
        return plain.set(is_odd.fill_null(False), _SCIENTIFIC)
    return pl.repeat(format, len(column), eager=True)


def _width(column: pl.Series, formats: pl.Series) -> int:
    """Enough for the longest cell. A number that does not fit would show as ####."""
    if column.dtype == pl.String:
        return max(map(len, column.drop_nulls().unique()), default=0)
    longest = max(map(len, formats.unique()), default=0)
    if not column.dtype.is_numeric():
        return longest
    sizes = column.cast(pl.Float64).abs().to_numpy()
    return len(f"{sizes[sizes < _LARGEST_PLAIN].max(initial=0):+,.0f}") + longest
