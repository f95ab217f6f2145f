"""What administrators do to topics under a worker. It must notice, say so, and lose nothing."""

import asyncio
import time

import pytest
from confluent_kafka.admin import AdminClient, NewPartitions

from stream.kafka.errors import SetupError, StateError
from stream.kafka.worker import duty, lookout, partition, routes
from stream.kafka.worker.transactions import Writer
from tests.kafka.site import Site, expected, metric, readings, until

COMPACT = {"cleanup.policy": "compact"}


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(duty, "FIRST_WAIT", 0.05)
    monkeypatch.setattr(lookout, "LOOK_SECONDS", 0.3)


def delete(site, topic):
    admin = AdminClient(site.broker.settings)
    admin.delete_topics([topic])[topic].result(60)
    while topic in admin.list_topics(timeout=30).topics:
        time.sleep(0.02)


def make_anew(site, topic, config=None):
    delete(site, topic)
    site.broker.create_topic(topic, config=config)


def widen(site, topic, partitions):
    admin = AdminClient(site.broker.settings)
    admin.create_partitions([NewPartitions(topic, partitions)])[topic].result(60)
    while len(admin.list_topics(topic, 30).topics[topic].partitions) < partitions:
        time.sleep(0.02)


async def test_added_partitions_are_read_whole_though_the_state_topic_was_widened_first(
    site, caplog
):
    await site.catch_up(start="latest")
    for topic in (site.input, site.state):
        widen(site, topic, 3)
    for number, name in enumerate("abc"):
        site.send(readings([name], range(10)), partition=number)
    await site.catch_up(start="latest")

    assert site.results() == expected(readings("abc", range(10)))
    assert "has grown from 1 to 3 partitions" in caplog.text


async def test_latest_still_skips_the_past_of_every_partition_that_was_there_at_first(broker):
    site = Site(broker, partitions=3)
    site.send(readings("abcdefgh", range(5)))
    await site.catch_up(start="latest")

    assert site.results() == []


async def test_a_deleted_rejected_topic_is_made_again(site, monkeypatch):
    monkeypatch.setattr(routes, "COURTESY_SECONDS", 0.1)
    given = readings(["a"], range(5))
    async with site.running() as worker:
        delete(site, f"{site.output}.rejected")
        site.send([*given, given[-1]])
        await site.drained()

    assert [each["reason"] for each in site.read(".rejected")] == ["duplicate"]
    assert site.results() == expected(given)
    assert metric(worker, "notices_total", kind="topic") == 1


@pytest.mark.parametrize("by_hand", [True, False])
async def test_a_new_state_topic_is_filled_from_memory(site, caplog, by_hand):
    old, new = readings(["busy", "quiet"], range(20)), readings(["busy"], range(20, 30))
    site.send(old)
    await site.catch_up()
    async with site.running(crash=True):
        make_anew(site, site.state, COMPACT) if by_hand else delete(site, site.state)
        site.send(new)
        await site.drained()
        await until(lambda: b"series/quiet" in site.stored(), 30)
    last = readings(["busy", "quiet"], [30])
    site.send(last)
    await site.catch_up()

    assert site.results() == expected(old + new + last)
    assert f"The topic {site.state} was deleted" in caplog.text


async def test_a_slice_whose_commit_failed_as_the_state_went_is_published_once(site, monkeypatch):
    given, real = readings(["a"], range(30)), Writer.commit

    async def lose_the_state_and_the_answer(*arguments):
        monkeypatch.setattr(Writer, "commit", real)
        await real(*arguments)
        await asyncio.to_thread(make_anew, site, site.state, COMPACT)
        raise partition.TransientError("No answer")

    async with site.running() as worker:
        monkeypatch.setattr(Writer, "commit", lose_the_state_and_the_answer)
        site.send(given[:20])
        await until(lambda: metric(worker, "recoveries_total") == 2)
        site.send(given[20:])
        await site.drained()

    assert site.results() == expected(given)


async def test_a_state_topic_lost_while_no_worker_ran_is_reported(site, caplog):
    site.send(readings(["a"], range(5)))
    await site.catch_up()
    delete(site, site.state)
    await site.catch_up()

    assert f"{site.state} has no record of that" in caplog.text


@pytest.mark.parametrize("count", [3, 40], ids=["shorter", "longer"])
async def test_an_input_made_anew_between_runs_is_read_from_its_start(site, caplog, count):
    given = readings(["a"], range(12 + count))
    site.send(given[:10])
    await site.catch_up()
    make_anew(site, site.input)
    site.send(given[10:-2])
    await site.crash_at_end()
    site.send(given[-2:])
    await site.catch_up()

    assert site.results() == expected(given)
    assert caplog.text.count("was deleted and made anew") == 1


async def test_an_input_made_anew_under_a_worker_loses_nothing_that_was_unsaved(site):
    given = readings(["a", "b"], range(40))
    site.send(given[:20])
    async with site.running() as worker:
        await site.drained()
        make_anew(site, site.input)
        site.send(given[20:])
        await until(lambda: metric(worker, "results_total") >= 60)
        await site.drained()

    assert site.results() == expected(given)
    assert metric(worker, "lost_offsets_total", kind="reread") == 0


async def test_an_input_that_stays_deleted_stops_the_worker_with_its_series_saved(
    site, monkeypatch
):
    given = readings(["a"], range(20))
    site.send(given[:10])
    with pytest.raises(SetupError, match=f"{site.input} does not exist"):
        async with site.running() as worker:
            await site.drained()
            delete(site, site.input)
            await until(lambda: b'"reread": 10' in site.stored()[b"progress"])
            assert worker.readiness()
            monkeypatch.setattr(routes.clients, "DEADLINE", 3)
            await until(lambda: worker.readiness() == "stopping")
    monkeypatch.undo()
    site.broker.create_topic(site.input)
    site.send(given[10:])
    await site.catch_up()

    assert site.results() == expected(given)


async def test_a_shorter_input_that_cannot_be_told_from_the_old_stops_the_worker(site):
    """State that release 1.0 wrote has no `origin`, and old brokers give topics no id."""
    site.send(readings(["a"], range(10)))
    await site.catch_up()
    site.broker.send(site.state, [("origin", None)])
    make_anew(site, site.input)

    with pytest.raises(StateError, match=r"ends before offset 10.*--all --start earliest"):
        await site.catch_up()
