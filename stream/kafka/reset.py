"""Making a group forget series. It reads only keys, so it works on state that a worker refuses."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass

from stream.kafka.client import batches, clients
from stream.kafka.client.connection import Connection
from stream.kafka.client.reader import Reader, open_reader
from stream.kafka.client.topics import Topic, Topics, open_topics
from stream.kafka.errors import BrokerError, TransientError
from stream.kafka.options import Start, WorkerOptions
from stream.kafka.worker import stored
from stream.kafka.worker.recovery import read_state
from stream.kafka.worker.rekey.bookmark import Bookmark
from stream.kafka.worker.stored import Progress, Record
from stream.kafka.worker.transactions import open_writer

ATTEMPTS = 3
_RETRY_SECONDS = 1.0
_NO_WORKER = "check --group and --input: no worker has run with these"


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
        found: set[str] = set()
        for name in self.options.input:
            async with open_topics(self.connection) as topics:
                plain, rekeyed = await self._states(topics, name)
                source = await topics.require(name, "check --input")
                if rekeyed:
                    found |= await self._reset_rekeyed(topics, source, rekeyed)
            if plain:
                found |= await self._reset_all(source, plain)
        return found

    async def _states(self, topics: Topics, source: str) -> list[Topic | None]:
        """A group may have run without `--rekey`, with it, or both."""
        ways = (self.options.model_copy(update={"rekey": rekey}) for rekey in (False, True))
        names = [options.state_topic(source) for options in ways]
        if not (found := await topics.survey(names, strict=False)):
            await topics.require(names[0], _NO_WORKER)
        return [await topics.find(name) if name in found else None for name in names]

    async def _reset_rekeyed(self, topics: Topics, source: Topic, state: Topic) -> set[str]:
        """To move the group, hold the merger, pass over what it has merged, and then move it."""
        rekeyed = await topics.require(self.options.rekeyed_topic(source.name), _NO_WORKER)
        if not self.start:
            return await self._reset_all(rekeyed, state)
        topic = await topics.require(self.options.merge_topic(source.name), _NO_WORKER)
        async with clients.client(self.connection) as client:
            readers = [Reader(client, source.name, n) for n in range(source.partitions)]
            offsets = [await reader.locate(self.start) for reader in readers]
        await _insist(lambda: self._move_merger(topic, source, None))
        found = await self._reset_all(rekeyed, state)
        await _insist(lambda: self._move_merger(topic, source, offsets))
        return found

    async def _move_merger(self, topic: Topic, source: Topic, offsets: list[int] | None) -> None:
        """Write its bookmark. One without offsets holds the merger until the next is written."""
        moved = {(source.name, number): offset for number, offset in enumerate(offsets or [])}
        async with open_writer(self.connection, self.options, topic.name, 0, [topic]) as writer:
            await writer.publish({(topic, 0): Bookmark(source.id, offsets).packed(topic)}, moved)

    async def _reset_all(self, source: Topic, state: Topic) -> set[str]:
        found = [await self._reset(source, state, number) for number in range(state.partitions)]
        return set().union(*found)

    async def _reset(self, source: Topic, state: Topic, partition: int) -> set[str]:
        keys = self._doomed(await read_state(self.connection, state.name, partition))
        found = {name for key in keys if (name := stored.series_of(key)) is not None}
        # A partition that holds none of the series is left to its worker, unfenced.
        if self.series is None or found:
            await _insist(lambda: self._change(source, state, partition))
        return found

    async def _change(self, source: Topic, state: Topic, partition: int) -> None:
        connection = self.connection
        async with open_writer(connection, self.options, source.name, partition, [state]) as writer:
            doomed = self._doomed(await read_state(connection, state.name, partition))
            records: list[Record] = [(key, None) for key in doomed]
            offset = None
            if self.start and partition < source.partitions:
                async with open_reader(connection, source.name, partition) as reader:
                    # A rekeyed topic's last commit may still lack its marker.
                    is_input = source.name in self.options.input
                    offset = await (reader.locate(self.start) if is_input else reader.written_end())
                records.append(Progress(offset, offset).record())
            if records:
                keys, values = zip(*records, strict=True)
                packed = batches.pack(state, keys, values, time.time_ns() // 1_000_000)
                await writer.commit({state: packed}, offset)

    def _doomed(self, latest: Mapping[bytes, bytes]) -> list[bytes]:
        """The keys to delete. The group's place in its input goes only if it is being moved."""
        contents = stored.Contents(latest)
        keys = [key for key in latest if not contents.outlives_reset(key)]
        if self.series is not None:
            return [key for key in keys if stored.series_of(key) in self.series]
        return [key for key in keys if self.start or key not in (stored.PROGRESS, stored.ORIGIN)]


async def _insist(change: Callable[[], Awaitable[None]]) -> None:
    """A running worker may fence us in turn."""
    for _ in range(ATTEMPTS):
        try:
            return await change()
        except TransientError as error:
            failure = error
            await asyncio.sleep(_RETRY_SECONDS)
    raise BrokerError(f"{failure}; stop the group's workers, and reset again")
