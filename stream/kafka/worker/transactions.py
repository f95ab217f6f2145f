"""The one producer of an input partition, and its transactions."""

import asyncio
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

import aiokafka.producer.sender
from aiokafka import TopicPartition, errors

from stream.kafka.client import clients
from stream.kafka.client.batches import Batch
from stream.kafka.client.connection import Connection
from stream.kafka.client.topics import Topic
from stream.kafka.errors import SetupError, TransientError
from stream.kafka.options import WorkerOptions

# A transaction cannot begin until the broker has finished the last, which takes a few
# milliseconds. aiokafka would wait 20 before asking again, and every result with it.
aiokafka.producer.sender.BACKOFF_OVERRIDE = 0.004

TIMEOUTS_MS = 60_000, 30_000, 15_000, 10_000, 5000, 2000, 1000
"""How long a transaction may stay open. We take the first that the broker allows."""
WRITING_SECONDS = 4.0
"""How long the records of one transaction should take to write, at most."""
SMALLEST_BUDGET, FIRST_BUDGET, LARGEST_BUDGET = 2**12, 2**18, 2**24
_SHARE_OF_TIMEOUT = 0.25
"""Where the broker allows only short transactions, writing gets this much of one."""
_RETRY_MS = 25

Placed = Mapping[tuple[Topic, int], Sequence[Batch]]
Offsets = Mapping[tuple[str, int], int]


class Budget:
    """How many bytes a transaction should carry. It follows the time that they take to write.

    That leaves out the requests around them, whose time no smaller transaction would shorten.
    """

    def __init__(self) -> None:
        self.bytes = FIRST_BUDGET

    def follow(self, size: int, share: float) -> None:
        """Take in that `size` bytes took this `share` of the time that they should."""
        if share > 1 or 2 * size > self.bytes:
            self._set(min(size / max(share, 1e-6), 2 * self.bytes))

    def fail(self, size: int) -> None:
        """The size may have been the cause, so the next try is smaller."""
        self._set(min(self.bytes, max(size, FIRST_BUDGET)) / 4)

    def _set(self, size: float) -> None:
        self.bytes = int(min(max(size, SMALLEST_BUDGET), LARGEST_BUDGET))


class Writer:
    """After any error the outcome is unknown: drop the writer together with the state it served."""

    def __init__(
        self, producer: Any, group: str, source: TopicPartition, budget: Budget, timeout_ms: int
    ) -> None:
        self.budget = budget
        self._seconds = min(WRITING_SECONDS, _SHARE_OF_TIMEOUT * timeout_ms / 1000)
        self._producer = producer
        self._group = group
        self._source = source

    async def commit(self, batches: Mapping[Topic, Sequence[Batch]], offset: int | None) -> None:
        """Publish to the partitions that go with the source, and move its offset."""
        number = self._source.partition
        placed = {(topic, number % topic.partitions): each for topic, each in batches.items()}
        await self.publish(placed, {} if offset is None else {self._source: offset})

    async def publish(self, batches: Placed, offsets: Offsets) -> None:
        """Publish the batches and move the group's offsets, all or nothing."""
        client = self._producer.client
        size, before = sum(b.size() for each in batches.values() for b in each), client.writing
        # A pause that is left from the last transaction must not use up the time of this one.
        await client.released()
        try:
            await self._commit(batches, offsets)
        except TransientError:
            self.budget.fail(size)
            raise
        self.budget.follow(size, (client.writing - before) / self._seconds)

    async def _commit(self, batches: Placed, offsets: Offsets) -> None:
        producer, doing = self._producer, "commit for {}[{}]".format(*self._source)
        async with clients.deadline(doing, client=producer.client):
            await producer.begin_transaction()
            steps = [self._send(*where, each) for where, each in batches.items() if each]
            if offsets:
                moved = {TopicPartition(*where): offset for where, offset in offsets.items()}
                steps.append(producer.send_offsets_to_transaction(moved, self._group))
            tasks = [asyncio.create_task(step) for step in steps]
            try:
                await asyncio.gather(*tasks)
            finally:
                for task in tasks:
                    task.cancel()
            await producer.commit_transaction()

    async def _send(self, topic: Topic, partition: int, batches: Sequence[Batch]) -> None:
        """Await each delivery: `commit_transaction` would commit in spite of a failed one."""
        try:
            for batch in batches:
                await (await self._producer.send_batch(batch, topic.name, partition=partition))
        except (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError) as error:
            raise SetupError(
                f"The topic {topic.name} refused a batch as too large; start again, which reads "
                "its max.message.bytes anew given the right to DescribeConfigs, or raise that"
            ) from error


@asynccontextmanager
async def open_writer(
    connection: Connection,
    options: WorkerOptions,
    source: str,
    partition: int,
    topics: Sequence[Topic],
    budget: Budget | None = None,
) -> AsyncIterator[Writer]:
    """Fence the partition's last producer. Its open transaction has ended when this returns."""
    identity = options.transactional_id(source, partition)
    async with AsyncExitStack() as stack:
        producer, timeout_ms = await _start(stack, connection, identity)
        producer.client.set_topics([topic.name for topic in topics])
        for topic in topics:
            async with clients.deadline(f"find the topic {topic.name}"):
                await producer.partitions_for(topic.name)
        where = TopicPartition(source, partition)
        yield Writer(producer, options.group, where, budget or Budget(), timeout_ms)


async def _start(stack: AsyncExitStack, connection: Connection, identity: str) -> tuple[Any, int]:
    """A broker refuses a timeout above its own limit, and does not say what that is."""
    for timeout_ms in TIMEOUTS_MS:
        settings = {"transactional_id": identity, "transaction_timeout_ms": timeout_ms}
        try:
            starting = clients.producer(connection, retry_backoff_ms=_RETRY_MS, **settings)
            return await stack.enter_async_context(starting), timeout_ms
        except SetupError as error:
            if not isinstance(error.__cause__, errors.InvalidTransactionTimeout):
                raise
    raise SetupError(
        f"Kafka allows no transaction of even {TIMEOUTS_MS[-1]} ms; "
        "ask an administrator to raise transaction.max.timeout.ms"
    )
