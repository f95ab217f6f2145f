"""One partition's committed records, as columns.

aiokafka's consumer makes a Python object for each record, on the event loop, and shares one
position, one buffer and one long poll among all its partitions. This uses its client and its
batch parser, and keeps the position itself.
"""

import asyncio
from bisect import bisect_left
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from datetime import datetime
from operator import attrgetter
from typing import Any

from aiokafka import TopicPartition, errors
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.offset import OffsetRequest
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord
from aiokafka.record.memory_records import MemoryRecords

from stream.kafka.client import clients
from stream.kafka.client.connection import Connection
from stream.kafka.errors import SetupError, TransientError
from stream.kafka.options import Start

FETCH_BYTES = 2**20
TAKE_BYTES = 16 * 2**20
"""A compressed fetch may hold a thousand times its size, so it is opened a batch at a time."""
POLL_SECONDS = 0.5
_UNCOMMITTED, _COMMITTED = 0, 1
_LATEST, _EARLIEST = -1, -2
_OFFSET = attrgetter("offset")

_Batch = tuple[list[Any], int]
"""A batch's records, or none if it is a marker or was aborted, and the offset after it."""


class OutOfRangeError(TransientError):
    """The position is before the partition's first record, or after its last."""


@dataclass
class Records:
    """All committed records from offset `start` up to `end`. Markers and aborts leave holes."""

    start: int
    end: int
    offsets: list[int] = field(default_factory=list)
    timestamps: list[int] = field(default_factory=list)
    keys: list[bytes | None] = field(default_factory=list)
    values: list[bytes | None] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.offsets)


class Reader:
    """Call `fetch` on the event loop and then `take`, in any thread, but never both at once."""

    def __init__(self, client: Any, topic: str, partition: int) -> None:
        self._client = client
        self._where = TopicPartition(topic, partition)
        self.topic = topic
        self.name = f"{topic}[{partition}]"
        self.position = 0
        self.stable_end = 0
        """Where committed records ended at the last fetch."""
        self._fetched: Iterator[_Batch] | None = None
        self._rest: _Batch | None = None

    def seek(self, offset: int) -> None:
        self.position = offset
        self._fetched = self._rest = None

    async def locate(self, start: Start) -> int:
        """The offset of the first record, the first at or after a time, or the next to come."""
        if isinstance(start, datetime):
            offset = await self._offset(max(0, int(start.timestamp() * 1000)), _COMMITTED)
            return offset if offset >= 0 else await self.locate("latest")
        return await self._offset(_EARLIEST if start == "earliest" else _LATEST, _COMMITTED)

    async def written_end(self) -> int:
        """The end of all that was written. "latest" stops short of it, at an open transaction."""
        return await self._offset(_LATEST, _UNCOMMITTED)

    async def fetch(self, wait: float = POLL_SECONDS) -> bool:
        """Wait a little for records, unless some are in hand. Say whether there is any to take."""
        if self._fetched is None:
            wanted = [(self._where.topic, [(self._where.partition, self.position, FETCH_BYTES)])]
            request = FetchRequest(int(wait * 1000), 1, FETCH_BYTES, _COMMITTED, wanted)
            _, self.stable_end, _, aborted, *_, data = await self._ask(request)
            if data:
                self._fetched = _committed(data, aborted or [], self.name)
        return self._fetched is not None

    def take(self, limit: int, until: int = 2**63) -> Records:
        """Up to `limit` of the fetched records, all before the offset `until`."""
        start, size = self.position, 0
        taken: list[Any] = []
        while self._fetched and len(taken) < limit and self.position < until and size < TAKE_BYTES:
            records = self._next_records(self._fetched, limit - len(taken), until)
            size += sum([len(record.value or b"") for record in records])
            taken += records
        return Records(
            start,
            self.position,
            [record.offset for record in taken],
            [record.timestamp for record in taken],
            [record.key for record in taken],
            [record.value for record in taken],
        )

    def _next_records(self, fetched: Iterator[_Batch], limit: int, until: int) -> list[Any]:
        """Move through the next batch, or as much of it as is wanted, and keep the rest."""
        batch, self._rest = self._rest or next(fetched, None), None
        if batch is None:
            self._fetched = None
            return []
        records, end = batch
        first = bisect_left(records, self.position, key=_OFFSET)
        stop = min(first + limit, bisect_left(records, until, key=_OFFSET))
        if stop < len(records):
            self._rest, end = batch, records[stop].offset
        self.position = max(self.position, min(end, until))
        return records[first:stop]

    async def _offset(self, timestamp: int, isolation: int) -> int:
        wanted = [(self._where.topic, [(self._where.partition, timestamp)])]
        _, offset = await self._ask(OffsetRequest(-1, isolation, wanted))
        return int(offset)

    async def _ask(self, request: Any) -> list[Any]:
        """The leader's answer for this partition, whichever broker that is by now."""
        missing = False
        try:
            async with clients.deadline(f"read {self.name}"):
                while True:
                    try:
                        return await self._ask_leader(request)
                    except errors.KafkaError as error:
                        if not (error.retriable or error.invalid_metadata):
                            raise
                    await asyncio.sleep(0.05)
                    answered = await self._client.force_metadata_update()
                    known = self._client.cluster.partitions_for_topic(self._where.topic)
                    missing = answered and not known
        except TransientError:
            if missing:
                raise SetupError(f"The topic {self._where.topic} no longer exists") from None
            raise

    async def _ask_leader(self, request: Any) -> list[Any]:
        await self._client.add_topic(self._where.topic)
        leader = self._client.cluster.leader_for_partition(self._where)
        if leader in (None, -1):
            raise errors.LeaderNotAvailableError
        [(_, [(_, code, *answer)])] = (await self._client.send(leader, request)).topics
        if code == errors.OffsetOutOfRangeError.errno:
            raise OutOfRangeError(f"{self.name} has no offset {self.position}")
        if code:
            raise errors.for_code(code)(self._where.topic)
        return list(answer)


@asynccontextmanager
async def open_reader(connection: Connection, topic: str, partition: int) -> AsyncIterator[Reader]:
    async with clients.client(connection) as client:
        yield Reader(client, topic, partition)


def _committed(data: bytes, aborted: list[tuple[int, int]], name: str) -> Iterator[_Batch]:
    ahead = sorted(aborted, key=lambda transaction: transaction[1], reverse=True)
    aborting = set()
    batches = MemoryRecords(data)
    while batches.has_next():
        batch = batches.next_batch()
        if not batch.validate_crc():
            raise TransientError(f"A batch of {name} arrived with a wrong checksum")
        while ahead and batch.producer_id is not None and ahead[-1][1] < batch.next_offset:
            aborting.add(ahead.pop()[0])
        if batch.is_control_batch:
            # Compaction leaves empty control batches, on which aiokafka's consumer raises.
            if any(ControlRecord.parse(marker.key) == ABORT_MARKER for marker in batch):
                aborting.discard(batch.producer_id)
            yield [], batch.next_offset
        elif batch.is_transactional and batch.producer_id in aborting:
            yield [], batch.next_offset
        else:
            yield list(batch), batch.next_offset
