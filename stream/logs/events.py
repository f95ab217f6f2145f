"""The file of `--events`: the user's own calendar, as a table in any format that a log may have.

A log goes on past a bad row. A calendar is refused for one, since a lost event would go unnoticed.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import polars as pl
from pydantic import ValidationError

from stream.engine.features.settings import Event
from stream.logs import limits, vocabulary
from stream.logs.bytes.source import Source
from stream.logs.bytes.text import Text
from stream.logs.columns import time_parts
from stream.logs.errors import EmptyLogError, LogError, listed, quoted
from stream.logs.options import ReadOptions
from stream.logs.tables import delimited, dialect, formats
from stream.logs.tables.cells import Line
from stream.logs.tables.table import as_text
from stream.messages import instants, times
from stream.messages.fields import DateOrder, Fields
from stream.messages.rejection import AmbiguousError, UnusableError
from stream.models.core.duration import DAY

_NAMES = {
    "name": "name event eventname holiday title summary subject label ereignis nom nombre",
    "start": "start startdate starttime from begin begins date ds day time timestamp von datum",
    "end": "end enddate endtime to until till stop finish ends bis ende",
    "series": "series seriesid uniqueid",
    "effect": "effect",
}
"""What the column of each field may be called, the likeliest first."""
_HAS_CLOCK = re.compile(r"\d(?::|h|t)\d|[ap]\.?m\b|\d \d\d?\.\d\d|^\d{9,}", re.IGNORECASE)
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
"""A spreadsheet's number for a day."""
_SMALL_NUMBER = re.compile(r"[-+]?\d{1,7}(?:\.\d*)?")
"""Too short for a compact date, and as seconds it would be early in 1970."""
_REQUIRED = "name", "start"

_Row = tuple[int, dict[str, str]]
"""A line's number, and its cell for each field."""


def read_events(path: Path, date_order: DateOrder | None = None) -> tuple[Event, ...]:
    """Raises `LogError`, with the line of the first row that is no event."""
    with ExitStack() as cleanup:
        text = Text(Source(path, cleanup), None, None, cleanup)
        try:
            rows = list(_rows(text))
        except EmptyLogError:
            return ()
    format = _time_format(rows, date_order, text.name)
    return tuple(_event(row, format, f"{text.name}, line {line:,}") for line, row in rows)


def _rows(text: Text) -> Iterator[_Row]:
    match formats.detect(text):
        case "csv":
            lines = [line.decode() for block in text.blocks() for line in block.lines]
            tables = [delimited.lines_of(lines, 1, each) for each in dialect.plausible(lines)]
        case "xlsx":
            from stream.logs.tables.workbook import sheets

            tables = sheets(text.source)
        case _:
            return _of_records(text)
    for table in tables:
        for place, line in enumerate(table[: limits.PREAMBLE_LINES]):
            if _columns(line.cells):
                return _under(line, table[place + 1 :], text.name)
    first = next((table[0].cells for table in tables if table), None)
    raise _no_header(text.name, first) if first else EmptyLogError()


def _of_records(text: Text) -> Iterator[_Row]:
    for rows in formats.open_table(text, Fields(), ReadOptions()).rows():
        for fault in rows.broken:
            raise LogError(f"{text.name}, line {fault.origin:,}: {fault.detail}")
        if not (columns := _columns(rows.cells.columns)):
            raise _no_header(text.name, rows.cells.columns)
        cells = as_text(rows.cells)
        for line, row in zip(rows.lines.tolist(), cells.iter_rows(), strict=True):
            yield line, {field: row[place] for field, place in columns.items()}


def _columns(header: Sequence[str]) -> dict[str, int]:
    """The place of each field, or nothing if these cells lack one that is required."""
    places = {vocabulary.stem(cell): place for place, cell in reversed(list(enumerate(header)))}
    named = ((field, name) for field, names in _NAMES.items() for name in reversed(names.split()))
    found = {field: places[name] for field, name in named if name in places}
    return found if all(field in found for field in _REQUIRED) else {}


def _under(header: Line, lines: Sequence[Line], where: str) -> Iterator[_Row]:
    columns = _columns(header.cells)
    for line in lines:
        remark = line.filled == 1 and re.search(r": |^\W+$", line.cells[0])
        rule = not any(character.isalnum() for cell in line.cells for character in cell)
        if line.comment or remark or rule or line.cells == header.cells:
            continue
        if line.filled > len(header.cells):
            raise LogError(
                f"{where}, line {line.number:,}: has {line.filled} fields under a header of "
                f"{len(header.cells)}; put quotes around a name that holds the delimiter"
            )
        cells = [*line.cells, *[""] * len(header.cells)]
        yield line.number, {field: cells[place] for field, place in columns.items()}


def _no_header(where: str, found: Sequence[str]) -> LogError:
    return LogError(
        f'{where}: events need the columns "name" and "start", and may have "end", "series" and '
        f'"effect"; found {listed(list(found))}'
    )


def _time_format(rows: list[_Row], order: DateOrder | None, where: str) -> times.TimeFormat:
    """The order that the dates themselves show comes before the one that is given for the log."""
    survey = times.TimeSurvey(Fields())
    cells = [row.get(field) for _, row in rows for field in ("start", "end")]
    survey.add(pl.Series(cells, dtype=pl.String))
    try:
        return times.TimeFormat(survey.format(times.TimeFormat(order)).order, years_in_text=False)
    except AmbiguousError as error:
        if order:
            return times.TimeFormat(order, years_in_text=False)
        raise LogError(f"{where}: {error}") from None


def _event(row: dict[str, str], format: times.TimeFormat, where: str) -> Event:
    for field in _REQUIRED:
        if not row[field]:
            raise LogError(f"{where}: the event has no {field}")
    given: dict[str, object] = {field: cell for field, cell in row.items() if cell}
    given["name"] = " ".join(row["name"].split())
    given["effect"] = row.get("effect", "").lower() or "learn"
    if given["effect"] not in ("learn", "ignore"):
        raise LogError(f"{where}: the effect is {quoted(row['effect'])}; use learn or ignore")
    try:
        given |= {name: _moment(row[name], format) for name in ("start", "end") if name in given}
        return Event.model_validate(given)
    except UnusableError as error:
        raise LogError(f"{where}: {error.detail}") from None
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ")
        raise LogError(": ".join(map(str, [where, *fault["loc"][:1], cause]))) from None


def _moment(cell: str, format: times.TimeFormat) -> date | datetime:
    if _SERIAL.fullmatch(cell):
        moment: datetime = time_parts.serial(pl.Series([cell])).item()
        return moment.date() if cell.isdecimal() else moment
    if _SMALL_NUMBER.fullmatch(cell):
        raise UnusableError("bad_time", f"{quoted(cell)} is not a date such as 2026-03-01")
    micros, local = instants.read(cell, format)
    moment = datetime(1970, 1, 1) + timedelta(microseconds=micros)
    if not local:
        return moment.replace(tzinfo=UTC)
    return moment if _HAS_CLOCK.search(cell) or micros % DAY else moment.date()
