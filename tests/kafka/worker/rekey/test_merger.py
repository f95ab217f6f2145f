"""`--rekey` on a real broker."""

import asyncio
import contextlib
import json
import threading
import time

import confluent_kafka
import pytest
from confluent_kafka.admin import AdminClient, NewPartitions

from stream.engine.settings import Settings
from stream.kafka.errors import SetupError
from stream.kafka.registry.options import RegistryOptions
from stream.kafka.reset import Reset
from stream.kafka.worker import duty, lookout, silence
from stream.kafka.worker.processor import Processor
from stream.kafka.worker.rekey import merge, merger, shipper
from stream.kafka.worker.worker import Worker
from stream.messages.fields import Fields
from tests.faults import verdict
from tests.kafka.registry.servers import StandIn
from tests.kafka.site import MODEL, Site, by_series, expected, metric, readings, until
from tests.messages.registry.framed import avro_body, record

NAMES = [f"sensor-{number}" for number in range(50)]
FEW = NAMES[:4]
REKEY = {"rekey": True, "rekey_wait": "100ms"}


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(duty, "FIRST_WAIT", 0.05)
    monkeypatch.setattr(lookout, "LOOK_SECONDS", 0.2)
    monkeypatch.setattr(merger, "LOOK_SECONDS", 0.05)
    monkeypatch.setattr(shipper, "HEARTBEAT_SECONDS", 0.5)


@pytest.fixture
def site(broker):
    return Site(broker, partitions=2)


def results(*workers):
    return sum(metric(worker, "results_total") for worker in workers)


async def test_a_backlog_on_six_partitions_gives_the_results_of_replay(
    broker, tmp_path, monkeypatch
):
    monkeypatch.setattr(merge, "LOOK_AHEAD", 3000)
    site, given = Site(broker, partitions=6), readings(NAMES, range(300))
    site.scatter(given, chunk=200)
    worker = await site.catch_up(**REKEY)

    assert site.results() == by_series(verdict.replayed(given, MODEL, tmp_path))
    assert site.read(".rejected") == []
    assert broker.lag(site.group, site.input) == 0
    assert metric(worker, "unkeyed", topic=site.input) == 0


async def test_two_workers_share_a_live_feed_with_an_idle_partition(broker):
    site, given = Site(broker, partitions=6), readings(NAMES, range(12))
    options = REKEY | {"rekey_wait": "2s"}
    async with site.running(**options) as first, site.running(**options) as second:
        await until(lambda: first.readiness() is None)
        for start in range(0, len(given), 200):
            await asyncio.to_thread(site.scatter, given[start : start + 200], among=range(5))
        await until(lambda: results(first, second) == len(given))

    assert site.results() == expected(given)
    assert min(results(first), results(second)) > 0


async def test_a_crash_loses_and_repeats_nothing_and_rejections_name_the_input(site):
    given, settings = readings(FEW, range(40)), {"lateness": "2h"}
    site.scatter(given[:100])
    async with site.running(crash=True, settings=settings, **REKEY) as worker:
        await until(lambda: results(worker) == 100 - 2 * len(FEW))
    site.broker.send(site.input, [(None, "{oops"), (None, json.dumps(given[0]))], partition=1)
    site.scatter(given[100:])
    await site.catch_up(settings=settings, **REKEY)

    assert site.results() == expected(given, **settings)
    held = {(x.partition(), x.offset()): x.value() for x in site.broker.read(site.input)}
    rejected = {
        each["reason"]: (each["topic"], held[each["partition"], each["offset"]])
        for each in site.read(".rejected")
    }
    assert rejected == {
        "malformed": (site.input, b"{oops"),
        "late": (site.input, json.dumps(given[0]).encode()),
    }


async def test_records_of_several_series_with_features_equal_a_single_partition(broker):
    messages = [
        {"time": 1_767_225_600 + 3600 * hour, "price": hour % 3, "sky": "ab"[hour % 2]}
        | {"a": 10 + hour % 3, "b": None if hour == 9 else hour}
        for hour in range(60)
    ]
    options = {"fields": Fields(value=["a", "b"]), "settings": {"feature": ["price", "sky"]}}
    spread, single = Site(broker, partitions=3), Site(broker)
    for site, rekey in ((spread, REKEY), (single, {})):
        site.scatter(messages)
        await site.catch_up(**options, **rekey)

    assert spread.results() == single.results()
    assert len(single.results()) == 119


async def test_registry_payloads_are_merged_once_the_registry_is_back(site):
    given, schema = readings(FEW, range(10)), record(series="string", time="string", value="double")
    with StandIn() as registry:
        prefix, registry.answer = registry.put(1, schema), (503, b"")
        site.broker.scatter(site.input, [prefix + avro_body(schema, each) for each in given])
        parts = site.options(exit_at_end=True, **REKEY), Settings(model=MODEL), Fields()
        reading = RegistryOptions(schema_registry=registry.url)
        worker = Worker(site.connection, *parts, registry=reading)
        running = asyncio.create_task(worker.run())
        await until(lambda: metric(worker, "unavailable", service="registry"))
        assert "503" in worker.readiness()
        registry.answer = None
        await asyncio.wait_for(running, 180)

    assert site.results() == expected(given)
    assert site.read(".rejected") == []


async def test_reset_forgets_a_series_or_moves_the_group_under_a_running_worker(site):
    before, after = readings(FEW, range(10)), readings(FEW, range(10, 20))
    async with site.running(**REKEY) as worker:
        site.scatter(before)
        await until(lambda: results(worker) == 40)
        assert await Reset(site.connection, site.options(), {FEW[0]}).run() == {FEW[0]}
        site.scatter(after)
        await until(lambda: results(worker) == 80)
        first = expected(before + after)
        first[10:20] = expected([each for each in after if each["series"] == FEW[0]])
        assert site.results() == first

        await Reset(site.connection, site.options(), None, "earliest").run()
        await until(lambda: results(worker) == 160)

    assert site.results() == by_series(first + expected(before + after))
    assert site.read(".rejected") == []


async def test_an_unkeyed_topic_is_named_and_the_flag_goes_on_from_there(site, caplog):
    before, after = readings(FEW, range(10)), readings(FEW, range(10, 20))
    site.scatter(before)
    async with site.running() as worker:
        await site.drained()
        assert metric(worker, "unkeyed", topic=site.input) == 1
        assert f"Pass --rekey, or have every producer to {site.input} key" in caplog.text
        with pytest.raises(SetupError, match="give all its workers --rekey or none"):
            await site.catch_up(**REKEY)
    site.scatter(after)
    await site.catch_up(**REKEY)

    found = site.results()
    assert [each for each in found if each["time"] >= after[0]["time"]] == expected(after)
    assert len(found) == 80


async def test_keys_that_are_not_the_series_are_noticed_on_one_partition_alone(site, caplog):
    site.broker.send(site.input, [(x["time"], json.dumps(x)) for x in readings("a", [0, 1])], 0)
    worker = await site.catch_up()

    assert f"The series 'a' has several keys on {site.input}[0]" in caplog.text
    assert metric(worker, "unkeyed", topic=site.input) == 1


async def test_the_input_may_grow_and_be_made_anew(site):
    given, admin = readings(FEW, range(30)), AdminClient(site.broker.settings)
    async with site.running(**REKEY) as worker:
        site.scatter(given[:40])
        admin.create_partitions([NewPartitions(site.input, 3)])[site.input].result(60)
        await until(lambda: metric(worker, "lag", topic=site.input, partition="2") is not None)
        site.scatter(given[40:80])
        await until(lambda: results(worker) == 80)
        admin.delete_topics([site.input])[site.input].result(60)
        await until(lambda: site.input not in site.broker.topics())
        site.broker.create_topic(site.input, 2)
        site.scatter(given[80:])
        await until(lambda: results(worker) == 120)

    assert site.results() == expected(given)


async def test_a_backlog_stays_in_the_inputs_lag_while_forecasting_is_held_up(site, monkeypatch):
    monkeypatch.setattr(merger, "MOST_AHEAD", 6)
    monkeypatch.setattr(shipper, "LARGEST_SHIPMENT", 100)
    free, process, given = threading.Event(), Processor.process, readings(FEW, range(200))
    monkeypatch.setattr(Processor, "process", lambda *all: free.wait(90) and process(*all))
    site.scatter(given)
    async with site.running(**REKEY) as worker:
        try:
            [merging] = [each for each in worker._held() if isinstance(each, merger.Merger)]
            await until(lambda: merging._credit <= 0)
            await asyncio.sleep(1)
            assert site.broker.lag(site.group, site.input) >= 500
            assert sum(metric(worker, "lag", topic=site.input, partition=n) for n in "01") >= 500
            waited = time.monotonic()
            await until(lambda: merging.gauges[0].moved > waited)
        finally:
            free.set()
        await until(lambda: results(worker) == len(given))


@contextlib.contextmanager
def open_transaction(site, message):
    settings = site.broker.settings | {"transactional.id": site.broker.name()}
    producer = confluent_kafka.Producer(settings)
    producer.init_transactions(60)
    producer.begin_transaction()
    producer.produce(site.input, json.dumps(message), partition=0)
    producer.flush(60)
    yield
    producer.commit_transaction(60)


async def test_an_open_transaction_holds_the_merge_and_nothing_is_silent_or_expires_meanwhile(
    site, monkeypatch
):
    monkeypatch.setattr(silence, "GRACE", 0)
    given = [{"series": "a", "time": 1_767_225_600_000 + 100 * n, "value": n} for n in range(12)]
    site.scatter(given[:10])
    with open_transaction(site, given[10]):
        site.broker.send(site.input, [(None, json.dumps(given[11]))], partition=1)
        async with site.running(**REKEY) as worker:
            await until(
                lambda: metric(worker, "stalled_seconds", topic=site.input, partition="1") > 1
            )
            assert results(worker) == 0
    await site.catch_up(settings={"mute": ["silent"]}, **REKEY)
    assert [each["value"] for each in site.read()] == list(range(12))

    def silences():
        return metric(worker, "incident_records_total", kind="silent", state="open")

    async with contextlib.AsyncExitStack() as stack:
        with open_transaction(site, {"series": "b", "value": 1}):
            worker = await stack.enter_async_context(site.running(expire_after="1s", **REKEY))
            await asyncio.sleep(2)
            assert (silences(), metric(worker, "notices_total", kind="expired")) == (0, None)
        await until(lambda: metric(worker, "notices_total", kind="expired"))


async def test_a_series_that_stops_is_silent(site, monkeypatch):
    monkeypatch.setattr(silence, "GRACE", 0)
    site.scatter(
        [{"series": "a", "time": 1_767_225_600_000 + 100 * n, "value": 1} for n in range(9)]
    )
    async with site.running(**REKEY) as worker:
        await until(lambda: metric(worker, "incident_records_total", kind="silent", state="open"))

    assert [(each["series"], each["kind"]) for each in site.read(".incidents")] == [("a", "silent")]
