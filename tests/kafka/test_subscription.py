import asyncio
from collections import defaultdict
from contextlib import asynccontextmanager, suppress

import confluent_kafka
from confluent_kafka.admin import AdminClient

from stream.kafka.client.connection import Connection
from stream.kafka.subscription import Subscription
from tests.kafka.broker import Broker, require_kafka


class Seen:
    def __init__(self):
        self.values = defaultdict(list)
        self.state = None

    def receive(self, topic, records):
        self.values[topic] += map(int, records.values)

    def report(self, state, _):
        self.state = state


@asynccontextmanager
async def subscribed(broker, history):
    seen = Seen()
    connection = Connection(bootstrap=broker.bootstrap)
    task = asyncio.create_task(Subscription(connection, history, seen.receive, seen.report).run())
    try:
        yield seen
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


async def until(condition):
    async with asyncio.timeout(90):
        while not condition():
            await asyncio.sleep(0.05)


def numbered(*numbers):
    return [(None, str(number)) for number in numbers]


async def test_each_subscriber_gets_recent_history_and_then_what_is_new(broker):
    topic = broker.create_topic(partitions=2)
    broker.send(topic, numbered(*range(10)), partition=0)
    broker.send(topic, numbered(10), partition=1)
    async with subscribed(broker, {topic: 6}) as one, subscribed(broker, {topic: 0}) as other:
        await until(lambda: one.state == other.state == "live")
        broker.send(topic, numbered(11))
        await until(lambda: 11 in one.values[topic] and other.values[topic])
    assert (sorted(one.values[topic]), other.values[topic]) == ([7, 8, 9, 10, 11], [11])


async def test_aborted_records_are_never_seen(broker):
    topic = broker.create_topic()
    producer = confluent_kafka.Producer(broker.settings | {"transactional.id": broker.name()})
    producer.init_transactions(60)
    for value, end in [("1", producer.abort_transaction), ("2", producer.commit_transaction)]:
        producer.begin_transaction()
        producer.produce(topic, value)
        producer.flush(60)
        end(60)
    async with subscribed(broker, {topic: 100}) as seen:
        await until(lambda: seen.values[topic])
    assert seen.values[topic] == [2]


async def test_a_missing_topic_is_waited_for_and_not_created_even_after_its_deletion(broker):
    topic, never = broker.name(), broker.name()
    admin = AdminClient(broker.settings)
    async with subscribed(broker, {topic: 0, never: 0}) as seen:
        for number in (1, 2):
            await until(lambda: seen.state == "waiting")
            assert not {topic, never} & admin.list_topics(timeout=60).topics.keys()
            broker.send(broker.create_topic(topic), numbered(number))
            await until(lambda n=number: n in seen.values[topic] and seen.state == "live")
            admin.delete_topics([topic])[topic].result(60)
    assert seen.values[topic] == [1, 2]


async def test_after_a_broker_restart_nothing_is_lost_or_repeated(tmp_path):
    require_kafka()
    with Broker(tmp_path) as broker:
        topic = broker.create_topic()
        broker.send(topic, numbered(1, 2))
        async with subscribed(broker, {topic: 100}) as seen:
            await until(lambda: seen.values[topic])
            broker.kill()
            await until(lambda: seen.state == "unreachable")
            broker.start()
            broker.send(topic, numbered(3))
            await until(lambda: 3 in seen.values[topic] and seen.state == "live")
    assert seen.values[topic] == [1, 2, 3]
