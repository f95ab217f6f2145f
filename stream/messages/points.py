"""A short cut for line protocol and Telegraf's JSON, where every field is a number.

A source sends the same measurement, tags and fields each time, so the general rules are asked only
once which series those make. Whatever is in any doubt is left to `RecordReader`.
"""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import msgspec

from stream.messages import limits, lineprotocol, readings
from stream.messages.fields import Fields
from stream.messages.lineprotocol import Point
from stream.messages.rejection import UnusableError

_HEAD, _KEY = rb'\w(?:[^\\ "\n]++|\\[ ,=])*+', rb"[\w.-]++"
_NUMBER = rb"-?\d++(?:(?=[iu])|(?:\.\d++)?+(?:[eE][+-]?\d++)?+(?![iu]))"
_LINE = re.compile(
    rb"(%s %s)=(%s)[iu]?+((?:,%s=%s[iu]?+)*+)(?: (\d{1,19}))?\n?"
    % (_HEAD, _KEY, _NUMBER, _KEY, _NUMBER)
)
"""All up to the first field's number; that number; the other fields; and the time."""
_REMEMBERED_BYTES = 64 * 2**20
_ENTRY_BYTES = 400
"""The room for known shapes, and about what each takes beside its texts."""
_BRACE = ord("{")
_OWN_TIME = object()


class _Metric(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    fields: dict[str, float]
    name: str
    tags: dict[str, str] = {}
    timestamp: int | str | None = None


class _Metrics(msgspec.Struct, forbid_unknown_fields=True):
    metrics: list[_Metric]


_decode_metric = msgspec.json.Decoder(_Metric).decode
_decode_metrics = msgspec.json.Decoder(_Metrics).decode


class _Shape(NamedTuple):
    """The series that points with the same measurement, tags and fields make."""

    names: tuple[str, ...]
    places: tuple[int, ...] | None
    """Where each series' value is among the fields, or None if that is in their order."""


@dataclass(slots=True)
class Columns:
    """The readings of a batch, and how many each payload gave. With 0 it is still unread."""

    names: list[str] = field(default_factory=list)
    times: list[Any] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)


def suits(payloads: Sequence[bytes | None]) -> bool:
    """Whether a batch seems to be of points. A wrong guess costs only time."""
    payload = (payloads[0] if payloads else None) or b""
    if payload.startswith(b"{"):
        return b'"fields"' in payload and b'"tags"' in payload
    return b"=" in payload


class PointReader:
    def __init__(self, fields: Fields) -> None:
        self._fields = fields
        self._shapes: dict[Hashable, _Shape | None] = {}
        self._remembered = 0

    def read(self, payloads: Sequence[bytes | None]) -> Columns:
        columns = Columns()
        names, counts = columns.names, columns.counts
        for payload in payloads:
            start = len(names)
            if payload and len(payload) <= limits.PAYLOAD_BYTES:
                add = self._add_metrics if payload[0] == _BRACE else self._add_lines
                if not add(payload, columns) or len(names) - start > limits.READINGS:
                    del names[start:], columns.times[start:], columns.values[start:]
            counts.append(len(names) - start)
        return columns

    def _add_lines(self, payload: bytes, columns: Columns) -> bool:
        """False if the payload is in doubt. The caller then takes back what was added."""
        only = _LINE.fullmatch(payload)
        lines = (only,) if only else map(_LINE.fullmatch, payload.removesuffix(b"\n").split(b"\n"))
        for line in lines:
            if not line:
                return False
            opening, number, others, time = line.groups()
            key: tuple[bytes, ...] = (opening,)
            values = [float(number)]
            if others:
                parts = others.replace(b"=", b",").split(b",")
                key += tuple(parts[1::2])
                values += [float(number.rstrip(b"iu")) for number in parts[2::2]]
            if not (shape := self._shapes.get(key) or self._shape_of_line(key)):
                return False
            _add(columns, shape, time and int(time), values)
        return True

    def _add_metrics(self, payload: bytes, columns: Columns) -> bool:
        is_batch = payload.startswith(b'{"metrics"')
        try:
            metrics = _decode_metrics(payload).metrics if is_batch else [_decode_metric(payload)]
        except ValueError:
            return False
        for metric in metrics:
            key = metric.name, *metric.tags.items(), *metric.fields
            shape = self._shapes.get(key) or self._shape(
                key, metric.name, metric.tags, [*metric.fields]
            )
            if not shape:
                return False
            _add(columns, shape, metric.timestamp, [*metric.fields.values()])
        return True

    def _shape_of_line(self, key: tuple[bytes, ...]) -> _Shape | None:
        if key in self._shapes:
            return None
        head, _, first = key[0].rpartition(b" ")
        fields = [first, *key[1:]]
        try:
            point = lineprotocol.parse(f"{head.decode()} value=0")
        except ValueError:
            return None
        return self._shape(key, point.measurement, point.tags, [each.decode() for each in fields])

    def _shape(
        self, key: tuple[Any, ...], name: str, tags: dict[str, str], fields: list[str]
    ) -> _Shape | None:
        if key not in self._shapes:
            shape = self._probe(name, tags, fields, 0)
            # A series may be named by one of the numbers.
            if self._fields.series and shape != self._probe(name, tags, fields, len(fields)):
                shape = None
            if self._remembered > _REMEMBERED_BYTES:
                self._shapes, self._remembered = {}, 0
            texts = chain([name], *tags.items(), fields, shape.names if shape else ())
            self._remembered += _ENTRY_BYTES + sum(map(len, texts))
            self._shapes[key] = shape
        return self._shapes[key]

    def _probe(
        self, name: str, tags: dict[str, str], fields: list[str], first: int
    ) -> _Shape | None:
        """Ask the general rules, with a point whose numbers count its fields from `first`."""
        numbered: dict[str, object] = {each: first + place for place, each in enumerate(fields)}
        try:
            item = readings.pick(Point(name, tags, numbered, _OWN_TIME), self._fields)
        except UnusableError:
            return None
        found: dict[str, Any] = dict(item.named(item.label or ""))
        is_plain = set(map(type, found.values())) == {int} and len(found) == len(item.values)
        if not is_plain or item.time is not _OWN_TIME or len(numbered) < len(fields):
            return None
        places = tuple([number - first for number in found.values()])
        return _Shape(tuple(found), None if places == tuple(range(len(fields))) else places)


def _add(columns: Columns, shape: _Shape, time: object, values: list[float]) -> None:
    names, places = shape
    columns.names += names
    columns.times += (time,) * len(names)
    columns.values += values if places is None else map(values.__getitem__, places)
