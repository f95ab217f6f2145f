"""What keeps a worker within bounds: the series limit, expiry, back-pressure and slices."""

import asyncio
import threading
import time

from confluent_kafka.admin import AdminClient, NewPartitions

from stream.engine.engine import Engine
from stream.kafka.worker import membership, processor
from stream.kafka.worker.transactions import Writer
from tests.kafka.site import Site, expected, metric, readings, until


async def test_series_past_the_limit_are_rejected_and_a_reread_does_not_learn_them(broker):
    site = Site(broker, partitions=2)
    site.send(readings(["a", "b"], range(10)), partition=0)
    await site.crash_at_end(max_series=2)
    site.send(readings(["c"], range(10)), partition=1)
    await site.crash_at_end(max_series=2)
    site.send(readings(["c"], range(10, 20)), partition=1)
    await site.catch_up(max_series=3)

    rejected = [(each["reason"], each["series"]) for each in site.read(".rejected")]
    assert rejected == [("too_many_series", "c")] * 10
    assert site.results() == expected(
        readings(["a", "b"], range(10)) + readings(["c"], range(10, 20))
    )


async def test_an_idle_series_expires_with_its_snapshot_and_releases_what_it_held(site):
    old, new = readings(["a"], range(10)), readings(["a"], range(10, 20))
    site.send(old)
    async with site.running(crash=True, expire_after="1s", settings={"lateness": "3h"}) as worker:
        await until(lambda: metric(worker, "notices_total", kind="expired") == 1)
    assert set(site.stored()) == {b"progress", b"config", b"origin"}

    site.send(new)
    await site.catch_up()
    assert site.results() == expected(old) + expected(new)


async def test_a_stalled_commit_stops_the_reading(site, monkeypatch):
    monkeypatch.setattr(processor, "LARGEST_SHARE", 100)
    real_commit, real_process = Writer.commit, Engine.process
    released, sizes = asyncio.Event(), []

    async def commit(*arguments):
        await released.wait()
        await real_commit(*arguments)

    def process(engine, batch):
        sizes.append(len(batch))
        return real_process(engine, batch)

    given = readings(["a", "b"], range(1000))
    async with site.running():
        monkeypatch.setattr(Writer, "commit", commit)
        monkeypatch.setattr(Engine, "process", process)
        site.send(given, linger_ms=1000)
        await until(lambda: len(sizes) == 2)
        await asyncio.sleep(0.5)
        assert sizes == [100, 100], "one slice is committing, and the next is ready"
        released.set()
        await site.drained()
    assert site.results() == expected(given)


async def test_a_slow_model_starves_neither_heartbeats_nor_other_partitions(broker, monkeypatch):
    site, real, released = Site(broker, partitions=2), Engine.process, threading.Event()

    def process(engine, batch):
        while "slow" in batch.names and not released.is_set():
            time.sleep(0.001)
        return real(engine, batch)

    async with site.running(session_timeout="2s") as worker:
        monkeypatch.setattr(Engine, "process", process)
        site.send(readings(["slow"], range(5)), partition=0)
        try:
            await asyncio.sleep(3)
            site.send(readings(["quick"], range(5)), partition=1)
            await until(lambda: metric(worker, "results_total") == 5)
            admin = AdminClient(broker.settings)
            group = admin.describe_consumer_groups([site.group])[site.group].result(60)
            assert len(group.members) == 1
        finally:
            released.set()
        await site.drained()
    assert site.results() == expected(readings(["quick", "slow"], range(5)))


async def test_one_series_on_two_partitions_gets_a_warning_with_the_remedy(broker, caplog):
    site = Site(broker, partitions=2)
    site.send(readings(["a"], range(3)), partition=0)
    site.send(readings(["a"], range(3, 6)), partition=1)
    await site.catch_up()

    assert "The series 'a' arrives on both" in caplog.text
    assert "key its records by series" in caplog.text


async def test_added_partitions_are_read_from_their_start_with_a_warning(site, monkeypatch, caplog):
    monkeypatch.setattr(membership, "METADATA_SECONDS", 0.5)
    given = readings(["a"], range(5))
    async with site.running(start="latest"):
        admin = AdminClient(site.broker.settings)
        admin.create_partitions([NewPartitions(site.input, 2)])[site.input].result(60)
        while len(admin.list_topics(site.input, 30).topics[site.input].partitions) < 2:
            time.sleep(0.02)
        site.send(given, partition=1)
        await site.drained()

    assert site.results() == expected(given)
    assert "has grown from 1 to 2 partitions" in caplog.text
