"""From the bytes of a fetch to its committed records, a batch at a time."""

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from aiokafka.record.control_record import ABORT_MARKER, ControlRecord
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import MemoryRecords
from aiokafka.record.util import decode_varint

from stream.kafka.client.batches import MAGIC, is_intact
from stream.kafka.errors import TransientError

Parsed = tuple[list[Any], int]
"""A batch's records, or none if it is a marker or was aborted, and the offset after it."""

_FRAME = struct.Struct(">8xi")
_MAGIC_AT = 16


def committed(data: bytes, aborted: list[tuple[int, int]], name: str) -> Iterator[Parsed]:
    ahead = sorted(aborted, key=lambda transaction: transaction[1], reverse=True)
    aborting = set()
    batches, end = MemoryRecords(data), 0
    while batches.has_next():
        batch = batches.next_batch()
        start, end = end, end + _FRAME.size + _FRAME.unpack_from(data, end)[0]
        whole = memoryview(data)[start:end]
        if not (is_intact(whole) if whole[_MAGIC_AT] == MAGIC else batch.validate_crc()):
            raise TransientError(f"A batch of {name} arrived with a wrong checksum")
        while ahead and batch.producer_id is not None and ahead[-1][1] < batch.next_offset:
            aborting.add(ahead.pop()[0])
        records = []
        if batch.is_control_batch:
            # Compaction leaves empty control batches, on which aiokafka's consumer raises.
            if any(ControlRecord.parse(marker.key) == ABORT_MARKER for marker in batch):
                aborting.discard(batch.producer_id)
        elif not (batch.is_transactional and batch.producer_id in aborting):
            try:
                records = list(batch)
            except UnicodeDecodeError:
                records = list(_LenientBatch(data[start:end]))
        yield records, batch.next_offset


class _Record(NamedTuple):
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes | None]]


class _LenientBatch(_DefaultRecordBatchPy):  # type: ignore[misc]
    """For headers whose keys are not UTF-8, which aiokafka wants though brokers do not."""

    _pos: int

    def _read_msg(self) -> _Record:
        length = self._number()
        end = self._pos + length
        _, later, further = self._number(), self._number(), self._number()
        is_appended = self.timestamp_type == self.LOG_APPEND_TIME
        timestamp = self.max_timestamp if is_appended else self.first_timestamp + later
        key, value = self._bytes(), self._bytes()
        headers = [
            ((self._bytes() or b"").decode(errors="replace"), self._bytes())
            for _ in range(self._number())
        ]
        self._pos = end
        return _Record(self.base_offset + further, timestamp, key, value, headers)

    def _number(self) -> int:
        number, self._pos = decode_varint(self._buffer, self._pos)
        return int(number)

    def _bytes(self) -> bytes | None:
        if (length := self._number()) < 0:
            return None
        self._pos += length
        return bytes(self._buffer[self._pos - length : self._pos])
