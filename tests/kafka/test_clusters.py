"""Clusters that are set up otherwise than the default, or that change. Each test has its own."""

import time

import confluent_kafka
import pytest
from aiokafka.protocol.admin import AlterPartitionReassignmentsRequest
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic

from stream.kafka.client import clients
from stream.kafka.client.connection import Connection
from stream.kafka.client.reader import open_reader
from stream.kafka.feed import FeedOptions, open_feed
from tests.kafka.broker import Broker, Cluster, free_ports, require_kafka, running
from tests.kafka.site import Site, expected, readings, until

GIVEN = readings(["a", "b"], range(20))


@pytest.fixture(autouse=True)
def _kafka():
    require_kafka()


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    require_kafka()
    properties = {"transaction.max.timeout.ms": 25_000, "log.cleanup.policy": "compact"}
    with Broker(tmp_path_factory.mktemp("strict"), properties=properties) as broker:
        yield broker


async def test_a_broker_that_allows_only_short_transactions_is_worked_with(strict):
    site = Site(strict, config={"cleanup.policy": "delete"})
    strict.create_topic(f"{site.output}.rejected", config={"cleanup.policy": "delete"})
    site.send(GIVEN)
    await site.catch_up()

    assert site.results() == expected(GIVEN)


def test_topics_are_created_uncompacted_whatever_the_brokers_default(strict, cli):
    source, output = strict.name(), strict.name()
    with open_feed(Connection(bootstrap=strict.bootstrap), FeedOptions(input=source, partitions=1)):
        pass
    flags = "--bootstrap", strict.bootstrap, "--input", source, "--output", output
    run = cli("run", *flags, "--model", "naive", "--exit-at-end")

    assert run.code == 0, run.err
    names = [source, *(output + end for end in ("", ".anomalies", ".rejected", ".incidents"))]
    admin = AdminClient(strict.settings)
    described = admin.describe_configs([ConfigResource("topic", name) for name in names])
    assert [each.result(60)["cleanup.policy"].value for each in described.values()] == [
        "delete"
    ] * 5


async def test_a_broker_that_returns_at_another_address_is_found_and_the_group_rejoined(tmp_path):
    *ports, controller = free_ports(3)
    properties = {"group.min.session.timeout.ms": 1000}
    here, there = (
        Broker(tmp_path, port=port, controllers=[controller], properties=properties)
        for port in ports
    )
    with here:
        site = Site(here)
        site.connection = Connection(bootstrap=f"{here.bootstrap},{there.bootstrap}")
        site.send(GIVEN[:20])
        async with site.running(session_timeout="3s") as worker:
            await site.drained()
            here.kill()
            await until(worker.readiness, 10)
            with there:
                site.broker = there
                site.send(GIVEN[20:])
                await until(lambda: worker.readiness() is None)
                await site.drained()
                admin = AdminClient(there.settings)
                groups = admin.describe_consumer_groups([site.group])
                members = groups[site.group].result(60).members
                assert [len(member.assignment.topic_partitions) for member in members] == [1]
                assert site.results() == expected(GIVEN)
                worker.stop()


async def test_a_reader_leaves_a_former_leader_that_has_fallen_behind(tmp_path):
    """The first broker copies from others so seldom that, as a follower, it stands still."""
    slow = {
        "replica.fetch.min.bytes": 10**9,
        "replica.fetch.wait.max.ms": 300_000,
        "replica.socket.timeout.ms": 300_000,
        "replica.lag.time.max.ms": 300_000,
    }
    controllers = free_ports(3)
    brokers = [
        Broker(tmp_path / str(node), node=node, controllers=controllers, properties=properties)
        for node, properties in enumerate([slow, *[{"replica.lag.time.max.ms": 2000}] * 2], 1)
    ]
    with running(brokers):
        cluster = Cluster(",".join(broker.bootstrap for broker in brokers))
        connection, admin = Connection(bootstrap=cluster.bootstrap), AdminClient(cluster.settings)
        await until(lambda: len(admin.list_topics(timeout=30).brokers) == 3)
        admin.create_topics([NewTopic("moved", 1, replica_assignment=[[1, 2, 3]])])[
            "moved"
        ].result()
        async with open_reader(connection, "moved", 0) as reader:
            assert not await reader.fetch(0)
            await lead_with(connection, admin, "moved", [2, 1, 3])
            cluster.send("moved", [(None, "news")])
            give_up = time.monotonic() + 15
            while not await reader.fetch():
                assert time.monotonic() < give_up, "the reader stays with the follower"
            assert reader.take(10).values == [b"news"]


async def lead_with(connection, admin, topic, replicas):
    def leader():
        admin.elect_leaders(confluent_kafka.ElectionType.PREFERRED, [where]).result(60)
        return admin.list_topics(topic, 30).topics[topic].partitions[0].leader

    where = confluent_kafka.TopicPartition(topic, 0)
    async with clients.client(connection) as client:
        request = AlterPartitionReassignmentsRequest(30_000, [(topic, [(0, replicas, {})], {})], {})
        assert (await client.send(replicas[0], request)).error_code == 0
    await until(lambda: leader() == replicas[0])
