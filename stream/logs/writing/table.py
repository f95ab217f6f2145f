"""Whole tables, such as those of a forecast, as files."""

import io
from collections.abc import Mapping
from pathlib import Path

import polars as pl

from stream.logs.writing.atomic import is_stream, replacing
from stream.logs.writing.write import FormatError, no_formula

SHEET_ROWS = 1_048_575
"""What a sheet of a workbook holds below its headings."""

_FORMATS = {
    ".csv": "csv",
    ".parquet": "parquet",
    ".xlsx": "xlsx",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
}


def check(path: Path, rows: int = 0) -> None:
    """Raise `FormatError` unless the name gives a format that holds so many rows."""
    if _format_of(path) == "xlsx" and rows > SHEET_ROWS:
        raise FormatError(
            f"{path} would have {rows:,} rows in a sheet, which holds {SHEET_ROWS:,}; "
            "write .csv or .parquet, or shorten --horizon"
        )


def write(path: Path, tables: Mapping[str, pl.DataFrame], *, weekdays: bool = True) -> None:
    """A workbook gets a sheet for each table, and any other file the first table alone.

    With `weekdays`, a workbook shows the day of the week before each date.
    """
    check(path, max(table.height for table in tables.values()))
    # By way of memory, so that a full disk or a closed pipe is Python's own OSError.
    first, content = next(iter(tables.values())), io.BytesIO()
    match _format_of(path):
        case "csv":
            texts = first.select(pl.selectors.string()).columns
            _with_times_as_text(first.with_columns(map(no_formula, texts))).write_csv(content)
        case "jsonl":
            _with_times_as_text(first).write_ndjson(content)
        case "parquet":
            first.write_parquet(content)
        case "xlsx":
            from stream.logs.writing import workbook

            workbook.write(tables, content, weekdays=weekdays)
    with replacing(path) as file:
        file.write(content.getbuffer())


def _format_of(path: Path) -> str:
    if found := _FORMATS.get(path.suffix.lower(), "jsonl" if is_stream(path) else None):
        return found
    raise FormatError(
        f"cannot tell what to write to {path}; end it in .csv, .xlsx, .parquet or .jsonl"
    )


def _with_times_as_text(table: pl.DataFrame) -> pl.DataFrame:
    """RFC 3339, as in results, but with the offset of the table's zone."""
    texts = pl.selectors.datetime().dt.to_string("%Y-%m-%dT%H:%M:%S%.f%:z")
    return table.with_columns(texts.str.replace("+00:00", "Z", literal=True))
