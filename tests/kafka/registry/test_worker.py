"""Workers on a real broker, with records from confluent-kafka's serializers."""

import asyncio
import json

import httpx
import pytest
from confluent_kafka.schema_registry import header_schema_id_serializer

from stream.engine.settings import Settings
from stream.kafka.registry.client import Registry
from stream.kafka.registry.options import RegistryOptions
from stream.kafka.worker.worker import Worker
from stream.messages.fields import Fields
from stream.messages.rejection import UnusableError
from tests.faults.proxy import Proxy
from tests.faults.workers import Workers
from tests.kafka.broker import free_ports
from tests.kafka.registry.serializers import Serializers, publish
from tests.kafka.registry.servers import address
from tests.kafka.site import MODEL, by_series, expected, metric, readings, until
from tests.messages.registry.framed import avro_body, record

KINDS = "avro", "protobuf", "json"
NESTED = {"time": "at", "value": "power.kw"}
READING = record(series="string", time="string", value="double")


def worker(site, url, fields=None, **options):
    parts = site.options(**options), Settings(model=MODEL), Fields(**fields or {})
    return Worker(site.connection, *parts, registry=RegistryOptions(schema_registry=url))


async def catch_up(site, url, fields=None, **options):
    await asyncio.wait_for(worker(site, url, fields, exit_at_end=True, **options).run(), 180)


async def crash_at_end(site, url):
    async with site.running(crash=True, worker=worker(site, url)):
        await site.drained()


def send(site, prefix, given, schema=READING):
    site.broker.send(site.input, [(None, prefix + avro_body(schema, each)) for each in given])


def with_zeros(given):
    return [each | {"value": 0.0} if row % 5 == 0 else each for row, each in enumerate(given)]


async def test_three_formats_give_replays_results_through_a_new_schema_an_outage_and_a_kill(
    site, registry_port, cli, tmp_path
):
    given = with_zeros(readings(KINDS, range(90)))
    with Serializers(address(registry_port), site.input) as serializers:
        writers = {(kind, v): getattr(serializers, kind)(v) for kind in KINDS for v in (0, 1)}
        records = [writers[x["series"], int(row >= 90)](x) for row, x in enumerate(given)]
    [port] = free_ports(1)
    flags = [f"--model={MODEL}", "--time=at", "--value=power.kw", "--session-timeout=6s"]
    flags += [*site.run_flags, "--snapshot-interval=1h", f"--schema-registry={address(port)}"]
    log = tmp_path / "worker-0.log"
    publish(site, records[:90])
    with Workers(1, flags, tmp_path) as workers:
        with Proxy(port, registry_port):
            await site.drained(300)
        publish(site, records[90:180])
        await until(lambda: "cannot be reached" in log.read_text().rpartition("goes on from")[2])
        assert not workers.are_ready()
        workers.kill(0)
        await until(lambda: "after re-reading 90 offsets" in log.read_text(), 300)
        assert len(site.read()) == 90
        publish(site, records[180:])
        with Proxy(port, registry_port):
            await site.drained(300)
            assert workers.are_ready()
        workers.stop()
    assert not workers.complaints

    (tmp_path / "log.jsonl").write_text("\n".join(map(json.dumps, given)))
    replayed = await asyncio.to_thread(cli, "replay", "log.jsonl", f"--model={MODEL}", "--output=-")
    assert len(replayed.records) == 270
    assert site.results() == by_series(replayed.records)
    assert site.read(".rejected") == []


@pytest.mark.parametrize(
    "schema_id", ["999999", "4000000000", "0a1b2c3d-0000-4000-8000-00000000abcd"]
)
def test_what_the_real_registry_lacks_is_unknown_and_no_outage(registry_port, schema_id):
    with pytest.raises(UnusableError, match="has no schema"):
        Registry(RegistryOptions(schema_registry=address(registry_port))).schema(schema_id)


async def test_the_id_may_come_in_a_header(site, stand_in):
    given, settings = with_zeros(readings(KINDS, range(10))), {}
    settings["schema.id.serializer"] = header_schema_id_serializer
    with Serializers(stand_in.url, site.input, **settings) as serializers:
        writers = {kind: getattr(serializers, kind)(1) for kind in KINDS}
        records = [writers[each["series"]](each) for each in given]
    assert [len(headers) for *_, headers in records] == [2] * 30
    publish(site, records)
    await catch_up(site, stand_in.url, NESTED)
    assert site.results() == expected(given)


async def test_an_outage_shows_in_readiness_and_metrics_and_does_not_delay_a_stop(site, stand_in):
    given = readings(["a"], range(10))
    send(site, stand_in.put(1, READING), given[:4])
    async with site.running(worker=worker(site, stand_in.url, metrics_port=0)) as first:
        await site.drained()
        stand_in.answer = 503, b""
        send(site, stand_in.put(2, READING), given[4:])
        await until(lambda: metric(first, "unavailable", service="registry"))
        ready = await asyncio.to_thread(httpx.get, f"http://127.0.0.1:{first.metrics_port}/readyz")
        assert (ready.status_code, "answers with status 503" in ready.text) == (503, True)
    assert len(site.results()) == 4

    second = worker(site, stand_in.url)
    async with site.running(worker=second, ready=False):
        await until(lambda: metric(second, "unavailable", service="registry"))
        stand_in.answer = None
        await site.drained()
        assert (second.readiness(), metric(second, "unavailable", service="registry")) == (None, 0)
    assert (site.results(), site.read(".rejected")) == (expected(given), [])


async def test_a_re_read_is_as_the_first_reading_whatever_the_registry_says_by_then(site, stand_in):
    """The id 1 is deleted, 2 is registered late, and 3 comes to mean another schema."""
    given, other = (
        readings(["a"], range(14)),
        record(value="double", time="string", series="string"),
    )
    one, two, three = stand_in.put(1, READING), b"\0\0\0\0\2", stand_in.put(3, READING)
    for prefix, some in [(one, given[:2]), (two, given[2:4]), (three, given[4:6])]:
        send(site, prefix, some)
    await crash_at_end(site, stand_in.url)

    del stand_in.routes["/schemas/ids/1"]
    send(site, stand_in.put(2, READING), given[6:8])
    send(site, stand_in.put(3, other), given[8:10], other)
    send(site, one, given[10:12])
    with pytest.MonkeyPatch.context() as patch:
        # What is read again is saved at once, and then the next worker would not read it.
        patch.setattr("stream.kafka.worker.ledger.Ledger.has_due", lambda _: False)
        await crash_at_end(site, stand_in.url)

    site.send(given[12:])
    await site.catch_up()
    assert site.results() == expected(given[:2] + given[4:])
    assert [(each["offset"], each["reason"]) for each in site.read(".rejected")] == [
        (2, "schema_registry"),
        (3, "schema_registry"),
    ]


def test_a_refused_password_stops_the_worker_with_one_sentence_and_rejects_nothing(
    site, stand_in, cli, monkeypatch
):
    send(site, stand_in.put(1, READING), readings(["a"], [0]))
    stand_in.authorization = "Basic other"
    monkeypatch.setenv("STEPAHEAD_SCHEMA_REGISTRY_PASSWORD", "s3cr3t")
    login = "--schema-registry", stand_in.url, "--schema-registry-username", "ann"
    done = cli("run", *site.run_flags, f"--model={MODEL}", "--log-level=debug", *login)
    assert (done.code, "refused the password" in done.err, "s3cr3t" in done.err) == (2, True, False)
    assert site.read(".rejected") == []
