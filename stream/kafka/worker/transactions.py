"""The one producer of an input partition, and its transactions."""

import asyncio
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from typing import Any

import aiokafka.producer.sender
from aiokafka import TopicPartition, errors

from stream.kafka.client import clients
from stream.kafka.client.batches import Batch
from stream.kafka.client.connection import Connection
from stream.kafka.client.topics import Topic
from stream.kafka.errors import SetupError
from stream.kafka.options import WorkerOptions

# A transaction cannot begin until the broker has finished the last, which takes a few
# milliseconds. aiokafka would wait 20 before asking again, and every result with it.
aiokafka.producer.sender.BACKOFF_OVERRIDE = 0.004


class Writer:
    """After any error the outcome is unknown: drop the writer together with the state it served."""

    def __init__(self, producer: Any, group: str, source: TopicPartition) -> None:
        self._producer = producer
        self._group = group
        self._source = source

    async def commit(self, batches: Mapping[Topic, Sequence[Batch]], offset: int | None) -> None:
        """Publish the batches and move the group's offset, all or nothing."""
        producer = self._producer
        async with clients.deadline(f"commit for {self._source.topic}[{self._source.partition}]"):
            await producer.begin_transaction()
            steps = [self._send(topic, each) for topic, each in batches.items() if each]
            if offset is not None:
                offsets = {self._source: offset}
                steps.append(producer.send_offsets_to_transaction(offsets, self._group))
            tasks = [asyncio.create_task(step) for step in steps]
            try:
                await asyncio.gather(*tasks)
            finally:
                for task in tasks:
                    task.cancel()
            await producer.commit_transaction()

    async def _send(self, topic: Topic, batches: Sequence[Batch]) -> None:
        """Await each delivery: `commit_transaction` would commit in spite of a failed one."""
        partition = self._source.partition % topic.partitions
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
) -> AsyncIterator[Writer]:
    """Fence the partition's last producer. Its open transaction has ended when this returns."""
    identity = options.transactional_id(source, partition)
    async with clients.producer(
        connection, transactional_id=identity, retry_backoff_ms=25
    ) as producer:
        producer.client.set_topics([topic.name for topic in topics])
        for topic in topics:
            async with clients.deadline(f"find the topic {topic.name}"):
                await producer.partitions_for(topic.name)
        yield Writer(producer, options.group, TopicPartition(source, partition))
