"""Formats in which each point says what it is: InfluxDB's line protocol and annotated CSV."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
import polars as pl

from stream.logs.bytes.text import Block, Text
from stream.logs.tables import splitting
from stream.logs.tables.dialect import Dialect
from stream.logs.tables.table import Rows, Traits, column_names
from stream.messages import lineprotocol, readings, values
from stream.messages.fields import Fields
from stream.messages.lineprotocol import Point
from stream.messages.rejection import Rejection, UnusableError

FLUX_HEADER = re.compile(rb"^,?result,table,.*\b_time\b.*", re.MULTILINE)
_COMMAS = Dialect(",")
_NOT_TAGS = ("column 1", "result", "table", "_start", "_stop", "_time", "_measurement", "_field")
_SCHEMA = {"series": pl.String, "time": pl.String, "value": pl.Float64}


def resolved(
    items: Iterable[tuple[int, object]],
    fields: Fields,
    features: Sequence[str],
    payload: Callable[[int], bytes | None],
    broken: list[Rejection],
) -> Rows:
    """Points as rows of series, time and value, read just as the worker reads them."""
    format, found, lines = values.NumberFormat.given(fields), [], []
    beside: list[tuple[object, ...]] = []
    for line, item in items:
        try:
            picked = readings.pick(item, fields, features)
        except UnusableError as error:
            broken.append(Rejection(error.reason, error.detail, line, payload(line)))
            continue
        time = None if picked.time is None else str(picked.time)
        is_plan = any(each is not readings.ABSENT for each in picked.features)
        for series, given in picked.named(picked.label or ""):
            try:
                if given is readings.ABSENT and not (is_plan and fields.value):
                    raise readings.no_value(item, fields)
                value = math.nan if given is readings.ABSENT else values.read(given, format)
                found.append((encodable(series), time and encodable(time), value))
                lines.append(line)
                beside.append(picked.features)
            except UnusableError as error:
                broken.append(Rejection(error.reason, error.detail, line, payload(line)))
    cells = pl.DataFrame(found, _SCHEMA, orient="row")
    for name, column in zip(features, zip(*beside, strict=True), strict=False):
        texts = [None if each is readings.ABSENT else encodable(str(each)) for each in column]
        if any(texts):
            cells = cells.with_columns(pl.Series(f"{readings.FEATURES}.{name}", texts, pl.String))
    return Rows(cells, np.array(lines, np.int64), payload, broken)


def encodable(text: str) -> str:
    """JSON can spell half a surrogate pair, which no column can hold."""
    return text if text.isascii() else text.encode(errors="replace").decode()


class _Points:
    def __init__(self, text: Text, fields: Fields, features: Sequence[str]) -> None:
        self._text, self._fields, self._features = text, fields, features

    def payload(self, line: int) -> bytes | None:
        return self._text.line(line)


class LineProtocol(_Points):
    traits = Traits("line protocol", resolved=True)

    def rows(self) -> Iterator[Rows]:
        for block in self._text.blocks():
            broken: list[Rejection] = []
            yield resolved(_points(block, broken), self._fields, self._features, block.line, broken)


def _points(block: Block, broken: list[Rejection]) -> Iterator[tuple[int, Point]]:
    for number, text in lineprotocol.numbered_lines(block.data.decode(), block.first):
        try:
            yield number, lineprotocol.parse(text)
        except UnusableError as error:
            broken.append(Rejection(error.reason, error.detail, number, block.line(number)))


class AnnotatedCsv(_Points):
    """A reply to a Flux query: tables of points one after another, each under its own header."""

    traits = Traits("InfluxDB's annotated CSV", resolved=True)

    def rows(self) -> Iterator[Rows]:
        names: list[str] = []
        for block in self._text.blocks():
            first = block.first
            headers = [None, *FLUX_HEADER.findall(block.data)]
            for header, body in zip(headers, FLUX_HEADER.split(block.data), strict=True):
                if header:
                    names = column_names(_COMMAS.split(header.decode()), self._text.name)
                # After a header, the first line of the body is the rest of the header's own.
                part = Block(body, first)
                first += part.count
                for piece in splitting.bounded(part, len(names)) if names else ():
                    rows = splitting.split(piece, _COMMAS, names)
                    points = self._points(rows)
                    yield resolved(points, self._fields, self._features, block.line, rows.broken)

    def _points(self, rows: Rows) -> Iterator[tuple[int, Point]]:
        for line, row in zip(rows.lines.tolist(), rows.cells.iter_rows(named=True), strict=True):
            if any(row.values()):
                yield line, _flux_point(row, self._fields)


def _flux_point(row: dict[str, str | None], fields: Fields) -> Point:
    rest = {key: cell or "" for key, cell in row.items() if key not in _NOT_TAGS}
    given: dict[str, object]
    if "_value" in rest:
        field = "_value" if "_value" in fields.value else row.get("_field") or "value"
        given = {field: _number(rest.pop("_value"))}
    else:
        # After a pivot, each field is a column.
        numbers = {key: _number(cell) for key, cell in rest.items()}
        given = {key: number for key, number in numbers.items() if isinstance(number, float)}
    tags = {key: cell for key, cell in rest.items() if cell and key not in given}
    return Point(row.get("_measurement") or "value", tags, given, row.get("_time"))


def _number(cell: str) -> float | str:
    try:
        return float(cell) if cell else math.nan
    except ValueError:
        return cell
