"""Decoding one record, of any shape that we accept. This defines what a record means."""

import codecs
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

from stream.engine.settings import Settings
from stream.messages import (
    documents,
    features,
    instants,
    limits,
    lineprotocol,
    readings,
    values,
    zones,
)
from stream.messages.fields import Fields, check_name
from stream.messages.keys import key_text
from stream.messages.registry import framing
from stream.messages.registry.unframer import Unframer
from stream.messages.rejection import Rejection, UnusableError

_MILLISECONDS = instants.TimeFormat(unit="ms", compact=())


class Reading(NamedTuple):
    series: str
    time: int
    value: float


class Explained(NamedTuple):
    """A reading or a plan, with each of `Settings.features` as the message gave it."""

    reading: Reading
    features: tuple[object, ...]
    planned: bool = False


Found = Reading | Explained | Rejection
"""Where any feature is named, each reading comes as `Explained`."""


class Record(NamedTuple):
    payload: bytes | None
    key: bytes | None
    timestamp_ms: int | None
    origin: int
    unframed: bytes | None = None
    """What a framed payload stands for, if that has already been worked out."""

    def rejected(
        self, error: UnusableError, place: str = "", series: str | None = None
    ) -> Rejection:
        return Rejection(error.reason, place + error.detail, self.origin, self.payload, series)


class RecordReader:
    """Reads a record into its readings, with a rejection in place of each that is unusable."""

    def __init__(self, fields: Fields, settings: Settings, unframer: Unframer | None = None):
        self._unframer = unframer
        self.key_text = unframer.key_text if unframer else key_text
        self.fields = fields
        self.features = settings.features
        self.time_format = instants.TimeFormat.given(fields)
        self.number_format = values.NumberFormat.given(fields)
        self._plan_for = lru_cache(maxsize=4096)(settings.plan_for)
        self._read_time_text = lru_cache(256)(partial(instants.read, format=self.time_format))

    def read(self, record: Record) -> list[Found]:
        """Never empty, and never raises: every record is accounted for."""
        try:
            items = items_of(record.unframed or record.payload, self._unframer)
            found: list[Found] = []
            for number, item in enumerate(items, 1):
                found += self._read_item(item, record, f"item {number}: " if len(items) > 1 else "")
                _check_count(len(found))
        except UnusableError as error:
            return [record.rejected(error)]
        return _abridged(found) if len(found) > limits.REJECTIONS else found

    def _read_item(self, item: object, record: Record, place: str) -> Iterator[Found]:
        try:
            if isinstance(item, Line):
                item = lineprotocol.parse(item)
            picked = readings.pick(item, self.fields, self.features)
            label = self.key_text(record.key) if picked.label is None else picked.label
            if label:
                check_name(label)
        except UnusableError as error:
            yield record.rejected(error, place)
            return
        planned = self._planned_series(item, picked, label) if self.features else []
        # A plan is read as a missing value of each of its series.
        for series, given in dict.fromkeys(planned).items() if planned else picked.named(label):
            try:
                check_name(series)
                value = self._value(given, series, item)
                reading = Reading(series, self._time(picked.time, series, record), value)
            except UnusableError as error:
                yield record.rejected(error, place, series)
            else:
                is_plan = bool(planned)
                yield Explained(reading, picked.features, is_plan) if self.features else reading

    def _planned_series(self, item: object, picked: readings.Item, label: str) -> list[str]:
        """The series that an item is a plan for: it has a time and their features, but no value."""
        if picked.time is None or any(v is not readings.ABSENT for v in picked.values.values()):
            return []
        if isinstance(item, lineprotocol.Point) and not self.fields.value:
            return []
        given = zip(self.features, picked.features, strict=True)
        known = {name for name, raw in given if features.read(raw, self.number_format) is not None}
        return [
            series
            for series, _ in readings.plan_for_each(picked, self.fields, self.features).named(label)
            if known.intersection(self._plan_for(series).feature) and not self._is_counted(series)
        ]

    def _value(self, given: object, series: str, item: object) -> float:
        if given is not readings.ABSENT:
            return values.read(given, self.number_format)
        if self._is_counted(series):
            return 1.0
        raise readings.no_value(item, self.fields)

    def _is_counted(self, series: str) -> bool:
        """Whether the series counts its messages, which then need no value."""
        return self._plan_for(series).aggregate == "count" and not self.fields.value

    def _time(self, given: object, series: str, record: Record) -> int:
        stamp = record.timestamp_ms
        if given is None:
            if stamp is None or stamp < 0:
                raise UnusableError("bad_time", "no time, and no record timestamp to stand in")
            return instants.read(stamp, _MILLISECONDS)[0]
        if isinstance(given, str) and len(given) <= limits.TIME_LENGTH:
            micros, local = self._read_time_text(given)
        else:
            micros, local = instants.read(given, self.time_format)
        if not local:
            return micros
        return zones.to_utc(micros, self._plan_for(series).timezone, near=(stamp or 0) * 1000)


class Line(str):
    """A line of line protocol, not yet parsed, so that a broken one spoils no other."""


def items_of(payload: bytes | None, unframer: Unframer | None) -> list[object]:
    """Objects, bare values, points and lines. Raises `UnusableError`."""
    text = _text(payload, unframer)
    items: list[object]
    if text.startswith(("{", "[", '"')):
        items = [item for document in _documents(text) for item in documents.items(document)]
    elif "=" in text:
        items = list(map(Line, lineprotocol.lines(text)))
    else:
        items = [_bare(text)]
    if not items:
        raise UnusableError("empty", "the payload holds no observation")
    _check_count(len(items))
    return items


def _documents(text: str) -> list[object]:
    """One JSON document, or else an object on each line."""
    try:
        return [documents.parse(text.encode())]
    except UnusableError:
        lines = list(lineprotocol.lines(text))
        if len(lines) < 2 or not all(line[0] + line[-1] == "{}" for line in lines):
            raise
    return [documents.parse(line.encode()) for line in lines]


def _bare(text: str) -> object:
    if len(text) > limits.NUMBER_LENGTH or "\n" in text:
        raise UnusableError("malformed", "the payload is not JSON, line protocol or a number")
    try:
        return documents.parse(text.encode())
    except UnusableError:
        return text


def _text(payload: bytes | None, unframer: Unframer | None) -> str:
    if payload is None:
        raise UnusableError("empty", "the record is a tombstone; send null for a missing value")
    if len(payload) > limits.PAYLOAD_BYTES:
        sizes = f"{len(payload):,} bytes, and the limit is {limits.PAYLOAD_BYTES:,}"
        raise UnusableError("too_large", f"the payload has {sizes}")
    framing.refuse_glue(payload)
    if unframer:
        payload = unframer.payload(payload)
    elif framing.prefix(payload):
        raise framing.not_asked_for(payload)
    try:
        text = payload.removeprefix(codecs.BOM_UTF8).decode().strip()
    except UnicodeDecodeError as error:
        raise documents.not_utf8(error) from None
    if not text:
        raise UnusableError("empty", "the payload is empty; send null for a missing value")
    return text


def _abridged(found: list[Found]) -> list[Found]:
    """Each rejection repeats the payload, so a small message could flood the rejected topic."""
    rejections = [each for each in found if isinstance(each, Rejection)]
    if (unlisted := len(rejections) - limits.REJECTIONS) <= 0:
        return found
    *listed, last = rejections[: limits.REJECTIONS]
    last = replace(last, detail=f"{last.detail} ({unlisted:,} more values are unusable too)")
    return [*(each for each in found if not isinstance(each, Rejection)), *listed, last]


def _check_count(count: int) -> None:
    if count > limits.READINGS:
        detail = f"the payload holds more than {limits.READINGS:,} values; send them in parts"
        raise UnusableError("too_large", detail)
