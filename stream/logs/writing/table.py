"""Whole tables, such as those of a forecast, as files."""

import io
from collections.abc import Callable, Mapping
from pathlib import Path

import polars as pl

from stream.logs.writing.atomic import is_stream, replacing
from stream.logs.writing.write import FormatError, no_formula

SHEET_ROWS = 1_048_575
"""What a sheet of a workbook holds below its headings."""

Tables = Mapping[str, pl.DataFrame]


def check(path: Path, rows: int = 0) -> None:
    """Raise `FormatError` unless the name gives a format that holds so many rows."""
    if _format_of(path) is _workbook and rows > SHEET_ROWS:
        raise FormatError(
            f"{path} would have {rows:,} rows in a sheet, which holds {SHEET_ROWS:,}; "
            "write .csv or .parquet, or shorten --horizon"
        )


def write(path: Path, tables: Tables) -> None:
    """A workbook gets a sheet for each table, and any other file the first table alone."""
    check(path, max(table.height for table in tables.values()))
    # By way of memory, so that a full disk or a closed pipe is Python's own OSError.
    content = io.BytesIO()
    _format_of(path)(tables, content)
    with replacing(path) as file:
        file.write(content.getbuffer())


def _format_of(path: Path) -> Callable[[Tables, io.BytesIO], None]:
    formats = {".csv": _csv, ".parquet": _parquet, ".xlsx": _workbook}
    formats |= dict.fromkeys([".jsonl", ".ndjson"], _json_lines)
    if found := formats.get(path.suffix.lower(), _json_lines if is_stream(path) else None):
        return found
    raise FormatError(
        f"cannot tell what to write to {path}; end it in .csv, .xlsx, .parquet or .jsonl"
    )


def _csv(tables: Tables, file: io.BytesIO) -> None:
    table = _first(tables)
    texts = table.select(pl.selectors.string()).columns
    _with_times_as_text(table.with_columns(map(no_formula, texts))).write_csv(file)


def _json_lines(tables: Tables, file: io.BytesIO) -> None:
    _with_times_as_text(_first(tables)).write_ndjson(file)


def _parquet(tables: Tables, file: io.BytesIO) -> None:
    _first(tables).write_parquet(file)


def _workbook(tables: Tables, file: io.BytesIO) -> None:
    from stream.logs.writing import workbook

    workbook.write(tables, file)


def _first(tables: Tables) -> pl.DataFrame:
    return next(iter(tables.values()))


def _with_times_as_text(table: pl.DataFrame) -> pl.DataFrame:
    """RFC 3339, as in results, but with the offset of the table's zone."""
    texts = pl.selectors.datetime().dt.to_string("%Y-%m-%dT%H:%M:%S%.f%:z")
    return table.with_columns(texts.str.replace("+00:00", "Z", literal=True))
