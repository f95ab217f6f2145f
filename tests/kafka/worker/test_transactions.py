"""The traps in aiokafka's producer, each on a real broker."""

import asyncio
import os
import time

import pytest
from aiokafka.errors import ProducerFenced

from stream.kafka.client import batches
from stream.kafka.client.topics import Topic
from stream.kafka.errors import SetupError, TransientError
from stream.kafka.worker.transactions import open_writer


def packed(topic, *values):
    return {topic: batches.pack(topic, [b"key"] * len(values), values, int(time.time() * 1000))}


def writer_of(site, *topics):
    return open_writer(site.connection, site.options(), site.input, 0, topics)


async def test_a_transaction_with_a_failed_send_does_not_commit(site):
    roomy = Topic(site.broker.create_topic(), 1)
    small = Topic(site.broker.create_topic(config={"max.message.bytes": "200"}), 1)
    async with writer_of(site, roomy, small) as writer:
        with pytest.raises(SetupError, match=f"{small.name}.*max.message.bytes"):
            await writer.commit(packed(roomy, b"fits") | packed(small, os.urandom(500)), 1)

    async with writer_of(site, roomy) as writer:
        await writer.commit(packed(roomy, b"later"), None)
    assert [record.value() for record in site.broker.read(roomy.name)] == [b"later"]


async def test_a_fenced_writer_fails_in_a_way_that_recovery_covers(site):
    topic = Topic(site.broker.create_topic(), 1)
    async with writer_of(site, topic) as old, writer_of(site, topic) as new:
        for _ in range(2):  # The second time, aiokafka raises AssertionError.
            with pytest.raises(TransientError):
                await old.commit(packed(topic, b"old"), 1)
        await new.commit(packed(topic, b"new"), 1)

    assert [record.value() for record in site.broker.read(topic.name)] == [b"new"]


async def test_sequence_numbers_go_on_past_two_to_the_31(site):
    topic = Topic(site.broker.create_topic(), 1)
    async with writer_of(site, topic) as writer:
        writer._producer._txn_manager._sequence_numbers[topic.name, 0] = 2**31 - 3
        for _ in range(3):
            await writer.commit(packed(topic, b"a", b"b"), None)

    assert len(site.broker.read(topic.name)) == 6


async def test_records_are_cut_into_batches_that_the_topic_accepts(site):
    name = site.broker.create_topic(config={"max.message.bytes": "1000"})
    topic = Topic(name, 1, message_bytes=1000)
    values = [os.urandom(size) for size in (300, 300, 300, 300, batches.room(topic) - 3, 1)]
    async with writer_of(site, topic) as writer:
        await writer.commit(packed(topic, *values), None)

    assert [record.value() for record in site.broker.read(name)] == values


async def test_what_a_dropped_producer_leaves_behind_is_not_logged_but_our_faults_are(site, caplog):
    async with writer_of(site):
        pass
    loop = asyncio.get_running_loop()
    for error in (ProducerFenced(), ZeroDivisionError()):
        loop.create_future().set_exception(error)
    assert [record.exc_info[0] for record in caplog.records] == [ZeroDivisionError]
