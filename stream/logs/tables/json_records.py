"""Records, as of JSON, as a table with a column for each field. Nested ones have dotted names."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import msgspec
import numpy as np
import polars as pl

from stream.logs.bytes.text import Block, Text
from stream.logs.errors import EmptyLogError, LogError
from stream.logs.tables import influx, json_envelopes, log_lines
from stream.logs.tables.table import MOST_CELLS, Rows, Traits, check_columns
from stream.messages import documents
from stream.messages.fields import Fields
from stream.messages.lineprotocol import Point
from stream.messages.readings import ABSENT
from stream.messages.rejection import Rejection, UnusableError

COMMENTS = b"#", b"//", b"```"
_TWO_RECORDS = re.compile(rb"(?:^[ \t]*+[{\[].*[}\]],?\r?(?:\n|\Z)){2}", re.MULTILINE)
_RECORDS_AT_ONCE = 50_000
_LIST_ITEMS = 64
"""How many items of a list within a record become columns."""
_INT64, _EXACT_FLOATS = 2**63, 2**53
_decode_flat = msgspec.json.Decoder(dict[str, str | int | float | bool | None]).decode


class Document:
    """One JSON document. Its lines are its records, counted from 1."""

    def __init__(self, text: Text, fields: Fields, features: Sequence[str]) -> None:
        self._asked, self._where = (fields, features), text.name
        whole = text.whole()
        try:
            self._records = list(json_envelopes.records(documents.parse(_tidied(whole))))
        except UnusableError as error:
            by_line = "JSON at" in error.detail and _TWO_RECORDS.search(whole)
            hint = "; if it has a record to a line, pass --format jsonl" * bool(by_line)
            raise LogError(f"{text.name}: {error.detail}{hint}") from None
        if not self._records:
            raise EmptyLogError(f"{text.name}: the JSON holds no records")
        self.traits = _traits("JSON", self._records[0])

    def payload(self, line: int) -> bytes | None:
        record = self._records[line - 1]
        try:
            return msgspec.json.encode(record._asdict() if isinstance(record, Point) else record)
        except (ValueError, OverflowError):
            return None

    def rows(self) -> Iterator[Rows]:
        numbered = enumerate(self._records, 1)
        while part := list(itertools.islice(numbered, _RECORDS_AT_ONCE)):
            yield from _rows(part, self.traits, self._asked, self.payload, [], self._where)


class Lines:
    """JSON Lines. A line may also hold an array, an envelope or a bare number."""

    kind = "JSON Lines"

    def __init__(self, text: Text, fields: Fields, features: Sequence[str]) -> None:
        self._text, self._asked = text, (fields, features)
        found = (record for block in text.blocks() for _, record in self._parsed(block, []))
        self.traits = _traits(self.kind, next(found, None))

    def payload(self, line: int) -> bytes | None:
        return self._text.line(line)

    def rows(self) -> Iterator[Rows]:
        for block in self._text.blocks():
            broken: list[Rejection] = []
            records = list(self._parsed(block, broken))
            yield from _rows(records, self.traits, self._asked, block.line, broken, self._text.name)

    def _parsed(self, block: Block, broken: list[Rejection]) -> Iterator[tuple[int, Any]]:
        for number, line in enumerate(block.lines, block.first):
            try:
                # Most lines are one flat record, which needs no unwrapping.
                yield number, _decode_flat(line)
                continue
            except ValueError:
                if not line.strip() or line.lstrip().startswith(COMMENTS):
                    continue
            try:
                document = documents.parse(line.rstrip().removesuffix(b","))
                if not (records := list(json_envelopes.records(document))):
                    raise UnusableError("empty", "the line holds no observation")
                yield from zip(itertools.repeat(number), records)
            except UnusableError as error:
                broken.append(Rejection(error.reason, error.detail, number, line))


class LogLines(Lines):
    """Lines of `key=value`, or of JSON after some words, each of which is a record as well."""

    kind = "log lines"

    def _parsed(self, block: Block, broken: list[Rejection]) -> Iterator[tuple[int, Any]]:
        return log_lines.parsed(block, broken)


def _traits(kind: str, first: object) -> Traits:
    if isinstance(first, Point):
        return Traits(f"Telegraf's {kind}", resolved=True)
    return Traits(kind, sparse=True)


def _tidied(text: bytes) -> bytes:
    """The document without the comments or the code fence that it was pasted with."""
    while (text := text.strip()).startswith((b"//", b"```")):
        text = text.partition(b"\n")[2]
    # Indented objects one after another, as jq prints them, are an array without its commas.
    joined, count = re.subn(rb"\n\}\s*\{", b"},{", text := text.removesuffix(b"```"))
    return b"[" + joined + b"]" if count else text


def _rows(
    records: list[tuple[int, Any]],
    traits: Traits,
    asked: tuple[Fields, Sequence[str]],
    payload: Callable[[int], bytes | None],
    broken: list[Rejection],
    where: str,
) -> Iterator[Rows]:
    if traits.resolved:
        yield influx.resolved(records, *asked, payload, broken)
        return
    flat = [_flat(record) for _, record in records]
    names = list(dict.fromkeys(itertools.chain.from_iterable(flat)))
    check_columns(names, where)
    stride = MOST_CELLS // max(1, len(names))
    for start in range(0, max(1, len(flat)), stride):
        part = flat[start : start + stride]
        cells = pl.DataFrame(_columns(part, names or ["value"]))
        lines = np.array([line for line, _ in records[start : start + stride]], np.int64)
        yield Rows(cells, lines, payload, [] if start else broken)


def _flat(record: json_envelopes.Record | Point) -> dict[str, Any]:
    if isinstance(record, Point):
        record = {"series": record.label, "time": record.time, **record.fields}
    if {dict, list}.isdisjoint(map(type, record.values())):
        return record
    return dict(_leaves("", record.items()))


def _leaves(prefix: str, items: Iterable[tuple[object, Any]]) -> Iterator[tuple[str, Any]]:
    for key, value in items:
        if isinstance(value, dict):
            yield from _leaves(f"{prefix}{key}.", value.items())
        elif isinstance(value, list):
            yield from _leaves(f"{prefix}{key}.", enumerate(value[:_LIST_ITEMS]))
        else:
            yield f"{prefix}{key}", value


def _columns(records: Sequence[dict[str, Any]], names: list[str]) -> list[pl.Series]:
    columns = {influx.encodable(n): [record.get(n, ABSENT) for record in records] for n in names}
    return [_column(cells).alias(name) for name, cells in columns.items()]


def _column(cells: list[Any]) -> pl.Series:
    """Null where a record lacks the field. A JSON null is NaN, or empty text."""
    kinds = set(map(type, cells))
    if kinds == {int} and max(map(abs, cells)) < _INT64:
        return pl.Series(cells, dtype=pl.Int64)
    if kinds == {str} and all(map(str.isascii, cells)):
        return pl.Series(cells, dtype=pl.String)
    exact = int not in kinds or all(abs(c) < _EXACT_FLOATS for c in cells if type(c) is int)
    if float in kinds and exact and kinds.isdisjoint((str, bool)):
        numbers = [None if c is ABSENT else math.nan if c is None else float(c) for c in cells]
        return pl.Series(numbers, dtype=pl.Float64)
    return pl.Series([None if cell is ABSENT else _text(cell) for cell in cells], dtype=pl.String)


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return influx.encodable(cell)
    return "" if cell is None else str(cell).lower()
