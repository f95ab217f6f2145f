"""The records of a rekeyed topic: a stored format, so it changes only with its version.

A record has no key. Its value is a version byte, a CRC-32 of the body, and the body: a MessagePack
array of `complete`, `steady_since`, the features' names, and the rows. A row is an array of the
series, the time, the value, the place, whether it is a plan, and then each feature.

Times are in microseconds. A place is the input record's partition times 2⁴⁷, plus its offset.
"""

import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream.engine.batch import Observations
from stream.kafka.client.reader import Records
from stream.kafka.errors import StateError
from stream.messages import limits
from stream.messages.rejection import Rejection

VERSION = 1
MOST_ROWS = 256
"""A block is learned whole, so this is the smallest slice that a slow model can be given."""
OFFSET_BITS = 47

Row = tuple[Any, ...]
SERIES, TIME, VALUE, PLACE, PLANNED, FEATURES = range(6)

_ENVELOPE = struct.Struct(">BI")


class Watermark(NamedTuple):
    """How far the merger has got, by its wall clock. Silence and expiry are judged by this."""

    complete: int = 0
    """All input that was written before this moment is in this block, or in earlier ones."""
    steady_since: int = 0
    """Since when the merger has read the input without a break."""


_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(tuple[int, int, list[str], list[tuple]]).decode  # type: ignore[type-arg]


def rows(batch: Observations, partition: int) -> list[Row]:
    """The rows of readings from this partition of the input."""
    planned = np.zeros(len(batch), np.bool_) if batch.planned is None else batch.planned
    columns = batch.time, batch.value, batch.origin + (partition << OFFSET_BITS), planned
    names = map(batch.names.__getitem__, batch.series.tolist())
    lists = (column.tolist() for column in (*columns, *batch.features.values()))
    return list(zip(names, *lists, strict=True))


def placed(rejection: Rejection, partition: int) -> Rejection:
    """With its place as its origin, and only enough of its payload to tell that there was more."""
    payload = rejection.payload and rejection.payload[: limits.EXCERPT_BYTES + 1]
    return replace(rejection, origin=rejection.origin + (partition << OFFSET_BITS), payload=payload)


def values(rows: list[Row], features: Sequence[str], mark: Watermark, room: int) -> Iterator[bytes]:
    """Blocks of at most `room` bytes, and at least one. Only the last can vouch for the `mark`."""
    start, size = 0, MOST_ROWS
    while True:
        is_last = start + size >= len(rows)
        body = _encode((*(mark if is_last else Watermark()), features, rows[start : start + size]))
        if _ENVELOPE.size + len(body) > room and size > 1:
            size //= 2
            continue
        yield _ENVELOPE.pack(VERSION, zlib.crc32(body)) + body
        if is_last:
            return
        start += size


class Blocks:
    """Reads one partition of a rekeyed topic, for an engine with these features."""

    def __init__(self, name: str, features: Sequence[str]) -> None:
        self.mark = Watermark()
        self._name = name
        self._features = list(features)

    def read(self, records: Records) -> tuple[Observations, NDArray[np.int64]]:
        """The readings, each with its place as its `origin`, and the offset of each one's block."""
        blocks = list(map(self._rows, records.values, records.offsets))
        offsets = np.repeat(np.array(records.offsets, np.int64), list(map(len, blocks)))
        columns = list(zip(*(row for block in blocks for row in block), strict=True))
        columns = columns or [()] * (FEATURES + len(self._features))
        codes = {name: code for code, name in enumerate(dict.fromkeys(columns[SERIES]))}
        batch = Observations(
            tuple(codes),
            np.fromiter(map(codes.__getitem__, columns[SERIES]), np.int32, len(offsets)),
            np.array(columns[TIME], np.int64),
            np.array(columns[VALUE], np.float64),
            np.array(columns[PLACE], np.int64),
            dict(zip(self._features, map(_feature, columns[FEATURES:]), strict=True)),
            np.array(columns[PLANNED], np.bool_) if any(columns[PLANNED]) else None,
        )
        return batch, offsets

    def _rows(self, value: bytes | None, offset: int) -> list[Row]:
        complete, steady_since, features, rows = _decode(self._body(value or b"", offset))
        self.mark = max(self.mark, Watermark(complete, steady_since))
        if features == self._features:
            return rows
        # The config has changed since they were merged. Without features, a plan says nothing.
        given = [dict(zip(features, row[FEATURES:], strict=True)) for row in rows]
        return [
            (*row[:FEATURES], *map(own.get, self._features))
            for row, own in zip(rows, given, strict=True)
            if self._features or not row[PLANNED]
        ]

    def _body(self, value: bytes, offset: int) -> bytes:
        body, where = value[_ENVELOPE.size :], f"Offset {offset} of {self._name}"
        if not body or value[1 : _ENVELOPE.size] != zlib.crc32(body).to_bytes(4):
            raise StateError(
                f"{where} is damaged, or was not written by --rekey; let nothing else write to "
                "that topic, and start over with `stepahead reset --all --start WHEN`"
            )
        if value[0] != VERSION:
            raise StateError(
                f"{where} has format {value[0]}, and this release reads {VERSION}; "
                "run the release that wrote it"
            )
        return body


def _feature(column: Sequence[Any]) -> NDArray[Any]:
    """As `Observations.features` holds it: a lacking one is NaN among numbers, None among words."""
    if str not in set(map(type, column)):
        return np.array(column, np.float64)
    return np.array([None if type(x) is float and math.isnan(x) else x for x in column], object)
