"""Each way to fail, on a real broker. The results must be those of one unbroken run."""

import asyncio
import zlib

import confluent_kafka
import pytest
from aiokafka import AIOKafkaProducer, errors
from confluent_kafka.admin import AdminClient

from stream.engine import snapshot
from stream.engine.engine import Engine
from stream.engine.settings import Settings
from stream.kafka.errors import StateError
from stream.kafka.reset import Reset
from stream.kafka.worker import duty, partition, stored
from stream.messages.fields import Fields
from tests.kafka.site import MODEL, Site, by_series, expected, learned, metric, readings, until

NAMES = list("abcdef")


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(duty, "FIRST_WAIT", 0.05)


def remove_input_before(site, offset):
    admin = AdminClient(site.broker.settings)
    [done] = admin.delete_records([confluent_kafka.TopicPartition(site.input, 0, offset)]).values()
    done.result(60)


async def test_a_crash_between_rolling_snapshots_loses_and_repeats_nothing(site):
    site.send(readings(NAMES, range(30)))
    async with site.running(crash=True, snapshot_interval="1s"):
        await until(lambda: b'"reread": 180' in site.stored()[b"progress"])
        site.send(readings(NAMES[:3], range(30, 40)))
        await site.drained()
    site.send(readings(NAMES[:3], range(40, 50)))
    await site.crash_at_end()
    site.send(readings(NAMES, range(50, 60)))
    await site.catch_up()

    given = readings(NAMES, range(30)) + readings(NAMES[:3], range(30, 50))
    assert site.results() == expected(given + readings(NAMES, range(50, 60)))


@pytest.mark.parametrize(
    ("step", "took_effect", "error"),
    [
        ("send_batch", True, errors.KafkaError("Unexpected error during batch delivery")),
        ("commit_transaction", False, AssertionError("Invalid state transition")),
        ("commit_transaction", True, TimeoutError()),
    ],
    ids=["while sending", "before the commit", "after a commit whose answer is lost"],
)
async def test_a_transaction_that_dies_is_neither_lost_nor_repeated(
    site, monkeypatch, step, took_effect, error
):
    real = getattr(AIOKafkaProducer, step)

    async def fail_once(*arguments, **keywords):
        monkeypatch.setattr(AIOKafkaProducer, step, real)
        if took_effect and (delivery := await real(*arguments, **keywords)):
            await delivery
        raise error

    given = readings(NAMES, range(30))
    site.send(given[:60])
    async with site.running() as worker:
        await site.drained()
        monkeypatch.setattr(AIOKafkaProducer, step, fail_once)
        site.send(given[60:])
        await until(lambda: metric(worker, "recoveries_total") == 2)
        await site.drained()

    assert site.results() == expected(given)


async def test_a_worker_that_wakes_after_another_took_over_commits_nothing_stale(site, monkeypatch):
    """The frozen worker has published results, and stands just before their commit."""
    real, frozen, awake = AIOKafkaProducer.commit_transaction, asyncio.Event(), asyncio.Event()

    async def freeze(producer):
        monkeypatch.setattr(AIOKafkaProducer, "commit_transaction", real)
        frozen.set()
        await awake.wait()
        await real(producer)

    given = readings(NAMES, range(30))
    async with site.running() as zombie:
        monkeypatch.setattr(AIOKafkaProducer, "commit_transaction", freeze)
        site.send(given[:60])
        await frozen.wait()
        site.send(given[60:120])
        heir = partition.Partition(site.worker()._context, site.input, 0, lambda: asyncio.sleep(0))
        await heir._context.routes.prepare()
        life = asyncio.create_task(heir.live())
        await until(lambda: heir.committed == 120)
        life.cancel()
        await asyncio.wait([life])
        awake.set()
        site.send(given[120:])
        await site.drained()

    assert site.results() == expected(given)
    assert len(site.broker.read(site.output, "read_uncommitted")) > len(given)
    assert metric(zombie, "recoveries_total") == 2


async def test_workers_that_join_and_leave_hand_over_with_nothing_to_reread(broker, caplog):
    caplog.set_level("INFO", "stream")
    site = Site(broker, partitions=4)
    site.send(readings(NAMES, range(20)))
    async with site.running() as first:
        await site.drained()
        async with site.running() as second:
            site.send(readings(NAMES, range(20, 40)))
            await site.drained()
        site.send(readings(NAMES, range(40, 60)))
        await site.drained()

    assert site.results() == expected(readings(NAMES, range(60)))
    assert metric(second, "recoveries_total") == 2
    assert metric(first, "recoveries_total") == 4 + 2, "it keeps two partitions throughout"
    assert caplog.text.count("after re-reading 0 offsets") == 8


async def test_the_groups_own_offsets_do_not_decide_where_work_goes_on(site):
    given = readings(NAMES, range(20))
    site.send(given[:60])
    await site.catch_up()
    admin = AdminClient(site.broker.settings)
    admin.delete_consumer_groups([site.group])[site.group].result(60)
    site.send(given[60:])
    await site.catch_up(start="latest")

    assert site.results() == expected(given)
    assert site.read(".rejected") == []


async def test_input_is_reread_under_the_config_that_first_read_it(site):
    """As if the worker had stopped cleanly: the new fields would find nothing in the old input."""
    old, new = readings(["a"], range(30)), readings(["a"], range(30, 40))
    site.send(old)
    await site.crash_at_end()
    site.send({"series": "a", "at": x["time"], "level": x["value"]} for x in new)
    await site.catch_up(model=[MODEL, "naive"], fields=Fields(time="at", value="level"))

    results = site.read()
    assert [result for result in results if result["model"] == MODEL] == expected(old + new)
    added = [result["forecast"] for result in results if result["model"] == "naive"]
    assert added == [None, *(reading["value"] for reading in new[:-1])]


async def test_input_that_retention_took_before_its_snapshot_is_reported(site, caplog):
    given = readings(["a"], range(30))
    site.send(given[:20])
    await site.crash_at_end()
    remove_input_before(site, 12)
    site.send(given[20:])
    worker = await site.catch_up()

    assert site.results() == expected(given[:20]) + expected(given[12:])[8:]
    assert metric(worker, "lost_offsets_total", kind="reread") == 12
    assert "Retention has removed offsets 0 to 11" in caplog.text


async def test_input_that_retention_took_before_it_was_read_is_reported(site):
    given = readings(["a"], range(30))
    site.send(given[:10])
    await site.catch_up()
    site.send(given[10:])
    remove_input_before(site, 25)
    worker = await site.catch_up()

    assert site.results() == expected(given[:10] + given[25:])
    assert metric(worker, "lost_offsets_total", kind="unread") == 15


async def test_a_snapshot_larger_than_the_message_limit_is_saved_in_parts(site):
    site.broker.create_topic(
        site.state, 1, {"cleanup.policy": "compact", "max.message.bytes": "2000"}
    )
    given, model = readings(["a"], range(1300)), "seasonal_naive:period=1000"
    site.send(given[:1200])
    await site.catch_up(model=model)
    assert b"part/2/a" in site.stored()

    site.send(given[1200:])
    await site.catch_up(model=model)
    assert site.results() == expected(given, model)


def flipped(value):
    return value[:-1] + bytes([value[-1] ^ 1])


def from_a_newer_release(_):
    header = b"SAHS" + (snapshot.VERSION + 1).to_bytes(2, "little") + bytes(4)
    blob = header + zlib.crc32(header).to_bytes(4, "little")
    return stored.Saved("a", 20, 1, blob).records(1000)[0][1]


@pytest.mark.parametrize(
    ("spoil", "cause"), [(flipped, "is damaged"), (from_a_newer_release, "is from a newer release")]
)
async def test_an_unusable_snapshot_stops_the_worker_untouched_until_it_is_reset(
    site, spoil, cause
):
    old, new = readings(["a", "b"], range(10)), readings(["a", "b"], range(10, 20))
    site.send(old)
    await site.catch_up()
    site.broker.send(site.state, [("series/a", spoil(site.stored()[b"series/a"]))])
    before = site.stored()
    site.send(new)

    remedy = f"stepahead reset --group {site.group} --input {site.input} a`"
    with pytest.raises(StateError, match=f"The series 'a' in {site.state}.0. {cause}.*{remedy}"):
        await site.catch_up()
    assert site.stored() == before

    assert await Reset(site.connection, site.options(), {"a"}).run() == {"a"}
    await site.catch_up()
    engine = Engine(Settings(model=MODEL))
    results = learned(engine, old)
    engine.forget("a")
    assert site.results() == by_series(results + learned(engine, new))


async def test_a_series_reset_under_a_running_worker_starts_afresh_and_others_go_on(site):
    old, new = readings(["a", "b"], range(10)), readings(["a", "b"], range(10, 20))
    site.send(old)
    async with site.running():
        await site.drained()
        await Reset(site.connection, site.options(), {"a"}).run()
        site.send(new)
        await site.drained()

    assert site.results() == expected(old[::2]) + expected(new[::2]) + expected((old + new)[1::2])
