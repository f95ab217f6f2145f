"""Making a group forget series. It reads only keys, so it works on state that a worker refuses."""

import asyncio
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from stream.kafka.client import batches, clients
from stream.kafka.client.connection import Connection
from stream.kafka.client.reader import open_reader
from stream.kafka.client.topics import Topic, open_topics
from stream.kafka.errors import BrokerError, TransientError
from stream.kafka.options import Start, WorkerOptions
from stream.kafka.worker import stored
from stream.kafka.worker.recovery import read_state
from stream.kafka.worker.stored import Progress, Record
from stream.kafka.worker.transactions import open_writer

ATTEMPTS = 3


@dataclass(frozen=True)
class Reset:
    """Forget the `series` named, or all if that is None. With `start`, also move the group there.

    Each partition changes in one transaction, under the workers' own transactional id. So a running
    worker is fenced, and recovers without those series before it commits anything more. It then
    closes their incidents.
    """

    connection: Connection
    options: WorkerOptions
    series: Collection[str] | None
    start: Start | None = None

    async def run(self) -> set[str]:
        """Return the series that were found."""
        await clients.reach(self.connection)
        remedy = "check --group and --input: no worker has run with these"
        async with open_topics(self.connection) as topics:
            states = {
                source: await topics.require(self.options.state_topic(source), remedy)
                for source in self.options.input
            }
            sources = {name: await topics.require(name, "check --input") for name in states}
        found: set[str] = set()
        for name, state in states.items():
            for partition in range(state.partitions):
                found |= await self._reset(sources[name], state, partition)
        return found

    async def _reset(self, source: Topic, state: Topic, partition: int) -> set[str]:
        keys = self._doomed(await read_state(self.connection, state.name, partition))
        found = {name for key in keys if (name := stored.series_of(key)) is not None}
        # A partition that holds none of the series is left to its worker, unfenced.
        if self.series is not None and not found:
            return found
        for _ in range(ATTEMPTS):
            try:
                await self._change(source, state, partition)
            except TransientError as error:
                failure = error
                await asyncio.sleep(1)
            else:
                return found
        raise BrokerError(f"{failure}; stop the group's workers, and reset again")

    async def _change(self, source: Topic, state: Topic, partition: int) -> None:
        connection = self.connection
        async with open_writer(connection, self.options, source.name, partition, [state]) as writer:
            doomed = self._doomed(await read_state(connection, state.name, partition))
            records: list[Record] = [(key, None) for key in doomed]
            offset = None
            if self.start and partition < source.partitions:
                async with open_reader(connection, source.name, partition) as reader:
                    offset = await reader.locate(self.start)
                records.append(Progress(offset, offset).record())
            if records:
                keys, values = zip(*records, strict=True)
                packed = batches.pack(state, keys, values, time.time_ns() // 1_000_000)
                await writer.commit({state: packed}, offset)

    def _doomed(self, latest: Mapping[bytes, bytes]) -> list[bytes]:
        contents = stored.Contents(latest)
        keys = [key for key in latest if not contents.outlives_reset(key)]
        if self.series is not None:
            return [key for key in keys if stored.series_of(key) in self.series]
        return [key for key in keys if self.start or key not in (stored.PROGRESS, stored.ORIGIN)]
