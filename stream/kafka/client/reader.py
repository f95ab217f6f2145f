"""One partition's committed records, as columns.

aiokafka's consumer makes a Python object for each record, on the event loop, and shares one
position, one buffer and one long poll among all its partitions. This uses its client and its
batch parser, and keeps the position itself.
"""

import asyncio
import time
from bisect import bisect_left
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from datetime import datetime
from operator import attrgetter
from typing import Any, NamedTuple

from aiokafka import TopicPartition, errors
from aiokafka.protocol.offset import OffsetRequest

from stream.kafka.client import clients, parsing
from stream.kafka.client.connection import Connection
from stream.kafka.client.parsing import Parsed
from stream.kafka.client.requests import LeaderFetch
from stream.kafka.client.topics import Topics
from stream.kafka.errors import SetupError, TransientError
from stream.kafka.options import Start

FETCH_BYTES, SMALLEST_FETCH = 2**20, 2**14
TAKE_BYTES = 16 * 2**20
"""A compressed fetch may hold a thousand times its size, so it is opened a batch at a time."""
POLL_SECONDS = 0.5
NO_END = 2**63
"""More than any offset, or count of records."""
_RETRY_SECONDS = 0.05
_PROMPT_SECONDS = 3.0
"""A fetch that takes longer counts as a break in reading."""
_UNSEEN_SECONDS = 1.0
"""With answers further apart than this, the topic may have been made anew between them."""
_UNCOMMITTED, _COMMITTED = 0, 1
_LATEST, _EARLIEST = -1, -2
_OFFSET = attrgetter("offset")


class OutOfRangeError(TransientError):
    """The position is before the partition's first record, or after its last."""


class TopicDeletedError(TransientError):
    """The topic is gone, or another of its name has taken its place."""


class _Mark(NamedTuple):
    """A moment of the wall clock, and the high watermark then."""

    moment: float
    end: int


@dataclass
class Records:
    """All committed records from offset `start` up to `end`. Markers and aborts leave holes."""

    start: int
    end: int
    offsets: list[int] = field(default_factory=list)
    timestamps: list[int] = field(default_factory=list)
    keys: list[bytes | None] = field(default_factory=list)
    values: list[bytes | None] = field(default_factory=list)
    partition: int = 0
    raw: list[Any] = field(default_factory=list, repr=False, compare=False)

    def __len__(self) -> int:
        return len(self.offsets)

    def headers(self) -> list[Sequence[tuple[str, bytes | None]]]:
        """Gathered on request, since few readers need them."""
        return [record.headers for record in self.raw]


class Reader:
    """Call `fetch` on the event loop and then `take`, in any thread, but never both at once.

    Given the topic's `identity`, it fails rather than read another topic of that name.
    """

    def __init__(self, client: Any, topic: str, partition: int, identity: str | None = None):
        self._client = client
        self._identity = identity
        self._fetch_bytes = FETCH_BYTES
        self._where = TopicPartition(topic, partition)
        self.topic = topic
        self.name = f"{topic}[{partition}]"
        self.position = 0
        self.stable_end = 0
        """Where committed records ended at the last fetch."""
        self.high_watermark = 0
        """Where all records ended then, with those of open transactions."""
        self.steady_since = time.time()
        """Since when the broker has answered every fetch, and promptly."""
        self._heard = 0.0
        self._complete_at = 0.0
        self._mark = _Mark(0.0, 0)
        self._fetched: Iterator[Parsed] | None = None
        self._rest: Parsed | None = None

    @property
    def complete_at(self) -> float:
        """A moment, by the wall clock, such that all that was written before it has been taken."""
        moment, end = self._mark
        return moment if self.position >= end else self._complete_at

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
            asked = time.time()
            written, stable, _, aborted, *_, data = await self._fetch(wait)
            if time.monotonic() - self._heard > _UNSEEN_SECONDS:
                await self._check_identity()
            self.high_watermark, self.stable_end, self._heard = written, stable, time.monotonic()
            if time.time() - asked > _PROMPT_SECONDS:
                self.steady_since = time.time()
            if self.position >= self._mark.end:
                self._complete_at, self._mark = self._mark.moment, _Mark(asked, written)
            if data:
                self._fetched = parsing.committed(data, aborted or [], self.name)
        return self._fetched is not None

    def take(self, limit: int = NO_END, until: int = NO_END) -> Records:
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
            self._where.partition,
            taken,
        )

    def _next_records(self, fetched: Iterator[Parsed], limit: int, until: int) -> list[Any]:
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

    async def _fetch(self, wait: float) -> list[Any]:
        """Under a quota a broker refuses a fetch whole, and a large one it may refuse for ever.

        So each refusal halves the size, and each new fetch begins with twice that of the last.
        """
        size = min(2 * self._fetch_bytes, FETCH_BYTES)
        while True:
            self._fetch_bytes = size
            wanted = [(self._where.topic, [(self._where.partition, self.position, size)])]
            request = LeaderFetch(int(wait * 1000), 1, size, _COMMITTED, wanted)
            if answer := await self._ask(request):
                return answer
            size = max(size // 2, SMALLEST_FETCH)

    async def _offset(self, timestamp: int, isolation: int) -> int:
        wanted = [(self._where.topic, [(self._where.partition, timestamp)])]
        _, offset = await self._ask(OffsetRequest(-1, isolation, wanted))
        return int(offset)

    async def _ask(self, request: Any) -> list[Any]:
        """The leader's answer for this partition, whichever broker that is by now."""
        missing = False
        await self._client.released()
        try:
            async with clients.deadline(f"read {self.name}"):
                while True:
                    try:
                        return await self._ask_leader(request)
                    except errors.KafkaError as error:
                        if not (error.retriable or error.invalid_metadata):
                            raise
                    await asyncio.sleep(_RETRY_SECONDS)
                    if await self._client.force_metadata_update():
                        await self._check_identity()
                        missing = not self._client.cluster.partitions_for_topic(self.topic)
        except TransientError:
            if missing and not self._identity:
                raise SetupError(f"The topic {self.topic} no longer exists") from None
            raise

    async def _ask_leader(self, request: Any) -> list[Any]:
        """Nothing, if a quota has held the answer back."""
        await self._client.add_topic(self.topic)
        leader = self._client.cluster.leader_for_partition(self._where)
        if leader in (None, -1):
            raise errors.LeaderNotAvailableError
        response = await self._client.send(leader, request)
        if not response.topics:
            if response.throttle_time_ms:
                return []
            raise errors.LeaderNotAvailableError
        [(_, [(_, code, *answer)])] = response.topics
        if code == errors.OffsetOutOfRangeError.errno:
            await self._check_identity()
            raise OutOfRangeError(f"{self.name} has no offset {self.position}")
        if code:
            raise errors.for_code(code)(self.topic)
        return list(answer)

    async def _check_identity(self) -> None:
        if self._identity:
            topic = (await Topics(self._client).survey([self.topic])).get(self.topic)
            if topic is None or topic.id != self._identity:
                raise TopicDeletedError(f"The topic {self.topic} has been deleted")


@asynccontextmanager
async def open_reader(
    connection: Connection, topic: str, partition: int, identity: str | None = None
) -> AsyncIterator[Reader]:
    async with clients.client(connection) as client:
        yield Reader(client, topic, partition, identity)
