"""The worker's main job, on a real broker, against another client."""

import asyncio
import json
import time

import confluent_kafka
import numpy as np
import pytest
from aiokafka.protocol.fetch import FetchRequest
from river.datasets import AirlinePassengers

from stream.engine.engine import Engine
from stream.engine.settings import Settings
from stream.kafka.client import clients
from tests.kafka.site import MODEL, Site, by_series, expected, learned, metric, readings

NAMES = list("abcdefgh")


def transactional(broker):
    producer = confluent_kafka.Producer(broker.settings | {"transactional.id": broker.name()})
    producer.init_transactions(60)
    return producer


def send_in_transaction(producer, site, given):
    producer.begin_transaction()
    for reading in given:
        producer.produce(site.input, json.dumps(reading))
    producer.flush(60)


async def test_the_airline_series_comes_back_with_rivers_figures(site):
    site.send(
        {"series": "airline", "time": f"{x['month']:%F}", "value": y}
        for x, y in AirlinePassengers()
    )
    spec = "holt_winters:period=12,alpha=0.3,beta=0.1,gamma=0.6,form=ets,start=river"
    await site.catch_up(model=[f"{spec},seasonal=additive", f"{spec},seasonal=multiplicative"])

    results = site.read()
    rivers = [(10.630699230, 454.232509202), (8.553396344, 446.709030930)]
    for own, (mae, forecast) in zip([results[0::2], results[1::2]], rivers, strict=True):
        assert len(own) == 144
        assert np.mean([abs(result["error"]) for result in own[12:]]) == pytest.approx(mae)
        assert own[-1]["next_forecast"] == pytest.approx(forecast)
        assert own[-1]["next_time"] == "1961-01-01T00:00:00Z"


async def test_restarts_and_each_compression_give_the_results_of_one_unbroken_run(broker):
    site = Site(broker, partitions=3)
    for part, codec in enumerate(["gzip", "snappy", "lz4", "zstd"]):
        site.send(readings(NAMES, range(100 * part, 100 * part + 100)), compression_type=codec)
        await site.catch_up()

    assert site.results() == expected(readings(NAMES, range(400)))
    assert broker.lag(site.group, site.input) == 0


async def test_results_are_keyed_by_series_and_stamped_with_the_time_of_publishing(site):
    site.send([{"series": "sunspots", "time": "1749-01-01", "value": 58}])
    before = time.time()
    await site.catch_up()

    [record] = site.broker.read(site.output)
    assert record.key() == b"sunspots"
    assert before <= record.timestamp()[1] / 1000 <= time.time()


async def test_alarms_are_copied_to_their_own_topic(site):
    given = readings(["a"], range(300))
    given[250]["value"] = 1000
    site.send(given)
    await site.catch_up()

    alarms = site.read(".anomalies")
    assert alarms == [result for result in site.read() if result["anomaly"]]
    assert 1000 in [alarm["value"] for alarm in alarms]


async def test_unusable_records_are_rejected_with_their_origin_and_the_worker_goes_on(site):
    first, last = readings(["a"], range(2))
    unusable = {
        "malformed": b'{"value": ',
        "not_utf8": b'{"series": "\xff\xfe", "value": 1}',
        "bad_value": b'{"value": "plenty"}',
        "bad_time": b'{"time": "teatime", "value": 1}',
        "too_deep": b"[" * 100_000 + b"]" * 100_000,
        "too_large": b'{"value": 1, "note": "%s"}' % (b"x" * 900_000),
        "empty": None,
        "duplicate": json.dumps(first).encode(),
    }
    site.send([first])
    site.broker.send(site.input, [("a", payload) for payload in unusable.values()])
    site.send([last])
    worker = await site.catch_up()

    rejected = site.read(".rejected")
    assert [(r["reason"], r["topic"], r["partition"], r["offset"]) for r in rejected] == [
        (reason, site.input, 0, offset) for offset, reason in enumerate(unusable, 1)
    ]
    assert rejected[-1]["payload"] == json.dumps(first)
    assert rejected[5]["truncated"]
    assert site.results() == expected([first, last])
    assert metric(worker, "rejected_total", reason="too_deep") == 1


async def test_a_rejection_is_cut_to_fit_a_topic_with_a_small_limit(site):
    site.broker.create_topic(f"{site.output}.rejected", config={"max.message.bytes": "1000"})
    site.broker.send(site.input, [("a", "{" + "é" * 1500)])
    await site.catch_up()

    [rejected] = site.read(".rejected")
    assert (rejected["offset"], rejected["truncated"]) == (0, True)


async def test_exit_at_end_passes_aborted_records_and_trailing_markers(site):
    producer = transactional(site.broker)
    for hours, end in [(range(5), "commit"), (range(5, 9), "abort")] * 2:
        send_in_transaction(producer, site, readings(["a"], hours))
        getattr(producer, f"{end}_transaction")(60)
    await site.catch_up()

    assert site.results() == expected(readings(["a"], range(5)))
    assert [rejected["offset"] for rejected in site.read(".rejected")] == [11, 12, 13, 14, 15]
    assert site.broker.lag(site.group, site.input) == 0


async def test_an_open_transaction_is_not_read_until_it_commits(site):
    producer, given = transactional(site.broker), readings(["a"], range(5))
    send_in_transaction(producer, site, given)
    await site.catch_up()
    assert site.results() == []

    producer.commit_transaction(60)
    await site.catch_up()
    assert site.results() == expected(given)


async def test_several_workers_exit_only_when_the_whole_group_has_caught_up(broker):
    site, given = Site(broker, partitions=2), readings(NAMES, range(500))
    site.send(given)

    async def lag_at_exit():
        await site.catch_up(session_timeout="6s")
        return await asyncio.to_thread(broker.lag, site.group, site.input)

    assert await asyncio.gather(lag_at_exit(), lag_at_exit(), lag_at_exit()) == [0, 0, 0]
    assert site.results() == expected(given)


async def test_several_input_topics_feed_one_output(broker):
    one, other = Site(broker), Site(broker, partitions=2)
    one.send(readings(NAMES[:4], range(20)))
    other.send(readings(NAMES[4:], range(20)))
    await one.catch_up(input=[one.input, other.input])

    assert one.results() == expected(readings(NAMES, range(20)))


async def test_latest_is_fixed_at_the_first_start_and_not_at_each(site):
    site.send(readings(["a"], range(10)))
    await site.catch_up(start="latest")
    site.send(readings(["a"], range(10, 20)))
    await site.catch_up(start="latest")

    assert site.results() == expected(readings(["a"], range(10, 20)))


@pytest.mark.parametrize(("start", "first"), [("2090-01-01T03:00:00+01:00", 2), ("2100-01-01", 5)])
async def test_a_start_time_skips_the_records_stamped_before_it(broker, start, first):
    site = Site(broker, config={"message.timestamp.after.max.ms": str(2**62)})
    given, producer = readings(["a"], range(5)), confluent_kafka.Producer(broker.settings)
    for hour, reading in enumerate(given):
        stamp = np.datetime64("2090-01-01", "ms") + np.timedelta64(hour, "h")
        producer.produce(site.input, json.dumps(reading), timestamp=int(stamp.astype(int)))
    producer.flush(60)
    await site.catch_up(start=start)

    assert [result["time"] for result in site.read()] == [x["time"] for x in given[first:]]


async def test_a_warm_start_goes_on_from_its_history_even_after_a_crash(broker):
    site, engine = Site(broker, partitions=2), Engine(Settings(model=MODEL))
    learned(engine, readings(NAMES[:6], range(50)))
    warm = {name: engine.snapshot(name) for name in engine}
    site.send(readings(NAMES, range(50, 60)))
    await site.crash_at_end(warm=warm)
    site.send(readings(NAMES, range(60, 70)))
    await site.catch_up()

    assert site.results() == by_series(learned(engine, readings(NAMES, range(50, 70))))


async def test_readings_held_back_at_the_end_are_reported_and_kept_for_the_next_run(site, caplog):
    caplog.set_level("INFO", "stream")
    given, settings = readings(["a"], [0, 1, 2, 5, 4, 3, 6, 7, 8, 20]), {"lateness": "150m"}
    site.send(given[:5])
    await site.catch_up(settings=settings)
    assert [result["time"][11:13] for result in site.read()] == ["00", "01", "02"]
    assert "held back by --lateness or --aggregate: 2." in caplog.text

    site.send(given[5:])
    await site.catch_up(settings=settings)
    assert site.results() == expected(readings(["a"], range(9)))


@pytest.mark.parametrize(("codec", "number"), [("none", 0), ("gzip", 1), ("lz4", 3), ("zstd", 4)])
def test_results_are_written_with_the_codec_that_is_asked_for(site, cli, codec, number):
    given = readings(["a"], range(20))
    site.send(given)
    flags = "--model", MODEL, "--exit-at-end", "--compression", codec
    assert cli("run", *site.run_flags, *flags).code == 0

    assert site.results() == expected(given)
    attributes = asyncio.run(first_batch(site))[22]
    assert attributes & 0b111 == number


async def first_batch(site):
    async with clients.client(site.connection) as client:
        request = FetchRequest(0, 1, 2**20, 0, [(site.output, [(0, 0, 2**20)])])
        [(_, [(*_, data)])] = (await client.send(client.get_random_node(), request)).topics
    return data
