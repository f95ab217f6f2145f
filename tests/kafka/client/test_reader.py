"""Reading committed records, and the traps in aiokafka's consumer."""

import asyncio
import time

import confluent_kafka
import pytest
from aiokafka import TopicPartition, errors
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.memory_records import MemoryRecords

from stream.kafka.client import batches, clients, parsing, reader
from stream.kafka.client.reader import open_reader
from stream.kafka.worker.recovery import read_state


def producer_of(broker, identity):
    producer = confluent_kafka.Producer(broker.settings | {"transactional.id": identity})
    producer.init_transactions(60)
    return producer


def write(producer, topic, key, value):
    producer.begin_transaction()
    producer.produce(topic, value, key)
    producer.flush(60)


@pytest.mark.parametrize(("start", "limit", "until"), [(0, 1000, 100), (7, 3, 61), (50, 50, 51)])
async def test_slices_hold_each_record_between_two_offsets_once(site, start, limit, until):
    for first in (0, 50):
        site.broker.send(site.input, [(None, str(n)) for n in range(first, first + 50)])
    found = []
    async with open_reader(site.connection, site.input, 0) as reading:
        reading.seek(start)
        while reading.position < until and await reading.fetch():
            records = reading.take(limit, until)
            assert len(records) <= limit
            assert records.offsets == list(range(records.start, records.end))
            found += map(int, records.values)
    assert found == list(range(start, until))


async def test_input_that_compresses_a_thousandfold_is_taken_in_bounded_slices(site):
    site.broker.send(site.input, [(None, bytes(900_000))] * 60, compression_type="zstd")
    async with open_reader(site.connection, site.input, 0) as reading:
        await reading.fetch()
        assert len(reading.take(10_000)) == reader.TAKE_BYTES // 900_000 + 1


async def test_the_state_is_read_past_a_transaction_that_is_still_open(site):
    """The committed end stops before it, and so before whatever was committed after it began."""
    slow = producer_of(site.broker, site.group)
    write(slow, site.input, "slow", "1")
    site.broker.send(site.input, [("behind", "2")])

    reading = asyncio.create_task(read_state(site.connection, site.input, 0))
    await asyncio.sleep(0.7)
    slow.commit_transaction(60)
    assert await reading == {b"slow": b"1", b"behind": b"2"}


async def test_an_aged_state_topic_with_empty_control_batches_is_read(site, monkeypatch):
    broker, met_an_empty_marker = site.broker, asyncio.Event()
    aged = {"cleanup.policy": "compact", "min.cleanable.dirty.ratio": "0"}
    topic = broker.create_topic(config=aged | {"segment.ms": "100", "delete.retention.ms": "100"})
    fenced = producer_of(broker, site.group)
    write(fenced, topic, "aborted", "0")
    producer_of(broker, site.group)
    steady = producer_of(broker, site.output)

    def look(data):
        for batch in iter(MemoryRecords(data).next_batch, None):
            if batch.is_control_batch and not list(batch):
                met_an_empty_marker.set()
        return MemoryRecords(data)

    monkeypatch.setattr(parsing, "MemoryRecords", look)
    for count in range(300):
        write(steady, topic, "count", str(count))
        steady.commit_transaction(60)
        assert await read_state(site.connection, topic, 0) == {b"count": b"%d" % count}
        if met_an_empty_marker.is_set():
            break
        time.sleep(0.15)

    async with clients.consumer(site.connection, auto_offset_reset="earliest") as consumer:
        consumer.assign([TopicPartition(topic, 0)])
        with pytest.raises(errors.KafkaError, match="Control batch did not contain any records"):
            await consumer.getmany(timeout_ms=5000)


@pytest.mark.parametrize("codec", ["none", "zstd"])
async def test_a_header_whose_key_is_not_utf8_does_not_keep_its_record_from_being_read(site, codec):
    """librdkafka writes any bytes as a header's key, but not from Python, so one is changed."""
    site.broker.send(site.input, [("first", "0")])
    builder = DefaultRecordBatchBuilder(2, 0, False, -1, -1, -1, 2**20)
    for number, key in enumerate([b"a", None, b"c"]):
        builder.append(number, 1000 + number, key, b"1" * 99, [("KEY", b"value")] * number)
    plain = bytearray(builder.build().replace(b"KEY", b"\xff\xfe\xfd"))
    async with clients.producer(site.connection, enable_idempotence=True) as producer:
        batch = batches.Batch(compressed(plain, codec), 3)
        await (await producer.send_batch(batch, site.input, partition=0))

    async with open_reader(site.connection, site.input, 0) as reading:
        await reading.fetch()
        records = reading.take(10)
    assert (records.offsets, records.timestamps[1:]) == ([0, 1, 2, 3], [1000, 1001, 1002])
    assert (records.keys, records.values[1:]) == ([b"first", b"a", None, b"c"], [b"1" * 99] * 3)


def compressed(plain, codec):
    return plain if codec == "none" else batches._compressed(plain, codec)
