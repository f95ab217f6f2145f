"""Results, incidents and rejections as files, written batch by batch in bounded memory."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import fields
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, BinaryIO

from stream.engine.batch import RESULT, Results
from stream.engine.incidents.record import Incident
from stream.logs.writing.atomic import is_stream, replacing
from stream.messages import encode
from stream.messages.rejection import Rejection

if TYPE_CHECKING:
    import polars as pl

WriteResults = Callable[[Results], None]
WriteIncidents = Callable[[Sequence[Incident]], None]
WriteRejection = Callable[[Rejection], None]

# Numbers encoded at once. With a long horizon, one batch would be gigabytes of text.
_CELLS = 500_000
_COLUMNS = len(RESULT.descr)
_PER_STEP = 3  # Each step ahead has a forecast and two bounds.
# A spreadsheet runs a cell that begins so, and shows as text one that begins with an apostrophe.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_REJECTION_COLUMNS = ["reason", "detail", "series", "file", "line", "payload", "truncated"]


class FormatError(ValueError):
    """An output's name asks for a format that is not written."""


@contextmanager
def results_to(path: Path) -> Iterator[WriteResults]:
    """Write in the format that the name's ending gives; to a pipe or a device, JSON Lines."""
    formats: dict[str, Callable[[BinaryIO], AbstractContextManager[WriteResults]]] = {
        ".jsonl": _json_lines,
        ".ndjson": _json_lines,
        ".csv": _csv,
        ".parquet": lambda file: _parquet(file, None if is_stream(path) else path.parent),
    }
    writer = formats.get(path.suffix.lower(), _json_lines if is_stream(path) else None)
    if writer is None:
        raise FormatError(
            f"cannot tell what to write to {path}; end it in .jsonl, .csv or .parquet"
        )
    with replacing(path) as file, writer(file) as write:

        def write_in_slices(results: Results) -> None:
            rows = _CELLS // (_COLUMNS + _PER_STEP * results.ahead.shape[1])
            for start in range(0, max(len(results), 1), rows):
                write(results[start : start + rows])
            file.flush()

        yield write_in_slices


@contextmanager
def rejections_to(path: Path) -> Iterator[WriteRejection]:
    with _records_to(path, "rejections", _REJECTION_COLUMNS) as write:
        yield lambda rejection: write(encode.rejected(rejection))


@contextmanager
def incidents_to(path: Path) -> Iterator[WriteIncidents]:
    with _records_to(path, "incidents", [field.name for field in fields(Incident)]) as write:

        def write_each(incidents: Sequence[Incident]) -> None:
            for incident in incidents:
                write(encode.incident(incident))

        yield write_each


@contextmanager
def _records_to(path: Path, what: str, columns: list[str]) -> Iterator[Callable[[bytes], None]]:
    """Write JSON records as CSV if the name ends so, and otherwise as JSON Lines."""
    if path.suffix.lower() in {".parquet", ".xlsx", ".gz"}:
        raise FormatError(f"{what} cannot be written to {path}; end it in .jsonl or .csv")
    as_csv, live = path.suffix.lower() == ".csv", is_stream(path)
    with replacing(path) as file:

        def write(record: bytes) -> None:
            file.write(_csv_row(map(json.loads(record).get, columns)) if as_csv else record + b"\n")
            if live:
                file.flush()

        if as_csv:
            file.write(_csv_row(columns))
        yield write


@contextmanager
def _json_lines(file: BinaryIO) -> Iterator[WriteResults]:
    def write(results: Results) -> None:
        file.write(encode.lines(results))

    yield write


@contextmanager
def _csv(file: BinaryIO) -> Iterator[WriteResults]:
    header = True

    def write(results: Results) -> None:
        nonlocal header
        # By way of memory, so that a full disk or a closed pipe is Python's own OSError.
        text = io.BytesIO()
        _csv_frame(results).write_csv(text, include_header=header)
        file.write(text.getbuffer())
        header = False

    yield write


def _csv_frame(results: Results) -> "pl.DataFrame":
    """Times are spelled as in JSON, and each `ahead` column is a JSON list in one cell."""
    import polars as pl

    frame = encode.frame(results)
    cells: list[pl.Expr | pl.Series] = [no_formula("series"), no_formula("model")]
    for name in ("time", "next_time"):
        cells.append(pl.Series(name, encode.time_texts(results.rows[name]), dtype=pl.String))
    numbers = pl.selectors.list().cast(pl.List(pl.String)).list.join(",")
    return frame.with_columns(*cells, ("[" + numbers + "]").name.keep())


def no_formula(name: str) -> "pl.Expr":
    """A column of text, such that a spreadsheet which opens it as CSV runs none of it."""
    import polars as pl

    text = pl.col(name)
    is_formula = text.str.head(1).is_in(_FORMULA_STARTS)
    return pl.when(is_formula).then("'" + text).otherwise(text).alias(name)


def _csv_row(cells: Iterable[object]) -> bytes:
    line = io.StringIO()
    csv.writer(line).writerow(
        f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
        for cell in cells
    )
    return line.getvalue().encode()


@contextmanager
def _parquet(file: BinaryIO, folder: Path | None) -> Iterator[WriteResults]:
    """Polars cannot append to Parquet, so pieces wait on disk and are streamed into it at last."""
    import polars as pl

    waiting: list[pl.DataFrame] = []
    pieces: list[Path] = []
    cells = 0

    def set_aside() -> None:
        pieces.append(Path(spool, f"{len(pieces)}.arrow"))
        pl.concat(waiting, rechunk=True).write_ipc(pieces[-1], compression="lz4")
        waiting.clear()

    def write(results: Results) -> None:
        nonlocal cells
        if cells >= _CELLS:
            set_aside()
            cells = 0
        waiting.append(encode.frame(results))
        cells += (len(results) + 1) * _COLUMNS + _PER_STEP * results.ahead.size

    with TemporaryDirectory(prefix=".stepahead-", suffix=".part", dir=folder) as spool:
        yield write
        set_aside()
        try:
            pl.scan_ipc(pieces, glob=False).sink_parquet(file)
        except pl.exceptions.ComputeError as error:
            # Polars reports a failed write as a fault in the format.
            message = f"could not write the Parquet file; is the disk full? ({error})"
            raise OSError(message) from None
