"""The latest records of a topic. Nothing is written: no group is joined, and no topic created."""

import asyncio
import math
from dataclasses import dataclass, field

from stream.kafka.client import clients
from stream.kafka.client.connection import Connection
from stream.kafka.client.reader import OutOfRangeError, Reader, Records
from stream.kafka.client.topics import Topic, open_topics
from stream.messages.registry.framing import Headers

SAMPLE_BYTES = 64 * 2**20
_PARTITION_SECONDS = 200.0


@dataclass
class Sampled:
    """Columns of records, one partition after another."""

    topic: Topic
    partitions: list[int] = field(default_factory=list)
    keys: list[bytes | None] = field(default_factory=list)
    values: list[bytes | None] = field(default_factory=list)
    timestamps: list[int] = field(default_factory=list)
    headers: list[Headers] = field(default_factory=list)

    def add(self, records: Records) -> None:
        self.partitions += [records.partition] * len(records)
        self.keys += records.keys
        self.values += records.values
        self.timestamps += records.timestamps
        self.headers += records.headers()


async def latest(connection: Connection, name: str, count: int) -> Sampled:
    """About `count` committed records in all. Each partition gives the same share of its own."""
    await clients.reach(connection)
    async with open_topics(connection) as topics:
        sampled = Sampled(await topics.require(name, "check --input"))
    async with clients.client(connection) as client:
        readers = [Reader(client, name, partition) for partition in range(sampled.topic.partitions)]
        spans = await asyncio.gather(*map(_span, readers))
        total = max(count, sum(map(len, spans)), 1)
        for reader, span in zip(readers, spans, strict=True):
            share = math.ceil(len(span) * count / total)
            reader.seek(span.stop - share)
            await _read(reader, span.stop, SAMPLE_BYTES * share // count, sampled)
    return sampled


async def _span(reader: Reader) -> range:
    return range(await reader.locate("earliest"), await reader.locate("latest"))


async def _read(reader: Reader, stop: int, room: int, sampled: Sampled) -> None:
    async with clients.deadline(f"sample {reader.name}", _PARTITION_SECONDS):
        while reader.position < stop and room >= 0:
            try:
                await reader.fetch()
            except OutOfRangeError:  # Retention has removed these since.
                break
            sampled.add(records := reader.take(stop - reader.position, stop))
            room -= sum(len(value or b"") for value in records.values)
