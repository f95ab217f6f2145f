"""Record batches straight from columns of bytes, with no Python object for each record."""

import struct
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from stream.kafka.client import batches
from stream.kafka.client.batches import BATCH_OVERHEAD, MAGIC, RECORD_OVERHEAD, UNSET, Batch
from stream.kafka.client.topics import Topic
from stream.models.core import IntVector, compiled
from stream.models.core.jit import kernel

Bytes = NDArray[np.uint8]

_HEADER = struct.Struct(">qiibIhiqqqhii")
_UNCOUNTED = 12
"""A batch's length leaves out its first offset and that length itself."""
_TRANSACTIONAL = 0x10
_NEWLINE = ord("\n")
_MORE = 0x80
"""Set in each byte of a varint but the last."""


@dataclass(frozen=True)
class Column:
    """Byte strings that lie in one buffer."""

    data: Bytes
    starts: IntVector
    lengths: IntVector

    @classmethod
    def of(cls, cells: list[bytes]) -> Self:
        lengths = np.fromiter(map(len, cells), np.int64, len(cells))
        return cls(np.frombuffer(b"".join(cells), np.uint8), lengths.cumsum() - lengths, lengths)

    @classmethod
    def of_lines(cls, text: bytes) -> Self:
        """Each line must have its newline, and comes without it."""
        data = np.frombuffer(text, np.uint8)
        ends = np.flatnonzero(data == _NEWLINE)
        lengths = np.diff(ends, prepend=-1) - 1
        return cls(data, ends - lengths, lengths)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice | IntVector) -> Self:
        return type(self)(self.data, self.starts[rows], self.lengths[rows])


def pack(topic: Topic, keys: Column, values: Column, timestamp_ms: int) -> list[Batch]:
    """The same transactional batches as `batches.pack` makes of these records."""
    sizes, packed = keys.lengths + values.lengths, []
    for rows in batches.cuts(topic, sizes):
        count = rows.stop - rows.start
        plain = bytearray(BATCH_OVERHEAD + RECORD_OVERHEAD * count + int(sizes[rows].sum()))
        given = *vars(keys[rows]).values(), *vars(values[rows]).values()
        del plain[_write_records(np.frombuffer(plain, np.uint8), BATCH_OVERHEAD, *given) :]
        # The producer's id, epoch and sequence, and so the checksum, are set as it is sent.
        frame = 0, len(plain) - _UNCOUNTED, UNSET, MAGIC, 0, _TRANSACTIONAL, count - 1
        _HEADER.pack_into(plain, 0, *frame, timestamp_ms, timestamp_ms, *[UNSET] * 3, count)
        packed.append(batches.smallest(topic, plain, count))
    return packed


def compile_ahead() -> None:
    column = vars(Column.of([])).values()
    _write_records(np.empty(0, np.uint8), 0, *column, *column)


@kernel
def _write_records(
    out: Bytes,
    at: int,
    keys: Bytes,
    key_starts: IntVector,
    key_lengths: IntVector,
    values: Bytes,
    value_starts: IntVector,
    value_lengths: IntVector,
) -> int:
    """Each is its length, attributes, timestamp and offset deltas, key, value and header count."""
    for row in range(len(key_starts)):
        key, value = key_lengths[row], value_lengths[row]
        at = _write_varint(out, at, 3 + _width(row) + _width(key) + key + _width(value) + value)
        out[at] = out[at + 1] = 0
        at = _write_varint(out, at + 2, row)
        at = _write_bytes(out, at, keys[key_starts[row] :], key)
        at = _write_bytes(out, at, values[value_starts[row] :], value)
        out[at] = 0
        at += 1
    return at


@compiled
def _write_bytes(out: Bytes, at: int, data: Bytes, length: int) -> int:
    at = _write_varint(out, at, length)
    place = out[at:]
    for index in range(length):
        place[index] = data[index]
    return at + length


@compiled
def _write_varint(out: Bytes, at: int, number: int) -> int:
    """Kafka's varints are signed, which doubles a number that is not negative."""
    rest = 2 * number
    while rest >= _MORE:
        out[at], at, rest = rest % _MORE + _MORE, at + 1, rest // _MORE
    out[at] = rest
    return at + 1


@compiled
def _width(number: int) -> int:
    width, rest = 1, 2 * number
    while rest >= _MORE:
        width, rest = width + 1, rest // _MORE
    return width
