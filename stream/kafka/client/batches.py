"""Record batches that are built and compressed off the event loop, ready for `send_batch`."""

import struct
import time
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import repeat
from typing import Any

import cramjam
import google_crc32c
import numpy as np
from aiokafka import codec
from aiokafka.partitioner import murmur2
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from stream.kafka.client.topics import Topic
from stream.kafka.errors import SetupError

LARGEST_BATCH = 1_000_000
BATCH_OVERHEAD = 61
RECORD_OVERHEAD = 21
"""The most that a record's lengths, offset and timestamp take."""

MAGIC = 2
"""The version of Kafka's format for a batch."""
UNSET = -1

_PLAIN = 0
_CODECS: dict[str, tuple[int, Callable[[bytes], Any]]] = {
    "gzip": (1, lambda data: codec.gzip_encode(data, compresslevel=1)),
    # One block, as librdkafka writes. aiokafka's small ones each fight for the GIL.
    "snappy": (2, cramjam.snappy.compress_raw),
    "lz4": (3, lambda data: codec.lz4_encode(data, level=1)),
    "zstd": (4, codec.zstd_encode),
}
_NO_LIMIT = 2**31 - 1
# Places in the header of a batch.
_LENGTH_AT, _LENGTH_FROM, _CRC_AT, _CHECKED_FROM, _CODEC_AT, _PRODUCER_AT = 8, 12, 17, 21, 22, 43


class Batch:
    """Stands in for aiokafka's `BatchBuilder`, which costs several Python calls for each record.

    It is for an idempotent producer, which numbers it and so completes its checksum.
    """

    def __init__(self, data: bytearray, count: int) -> None:
        self._data = data
        self._count = count

    def size(self) -> int:
        return len(self._data)

    def record_count(self) -> int:
        return self._count

    def close(self) -> None:
        """It is closed from the start."""

    def closed(self) -> bool:
        return True

    def _set_producer_state(self, producer_id: int, epoch: int, sequence: int) -> None:
        # After 2³¹ records aiokafka's sequence turns negative, where the broker expects 0.
        struct.pack_into(">qhi", self._data, _PRODUCER_AT, producer_id, epoch, sequence % 2**31)
        self._data[_CRC_AT:_CHECKED_FROM] = _checksum(memoryview(self._data))

    def _build(self) -> bytearray:
        return self._data


@lru_cache(maxsize=2**17)
def key_hash(series: str) -> int:
    """As Java's producer hashes a key, so that a live feed finds each series where we left it."""
    return int(murmur2(series.encode()) & 0x7FFFFFFF)


def is_intact(batch: memoryview) -> bool:
    """Whether a batch of the format `MAGIC` matches its checksum."""
    return batch[_CRC_AT:_CHECKED_FROM] == _checksum(batch)


def now_ms() -> int:
    """Records carry the time of publishing, or retention would delete an old log's at once."""
    return time.time_ns() // 1_000_000


def room(topic: Topic) -> int:
    """The most bytes of key and value that one record of this topic can have."""
    return topic.message_bytes - BATCH_OVERHEAD - RECORD_OVERHEAD


def pack(
    topic: Topic,
    keys: Sequence[bytes | None],
    values: Sequence[bytes | None],
    timestamp_ms: int,
    *,
    transactional: bool = True,
) -> list[Batch]:
    """Cut records into batches that the topic accepts: `send_batch` itself checks no size."""
    batches = []
    for rows in cuts(topic, _lengths(keys) + _lengths(values)):
        plain = _build(keys[rows], values[rows], timestamp_ms, transactional)
        batches.append(smallest(topic, plain, rows.stop - rows.start))
    return batches


def smallest(topic: Topic, plain: bytearray, count: int) -> Batch:
    """Compressed, unless that would make it larger."""
    return Batch(min(plain, _compressed(plain, topic.compression), key=len), count)


def _checksum(batch: memoryview) -> bytes:
    """aiokafka's own takes 14 times as long, as it does not use the processor's instruction."""
    return int(google_crc32c.value(bytes(batch[_CHECKED_FROM:]))).to_bytes(4)


def _lengths(column: Sequence[bytes | None]) -> np.ndarray:
    cells = [cell or b"" for cell in column] if None in column else column
    return np.fromiter(map(len, cells), np.int64, len(cells))  # type: ignore[arg-type]


def cuts(topic: Topic, sizes: np.ndarray) -> Iterator[slice]:
    """The rows of each batch, given the bytes of each record's key and value."""
    if (largest := sizes.max(initial=0)) > room(topic):
        raise SetupError(
            f"A record of {largest} bytes does not fit the topic {topic.name}, whose "
            f"max.message.bytes is {topic.message_bytes}; raise that and start again"
        )
    ends = np.cumsum(sizes + RECORD_OVERHEAD)
    space = min(topic.message_bytes, LARGEST_BATCH) - BATCH_OVERHEAD
    start = 0
    while start < len(ends):
        before = ends[start - 1] if start else 0
        stop = max(start + 1, int(np.searchsorted(ends, before + space, side="right")))
        yield slice(start, stop)
        start = stop


def _build(
    keys: Sequence[bytes | None],
    values: Sequence[bytes | None],
    timestamp_ms: int,
    transactional: bool,
) -> bytearray:
    producer = UNSET, UNSET, UNSET  # Its id, epoch and sequence are set as the batch is sent.
    builder = DefaultRecordBatchBuilder(MAGIC, _PLAIN, transactional, *producer, _NO_LIMIT)
    for _ in map(builder.append, range(len(keys)), repeat(timestamp_ms), keys, values, repeat([])):
        pass
    data: bytearray = builder.build()
    return data


def _compressed(plain: bytearray, compression: str) -> bytearray:
    if compression == "none":
        return plain
    number, compress = _CODECS[compression]
    data = plain[:BATCH_OVERHEAD]
    data += compress(bytes(memoryview(plain)[BATCH_OVERHEAD:]))
    data[_CODEC_AT] |= number
    struct.pack_into(">i", data, _LENGTH_AT, len(data) - _LENGTH_FROM)
    return data
